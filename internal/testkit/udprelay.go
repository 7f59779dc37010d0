package testkit

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"testing"
	"time"
)

// Fate gives the delay of each copy of a datagram that is passed on. Calls come one at a time.
type Fate func(fromCaller bool, datagram []byte) []time.Duration

// Lossy drops 30% of the datagrams. Of the rest it doubles a fifth, and holds a third back so that others overtake them.
func Lossy(seed uint64, longest time.Duration) Fate {
	random := rand.New(rand.NewPCG(seed, 0))
	return func(bool, []byte) []time.Duration {
		if random.IntN(10) < 3 {
			return nil
		}
		delays := []time.Duration{0}
		if random.IntN(3) == 0 {
			delays[0] = time.Duration(random.Int64N(int64(longest)))
		}
		if random.IntN(5) == 0 {
			delays = append(delays, time.Duration(random.Int64N(int64(longest))))
		}
		return delays
	}
}

// UDPRelay returns a loopback address that stands for target until the test ends.
// Each caller gets a port of its own toward target, as behind a NAT.
func UDPRelay(tb testing.TB, target string, fate Fate) string {
	tb.Helper()
	loopback, to := &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}, netip.MustParseAddrPort(target)
	front, err := net.ListenUDP("udp", loopback)
	if err != nil {
		tb.Fatal(err)
	}
	var running sync.WaitGroup
	var deciding sync.Mutex
	pass := func(fromCaller bool, datagram []byte, by *net.UDPConn, to netip.AddrPort) {
		deciding.Lock()
		defer deciding.Unlock()
		send := func() { _, _ = by.WriteToUDPAddrPort(datagram, to) } // a failure is one more loss
		for _, delay := range fate(fromCaller, datagram) {
			if delay == 0 {
				send()
			} else {
				time.AfterFunc(delay, send)
			}
		}
	}
	running.Go(func() {
		backs := map[netip.AddrPort]*net.UDPConn{}
		eachDatagram(front, func(caller netip.AddrPort, datagram []byte) {
			if backs[caller] == nil {
				back, err := net.ListenUDP("udp", loopback)
				if err != nil {
					tb.Error(err)
					return
				}
				backs[caller] = back
				running.Go(func() { eachDatagram(back, func(_ netip.AddrPort, reply []byte) { pass(false, reply, front, caller) }) })
			}
			pass(true, datagram, backs[caller], to)
		})
		for _, back := range backs {
			back.Close()
		}
	})
	tb.Cleanup(func() {
		front.Close()
		running.Wait()
	})
	return front.LocalAddr().String()
}

func eachDatagram(conn *net.UDPConn, use func(netip.AddrPort, []byte)) {
	buffer := make([]byte, 1<<16)
	for {
		n, from, err := conn.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err == nil {
			use(from, bytes.Clone(buffer[:n]))
		}
	}
}
