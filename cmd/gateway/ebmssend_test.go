package main

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

const ebmsDirective = `<pd:ProcessingDirectives xmlns:pd="http://www.papiNet.org/papiNet/ProcessingDirectives" type="LogInfo">` +
	`<pd:Value>Frühjahr &amp; Sommer</pd:Value></pd:ProcessingDirectives>`

// ebmsWithAttachments has values that are too long for X.435, and bytes that a careless channel would change.
func ebmsWithAttachments(to string) ebmsMessage {
	m := ebmsOrder("PO-1", to)
	m.ID, m.Conversation, m.Service, m.InHeader = strings.Repeat("long-", 20)+"id@alderbrook.example", "Gespräch "+strings.Repeat("x", 100), "Test", ebmsDirective
	m.Parts = append(m.Parts,
		ebmsPart{"drawing@alderbrook.example", "application/pdf", "\r\n%PDF\x00\xff\n--\r\r\n\r\n"},
		ebmsPart{"note@alderbrook.example", "text/plain; charset=ISO-8859-1", "M\xfcller\n"})
	return m
}

func TestEbMSEchoComesBackWithItsAttachmentsAndConversation(t *testing.T) {
	t.Parallel()
	peer := newEbMSPeer(t, ebmsAcknowledges)
	gateway, m := startSandbox(t, t.TempDir(), "--ebms-url", peer.url), ebmsWithAttachments("ECHO")
	m.CPA = "urn:any"
	gateway.ebms(m.wire()).mustAcknowledge(t, m.ID)
	back := peer.next()
	if !slices.Equal(back.parts, m.Parts) {
		t.Errorf("it came back as %q", back.parts)
	}
	if h := back.Header; h.Conversation != m.Conversation || h.ID != m.ID || h.CPA != m.CPA || h.Service != "Test" || h.Action != "PurchaseOrder" ||
		h.DuplicateElimination == nil || fmt.Sprint(h.Directives) != "[{LogInfo Frühjahr & Sommer}]" ||
		back.SyncReply == nil || len(back.AckRequested) != 1 || back.AckRequested[0].Actor != ebmsToParty {
		t.Errorf("its envelope is %s", back.envelope)
	}
	gateway.wantEnd(ledger.FromX400, m.ID, ledger.Acknowledged, "Acknowledgment")
	wantNotification(gateway, gateway, "pn")
	if len(peer.posts) > 0 {
		t.Errorf("the partner also got %s", peer.next().envelope)
	}
}

func TestEbMSCarriesEDIAndItsAcknowledgementJoinsTheConversation(t *testing.T) {
	t.Parallel()
	peer := newEbMSPeer(t, ebmsAcknowledges)
	gateway := startSandbox(t, t.TempDir(), "--ebms-url", peer.url)
	for _, c := range []struct{ action, mediaType, file, text string }{
		{"CONTRL", "application/edifact", strings.Replace(echoOrder, "ECHO", "MILL", 1), "UCI+7+"},
		{"TA1", "application/octet-stream", invoice("MILL"), "TA1*000000311*260312*0915*A*000"},
	} {
		m := ebmsOrder("for-"+c.action, "MILL")
		m.Conversation, m.Service, m.Parts = "about "+c.action, "Test", []ebmsPart{{"edi", c.mediaType, c.file}}
		gateway.ebms(m.wire()).mustAcknowledge(t, m.ID)
		ack := peer.next().mustBe(t, c.action)
		if h := ack.Header; h.Conversation != m.Conversation || h.RefTo != m.ID || h.From[0] != "MILL" || h.To[0] != "ALDERBROOK" || h.Service != "Test" ||
			len(ack.parts) != 1 || !strings.Contains(ack.parts[0].Data, c.text) {
			t.Errorf("got %s", ack.wire.body)
		}
		r := gateway.wantEnd(ledger.ToX400, m.ID, ledger.Acknowledged, "")
		wantWarnings(t, r, "the ebMS header says Test and the interchange does not")
		judgeEDIM(t, gateway.get(r.ID, "/edim"), r, []byte(c.file))
	}

	// What came with no ebMS header gets one.
	gateway.post(order("ECHO", 1), "")
	if back := peer.next().mustBe(t, "ORDERS", `"14">4012345000009<`); back.parts[0].Data != order("ECHO", 1) || back.parts[0].Type != "application/edifact" {
		t.Errorf("got %s", back.wire.body)
	}
	peer.wantNoMore(gateway)
}

func TestEbMSAnswersThatComeOnTheirOwnSettleWhatWasSent(t *testing.T) {
	t.Parallel()
	peer, gateway, _ := serveEbMS(t, ebmsSaysNothing, "sync_reply: never, time_to_live: 1h, action: Order")
	for _, id := range []string{"taken", "refused", "answered"} {
		gateway.ebms(ebmsOrder(id, "ECHO").wire().with(ebmsAskAck(ebmsToParty, false)+ebmsSync, "")).mustBe(t, "204 nothing")
		if sent := peer.next().mustBe(t, "Order"); sent.Header.ID != id || sent.SyncReply != nil || sent.Header.TimeToLive == "" {
			t.Errorf("got %s", sent.envelope)
		}
	}
	gateway.showing(ebmsOtherToken).ebms(ebmsAcknowledgment("taken", ebmsToParty).wire()).mustBe(t, "204 nothing")
	gateway.ebms(ebmsAcknowledgment("taken", ebmsNextMSH).wire()).mustBe(t, "204 nothing")
	if r := gateway.ebmsRecord(ledger.FromX400, "taken"); r.State != ledger.Received {
		t.Errorf("another's Acknowledgment has made it %s", r.State)
	}
	for range 2 {
		gateway.ebms(ebmsAcknowledgment("taken", ebmsToParty).wire()).mustBe(t, "204 nothing")
		gateway.ebms(ebmsError("refused").wire()).mustBe(t, "204 nothing")
	}
	reply := ebmsOrder("reply", "MILL")
	reply.Blocks = ebmsAcknowledgment("answered", ebmsToParty).Blocks
	gateway.ebms(reply.wire()).mustBe(t, "204 nothing")

	gateway.wantEnd(ledger.FromX400, "taken", ledger.Acknowledged, "Acknowledgment")
	gateway.wantEnd(ledger.FromX400, "refused", ledger.Refused, "We take no orders")
	gateway.wantEnd(ledger.FromX400, "answered", ledger.Acknowledged, "Acknowledgment")
	gateway.wantEnd(ledger.ToX400, "reply", ledger.Acknowledged, "")
	peer.wantNoMore(gateway)
}

func TestEbMSAnErrorReplyIsFinalAndGivesAnNN(t *testing.T) {
	t.Parallel()
	peer := newEbMSPeer(t, func(id string) (int, ebmsWire) { return http.StatusOK, ebmsError(id).wire() })
	gateway := startSandbox(t, t.TempDir(), "--ebms-url", peer.url)
	gateway.postEbMS(ebmsOrder("PO-1", "ECHO").wire())
	gateway.wantEnd(ledger.FromX400, "PO-1", ledger.Refused, "We take no orders")
	if wantNotification(gateway, gateway, "nn nn-user: unspecified The recipient's system refused the interchange"); len(peer.posts) != 1 {
		t.Errorf("it was sent %d times", len(peer.posts))
	}
}

func TestEbMSRetriesByTheAgreementAndThenGivesAnNN(t *testing.T) {
	t.Parallel()
	const interval = 200 * time.Millisecond
	var attempts atomic.Int64
	peer, gateway, network := serveEbMS(t, func(id string) (int, ebmsWire) {
		switch attempts.Add(1) {
		case 1:
			return http.StatusServiceUnavailable, ebmsWire{}
		case 2:
			return ebmsAcknowledges("another-message")
		case 3:
			return http.StatusInternalServerError, ebmsWire{"text/xml", `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body><s:Fault>` +
				`<faultcode>s:Server</faultcode><faultstring>Not now</faultstring></s:Fault></s:Body></s:Envelope>`}
		}
		return ebmsSaysNothing(id)
	}, fmt.Sprint("retries: 3, time_to_live: 1h, retry_interval: ", interval))
	gateway.postEbMS(ebmsOrder("PO-1", "ECHO").wire())
	first := peer.next()
	for range 3 {
		before := peer.last.time
		if again := peer.next(); again.wire != first.wire || peer.last.time.Sub(before) < interval {
			t.Errorf("after %s came %s", peer.last.time.Sub(before), again.wire.body)
		}
	}
	gateway.wantEnd(ledger.FromX400, "PO-1", ledger.Refused, "DeliveryFailure after attempt 4")
	if wantNotification(gateway, network, "nn nn-ua-ms: delivery-timeout"); len(peer.posts) > 0 {
		t.Error("it was sent once too often")
	}
}

func TestEbMSNumbersEachConversationAndResetsItAfterAFailure(t *testing.T) {
	t.Parallel()
	peer := newEbMSPeer(t, func(id string) (int, ebmsWire) {
		if id == "late" {
			return ebmsSaysNothing(id)
		}
		return ebmsAcknowledges(id)
	})
	in := installEbMS(t, fmt.Sprintf("url: %q, username: quay, password: {file: secrets/other}, agreements: [{cpa_id: papiNetBasicCPA, ordered: true}]", peer.url))
	in.network("")
	gateway := in.serve()
	want := func(id, conversation, number string) {
		t.Helper()
		m := ebmsOrder(id, "ECHO")
		m.Conversation = conversation
		gateway.postEbMS(m.wire())
		sent := peer.next()
		if got := strings.TrimSuffix(sent.Sequence.Number+" "+sent.Sequence.Status, " Continue"); strings.TrimSpace(got) != number || sent.Header.ID != id || sent.SyncReply != nil {
			t.Errorf("want %s as number %s, got %s", id, number, sent.envelope)
		}
	}
	want("first", "a", "0 Reset")
	want("second", "a", "1")
	want("other", "b", "0 Reset")
	if name, password, _ := (&http.Request{Header: peer.last.header}).BasicAuth(); name != "quay" || password != ebmsOtherToken {
		t.Errorf("the login is %q, %q", name, password)
	}
	testkit.Eventually(t, "the Acknowledgment", func() bool { return gateway.ebmsRecord(ledger.FromX400, "other").State.Final() })
	gateway.kill()
	gateway = in.serve()
	want("late", "a", "2")
	want("fourth", "a", "3")
	want("fifth", "a", "4")
	gateway.ebms(ebmsError("late").wire()).mustBe(t, "204 nothing")
	want("sixth", "a", "0 Reset")
	want("seventh", "a", "1")
	peer.wantNoMore(gateway)
}
