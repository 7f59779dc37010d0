package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

// ebmsPeer is a partner's message service handler.
type ebmsPeer struct {
	t     *testing.T
	url   string
	posts chan ebmsPost
	// last is the post that next has given.
	last ebmsPost
}

type ebmsPost struct {
	wire   ebmsWire
	header http.Header
	time   time.Time
}

// ebmsAnswer replies to the message with an id.
type ebmsAnswer func(id string) (status int, reply ebmsWire)

func ebmsAcknowledges(id string) (int, ebmsWire) {
	return http.StatusOK, ebmsAcknowledgment(id, ebmsToParty).wire()
}

func ebmsSaysNothing(string) (int, ebmsWire) { return http.StatusNoContent, ebmsWire{} }

var ebmsMessageID = regexp.MustCompile(`:MessageId>([^<]*)`)

// newEbMSPeer gives answer the messages that ask for an Acknowledgment.
func newEbMSPeer(t *testing.T, answer ebmsAnswer) *ebmsPeer {
	t.Helper()
	p := &ebmsPeer{t: t, posts: make(chan ebmsPost, 100)}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return
		}
		p.posts <- ebmsPost{ebmsWire{r.Header.Get("Content-Type"), string(body)}, r.Header, time.Now()}
		if id := ebmsMessageID.FindSubmatch(body); id != nil && strings.Contains(string(body), ":AckRequested") {
			status, reply := answer(string(id[1]))
			w.Header().Set("Content-Type", reply.contentType)
			w.WriteHeader(status)
			_, _ = io.WriteString(w, reply.body)
		}
	}))
	t.Cleanup(server.Close)
	p.url = server.URL + "/msh"
	return p
}

func (p *ebmsPeer) next() *ebmsReceived {
	p.t.Helper()
	testkit.Eventually(p.t, "a post to the partner", func() bool { return len(p.posts) > 0 })
	if p.last = <-p.posts; p.last.header.Get("SOAPAction") != `"ebXML"` {
		p.t.Errorf("the headers are %v", p.last.header)
	}
	return readEbMS(p.t, p.last.wire)
}

// wantNoMore first waits until the gateway has nothing left to send.
func (p *ebmsPeer) wantNoMore(gateway *process) {
	p.t.Helper()
	for _, r := range gateway.ebmsRecords("") {
		gateway.ebmsSettled(r.ID)
	}
	if gateway.stop(); len(p.posts) > 0 {
		p.t.Errorf("the partner also got %s", p.next().envelope)
	}
}

const ebmsOtherToken = "the-token-of-the-partner-cedarholm"

// installEbMS gives the partner alderbrook an ebms section, and adds the partner
// cedarholm. The files NAME.crt and NAME.key hold testkit.Keys, if keys are named.
func installEbMS(t *testing.T, section string, keys ...string) *installation {
	t.Helper()
	in := install(t)
	in.setPartner("max_retry_delay: 100ms", "ebms: {"+section+"}")
	in.edit("      - {id: BIRCHWATER,", "      - {id: ALDERBROOK}\n      - {id: ECHO}\n      - {id: BIRCHWATER,") // an echo keeps its recipient
	in.edit("\npartners:\n", "\npartners:\n  - {name: cedarholm, ids: [{id: CEDARHOLM}], tokens: [{file: secrets/other}], ebms: {}}\n")
	writeFile(t, filepath.Join(in.dir, "secrets", "other"), ebmsOtherToken)
	for _, name := range keys {
		writeFile(t, filepath.Join(in.dir, name+".crt"), string(testkit.Keys(t, name).CertificatePEM()))
		writeFile(t, filepath.Join(in.dir, name+".key"), string(testkit.Keys(t, name).KeyPEM()))
	}
	if len(keys) > 0 {
		in.edit("data: data\n", "data: data\nebms: {keys: [{certificate: gateway.crt, key: gateway.key}]}\n")
	}
	return in
}

// serveEbMS starts a gateway that sends to a peer under one agreement, and its network.
func serveEbMS(t *testing.T, answer ebmsAnswer, agreement string) (peer *ebmsPeer, gateway, network *process) {
	t.Helper()
	peer = newEbMSPeer(t, answer)
	in := installEbMS(t, fmt.Sprintf("url: %q, agreements: [{cpa_id: papiNetBasicCPA, %s}]", peer.url, agreement))
	network = in.network("")
	return peer, in.serve(), network
}

func (p *process) showing(token string) *process {
	caller := *p
	caller.token = token
	return &caller
}

func (p *process) ebmsRecords(query string) []*ledger.Record {
	p.t.Helper()
	return parse[ledger.Page](p.t, p.call(http.StatusOK, http.MethodGet, "?"+query, nil)).Interchanges
}

func (p *process) wantRecords(count int) {
	p.t.Helper()
	if records := p.ebmsRecords("direction=to-x400"); len(records) != count {
		p.t.Errorf("%d records are for X.400, want %d", len(records), count)
	}
}

// ebmsRecord waits for the newest record in a direction whose ebMS header has a MessageId.
func (p *process) ebmsRecord(direction ledger.Direction, messageID string) (found *ledger.Record) {
	p.t.Helper()
	testkit.Eventually(p.t, "the record of "+messageID, func() bool {
		for _, found = range p.ebmsRecords("direction=" + string(direction)) {
			if found.Conversation != nil && found.Conversation.MessageID == messageID {
				return true
			}
		}
		return false
	})
	return found
}

func (p *process) ebmsSettled(id ledger.ID) (r *ledger.Record) {
	p.t.Helper()
	testkit.Eventually(p.t, "the end of "+string(id), func() bool {
		r = p.record(id, "")
		return r.State.Final() && len(r.Pending) == 0
	})
	return r
}

func (p *process) wantEnd(direction ledger.Direction, messageID string, state ledger.State, detail string) *ledger.Record {
	p.t.Helper()
	r := p.ebmsSettled(p.ebmsRecord(direction, messageID).ID)
	if r.State != state || !strings.Contains(r.Ending().Detail, detail) {
		p.t.Errorf("%s is %s, want %s with %q: %+v", messageID, r.State, state, detail, r.History)
	}
	return r
}

func wantWarnings(t *testing.T, r *ledger.Record, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(strings.Join(r.Warnings, "\n"), text) {
			t.Errorf("no warning has %q: %q", text, r.Warnings)
		}
	}
}
