package papinet_test

import (
	"encoding/xml"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.com/edibridge/papinet"
	"example.com/edibridge/soap"
)

func tidy() *soap.Message {
	return &soap.Message{
		Header: soap.Header{
			From: soap.Party{IDs: alderbrook}, To: soap.Party{IDs: mill}, MessageID: "1@alderbrook.example", Timestamp: march(12, 9, 15),
			Service: "Production", Action: "PurchaseOrder", DuplicateElimination: true,
		},
		Manifest: []soap.Reference{{Href: "cid:order"}},
	}
}

func TestServiceAndAction(t *testing.T) {
	for _, c := range []struct {
		service, action, kind string
		test                  bool
		warnings              []string
	}{
		{"Production", "Invoice", "Invoice", false, nil},
		{"TEST", "Invoice", "Invoice", true, nil},
		{"Invoice", "test", "Invoice", true, []string{"other way round"}},
		{"Invoice", "production", "Invoice", false, []string{"other way round"}},
		{"urn:billing", "Invoice", "Invoice", false, []string{"neither"}},
		{soap.Service, soap.ActionPing, "", false, nil},
	} {
		m := tidy()
		m.Header.Service, m.Header.Action = c.service, c.action
		r := papinet.Interpret(m)
		if r.DocumentType != c.kind || r.Test != c.test {
			t.Errorf("%s, %s: %+v", c.service, c.action, r)
		}
		checkWarnings(t, r.Warnings, c.warnings...)
	}
}

func TestDeparturesFromTheProfile(t *testing.T) {
	m := tidy()
	m.Header.DuplicateElimination, m.Manifest = false, nil
	m.Header.From.IDs = ids{{Value: "oid:1.3"}, {Value: "mailto:a@b.example"}, {Type: "urn:duns", Value: "1"}, {Type: "14", Value: "2"}}
	m.Header.To.IDs = ids{{Value: "MILL"}, {Type: "Nickname", Value: "1"}, {Type: "DunsNumber", Value: "2"}, {Type: "DunsNumber", Value: "3"}}
	checkWarnings(t, papinet.Interpret(m).Warnings, "DuplicateElimination", "Manifest", `"MILL" has no type`, `"Nickname"`, "more than one")
}

// element is soap.Element for encoding/xml to fill.
type element struct {
	XMLName  xml.Name
	Attr     []xml.Attr `xml:",any,attr"`
	Text     string     `xml:",chardata"`
	Children []element  `xml:",any"`
}

func (e element) convert() soap.Element {
	out := soap.Element{Name: e.XMLName, Attr: e.Attr, Text: e.Text}
	for _, c := range e.Children {
		out.Children = append(out.Children, c.convert())
	}
	return out
}

func TestDirectiveSpellings(t *testing.T) {
	interpret := func(text string) papinet.Reading {
		var e element
		if err := xml.Unmarshal([]byte(text), &e); err != nil {
			t.Fatal(err)
		}
		m := tidy()
		m.Header.Other = []soap.Element{e.convert(), {Name: xml.Name{Space: "urn:x", Local: "LogInfo"}, Text: "foreign"}}
		return papinet.Interpret(m)
	}
	want := papinet.Reading{DocumentType: "PurchaseOrder", Directives: []papinet.Directive{{papinet.LogInfo, "7"}}}
	for _, text := range []string{
		`<ProcessingDirectives type="LogInfo">7</ProcessingDirectives>`,
		`<ProcessingDirectives p:Type="loginfo"><Value>7</Value></ProcessingDirectives>`,
		`<processing-directive name="log_info" value="7"/>`,
		`<ProcessingDirectives><Value type="LogInfo">7</Value></ProcessingDirectives>`,
		`<ProcessingDirectives><ProcessingDirective type="LogInfo"><Value>7</Value></ProcessingDirective></ProcessingDirectives>`,
		`<ProcessingDirectives><Directive><Type>LogInfo</Type><Value>7</Value></Directive></ProcessingDirectives>`,
		`<ProcessingDirectives><LogInfo>7</LogInfo></ProcessingDirectives>`,
		`<LogInfo xmlns="papiNet/ProcessingDirectives">7</LogInfo>`,
	} {
		if diff := cmp.Diff(want, interpret(text)); diff != "" {
			t.Errorf("%s: %s", text, diff)
		}
	}
	unknown := interpret(`<ProcessingDirectives type="Colour">red</ProcessingDirectives>`)
	checkWarnings(t, unknown.Warnings, `"Colour"`)
	if !cmp.Equal(unknown.Directives, []papinet.Directive{{"Colour", "red"}}) {
		t.Errorf("an unknown type is not kept: %q", unknown.Directives)
	}
	checkWarnings(t, interpret(`<ProcessingDirectives>red</ProcessingDirectives>`).Warnings, "no type")
}

func TestComposeMendsAV1R10Header(t *testing.T) {
	m := tidy()
	m.Header = *mustRead(t, sample(t, "v1r10.xml")).Header
	m.Header.To.IDs = append(m.Header.To.IDs, soap.PartyID{Value: "SECOND"})
	want := papinet.Interpret(m)
	want.Warnings = nil
	m.Header = papinet.Compose(m.Header, want)
	if diff := cmp.Diff(want, papinet.Interpret(m)); diff != "" {
		t.Error(diff)
	}
	if to := (ids{{Type: "Other", Value: "MILL"}, {Value: "https://mill.example/papinet"}}); !cmp.Equal(m.Header.To.IDs, to) {
		t.Errorf("to %q", m.Header.To.IDs)
	}
}

func TestNames(t *testing.T) {
	for id, want := range map[string]bool{papinet.BasicCPA: true, "BasicCPA": true, "http://www.papiNet.org/CPA/BasicCPA.xml": true, "cpa-1": false} {
		if papinet.IsBasicCPA(id) != want {
			t.Errorf("IsBasicCPA(%q) != %v", id, want)
		}
	}
	for kind, want := range map[string]bool{"BusinessAcknowledgement": true, "businessAcknowledgment": true, soap.ActionAcknowledgment: false} {
		if papinet.IsBusinessAcknowledgement(kind) != want {
			t.Errorf("IsBusinessAcknowledgement(%q) != %v", kind, want)
		}
	}
}
