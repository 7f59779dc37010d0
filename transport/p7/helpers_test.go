package p7

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/sandbox/store"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
)

func TestMain(m *testing.M) {
	testkit.SeedRapid()
	goleak.VerifyTestMain(m)
}

const (
	password = "s3cret-word"
	never    = time.Hour
	often    = 5 * time.Millisecond
)

var (
	mill   = address.Name{Country: "GB", ADMD: "EXAMPLE", Organization: "Mill", Surname: "Orders"}
	press  = address.Name{Country: "DE", ADMD: "EXAMPLE", Organization: "Press", Surname: "Buying"}
	bakery = address.Name{Country: "FR", ADMD: "EXAMPLE", Organization: "Bakery", Surname: "Flour"}
	noon   = time.Date(2026, 3, 4, 12, 0, 0, 0, time.UTC)
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func encoded(n *ber.Node) []byte { return must(n.Bytes()) }

func eachEdition(t *testing.T, test func(*testing.T, Edition)) {
	for _, edition := range []Edition{Edition1988, Edition1994} {
		t.Run(edition.String(), func(t *testing.T) {
			t.Parallel()
			test(t, edition)
		})
	}
}

func message(from, to address.Name, id, content string) *mts.Message {
	return &mts.Message{
		Envelope: mts.Envelope{
			ID: mts.Identifier{Domain: mts.DomainOf(from), Local: id}, Originator: from, ContentType: mts.ContentEDI,
			Trace:      []mts.TraceElement{{Domain: mts.DomainOf(from), Arrival: noon}},
			Recipients: []mts.Recipient{{Name: to, Number: 1, Indicators: mts.Responsibility | mts.MTAReport | mts.OriginatorReport}},
		},
		Content: strings.NewReader(content), ContentSize: int64(len(content)),
	}
}

func invoice(id string) *mts.Message { return message(press, mill, id, "content of "+id) }

// order has content that is itself BER, since tshark looks into it.
func order() (mts.APDU, error) { return message(mill, press, "unused", "\x04\x05order"), nil }

func report(subject string) *mts.Report {
	return &mts.Report{
		ID: mts.Identifier{Domain: mts.DomainOf(press), Local: "r"}, Destination: mill,
		Trace:   []mts.TraceElement{{Domain: mts.DomainOf(press), Arrival: noon}},
		Subject: mts.Identifier{Domain: mts.DomainOf(mill), Local: subject},
		Recipients: []mts.RecipientReport{{
			Name: press, Number: 1, Indicators: mts.MTAReport, Arrival: noon,
			NonDelivery: &mts.NonDelivery{Reason: mts.ReasonUnableToTransfer, Diagnostic: mts.DiagnosticUnrecognisedORName},
		}},
	}
}

// provider is a real store behind a real server. Set its hooks before it serves.
type provider struct {
	*store.Store
	t      testing.TB
	server osi.Server
	p7     Server

	offer  func(*ms.BindResult)
	list   func(context.Context, ms.ListArgument) (ms.ListResult, error)
	fetch  func(context.Context, ms.FetchArgument) (ms.FetchResult, error)
	remove func(context.Context, ms.DeleteArgument) error
	take   func(mts.APDU) error

	binds, lists, contents atomic.Int32
	wire                   cutter
	log                    logBook
}

func newProvider(t testing.TB, apdus ...mts.APDU) *provider {
	p := &provider{t: t, offer: func(*ms.BindResult) {}, take: func(mts.APDU) error { return nil }}
	p.Store = must(store.Open(t.TempDir(), store.Settings{Submit: func(_ context.Context, apdu mts.APDU) error { return p.take(apdu) }}))
	t.Cleanup(func() { check(t, p.Close()) })
	p.server.Trace = &p.wire
	p.list, p.fetch, p.remove = p.Store.List, p.Store.Fetch, p.Store.Delete
	p.p7.Authenticate = func(_ context.Context, c Caller) (Mailbox, bool) {
		p.binds.Add(1)
		return p, c.User.Equal(mill) && c.HasPassword(password)
	}
	for _, apdu := range apdus {
		check(t, p.Deliver(apdu))
	}
	return p
}

func (p *provider) Configuration() ms.BindResult {
	offer := p.Store.Configuration()
	p.offer(&offer)
	return offer
}

func (p *provider) List(ctx context.Context, a ms.ListArgument) (ms.ListResult, error) {
	defer p.lists.Add(1)
	return p.list(ctx, a)
}

func (p *provider) Fetch(ctx context.Context, a ms.FetchArgument) (ms.FetchResult, error) {
	if asks(a.Attributes, ms.AttrContent) {
		p.contents.Add(1)
	}
	return p.fetch(ctx, a)
}

func (p *provider) Delete(ctx context.Context, a ms.DeleteArgument) error { return p.remove(ctx, a) }

func asks(selections []ms.Selection, t ms.AttributeType) bool {
	return slices.ContainsFunc(selections, func(s ms.Selection) bool { return s.Type == t })
}

func withoutAlerts(offer *ms.BindResult) { offer.AutoActions = nil }

// serve returns a dialer for the provider, which serves until the test ends.
func (p *provider) serve(edition Edition) Dialer {
	ln := must(new(net.ListenConfig).Listen(p.t.Context(), "tcp", "127.0.0.1:0"))
	p.server.Protocols = []osi.Protocol{&p.p7}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		if err := p.server.Serve(ctx, ln); err != nil {
			p.t.Error(err)
		}
	})
	p.t.Cleanup(func() {
		cancel()
		running.Wait()
	})
	return Dialer{
		Endpoint: osi.Endpoint{Address: ln.Addr().String()}, User: mill, Password: password, Edition: edition,
		Logger: slog.New(slog.NewTextHandler(&p.log, &slog.HandlerOptions{Level: slog.LevelDebug})),
	}
}

// left returns the number of main entries in the mailbox.
func (p *provider) left() int {
	return must(p.Summarize(context.Background(), ms.SummarizeArgument{})).Count
}

func (p *provider) awaitLeft(count int) {
	p.t.Helper()
	testkit.Eventually(p.t, fmt.Sprintf("%d entries are left", count), func() bool { return p.left() == count })
}

func (p *provider) awaitMoreRounds() {
	p.t.Helper()
	enough := p.lists.Load() + 5
	testkit.Eventually(p.t, "more rounds", func() bool { return p.lists.Load() >= enough })
}

// cutter knows the server's connections.
type cutter struct {
	mu    sync.Mutex
	conns []net.Conn
	open  atomic.Int32
}

type countedConn struct {
	net.Conn
	closed func()
}

func (c countedConn) Close() error {
	defer c.closed()
	return c.Conn.Close()
}

func (c *cutter) Trace(conn net.Conn, _ bool) net.Conn {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.conns = append(c.conns, conn)
	c.open.Add(1)
	return countedConn{conn, sync.OnceFunc(func() { c.open.Add(-1) })}
}

func (c *cutter) cut() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, conn := range c.conns {
		_ = conn.Close()
	}
}

type logBook struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (l *logBook) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *logBook) count(text string) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return strings.Count(l.text.String(), text)
}

// inbox records what Deliver took: a message's local identifier, or "report on" and its subject's.
type inbox struct {
	mu     sync.Mutex
	taken  []string
	refuse func(id string) error
}

func (in *inbox) deliver(_ context.Context, apdu mts.APDU) error {
	var id string
	switch a := apdu.(type) {
	case *mts.Message:
		id = a.ID.Local
		if content := must(io.ReadAll(a.Content)); int64(len(content)) != a.ContentSize || bytes.HasPrefix(content, []byte("content of")) && string(content) != "content of "+id {
			id += " with other content"
		}
	case *mts.Report:
		if id = "report on " + a.Subject.Local; !a.Destination.Equal(mill) {
			id += " for another"
		}
	}
	if in.refuse != nil {
		if err := in.refuse(id); err != nil {
			return err
		}
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	in.taken = append(in.taken, id)
	return nil
}

func (in *inbox) expect(t testing.TB, want ...string) {
	t.Helper()
	in.mu.Lock()
	defer in.mu.Unlock()
	if !slices.Equal(in.taken, want) {
		t.Errorf("Deliver took %q, want %q", in.taken, want)
	}
}

// run collects until the test ends or stop is called.
func run(t testing.TB, link *Link) (stop func()) {
	var running sync.WaitGroup
	running.Go(func() { link.Run(context.Background()) })
	stop = sync.OnceFunc(func() {
		ctx, cancel := context.WithTimeout(context.Background(), testkit.Patience)
		defer cancel()
		_ = link.Close(ctx) // the test may have cut the connection
		running.Wait()
	})
	t.Cleanup(stop)
	return stop
}

func bound(t testing.TB, d Dialer) *Association {
	t.Helper()
	a, err := d.Dial(t.Context())
	check(t, err)
	t.Cleanup(a.conn.Abort)
	return a
}
