//go:build long || race

package main

import (
	"bytes"
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/as2"
	"example.com/edibridge/transport/mdn"
)

func TestAS2OnlyAProvenMDNEndsAHandOver(t *testing.T) {
	t.Parallel()
	// Each partner answers its first request so, and any other well.
	cases := map[string]struct {
		keys     string
		status   int
		answer   as2Answer
		attempts int
		state    ledger.State
		history  string
	}{
		"bare200":    {status: http.StatusOK, attempts: 2, history: "without the MDN"},
		"busy":       {status: http.StatusServiceUnavailable, attempts: 2, history: "503"},
		"wrongmic":   {answer: as2Answer{change: as2WrongMIC}, attempts: 2, history: "its MIC is not"},
		"nomic":      {answer: as2Answer{change: as2NoMIC}, attempts: 2, history: "no MIC"},
		"unsigned":   {answer: as2Answer{signer: "nobody"}, attempts: 2, history: "not signed"},
		"forged":     {answer: as2Answer{signer: "stranger", disposition: mdn.UnexpectedError}, attempts: 2, history: "proves nothing"},
		"setup":      {answer: as2Answer{disposition: mdn.DecryptionFailed}, attempts: 2, history: "decryption-failed"},
		"duplicate":  {answer: as2Answer{disposition: "processed/error: duplicate-document", change: as2NoMIC}, attempts: 1},
		"refusing":   {answer: as2Answer{disposition: mdn.UnexpectedError}, attempts: 1, state: ledger.Refused, history: "So says the partner"},
		"small":      {status: http.StatusRequestEntityTooLarge, attempts: 1, state: ledger.Refused, history: "413"},
		"nomdn":      {keys: ", mdn: none", status: http.StatusNoContent, attempts: 1},
		"nomdn422":   {keys: ", mdn: none", status: http.StatusUnprocessableEntity, attempts: 1, state: ledger.Refused},
		"impatient":  {keys: ", async_mdn: true", attempts: 1, history: "confirmed"},
		"compressed": {keys: ", compress: before-signing, digest: sha512, cipher: 3des, pss: true, oaep: true, base64: true", attempts: 1},
		"plain":      {keys: ", sign: false, encrypt: false, mdn: unsigned", attempts: 1},
	}
	peers, partners := map[string]*as2Peer{}, map[string]string{}
	for name, c := range cases {
		peers[name] = newAS2Peer(t, func(attempt int, got as2.Wire, w http.ResponseWriter) {
			switch {
			case attempt > 1:
				as2Answer{}.respond(t, got, w)
			case c.status != 0:
				w.WriteHeader(c.status)
			default:
				c.answer.respond(t, got, w)
			}
		})
		partners[name] = fmt.Sprintf("%s, url: %q%s", as2Signs, peers[name].url, c.keys)
	}
	in, _ := installAS2(t, partners)
	in.network("")
	gateway, ids := in.serve(), map[string]ledger.ID{}
	for name := range cases {
		ids[name] = gateway.as2Echo(name, order("ECHO", 1)).ID
	}
	for name, c := range cases {
		r, got := gateway.record(ids[name], untilFinal), peers[name].requests()
		if r.State != cmp.Or(c.state, ledger.Acknowledged) || len(got) != c.attempts ||
			!slices.ContainsFunc(r.History, func(e ledger.Event) bool { return strings.Contains(e.Detail, c.history) }) {
			t.Errorf("%s: after %d attempts: %+v", name, len(got), r)
			continue
		}
		m, err := as2.Read(got[0], as2PartnersKeys(t))
		if err != nil || string(m.Payloads[0].Data) != order("ECHO", 1) || m.Protection.Compressed != (name == "compressed") || m.Protection.Signed == (name == "plain") {
			t.Errorf("%s: %v, %+v", name, err, m)
		}
		if !bytes.Equal(got[0].Bytes(), got[len(got)-1].Bytes()) {
			t.Errorf("%s: the second attempt is another message", name)
		}
	}
}

func TestAS2AMendedCertificateIsUsedForWhatWaits(t *testing.T) {
	t.Parallel()
	peer := newAS2Peer(t, func(_ int, got as2.Wire, w http.ResponseWriter) {
		m, fault := as2.Read(got, as2PartnersKeys(t))
		if wire, err := m.Receipt.MDN(mdn.Outcome{Disposition: mdn.DispositionFor(fault), Signer: as2Key(t, "partner")}); err == nil {
			_ = wire.Respond(w) // the gateway may be stopping
		}
	})
	in, _ := installAS2(t, map[string]string{
		"alder": fmt.Sprintf("certificates: [stranger.crt, partner.crt], url: %q", peer.url),
		"cedar": fmt.Sprintf("url: %q", peer.url),
	})
	in.edit("message_size: 64MiB", "message_size: 4096")
	in.network("")
	gateway := in.serve()
	id := gateway.as2Echo("alder", order("ECHO", 1)).ID
	gateway.awaitAS2History(id, "decryption-failed")
	gateway.stop()
	in.edit("stranger.crt, ", "")
	gateway = in.serve()
	if r := gateway.record(id, untilFinal); r.State != ledger.Acknowledged {
		t.Errorf("got %+v", r)
	}

	large := gateway.record(gateway.as2Echo("cedar", as2Lines("ECHO", 1, 5000)).ID, untilFinal)
	if large.State != ledger.Refused || !strings.Contains(large.Detail, "limits.message_size") {
		t.Errorf("got %+v", large)
	}
	for _, got := range peer.requests() {
		if got.Header.Get("Message-ID") != as2.MessageID(string(id)) {
			t.Errorf("the partner got %v", got.Header)
		}
	}
}

// TestAS2BetweenTwoGateways takes an interchange from one X.400 network to another.
func TestAS2BetweenTwoGateways(t *testing.T) {
	t.Parallel()
	near, nearURL := installAS2(t, map[string]string{"far": as2Signs + `, url: "FAR", async_mdn: true, compress: after-signing`})
	far, farURL := installAS2(t, map[string]string{"GATEWAY": fmt.Sprintf("certificates: [gateway.crt], url: %q, receipt_after: outcome, require_encrypted: true", nearURL)})
	near.edit("FAR", farURL)
	far.edit("as2: {name: GATEWAY, receipt_url", "as2: {name: far, receipt_url")
	far.edit("{certificate: gateway.crt, key: gateway.key}", "{certificate: partner.crt, key: partner.key}")
	nearNetwork, farNetwork := near.network(""), far.network("")
	nearGateway, farGateway := near.serve(), far.serve()

	// The far network echoes it too, and the near gateway knows that copy as a duplicate.
	there := nearGateway.record(nearGateway.as2Echo("far", order("ECHO", 1)).ID, untilFinal)
	back := farGateway.record(farGateway.as2FromX400("GATEWAY").ID, untilFinal)
	if there.State != ledger.Acknowledged || back.State != ledger.Acknowledged || string(farGateway.get(back.ID, "/payload")) != order("ECHO", 1) {
		t.Errorf("there: %+v\nback: %+v", there, back)
	}
	for _, network := range []*process{nearNetwork, farNetwork} {
		testkit.Eventually(t, "the PN", func() bool { return strings.Contains(network.log(), `"kind":"pn"`) })
	}
	if here, yonder := len(nearGateway.as2Records("")), len(farGateway.as2Records("")); here != 2 || yonder != 2 {
		t.Errorf("the gateways have %d and %d records", here, yonder)
	}
}
