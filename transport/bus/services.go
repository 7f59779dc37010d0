package bus

import (
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

const (
	// MaxMessage is the most that a service's message or its reply holds, with the headers.
	MaxMessage = 1 << 20

	// loginTimeout bounds a caller's TLS handshake and CONNECT.
	loginTimeout = 10 * time.Second
	// maxBacklog is what may wait for a connection that reads too slowly, before it is closed.
	maxBacklog       = 32 << 20
	maxSubscriptions = 1000
)

// Services is the server that services connect to. It shares nothing with the
// store's, so no mistake in a permission can open the gateway's own streams.
type Services struct {
	server *server.Server
	log    *slog.Logger
	// passes holds the *server.User for each secret of the gateway's own connections.
	passes sync.Map
	// visitors holds the *visitor for each client id that came by the listener.
	visitors sync.Map
}

// StartServices starts a server that stores under dir. It opens no port: see [Services.Serve].
func StartServices(dir string, log *slog.Logger) (*Services, error) {
	s := &Services{log: log}
	var err error
	s.server, err = server.NewServer(&server.Options{
		ServerName: "edibridge",
		DontListen: true,
		NoSigs:     true,
		JetStream:  true,
		StoreDir:   dir,
		// Else each bucket's limit would be set aside from the free space, used or not.
		JetStreamMaxStore: math.MaxInt64 / 2,
		// A consumer's position must never be on disk before the event that it has passed.
		SyncAlways: true,
		// With no account named, the default one would get JetStream.
		Accounts:                   []*server.Account{server.NewAccount("_UNUSED")},
		CustomClientAuthentication: checker{s},
		AuthTimeout:                loginTimeout.Seconds(),
		MaxPayload:                 MaxMessage,
		MaxPending:                 maxBacklog,
		MaxSubs:                    maxSubscriptions,
	})
	if err != nil {
		return nil, fmt.Errorf("configure NATS for services: %w", err)
	}
	serverLog := &serverLogger{log: log}
	s.server.SetLogger(servicesLogger{serverLog}, false, false)
	s.server.Start()
	if fatal := serverLog.fatal.Load(); fatal != nil {
		err = errors.New(*fatal)
	} else if !s.server.ReadyForConnections(startTimeout) {
		err = errors.New("the server did not become ready")
	}
	if err != nil {
		s.Close()
		return nil, fmt.Errorf("start NATS for services in %s: %w", dir, err)
	}
	return s, nil
}

// Close stops the server and waits for it.
func (s *Services) Close() {
	s.server.Shutdown()
	s.server.WaitForShutdown()
}

// connect gives the gateway a connection as a user. Its secret is written nowhere.
func (s *Services) connect(user *server.User) (*nats.Conn, error) {
	secret := rand.Text()
	s.passes.Store(secret, user)
	conn, err := nats.Connect("", nats.InProcessServer(s.server), nats.Token(secret), nats.CustomInboxPrefix("_GATEWAY"),
		nats.MaxReconnects(-1), nats.Timeout(requestTimeout),
		nats.ClosedHandler(func(*nats.Conn) { s.passes.Delete(secret) }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			s.log.Warn("NATS client", "account", user.Account.Name, "error", err)
		}))
	if err != nil {
		s.passes.Delete(secret)
	}
	return conn, err
}

// checker decides on each CONNECT.
type checker struct{ *Services }

func (s checker) Check(client server.ClientAuthentication) bool {
	if found, ok := s.visitors.Load(client.GetID()); ok {
		return found.(*visitor).logIn(client)
	}
	user, ok := s.passes.Load(client.GetOpts().Token)
	if ok {
		client.RegisterUser(user.(*server.User))
	}
	return ok
}

// servicesLogger makes a warning of what a connection has done wrong, which is no fault of the gateway's.
type servicesLogger struct{ *serverLogger }

func (l servicesLogger) Errorf(format string, args ...any) {
	if line := fmt.Sprintf(format, args...); strings.HasPrefix(line, "pipe - ") {
		l.Warnf("%s", strings.TrimPrefix(line, "pipe - "))
	} else {
		l.serverLogger.Errorf("%s", line)
	}
}
