package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/transport/p1"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

const (
	agentPassword      = "the-password-of-the-hub"
	agentToken         = "the-token-of-the-partner"
	agentOperatorToken = "the-token-of-the-operator"
	// agentSettings is for a gateway whose name is also its partner's id and its organization.
	agentSettings = `http: {listen: "127.0.0.1:0"}
x400: {mta_name: %[1]s, address: %[2]s, listen: "127.0.0.1:0"%[3]s}
mtas: [{name: HUB, address: %[4]q, max_retry_delay: 100ms, our_password: {file: secret}, their_password: {file: secret}}]
operator: {tokens: [{file: operator}]}
partners: [{name: own, ids: [{id: %[1]s}], tokens: [{file: token}]}]
%[5]s
`
)

// agentHub is an MTA between gateways. It relays by the recipient's organization,
// and keeps what it has relayed.
type agentHub struct {
	t       *testing.T
	address string

	mu       sync.Mutex
	gateways map[string]string
	relayed  []agentMessage
	// meddle, unless nil, may change each message on its way.
	meddle func(*agentMessage)
}

type agentMessage struct {
	mts.Envelope
	content []byte
}

func startAgentHub(t *testing.T) *agentHub {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	h := &agentHub{t: t, address: listener.Addr().String(), gateways: map[string]string{}}
	server := &osi.Server{Logger: slog.New(slog.DiscardHandler), Protocols: []osi.Protocol{&p1.Server{
		AuthenticateCaller: func(p1.Caller) (p1.Credentials, bool) {
			return p1.Credentials{Name: "HUB", Password: agentPassword}, true
		},
		Handle: func(ctx context.Context, _ p1.Credentials, apdu mts.APDU) error { return h.relay(ctx, apdu) },
	}}}
	ctx, stop := context.WithCancel(context.WithoutCancel(t.Context()))
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(ctx, listener) }) // a hub that has failed leaves its test waiting
	t.Cleanup(func() {
		stop()
		serving.Wait()
	})
	return h
}

func (h *agentHub) setMeddler(meddle func(*agentMessage)) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.meddle = meddle
}

func (h *agentHub) relay(ctx context.Context, apdu mts.APDU) error {
	message, ok := apdu.(*mts.Message)
	if !ok {
		return h.transfer(ctx, apdu.(*mts.Report).Destination, apdu)
	}
	content, err := io.ReadAll(message.Content)
	if err != nil {
		return err
	}
	m := agentMessage{message.Envelope, content}
	h.mu.Lock()
	if h.meddle != nil {
		h.meddle(&m)
	}
	h.relayed = append(h.relayed, m)
	h.mu.Unlock()
	return h.send(ctx, m)
}

// send gives each recipient's gateway a copy in which it is responsible for that one alone.
func (h *agentHub) send(ctx context.Context, m agentMessage) (err error) {
	for i, to := range m.Recipients {
		own := &mts.Message{Envelope: m.Envelope, Content: bytes.NewReader(m.content), ContentSize: int64(len(m.content))}
		own.Recipients = nil
		for j, r := range m.Recipients {
			if j != i {
				r.Indicators &^= mts.Responsibility
			}
			own.Recipients = append(own.Recipients, r)
		}
		err = errors.Join(err, h.transfer(ctx, to.Name, own))
	}
	return err
}

func (h *agentHub) transfer(ctx context.Context, to address.Name, apdu mts.APDU) error {
	h.mu.Lock()
	gateway, known := h.gateways[to.Organization]
	h.mu.Unlock()
	if !known {
		return fmt.Errorf("the hub has no way to %s", to)
	}
	ctx, cancel := context.WithTimeout(ctx, testkit.Patience)
	defer cancel()
	dialer := p1.Dialer{Address: gateway, Local: p1.Credentials{Name: "HUB", Password: agentPassword}, Remote: p1.Credentials{Name: to.Organization, Password: agentPassword}}
	association, err := dialer.Dial(ctx)
	if err != nil {
		return err
	}
	return errors.Join(association.Transfer(ctx, apdu), association.Close(ctx))
}

// last waits until a gateway has sent another a message, and returns the latest.
func (h *agentHub) last(from, to string) (found agentMessage) {
	h.t.Helper()
	testkit.Eventually(h.t, fmt.Sprintf("a message from %s to %s", from, to), func() bool {
		h.mu.Lock()
		defer h.mu.Unlock()
		for _, m := range h.relayed {
			if m.Originator.Organization == from && m.Recipients[0].Name.Organization == to {
				found = m
			}
		}
		return found.content != nil
	})
	return found
}

func (h *agentHub) lastEDIN(from, to string) *pedi.EDIN {
	h.t.Helper()
	object, err := pedi.Unmarshal(h.last(from, to).content)
	n, ok := object.(*pedi.EDIN)
	if !ok {
		h.t.Fatalf("%s sent %s no EDIN, but %T: %v", from, to, object, err)
	}
	return n
}

// agentAddress returns the O/R address of a gateway at the hub, as YAML.
func agentAddress(name string) string { return fmt.Sprintf(`"S=edi;O=%s;P=%[1]s;A=net;C=ZZ"`, name) }

// agentRoute returns a route to a gateway at the hub, with more keys.
func agentRoute(name string, more ...string) string {
	return fmt.Sprintf("{%s}", strings.Join(append([]string{"recipient: {id: " + name + "}", "address: " + agentAddress(name)}, more...), ", "))
}

func agentRoutes(routes ...string) string { return "routes: [" + strings.Join(routes, ", ") + "]" }

// configure writes a gateway's file. Its key may be nil.
func (h *agentHub) configure(name string, key *testkit.Identity, sections ...string) string {
	h.t.Helper()
	dir, keys := h.t.TempDir(), ""
	for file, secret := range map[string]string{"secret": agentPassword, "token": agentToken, "operator": agentOperatorToken} {
		writeFile(h.t, filepath.Join(dir, file), secret)
	}
	if key != nil {
		certificate, private := key.Files(h.t)
		keys = fmt.Sprintf(", keys: [{certificate: %q, key: %q}]", certificate, private)
	}
	return writeFile(h.t, filepath.Join(dir, "gateway.yaml"), fmt.Sprintf(agentSettings, name, agentAddress(name), keys, h.address, strings.Join(sections, "\n")))
}

// agent is a gateway at the hub, as its partner sees it.
type agent struct {
	*process
	name, config string
}

func (h *agentHub) join(name string, key *testkit.Identity, sections ...string) *agent {
	h.t.Helper()
	a := &agent{name: name, config: h.configure(name, key, sections...)}
	h.serve(a)
	return a
}

func (h *agentHub) serve(a *agent) {
	h.t.Helper()
	a.process = start(h.t, "serve", "--config", a.config)
	a.token = agentToken
	h.mu.Lock()
	defer h.mu.Unlock()
	h.gateways[a.name] = a.P1
}

func (a *agent) order(recipient string, reference int) string {
	return strings.Replace(order(recipient, reference), "4012345000009:14", a.name, 1)
}

func (a *agent) send(recipient string, reference int) ledger.ID {
	a.t.Helper()
	return a.post(a.order(recipient, reference), "")[0].ID
}

func (a *agent) waiting() []*ledger.Record {
	a.t.Helper()
	return parse[ledger.Page](a.t, a.call(http.StatusOK, http.MethodGet, "/v1/inbox", nil)).Interchanges
}

// answer gives a receipt for the next interchange in the inbox, which must be the file.
func (a *agent) answer(file, receipt string) *ledger.Record {
	a.t.Helper()
	testkit.Eventually(a.t, "an interchange for "+a.name, func() bool { return len(a.waiting()) > 0 })
	id := a.waiting()[0].ID
	if got := string(a.get(id, "/payload")); got != file {
		a.t.Errorf("%s got %q, want %q", a.name, got, file)
	}
	return parse[*ledger.Record](a.t, a.call(http.StatusOK, http.MethodPost, "/v1/inbox/"+string(id)+"/receipt", strings.NewReader(receipt)))
}

// await waits for a state, and wants the code with it.
func (a *agent) await(id ledger.ID, state ledger.State, code string) (r *ledger.Record) {
	a.t.Helper()
	testkit.Eventually(a.t, fmt.Sprintf("%s to be %s at %s", id, state, a.name), func() bool {
		r = a.record(id, "")
		return r.State == state || r.State.Final()
	})
	if r.State != state || r.Code != code {
		a.t.Fatalf("at %s it is %s with %q, want %s with %q: %+v", a.name, r.State, r.Code, state, code, r.History)
	}
	return r
}

// awaitEvent waits for a line of history.
func (a *agent) awaitEvent(id ledger.ID, kind ledger.EventKind, detail string) (r *ledger.Record) {
	a.t.Helper()
	testkit.Eventually(a.t, fmt.Sprintf("the event %s with %q at %s", kind, detail, a.name), func() bool {
		r = a.record(id, "")
		for _, e := range r.History {
			if e.Kind == kind && strings.Contains(e.Detail, detail) {
				return true
			}
		}
		return false
	})
	return r
}

// operator sees what the partner is not shown.
func (a *agent) operator() *agent {
	p := *a.process
	p.token = agentOperatorToken
	return &agent{&p, a.name, a.config}
}

// arrivals lists what came from X.400, newest first.
func (a *agent) arrivals() []*ledger.Record {
	a.t.Helper()
	return parse[ledger.Page](a.t, a.call(http.StatusOK, http.MethodGet, "?direction=from-x400", nil)).Interchanges
}
