package p1

import (
	"context"
	"crypto/x509"
	"errors"
	"log/slog"
	"net"
	"strings"
	"sync"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/service"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/x400/mts"
)

const defaultIdleTimeout = 5 * time.Minute

// Caller is all that is known of an MTA that binds.
type Caller struct {
	// Credentials is the zero value if it gave none.
	Credentials Credentials
	// Certificate is its TLS client certificate, or nil. It holds the key; who
	// vouches for it was checked as far as the TLS settings of the [osi.Server] ask.
	Certificate *x509.Certificate
	Address     net.Addr
	Mode        Mode
	// TwoWay says that it asks for two-way alternate mode, and so can be sent parcels.
	TwoWay bool
}

// Parcel is an APDU that waits for a caller.
type Parcel struct {
	APDU mts.APDU
	// Done is called once: with nil when the caller has confirmed the APDU, and
	// otherwise with why not. Then it may have arrived all the same.
	Done func(err error)
}

// Server takes transfers from other MTAs, in any [Mode]. Its functions are called
// from one goroutine for each association. Do not change or copy it while it serves.
type Server struct {
	// Authenticate decides a bind, and gives the credentials to answer with. A
	// caller that gave none has the zero value. Compare with [Credentials.Match].
	Authenticate func(caller Credentials) (reply Credentials, ok bool)
	// AuthenticateCaller, if set, is used in place of Authenticate and sees more.
	AuthenticateCaller func(caller Caller) (reply Credentials, ok bool)

	// Handle takes one APDU. The transfer is confirmed only after Handle has
	// returned nil and the whole APDU has arrived; an error refuses it, and the
	// sender keeps it.
	//
	// A message's content arrives while it is read. It ends with io.EOF only if
	// the transfer is complete, and with another error if it was cut off: read
	// until io.EOF before acting on it. It cannot be read after Handle returns.
	// The context ends when that of Serve does.
	Handle func(ctx context.Context, caller Credentials, apdu mts.APDU) error

	// Pull, unless nil, returns the next parcel for a caller in two-way alternate
	// mode, or nil at once if none waits. The parcel is that association's until
	// its Done, so do not give it out twice. Pull is called after the bind, when
	// the caller gives the turn, after each confirmed parcel and after
	// [Server.Wake]. After a parcel that failed it waits for one of those.
	Pull func(ctx context.Context, caller Credentials) (*Parcel, error)

	// Timeout bounds the bind, and then each wait for progress in a transfer.
	// Zero means one minute, or what the [osi.Server] has. IdleTimeout bounds the
	// wait for the next transfer. Zero means five minutes.
	Timeout, IdleTimeout time.Duration
	// RecoveryTime is how long a transfer that lost its connection waits for the
	// caller to recover it. Zero means 30 seconds, and a negative value not at all.
	RecoveryTime time.Duration
	// MaxAssociations is how many callers may be bound at once; the next is told
	// that we are busy. Zero means 64. An [osi.Server] goes by its own.
	MaxAssociations int
	// MaxAPDUSize is the most octets in one APDU. Zero means 1 GiB.
	MaxAPDUSize int64
	// Logger may be nil, which stands for that of the [osi.Server].
	Logger *slog.Logger

	mu       sync.Mutex
	sleepers map[chan struct{}]string // with the caller's name
}

// Serve takes connections from ln until ctx ends, and then returns nil. It
// returns an error if ln is closed first. Before it returns it closes ln, aborts
// the associations and waits for all of its goroutines.
func (s *Server) Serve(ctx context.Context, ln net.Listener) error {
	shared := osi.Server{Protocols: []osi.Protocol{s}, Timeout: s.Timeout, MaxAssociations: s.MaxAssociations, Logger: s.Logger}
	return shared.Serve(ctx, ln)
}

// Service makes the server an [osi.Protocol].
func (s *Server) Service() (service.Service, error) {
	if s.Authenticate == nil && s.AuthenticateCaller == nil || s.Handle == nil {
		return service.Service{}, errors.New("a P1 server needs both Authenticate and Handle")
	}
	r := &responder{Server: s}
	return service.Service{Contexts: []ber.OID{application.Name}, X410: true, Serve: r.serve}, nil
}

// Wake says that a parcel waits for the MTA of that name. Its bound associations
// call Pull, and ask for the turn. Wake does not block.
func (s *Server) Wake(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for wake, caller := range s.sleepers {
		if strings.EqualFold(caller, name) {
			select {
			case wake <- struct{}{}:
			default:
			}
		}
	}
}

func (s *Server) listenForWake(name string) (wake chan struct{}, stop func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sleepers == nil {
		s.sleepers = map[chan struct{}]string{}
	}
	wake = make(chan struct{}, 1)
	s.sleepers[wake] = name
	return wake, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.sleepers, wake)
	}
}
