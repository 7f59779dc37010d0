package mapping_test

import (
	"context"
	"encoding/hex"
	"io"
	"maps"
	"net"
	"slices"
	"strconv"
	"strings"
	"testing"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/mapping"
	"example.com/edibridge/transport/p1"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ipm"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

const shownTime = "26-03-12 09:20:00 (UTC)"

// p2Case is a message and what tshark must show of it, with values joined by "|".
type p2Case struct {
	name     string
	envelope mts.Envelope
	content  ipm.Object
	want     map[string]string
}

func overP1(t *testing.T, cases []p2Case) *testkit.Capture {
	ln, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	noError(t, err)
	server := &p1.Server{
		Authenticate: func(p1.Credentials) (p1.Credentials, bool) { return p1.Credentials{}, true },
		Handle: func(_ context.Context, _ p1.Credentials, apdu mts.APDU) error {
			_, err := ipm.Decode(apdu.(*mts.Message).Content, func(*ipm.BodyPart) io.Writer { return io.Discard })
			return err
		},
	}
	done := make(chan error, 1)
	go func() { done <- server.Serve(t.Context(), ln) }()
	t.Cleanup(func() { noError(t, <-done) })

	capture := testkit.NewCapture(t)
	a, err := (&p1.Dialer{Address: capture.Relay(ln.Addr().String())}).Dial(t.Context())
	noError(t, err)
	for _, c := range cases {
		content, size, err := ipm.Encode(c.content)
		noError(t, err)
		noError(t, a.Transfer(t.Context(), &mts.Message{Envelope: c.envelope, Content: content, ContentSize: size}))
	}
	noError(t, a.Close(t.Context()))
	return capture
}

func carrierCases(t *testing.T) []p2Case {
	h := p2Heading(t)
	message := func(name string, c mapping.Carrier, want map[string]string) p2Case {
		m := mapping.IPM(h, c, pedi.Payload{Reader: strings.NewReader(fullX12), Size: int64(len(fullX12))}, "order.x12", nil)
		e, err := mapping.IPMEnvelope(h, m, origin)
		noError(t, err)
		maps.Copy(want, map[string]string{
			"p22.subject": "EDI ORDERS DESADV 00042", "p22.user_relative_identifier": "EDIM-1|OLD|ORDER",
			"p22.NotificationRequests.rn": "1|0", "p22.NotificationRequests.nrn": "1|1",
			"p22.primary_recipients": "1", "p22.copy_recipients": "1", "p22.expiry_time": shownTime,
		})
		return p2Case{name, e, m, want}
	}
	octets := hex.EncodeToString([]byte(fullX12))
	return []p2Case{
		message("bilateral", mapping.Bilateral, map[string]string{
			"p1.built_in": "2", "p22.bilaterally_defined": octets, "p1.BuiltInEncodedInformationTypes.unknown": "1", "p22.type": "",
			"p1.organization_name": "Alderbrook|Birchwater|Cedar|Alderbrook|Alderbrook|Birchwater|Cedar|Alderbrook|Birchwater",
		}),
		message("IA5", mapping.IA5, map[string]string{
			"p1.built_in": "2", "p22.ia5text.data": fullX12, "p1.BuiltInEncodedInformationTypes.ia5.text": "1",
		}),
		message("general text", mapping.GeneralText, map[string]string{
			"p1.built_in": "22", "p22.GeneralTextData": fullX12, "p22.CharacterSetRegistration": "1|6|100", "p22.type": "2.6.1.5.1",
			"p1.ExtendedEncodedInformationType": "1.0.10021.7.1.0.1|1.0.10021.7.1.0.100|1.0.10021.7.1.0.6",
		}),
		message("file transfer", mapping.FileTransfer, map[string]string{
			"p1.built_in": "22", "ftam.Pathname_item": "order.x12", "ftam.actual_values7": strconv.Itoa(len(fullX12)),
			"ftam.unstructured_binary": octets, "p1.ExtendedEncodedInformationType": "2.6.1.12.0",
		}),
	}
}

func receiptCases(t *testing.T) []p2Case {
	subject := envelope(t, p2Heading(t), origin)
	receipt := func(n *pedi.EDIN, want map[string]string) p2Case {
		e, err := mapping.ReceiptEnvelope(n, &subject, address.Name{}, "IPN-1", origin)
		noError(t, err)
		maps.Copy(want, map[string]string{
			"p1.built_in": "2", "p22.user_relative_identifier": "EDIM-1",
			"p22.ipn_originator_element": "1", "p22.ipm_intended_recipient_element": "1",
		})
		return p2Case{n.Kind.String(), e, mapping.Receipt(n), want}
	}
	return []p2Case{
		receipt(p2EDIN(pedi.PN, pedi.Reason{}, "Stored."), map[string]string{
			"p22.receipt_time": shownTime, "p22.acknowledgment_mode": "1", "p22.suppl_receipt_info": "Stored.",
		}),
		receipt(p2EDIN(pedi.NN, discardedFor(pedi.DiagEDIMObsoleted), ""), map[string]string{"p22.non_receipt_reason": "0", "p22.discard_reason": "1"}),
		receipt(p2EDIN(pedi.FN, pedi.Reason{}, "Moved."), map[string]string{"p22.non_receipt_reason": "1", "p22.auto_forward_comment": "Moved."}),
	}
}

// rareCase has the fields and forms that the mapping never writes.
func rareCase(t *testing.T) p2Case {
	inner := ipm.IPM{Heading: ipm.Heading{ThisIPM: ipm.Identifier{Local: "IN"}}, Body: []*ipm.BodyPart{{Kind: ipm.IA5Text, Data: []byte("inner")}}}
	m := &ipm.IPM{
		Heading: ipm.Heading{
			ThisIPM: ipm.Identifier{Local: "OUT"}, RepliedTo: ipm.Identifier{Local: "RE"},
			AuthorizingUsers: []ipm.Descriptor{{FreeForm: "Ann", Telephone: "+49 1"}}, ReplyRecipients: []ipm.Descriptor{{Name: alder}},
			BlindCopy:  []ipm.Recipient{{Descriptor: ipm.Descriptor{Name: birch}, ReplyRequested: true}},
			Importance: ipm.High, AutoForwarded: true,
		},
		Body: []*ipm.BodyPart{
			{Kind: ipm.Teletex, Data: []byte("page")},
			{Kind: ipm.Teletex, Extended: true, Data: []byte("leaf")},
			{Kind: ipm.IA5Text, Extended: true, Data: []byte("text")},
			{Kind: ipm.Bilateral, Extended: true, Data: []byte{1}},
			{Kind: ipm.Message, Forwarded: &ipm.Forwarded{DeliveryTime: origin.Time, IPM: inner}},
			{Kind: ipm.Message, Extended: true, Forwarded: &ipm.Forwarded{IPM: inner}},
		},
	}
	e, err := mapping.IPMEnvelope(p2Heading(t), m, origin)
	noError(t, err)
	return p2Case{"rare", e, m, map[string]string{
		"p22.user_relative_identifier": "OUT|RE|IN|IN", "p22.free_form_name": "Ann", "p22.telephone_number": "+49 1",
		"p22.blind_copy_recipients": "1", "p22.reply_recipients": "1", "p22.reply_requested": "1", "p22.importance": "2", "p22.auto_forwarded": "1",
		"p22.TeletexData_item": "page|leaf", "p22.IA5TextData": "text", "p22.BilaterallyDefinedBodyPart": "01",
		"p22.ia5text.data": "inner|inner", "p22.delivery_time": shownTime,
	}}
}

func TestTsharkDecodesP2(t *testing.T) {
	cases := slices.Concat(carrierCases(t), receiptCases(t), []p2Case{rareCase(t)})
	var names []string
	for _, c := range cases {
		names = slices.AppendSeq(names, maps.Keys(c.want))
	}
	slices.Sort(names)
	frames := overP1(t, cases).Fields(slices.Compact(names)...)
	frames = slices.DeleteFunc(frames, func(f testkit.Frame) bool { return f.First("p1.built_in") == "" })
	if len(frames) != len(cases) {
		t.Fatalf("tshark shows %d messages of %d", len(frames), len(cases))
	}
	for i, c := range cases {
		for field, want := range c.want {
			if got := strings.Join(frames[i][field], "|"); got != want {
				t.Errorf("%s: %s = %q, want %q", c.name, field, got, want)
			}
		}
	}
}

// Wireshark has no decoder for the rfc-822-field extension, and says so once for
// each attachment. It must say nothing else.
func TestTsharkDecodesAttachments(t *testing.T) {
	h := p2Heading(t)
	m := mapping.IPM(h, mapping.Bilateral, pedi.Payload{Data: []byte("UNB")}, "", attachments)
	e, err := mapping.IPMEnvelope(h, m, origin)
	noError(t, err)
	shown := testkit.Run(t, nil, testkit.Tool(t, "tshark"), "-n", "-r", overP1(t, []p2Case{{envelope: e, content: m}}).File(),
		"-Y", "p22 || _ws.malformed", "-T", "fields", "-e", "p1.built_in", "-e", "p22.bilaterally_defined", "-e", "ftam.Pathname_item",
		"-e", "ftam.unstructured_binary", "-e", "p22.type", "-e", "_ws.malformed", "-e", "_ws.expert.message")
	const noDecoder = "BER: Dissector for OID not implemented. Contact Wireshark developers if you want this supported"
	wantEqual(t, strings.Split(strings.TrimSpace(string(shown)), "\t"), []string{
		"22", "554e42", "Gro_e _.pdf,reels.csv", "2550444600ff,612c620d0a",
		"2.6.1.5.1,1.3.6.1.7.1.3.2,1.3.6.1.7.1.3.2", "", noDecoder + "," + noDecoder,
	})
}
