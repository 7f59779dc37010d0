// Package esro is Efficient Short Remote Operations (RFC 2188) over UDP.
//
// An [Endpoint] is both invoker and performer on one socket. [Endpoint.Run] reads
// the socket and gives each invocation to [Settings.Perform], once however often
// it is retransmitted. [Endpoint.Invoke] sends one until it is answered.
// Concatenated PDUs are read, but not written.
package esro

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"
)

// SAP selects a performer, from 1 to 15.
type SAP byte

// Encoding is that of an argument or a reply.
type Encoding byte

// BER is the encoding that this package writes.
const BER Encoding = 0

// Invocation is an operation that is asked of a peer, or by it.
type Invocation struct {
	Peer      netip.AddrPort
	SAP       SAP
	Operation byte
	Encoding  Encoding
	Argument  []byte
}

// Reply is an operation's result or error.
type Reply struct {
	IsError bool
	Error   byte
	Data    []byte

	// Trusted is set by a performer that knows who asked. Any other reply may go to
	// a forged address, so it is sent once, and only if it is no larger than the PDU
	// that caused it.
	Trusted bool
	// Ended, if set, is told whether a trusted reply of a 3-way handshake was acknowledged.
	Ended func(ctx context.Context, acknowledged bool)
}

// Settings are the parameters of §4.6. None may be zero.
type Settings struct {
	// Interval is the pause before each of the Retransmissions.
	Interval        time.Duration
	Retransmissions int
	DatagramSize    int
	// ThreeWay tells the handshake of a performer's SAP, on either side.
	ThreeWay func(SAP) bool
	Perform  func(context.Context, Invocation) Reply
}

// lifetime serves as the inactivity, reference number and reassembly time.
func (s Settings) lifetime() time.Duration { return s.Interval * time.Duration(s.Retransmissions+1) }

// exchange names an operation in one direction (§4.2.3).
type exchange struct {
	peer      netip.AddrPort
	reference byte
}

// Endpoint is safe for concurrent use.
type Endpoint struct {
	conn     *net.UDPConn
	settings Settings
	stopped  chan struct{}
	running  sync.WaitGroup

	mu           sync.Mutex
	calls        map[exchange]*call
	reference    byte
	performances map[exchange]*performance
	// performers counts goroutines, which may outlast their entry in performances.
	performers int
	// arguments counts the bytes that have no reply yet.
	arguments  int
	assemblies assemblies
}

// New returns an endpoint on a socket, which may be connected. The caller closes it.
func New(conn *net.UDPConn, s Settings) *Endpoint {
	return &Endpoint{
		conn: conn, settings: s, stopped: make(chan struct{}), reference: byte(rand.N(256)),
		calls: map[exchange]*call{}, performances: map[exchange]*performance{}, assemblies: assemblies{},
	}
}

// Run serves until ctx ends, and returns once each operation has. Call it once.
func (e *Endpoint) Run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer e.running.Wait()
	defer close(e.stopped)
	defer cancel()
	e.running.Go(func() { e.sweep(ctx) })
	buffer := make([]byte, 1<<16)
	for {
		n, peer, err := e.conn.ReadFromUDPAddrPort(buffer)
		switch {
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, syscall.ECONNREFUSED), errors.Is(err, syscall.EHOSTUNREACH), errors.Is(err, syscall.ENETUNREACH):
			continue // news of an earlier datagram, which counts as lost
		case err != nil:
			return fmt.Errorf("read a datagram: %w", err)
		}
		for _, encoded := range separate(buffer[:n]) {
			if p, err := decode(bytes.Clone(encoded)); err == nil {
				e.receive(ctx, exchange{unmapped(peer), p.reference}, p, len(encoded))
			}
		}
	}
}

func unmapped(peer netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(peer.Addr().Unmap(), peer.Port())
}

// sweep runs the timers that send nothing, and at the end interrupts the read.
func (e *Endpoint) sweep(ctx context.Context) {
	ticker := time.NewTicker(e.settings.Interval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			_ = e.conn.SetReadDeadline(time.Now()) // it fails only on a closed socket, whose read has ended
			return
		case now := <-ticker.C:
			expired := now.Add(-e.settings.lifetime())
			e.mu.Lock()
			maps.DeleteFunc(e.assemblies, func(_ assemblyKey, a *assembly) bool { return a.began.Before(expired) })
			maps.DeleteFunc(e.calls, func(_ exchange, c *call) bool { return !c.ended.IsZero() && c.ended.Before(expired) })
			e.mu.Unlock()
		}
	}
}

func (e *Endpoint) receive(ctx context.Context, x exchange, p pdu, size int) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if p.kind != kindInvoke && p.kind != kindAck && e.calls[x] == nil {
		return
	}
	if p.segment != 0 {
		var whole bool
		if p, whole = e.assemblies.add(assemblyKey{x, p.kind}, p, time.Now()); !whole {
			return
		}
	}
	switch p.kind {
	case kindInvoke:
		e.invoked(ctx, x, p, size)
	case kindAck:
		// The other type, hold on, is for future use (§4.3.2).
		if known := e.performances[x]; known != nil && known.answered && p.value == 0 {
			signal(known.acknowledged)
		}
	default:
		e.replied(x, p)
	}
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// send takes a failure for a loss, which the timers deal with.
func (e *Endpoint) send(peer netip.AddrPort, datagrams ...[]byte) {
	for _, datagram := range datagrams {
		if e.conn.RemoteAddr() != nil {
			_, _ = e.conn.Write(datagram)
		} else {
			_, _ = e.conn.WriteToUDPAddrPort(datagram, peer)
		}
	}
}
