package p7

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/internal/access"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
)

func TestBothWaysOverTLSWithAClientCertificate(t *testing.T) {
	t.Parallel()
	trusting := func(own, other string) *tls.Config {
		id, pool := testkit.Keys(t, own), x509.NewCertPool()
		pool.AddCert(testkit.Keys(t, other).Certificate)
		return &tls.Config{
			Certificates: []tls.Certificate{{Certificate: [][]byte{id.Certificate.Raw}, PrivateKey: id.Key}},
			RootCAs:      pool, ClientCAs: pool, ClientAuth: tls.RequireAndVerifyClientCert,
		}
	}
	large := strings.Repeat("UNH+1+INVOIC'", 200_000)
	p := newProvider(t)
	p.server.TLS = trusting("partner", "gateway")
	p.p7.Authenticate = func(_ context.Context, c Caller) (Mailbox, bool) {
		return p, c.HasPassword(password) && c.Certificate.Subject.CommonName == "gateway"
	}
	p.take = func(apdu mts.APDU) error {
		return p.Deliver(message(press, mill, "echo", string(must(io.ReadAll(apdu.(*mts.Message).Content)))))
	}
	d := p.serve(Edition1988)
	if _, err := d.Dial(t.Context()); !errors.Is(err, osi.ErrUnreachable) {
		t.Errorf("in the clear: %v", err)
	}
	d.TLS = trusting("gateway", "partner")
	d.TLS.Certificates = nil
	if _, err := d.Dial(t.Context()); layerOf(err) != osi.LayerTLS {
		t.Errorf("with no certificate: %v", err)
	}

	d.TLS = trusting("gateway", "partner")
	back := make(chan []byte, 1)
	link := NewLink(d, Options{Poll: never, Deliver: func(_ context.Context, apdu mts.APDU) error {
		back <- must(io.ReadAll(apdu.(*mts.Message).Content))
		return nil
	}})
	run(t, link)
	must(link.Submit(t.Context(), func() (mts.APDU, error) { return message(mill, press, "unused", large), nil }))
	if !bytes.Equal(<-back, []byte(large)) {
		t.Error("the content has changed")
	}
	p.awaitLeft(0)
}

func layerOf(err error) osi.Layer {
	if failure, ok := errors.AsType[*osi.Error](err); ok {
		return failure.Layer
	}
	return ""
}

func TestEachFailureToBindIsToldApart(t *testing.T) {
	t.Parallel()
	p := newProvider(t)
	p.p7.Password, p.server.MaxAssociations, p.server.Selectors.Transport = "the store's", 1, []byte("MS")
	good := p.serve(Edition1994)
	good.Called.Transport, good.StorePassword = []byte("MS"), "the store's"
	for name, c := range map[string]struct {
		change func(*Dialer)
		layer  osi.Layer
		kind   error
		text   string
	}{
		"password":         {func(d *Dialer) { d.Password = "wrong" }, osi.LayerBind, osi.ErrAuthentication, "authentication-error"},
		"user":             {func(d *Dialer) { d.User = press }, osi.LayerBind, osi.ErrAuthentication, "Press"},
		"store's password": {func(d *Dialer) { d.StorePassword = "other" }, osi.LayerBind, osi.ErrAuthentication, "expected password"},
		"selector":         {func(d *Dialer) { d.Called.Transport = []byte("MTA") }, osi.LayerTransport, osi.ErrUnreachable, ""},
		"long password":    {func(d *Dialer) { d.Password = strings.Repeat("x", 63) }, osi.LayerSettings, osi.ErrUnreachable, "62"},
		"no user":          {func(d *Dialer) { d.User = address.Name{} }, osi.LayerSettings, osi.ErrUnreachable, "initiator-name"},
		"edition":          {func(d *Dialer) { d.Edition = 7 }, osi.LayerSettings, osi.ErrUnreachable, "edition-7"},
	} {
		d := good
		c.change(&d)
		if _, err := d.Dial(t.Context()); layerOf(err) != c.layer || !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.text) {
			t.Errorf("%s: got %v", name, err)
		}
		testkit.Eventually(t, "the end of the connection", func() bool { return p.wire.open.Load() == 0 })
	}
	bound(t, good)
	if _, err := good.Dial(t.Context()); !errors.Is(err, osi.ErrBusy) {
		t.Errorf("with no place free: %v", err)
	}
}

func TestPasswordsAreNotShown(t *testing.T) {
	t.Parallel()
	for _, value := range []any{Dialer{User: mill, Password: password, StorePassword: password}, Caller{User: mill, Password: password}} {
		if shown := fmt.Sprintf("%v %+v %#v %s", value, value, value, must(json.Marshal(value))); strings.Contains(shown, password) {
			t.Error(shown)
		}
	}
}

func TestRefusalsLeaveTheAssociationOpen(t *testing.T) {
	t.Parallel()
	p, ctx := newProvider(t, invoice("a")), t.Context()
	p.take = func(mts.APDU) error {
		return &Error{Problem: access.RecipientImproperlySpecified, Recipients: []address.Name{press}}
	}
	p.list = func(context.Context, ms.ListArgument) (ms.ListResult, error) {
		return ms.ListResult{}, io.ErrShortWrite
	}
	d := p.serve(Edition1988)
	d.MaxSize = 100
	a := bound(t, d)
	problem := func(_ any, err error) access.Problem {
		if refusal, ok := errors.AsType[*Error](err); ok && refusal.Permanent() {
			return refusal.Problem
		}
		return access.Problem(fmt.Sprint(err))
	}
	raw := func(code int, argument *ber.Node) ([]byte, error) {
		return access.Invoke(ctx, a.conn, a.dialect.operation(code), argument, access.SubmissionControlViolated)
	}
	const opSubmit, opModify = 3, 26
	badCountry := bytes.Replace(must(mts.EncodeSubmission(must(order()))), []byte("GB"), []byte("G*"), 1)
	submit := rose.Operation{Syntax: a.dialect.submission, Code: opSubmit}
	for i, c := range [][2]access.Problem{
		{problem(a.Submit(ctx, must(order()))), access.RecipientImproperlySpecified},
		{problem(a.Submit(ctx, message(mill, press, "big", strings.Repeat("x", 101)))), access.TooLarge},
		{problem(a.Submit(ctx, report("r"))), access.Invalid},
		{problem(nil, a.Delete(ctx, ms.DeleteArgument{})), access.Invalid},
		{problem(a.Summarize(ctx, ms.SummarizeArgument{Class: ms.Submission})), access.Invalid},
		{problem(access.Invoke(ctx, a.conn, submit, ber.Raw(badCountry), access.SubmissionControlViolated)), access.InconsistentRequest},
		{problem(raw(opDelete, ber.Constructed(ber.TagSet))), access.ArgumentRejected},
		{problem(raw(opModify, ber.Constructed(ber.TagSet))), access.OperationUnsupported},
		{problem(nil, a.client.ChangeCredentials(ctx, password, "other")), access.OperationUnsupported},
	} {
		if c[0] != c[1] {
			t.Errorf("%d: got %s, want %s", i, c[0], c[1])
		}
	}
	if _, err := raw(opList, ber.Octets(ber.TagOctetString, make([]byte, maxArgumentSize))); !errors.Is(err, rose.ResourceLimitation) {
		t.Errorf("a huge argument: %v", err)
	}
	if _, err := raw(opList, node(&ms.ListArgument{Class: ms.Submission})); storeError(err).Code != ms.CodeInvalidParameters {
		t.Errorf("a class of 1994: %v", err)
	}
	_, err := a.List(ctx, ms.ListArgument{})
	if refusal, ok := errors.AsType[*ms.Error](err); !ok || !refusal.Temporary() {
		t.Errorf("a failure of the store: %v", err)
	}
	if got := must(a.Summarize(ctx, ms.SummarizeArgument{})); got.Count != 1 {
		t.Errorf("got %+v", got)
	}
	check(t, a.Close(ctx))
}

func TestAStoresOwnRefusalsOfASubmission(t *testing.T) {
	t.Parallel()
	p, codes := newProvider(t), make(chan ms.Code, 1)
	p.take = func(mts.APDU) error { return &rose.Error{Code: int(<-codes)} }
	a := bound(t, p.serve(Edition1994))
	for code, permanent := range map[ms.Code]bool{ms.CodeService: false, ms.CodeSecurity: true, ms.CodeEntryClass: true, 99: false} {
		codes <- code
		_, err := a.Submit(t.Context(), must(order()))
		if refusal, ok := errors.AsType[*Error](err); (ok && refusal.Permanent()) != permanent || !strings.Contains(err.Error(), code.String()) {
			t.Errorf("%v: got %v", code, err)
		}
	}
}
