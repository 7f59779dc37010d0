package store

import (
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/internal/testkit/natskit"
	"example.com/edibridge/transport/bus"
)

// Shared returns an empty store on an outside server, and the wire that leads there.
func Shared(tb testing.TB, lease time.Duration) (*Store, *natskit.Wire) {
	tb.Helper()
	srv, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, NoLog: true, JetStream: true, StoreDir: tb.TempDir()})
	if err != nil {
		tb.Fatal(err)
	}
	srv.Start()
	tb.Cleanup(func() {
		srv.Shutdown()
		srv.WaitForShutdown()
	})
	if !srv.ReadyForConnections(testkit.Patience) {
		tb.Fatal("the NATS server did not start")
	}
	wire, s := natskit.NewWire(tb, srv.Addr().String), &Store{tb: tb}
	testkit.Eventually(tb, "a connection", func() bool {
		s.Bus, err = bus.Join(bus.Cluster{URLs: []string{"nats://" + wire.Address}, Replicas: 1, Lease: lease}, Quiet)
		return err == nil
	})
	tb.Cleanup(s.Bus.Close)
	if err = s.Bus.Lead(tb.Context(), func(string) {}); err == nil {
		s.Ledger, err = ledger.Open(tb.Context(), s.Bus, Quiet)
	}
	if err != nil {
		tb.Fatal(err)
	}
	s.Close = sync.OnceFunc(s.Ledger.Close)
	tb.Cleanup(s.Close)
	return s, wire
}
