//go:build long || race

package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

func TestEbMSOtherProductsMessagesGetTheirReplies(t *testing.T) {
	t.Parallel()
	dir, gateway := testkit.Shared(t, "ebms", "messages"), startSandbox(t, t.TempDir())
	replies := map[string]string{
		"ebmscore-header.xml":                  "200 MessageError TimeToLiveExpired MimeProblem",
		"ebmscore-ping.xml":                    "200 Pong",
		"hermes-bad-ttl-past.msg":              "200 MessageError ValueNotRecognized",
		"hermes-expired.msg":                   "200 MessageError TimeToLiveExpired",
		"hermes-message.msg":                   "204 nothing", // it asks for no Acknowledgment
		"nav-ack-placeholder-signature.xml":    "204 nothing",
		"nav-error.xml":                        "204 nothing",
		"nav-header-placeholder-signature.xml": "200 MessageError MimeProblem",
		"nav-smtp-signed.eml":                  "200 MessageError SecurityFailure", // encrypted for another's key
	}
	files, err := os.ReadDir(dir)
	if err != nil || len(files) != len(replies) {
		t.Fatalf("%d messages, %v", len(files), err)
	}
	for _, file := range files {
		wire := ebmsWire{"text/xml", string(testkit.ReadFile(t, filepath.Join(dir, file.Name())))}
		if filepath.Ext(file.Name()) != ".xml" {
			wire = ebmsEntity(t, wire.body)
		}
		reply := gateway.ebms(wire).mustBe(t, replies[file.Name()])
		if id := ebmsMessageID.FindStringSubmatch(wire.body); reply.envelope != "" && id != nil && reply.Header.RefTo != id[1] {
			t.Errorf("the reply to %s refers to %q", file.Name(), reply.Header.RefTo)
		}
	}
	gateway.wantEnd(ledger.ToX400, "20080721-152652-07404@192.168.0.51", ledger.Acknowledged, "")

	contentType, body := testkit.PapiNetSample(t)
	gateway.ebms(ebmsWire{contentType, string(body)}).mustBe(t, "204 nothing")
	r := gateway.wantEnd(ledger.ToX400, "oid:1.3.6.1.4.1.13099.998.1", ledger.Acknowledged, "")
	wantWarnings(t, r, "< papiNet_envelope_example >", "cid:papiNet_message_fragment.xml", "no time zone", "#DTDVersion", "the other way round", "not well-formed")
	if !r.Test || r.Recipient.String() != "125811117:DunsNumber" || !slices.Equal(r.MessageTypes, []string{"PurchaseOrder"}) {
		t.Errorf("the sample is read as %+v", r.Summary)
	}

	own := ebmsWire{`multipart/related; type="text/xml"; boundary=papinet`, sample(t, "papinet/order.mime")}
	gateway.ebms(own).mustAcknowledge(t, "20260312-0001@alderbrook.example")
	if r := gateway.wantEnd(ledger.ToX400, "20260312-0001@alderbrook.example", ledger.Acknowledged, ""); len(r.Warnings) > 0 {
		t.Errorf("our own sample has the warnings %q", r.Warnings)
	}
	gateway.wantRecords(3)
}

func TestEbMSEachFaultHasItsCodeAndNothingIsSentOn(t *testing.T) {
	t.Parallel()
	in := installEbMS(t, "agreements: [{cpa_id: papiNetBasicCPA}, {cpa_id: quiet, sync_reply: never}, {cpa_id: once, duplicate_elimination: always}]")
	in.edit("data: data\n", "data: data\nlimits: {message_size: 1MiB, attachments: 2}\n")
	in.edit("  - default: true\n", "  - recipient: {id: MILL}\n")
	gateway := in.serve()
	good := ebmsOrder("PO-1", "MILL").wire()
	changed := func(change func(*ebmsMessage)) ebmsWire {
		m := ebmsOrder("PO-1", "MILL")
		change(&m)
		return m.wire()
	}
	attached := func(parts ...ebmsPart) ebmsWire {
		return changed(func(m *ebmsMessage) { m.Parts = append(m.Parts, parts...) })
	}
	payload := func(mediaType, data string) ebmsWire {
		return changed(func(m *ebmsMessage) { m.Parts = []ebmsPart{{"order", mediaType, data}} })
	}
	deep, file := strings.Repeat("<a>", 101)+strings.Repeat("</a>", 101), func(id string) ebmsPart { return ebmsPart{id, "text/plain", id} }
	for _, c := range []struct {
		wire       ebmsWire
		gist, text string
	}{
		{good.with("cid:order", "cid:other"), "200 MessageError MimeProblem", "cid:other"},
		{changed(func(m *ebmsMessage) { m.TimeToLive = "2020-01-01T00:00:00Z" }), "200 MessageError TimeToLiveExpired", "2020-01-01"},
		{good.with("papiNetBasicCPA", "other"), "200 MessageError ValueNotRecognized", "not among the agreements"},
		{good.with(`MessageHeader m:version="2.0"`, `MessageHeader m:version="3.0"`), "200 MessageError NotSupported", "3.0"},
		{good.with("</s:Header>", `<o:Toll xmlns:o="urn:other" s:mustUnderstand="1"/></s:Header>`), "500 MustUnderstand", "Toll"},

		{good.with("papiNetBasicCPA", "quiet"), "200 MessageError Inconsistent", "SyncReply"},
		{good.with("papiNetBasicCPA", "once").with("<m:DuplicateElimination/>", ""), "200 MessageError Inconsistent", "lacks DuplicateElimination"},
		{good.with("<m:Action>PurchaseOrder</m:Action>", ""), "200 MessageError OtherXml", "no Action"},
		{good.with("ALDERBROOK", "CEDARHOLM"), "200 MessageError SecurityFailure", "not among the ids"},
		{good.with("</m:From>", "<m:PartyId>CEDARHOLM</m:PartyId></m:From>"), "200 MessageError SecurityFailure", "CEDARHOLM"},
		{payload("application/edifact", strings.Replace(order("MILL", 1), "4012345000009", "CEDARHOLM", 1)), "200 MessageError SecurityFailure", "CEDARHOLM"},
		{payload("application/edifact", order("MILL", 1)).with("ALDERBROOK", "NOBODY"), "200 MessageError SecurityFailure", "NOBODY"},
		{good.with(">MILL<", ">NOWHERE<"), "200 MessageError ValueNotRecognized", "no route"},
		{payload("application/edifact", order("MILL", 1)[:80]), "200 MessageError Unknown", "byte offset"},
		{payload("application/edifact", order("MILL", 1)+order("MILL", 2)), "200 MessageError Unknown", "2 interchanges"},
		{payload("application/xml", ""), "200 MessageError MimeProblem", "empty"},
		{changed(func(m *ebmsMessage) { m.Parts = nil }), "200 MessageError Inconsistent", "no payload"},
		{attached(ebmsPart{"second", "text/xml", papinetOrder("PO-2")}), "200 MessageError Inconsistent", "second document"},
		{ebmsMessage{ID: "PO-1", Service: ebmsService, Action: "Dance"}.wire(), "200 MessageError NotSupported", "Dance"},
		{good.with("http://schemas.xmlsoap.org/soap/envelope/", "http://www.w3.org/2003/05/soap-envelope"), "500 VersionMismatch", "SOAP 1.1"},
		{good.with("<s:Envelope", `<!DOCTYPE s:Envelope [<!ENTITY e "text">]><s:Envelope`), "500 Client", "document type"},
		{ebmsWire{good.contentType, good.body[:len(good.body)-40]}, "200 MessageError MimeProblem", "cut short"},
		{ebmsWire{"text/xml", sample(t, "papinet/order.xml")}, "422 Client", "/v1/interchanges"},

		{changed(func(m *ebmsMessage) { m.Body = deep }), "413 Client", "100"},
		{changed(func(m *ebmsMessage) { m.Body = strings.Repeat("<a/>", 70_000) }), "413 Client", "262144"},
		{good.with("<PurchaseOrderNumber>", deep+"<PurchaseOrderNumber>"), "200 MessageError DeliveryFailure", "100"},
		{payload("text/xml", deep), "200 MessageError DeliveryFailure", "100"},
		{payload("text/plain", strings.Repeat("x", 1<<20)), "413 Client", "limits.message_size"},
		{attached(file("a"), file("b"), file("c")), "200 MessageError DeliveryFailure", "limits.attachments"},
		{changed(func(m *ebmsMessage) { m.Conversation = strings.Repeat("x", 30_000) }), "200 MessageError DeliveryFailure", "too long"},
	} {
		if reply := gateway.ebms(c.wire).mustBe(t, c.gist, c.text); reply.Fault == "" && reply.Header.RefTo != "PO-1" {
			t.Errorf("%s refers to %q", c.gist, reply.Header.RefTo)
		}
	}
	gateway.showing("").ebms(good).mustBe(t, "401 Client", "token")
	gateway.showing("a-token-that-nobody-has").ebms(good).mustBe(t, "401 Client", "not known")
	gateway.showing(in.secret("operator-token")).ebms(good).mustBe(t, "403 Client")
	gateway.showing(in.secret("operator-token")).wantRecords(0)

	// No refusal has used up the id, and a header for another actor, or one that may be ignored, is no fault.
	const ignored = `<o:Toll xmlns:o="urn:other" s:mustUnderstand="1" s:actor="urn:bridge"/><o:Note xmlns:o="urn:other"/></s:Header>`
	gateway.ebms(good.with("</s:Header>", ignored).with("papiNetBasicCPA", "BasicCPA")).mustAcknowledge(t, "PO-1")
	gateway.wantRecords(1)
}

func TestEbMSADuplicateGetsTheFirstReplyAndIsNotPassedOn(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	gateway := startSandbox(t, data)
	m, end := ebmsOrder("PO-1", "MILL"), time.Now().Add(2*time.Second)
	m.TimeToLive, m.Blocks = end.Format(time.RFC3339Nano), m.Blocks+ebmsAskAck(ebmsNextMSH, false)
	first := gateway.ebms(m.wire()).mustAcknowledge(t, "PO-1")
	if h := first.Header; len(first.Acks) != 2 || first.Acks[0].Actor != ebmsToParty || first.Acks[1].Actor != ebmsNextMSH ||
		h.From[0] != "MILL" || h.To[0] != "ALDERBROOK" || h.Conversation != "talk" || h.CPA != "papiNetBasicCPA" {
		t.Errorf("got %s", first.envelope)
	}
	again := func(when string) {
		if _, reply := gateway.postEbMS(m.wire()); reply != first.wire {
			t.Errorf("%s the reply is %s", when, reply.body)
		}
	}
	again("at once")
	gateway.kill()
	gateway = startSandbox(t, data)
	again("after a kill")

	gateway.ebms(m.wire().with("<PurchaseOrderHeader>", "<PurchaseOrderHeader> ").with(m.TimeToLive, "2099-01-01T00:00:00Z")).mustBe(t, "200 MessageError Inconsistent", "other content")
	gateway.ebms(m.wire().with(">MILL<", ">PRESS<").with(m.TimeToLive, "2099-01-01T00:00:00Z")).mustBe(t, "200 MessageError Inconsistent", "other content")
	renamed := ebmsOrder("PO-1", "MILL")
	renamed.ID, renamed.Conversation = "renamed", "another"
	fresh := gateway.ebms(renamed.wire()).mustAcknowledge(t, "renamed")
	if _, reply := gateway.postEbMS(renamed.wire()); reply != fresh.wire {
		t.Errorf("the second reply is %s", reply.body)
	}
	gateway.wantRecords(1)

	renamed.ID, renamed.To = "elsewhere", "PRESS"
	gateway.ebms(renamed.wire()).mustAcknowledge(t, "elsewhere")
	renamed.ID, renamed.Service = "rehearsal", "Test"
	gateway.ebms(renamed.wire()).mustAcknowledge(t, "rehearsal")
	if r := gateway.wantEnd(ledger.ToX400, "rehearsal", ledger.Acknowledged, ""); !r.Test {
		t.Error("it is no test")
	}
	time.Sleep(time.Until(end))
	again("after its TimeToLive")
	gateway.wantRecords(3)
}

func TestEbMSTheSyncComesBeforeTheAcknowledgment(t *testing.T) {
	t.Parallel()
	in, trace := installEbMS(t, ""), filepath.Join(t.TempDir(), "trace")
	gateway := startUnder(t, []string{
		testkit.Tool(t, "strace"), "-D", "-f", "-y", "-z", "--seccomp-bpf", "-s", "400", "-o", trace,
		"-e", "trace=fsync,write,pwrite64", "-e", "inject=fsync:delay_enter=20000",
	}, "serve", "--config", in.config)
	gateway.token = in.secret("partner-token")
	gateway.ebms(ebmsOrder("PO-1", "MILL").wire()).mustAcknowledge(t, "PO-1")
	id := gateway.ebmsRecord(ledger.ToX400, "PO-1").ID

	var before string
	testkit.Eventually(t, "the answer in the trace", func() (found bool) {
		before, _, found = strings.Cut(string(testkit.ReadFile(t, trace)), "HTTP/1.1 200")
		return found
	})
	write := regexp.MustCompile(`write(?:64)?\(\d+(<[^>]*\.blk>).*` + string(id)).FindStringSubmatchIndex(before)
	if write == nil {
		t.Fatal("the record was not written before the answer")
	}
	if file := before[write[2]:write[3]]; !regexp.MustCompile(`fsync\(\d+` + regexp.QuoteMeta(file)).MatchString(before[write[1]:]) {
		t.Errorf("%s was not synced between the write and the answer", file)
	}
}

func ebmsStatusRequest(about string) ebmsMessage {
	return ebmsMessage{ID: "about-" + about, Service: ebmsService, Action: "StatusRequest", Blocks: ebmsSync,
		Body: `<m:StatusRequest m:version="2.0"><m:RefToMessageId>` + about + `</m:RefToMessageId></m:StatusRequest>`}
}

func TestEbMSStatusRequestAnswersFromTheLedger(t *testing.T) {
	t.Parallel()
	in := installEbMS(t, "")
	gateway := in.serve()
	want := func(caller *process, id, status, gist string) {
		t.Helper()
		reply := caller.ebms(ebmsStatusRequest(id).wire()).mustBe(t, "200 StatusResponse"+gist)
		if s := reply.Status; s.Value != status || s.RefTo != id || (s.Timestamp == "") != (status == "NotRecognized") {
			t.Errorf("%s: got %+v, want %s", id, s, status)
		}
	}
	for _, to := range []string{"SILENT", "MILL", "REFUSE", "UNKNOWN"} {
		gateway.ebms(ebmsOrder(to, to).wire()).mustAcknowledge(t, to)
	}
	want(gateway, "MILL", "Received", "")
	in.network("")
	gateway.wantEnd(ledger.ToX400, "MILL", ledger.Acknowledged, "")
	gateway.wantEnd(ledger.ToX400, "REFUSE", ledger.Refused, "")
	gateway.wantEnd(ledger.ToX400, "UNKNOWN", ledger.Undeliverable, "")
	testkit.Eventually(t, "the delivery report", func() bool { return gateway.ebmsRecord(ledger.ToX400, "SILENT").State == ledger.Delivered })
	gateway.ebms(ebmsOrder("MILL", "MILL").wire().with(">MILL</m:MessageId", ">renamed</m:MessageId")).mustAcknowledge(t, "renamed")

	want(gateway, "SILENT", "Forwarded", "")
	want(gateway, "MILL", "Processed", "")
	want(gateway, "renamed", "Processed", "")
	want(gateway, "REFUSE", "Received", " DeliveryFailure/Warning")
	want(gateway, "UNKNOWN", "Received", " DeliveryFailure/Warning")
	want(gateway, "never-sent", "NotRecognized", "")
	want(gateway.showing(ebmsOtherToken), "MILL", "NotRecognized", "")
}

func TestEbMSWithoutSyncReplyAnswersGoToTheURL(t *testing.T) {
	t.Parallel()
	peer := newEbMSPeer(t, ebmsAcknowledges)
	gateway := startSandbox(t, t.TempDir(), "--ebms-url", peer.url)
	answerTo := func(w ebmsWire) *ebmsReceived {
		t.Helper()
		gateway.ebms(w.with(ebmsSync, "")).mustBe(t, "204 nothing")
		return peer.next()
	}
	wire := ebmsOrder("PO-1", "MILL").wire()
	first := answerTo(wire).mustAcknowledge(t, "PO-1")
	gateway.wantEnd(ledger.ToX400, "PO-1", ledger.Acknowledged, "")
	if second := answerTo(wire); second.wire != first.wire {
		t.Errorf("the duplicate got %s", second.envelope)
	}
	answerTo(wire.with("cid:order", "cid:other")).mustBe(t, "MessageError MimeProblem")
	answerTo(ebmsStatusRequest("PO-1").wire()).mustBe(t, "StatusResponse", "Processed")
	ping := ebmsMessage{ID: "ping", Service: ebmsService, Action: "Ping", Blocks: ebmsSync}.wire()
	answerTo(ping).mustBe(t, "Pong", "RefToMessageId>ping<")
	gateway.ebms(ping).mustBe(t, "200 Pong", "RefToMessageId>ping<")
	// An error about an error would never end.
	gateway.ebms(ebmsError("nothing").wire().with(`m:version="2.0"`, `m:version="9"`)).mustBe(t, "204 nothing")

	for to, cause := range map[string]string{"REFUSE": "no agreement", "UNKNOWN": "undeliverable"} {
		failing := ebmsOrder(to, to)
		failing.Conversation = "about " + to
		gateway.ebms(failing.wire()).mustAcknowledge(t, to)
		if h := peer.next().mustBe(t, "MessageError DeliveryFailure", cause).Header; h.RefTo != to || h.Conversation != failing.Conversation || h.From[0] != to {
			t.Errorf("the error has the header %+v", h)
		}
		gateway.ebms(failing.wire()).mustAcknowledge(t, to)
	}
	gateway.wantRecords(3)
	peer.wantNoMore(gateway)
}
