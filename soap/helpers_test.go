package soap_test

import (
	"errors"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/soap"
)

func TestMain(m *testing.M) {
	testkit.SeedRapid()
	os.Exit(m.Run())
}

const (
	nsSOAP = "http://schemas.xmlsoap.org/soap/envelope/"
	nsEB   = "http://www.oasis-open.org/committees/ebxml-msg/schema/msg-header-2_0.xsd"

	block      = ` m:version="2.0" s:mustUnderstand="1"`
	ackRequest = `<m:AckRequested` + block + ` m:signed="false"/>`
	syncReply  = `<m:SyncReply` + block + ` s:actor="http://schemas.xmlsoap.org/soap/actor/next"/>`
	manifest   = `<m:Manifest m:version="2.0"><m:Reference l:href="cid:order"/></m:Manifest>`

	// Its prefixes are not the ones that the package writes.
	plainEnvelope = `<s:Envelope xmlns:s="` + nsSOAP + `" xmlns:m="` + nsEB + `" xmlns:l="http://www.w3.org/1999/xlink"><s:Header>` +
		`<m:MessageHeader` + block + `>` +
		`<m:From><m:PartyId>urn:birch-press</m:PartyId></m:From><m:To><m:PartyId m:type="Duns">42</m:PartyId></m:To>` +
		`<m:CPAId>cpa</m:CPAId><m:ConversationId>talk</m:ConversationId><m:Service>Test</m:Service><m:Action>Order</m:Action>` +
		`<m:MessageData><m:MessageId>1@birch</m:MessageId><m:Timestamp>2026-03-01T10:00:00Z</m:Timestamp></m:MessageData>` +
		`<m:DuplicateElimination/></m:MessageHeader></s:Header><s:Body></s:Body></s:Envelope>`

	relatedType = `multipart/related; type="text/xml"; boundary=b`
)

var now = time.Date(2026, time.March, 1, 10, 0, 0, 0, time.UTC)

// edited applies pairs of old and new text to plainEnvelope.
func edited(pairs ...string) string {
	text := plainEnvelope
	for pair := range slices.Chunk(pairs, 2) {
		text = strings.ReplaceAll(text, pair[0], pair[1])
	}
	return text
}

func withHeader(blocks string) string { return edited("</s:Header>", blocks+"</s:Header>") }
func withBody(content string) string  { return edited("</s:Body>", content+"</s:Body>") }

func order(attributes, number string) string {
	return `<m:MessageOrder` + block + `><m:SequenceNumber` + attributes + `>` + number + `</m:SequenceNumber></m:MessageOrder>`
}

// related packs an envelope and raw parts under relatedType.
func related(envelope string, parts ...string) string {
	parts = append([]string{"Content-Type: text/xml\r\n\r\n" + envelope}, parts...)
	return "--b\r\n" + strings.Join(parts, "\r\n--b\r\n") + "\r\n--b--\r\n"
}

func typeOf(body string) string {
	if strings.HasPrefix(body, "--b") {
		return relatedType
	}
	return "text/xml"
}

func read(body string) (*soap.Message, error) {
	return soap.Read(typeOf(body), []byte(body), soap.Limits{})
}

func mustRead(t *testing.T, body string) *soap.Message {
	t.Helper()
	m, err := read(body)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func envelopeOf(t failer, m *soap.Message) []byte {
	t.Helper()
	envelope, err := m.Envelope()
	if err != nil {
		t.Fatalf("%v", err)
	}
	return envelope
}

func equal[T any](t failer, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty(), cmpopts.IgnoreFields(soap.Message{}, "Warnings")); diff != "" {
		t.Fatalf("-want +got:\n%s", diff)
	}
}

func errorsOf(t *testing.T, err error) []soap.Error {
	t.Helper()
	if err == nil {
		return nil
	}
	invalid, ok := errors.AsType[*soap.Invalid](err)
	if !ok {
		t.Fatalf("got %v, want an Invalid", err)
	}
	return invalid.Errors
}

func codesOf(errs []soap.Error) []soap.ErrorCode {
	var codes []soap.ErrorCode
	for _, e := range errs {
		codes = append(codes, e.Code)
	}
	return codes
}

// wantWarnings wants one warning for each fragment, in any order, and no other.
func wantWarnings(t *testing.T, m *soap.Message, fragments ...string) {
	t.Helper()
	for _, fragment := range fragments {
		if !slices.ContainsFunc(m.Warnings, func(w string) bool { return strings.Contains(w, fragment) }) {
			t.Errorf("no warning has %q", fragment)
		}
	}
	if len(m.Warnings) != len(fragments) || t.Failed() {
		t.Fatalf("got the warnings %q, want %d", m.Warnings, len(fragments))
	}
}
