package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"example.com/edibridge/internal/testkit"
)

// BenchmarkOverload has 512 senders post new 4 KB interchanges without a pause,
// while the MTA is down and its queue is full. "of-first" is the gateway's peak
// resident memory after all of them, over its peak after the first fifth.
//
//	go test -run '^$' -bench Overload -benchtime 100000x ./cmd/gateway
func BenchmarkOverload(b *testing.B) {
	const senders, queue, shortest = 512, 1000, 20_000
	stopped := httptest.NewServer(nil)
	stopped.Close()
	q := newQuay(b, stopped.Listener.Addr().String(), "", fmt.Sprintf("limits: {queued_interchanges: %d}", queue))
	l := startAS2Load(b, "--config", q.path("gateway.yaml"))
	l.client.Transport = &http.Transport{MaxIdleConnsPerHost: senders}
	var next, accepted atomic.Int64
	post := func(reference int64) error {
		request, err := http.NewRequestWithContext(b.Context(), http.MethodPost, l.HTTP+"/v1/interchanges", strings.NewReader(padded(order("MILL", int(reference)), 4000)))
		if err != nil {
			return err
		}
		request.Header.Set("Authorization", "Bearer "+quaySecret)
		response, err := l.client.Do(request)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		reply, err := io.ReadAll(response.Body)
		if response.StatusCode == http.StatusAccepted {
			accepted.Add(1)
		} else if response.StatusCode != http.StatusServiceUnavailable || response.Header.Get("Retry-After") == "" || !strings.Contains(string(reply), "limits.") {
			return fmt.Errorf("%s: %s", response.Status, reply)
		}
		return err
	}
	peakAfter := func(posts int) float64 {
		var sending sync.WaitGroup
		for range senders {
			sending.Go(func() {
				for i := next.Add(1); i <= int64(posts) && !b.Failed(); i = next.Add(1) {
					if err := post(i); err != nil {
						b.Error(err)
					}
				}
			})
		}
		sending.Wait()
		next.Store(int64(posts))
		status := testkit.ReadFile(b, fmt.Sprintf("/proc/%d/status", l.pid))
		kilobytes, err := strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)
		if err != nil {
			b.Fatal(err)
		}
		return kilobytes / 1000
	}
	first, last := peakAfter(b.N/5), peakAfter(b.N)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(accepted.Load()), "accepted")
	b.ReportMetric(last, "peak-MB")
	b.ReportMetric(last/first, "of-first")
	if b.N >= shortest && (last > 1.2*first || accepted.Load() > queue+senders) {
		b.Errorf("memory has grown from %.0f to %.0f MB, and %d are accepted", first, last, accepted.Load())
	}
}
