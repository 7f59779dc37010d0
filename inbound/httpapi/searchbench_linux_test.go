package httpapi_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit/store"
)

const (
	manyRecords = 200_000
	senders     = 50
)

// fill stores records for real. Each sender counts its control references from 1,
// so a search finds one of each. It returns their ids, and the records as lines of JSON.
func fill(b *testing.B, f *fixture) (ids []ledger.ID, lines []byte) {
	records := make([]*ledger.Record, manyRecords)
	writers, ctx := errgroup.WithContext(b.Context())
	for sender := range senders {
		writers.Go(func() (err error) {
			for i := sender; i < manyRecords && err == nil; i += senders {
				name, reference := fmt.Sprint("S", sender), i/senders+1
				d := store.Draft(name, []byte(order(name, reference)))
				d.Arrival.ControlReference, d.Arrival.Channel = fmt.Sprintf("%09d", reference), ledger.ViaHTTP
				records[i], err = f.Add(ctx, d, time.Hour)
			}
			return err
		})
	}
	if err := writers.Wait(); err != nil {
		b.Fatal(err)
	}
	var text bytes.Buffer
	for _, r := range records {
		if ids = append(ids, r.ID); json.NewEncoder(&text).Encode(r.Brief()) != nil {
			b.Fatal("a record does not encode")
		}
	}
	return ids, text.Bytes()
}

// BenchmarkSearch asks over HTTP. Its baseline finds the same records in one block
// of JSON lines in memory, as grep would.
func BenchmarkSearch(b *testing.B) {
	f := newFixture(b, "")
	ids, lines := fill(b, f)
	get := func(path string) int {
		request, _ := http.NewRequestWithContext(b.Context(), http.MethodGet, f.url+"/v1/interchanges"+path, nil)
		request.Header.Set("Authorization", "Bearer "+token("operator"))
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return -1
		}
		defer response.Body.Close()
		body, _ := io.ReadAll(response.Body)
		return bytes.Count(body, []byte(`"control_reference"`))
	}
	var baseline time.Duration
	for _, c := range []struct {
		name string
		want int
		find func(reference int) int
	}{
		{"baseline", senders, func(n int) int { return bytes.Count(lines, fmt.Appendf(nil, `"control_reference":"%09d"`, n)) }},
		{"by_id", 1, func(n int) int { return get("/" + string(ids[(n-1)*senders])) }},
		{"no_match", 0, func(n int) int { return get(fmt.Sprint("?control_reference=", manyRecords+n)) }},
		{"one_match", 1, func(n int) int { return get(fmt.Sprint("?party=S7&control_reference=", n)) }},
		{"fifty_matches", senders, func(n int) int { return get(fmt.Sprint("?control_reference=", n)) }},
		{"by_party_no_match", 0, func(int) int { return get("?party=NOBODY") }},
		{"census", manyRecords, func(int) int {
			census, _ := f.Census(b.Context())
			return census.Count(ledger.Accepted)
		}},
	} {
		b.Run(c.name, func(b *testing.B) {
			var took []time.Duration
			before := cpuTime(b)
			for i := 0; b.Loop(); i++ {
				start := time.Now()
				if got := c.find(i*1237%(manyRecords/senders) + 1); got != c.want {
					b.Fatalf("%d records, want %d", got, c.want)
				}
				took = append(took, time.Since(start))
			}
			b.ReportMetric((cpuTime(b)-before).Seconds()*1000/float64(len(took)), "cpu-ms")
			slices.Sort(took)
			median := took[len(took)/2]
			if c.name == "baseline" {
				baseline = median
			}
			b.ReportMetric(median.Seconds()*1000, "median-ms")
			b.ReportMetric(took[len(took)-1].Seconds()*1000, "worst-ms")
			if baseline > 0 {
				b.ReportMetric(float64(median)/float64(baseline), "x-baseline")
			}
		})
	}
}

// cpuTime is that of client, gateway and store together. Other work on the machine hardly moves it.
func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
