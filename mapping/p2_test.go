package mapping_test

import (
	"reflect"
	"strings"
	"testing"

	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ipm"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

var cedar = address.Name{Country: "SE", ADMD: "WIRE", Organization: "Cedar"}

// languages is a heading extension that tshark knows.
var languages = pedi.Extension{Type: "2.6.1.5.1", Value: pedi.Octets("\x31\x04\x13\x02de")}

func noError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func p2Heading(t *testing.T) pedi.Heading {
	h := heading(t, fullEDIFACT)
	h.Recipients = append(h.Recipients, pedi.Recipient{Name: cedar, Action: pedi.ForCopy, Notifications: pedi.RequestNN})
	h.ExpiryTime = origin.Time
	h.ObsoletedEDIMs = []pedi.Identifier{{User: alder, Local: "OLD"}}
	h.RelatedMessages = []pedi.RelatedMessage{{EDIM: pedi.Identifier{User: birch, Local: "ORDER"}}, {External: "1.2.3"}}
	h.Extensions = []pedi.Extension{{Type: "1.2.4", Critical: true}, languages}
	return h
}

func p2EDIN(kind pedi.Kind, reason pedi.Reason, remark string) *pedi.EDIN {
	n := &pedi.EDIN{
		Kind: kind, Subject: pedi.Identifier{User: alder, Local: "EDIM-1"}, Originator: cedar, FirstRecipient: birch,
		Reason: reason, Supplementary: remark,
	}
	if kind == pedi.PN {
		n.Time = origin.Time
	}
	return n
}

func discardedFor(d pedi.Diagnostic) pedi.Reason {
	return pedi.Reason{Code: pedi.NNUAMSMessageDiscarded, Diagnostic: d}
}

func overTheWire[T ipm.Object](t *testing.T, o T) T {
	t.Helper()
	r, _, err := ipm.Encode(o)
	noError(t, err)
	read, err := ipm.Decode(r, nil)
	noError(t, err)
	return read.(T)
}

func TestEveryCarrierKeepsHeadingAndOctets(t *testing.T) {
	const payload = "\xdc\x1b\r\n\n\x00" + fullEDIFACT
	h := p2Heading(t)
	for c := mapping.Bilateral; c <= mapping.FileTransfer; c++ {
		for _, files := range [][]mapping.Attachment{nil, attachments} {
			m := overTheWire(t, mapping.IPM(h, c, pedi.Payload{Data: []byte(payload)}, "order.edi", files))
			want := pedi.Heading{
				ThisEDIM: h.ThisEDIM, Originator: alder, BodyPartType: pedi.UndefinedOctet, ExpiryTime: h.ExpiryTime,
				Recipients: []pedi.Recipient{
					{Name: birch, Action: pedi.ForAction, Notifications: pedi.RequestPN | pedi.RequestNN},
					h.Recipients[1],
				},
				ObsoletedEDIMs: h.ObsoletedEDIMs, RelatedMessages: h.RelatedMessages[:1],
			}
			if c >= mapping.GeneralText || files != nil {
				want.Extensions = []pedi.Extension{languages}
			}
			wantEqual(t, mapping.HeadingOf(m), want)
			wantEqual(t, string(m.Body[0].Data), payload)
			var got []mapping.Attachment
			for _, p := range m.Body[1:] {
				got = append(got, mapping.AttachmentOf(p))
			}
			wantEqual(t, got, files)
		}
	}
}

func TestSubjectHoldsNoPasswordAndAlwaysFits(t *testing.T) {
	long := pedi.Heading{
		MessageTypes: []string{strings.Repeat("X", 200), "A", "B", "C"},
		Recipients:   []pedi.Recipient{{Name: birch, ControlReference: "図"}},
	}
	for want, h := range map[string]pedi.Heading{
		"EDI 850 000000042": heading(t, fullX12), "EDI ORDHDR 604": heading(t, fullTRADACOMS), "EDI A B": long, "EDI": {},
	} {
		wantEqual(t, overTheWire(t, mapping.IPM(h, mapping.IA5, pedi.Payload{}, "", nil)).Heading.Subject, want)
	}
}

func TestIncompleteCopyAndRecipientsWithNoName(t *testing.T) {
	m := mapping.IPM(pedi.Heading{IncompleteCopy: true}, mapping.FileTransfer, pedi.Payload{}, "", nil)
	m.Heading.Primary = []ipm.Recipient{{Descriptor: ipm.Descriptor{FreeForm: "Sales"}}}
	m.Heading.BlindCopy = []ipm.Recipient{{Descriptor: ipm.Descriptor{Name: birch}}}
	wantEqual(t, mapping.HeadingOf(overTheWire(t, m)), pedi.Heading{
		IncompleteCopy: true, BodyPartType: pedi.UndefinedOctet, Recipients: []pedi.Recipient{{Name: birch, Action: pedi.ForCopy}},
	})
}

func TestNotificationsSurviveAsReceipts(t *testing.T) {
	manual := p2EDIN(pedi.PN, pedi.Reason{}, "")
	manual.Initiator = pedi.ExternalUA
	for _, n := range []*pedi.EDIN{
		manual,
		p2EDIN(pedi.PN, pedi.Reason{}, "Stored."),
		p2EDIN(pedi.NN, discardedFor(0), ""),
		p2EDIN(pedi.NN, discardedFor(pedi.DiagEDIMExpired), ""),
		p2EDIN(pedi.NN, discardedFor(pedi.DiagEDIMObsoleted), ""),
		p2EDIN(pedi.NN, pedi.Reason{Code: pedi.NNUAMSSubscriptionTerminated}, ""),
		p2EDIN(pedi.FN, pedi.Reason{Code: pedi.FNUAMSUnspecified}, "Moved."),
	} {
		wantEqual(t, mapping.Notification(overTheWire(t, mapping.Receipt(n))), n)
	}
}

func TestWhatAReceiptCannotSay(t *testing.T) {
	syntax := mapping.Receipt(p2EDIN(pedi.NN, pedi.Reason{Code: pedi.NNUserSyntaxError}, "No UNZ."))
	wantEqual(t, *overTheWire(t, syntax).NonReceipt, ipm.NonReceipt{Reason: ipm.Discarded})
	for _, remark := range []string{"Größe", "two\nlines", strings.Repeat("a", 257)} {
		wantEqual(t, overTheWire(t, mapping.Receipt(p2EDIN(pedi.PN, pedi.Reason{}, remark))).Receipt.Supplementary, "")
	}
	duplicate := p2EDIN(pedi.NN, discardedFor(pedi.DiagDuplicateEDIM), "")
	for _, n := range []*pedi.EDIN{duplicate, {}, nil} {
		wantEqual(t, mapping.Receipt(n), nil)
	}
	_, err := mapping.ReceiptEnvelope(duplicate, &mts.Envelope{}, alder, "IPN-1", origin)
	wantError(t, err, "duplicate")
	for _, n := range []*ipm.IPN{{Other: []ipm.Extension{{Type: "2.6.1.19.0"}}}, {NonReceipt: &ipm.NonReceipt{Reason: 7}}, nil} {
		wantEqual(t, mapping.Notification(n), nil)
	}
}

func TestReceiptEnvelope(t *testing.T) {
	subject := envelope(t, p2Heading(t), origin)
	n := p2EDIN(pedi.PN, pedi.Reason{}, "")
	n.Originator.CommonName = "Orders"
	e, err := mapping.ReceiptEnvelope(n, &subject, address.Name{}, "IPN-1", origin)
	noError(t, err)
	wantEqual(t, e.ContentType, mts.ContentIPM1988)
	wantEqual(t, e.Indicators, mts.ImplicitConversionProhibited)
	wantEqual(t, e.Recipients[0].Name, alder)
}
