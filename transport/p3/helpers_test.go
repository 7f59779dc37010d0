package p3_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/transport/p3"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	alder  = address.Name{Country: "GB", ADMD: "QUILLNET", Organization: "Alder"}
	birch  = address.Name{Country: "GB", ADMD: "QUILLNET", Organization: "Birch"}
	domain = mts.DomainOf(alder)
	noon   = time.Date(2026, 3, 12, 12, 0, 0, 0, time.UTC)
)

const password = "alder-secret"

func outgoing(content string) *mts.Message {
	return &mts.Message{
		Envelope: mts.Envelope{
			Originator: alder, ContentType: mts.ContentEDI, ContentID: "Order 4711", Correlator: "order@alder",
			Recipients: []mts.Recipient{{Name: birch, Indicators: mts.OriginatorReport}},
		},
		Content: bytes.NewReader([]byte(content)), ContentSize: int64(len(content)),
	}
}

func making(content string) func() (mts.APDU, error) {
	return func() (mts.APDU, error) { return outgoing(content), nil }
}

func incoming(id, content string) *mts.Message {
	m := outgoing(content)
	m.ID, m.Originator = mts.Identifier{Domain: domain, Local: id}, birch
	m.Trace = []mts.TraceElement{{Domain: domain, Arrival: noon}}
	m.Recipients = []mts.Recipient{{Name: alder, Indicators: mts.Responsibility}}
	return m
}

func report(subject string) *mts.Report {
	return &mts.Report{
		Subject: mts.Identifier{Domain: domain, Local: subject}, ContentType: mts.ContentEDI, Correlator: "order@alder",
		Recipients: []mts.RecipientReport{{Name: birch, Delivery: &mts.Delivery{Time: noon}}},
	}
}

// describe reads an APDU's content.
func describe(apdu mts.APDU) string {
	switch a := apdu.(type) {
	case *mts.Message:
		content, _ := io.ReadAll(a.Content)
		return string(content)
	case *mts.Report:
		return fmt.Sprintf("report on %s for %s", a.Subject.Local, a.Destination.Organization)
	}
	return "probe"
}

// mta is a server with one mailbox, which keeps a delivery until it is taken.
type mta struct {
	server   p3.Server
	osi      osi.Server
	address  string
	binds    atomic.Int32
	controls chan p3.Controls
	// answer, unless nil, decides each operation by what would be noted of it.
	answer func(ctx context.Context, what string) error

	mu         sync.Mutex
	noted      []string
	submitted  []mts.APDU
	registered []p3.Registration
	waiting    []mts.APDU
}

func listen(tb testing.TB) net.Listener {
	tb.Helper()
	ln, err := new(net.ListenConfig).Listen(tb.Context(), "tcp", "127.0.0.1:0")
	must(tb, err)
	return ln
}

func startMTA(tb testing.TB, changes ...func(*mta)) *mta {
	tb.Helper()
	ln := listen(tb)
	m := &mta{address: ln.Addr().String(), controls: make(chan p3.Controls)}
	m.server = p3.Server{Name: "QUILL", Password: "quill-secret", Authenticate: func(_ context.Context, c p3.Caller) (p3.Mailbox, bool) {
		m.binds.Add(1)
		return m, c.User.Equal(alder) && c.HasPassword(password)
	}}
	m.osi.Protocols = []osi.Protocol{&m.server}
	for _, change := range changes {
		change(m)
	}
	ctx, stop := context.WithCancel(context.WithoutCancel(tb.Context()))
	ended := make(chan error)
	go func() { ended <- m.osi.Serve(ctx, ln) }()
	tb.Cleanup(func() {
		stop()
		must(tb, <-ended)
	})
	return m
}

func (m *mta) dialer() *p3.Dialer {
	return &p3.Dialer{Endpoint: osi.Endpoint{Address: m.address}, User: alder, Password: password, MTAPassword: "quill-secret"}
}

func (m *mta) note(ctx context.Context, what string) error {
	if m.answer != nil {
		if err := m.answer(ctx, what); err != nil {
			return err
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.noted = append(m.noted, what)
	return nil
}

func (m *mta) notes() []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.noted)
}

func (m *mta) Submit(ctx context.Context, apdu mts.APDU) (mts.Submitted, error) {
	err := m.note(ctx, describe(apdu))
	m.mu.Lock()
	defer m.mu.Unlock()
	m.submitted = append(m.submitted, apdu)
	return mts.Submitted{ID: mts.Identifier{Domain: domain, Local: fmt.Sprint("s", len(m.submitted))}, Time: noon}, err
}

func (m *mta) Cancel(ctx context.Context, id mts.Identifier) error {
	return m.note(ctx, "cancel "+id.Local)
}

func (m *mta) Register(ctx context.Context, r p3.Registration) error {
	m.mu.Lock()
	m.registered = append(m.registered, r)
	m.mu.Unlock()
	return m.note(ctx, "register")
}

func (m *mta) ChangeCredentials(ctx context.Context, oldPassword, newPassword string) error {
	return m.note(ctx, oldPassword+" to "+newPassword)
}

func (m *mta) post(apdus ...mts.APDU) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.waiting = append(m.waiting, apdus...)
}

func (m *mta) held() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return len(m.waiting)
}

func (m *mta) first(permit func(mts.APDU) bool) mts.APDU {
	m.mu.Lock()
	defer m.mu.Unlock()
	i := slices.IndexFunc(m.waiting, permit)
	if i < 0 {
		return nil
	}
	if message, ok := m.waiting[i].(*mts.Message); ok {
		_, _ = message.Content.(io.Seeker).Seek(0, io.SeekStart)
	}
	return m.waiting[i]
}

func (m *mta) Next(ctx context.Context, permit func(mts.APDU) bool) (mts.APDU, error) {
	for ; ctx.Err() == nil; time.Sleep(time.Millisecond) {
		if apdu := m.first(permit); apdu != nil {
			return apdu, nil
		}
	}
	return nil, ctx.Err()
}

func (m *mta) Delivered(_ context.Context, apdu mts.APDU) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.waiting = slices.DeleteFunc(m.waiting, func(other mts.APDU) bool { return other == apdu })
	return nil
}

func (m *mta) NextControls(ctx context.Context) (p3.Controls, error) {
	select {
	case controls := <-m.controls:
		return controls, nil
	case <-ctx.Done():
		return p3.Controls{}, ctx.Err()
	}
}

// control returns once the user has answered, as only then is the second taken.
func (m *mta) control(c p3.Controls) {
	m.controls <- c
	m.controls <- c
}

func dial(tb testing.TB, d *p3.Dialer) *p3.Association {
	tb.Helper()
	a, err := d.Dial(tb.Context())
	must(tb, err)
	tb.Cleanup(func() { _ = a.Close(tb.Context()) }) // the context has ended, so this aborts
	return a
}

func newLink(tb testing.TB, d *p3.Dialer, options p3.Options) *p3.Link {
	link := p3.NewLink(*d, options)
	tb.Cleanup(func() { _ = link.Close(tb.Context()) })
	return link
}

func run(tb testing.TB, link *p3.Link) {
	var running sync.WaitGroup
	running.Go(func() { link.Run(tb.Context()) })
	tb.Cleanup(running.Wait)
}

type inbox chan string

func (in inbox) deliver(_ context.Context, apdu mts.APDU) error {
	in <- describe(apdu)
	return nil
}

func (in inbox) expect(tb testing.TB, want ...string) {
	tb.Helper()
	for _, w := range want {
		if got := receive(tb, in); got != w {
			tb.Fatalf("got %.80q, want %.80q", got, w)
		}
	}
}

func receive[T any](tb testing.TB, c <-chan T) (value T) {
	tb.Helper()
	select {
	case value = <-c:
	case <-time.After(testkit.Patience):
		tb.Fatal("nothing came")
	}
	return value
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func wantProblem(tb testing.TB, err error, want p3.Problem) *p3.Error {
	tb.Helper()
	refusal, ok := errors.AsType[*p3.Error](err)
	if !ok || refusal.Problem != want {
		tb.Fatalf("got %v, want %s", err, want)
	}
	return refusal
}

func errorOf[T any](_ T, err error) error { return err }
