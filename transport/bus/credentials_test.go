package bus_test

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/bus"
)

// must ends the test by a panic, which a line of set-up can afford.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func serve(t *testing.T, options *server.Options) string {
	t.Helper()
	options.Host, options.Port, options.NoSigs, options.NoLog, options.StoreDir = "127.0.0.1", server.RANDOM_PORT, true, true, t.TempDir()
	s := must(server.NewServer(options))
	s.Start()
	t.Cleanup(func() {
		s.Shutdown()
		s.WaitForShutdown()
	})
	if !s.ReadyForConnections(testkit.Patience) {
		t.Fatal("the server did not start")
	}
	return s.ClientURL()
}

func TestACredsFileOpensAnOutsideServer(t *testing.T) {
	operator, user := must(nkeys.CreateOperator()), must(nkeys.CreateUser())
	system, account := must(nkeys.CreateAccount()), must(nkeys.CreateAccount())
	accounts, claims := &server.MemAccResolver{}, jwt.NewAccountClaims(must(account.PublicKey()))
	claims.Limits.DiskStorage = jwt.NoLimit
	for _, c := range []*jwt.AccountClaims{claims, jwt.NewAccountClaims(must(system.PublicKey()))} {
		must(0, accounts.Store(c.Subject, must(c.Encode(operator))))
	}
	url := serve(t, &server.Options{JetStream: true, TrustedKeys: []string{must(operator.PublicKey())}, AccountResolver: accounts, SystemAccount: must(system.PublicKey())})
	creds := must(jwt.FormatUserConfig(must(jwt.NewUserClaims(must(user.PublicKey())).Encode(account)), must(user.Seed())))

	b := must(bus.Join(bus.Cluster{URLs: []string{url}, Credentials: string(creds), Replicas: 1, Lease: testkit.Patience}, slog.New(slog.DiscardHandler)))
	defer b.Close()
	must(0, b.Lead(t.Context(), func(holder string) { t.Errorf("it waits for %q", holder) }))
	log := must(b.Logs(t.Context(), "test"))[0]
	if e, err := log.Get(t.Context(), put(t, log, "a", "one", 0)); err != nil || e.Key != "a" || string(e.Body) != "body of one" {
		t.Errorf("got %+v, %v", e, err)
	}
}

func TestAnUnfitServerIsRefused(t *testing.T) {
	plain := server.NewAccount("PLAIN")
	for want, options := range map[string]*server.Options{
		"max_payload":           {JetStream: true, MaxPayload: bus.MaxBody},
		"jetstream not enabled": {JetStream: true, Accounts: []*server.Account{plain}, Users: []*server.User{{Username: "u", Account: plain}}, NoAuthUser: "u"},
		"replicas > 1":          {JetStream: true},
	} {
		b, err := bus.Join(bus.Cluster{URLs: []string{serve(t, options)}, Replicas: 3, Lease: time.Second}, slog.New(slog.DiscardHandler))
		if err == nil {
			ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
			err = b.Lead(ctx, func(string) {})
			cancel()
			b.Close()
		}
		if !strings.Contains(strings.ToLower(fmt.Sprint(err)), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
