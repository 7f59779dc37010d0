//go:build long && linux

package main

import (
	"fmt"
	"io"
	"net"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/emsd"
)

func TestEMSDCarries500InterchangesOnceThroughLoss(t *testing.T) {
	t.Parallel()
	const count = 500
	in := emsdInstall(t, "")
	in.network("")
	gateway, lossy := in.serve(), testkit.Lossy(8, 60*time.Millisecond)
	var copies [3]atomic.Int64
	device := dialEMSD(t, testkit.UDPRelay(t, gateway.emsdAddress(), func(fromCaller bool, datagram []byte) []time.Duration {
		delays := lossy(fromCaller, datagram)
		copies[len(delays)].Add(1)
		return delays
	}), emsdLogin)
	files := map[string]string{}
	for reference := 1; reference <= count; reference++ {
		file := emsdOrder("MILL", reference)
		if reference%10 == 0 { // in three segments
			file = strings.Replace(file, "PO-1", strings.Repeat("P", 3000), 1)
		}
		if files[fmt.Sprint(reference)] = file; device.submit(file) != nil {
			t.Fatalf("interchange %d was not taken", reference)
		}
	}
	acks := map[string]bool{}
	for range count {
		acks[regexp.MustCompile(`UCI\+(\d+)\+.*\+8'`).FindStringSubmatch(device.next(70))[1]] = true
	}
	var records []*ledger.Record
	testkit.Eventually(t, "the gateway to know of each delivery", func() bool {
		records = gateway.emsdRecords("")
		for _, r := range records {
			if len(r.Pending) > 0 {
				return false
			}
		}
		return true
	})
	if len(records) != count || len(acks) != count || len(device.got) > 0 {
		t.Errorf("%d records, %d acknowledged to the device, %d further deliveries", len(records), len(acks), len(device.got))
	}
	for _, r := range records {
		events := map[ledger.EventKind]int{}
		for _, e := range gateway.record(r.ID, "").History {
			events[e.Kind]++
		}
		if r.State != ledger.Acknowledged || r.SHA256 != faultDigest([]byte(files[r.ControlReference])) || events[ledger.EventPN] != 1 || events[ledger.EventSent] != 1 {
			t.Errorf("%s is %s, with %v", r.ControlReference, r.State, events)
		}
		delete(files, r.ControlReference)
	}
	t.Logf("datagrams: %d dropped, %d passed, %d doubled", copies[0].Load(), copies[1].Load(), copies[2].Load())
}

func TestTheSyncComesBeforeTheSubmitResult(t *testing.T) {
	t.Parallel()
	in := emsdInstall(t, "")
	gateway, trace := startTraced(t, filepath.Join(in.dir, "data"), nil, "--config", in.config)
	device := dialEMSD(t, gateway.emsdAddress(), emsdLogin)
	for _, file := range []string{order("MILL", 1), strings.Replace(order("MILL", 2), "PO-1", strings.Repeat("P", 2000), 1)} {
		if err := device.submit(file); err != nil {
			t.Fatal(err)
		}
		if err := trace.shows(file); err != nil {
			t.Error(err)
		}
	}
}

func TestAKillBeforeTheSubmitResultArrivesDoublesNothing(t *testing.T) {
	t.Parallel()
	in := emsdInstall(t, "")
	gateway := in.serve()
	var hears atomic.Bool
	device := dialEMSD(t, testkit.UDPRelay(t, gateway.emsdAddress(), func(fromCaller bool, _ []byte) []time.Duration {
		if fromCaller || hears.Load() {
			return []time.Duration{0}
		}
		return nil
	}), emsdLogin)
	taken := make(chan struct{})
	go func() {
		defer close(taken)
		for device.submit(emsdOrder("MILL", 1)) != nil && t.Context().Err() == nil {
			time.Sleep(10 * time.Millisecond)
		}
	}()
	testkit.Eventually(t, "the record", func() bool { return len(gateway.emsdRecords("")) > 0 })
	gateway.kill()
	gateway = in.serve()
	hears.Store(true)
	in.network("")
	if ack := device.next(emsd.ContentType(70)); !strings.Contains(ack, "UCI+1+") {
		t.Errorf("got %s", ack)
	}
	if <-taken; len(gateway.emsdRecords("")) != 1 {
		t.Error("it was doubled")
	}
}

// emsdMeter counts what crosses a relay. A round trip ends when the gateway speaks after the caller.
type emsdMeter struct {
	mu                            sync.Mutex
	up, down, packets, roundTrips int
	asked                         bool
}

func (m *emsdMeter) count(fromCaller bool, bytes, packets int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.packets += packets; fromCaller {
		m.up += bytes
	} else if m.down += bytes; m.asked {
		m.roundTrips++
	}
	m.asked = fromCaller
}

func (m *emsdMeter) report(t *testing.T, name string) (bytes, packets, roundTrips int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	t.Logf("%-14s %5d bytes up, %4d down, %2d packets, %d round trips", name, m.up, m.down, m.packets, m.roundTrips)
	return m.up + m.down, m.packets, m.roundTrips
}

type emsdMetered struct {
	*emsdMeter
	fromCaller bool
}

func (w emsdMetered) Write(p []byte) (int, error) {
	w.count(w.fromCaller, len(p), 0)
	return len(p), nil
}

// meterTCP lets call make one connection through a relay. The kernel counts its packets.
func meterTCP(t *testing.T, target string, call func(address string)) *emsdMeter {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	m := &emsdMeter{roundTrips: 1} // TCP's handshake
	var relaying sync.WaitGroup
	relaying.Go(func() {
		front, err := listener.AcceptTCP()
		if err != nil {
			return // the call has failed
		}
		defer front.Close()
		back, err := new(net.Dialer).DialContext(t.Context(), "tcp", target)
		if err != nil {
			return // the call will
		}
		defer back.Close()
		relaying.Go(func() { _, _ = io.Copy(io.MultiWriter(emsdMetered{m, false}, front), back) })
		_, _ = io.Copy(io.MultiWriter(emsdMetered{m, true}, back), front)
		if raw, err := front.SyscallConn(); err == nil {
			_ = raw.Control(func(fd uintptr) {
				if info, err := unix.GetsockoptTCPInfo(int(fd), unix.IPPROTO_TCP, unix.TCP_INFO); err == nil {
					m.count(true, 0, int(info.Segs_in+info.Segs_out))
				}
			})
		}
	})
	call(listener.Addr().String())
	relaying.Wait()
	return m
}

func TestWhatAnOrderCostsByEMSDHTTPAndSMTP(t *testing.T) {
	t.Parallel()
	gateway, dir := startSandbox(t, t.TempDir()), t.TempDir()
	kilobyte := func(reference int) string {
		file := order("MILL", reference)
		return strings.Replace(file, "PO-1", strings.Repeat("P", 1028-len(file)), 1)
	}
	password := writeFile(t, filepath.Join(dir, "password"), "sixteen-bytes-ok")
	byEMSD := func(reference int, flags ...string) *emsdMeter {
		m, ended := &emsdMeter{}, new(atomic.Bool)
		relay := testkit.UDPRelay(t, gateway.emsdAddress(), func(fromCaller bool, datagram []byte) []time.Duration {
			if m.count(fromCaller, len(datagram), 1); datagram[0] == 3 && fromCaller {
				m.mu.Lock()
				m.asked = false // ESRO's ACK awaits nothing
				m.mu.Unlock()
				ended.Store(true)
			}
			return []time.Duration{0}
		})
		succeed(t, kilobyte(reference), append([]string{"send", "--url", "emsd://4711@" + relay + "?retransmit_after=1m", "--token-file", password, "-"}, flags...)...)
		testkit.Eventually(t, "the handshake's end", ended.Load)
		return m
	}
	bytes, packets, roundTrips := byEMSD(1).report(t, "EMSD")
	if packets != 3 || roundTrips != 1 {
		t.Error("EMSD should take three datagrams and one round trip")
	}
	byEMSD(2, "--wait", "50s").report(t, "EMSD, CONTRL")
	for name, m := range map[string]*emsdMeter{
		"HTTP": meterTCP(t, strings.TrimPrefix(gateway.HTTP, "http://"), func(address string) {
			testkit.Run(t, []byte(kilobyte(3)), testkit.Tool(t, "curl"), "-sSf", "--noproxy", "*", "-H", "Authorization: Bearer sixteen-bytes-ok", "--data-binary", "@-", "http://"+address+"/v1/interchanges")
		}),
		"SMTP": meterTCP(t, gateway.SMTP, func(address string) {
			body := writeFile(t, filepath.Join(dir, "order.edi"), kilobyte(4))
			through := &process{t: t, addresses: addresses{SMTP: address}}
			if reply := through.swaks("--pipeline", "--attach-type", "application/edifact", "--attach", "@"+body); !strings.HasPrefix(reply, "250") {
				t.Error(reply)
			}
		}),
	} {
		if more, _, longer := m.report(t, name); more <= bytes || longer <= roundTrips {
			t.Errorf("%s is no dearer than EMSD", name)
		}
	}
	if records := gateway.emsdRecords(""); len(records) != 4 || records[0].Size != 1024 {
		t.Errorf("%d records: %+v", len(records), records)
	}
}
