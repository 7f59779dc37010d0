//go:build long || race

package main

import (
	"bytes"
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

func buildAsyncAS2(t *testing.T, from, returnURL string, files ...string) (as2.Wire, mdn.Expected) {
	t.Helper()
	o := as2Outgoing(t, from, files...)
	o.Request.ReturnURL = returnURL
	return buildAS2(t, o)
}

func TestAS2AsynchronousMDNsGoOnlyWhereAllowed(t *testing.T) {
	t.Parallel()
	elsewhere := newAS2Peer(t, nil)
	peer := newAS2Peer(t, func(attempt int, _ as2.Wire, w http.ResponseWriter) {
		if attempt == 1 {
			w.WriteHeader(http.StatusBadGateway)
		}
	})
	in, url := installAS2(t, map[string]string{"alder": fmt.Sprintf("%s, receipt_urls: [%q]", as2Signs, peer.url)})
	gateway := in.serve()

	wire, _ := buildAsyncAS2(t, "alder", elsewhere.url, order("MILL", 1))
	postAS2(t, url, wire).mustBe(t, http.StatusForbidden, "receipt_urls")
	wire, _ = buildAsyncAS2(t, "nobody", elsewhere.url, order("MILL", 1))
	postAS2(t, url, wire).mustBe(t, http.StatusForbidden, `AS2-From "nobody"`)
	if records := gateway.as2Records(""); len(records) != 0 {
		t.Errorf("stored %+v", records)
	}

	wire, expected := buildAsyncAS2(t, "alder", peer.url, order("MILL", 1))
	if reply := postAS2(t, url, wire); reply.status != http.StatusOK || len(reply.Body) != 0 {
		t.Errorf("got %d %q", reply.status, reply.Body)
	}
	mustProveAS2(t, peer.await(2), expected)
	testkit.Eventually(t, "the MDN to be done", func() bool { return !slices.Contains(gateway.as2Records("")[0].Pending, ledger.TaskReceipt) })
	postAS2(t, url, wire).mustBe(t, http.StatusOK, "")
	if !bytes.Equal(peer.await(3).Bytes(), peer.await(1).Bytes()) {
		t.Error("the repeat got another MDN")
	}

	wire, expected = buildAsyncAS2(t, "alder", peer.url, "This is no interchange.")
	postAS2(t, url, wire).mustBe(t, http.StatusOK, "")
	mustRefuseAS2(t, peer.await(4), expected, mdn.UnexpectedError, "0.edi")
	if len(gateway.as2Records("")) != 1 || len(elsewhere.requests()) != 0 {
		t.Errorf("%d interchanges are stored, and %d MDNs went astray", len(gateway.as2Records("")), len(elsewhere.requests()))
	}
}

func TestAS2OutcomeMDNWaitsForX400(t *testing.T) {
	t.Parallel()
	peer, withdrawn := newAS2Peer(t, nil), newAS2Peer(t, nil)
	in, url := installAS2(t, map[string]string{"alder": fmt.Sprintf("%s, receipt_after: outcome, receipt_urls: [%q, %q]", as2Signs, peer.url, withdrawn.url)})
	gateway := in.serve()
	good, expected := buildAsyncAS2(t, "alder", peer.url, order("MILL", 1), order("MILL", 2))
	postAS2(t, url, good).mustBe(t, http.StatusOK, "")
	stranded, _ := buildAsyncAS2(t, "alder", withdrawn.url, order("MILL", 3))
	postAS2(t, url, stranded).mustBe(t, http.StatusOK, "")
	// A synchronous MDN cannot wait.
	wire, atOnce := buildAS2(t, as2Outgoing(t, "alder", order("MILL", 4)))
	mustProveAS2(t, postAS2(t, url, wire).Wire, atOnce)
	gateway.stop()
	if len(peer.requests()) != 0 {
		t.Fatal("an MDN came while the MTA was down")
	}

	in.edit(fmt.Sprintf(", %q", withdrawn.url), "")
	in.network("")
	gateway = in.serve()
	mustProveAS2(t, peer.await(1), expected)
	testkit.Eventually(t, "one MDN to be done, and one held back", func() bool {
		log := gateway.log()
		return strings.Contains(log, "took the outcome-receipt") && strings.Contains(log, "no longer the partner's url")
	})
	postAS2(t, url, good).mustBe(t, http.StatusOK, "")
	if !bytes.Equal(peer.await(2).Bytes(), peer.await(1).Bytes()) {
		t.Error("the repeat got another MDN")
	}

	wire, expected = buildAsyncAS2(t, "alder", peer.url, order("REFUSE", 5)+order("UNKNOWN", 6)+order("MILL", 7))
	postAS2(t, url, wire).mustBe(t, http.StatusOK, "")
	n := mustRefuseAS2(t, peer.await(3), expected, mdn.UnexpectedError, "2 of the 3")
	if t.Log(n.Text); !strings.Contains(n.Text, `"5" is refused`) || !strings.Contains(n.Text, `"6" is undeliverable`) || n.Signer == nil || !n.MIC.Equal(expected.MICs[0]) {
		t.Errorf("got %+v", n)
	}
	if len(withdrawn.requests()) != 0 {
		t.Error("an MDN went to a URL that is no longer allowed")
	}
}

func TestAS2AsynchronousMDNsFromPartners(t *testing.T) {
	t.Parallel()
	var url string
	ready := make(chan struct{})
	peers := map[string]*as2Peer{"slow": newAS2Peer(t, nil), "refusing": newAS2Peer(t, nil), "silent": newAS2Peer(t, nil), "unsigned": newAS2Peer(t, nil)}
	peers["hasty"] = newAS2Peer(t, func(_ int, got as2.Wire, _ http.ResponseWriter) {
		<-ready
		postAS2(t, url, as2Answer{}.to(t, got)).mustBe(t, http.StatusOK, "")
	})
	partners := map[string]string{}
	for name, peer := range peers {
		partners[name] = fmt.Sprintf("%s, async_mdn: true, url: %q", as2Signs, peer.url)
	}
	partners["silent"] += ", mdn_timeout: 200ms"
	partners["unsigned"] += ", mdn: unsigned"
	in, url := installAS2(t, partners)
	close(ready)
	network, gateway := in.network(""), in.serve()
	ids := map[string]ledger.ID{}
	for name := range peers {
		ids[name] = gateway.as2Echo(name, order("ECHO", 1)).ID
		gateway.awaitAS2History(ids[name], map[bool]string{true: "confirmed", false: "awaited"}[name == "hasty"])
	}
	if !bytes.Equal(peers["silent"].await(2).Bytes(), peers["silent"].await(1).Bytes()) {
		t.Error("the message that went again is another")
	}
	gateway.kill()
	gateway = in.serve()

	got := peers["slow"].await(1)
	for _, c := range []struct {
		as2Answer
		token  string
		status int
		cause  string
	}{
		{as2Answer{signer: "nobody"}, "nobody", http.StatusUnauthorized, "not known"},
		{as2Answer{signer: "stranger", disposition: mdn.UnexpectedError}, "nobody", http.StatusForbidden, "signer"},
		{as2Answer{signer: "nobody"}, "slow", http.StatusUnprocessableEntity, "not signed"},
		{as2Answer{change: as2WrongMIC}, "", http.StatusUnprocessableEntity, "MIC"},
		{as2Answer{change: func(r *as2.Receipt) { r.Recipient = "hasty" }}, "", http.StatusUnprocessableEntity, "not sent to"},
		{as2Answer{change: func(r *as2.Receipt) { r.MessageID = as2.MessageID(string(ids["slow"]) + "-ack") }}, "", http.StatusUnprocessableEntity, "not sent to"},
		{as2Answer{change: func(r *as2.Receipt) { r.MessageID = as2.MessageID("x") }}, "", http.StatusUnprocessableEntity, "not sent to"},
		{as2Answer{disposition: mdn.DecryptionFailed}, "", http.StatusOK, ""},
	} {
		postAS2(t, url, c.to(t, got), as2Bearer(c.token)).mustBe(t, c.status, c.cause)
	}
	if r := gateway.awaitAS2History(ids["slow"], "decryption-failed"); r.State != ledger.Received {
		t.Fatalf("it is settled: %+v", r)
	}
	receipt := as2Answer{}.to(t, got)
	postAS2(t, url, receipt).mustBe(t, http.StatusOK, "")
	postAS2(t, url, receipt).mustBe(t, http.StatusOK, "")
	postAS2(t, url, as2Answer{disposition: mdn.UnexpectedError}.to(t, got)).mustBe(t, http.StatusConflict, "acknowledged")
	if !bytes.HasSuffix(gateway.get(ids["slow"], "/evidence/receipt-in"), receipt.Body) {
		t.Error("the evidence is not the MDN that settled it")
	}

	postAS2(t, url, as2Answer{disposition: mdn.UnexpectedError}.to(t, peers["refusing"].await(1))).mustBe(t, http.StatusOK, "")
	postAS2(t, url, as2Answer{}.to(t, peers["unsigned"].await(1))).mustBe(t, http.StatusUnauthorized, "token")
	postAS2(t, url, as2Answer{}.to(t, peers["unsigned"].await(1)), as2Bearer("unsigned")).mustBe(t, http.StatusOK, "")
	for name, want := range map[string]ledger.State{
		"slow": ledger.Acknowledged, "hasty": ledger.Acknowledged, "unsigned": ledger.Acknowledged, "refusing": ledger.Refused, "silent": ledger.Received,
	} {
		if r := gateway.record(ids[name], ""); r.State != want {
			t.Errorf("%s: %+v", name, r)
		}
	}
	testkit.Eventually(t, "the NN", func() bool { return strings.Contains(network.log(), `"kind":"nn"`) })
}
