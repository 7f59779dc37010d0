package bus

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// attemptTimeout bounds one request to a cluster, which may have gone to a dead server.
	attemptTimeout = 2 * time.Second
	attemptPause   = 100 * time.Millisecond
	// electionPatience outlasts the 4 to 9 seconds in which a stream elects a new leader.
	electionPatience = 15 * time.Second

	// minPayload holds the largest entry and its other headers.
	minPayload = MaxMeta + MaxBody + 1<<10
)

// ErrUnavailable means that a cluster cannot be used for now.
var ErrUnavailable = errors.New("the NATS cluster has no quorum, or cannot be reached")

// Cluster says how to use outside NATS servers.
type Cluster struct {
	URLs []string
	// TLS is nil for none, unless the URLs ask for it.
	TLS            *tls.Config
	User, Password string
	// Credentials is the text of a .creds file, in place of User and Password.
	Credentials string
	Replicas    int
	// Lease is how long after this process's last sign of life another may take over.
	Lease time.Duration
	// Holder names this process in the others' logs.
	Holder string
	// Use is what the logs are about. All who share a cluster must agree on it.
	Use string
}

// cluster is the part of a Bus that an embedded server does not need.
type cluster struct {
	Cluster
	conn  *nats.Conn
	js    jetstream.JetStream
	log   *slog.Logger
	lease *lease

	// logs are opened once, as each knows where its stream ends.
	opening sync.Mutex
	logs    map[string]*Log
}

// Join connects to one of a cluster's servers, and to another whenever that one
// fails. The logs can be opened after [Bus.Lead].
func Join(settings Cluster, log *slog.Logger) (*Bus, error) {
	conn, err := nats.Connect(strings.Join(settings.URLs, ","), settings.options(log)...)
	switch {
	case errors.Is(err, nats.ErrAuthorization), errors.As(err, new(*tls.CertificateVerificationError)),
		errors.Is(err, nats.ErrSecureConnWanted), errors.Is(err, nats.ErrNkeysNotSupported):
		return nil, fmt.Errorf("connect to the NATS cluster: %w", err)
	case err != nil:
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	if most := conn.MaxPayload(); most < minPayload {
		conn.Close()
		return nil, fmt.Errorf("the NATS cluster takes messages of only %d bytes; set its max_payload to 1MB or more", most)
	}
	js, err := jetstream.New(conn)
	if err != nil {
		conn.Close()
		return nil, fmt.Errorf("connect to the NATS cluster: %w", err)
	}
	c := &cluster{Cluster: settings, conn: conn, js: js, log: log, logs: map[string]*Log{}}
	c.lease = newLease(c)
	return &Bus{conn: conn, js: js, cluster: c}, nil
}

func (c Cluster) options(log *slog.Logger) []nats.Option {
	options := []nats.Option{
		nats.Name("edibridge " + c.Holder), nats.IgnoreDiscoveredServers(),
		nats.Timeout(attemptTimeout), nats.FlusherTimeout(attemptTimeout), nats.ReconnectOnFlusherError(),
		nats.MaxReconnects(-1), nats.ReconnectWait(attemptPause), nats.ReconnectJitter(attemptPause, attemptPause), nats.IgnoreAuthErrorAbort(),
		// A write that was held back would go out later, with no look at the lease.
		nats.ReconnectBufSize(-1),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Warn("NATS client", "error", err) }),
		nats.ReconnectHandler(func(conn *nats.Conn) { log.Info("connected to a NATS server", "server", conn.ConnectedUrlRedacted()) }),
	}
	if c.TLS != nil {
		options = append(options, nats.Secure(c.TLS))
	}
	if c.Credentials != "" {
		return append(options, nats.UserCredentialBytes([]byte(c.Credentials)))
	}
	return append(options, nats.UserInfo(c.User, c.Password))
}

// persist repeats a request until a leader answers it, the lease lapses, or an election should have ended.
func (c *cluster) persist(ctx context.Context, request func(context.Context) error) error {
	for deadline := time.Now().Add(electionPatience); ; {
		if err := c.lease.check(); err != nil {
			return err
		}
		err := attempt(ctx, request)
		switch {
		case err == nil, isVerdict(err):
			return err
		case !pause(ctx, attemptPause):
			return context.Cause(ctx)
		case time.Now().After(deadline):
			return fmt.Errorf("%w: %w", ErrUnavailable, err)
		}
	}
}

// outlast repeats a step for as long as the cluster is unavailable.
func outlast(ctx context.Context, step func() error) error {
	for {
		if err := step(); !errors.Is(err, ErrUnavailable) {
			return err
		}
		if !pause(ctx, attemptPause) {
			return context.Cause(ctx)
		}
	}
}

func attempt(ctx context.Context, request func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	return request(ctx)
}

// pause reports whether ctx has outlasted a wait.
func pause(ctx context.Context, wait time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(wait):
		return true
	}
}
