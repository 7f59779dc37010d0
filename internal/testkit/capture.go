package testkit

import (
	"bufio"
	"context"
	"encoding/binary"
	"io"
	"net"
	"net/netip"
	"sync"
	"testing"
)

// Capture records RFC 1006 traffic for tshark to judge. Put a [Capture.Relay]
// in front of each responder, run the traffic, then call [Capture.Fields]. It
// needs no privileges: the TCP and IP headers are made up afterwards.
type Capture struct {
	tb testing.TB

	mu          sync.Mutex
	connections int
	packets     []packet
}

type packet struct {
	connection    int
	fromInitiator bool
	data          []byte
}

// NewCapture returns an empty capture, whose relays stop when the test ends.
func NewCapture(tb testing.TB) *Capture { return &Capture{tb: tb} }

// Relay returns a loopback address that stands for target, a loopback IP
// address and port. Target need not listen yet: while it does not, the relay
// closes each connection.
func (c *Capture) Relay(target string) string {
	c.tb.Helper()
	if address, err := netip.ParseAddrPort(target); err != nil || !address.Addr().IsLoopback() {
		c.tb.Fatalf("%q is not a loopback IP address and port", target)
	}
	ln, err := new(net.ListenConfig).Listen(c.tb.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		c.tb.Fatal(err)
	}
	var running sync.WaitGroup
	c.tb.Cleanup(func() {
		_ = ln.Close()
		running.Wait()
	})
	running.Go(func() {
		for {
			initiator, err := ln.Accept()
			if err != nil {
				return
			}
			running.Go(func() { c.relay(initiator, target) })
		}
	})
	return ln.Addr().String()
}

func (c *Capture) relay(initiator net.Conn, target string) {
	defer initiator.Close()
	ctx := c.tb.Context()
	responder, err := new(net.Dialer).DialContext(ctx, "tcp", target)
	if err != nil {
		return
	}
	defer responder.Close()
	defer context.AfterFunc(ctx, func() {
		_ = initiator.Close()
		_ = responder.Close()
	})()

	c.mu.Lock()
	c.connections++
	connection := c.connections
	c.mu.Unlock()

	var directions sync.WaitGroup
	directions.Go(func() { c.forward(responder, initiator, packet{connection: connection, fromInitiator: true}) })
	directions.Go(func() { c.forward(initiator, responder, packet{connection: connection}) })
	directions.Wait()
}

// forward records each packet before it passes it on, so that no answer can
// stand before its cause. The pieces of a TSDU are recorded together, as tshark
// drops them when a packet of the other direction comes between.
func (c *Capture) forward(to, from net.Conn, p packet) {
	in := bufio.NewReader(from)
	var pieces []packet
	record := func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.packets, pieces = append(c.packets, pieces...), nil
	}
	for {
		var readErr error
		if p.data, readErr = ReadTPKT(in); len(p.data) > 0 {
			pieces = append(pieces, p)
		}
		if !hasMorePieces(p.data) {
			record()
		}
		if _, err := to.Write(p.data); err != nil || readErr != nil {
			break
		}
	}
	record()
	if tcp, ok := to.(*net.TCPConn); ok {
		_ = tcp.CloseWrite()
	}
}

// hasMorePieces is true for a DT TPDU without the end-of-TSDU mark.
func hasMorePieces(tpkt []byte) bool { return len(tpkt) > 6 && tpkt[5] == 0xf0 && tpkt[6]&0x80 == 0 }

// ReadTPKT returns the next packet of RFC 1006, header included. With an error
// it returns what it got.
func ReadTPKT(r io.Reader) ([]byte, error) {
	const headerSize = 4
	data := make([]byte, headerSize)
	if n, err := io.ReadFull(r, data); err != nil {
		return data[:n], err
	}
	data = append(data, make([]byte, max(0, int(binary.BigEndian.Uint16(data[2:]))-headerSize))...)
	n, err := io.ReadFull(r, data[headerSize:])
	return data[:headerSize+n], err
}
