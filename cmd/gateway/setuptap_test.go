package main

import (
	"bufio"
	"bytes"
	"context"
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit"
)

// tapJudge sees each packet of RFC 1006, one at a time. False cuts the connection before the packet passes.
type tapJudge func(fromCaller bool, packet []byte) bool

// Operations of X.419.
const opMessageSubmission, opList, opDelete = 3, 21, 23

// hasOperation looks for an operation's code before an argument or a result that is a SET.
func hasOperation(packet []byte, code byte) bool {
	return bytes.Contains(packet, []byte{0x02, 0x01, code, 0x31})
}

// tap is a relay on loopback that notes its calls, and can cut them.
type tap struct {
	address string

	mu    sync.Mutex
	judge tapJudge
	calls []tappedCall
}

type tappedCall struct{ began, ended time.Time }

func newTap(t *testing.T, target string, judge tapJudge) *tap {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	p := &tap{address: listener.Addr().String(), judge: judge}
	ctx, stop := context.WithCancel(context.WithoutCancel(t.Context()))
	var running sync.WaitGroup
	t.Cleanup(func() {
		stop()
		listener.Close()
		running.Wait()
	})
	running.Go(func() {
		for caller, err := listener.Accept(); err == nil; caller, err = listener.Accept() {
			running.Go(func() { p.relay(ctx, caller, target) })
		}
	})
	return p
}

func (p *tap) relay(ctx context.Context, caller net.Conn, target string) {
	defer caller.Close()
	called, err := new(net.Dialer).DialContext(ctx, "tcp", target)
	if err != nil {
		return
	}
	p.mu.Lock()
	call := len(p.calls)
	p.calls = append(p.calls, tappedCall{began: time.Now()})
	p.mu.Unlock()

	ctx, cut := context.WithCancel(ctx)
	var directions sync.WaitGroup
	directions.Go(func() { defer cut(); p.forward(called, caller, true) })
	directions.Go(func() { defer cut(); p.forward(caller, called, false) })
	<-ctx.Done()
	caller.Close()
	called.Close()
	directions.Wait()

	p.mu.Lock()
	defer p.mu.Unlock()
	p.calls[call].ended = time.Now()
}

func (p *tap) forward(to, from net.Conn, fromCaller bool) {
	for in := bufio.NewReader(from); ; {
		packet, err := testkit.ReadTPKT(in)
		if err != nil || !p.passes(fromCaller, packet) {
			return
		}
		if _, err := to.Write(packet); err != nil {
			return
		}
	}
}

func (p *tap) passes(fromCaller bool, packet []byte) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.judge == nil || p.judge(fromCaller, packet)
}

func (p *tap) seen() []tappedCall {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.calls)
}

// hasEnded reports whether the nth call is over.
func (p *tap) hasEnded(n int) bool {
	calls := p.seen()
	return len(calls) >= n && !calls[n-1].ended.IsZero()
}

// tapped puts a tap between the gateway and its MTA.
func (s *site) tapped(judge tapJudge) *tap {
	s.t.Helper()
	tap := newTap(s.t, s.mta, judge)
	s.edit(s.mta, tap.address)
	return tap
}
