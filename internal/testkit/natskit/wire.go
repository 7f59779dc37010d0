package natskit

import (
	"context"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// Wire carries TCP connections on loopback. While it is cut it holds back what
// is sent, and closes nothing, so each side hears only silence.
type Wire struct {
	// Address is where it listens.
	Address string
	cut     atomic.Bool
	// callers holds each open net.Conn.
	callers sync.Map
}

// NewWire connects each caller to the address that target returns then, or hangs up if that is empty.
func NewWire(tb testing.TB, target func() string) *Wire {
	tb.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	w := &Wire{Address: listener.Addr().String()}
	var running sync.WaitGroup
	running.Go(func() {
		for caller, err := listener.Accept(); err == nil; caller, err = listener.Accept() {
			running.Go(func() { w.join(ctx, caller, target()) })
		}
	})
	tb.Cleanup(func() {
		cancel()
		listener.Close()
		running.Wait()
	})
	return w
}

// Cut starts or ends the silence. What was held back arrives late.
func (w *Wire) Cut(cut bool) { w.cut.Store(cut) }

// HangUp closes the connections that are open.
func (w *Wire) HangUp() {
	for caller := range w.callers.Range {
		caller.(net.Conn).Close()
	}
}

func (w *Wire) join(ctx context.Context, caller net.Conn, target string) {
	defer caller.Close()
	w.callers.Store(caller, true)
	defer w.callers.Delete(caller)
	if target == "" {
		return
	}
	called, err := new(net.Dialer).DialContext(ctx, "tcp", target)
	if err != nil {
		return
	}
	defer called.Close()
	defer context.AfterFunc(ctx, func() {
		caller.Close()
		called.Close()
	})()
	var back sync.WaitGroup
	back.Go(func() { w.carry(ctx, caller, called) })
	w.carry(ctx, called, caller)
	back.Wait()
}

func (w *Wire) carry(ctx context.Context, to, from net.Conn) {
	defer to.Close()
	for buffer := make([]byte, 64<<10); ; {
		n, ended := from.Read(buffer)
		for w.cut.Load() && ctx.Err() == nil {
			time.Sleep(10 * time.Millisecond)
		}
		if _, err := to.Write(buffer[:n]); err != nil || ended != nil {
			return
		}
	}
}
