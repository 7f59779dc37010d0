//go:build long || race

package main

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

func wantTheSampleOrder(t *testing.T, s ledger.Summary) {
	t.Helper()
	if got := fmt.Sprintln(s.Syntax, s.Sender, s.Recipient, s.ControlReference, s.MessageTypes, s.Warnings); got != "papinet ALDERBROOK:AssignedBySeller MILL:AssignedByBuyer PO-4711 [PurchaseOrder] []\n" {
		t.Errorf("the order is read as %s", got)
	}
}

func TestPapiNetABareDocumentNamesItsOwnParties(t *testing.T) {
	t.Parallel()
	peer, document := newEbMSPeer(t, ebmsAcknowledges), sample(t, "papinet/order.xml")
	gateway := startSandbox(t, t.TempDir(), "--ebms-url", peer.url)
	r := gateway.post(document, untilFinal)[0]
	if wantTheSampleOrder(t, r.Summary); r.State != ledger.Acknowledged || string(gateway.get(r.ID, "/payload")) != document || !gateway.post(document, "")[0].Duplicate {
		t.Errorf("got %+v", r)
	}
	wantTheSampleOrder(t, parse[ledger.Summary](t, []byte(succeed(t, document, "inspect", "--json", "-"))))
	encoded := succeed(t, document, "encode", "-")
	if got := at(t, testkit.DecodeX435(t, []byte(encoded)), "edim", "heading", "edi-bodypart-type"); got != papinetPrivateOctet || succeed(t, encoded, "decode", "--payload", "-") != document {
		t.Errorf("encode gives the type %s, or other bytes", got)
	}

	const attached = "--b\r\n\r\nOur order.\r\n--b\r\nContent-Type: application/xml\r\nContent-Transfer-Encoding: base64\r\n\r\n%s\r\n--b--\r\n"
	echo := strings.ReplaceAll(document, ">MILL<", ">ECHO<")
	var lines []string
	for line := range slices.Chunk([]byte(echo), 57) {
		lines = append(lines, base64.StdEncoding.EncodeToString(line))
	}
	mailedID(t, gateway.mail("127.0.0.1", alderMailbox, alderMail(fmt.Sprintf(attached, strings.Join(lines, "\r\n")), "Content-Type: multipart/mixed; boundary=b")))
	back := peer.next().mustBe(t, "PurchaseOrder", ">Production<", `"AssignedBySeller">ALDERBROOK<`, `"AssignedByBuyer">ECHO<`, "papiNetBasicCPA")
	if len(back.parts) != 1 || back.parts[0].Data != echo {
		t.Errorf("it came back as %q", back.parts)
	}

	for file, cause := range map[string]string{
		sample(t, "papinet/order.mime"): "post it to /ebms",
		ebmsMessage{ID: "1", Parts: []ebmsPart{{"edi", "application/edifact", order("MILL", 1)}}}.wire().body: "post it to /ebms",
		`<Order xmlns="urn:other"/>`: "root element is",
		papinetOrder("PO-1"):         "names no sender",
		document[:len(document)/2]:   "line",
		strings.Replace(document, "<Product>", strings.Repeat("<a>", 101), 1): "100",
	} {
		status, reply, err := gateway.try(http.MethodPost, "", strings.NewReader(file))
		if want := map[bool]int{true: 413, false: 422}[cause == "100"]; err != nil || status != want || !strings.Contains(at(t, reply, "detail"), cause) {
			t.Errorf("got %d %s, %v; want %d with %q", status, reply, err, want, cause)
		}
	}
	gateway.wantRecords(2)
}

func TestPapiNetAFolderWaitsForTheRestOfADocument(t *testing.T) {
	t.Parallel()
	in, document := installEbMS(t, ""), sample(t, "papinet/order.xml")
	in.setPartner("folder: {in: in, settle: 20ms}")
	folder := filepath.Join(in.dir, "in")
	if err := os.Mkdir(folder, 0o700); err != nil {
		t.Fatal(err)
	}
	gateway := in.serve()
	cuts := []int{20, strings.Index(document, "<PurchaseOrder") + 9, strings.Index(document, "xmlns") + 12, strings.Index(document, "ö") + 1, len(document) - 3}
	for _, cut := range cuts {
		writeFile(t, filepath.Join(folder, fmt.Sprint(cut, ".xml")), document[:cut])
	}
	// Once this later file is taken, the others have been looked at.
	time.Sleep(50 * time.Millisecond)
	writeFile(t, filepath.Join(folder, "whole.xml"), document)
	testkit.Eventually(t, "the whole document", func() bool { return len(gateway.ebmsRecords("")) > 0 })
	wantTheSampleOrder(t, gateway.ebmsRecords("")[0].Summary)
	for _, cut := range cuts {
		writeFile(t, filepath.Join(folder, fmt.Sprint(cut, ".xml")), strings.Replace(document, "PO-4711", fmt.Sprint("PO-", cut), 1))
	}
	testkit.Eventually(t, "the finished documents", func() bool { return len(gateway.ebmsRecords("")) == len(cuts)+1 })
	if refused, _ := filepath.Glob(filepath.Join(folder, "*", "*")); len(refused) > 0 {
		t.Errorf("set aside: %q", refused)
	}
}

func TestPapiNetV1R10IsReadThroughTheProfilesMapping(t *testing.T) {
	t.Parallel()
	const transferID = "transfer-0815@alderbrook.example"
	peer := newEbMSPeer(t, ebmsAcknowledges)
	gateway := startSandbox(t, t.TempDir(), "--ebms-url", peer.url)
	envelope := ebmsWire{"text/xml", sample(t, "papinet/v1r10.xml")}
	echo := envelope.with("<ReceiverOrganisation>MILL", "<ReceiverOrganisation>ECHO")
	if r := gateway.post(echo.body, untilFinal)[0]; r.State != ledger.Acknowledged || !r.Test || r.Sender.ID != "ALDERBROOK" || r.ControlReference != "PO-4712" {
		t.Errorf("got %+v", r)
	}
	back := peer.next().mustBe(t, "PurchaseOrder", "mailto:edi@alderbrook.example")
	if h := back.Header; h.ID != transferID || h.Service != "Test" || back.parts[0].Data != echo.body ||
		!strings.Contains(fmt.Sprint(h.Directives), "{LogInfo Frühjahr, run 17}") || !strings.Contains(fmt.Sprint(h.Directives), "{TransmissionProtocol HTTPS}") {
		t.Errorf("got %s", back.wire.body)
	}

	// At /ebms the HTTP status answers, and the TransferID is the MessageId.
	for range 2 {
		gateway.ebms(envelope).mustBe(t, "204 nothing")
	}
	gateway.ebms(envelope.with("PO-4712", "PO-4713")).mustBe(t, "409 Client", "other content")
	gateway.ebms(envelope.with("</Payload>", "").with("0815", "0816")).mustBe(t, "422 Client", "Payload")
	gateway.wantEnd(ledger.ToX400, transferID, ledger.Acknowledged, "")
	gateway.ebms(ebmsStatusRequest(transferID).wire()).mustBe(t, "200 StatusResponse", "Processed")
	gateway.ebms(envelope.with("<ReceiverOrganisation>MILL", "<ReceiverOrganisation>REFUSE").with("0815", "0817")).mustBe(t, "204 nothing")
	peer.next().mustBe(t, "MessageError DeliveryFailure", "RefToMessageId>transfer-0817@")
	gateway.wantRecords(3)
	peer.wantNoMore(gateway)
}

func TestPapiNetInOtherEncodingsKeepsItsBytes(t *testing.T) {
	t.Parallel()
	peer := newEbMSPeer(t, ebmsAcknowledges)
	gateway := startSandbox(t, t.TempDir(), "--ebms-url", peer.url)
	for i, c := range []struct {
		name string
		encoding.Encoding
	}{
		{"UTF-8", unicode.UTF8BOM},
		{"UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)},
		{"UTF-16BE", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
		{"ISO-8859-1", charmap.ISO8859_1},
	} {
		encode := func(text string) string {
			encoded, err := c.NewEncoder().String(strings.Replace(text, "UTF-8", c.name, 1))
			if err != nil {
				t.Fatal(err)
			}
			return encoded
		}
		number := fmt.Sprint("Größe-", i)
		document := encode(strings.Replace(sample(t, "papinet/order.xml"), "PO-4711", number, 1))
		if r := gateway.post(document, "")[0]; r.ControlReference != number || r.Recipient.ID != "MILL" || string(gateway.get(r.ID, "/payload")) != document {
			t.Errorf("%s: got %+v", c.name, r)
		}

		m := ebmsOrder(c.name, "ECHO")
		m.Conversation, m.Parts[0].Data = "Gespräch", document
		wire := m.wire()
		envelope := ebmsParts(t, wire.body, ebmsBoundary)[0].Data
		if ack := gateway.ebms(wire.with(envelope, encode(envelope))).mustAcknowledge(t, c.name); ack.Header.Conversation != m.Conversation {
			t.Errorf("%s: got %s", c.name, ack.envelope)
		}
		if back := peer.next(); !slices.Equal(back.parts, m.Parts) || back.Header.Conversation != m.Conversation {
			t.Errorf("%s: it came back as %q", c.name, back.wire.body)
		}
		if r := gateway.ebmsRecord(ledger.ToX400, c.name); r.ControlReference != number || len(r.Warnings) > 0 {
			t.Errorf("%s: got %+v", c.name, r.Summary)
		}
	}
}
