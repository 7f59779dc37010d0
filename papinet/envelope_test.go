package papinet_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.com/edibridge/papinet"
	"example.com/edibridge/soap"
)

func TestV1R10Mapping(t *testing.T) {
	d := mustRead(t, sample(t, "v1r10.xml"))
	directives := papinet.Interpret(&soap.Message{Header: *d.Header}).Directives
	if diff := cmp.Diff([]papinet.Directive{
		{papinet.TransmissionProtocol, "HTTPS"}, {papinet.KeyLength, "2048"},
		{papinet.ConverterVendorName, "Larchfield Software"}, {papinet.ConverterProductName, "Larchfield Convert"},
		{papinet.ConverterVersion, "3.1"}, {papinet.MessengerVendorName, "Rowanmoor Systems"},
		{papinet.MessengerProductName, "Rowanmoor Courier"}, {papinet.MessengerVersion, "1.4"},
		{papinet.LogInfo, "Frühjahr, run 17"}, {papinet.DTDVersionNumber, "V1R10"},
		{papinet.ERPVendorName, "Hazelgate"}, {papinet.ERPProductName, "Hazelgate Print"}, {papinet.ERPVersion, "7"},
		{papinet.DTDSets, "Publication"}, {papinet.Compression, "None"}, {papinet.AttachmentDescription, "No attachment"},
	}, directives); diff != "" {
		t.Error(diff)
	}

	from := ids{{Value: "ALDERBROOK"}, {Value: "mailto:edi@alderbrook.example"}}
	to := ids{{Value: "MILL"}, {Value: "https://mill.example/papinet"}}
	d.Header.Other = nil
	if diff := cmp.Diff(&papinet.Document{
		Type: "PurchaseOrder", Number: "PO-4712", Issued: march(12, 0, 0), Test: true, Senders: from, Receivers: to,
		Header: &soap.Header{
			From: soap.Party{IDs: from}, To: soap.Party{IDs: to}, Service: "PurchaseOrder", ServiceType: "StandardOrder", Action: "Test",
			MessageID: "transfer-0815@alderbrook.example", Timestamp: march(12, 9, 16), DuplicateElimination: true,
		},
	}, d); diff != "" {
		t.Error(diff)
	}
}

func TestV1R10Variations(t *testing.T) {
	edited := func(pairs ...string) *papinet.Document {
		return mustRead(t, strings.NewReplacer(pairs...).Replace(sample(t, "v1r10.xml")))
	}
	if d := edited(`"Test"`, `"Production"`, "ExactlyOnce", "BestEffort"); d.Test || d.Header.Action != "Production" || d.Header.DuplicateElimination {
		t.Errorf("production, best effort: %+v", d.Header)
	}
	if d := edited("SenderURI", "X", "SenderOrganisation", "Y"); !cmp.Equal(d.Senders, alderbrook) || !cmp.Equal(d.Header.From.IDs, alderbrook) {
		t.Errorf("no sender in the envelope: %q", d.Senders)
	}
	checkWarnings(t, edited(`"Test"`, `"Perhaps"`).Warnings, "TestFlag")
	checkWarnings(t, edited(`MessageName="PurchaseOrder"`, `MessageName="Invoice"`).Warnings, `announces "Invoice"`)
	checkWarnings(t, edited("</Message>", "<CallOff/></Message>").Warnings, "2 documents")

	d := edited("<Message>", "<Message>QUJD<!--", "</Message>", "--></Message>")
	checkWarnings(t, d.Warnings, "shows no document")
	if d.Type != "PurchaseOrder" || !d.Issued.Equal(march(12, 9, 16)) {
		t.Errorf("an opaque payload: %+v", d)
	}
}

func TestPapiNetEnvelope(t *testing.T) {
	_, invoice, _ := strings.Cut(sample(t, "invoice.xml"), "\n")
	got := mustRead(t, `<e:papiNetEnvelope xmlns:e="http://www.papinet.org/envelope"><e:PayloadInfo TestFlag="Yes">
		<e:Document DocumentName="Invoice"><e:DocumentNumber>1</e:DocumentNumber></e:Document>
		<e:TransmissionInfo>`+party("e:TransmissionSender", "HUB")+`</e:TransmissionInfo></e:PayloadInfo>
		<e:Payload><e:BusinessDocument>`+invoice+`</e:BusinessDocument></e:Payload></e:papiNetEnvelope>`)
	want := &papinet.Document{Type: "Invoice", Number: "INV-5120", Issued: march(27, 0, 0), Test: true, Senders: ids{{Value: "HUB"}}, Receivers: alderbrook}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
