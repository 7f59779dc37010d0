package osi

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"sync"
	"time"

	"example.com/edibridge/transport/internal/service"
)

const (
	defaultTimeout         = time.Minute
	defaultMaxAssociations = 64

	maxUnbound = 256

	firstAcceptPause = 5 * time.Millisecond
	maxAcceptPause   = time.Second
)

// Protocol is the server of package p1, p3 or p7. Its method is for [Server] alone.
type Protocol interface {
	Service() (service.Service, error)
}

// Server answers several protocols on one port, choosing by the application
// context or mode of each call. Do not change it while it serves.
type Server struct {
	// TLS, unless nil, is required of every caller. A client certificate is
	// checked as its ClientAuth says, and then shown to the protocol.
	TLS       *tls.Config
	Protocols []Protocol
	// Selectors are those that a caller must name. An empty one stands for any.
	Selectors Selectors
	// Timeout bounds the bind, and then each silence. Zero means one minute.
	Timeout time.Duration
	// MaxAssociations is how many callers may be bound at once; the next is told
	// that we are busy. Zero means 64.
	MaxAssociations int
	// Trace and Logger may be nil.
	Trace  Tracer
	Logger *slog.Logger
}

// Serve takes connections from ln until ctx ends, and then returns nil. It
// returns an error if ln is closed first. Before it returns it closes ln, aborts
// the associations and waits for all of its goroutines.
func (s *Server) Serve(ctx context.Context, ln net.Listener) error {
	defer ln.Close()
	shared, err := newResponder(*s)
	if err != nil {
		return err
	}
	var running sync.WaitGroup
	defer running.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	running.Go(func() {
		<-ctx.Done()
		_ = ln.Close()
	})
	for {
		conn, err := shared.accept(ctx, ln)
		if conn == nil {
			return err
		}
		caller := &visitor{conn}
		shared.unbound.add(caller)
		running.Go(func() { shared.serve(ctx, caller) })
	}
}

// accept outlasts passing failures, such as a lack of file descriptors. It
// gives neither a connection nor an error when ctx has ended.
func (r *responder) accept(ctx context.Context, ln net.Listener) (net.Conn, error) {
	for pause := firstAcceptPause; ctx.Err() == nil; pause = min(2*pause, maxAcceptPause) {
		conn, err := ln.Accept()
		switch {
		case err == nil:
			return conn, nil
		case ctx.Err() != nil:
			continue
		case errors.Is(err, net.ErrClosed):
			return nil, fmt.Errorf("accept an X.400 connection: %w", err)
		}
		r.Logger.WarnContext(ctx, "cannot accept an X.400 connection", "error", err)
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
	return nil, nil
}

// visitor gives a connection an identity, as its own type may not be comparable.
type visitor struct{ net.Conn }

// lobby holds the connections that have not bound yet. When it is full the
// oldest goes, so that silent strangers cannot keep a real caller out.
type lobby struct {
	mu    sync.Mutex
	conns []*visitor
}

func (l *lobby) add(conn *visitor) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.conns) == maxUnbound {
		_ = l.conns[0].Close()
		l.conns = slices.Delete(l.conns, 0, 1)
	}
	l.conns = append(l.conns, conn)
}

func (l *lobby) remove(conn *visitor) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.conns = slices.DeleteFunc(l.conns, func(c *visitor) bool { return c == conn })
}
