package soap_test

import (
	"bytes"
	"encoding/xml"
	"io"
	"mime"
	"mime/multipart"
	"slices"
	"strings"
	"testing"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/soap"
)

func TestWriteRefuses(t *testing.T) {
	other := func(e soap.Element) func(*soap.Message) {
		return func(m *soap.Message) { m.Header.Other = []soap.Element{e} }
	}
	parts := func(p ...soap.Part) func(*soap.Message) { return func(m *soap.Message) { m.Parts = p } }
	name := xml.Name{Space: "urn:p", Local: "a"}
	wide := soap.Element{Name: xml.Name{Space: strings.Repeat("x", 1<<16), Local: "b"}}
	for cause, spoil := range map[string]func(*soap.Message){
		"CPAId is empty":       func(m *soap.Message) { m.Header.CPAID = " " },
		"To has no PartyId":    func(m *soap.Message) { m.Header.To.IDs = nil },
		"Timestamp is empty":   func(m *soap.Message) { m.Acknowledgments = []soap.Acknowledgment{{RefToMessageID: "0"}} },
		"year 12026":           func(m *soap.Message) { m.Header.TimeToLive = now.AddDate(10000, 0, 0) },
		"SequenceNumber":       func(m *soap.Message) { m.Order = &soap.Order{Number: soap.MaxOrderNumber + 1} },
		"Code is empty":        func(m *soap.Message) { m.Errors = []soap.Error{{}} },
		"severity":             func(m *soap.Message) { m.Errors = []soap.Error{{Code: soap.Unknown, Severity: "Grave"}} },
		"status":               func(m *soap.Message) { m.StatusResponse = &soap.StatusResponse{RefToMessageID: "0"} },
		"Href is empty":        func(m *soap.Message) { m.Manifest = []soap.Reference{{}} },
		"not unique":           func(m *soap.Message) { m.Manifest = []soap.Reference{{ID: "a", Href: "x"}, {ID: "a", Href: "y"}} },
		"namespace of its own": other(soap.Element{Name: xml.Name{Local: "a"}}),
		"not an element name":  other(soap.Element{Name: name, Children: []soap.Element{{Name: xml.Name{Local: `b c="d"`}}}}),
		"attribute name":       other(soap.Element{Name: name, Attr: []xml.Attr{{Name: xml.Name{Local: "xmlns"}}}}),
		"given twice":          other(soap.Element{Name: name, Attr: []xml.Attr{{Name: name}, {Name: name}}}),
		"past a limit":         other(soap.Element{Name: name, Children: slices.Repeat([]soap.Element{wide}, 300)}),
		`ContentID "a\r\nX: y`: parts(soap.Part{ContentID: "a\r\nX: y"}),
		"angle brackets":       parts(soap.Part{ContentID: "<a>"}),
		`ContentType "a/b\n`:   parts(soap.Part{ContentType: "a/b\nX: y"}),
		"two parts":            parts(soap.Part{ContentID: "a"}, soap.Part{ContentID: "a"}),
	} {
		m := mustRead(t, plainEnvelope)
		spoil(m)
		if _, _, err := m.Write(); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error with %q", err, cause)
		}
	}
}

func TestTextStaysText(t *testing.T) {
	m := mustRead(t, plainEnvelope)
	m.Header.Descriptions = []soap.Description{{Lang: `"><`, Text: "</eb:Description>]]>\r\n\x00\xff\uffff&"}}
	m.Manifest = []soap.Reference{{Href: "http://[a b]/%", Role: "a#b#c"}}
	envelope := envelopeOf(t, m)
	back := mustRead(t, string(envelope))
	equal(t, []soap.Description{{Lang: "und", Text: "</eb:Description>]]>\r\n\ufffd\ufffd\ufffd&"}}, back.Header.Descriptions)
	equal(t, "a%23b%23c", back.Manifest[0].Role)
	testkit.ValidateEbMS(t, envelope)
}

func TestStandardLibraryReadsOurMIME(t *testing.T) {
	const filename = "Säge\r\nX-Injected: \"1\""
	m := mustRead(t, plainEnvelope)
	m.Attach(soap.Part{Filename: filename, Data: []byte("\r\n\x00\n")}, soap.Reference{})
	contentType, body, err := m.Write()
	if err != nil {
		t.Fatal(err)
	}
	mediaType, parameters, err := mime.ParseMediaType(contentType)
	if err != nil {
		t.Fatal(err)
	}
	equal(t, []string{"multipart/related", "text/xml"}, []string{mediaType, parameters["type"]})

	type seen struct {
		ID, Type, Filename, Injected string
		Data                         []byte
	}
	parts := multipart.NewReader(bytes.NewReader(body), parameters["boundary"])
	for _, want := range []seen{
		{parameters["start"], soap.EnvelopeType, "", "", envelopeOf(t, m)},
		{"<" + m.Parts[0].ContentID + ">", "application/octet-stream", filename, "", m.Parts[0].Data},
	} {
		p, err := parts.NextRawPart()
		if err != nil {
			t.Fatal(err)
		}
		data, err := io.ReadAll(p)
		if err != nil {
			t.Fatal(err)
		}
		equal(t, want, seen{p.Header.Get("Content-ID"), p.Header.Get("Content-Type"), p.FileName(), p.Header.Get("X-Injected"), data})
	}
	if _, err := parts.NextRawPart(); err != io.EOF {
		t.Errorf("after the last part: %v", err)
	}
}

func TestAMessageCanCarryItself(t *testing.T) {
	m := mustRead(t, plainEnvelope)
	m.Attach(soap.Part{ContentID: "a", ContentType: "text/plain"}, soap.Reference{})
	_, inner, err := m.Write()
	if err != nil {
		t.Fatal(err)
	}
	m.Parts[0].Data = inner
	equal(t, m, writtenAndRead(t, m))
}

func writtenAndRead(t failer, m *soap.Message) *soap.Message {
	t.Helper()
	contentType, body, err := m.Write()
	if err != nil {
		t.Fatalf("%v", err)
	}
	back, err := soap.Read(contentType, body, soap.Limits{})
	if err != nil {
		t.Fatalf("%v\n%s", err, body)
	}
	return back
}
