package main

import (
	"bufio"
	"context"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/as2"
	"example.com/edibridge/transport/mdn"
	"example.com/edibridge/transport/smime"
)

const (
	as2Senders = 32
	// as2Rounds of load take turns with the baseline, so that both meet the same machine.
	as2Rounds = 4
)

// BenchmarkAS2 posts signed and encrypted 4 KB messages that ask for a signed
// MDN. "of-rsa" is the messages per CPU-second of the gateway's process, over
// the pairs of one RSA-2048 decryption and one signature per CPU-second.
//
//	go test -run '^$' -bench AS2 -benchtime 4000x ./cmd/gateway
func BenchmarkAS2(b *testing.B) {
	b.Run("mta-stopped", func(b *testing.B) {
		dir := b.TempDir()
		stopped := httptest.NewServer(nil)
		stopped.Close()
		settings := strings.Replace(fmt.Sprintf(as2Settings, "127.0.0.1:0", "127.0.0.1:0", stopped.Listener.Addr()), `receipt_url: "http://127.0.0.1:0/as2", `, "", 1)
		path := writeAS2Settings(b, dir, strings.Replace(settings, "max_retry_delay: 100ms, ", "", 1), map[string]string{"PARTNER": as2Signs})
		startAS2Load(b, "--config", path).measure(b, false)
	})
	b.Run("whole-trip", func(b *testing.B) {
		const anyPort = "127.0.0.1:0"
		data := b.TempDir()
		keys := filepath.Join(data, "sandbox")
		writeAS2Settings(b, keys, "", nil)
		startAS2Load(b, "--data", data, "--http-listen", anyPort, "--p1-listen", anyPort, "--smtp-listen", anyPort, "--console-listen", anyPort, "--nats-listen", anyPort, "--emsd-listen", anyPort, "--sandbox-listen", anyPort).measure(b, true)
	})
}

// as2Load is a gateway process at its usual log level, and a client for it.
type as2Load struct {
	addresses
	pid    int
	client *http.Client
}

func startAS2Load(b *testing.B, args ...string) *as2Load {
	b.Helper()
	log, err := os.Create(filepath.Join(b.TempDir(), "log"))
	if err != nil {
		b.Fatal(err)
	}
	defer log.Close()
	cmd := command(context.WithoutCancel(b.Context()), append([]string{"serve", "--json"}, args...)...)
	cmd.Stderr = log
	stdout, err := cmd.StdoutPipe()
	if err = errors.Join(err, cmd.Start()); err != nil {
		b.Fatal(err)
	}
	l := &as2Load{pid: cmd.Process.Pid, client: &http.Client{Timeout: testkit.Patience, Transport: &http.Transport{MaxIdleConnsPerHost: as2Senders}}}
	b.Cleanup(func() {
		l.client.CloseIdleConnections()
		if err := errors.Join(cmd.Process.Signal(syscall.SIGTERM), cmd.Wait()); err != nil {
			b.Error(err)
		}
	})
	line, err := bufio.NewReader(stdout).ReadBytes('\n')
	if err = errors.Join(err, json.Unmarshal(line, &l.addresses)); err != nil {
		b.Fatalf("%v: %s", err, testkit.ReadFile(b, log.Name()))
	}
	return l
}

func (l *as2Load) measure(b *testing.B, untilAcknowledged bool) {
	wires, expected := make([]as2.Wire, b.N), make([]mdn.Expected, b.N)
	for i := range wires {
		wires[i], expected[i] = buildAS2(b, as2Outgoing(b, "PARTNER", as2Lines("MILL", i+1, 4000)))
	}
	options := smime.OpenOptions{Signers: []*x509.Certificate{as2Key(b, "gateway").Certificate}}
	var pair, elapsed time.Duration
	before := l.cpu(b)
	for round := range as2Rounds {
		pair += rsaPairCPU(b) / as2Rounds
		var next atomic.Int64
		next.Store(int64(round * b.N / as2Rounds))
		var senders sync.WaitGroup
		start := time.Now()
		for range as2Senders {
			senders.Go(func() {
				for i := next.Add(1) - 1; i < int64((round+1)*b.N/as2Rounds) && !b.Failed(); i = next.Add(1) - 1 {
					reply := postAS2(b, l.HTTP+"/as2", wires[i], func(_ *http.Request, c *http.Client) { *c = *l.client })
					if _, err := as2.Check(reply.Wire, expected[i], options); err != nil {
						b.Errorf("%d %.200q: %v", reply.status, reply.Body, err)
					}
				}
			})
		}
		senders.Wait()
		for untilAcknowledged && l.hasUnsettled(b) {
			time.Sleep(100 * time.Millisecond)
		}
		elapsed += time.Since(start)
	}
	each := max(l.cpu(b)-before, time.Millisecond) / time.Duration(b.N)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(b.N)/elapsed.Seconds(), "msg/s")
	b.ReportMetric(1/each.Seconds(), "msg/cpu-s")
	b.ReportMetric(1/pair.Seconds(), "rsa-pairs/cpu-s")
	b.ReportMetric(float64(pair)/float64(each), "of-rsa")
	// A short run measures the gateway's start, and the ticks of the clock.
	if !untilAcknowledged && b.N >= 1000 && 2*pair < each {
		b.Errorf("a message takes %s, more than twice the %s of its RSA", each, pair)
	}
}

func (l *as2Load) hasUnsettled(b *testing.B) bool {
	b.Helper()
	request, err := http.NewRequestWithContext(b.Context(), http.MethodGet, l.HTTP+"/v1/interchanges?limit=1&state=accepted,submitted,delivered,overdue", nil)
	if err != nil {
		b.Fatal(err)
	}
	response, err := l.client.Do(request)
	if err != nil {
		b.Fatal(err)
	}
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK || strings.Contains(string(page), `"overdue"`) {
		b.Fatalf("%v: %s", err, page)
	}
	return strings.Contains(string(page), `"id"`)
}

// cpu returns the user and system time of the gateway's process.
func (l *as2Load) cpu(b *testing.B) (total time.Duration) {
	b.Helper()
	const tick = 10 * time.Millisecond // USER_HZ
	stat := string(testkit.ReadFile(b, fmt.Sprintf("/proc/%d/stat", l.pid)))
	for _, field := range strings.Fields(stat[strings.LastIndexByte(stat, ')')+1:])[11:13] {
		ticks, err := strconv.Atoi(field)
		if err != nil {
			b.Fatal(err)
		}
		total += time.Duration(ticks) * tick
	}
	return total
}

// rsaPairCPU returns the CPU time of the two private-key operations of a message.
func rsaPairCPU(b *testing.B) time.Duration {
	b.Helper()
	const pairs = 200
	key, digest := as2Key(b, "gateway").Key, sha256.Sum256(nil)
	wrapped, err := rsa.EncryptPKCS1v15(rand.Reader, &key.PublicKey, digest[:]) //nolint:staticcheck // it is what AS2 uses
	if err != nil {
		b.Fatal(err)
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	used := func() time.Duration {
		var usage syscall.Rusage
		if err := syscall.Getrusage(syscall.RUSAGE_THREAD, &usage); err != nil {
			b.Fatal(err)
		}
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	before := used()
	for range pairs {
		_, decrypting := rsa.DecryptPKCS1v15(nil, key, wrapped) //nolint:staticcheck // it is what AS2 uses
		if _, signing := rsa.SignPKCS1v15(nil, key, crypto.SHA256, digest[:]); decrypting != nil || signing != nil {
			b.Fatal(decrypting, signing)
		}
	}
	return (used() - before) / pairs
}
