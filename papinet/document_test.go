package papinet_test

import (
	"errors"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/google/go-cmp/cmp"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/papinet"
	"example.com/edibridge/soap"
)

func TestMain(m *testing.M) {
	testkit.SeedRapid()
	os.Exit(m.Run())
}

type ids = []soap.PartyID

var (
	samples    = []string{"order.xml", "invoice.xml", "business-acknowledgement.xml", "v1r10.xml"}
	alderbrook = ids{{Type: "AssignedBySeller", Value: "ALDERBROOK"}, {Type: "DunsNumber", Value: "000000017"}}
	mill       = ids{{Type: "AssignedByBuyer", Value: "MILL"}}
)

func sample(tb testing.TB, name string) string {
	tb.Helper()
	return string(testkit.ReadFile(tb, testkit.Root(tb, "testdata", "papinet", name)))
}

func read(input string) (*papinet.Document, error) {
	return papinet.ReadDocument(strings.NewReader(input), "", papinet.Limits{})
}

func mustRead(t *testing.T, input string) *papinet.Document {
	t.Helper()
	d, err := read(input)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func march(day, hour, minute int) time.Time {
	return time.Date(2026, time.March, day, hour, minute, 0, 0, time.UTC)
}

// checkWarnings wants one warning with each text, in order.
func checkWarnings(t *testing.T, got []string, want ...string) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("warnings %q, want %q", got, want)
	}
	for i := range got {
		if !strings.Contains(got[i], want[i]) {
			t.Errorf("warning %q, want %q", got[i], want[i])
		}
	}
}

func TestSamples(t *testing.T) {
	for name, want := range map[string]*papinet.Document{
		"order.xml":                    {Type: "PurchaseOrder", Number: "PO-4711", Issued: march(12, 9, 15), Senders: alderbrook, Receivers: mill},
		"invoice.xml":                  {Type: "Invoice", Number: "INV-5120", Issued: march(27, 0, 0), Senders: mill, Receivers: alderbrook},
		"business-acknowledgement.xml": {Type: "BusinessAcknowledgement", Issued: march(12, 9, 20), Senders: mill, Receivers: alderbrook},
	} {
		if diff := cmp.Diff(want, mustRead(t, sample(t, name))); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func party(element, id string) string {
	return "<" + element + "><PartyIdentifier> " + id + "\n</PartyIdentifier></" + element + ">"
}

func named(element, name string) string {
	return "<" + element + "><NameAddress><Name1>" + name + "</Name1></NameAddress></" + element + ">"
}

func document(kind, header string) string {
	return "<" + kind + "><" + kind + "Header>" + header + "</" + kind + "Header></" + kind + ">"
}

func TestParties(t *testing.T) {
	trade := party("BillToParty", "payer") + party("BuyerParty", "buyer") + party("SupplierParty", "supplier")
	values := func(list ids) (text string) {
		for _, id := range list {
			text += id.Value
		}
		return text
	}
	for name, c := range map[string]struct {
		input, from, to string
		warnings        []string
	}{
		"order":                {input: document("PurchaseOrder", trade), from: "buyer", to: "supplier"},
		"confirmation":         {input: document("OrderConfirmation", trade), from: "supplier", to: "buyer"},
		"wood":                 {input: document("DeliveryMessageWood", trade), from: "supplier", to: "buyer"},
		"either way":           {input: document("InventoryStatus", trade)},
		"through an agent":     {input: document("Invoice", trade+party("SenderParty", "agent")), from: "agent", to: "buyer"},
		"self-billing":         {input: document("Invoice", trade+party("SenderParty", "buyer")), from: "buyer", to: "supplier"},
		"self-billing, by end": {input: document("Invoice", trade+party("ReceiverParty", "supplier")), from: "buyer", to: "supplier"},
		"an empty SenderParty": {input: document("Invoice", trade+party("SenderParty", "")), from: "supplier", to: "buyer"},
		"an id before a name":  {input: document("Invoice", named("BuyerParty", "B")+party("BillToParty", "payer")), to: "payer"},
		"a name": {
			input: document("Invoice", trade+named("ReceiverParty", "Druck &amp;\n Papier")), from: "supplier", to: "Druck & Papier",
			warnings: []string{"ReceiverParty has no PartyIdentifier"},
		},
		"two receivers": {
			input: document("Usage", party("ReceiverParty", "a")+party("ReceiverParty", "b")), to: "a", warnings: []string{"2 ReceiverParty"},
		},
		"not at header level": {
			input: "<Invoice><InvoiceHeader><ShipToInformation>" + trade + "</ShipToInformation></InvoiceHeader><InvoiceLineItem>" + trade + "</InvoiceLineItem></Invoice>",
		},
		"too long": {input: document("Invoice", party("SenderParty", strings.Repeat("x", 5000))), warnings: []string{"more than 4096 bytes"}},
	} {
		t.Run(name, func(t *testing.T) {
			d := mustRead(t, c.input)
			if values(d.Senders) != c.from || values(d.Receivers) != c.to {
				t.Errorf("from %q to %q", d.Senders, d.Receivers)
			}
			checkWarnings(t, d.Warnings, c.warnings...)
		})
	}
}

func TestNumberIsTheDocumentsOwn(t *testing.T) {
	const order = "<PurchaseOrderInformation><PurchaseOrderNumber>order</PurchaseOrderNumber></PurchaseOrderInformation>"
	for input, want := range map[string]string{
		document("OrderConfirmation", order): "",
		document("OrderConfirmation", order+"<OrderConfirmationNumber>7</OrderConfirmationNumber>"): "7",
		document("InvoiceWood", "<InvoiceNumber>8</InvoiceNumber>"):                                 "8",
		document("Planning", "<PlanningMessageNumber>9</PlanningMessageNumber>"):                    "9",
	} {
		if got := mustRead(t, input).Number; got != want {
			t.Errorf("%s: %q", input, got)
		}
	}
}

func TestDates(t *testing.T) {
	const date = "<Date><Year>2026</Year><Month>3</Month><Day>2</Day></Date>"
	for content, c := range map[string]struct {
		want     time.Time
		warnings []string
	}{
		date + "<Time>09:15:00+02:00</Time>": {want: march(2, 7, 15)},
		date + "<Time>09:15:00.000</Time>":   {want: march(2, 9, 15)},
		date + "<Time>noon</Time>":           {march(2, 0, 0), []string{"not a time of day"}},
		"2026-03-02":                         {want: march(2, 0, 0)},
		"02/03/2026":                         {warnings: []string{"not a date"}},
		"<Date><Year>2026</Year><Month>2</Month><Day>30</Day></Date>": {warnings: []string{"not a date"}},
	} {
		d := mustRead(t, document("Invoice", "<InvoiceDate>"+content+"</InvoiceDate>"))
		if !d.Issued.Equal(c.want) {
			t.Errorf("%s: %v", content, d.Issued)
		}
		checkWarnings(t, d.Warnings, c.warnings...)
	}
}

func TestRecognition(t *testing.T) {
	for input, want := range map[string]struct{ xml, document bool }{
		`<pn:NewKind xmlns:pn="http://www.papinet.org/v2r40"/>`: {true, true},
		"\ufeff\r\n<!-- c --><?pi?><DeliveryMessageBook>":       {true, true},
		`<Invoice InvoiceType="Invoice"><X/></Invoice>`:         {true, true},
		`<Invoice><InvoiceHeader></Broken>`:                     {true, true},
		`<Envelope><TransmissionInformation>`:                   {true, true},
		`<papiNetEnvelope>`:                                     {true, true},
		`<?xml version="1.0" encoding="runes"?><CallOff/>`:      {true, true},
		"<CallOff>" + strings.Repeat("<a>", 200):                {true, true},

		`<Invoice><Number>1</Number></Invoice>`:                  {xml: true},
		`<Invoice xmlns="urn:ubl"><InvoiceHeader/></Invoice>`:    {xml: true},
		`<Invoice xmlns=urn:ubl>`:                                {xml: true},
		`<Envelope><Body/></Envelope>`:                           {xml: true},
		`<Envelope/>`:                                            {xml: true},
		`<Envelope a=b>`:                                         {xml: true},
		`<!DOCTYPE html><html><p>papiNet<br></html>`:             {xml: true},
		`<schema targetNamespace="http://www.papiNet.org/"/>`:    {xml: true},
		`<Envelope xmlns="http://schemas.xmlsoap.org/soap/e/"/>`: {xml: true},

		"": {}, "UNB+UNOC:3+A+B'": {}, "<anna@mill.example> wrote": {}, "see <CallOff/>": {}, "\x1f\x8b\x08\x00": {},
	} {
		if got := papinet.StartsLikeXML([]byte(input)); got != want.xml {
			t.Errorf("StartsLikeXML(%q) = %v", input, got)
		}
		if got := papinet.IsDocument([]byte(input)); got != want.document {
			t.Errorf("IsDocument(%q) = %v", input, got)
		}
		if _, err := read(input); errors.Is(err, papinet.ErrNotDocument) == want.document {
			t.Errorf("ReadDocument(%q): %v", input, err)
		}
	}
}

func TestFaultsComeWithWhatWasRead(t *testing.T) {
	order := sample(t, "order.xml")
	for name, c := range map[string]struct {
		input    string
		line     int
		cutShort bool
	}{
		"cut short":     {strings.TrimSuffix(order, "</PurchaseOrder>\n"), 46, true},
		"a wrong tag":   {strings.Replace(order, "</Product>", "</Produce>", 1), 43, false},
		"two documents": {order + order, 47, false},
	} {
		d, err := read(c.input)
		syntax, ok := errors.AsType[*papinet.SyntaxError](err)
		if !ok || syntax.Line != c.line || errors.Is(err, io.ErrUnexpectedEOF) != c.cutShort {
			t.Errorf("%s: %v", name, err)
		}
		if diff := cmp.Diff(mustRead(t, order), d); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestLimitsAndFailures(t *testing.T) {
	order := sample(t, "order.xml")
	for _, c := range []struct {
		input  string
		limits papinet.Limits
	}{
		{order, papinet.Limits{Depth: 3}},
		{order, papinet.Limits{Size: int64(len(order)) - 1}},
		{input: document("Invoice", strings.Repeat("<SenderParty/>", 2000))},
	} {
		if d, err := papinet.ReadDocument(strings.NewReader(c.input), "", c.limits); d != nil || !errors.Is(err, papinet.ErrLimit) {
			t.Errorf("%+v: %v", c.limits, err)
		}
	}
	for _, n := range []int{0, 10, 500, len(order)} {
		r := io.MultiReader(strings.NewReader(order[:n]), iotest.ErrReader(io.ErrUnexpectedEOF))
		if d, err := papinet.ReadDocument(r, "", papinet.Limits{}); d != nil || err != io.ErrUnexpectedEOF { //nolint:errorlint // It must be the same.
			t.Errorf("a failure after %d bytes: %v", n, err)
		}
	}
}
