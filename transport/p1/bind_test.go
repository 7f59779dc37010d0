package p1_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strings"
	"syscall"
	"testing"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/p1"
)

func TestAuthentication(t *testing.T) {
	t.Parallel()
	m := startMTA(t)
	for name, c := range map[string]struct {
		change func(*p1.Dialer)
		want   string
	}{
		"our password":      {func(d *p1.Dialer) { d.Local.Password += "x" }, `refused our bind as "ALDER": the name or password`},
		"our name":          {func(d *p1.Dialer) { d.Local.Name = "ELDER" }, "the name or password"},
		"no credentials":    {func(d *p1.Dialer) { d.Local = p1.Credentials{} }, "the name or password"},
		"its password":      {func(d *p1.Dialer) { d.Remote.Password = "" }, "another password"},
		"its password only": {func(d *p1.Dialer) { d.Remote = p1.Credentials{Name: "birch"} }, "another password"},
		"its name":          {func(d *p1.Dialer) { d.Remote.Name = "CEDAR" }, `answered as "BIRCH", and "CEDAR" was expected`},
		"nothing expected":  {func(d *p1.Dialer) { d.Remote = p1.Credentials{} }, `answered as "BIRCH"`},
		"name too long":     {func(d *p1.Dialer) { d.Local.Name = strings.Repeat("A", 33) }, "1 to 32"},
		"name not ASCII":    {func(d *p1.Dialer) { d.Local.Name = "LEPPÄ" }, "ASCII"},
		"password too long": {func(d *p1.Dialer) { d.Local.Password = strings.Repeat("secret", 11) }, "longer than 62"},
	} {
		d := m.dialer()
		c.change(d)
		_, err := d.Dial(t.Context())
		wantText(t, err, c.want)
		if !errors.Is(err, p1.ErrAuthentication) || errors.Is(err, p1.ErrUnreachable) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestBindCarriesEveryFormOfCredentials(t *testing.T) {
	t.Parallel()
	m := startMTA(t, func(m *mta) {
		m.Authenticate = func(caller p1.Credentials) (p1.Credentials, bool) { return caller, true }
	})
	for _, c := range []p1.Credentials{{}, {Name: "A"}, {Name: strings.Repeat("n", 32), Password: strings.Repeat("\xff\x00", 31)}} {
		a := dial(t, &p1.Dialer{Address: m.address, Local: c, Remote: c})
		must(t, a.Transfer(t.Context(), message("m", nil)))
		if got := receive(t, m.arrivals).caller; got != c {
			t.Errorf("the handler got %v, want %v", got, c)
		}
	}
}

func TestCredentialsHideThePassword(t *testing.T) {
	t.Parallel()
	d := dialerFor("127.0.0.1:1")
	var out strings.Builder
	fmt.Fprintf(&out, "%v %+v %#v %s %q", d, d, d, alder, alder)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("shown", "credentials", alder, "dialer", d)
	if text := out.String(); strings.Contains(text, "secret") || !strings.Contains(text, "ALDER") {
		t.Error(text)
	}
}

func TestUnreachableKeepsItsCause(t *testing.T) {
	t.Parallel()
	// While this connection lasts, its port is ours and nothing listens on it.
	closed := call(t, listen(t).Addr().String()).LocalAddr().String()
	if _, err := dialerFor(closed).Dial(t.Context()); !errors.Is(err, p1.ErrUnreachable) || !errors.Is(err, syscall.ECONNREFUSED) {
		t.Errorf("got %v", err)
	}

	ctx, cancel := context.WithCancel(t.Context())
	p, outcome := answer(t, func(address string) error {
		_, err := dialerFor(address).Dial(ctx)
		return err
	})
	p.expect(transportConnect)
	cancel()
	if err := receive(t, outcome); !errors.Is(err, p1.ErrUnreachable) || !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	p.expectEnd()
}

func TestDialNamesTheLayerThatFailed(t *testing.T) {
	t.Parallel()
	_, ours := handshake(t)
	for want, answers := range map[string][][]byte{
		`does not speak RFC 1006: it sent "HTTP"`:          {[]byte("HTTP/1.1 400 Bad Request\r\n\r\n")},
		"nothing listens at the called transport selector": {testkit.Unhex(t, "0300000b 06800001000003")},
		"the peer chose class 2":                           {testkit.Unhex(t, "0300000b 06d00001000120")},
		"the called session selector is unknown":           {ours[0], framed(testkit.Unhex(t, "0c03 320181"))},
		"the called presentation selector is unknown":      {ours[0], framed(testkit.Unhex(t, "0c08 3206 02 3003 8a0103"))},
		"functional units":                                 {ours[0], patched(t, ours[1], "14020249", "14020002")},
		"application context 2.6.0.1.0":                    {ours[0], patched(t, ours[1], "060456000106", "060456000100")},
		"abstract syntax 2.6.0.2.7":                        {ours[0], patched(t, ours[1], "80010081025101 61", "80010181025101 61")},
		"RTSE: RTSE-apdu.checkpointSize":                   {ours[0], patched(t, ours[1], "80013f 810110", "8001ff 810110")},
	} {
		p, outcome := answer(t, func(address string) error {
			_, err := dialerFor(address).Dial(t.Context())
			return err
		})
		for _, octets := range answers {
			p.read()
			p.write(octets)
		}
		err := receive(t, outcome)
		if wantText(t, err, want); !errors.Is(err, p1.ErrUnreachable) {
			t.Errorf("%v is not ErrUnreachable", err)
		}
	}
}

func TestDialReadsEachKindOfRejection(t *testing.T) {
	t.Parallel()
	_, ours := handshake(t)
	const withoutBindError = "0c23 3221 02 301e 611c 301a 020101 a015 6113 a105 0603560001 a203020101 a305a1030201"
	const withBindError = "0c35 3233 02 3030 612e 302c 020101 a027 6125 a105 0603560001 a203020101 a305a103020101" +
		"be10 280e 020103 a009 b207 a105 b203 0201"
	for _, c := range []struct {
		tsdu, text string
		kind       error
	}{
		{withoutBindError + "01", "rejected the association: no reason given", p1.ErrUnreachable},
		{withoutBindError + "02", "application context is not supported", p1.ErrUnreachable},
		{withoutBindError + "0d", "authentication failed", p1.ErrAuthentication},
		{withoutBindError + "0e", "authentication is required", p1.ErrAuthentication},
		{withBindError + "03", "dialogue mode", p1.ErrUnreachable},
		{withBindError + "04", "security context", p1.ErrUnreachable},
		{withBindError + "09", "bind error 9", p1.ErrUnreachable},
		{"1903 110103", "aborted the connection", p1.ErrUnreachable},
	} {
		p, outcome := answer(t, func(address string) error {
			_, err := dialerFor(address).Dial(t.Context())
			return err
		})
		p.write(ours[0])
		p.say(c.tsdu)
		err := receive(t, outcome)
		if wantText(t, err, c.text); !errors.Is(err, c.kind) {
			t.Errorf("%v is not %v", err, c.kind)
		}
	}
}

func TestDialRefusesLongSelectors(t *testing.T) {
	t.Parallel()
	m := startMTA(t)
	for want, called := range map[string]p1.Selectors{
		"transport: a selector": {Transport: make([]byte, 65)},
		"session: a selector":   {Session: make([]byte, 17)},
	} {
		d := m.dialer()
		d.Called = called
		_, err := d.Dial(t.Context())
		wantText(t, err, want)
	}
}

func TestServerRefusesWhatItDoesNotSpeak(t *testing.T) {
	t.Parallel()
	ours, _ := handshake(t)
	const badDialogue, notAuthentic = "b203 020103", "b203 020102"
	for _, c := range []struct{ from, to, answer, log string }{
		{"1a0100 1402", "1a0115 1402", badDialogue, "monologue in which it sends"},
		{"a31d a01b", "a31d a11b", "b200", "callingSSuserReference"},
		{"160c 616c646572", "a00c 616c646572", notAuthentic, "not a simple password"},
		{"14020249", "14020002", "a203 020101", "functional units"},
		{"060456000207", "060456000208", "800102 820101", "abstract syntax 2.6.0.2.7"},
		{"160103 1a", "160104 1a", "320184", "no common protocol version"},
		{"a003 800101", "a003 800102", "8a0100", "mode-value"},
	} {
		m := startMTA(t)
		p := call(t, m.address)
		p.write(slices.Concat(ours[0], patched(t, ours[1], c.from, c.to)))
		p.read()
		wantOctets(t, p.expect(refuse), c.answer)
		p.expectEnd()
		m.awaitLog(t, c.log)
	}
}

func TestServerNegotiates(t *testing.T) {
	t.Parallel()
	ours, _ := handshake(t)
	m := startMTA(t)
	for _, c := range []struct{ from, to, answer string }{
		{"80013f 810110", "800105 810102", "800105 810102"},
		{"80013f 810110", "80017f 81017f", "80013f 810110"},
		{"80013f 810110", "800100 810103", "80013f 810103"},
		{"160103 1a", "160101 1a", "160101 1a"},
		{"1a0100 1402", "1a012a 1402", "1a0100 1402"}, // the tokens are left to our choice
		{"14020249", "14020749", "14020249"},
	} {
		p := call(t, m.address)
		p.write(slices.Concat(ours[0], patched(t, ours[1], c.from, c.to)))
		p.read()
		wantOctets(t, p.expect(accept), c.answer)
	}
}

func TestServerIsBusyPastItsLimit(t *testing.T) {
	t.Parallel()
	m := startMTA(t, func(m *mta) { m.MaxAssociations = 1 })
	first := dial(t, m.dialer())
	_, err := m.dialer().Dial(t.Context())
	if wantText(t, err, "busy"); !errors.Is(err, p1.ErrUnreachable) {
		t.Errorf("%v is not ErrUnreachable", err)
	}
	for range 50 { // a place is free as soon as the release is answered
		must(t, first.Close(t.Context()))
		first = dial(t, m.dialer())
	}
}

func TestSilentConnectionsKeepNoOneOut(t *testing.T) {
	t.Parallel()
	m := startMTA(t, func(m *mta) { m.MaxAssociations = 2 })
	early := dial(t, m.dialer())
	oldest := call(t, m.address)
	for range 256 {
		call(t, m.address)
	}
	oldest.expectEnd()
	must(t, dial(t, m.dialer()).Transfer(t.Context(), message("late", nil)))
	must(t, early.Transfer(t.Context(), message("early", nil)))
}

// flaky fails once, as when the process has no file descriptor left.
type flaky struct {
	net.Listener
	failed bool
}

func (l *flaky) Accept() (net.Conn, error) {
	if !l.failed {
		l.failed = true
		return nil, syscall.EMFILE
	}
	return l.Listener.Accept()
}

func TestServeEndsOnlyWithItsListener(t *testing.T) {
	t.Parallel()
	wantText(t, new(p1.Server).Serve(t.Context(), listen(t)), "needs both")

	ln, m := listen(t), startMTA(t)
	done := make(chan error)
	go func() { done <- m.Serve(t.Context(), &flaky{Listener: ln}) }()
	dial(t, dialerFor(ln.Addr().String()))
	must(t, ln.Close())
	if err := receive(t, done); !errors.Is(err, net.ErrClosed) {
		t.Errorf("got %v", err)
	}
}
