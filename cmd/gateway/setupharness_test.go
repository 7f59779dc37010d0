package main

import (
	"cmp"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

const (
	setupPassword      = "0ur-Passw0rd"
	setupTheirPassword = "Their-Passw0rd"
	setupOperatorToken = "the-operator's-own-token"
)

var setupAccesses = []string{"p1", "p1-x410", "p3", "p7"}

// setup is a way into X.400, with the gateway and the sandbox in processes of their own.
type setup struct {
	access, content string
	// mta and route are further keys of those entries.
	mta, route []string
	// tls has each side call over TLS, with a client certificate.
	tls bool
}

func (s setup) isMailbox() bool { return s.access == "p3" || s.access == "p7" }

// site is an installed setup.
type site struct {
	*installation

	sandboxFlags []string
}

func (s setup) install(t *testing.T) *site {
	t.Helper()
	in := &installation{t: t, dir: t.TempDir(), p1: freeAddress(t), mta: freeAddress(t)}
	here := &site{installation: in}
	if err := os.Mkdir(filepath.Join(in.dir, "secrets"), 0o700); err != nil {
		t.Fatal(err)
	}
	for name, secret := range map[string]string{
		"ours": setupPassword, "theirs": setupTheirPassword, "wrong": "Wr0ng-Passw0rd",
		"partner-token": "the-partner's-own-token", "operator-token": setupOperatorToken,
	} {
		writeFile(t, filepath.Join(in.dir, "secrets", name), secret)
	}
	own, mta := []string{`address: "S=edi;O=Quayside;P=quayside;A=net;C=ZZ"`}, slices.Clone(s.mta)
	if !s.isMailbox() {
		own, mta = append(own, "mta_name: GATEWAY", "listen: "+in.p1), append(mta, "their_password: {file: secrets/theirs}")
	} else if !slices.ContainsFunc(mta, func(key string) bool { return strings.HasPrefix(key, "poll:") }) {
		mta = append(mta, "poll: 100ms")
	}
	if s.tls {
		ours, ourKey := testkit.Keys(t, "gateway").Files(t)
		theirs, theirKey := testkit.Keys(t, "partner").Files(t)
		here.sandboxFlags = []string{"--tls-certificate", theirs, "--tls-key", theirKey}
		if mta = append(mta, fmt.Sprintf("tls: {ca: %q, certificate: %q, key: %q}", theirs, ours, ourKey)); !s.isMailbox() {
			own, mta = append(own, fmt.Sprintf("tls: {certificate: %q, key: %q}", ours, ourKey)), append(mta, fmt.Sprintf("certificates: [%q]", theirs))
		}
	}
	in.config = writeFile(t, filepath.Join(in.dir, "gateway.yaml"), fmt.Sprintf(`http: {listen: "127.0.0.1:0"}
x400:
  %s
operator: {tokens: [{file: secrets/operator-token}]}
partners:
  - name: alderbrook
    tokens: [{file: secrets/partner-token}]
    ids: [{id: "4012345000009"}, {id: ALDER}, {id: ECHO}]
routes:
  - default: true
    address: "S=orders;O=Birchwater;A=net;C=ZZ"
    mta: PROVIDER
    content: %s
    settle_by: notification
    %s
mtas:
  - name: PROVIDER
    address: %s
    access: %s
    our_password: {file: secrets/ours}
    max_retry_delay: 200ms
    %s
`, strings.Join(own, "\n  "), cmp.Or(s.content, "p35"), strings.Join(s.route, "\n    "), in.mta, s.access, strings.Join(mta, "\n    ")))
	return here
}

// provider starts the sandbox, which keeps to the configuration as it is now.
func (s *site) provider(flags ...string) *process {
	s.t.Helper()
	return start(s.t, slices.Concat([]string{"sandbox", "--config", s.config, "--listen", s.mta}, s.sandboxFlags, flags)...)
}

func (p *process) arrivals() []*ledger.Record {
	p.t.Helper()
	return parse[ledger.Page](p.t, p.call(http.StatusOK, http.MethodGet, "?direction=from-x400", nil)).Interchanges
}

func (p *process) mustAcknowledge(file string) *ledger.Record {
	p.t.Helper()
	r := p.record(p.post(file, untilFinal)[0].ID, "")
	if r.State != ledger.Acknowledged {
		p.t.Fatalf("%+v", r)
	}
	return r
}

// roundTrip sends a file for ECHO, takes it from the inbox, and waits until the sandbox is told so.
func roundTrip(t *testing.T, gateway, network *process, file string) {
	t.Helper()
	r := gateway.mustAcknowledge(file)
	if want := []ledger.State{ledger.Delivered, ledger.Acknowledged}; !slices.Equal(states(r)[len(r.History)-2:], want) || r.Ack == nil || !r.Ack.Positive {
		t.Errorf("it passed through %v, and has the acknowledgement %+v", states(r), r.Ack)
	}
	takeEcho(t, gateway, network, file)
}

func takeEcho(t *testing.T, gateway, network *process, file string) {
	t.Helper()
	testkit.Eventually(t, "the echo", func() bool { return len(gateway.arrivals()) > 0 })
	echo := gateway.arrivals()[0]
	if echo.State != ledger.Received || string(gateway.get(echo.ID, "/payload")) != file {
		t.Fatalf("the echo differs: %+v", echo)
	}
	gateway.call(http.StatusOK, http.MethodPost, "/v1/inbox/"+string(echo.ID)+"/receipt", nil)
	testkit.Eventually(t, "our notification", func() bool { return strings.Contains(network.log(), `"notification received"`) })
	if log := network.log(); strings.Count(log, `"notification received"`) != 1 || !strings.Contains(log, `"kind":"pn"`) || len(gateway.arrivals()) != 1 {
		t.Errorf("it did not come once, with one PN: %+v", gateway.arrivals())
	}
}

// stopQuietly ends a process whose run has given no cause for a warning, but for those expected.
func (p *process) stopQuietly(expected ...string) {
	p.t.Helper()
	p.stop()
	for line := range strings.Lines(p.log()) {
		isWarning := strings.Contains(line, `"level":"ERROR"`) || strings.Contains(line, `"level":"WARN"`)
		if isWarning && !slices.Contains(expected, at(p.t, []byte(line), "msg")) {
			p.t.Errorf("an orderly run logs %s", line)
		}
	}
}
