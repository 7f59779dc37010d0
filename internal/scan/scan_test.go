package scan_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/scan"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/mapping"
	"example.com/edibridge/soap"
	"example.com/edibridge/x400/pedi"
)

const edifact = "UNB+UNOA:3+ALDER+BIRCH+260312:0915+7'UNH+1+ORDERS:D:96A:UN'BGM+220+PO-1+9'UNT+3+1'UNZ+1+7'"

func sample(tb testing.TB, name string) []byte {
	tb.Helper()
	return testkit.ReadFile(tb, testkit.Root(tb, "testdata", "papinet", name))
}

func header() *soap.Message {
	party := func(id string) soap.Party { return soap.Party{IDs: []soap.PartyID{{Type: "Other", Value: id}}} }
	return &soap.Message{Header: soap.Header{
		From: party("FROM"), To: party("TO"), CPAID: "cpa", ConversationID: "talk", Service: "Production", Action: "Thing",
		MessageID: "message", Timestamp: time.Unix(1e9, 0),
	}}
}

// A folder leaves such a file alone until its writer is done.
func TestEveryStartOfADocumentIsCutShort(t *testing.T) {
	for _, name := range []string{"order.xml", "invoice.xml", "v1r10.xml"} {
		document := bytes.TrimSpace(sample(t, name))
		for size := len("<?xml"); size < len(document); size += 1 + size/200*7 {
			if _, err := scan.File(bytes.NewReader(document[:size]), scan.Limits{}); !errors.Is(err, io.ErrUnexpectedEOF) || !errors.As(err, new(*scan.Fault)) {
				t.Errorf("%s, %d bytes: %v", name, size, err)
			}
		}
	}
}

func TestAFailingReaderIsNoVerdict(t *testing.T) {
	broken := errors.New("the line is down")
	for _, start := range []string{string(sample(t, "order.xml")), "<other>", "plain", edifact} {
		open := func() io.Reader {
			return io.MultiReader(strings.NewReader(start+strings.Repeat(" ", 20_000)), iotest.ErrReader(broken))
		}
		_, inFile := scan.File(open(), scan.Limits{})
		_, inPayload := scan.Payload(open, 30_000, "", header(), scan.Limits{})
		for _, err := range []error{inFile, inPayload} {
			if !errors.Is(err, broken) || scan.IsVerdict(err) {
				t.Errorf("%.20s: %v", start, err)
			}
		}
	}
}

func TestOtherXMLIsToldWhatItIs(t *testing.T) {
	_, err := scan.File(strings.NewReader(`<Order xmlns="urn:other">`+strings.Repeat("<a/>", 20_000)+`</Order>`), scan.Limits{})
	if !errors.Is(err, interchange.ErrNoHeader) || !strings.Contains(err.Error(), `its root element is "Order"`) {
		t.Error(err)
	}
	// An interchange may quote an envelope.
	quoting := strings.Replace(edifact, "PO-1", "schemas.xmlsoap.org/soap/envelope/ <MessageHeader a", 1)
	if _, err := scan.File(strings.NewReader(quoting), scan.Limits{}); err != nil {
		t.Error(err)
	}
}

func TestAPayloadIsAnInterchangeOnlyIfItStartsAsOne(t *testing.T) {
	for payload, want := range map[string]string{
		edifact:                              "edifact ALDER 7",
		"\uFEFF" + edifact:                   "edifact ALDER 7",
		"We sent you:\n" + edifact:           "papinet FROM message",
		"We sent you:\n" + edifact + edifact: "papinet FROM message",
		"<a>" + edifact + "</a>":             "papinet FROM message",
		"%PDF\x00":                           "papinet FROM message",
		string(sample(t, "order.xml")):       "papinet FROM PO-4711",
	} {
		it, err := scan.Payload(scan.Bytes([]byte(payload)), int64(len(payload)), "", header(), scan.Limits{})
		if err != nil {
			t.Errorf("%.30q: %v", payload, err)
		} else if got := string(it.Syntax) + " " + it.Sender.ID + " " + it.ControlReference; got != want {
			t.Errorf("%.30q is %s, want %s", payload, got, want)
		}
	}
}

func TestAnEDIMWithAnUnusableEbMSHeaderIsReadWithoutIt(t *testing.T) {
	document := sample(t, "order.xml")
	for _, value := range [][]byte{
		{0x05, 0x00},
		{0x30, 0x07, 0x02, 0x01, 0x02, 0x04, 0x00, 0x0c, 0x00},      // a later version
		{0x30, 0x08, 0x02, 0x01, 0x01, 0x04, 0x01, '<', 0x0c, 0x00}, // no envelope
	} {
		h := &pedi.Heading{Extensions: []pedi.Extension{{Type: mapping.ExtensionEbMS, Value: value}}}
		items, _, err := scan.Body(scan.Bytes(document), int64(len(document)), h, scan.Limits{})
		if err != nil || items[0].Sender.ID != "ALDERBROOK" || !slices.ContainsFunc(items[0].Notes, func(n string) bool { return strings.Contains(n, "is not used") }) {
			t.Errorf("%x: %v, %v", value, items, err)
		}
	}
}

// Whatever the gateway takes, the gateway at the other end reads alike.
func FuzzPayloadCrossesX400(f *testing.F) {
	for _, name := range []string{"order.xml", "v1r10.xml", "business-acknowledgement.xml"} {
		f.Add(sample(f, name), true)
		f.Add(sample(f, name), false)
	}
	f.Add([]byte(edifact), true)
	f.Fuzz(func(t *testing.T, payload []byte, inEnvelope bool) {
		items, err := scan.File(bytes.NewReader(payload), scan.Limits{})
		if inEnvelope {
			items = make([]*scan.Item, 1)
			items[0], err = scan.Payload(scan.Bytes(payload), int64(len(payload)), "", header(), scan.Limits{})
		}
		if err != nil {
			if !scan.IsVerdict(err) {
				t.Fatal(err)
			}
			return
		}
		sent := items[0]
		h, _, err := sent.Heading(mapping.Addressing{}, "")
		if err != nil {
			return // that is a refusal
		}
		carried, err := io.ReadAll(sent.Payload(bytes.NewReader(payload)))
		if err != nil {
			t.Fatal(err)
		}
		got, _, err := scan.Body(scan.Bytes(carried), int64(len(carried)), &h, scan.Limits{})
		if err != nil {
			t.Fatal(err)
		}
		if got[0].Syntax != sent.Syntax || got[0].Sender.ID != sent.Sender.ID || got[0].Recipient.ID != sent.Recipient.ID || got[0].Test != sent.Test {
			t.Errorf("sent %+v, got %+v", sent.Summary(), got[0].Summary())
		}
	})
}
