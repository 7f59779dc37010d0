//go:build long

package bus

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/internal/testkit/natskit"
)

// client is a process's connection to the cluster, by a wire of its own.
type client struct {
	*Bus
	*Log
	wire *natskit.Wire
}

func settingsFor(t *testing.T, servers *natskit.Cluster, holder string, urls ...string) Cluster {
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(testkit.ReadFile(t, servers.SecretFile("nats-ca.crt")))
	return Cluster{
		URLs: urls, TLS: &tls.Config{RootCAs: roots, ServerName: "localhost", MinVersion: tls.VersionTLS12},
		User: "gateway", Password: servers.Secret("nats-password"), Replicas: natskit.Size, Lease: 6 * time.Second, Holder: holder, Use: "tests",
	}
}

func join(t *testing.T, settings Cluster) (b *Bus) {
	t.Helper()
	testkit.Eventually(t, "a connection", func() bool {
		b, _ = Join(settings, slog.New(slog.DiscardHandler))
		return b != nil
	})
	t.Cleanup(b.Close)
	return b
}

// lead returns once a new process holds the lease and has a log.
func lead(t *testing.T, servers *natskit.Cluster, server int, name string) *client {
	t.Helper()
	c := &client{wire: natskit.NewWire(t, func() string { return strings.TrimPrefix(servers.URLs[server], "tls://") })}
	c.Bus = join(t, settingsFor(t, servers, t.Name(), "tls://"+c.wire.Address))
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	if err := c.Lead(ctx, func(string) {}); err != nil {
		t.Fatal(err)
	}
	logs, err := c.Logs(ctx, name)
	if err != nil {
		t.Fatal(err)
	}
	c.Log = logs[0]
	return c
}

// put outlasts a lapse of the lease, as a busy machine can cause one.
func (c *client) put(t *testing.T, key string, after Sequence) (at Sequence) {
	t.Helper()
	err := outlast(t.Context(), func() (err error) {
		at, err = c.Append(t.Context(), Entry{Key: key, Meta: []byte(key)}, after)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return at
}

// follow returns a function that lists the entries given so far.
func (c *client) follow(t *testing.T) func() []string {
	var mu sync.Mutex
	var seen []string
	var following sync.WaitGroup
	following.Go(func() {
		err := c.Follow(t.Context(), func(e Entry) error {
			mu.Lock()
			defer mu.Unlock()
			seen = append(seen, fmt.Sprint(e.Sequence, " ", e.Key))
			return nil
		}, func(Sequence) {})
		if t.Context().Err() == nil {
			t.Errorf("the follower ended: %v", err)
		}
	})
	t.Cleanup(following.Wait)
	return func() []string {
		mu.Lock()
		defer mu.Unlock()
		return slices.Clone(seen)
	}
}

func awaitEntries(t *testing.T, seen func() []string, want ...string) {
	t.Helper()
	testkit.Eventually(t, "the entries", func() bool { return len(seen()) >= len(want) })
	if got := seen(); !slices.Equal(got, want) {
		t.Errorf("the follower got %q, want %q", got, want)
	}
}

func TestACluster(t *testing.T) {
	servers := natskit.Start(t)
	for _, part := range []struct {
		name string
		test func(*testing.T, *natskit.Cluster)
	}{
		{"refuses a deposed writer that believes in its lease", testDeposedWriter},
		{"stores a write once if its answer is lost", testLostAnswer},
		{"decides a write that its caller gave up", testAbandonedWrite},
		{"mends a late takeover", testLateTakeover},
		{"replays a long log with gaps", testReplay},
		{"believes no leader that is cut off", testStaleLeader},
		{"names a wrong setting", testWrongSettings},
	} {
		t.Run(part.name, func(t *testing.T) { part.test(t, servers) })
	}
}

func testDeposedWriter(t *testing.T, servers *natskit.Cluster) {
	old := lead(t, servers, 0, "deposed")
	at := old.put(t, "a", 0)
	var sending sync.WaitGroup
	began, stopped := make(chan struct{}), make(chan error, 1)
	sending.Go(func() {
		_ = old.WhileLeading(t.Context(), func(ctx context.Context) {
			close(began)
			<-ctx.Done()
			stopped <- context.Cause(ctx)
		})
	})
	t.Cleanup(sending.Wait)
	<-began
	old.wire.Cut(true)
	// This write stays in the wire until the other has taken over.
	if _, err := old.Append(t.Context(), Entry{Key: "late"}, 0); !errors.Is(err, ErrUnavailable) {
		t.Errorf("a write without a connection: %v", err)
	}

	next := lead(t, servers, 1, "deposed")
	if len(stopped) == 0 || !errors.Is(<-stopped, ErrUnavailable) {
		t.Error("the earlier holder was still sending at the takeover")
	}
	old.wire.Cut(false)
	testkit.Eventually(t, "the news", func() bool { return errors.Is(old.Broken(), ErrDeposed) })
	// Below the lease's check, as for a process that was frozen just after it.
	for _, w := range []*write{{Entry: Entry{Key: "a"}, after: at}, {Entry: Entry{Key: "new"}}} {
		if err := attempt(t.Context(), func(ctx context.Context) error { return old.shared.offer(ctx, w) }); !errors.Is(err, jetstream.ErrNoStreamResponse) {
			t.Errorf("the deposed holder's write: %v", err)
		}
	}
	if _, err := old.Append(t.Context(), Entry{Key: "new"}, 0); !errors.Is(err, ErrDeposed) || !errors.Is(old.Remove(t.Context(), "a"), ErrDeposed) {
		t.Errorf("the deposed holder was told %v", err)
	}
	next.put(t, "a", at)
	awaitEntries(t, next.follow(t), "1 a", "2 a")
}

func testLostAnswer(t *testing.T, servers *natskit.Cluster) {
	c := lead(t, servers, 0, "lost")
	seen := c.follow(t)
	// Two attempts wait in the wire, and the first one's answer comes too late.
	c.wire.Cut(true)
	time.AfterFunc(attemptTimeout+attemptTimeout/4, func() { c.wire.Cut(false) })
	at, err := c.Append(t.Context(), Entry{Key: "a"}, 0)
	if at != 1 && !errors.Is(err, ErrUnavailable) {
		t.Errorf("the write gave %d, %v", at, err)
	}
	c.put(t, "b", 0)
	if _, err := c.Append(t.Context(), Entry{Key: "a"}, 0); !errors.Is(err, ErrConflict) {
		t.Errorf("another write of the same bytes: %v", err)
	}
	awaitEntries(t, seen, "1 a", "2 b")
}

func testAbandonedWrite(t *testing.T, servers *natskit.Cluster) {
	c := lead(t, servers, 0, "abandoned")
	c.wire.Cut(true)
	brief, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	body := []byte("first")
	if _, err := c.Append(brief, Entry{Key: "a", Body: body}, 0); err == nil {
		t.Fatal("a write passed a cut wire")
	}
	copy(body, "other")
	if last, err := c.Settle(brief); err == nil {
		t.Errorf("the log was said to end at %d while a write was in doubt", last)
	}
	c.wire.HangUp()
	c.wire.Cut(false)
	var last Sequence
	err := outlast(t.Context(), func() (err error) {
		last, err = c.Settle(t.Context())
		return err
	})
	if e, unread := c.Get(t.Context(), 1); err != nil || last != 1 || unread != nil || string(e.Body) != "first" {
		t.Errorf("the log ends at %d, %v, with %q, %v", last, err, e.Body, unread)
	}
}

func testLateTakeover(t *testing.T, servers *natskit.Cluster) {
	c := lead(t, servers, 0, "late")
	earlier := c.shared.streamConfig()
	earlier.Subjects = []string{"store.late.EARLIER.*"}
	servers.Ask("an earlier holder's update", func(ctx context.Context, js jetstream.JetStream) error {
		_, err := js.UpdateStream(ctx, earlier)
		return err
	})
	c.put(t, "a", 0)
}

func testReplay(t *testing.T, servers *natskit.Cluster) {
	first := lead(t, servers, 0, "replay")
	var want []string
	var last [3]Sequence
	for i := range 2 * minReplay {
		key := i / 50 % len(last)
		if last[key] = first.put(t, fmt.Sprint(key), last[key]); key != 1 {
			want = append(want, fmt.Sprint(last[key], " ", key))
		}
	}
	if err := first.Remove(t.Context(), "1"); err != nil {
		t.Fatal(err)
	}
	first.Close()
	awaitEntries(t, lead(t, servers, 1, "replay").follow(t), want...)
}

func testStaleLeader(t *testing.T, servers *natskit.Cluster) {
	first := lead(t, servers, 0, "stale")
	at := first.put(t, "a", 0)
	first.Close()
	leader := servers.Leader("EDI_STALE")
	c := lead(t, servers, leader, "stale")
	servers.Cut(leader, true)
	defer servers.Cut(leader, false)
	if _, err := c.Get(t.Context(), at+1); !errors.Is(err, ErrUnavailable) {
		t.Errorf("an entry that the majority may have: %v", err)
	}
}

func testWrongSettings(t *testing.T, servers *natskit.Cluster) {
	servers.Streams()
	for want, spoil := range map[string]func(*Cluster){
		"authorization violation": func(c *Cluster) { c.Password += "x" },
		"unknown authority":       func(c *Cluster) { c.TLS.RootCAs = x509.NewCertPool() },
	} {
		settings := settingsFor(t, servers, "wrong", servers.URLs...)
		spoil(&settings)
		if _, err := Join(settings, slog.New(slog.DiscardHandler)); errors.Is(err, ErrUnavailable) || !strings.Contains(strings.ToLower(fmt.Sprint(err)), want) {
			t.Errorf("got %v, want a lasting %q", err, want)
		}
	}
	settings := settingsFor(t, servers, "wrong", servers.URLs...)
	settings.Use = "real MTAs"
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	if err := join(t, settings).Lead(ctx, func(string) {}); !strings.Contains(fmt.Sprint(err), "holds the records of tests") {
		t.Errorf("another use: %v", err)
	}
}
