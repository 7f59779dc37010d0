package papinet_test

import (
	"errors"
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/papinet"
	"example.com/edibridge/soap"
)

func validate(t *testing.T, envelope []byte) {
	t.Helper()
	testkit.Run(t, envelope, testkit.Tool(t, "xmllint"), "--nonet", "--noout", "--schema", testkit.Shared(t, "ebms", "xsd", "msg-header-2_0.xsd"), "-")
}

func TestSampleMessageIsTidy(t *testing.T) {
	body := sample(t, "order.mime")
	m, err := soap.Read(`multipart/related; type="text/xml"; boundary=papinet`, []byte(body), soap.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	checkWarnings(t, m.Warnings)
	if diff := cmp.Diff(papinet.Reading{DocumentType: "PurchaseOrder"}, papinet.Interpret(m)); diff != "" {
		t.Error(diff)
	}
	if !m.WantsAck() || !m.SyncReply || len(m.Parts) != 1 || string(m.Parts[0].Data) != sample(t, "order.xml") {
		t.Errorf("%+v", m)
	}
	validate(t, []byte(regexp.MustCompile(`(?s)<\?xml.*</soap:Envelope>`).FindString(body)))
}

func TestTheProfilesOwnSample(t *testing.T) {
	text := string(testkit.ReadFile(t, testkit.Shared(t, "specs", "papinet-interoperability-2.0.txt")))
	text = text[strings.Index(text, "833 --Boundary") : strings.Index(text, "--Boundary--")+len("--Boundary--")]
	// Undo the page's layout: line numbers, a page break, and breaks inside URLs.
	text = regexp.MustCompile("(?s)```.*?```\n").ReplaceAllString(text, "")
	text = regexp.MustCompile(`(?m)^\d{3} ?`).ReplaceAllString(text, "")
	text = strings.NewReplacer("ebxml-\n", "ebxml-", "oasis-\n", "oasis-").Replace(text)

	m, err := soap.Read(`multipart/related; boundary="Boundary"; start="<papiNet_envelope_example>"`, []byte(text), soap.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	r := papinet.Interpret(m)
	checkWarnings(t, r.Warnings, "other way round")
	if r.DocumentType != "PurchaseOrder" || !r.Test || !cmp.Equal(r.Directives, []papinet.Directive{{papinet.DTDVersion, "V2R00"}}) || m.Header.CPAID != papinet.BasicCPA {
		t.Errorf("%+v under %q", r, m.Header.CPAID)
	}

	payload := m.Payloads()[0].Data
	d, err := read(string(payload))
	if !errors.As(err, new(*papinet.SyntaxError)) || errors.Is(err, io.ErrUnexpectedEOF) || d.Type != "PurchaseOrder" || !papinet.IsDocument(payload) {
		t.Errorf("its malformed payload: %+v, %v", d, err)
	}
}

func composed(r papinet.Reading) *soap.Message {
	m := &soap.Message{Header: papinet.Compose(tidy().Header, r)}
	m.Attach(soap.Part{ContentID: "document@mill.example", ContentType: "text/xml", Data: []byte("<CallOff/>")}, soap.Reference{})
	return m
}

func TestComposedEnvelopeIsValid(t *testing.T) {
	directives := []papinet.Directive{{papinet.LogInfo, "a<b"}, {papinet.DTDVersion, "V2R00"}}
	envelope, err := composed(papinet.Reading{DocumentType: "CallOff", Directives: directives}).Envelope()
	if err != nil {
		t.Fatal(err)
	}
	validate(t, envelope)
}

func TestComposeThenInterpret(t *testing.T) {
	directive := rapid.Custom(func(t *rapid.T) papinet.Directive {
		return papinet.Directive{
			Type:  rapid.SampledFrom([]papinet.DirectiveType{papinet.LogInfo, papinet.DTDSets, papinet.ERPVersion}).Draw(t, "type"),
			Value: strings.TrimSpace(rapid.StringMatching(`[ -~äö€]{0,12}`).Draw(t, "value")),
		}
	})
	rapid.Check(t, func(t *rapid.T) {
		want := papinet.Reading{DocumentType: rapid.StringMatching(`[A-Za-z]{1,30}`).Draw(t, "type"), Test: rapid.Bool().Draw(t, "test")}
		want.Directives = append(want.Directives, rapid.SliceOfN(directive, 0, 4).Draw(t, "directives")...)
		contentType, body, err := composed(want).Write()
		if err != nil {
			t.Fatal(err)
		}
		m, err := soap.Read(contentType, body, soap.Limits{})
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(want, papinet.Interpret(m)); diff != "" || len(m.Warnings) > 0 {
			t.Fatal(diff, m.Warnings)
		}
	})
}
