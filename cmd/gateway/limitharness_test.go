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
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/mapping"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/transport/p1"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

const quaySecret = "the-secret-of-the-quay"

var (
	quayName = address.Name{Country: "ZZ", ADMD: "net", PRMD: "gateway", Surname: "edi"}
	millName = address.Name{Country: "ZZ", ADMD: "net", PRMD: "mill", Surname: "orders"}
)

const quayOperator = "the-token-of-the-quays-operator"

// quay is a gateway with every channel, whose MTA is the test: that is down until
// openMTA, and says nothing unasked.
type quay struct {
	*process
	dir, mta string

	mu    sync.Mutex
	taken map[ledger.ID]agentMessage
	// notices counts the reports and notifications that the MTA has got.
	notices int
}

// newQuay writes the configuration, with more keys for the partner and the whole.
func newQuay(tb testing.TB, mta, partner, rest string) *quay {
	tb.Helper()
	q := &quay{dir: tb.TempDir(), mta: mta, taken: map[ledger.ID]agentMessage{}}
	settings := fmt.Sprintf(`http: {listen: "127.0.0.1:0"}
x400: {mta_name: GATEWAY, address: %q, listen: "127.0.0.1:0"}
mtas: [{name: HUB, address: %q, max_retry_delay: 100ms, our_password: {file: secret}, their_password: {file: secret}}]
routes: [{default: true, address: %[3]q, overdue_after: 36500d}, {recipient: {id: LATE}, address: %[3]q, overdue_after: 1ms}]
as2: {name: GATEWAY}
mail: {listen: "127.0.0.1:0", address: %s, trusted_relays: [%s]}
nats: {listen: "127.0.0.1:0"}
console: {listen: "127.0.0.1:0"}
operator: {tokens: [{file: operator}]}
partners:
  - name: alderbrook
    ids: [{id: "4012345000009"}, {id: ALDERBROOK}]
    tokens: [{file: secret}]
    as2: {name: ALDERBROOK}
    ebms: {}
    mail: {addresses: [%s]}
    folder: {in: in, settle: 20ms}
    %s
%s
`, quayName, mta, millName, gatewayMailbox, trustedRelayHost, alderMailbox, partner, rest)
	if err := errors.Join(os.Mkdir(q.path("in"), 0o700), os.WriteFile(q.path("operator"), []byte(quayOperator), 0o600),
		os.WriteFile(q.path("secret"), []byte(quaySecret), 0o600), os.WriteFile(q.path("gateway.yaml"), []byte(settings), 0o600)); err != nil {
		tb.Fatal(err)
	}
	return q
}

func (q *quay) path(names ...string) string { return filepath.Join(q.dir, filepath.Join(names...)) }

func (q *quay) serve(t *testing.T) *quay {
	t.Helper()
	q.process = start(t, "serve", "--config", q.path("gateway.yaml"))
	q.token = quaySecret
	return q
}

func (q *quay) must(err error) {
	q.t.Helper()
	if err != nil {
		q.t.Fatal(err)
	}
}

func (q *quay) openMTA() (shut func()) {
	q.t.Helper()
	listener, err := new(net.ListenConfig).Listen(q.t.Context(), "tcp", q.mta)
	q.must(err)
	server := &osi.Server{Logger: slog.New(slog.DiscardHandler), Protocols: []osi.Protocol{&p1.Server{
		AuthenticateCaller: func(p1.Caller) (p1.Credentials, bool) { return p1.Credentials{Name: "HUB", Password: quaySecret}, true },
		Handle:             func(_ context.Context, _ p1.Credentials, apdu mts.APDU) error { return q.take(apdu) },
	}}}
	ctx, stop := context.WithCancel(q.t.Context())
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(ctx, listener) }) // if it fails, the test waits in vain
	q.t.Cleanup(serving.Wait)
	return func() {
		stop()
		serving.Wait()
	}
}

func (q *quay) take(apdu mts.APDU) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	if m, ok := apdu.(*mts.Message); ok {
		content, err := io.ReadAll(m.Content)
		if err != nil {
			return err
		}
		object, err := pedi.Unmarshal(content)
		if err != nil {
			return err
		}
		if edim, ok := object.(*pedi.EDIM); ok {
			q.taken[ledger.ID(edim.Heading.ThisEDIM.Local)] = agentMessage{m.Envelope, content}
			return nil
		}
	}
	q.notices++
	return nil
}

func (q *quay) took(id ledger.ID) (m agentMessage, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	m, ok = q.taken[id]
	return m, ok
}

func (q *quay) dial() (*p1.Association, error) {
	dialer := p1.Dialer{Address: q.P1, Local: p1.Credentials{Name: "HUB", Password: quaySecret}, Remote: p1.Credentials{Name: "GATEWAY", Password: quaySecret}}
	return dialer.Dial(q.t.Context())
}

func (q *quay) transfer(apdu mts.APDU) error {
	q.t.Helper()
	association, err := q.dial()
	q.must(err)
	return errors.Join(association.Transfer(q.t.Context(), apdu), association.Close(q.t.Context()))
}

func hubOrigin() mapping.Origin {
	return mapping.Origin{MTA: "HUB", Domain: mts.DomainOf(millName), Time: time.Now()}
}

// edimOf returns an interchange as the mill sends it.
func (q *quay) edimOf(file string) *mts.Message {
	q.t.Helper()
	scanned, err := interchange.ScanAll(strings.NewReader(file), interchange.Limits{})
	q.must(err)
	heading, _ := mapping.Heading(scanned[0], mapping.Addressing{ID: "edim-" + scanned[0].ControlReference, Originator: millName, Recipient: quayName})
	content, err := pedi.Marshal(&pedi.EDIM{Heading: heading, Payload: pedi.Payload{Data: []byte(file)}})
	q.must(err)
	envelope, err := mapping.Envelope(heading, hubOrigin())
	q.must(err)
	return &mts.Message{Envelope: envelope, Content: bytes.NewReader(content), ContentSize: int64(len(content))}
}

func millOrder(reference int) string {
	return strings.Replace(order("ALDERBROOK", reference), "4012345000009:14", "MILL", 1)
}

// notify sends the mill's notification about a record.
func (q *quay) notify(id ledger.ID, kind pedi.Kind) {
	q.t.Helper()
	object, err := pedi.Unmarshal(q.get(id, "/edim"))
	q.must(err)
	heading := &object.(*pedi.EDIM).Heading
	subject, err := mapping.Envelope(*heading, hubOrigin())
	q.must(err)
	n := notice.Common(heading, millName, time.Now())
	if n.Kind = kind; kind == pedi.NN {
		n.Reason.Code = pedi.NNUserNoBilateralAgreement
	} else if kind == pedi.FN {
		n.ForwardedTo, n.Reason.Code = address.Name{Country: "ZZ", ADMD: "net", Surname: "deputy"}, pedi.FNUAMSOnwardRouting
	}
	message, err := notice.Message(&n, &subject, heading.EDINReceiver.Name, string(ledger.NewID()), hubOrigin())
	q.must(err)
	q.must(q.transfer(message))
}

// report sends the report on a message that the MTA has taken.
func (q *quay) report(id ledger.ID, fault mts.Diagnostic) {
	q.t.Helper()
	m, _ := q.took(id)
	q.must(q.transfer(notice.Report(&m.Envelope, m.Recipients[0], fault, string(ledger.NewID()), hubOrigin())))
}

func (q *quay) await(id ledger.ID, state ledger.State) (r *ledger.Record) {
	q.t.Helper()
	testkit.Eventually(q.t, fmt.Sprintf("%s to be %s", id, state), func() bool {
		r = q.record(id, "")
		return r.State == state
	})
	return r
}

// ask returns a reply on one line: the status, any Retry-After, and the body.
func (q *quay) ask(method, url, body string, header ...string) string {
	q.t.Helper()
	request, err := http.NewRequestWithContext(q.t.Context(), method, url, strings.NewReader(body))
	q.must(err)
	request.Header.Set("Authorization", "Bearer "+q.token)
	for i := 0; i < len(header); i += 2 {
		request.Header.Set(header[i], header[i+1])
	}
	response, err := (&http.Client{Timeout: testkit.Patience, Transport: &http.Transport{DisableKeepAlives: true}}).Do(request)
	q.must(err)
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	q.must(err)
	return fmt.Sprintf("%d retry=%s %s", response.StatusCode, response.Header.Get("Retry-After"), reply)
}

func (q *quay) byAS2(mediaType, body string) string {
	q.t.Helper()
	return q.ask(http.MethodPost, q.HTTP+"/as2", body,
		"Content-Type", mediaType, "AS2-From", "ALDERBROOK", "AS2-To", "GATEWAY", "Message-ID", fmt.Sprintf("<%s@alderbrook.example>", ledger.NewID()))
}

// offer sends a file by a channel, and returns what its sender is told.
func (q *quay) offer(channel ledger.Channel, file string) string {
	q.t.Helper()
	switch channel {
	case ledger.ViaAS2:
		return q.byAS2("application/edifact", file)
	case ledger.ViaEbMS:
		m := ebmsOrder(string(ledger.NewID()), "MILL")
		m.Parts[0].Type, m.Parts[0].Data = "application/edifact", file
		return q.ask(http.MethodPost, q.HTTP+"/ebms", m.wire().body, "Content-Type", m.wire().contentType)
	case ledger.ViaMail:
		return q.relayed(alderMail(file, "Content-Type: application/edifact"))
	case ledger.ViaNATS:
		conn, err := nats.Connect(q.NATS, nats.Token(quaySecret), nats.Timeout(testkit.Patience))
		q.must(err)
		defer conn.Close()
		reply, err := conn.Request("edi.v1.send", []byte(file), testkit.Patience)
		q.must(err)
		return reply.Header.Get(micro.ErrorCodeHeader) + " " + string(reply.Data)
	default:
		return q.ask(http.MethodPost, q.HTTP+"/v1/interchanges", file)
	}
}

// drop puts a file into the partner's folder.
func (q *quay) drop(name, file string) (path string) {
	q.t.Helper()
	q.must(os.Rename(writeFile(q.t, q.path(name), file), q.path("in", name)))
	return q.path("in", name)
}

func (q *quay) awaitLog(text string) {
	q.t.Helper()
	testkit.Eventually(q.t, "a log line with "+text, func() bool { return strings.Contains(q.log(), text) })
}

func (q *quay) list(path string) []*ledger.Record {
	q.t.Helper()
	return parse[ledger.Page](q.t, q.call(http.StatusOK, http.MethodGet, path, nil)).Interchanges
}

func wantReply(t *testing.T, reply, start, limit string) {
	t.Helper()
	if !strings.HasPrefix(reply, start) || !strings.Contains(reply, limit) {
		t.Errorf("got %.2500q; want %q with %q", reply, start, limit)
	}
}
