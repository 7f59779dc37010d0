package osi

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"slices"
	"sync/atomic"
	"time"

	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/service"
	"example.com/edibridge/transport/internal/tpkt"
)

// responder is what the connections of one Serve share.
type responder struct {
	Server
	services []service.Service
	places   chan struct{} // one is held by each association
	unbound  lobby
}

func newResponder(s Server) (*responder, error) {
	if len(s.Protocols) == 0 {
		return nil, errors.New("an X.400 server needs a protocol")
	}
	if s.Timeout <= 0 {
		s.Timeout = defaultTimeout
	}
	if s.MaxAssociations <= 0 {
		s.MaxAssociations = defaultMaxAssociations
	}
	if s.Logger == nil {
		s.Logger = slog.New(slog.DiscardHandler)
	}
	r := &responder{Server: s, places: make(chan struct{}, s.MaxAssociations)}
	for _, protocol := range s.Protocols {
		offered, err := protocol.Service()
		if err != nil {
			return nil, err
		}
		r.services = append(r.services, offered)
	}
	return r, nil
}

func (r *responder) serve(ctx context.Context, caller *visitor) {
	defer r.unbound.remove(caller)
	call := r.newCall(caller)
	defer call.Leave()
	binding, cancel := tpkt.Within(ctx, r.Timeout)
	defer cancel()

	var chosen service.Service
	conn, err := r.secure(binding, caller, call)
	if err == nil {
		if r.Trace != nil {
			conn = r.Trace.Trace(conn, false)
		}
		chosen, err = r.choose(binding, conn, call)
	}
	defer conn.Close()
	switch {
	case err == nil:
		chosen.Serve(ctx, call)
	case errors.Is(err, tpkt.ErrClosed), errors.Is(err, io.EOF), ctx.Err() != nil: // such as a check that the port is open
		call.Logger.DebugContext(ctx, "X.400 connection ended before a bind", "error", err)
	default:
		call.Logger.WarnContext(ctx, "X.400 bind failed", "error", err)
	}
}

func (r *responder) newCall(caller *visitor) *service.Call {
	var admitted atomic.Bool
	return &service.Call{
		Remote: caller.RemoteAddr(), Timeout: r.Timeout, BindBy: time.Now().Add(r.Timeout),
		Logger: r.Logger.With("peer", caller.RemoteAddr().String()),
		Admit: func() error {
			select {
			case r.places <- struct{}{}:
				admitted.Store(true)
				r.unbound.remove(caller)
				return nil
			default:
				return fmt.Errorf("the limit of %d associations is reached", cap(r.places))
			}
		},
		Leave: func() {
			if admitted.Swap(false) {
				<-r.places
			}
		},
	}
}

// secure returns the connection to use, and with an error the one to close.
func (r *responder) secure(ctx context.Context, conn net.Conn, call *service.Call) (net.Conn, error) {
	if r.TLS == nil {
		return conn, nil
	}
	server := tls.Server(conn, r.TLS)
	if err := server.HandshakeContext(ctx); err != nil {
		if plain, ok := errors.AsType[tls.RecordHeaderError](err); ok && plain.Conn != nil {
			// The alert unexpected_message shows the caller that this port has TLS.
			_ = conn.SetWriteDeadline(call.BindBy)
			_, _ = conn.Write([]byte{0x15, 3, 3, 0, 2, 2, 10})
		}
		return conn, fmt.Errorf("TLS: %w", err)
	}
	if chain := server.ConnectionState().PeerCertificates; len(chain) > 0 {
		call.Certificate = chain[0]
	}
	return tpkt.OverTLS(server), nil
}

// choose reads the request into call, and finds the protocol that it is for.
func (r *responder) choose(ctx context.Context, conn net.Conn, call *service.Call) (service.Service, error) {
	in, err := acse.ListenAt(ctx, tpkt.New(conn, r.Timeout), acse.Selectors(r.Selectors))
	if err != nil {
		return service.Service{}, err
	}
	call.Incoming = in
	for _, offered := range r.services {
		if in.Presentation.X410 && offered.X410 || slices.Contains(offered.Contexts, in.Name) {
			return offered, nil
		}
	}
	return service.Service{}, in.Unsupported(ctx)
}
