// Package bus keeps logs on NATS JetStream.
//
// [Embed] starts a server inside the process, [Bus.Logs] opens named logs on
// it, and [Log.Append] returns only once the entry has been synced to disk.
// A log syncs one entry at a time, so writers that want their syncs to overlap
// spread over several logs.
//
// [Join] uses an outside cluster instead. There [Bus.Lead] comes before the
// logs, as one process at a time may have them.
package bus

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nkeys"
)

const (
	// account names a folder of the store, so it is part of the stored format.
	account = "GATEWAY"

	// startTimeout allows for the server checking a large store after a crash.
	startTimeout   = 10 * time.Minute
	requestTimeout = 30 * time.Second
	replayTimeout  = 2 * time.Second
)

// Bus is a connection to JetStream.
type Bus struct {
	server *server.Server
	conn   *nats.Conn
	js     jetstream.JetStream
	// cluster is set in place of server.
	cluster *cluster
	marks   marks
}

// Embed starts a server that stores under dir and opens no port.
func Embed(ctx context.Context, dir string, log *slog.Logger) (*Bus, error) {
	if err := syncLastBlocks(dir); err != nil {
		return nil, fmt.Errorf("sync the store: %w", err)
	}
	// The gateway's key lasts as long as the process, and is written nowhere.
	key, err := nkeys.CreateUser()
	if err != nil {
		return nil, fmt.Errorf("make a NATS key: %w", err)
	}
	user, err := key.PublicKey()
	if err != nil {
		return nil, fmt.Errorf("make a NATS key: %w", err)
	}
	store := server.NewAccount(account)
	srv, err := server.NewServer(&server.Options{
		ServerName: "edibridge",
		DontListen: true,
		NoSigs:     true,
		JetStream:  true,
		StoreDir:   dir,
		// Else the room that the disk has at the start would be the limit, even after more is made.
		JetStreamMaxStore: math.MaxInt64 / 2,
		// Without this a publish is acknowledged up to two minutes before its fsync.
		SyncAlways: true,
		Accounts:   []*server.Account{store},
		Nkeys:      []*server.NkeyUser{{Nkey: user, Account: store}},
	})
	if err != nil {
		return nil, fmt.Errorf("configure NATS: %w", err)
	}
	b := &Bus{server: srv, marks: marks{dir: filepath.Join(dir, "marks")}}
	if err := b.start(ctx, nats.Nkey(user, key.Sign), log); err != nil {
		b.Close()
		return nil, fmt.Errorf("start NATS in %s: %w", dir, err)
	}
	return b, nil
}

func (b *Bus) start(ctx context.Context, login nats.Option, log *slog.Logger) error {
	serverLog := &serverLogger{log: log}
	b.server.SetLogger(serverLog, false, false)
	b.server.Start()
	if fatal := serverLog.fatal.Load(); fatal != nil {
		return errors.New(*fatal)
	}
	if !b.server.ReadyForConnections(startTimeout) {
		return errors.New("the server did not become ready")
	}
	store, err := b.server.LookupAccount(account)
	if err != nil {
		return err
	}
	if err := store.EnableJetStream(nil, nil); err != nil {
		return err
	}
	b.conn, err = nats.Connect("", nats.InProcessServer(b.server), login, nats.MaxReconnects(-1), nats.Timeout(requestTimeout),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Warn("NATS client", "error", err) }))
	if err != nil {
		return err
	}
	if b.js, err = jetstream.New(b.conn); err != nil {
		return err
	}
	return b.Ping(ctx)
}

// Broken returns an error once a stream has stopped taking writes, as it does
// for good after one has failed. Only a new start mends that.
// In a cluster, the same goes for [ErrDeposed].
func (b *Bus) Broken() error {
	if b.cluster != nil {
		if err := b.cluster.lease.check(); !errors.Is(err, ErrUnavailable) {
			return err
		}
		return nil
	}
	for _, fault := range b.server.Healthz(&server.HealthzOptions{Details: true}).Errors {
		// The other checks allow a millisecond, and can fail on a busy machine.
		if fault.Type == server.HealthzErrorStream {
			return fmt.Errorf("the store has failed, perhaps for a full disk; mend that and start again: %s", fault.Error)
		}
	}
	return nil
}

// Abandon fails every request at once. A broken server leaves some unanswered, and
// their senders and the process's end would wait for the timeout.
func (b *Bus) Abandon() {
	if b.cluster == nil {
		b.conn.Close()
	}
}

// Ping reports whether the logs can be used.
func (b *Bus) Ping(ctx context.Context) error {
	if b.cluster != nil {
		// Each renewal is a write that a quorum has confirmed.
		return b.cluster.lease.check()
	}
	return b.Reach(ctx)
}

// Reach reports whether JetStream answers.
func (b *Bus) Reach(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	if _, err := b.js.AccountInfo(ctx); err != nil {
		return fmt.Errorf("JetStream does not answer: %w", err)
	}
	return nil
}

// Close stops the server and waits for it, or leaves the cluster to a standby.
func (b *Bus) Close() {
	if b.cluster != nil {
		b.cluster.lease.release()
		b.conn.Close()
		return
	}
	if b.conn != nil {
		b.conn.Close()
	}
	b.server.Shutdown()
	b.server.WaitForShutdown()
	b.marks.close()
}

// serverLogger passes the server's lines to slog, its routine ones as debug.
type serverLogger struct {
	log   *slog.Logger
	fatal atomic.Pointer[string]
}

func (l *serverLogger) print(level slog.Level, format string, args []any) {
	l.log.Log(context.Background(), level, "NATS server", "says", fmt.Sprintf(format, args...))
}

func (l *serverLogger) Noticef(format string, args ...any) { l.print(slog.LevelDebug, format, args) }
func (l *serverLogger) Debugf(format string, args ...any)  { l.print(slog.LevelDebug, format, args) }
func (l *serverLogger) Tracef(format string, args ...any)  { l.print(slog.LevelDebug, format, args) }
func (l *serverLogger) Warnf(format string, args ...any)   { l.print(slog.LevelWarn, format, args) }
func (l *serverLogger) Errorf(format string, args ...any)  { l.print(slog.LevelError, format, args) }

func (l *serverLogger) Fatalf(format string, args ...any) {
	l.fatal.CompareAndSwap(nil, new(fmt.Sprintf(format, args...)))
	l.print(slog.LevelError, format, args)
}
