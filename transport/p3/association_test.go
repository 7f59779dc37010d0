package p3_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/google/go-cmp/cmp"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/transport/p3"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
)

var ourTypes = mts.InformationTypes{BuiltIn: mts.TypeUnknown | mts.TypeIA5Text, Extended: []mts.OID{"2.6.7.11.0"}}

func TestEachOperationReachesTheMailbox(t *testing.T) {
	for _, edition := range []p3.Edition{p3.Edition1988, p3.Edition1994} {
		m, ctx := startMTA(t), t.Context()
		d := m.dialer()
		d.Edition = edition
		a := dial(t, d)
		submitted, err := a.Submit(ctx, outgoing("order"))
		must(t, err)
		must(t, errorOf(a.Submit(ctx, &mts.Probe{Envelope: outgoing("").Envelope})))
		must(t, a.CancelDeferred(ctx, submitted.ID))
		registration := p3.EDIRegistration(ourTypes)
		registration.MaxContentLength = 5000
		must(t, a.Register(ctx, registration))
		must(t, a.ChangeCredentials(ctx, password, "sälaisuus"))
		must(t, a.Close(ctx))
		if want := []string{"order", "probe", "cancel s1", "register", password + " to sälaisuus"}; !slices.Equal(m.notes(), want) {
			t.Errorf("%v: got %q", edition, m.notes())
		}
		want := []p3.Registration{{ContentTypes: []mts.ContentType{35, 2, 22}, InformationTypes: ourTypes, MaxContentLength: 5000}}
		if diff := cmp.Diff(want, m.registered); diff != "" {
			t.Errorf("%v: %s", edition, diff)
		}
	}
}

func TestARefusalSaysWhatToDoAndLeavesTheAssociationOpen(t *testing.T) {
	refusals := make(chan error, 1)
	m := startMTA(t, func(m *mta) { m.answer = func(context.Context, string) error { return <-refusals } })
	a := dial(t, m.dialer())
	for _, c := range []struct {
		sent       p3.Error
		permanent  bool
		diagnostic mts.Diagnostic
	}{
		{p3.Error{Problem: p3.SubmissionControlViolated}, false, mts.DiagnosticMTSCongestion},
		{p3.Error{Problem: p3.RemoteBindError}, false, mts.NoDiagnostic},
		{p3.Error{Problem: p3.OriginatorInvalid}, true, mts.DiagnosticInvalidArguments},
		{p3.Error{Problem: p3.RecipientImproperlySpecified, Recipients: []address.Name{birch}}, true, mts.DiagnosticUnrecognisedORName},
		{p3.Error{Problem: p3.SecurityError, Code: 21}, true, mts.DiagnosticSecureMessagingError},
		{p3.Error{Problem: p3.UnsupportedCriticalFunction}, true, mts.DiagnosticUnsupportedCriticalFunction},
		{p3.Error{Problem: p3.OperationRefused, Argument: 2, Code: 1}, true, mts.NoDiagnostic},
		{p3.Error{Problem: p3.ArgumentRejected}, true, mts.DiagnosticProtocolViolation},
		{p3.Error{Problem: p3.OperationUnsupported}, true, mts.DiagnosticNoBilateralAgreement},
	} {
		refusals <- &c.sent
		got := wantProblem(t, errorOf(a.Submit(t.Context(), outgoing("order"))), c.sent.Problem)
		want := mts.NonDelivery{Reason: mts.ReasonUnableToTransfer, Diagnostic: c.diagnostic}
		if !cmp.Equal(*got, c.sent) || got.Permanent() != c.permanent || got.NonDelivery() != want {
			t.Errorf("%v: permanent %v, %+v", got, got.Permanent(), got.NonDelivery())
		}
	}
}

func TestOurOwnFaultsAreFoundBeforeSending(t *testing.T) {
	m := startMTA(t)
	d := m.dialer()
	d.MaxSize = 5
	a := dial(t, d)
	submit := func(content string, change func(*mts.Message)) error {
		message := outgoing(content)
		change(message)
		return errorOf(a.Submit(t.Context(), message))
	}
	for _, size := range []int64{6, -1} {
		refusal := wantProblem(t, submit("orders", func(m *mts.Message) { m.ContentSize = size }), p3.TooLarge)
		if refusal.NonDelivery().Diagnostic != mts.DiagnosticContentTooLong {
			t.Errorf("got %+v", refusal.NonDelivery())
		}
	}
	_ = wantProblem(t, submit("order", func(m *mts.Message) { m.ContentID = "a_b" }), p3.Invalid)
	for _, content := range []io.Reader{iotest.ErrReader(io.ErrClosedPipe), strings.NewReader("ord")} {
		err := submit("order", func(m *mts.Message) { m.Content = content })
		if _, refused := errors.AsType[*p3.Error](err); err == nil || refused {
			t.Errorf("content that cannot be read must be a temporary failure, not %v", err)
		}
	}
	must(t, submit("order", func(m *mts.Message) { m.ContentSize = -1 }))
	if !slices.Equal(m.notes(), []string{"order"}) {
		t.Errorf("got %q", m.notes())
	}
}

func TestTheServerRefusesContentPastItsLimitForGood(t *testing.T) {
	m := startMTA(t, func(m *mta) { m.server.MaxSize = 4 })
	_ = wantProblem(t, errorOf(dial(t, m.dialer()).Submit(t.Context(), outgoing("order"))), p3.ServiceNotSubscribed)
}

func TestSubmissionControlsAreKeptTo(t *testing.T) {
	m := startMTA(t)
	a := dial(t, m.dialer())
	for _, c := range []struct {
		controls p3.Controls
		held     bool
	}{
		{p3.Controls{HoldMessages: true}, true},
		{p3.Controls{MaxContentLength: 4}, true},
		{p3.Controls{HoldOthers: true}, false},
		{p3.Controls{LowestPriority: new(mts.PriorityUrgent)}, true},
		{p3.Controls{MaxContentLength: 5}, false},
		{p3.Controls{}, false},
	} {
		m.control(c.controls)
		before := len(m.notes())
		if _, err := a.Submit(t.Context(), outgoing("order")); c.held {
			_ = wantProblem(t, err, p3.SubmissionControlViolated)
		}
		if sent := len(m.notes()) > before; sent == c.held {
			t.Errorf("%+v: sent is %v", c.controls, sent)
		}
	}
}

func TestAFailedBindSaysWhy(t *testing.T) {
	m := startMTA(t, func(m *mta) { m.osi.MaxAssociations = 1 })
	dial(t, m.dialer())
	for _, c := range []struct {
		change func(*p3.Dialer)
		kind   error
		text   string
	}{
		{func(d *p3.Dialer) { d.Password = "wrong-secret" }, osi.ErrAuthentication, "password is not accepted"},
		{func(d *p3.Dialer) { d.User = birch }, osi.ErrAuthentication, "O=Birch"},
		{func(d *p3.Dialer) { d.Address, d.MTAPassword = startMTA(t).address, "wrong-secret" }, osi.ErrAuthentication, "another password"},
		{func(*p3.Dialer) {}, osi.ErrBusy, "busy"},
		{func(d *p3.Dialer) { d.User = address.Name{} }, osi.ErrUnreachable, "O/R address"},
		{func(d *p3.Dialer) { d.Password = strings.Repeat("secret", 11) }, osi.ErrUnreachable, "62 octets"},
		{func(d *p3.Dialer) { d.Edition = 1984 }, osi.ErrUnreachable, "edition-1984"},
	} {
		d := m.dialer()
		c.change(d)
		_, err := d.Dial(t.Context())
		if _, typed := errors.AsType[*osi.Error](err); !typed || !errors.Is(err, c.kind) ||
			!strings.Contains(err.Error(), c.text) || strings.Contains(err.Error(), "secret") {
			t.Errorf("got %v, want %v with %q", err, c.kind, c.text)
		}
	}
}

func TestPasswordsAreNotShown(t *testing.T) {
	d, caller := p3.Dialer{User: alder, Password: password, MTAPassword: password}, p3.Caller{User: alder, Password: password}
	encoded, err := json.Marshal([]any{d, caller})
	must(t, err)
	if shown := fmt.Sprintf("%v %+[1]v %#[1]v %v %+[2]v %#[2]v %v %v %s", d, caller, d.LogValue(), caller.LogValue(), encoded); strings.Contains(shown, password) {
		t.Error(shown)
	}
}

func TestSubmissionOverTLS(t *testing.T) {
	id, roots := testkit.Keys(t, "gateway"), x509.NewCertPool()
	roots.AddCert(id.Certificate)
	m := startMTA(t, func(m *mta) {
		m.osi.TLS = &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{id.Certificate.Raw}, PrivateKey: id.Key}}}
	})
	d := m.dialer()
	d.TLS = &tls.Config{RootCAs: roots}
	a := dial(t, d)
	must(t, errorOf(a.Submit(t.Context(), outgoing("order"))))
	must(t, a.Close(t.Context()))
}

func TestASilentMTAIsGivenUpOn(t *testing.T) {
	m := startMTA(t, func(m *mta) {
		m.answer = func(ctx context.Context, _ string) error {
			<-ctx.Done()
			return ctx.Err()
		}
	})
	d := m.dialer()
	d.Timeout = 500 * time.Millisecond
	if _, err := dial(t, d).Submit(t.Context(), outgoing("order")); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestABareAssociationLeavesDeliveriesWithTheMTS(t *testing.T) {
	m := startMTA(t)
	m.post(incoming("m1", "invoice"))
	a := dial(t, m.dialer())
	for range 3 {
		must(t, errorOf(a.Submit(t.Context(), outgoing("order"))))
	}
	must(t, a.Close(t.Context()))
	in := make(inbox, 1)
	run(t, newLink(t, m.dialer(), p3.Options{Deliver: in.deliver}))
	in.expect(t, "invoice")
}
