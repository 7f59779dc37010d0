package soap_test

import (
	"bytes"
	"crypto/sha256"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/soap"
)

const curlType = "application/x-www-form-urlencoded"

func readShared(t *testing.T, name string) (*soap.Message, error) {
	t.Helper()
	return soap.Read(curlType, testkit.ReadFile(t, testkit.Shared(t, "ebms", "messages", name)), soap.Limits{})
}

func TestOtherImplementationsMessages(t *testing.T) {
	type outcome struct {
		Kind                                 soap.Kind
		MessageID                            string
		Codes                                []soap.ErrorCode
		Payloads                             int
		Expired, Ack, Sync, Signed, NoReject bool
	}
	const hermesID, navID = "20080721-152652-07404@192.168.0.51", "7104acf8-21e9-4ee7-b894-d413a00a8881"
	noPart := []soap.ErrorCode{soap.MimeProblem}
	var written [][]byte
	for name, want := range map[string]outcome{
		"hermes-message.msg":      {Kind: soap.KindBusiness, MessageID: hermesID, Payloads: 1},
		"hermes-expired.msg":      {Kind: soap.KindBusiness, MessageID: hermesID, Payloads: 1, Expired: true},
		"hermes-bad-ttl-past.msg": {Kind: soap.KindBusiness, MessageID: hermesID, Payloads: 1, Codes: []soap.ErrorCode{soap.ValueNotRecognized}},
		"ebmscore-ping.xml":       {Kind: soap.KindPing, MessageID: "215dc50d-e4b2-4739-9278-7d00a776c035@localhost", Sync: true},
		"ebmscore-header.xml": {
			Kind: soap.KindBusiness, MessageID: "ea1b1df9-3cf8-4362-8cb5-06da082dfae5@localhost",
			Codes: noPart, Expired: true, Ack: true, Sync: true,
		},
		"nav-smtp-signed.eml":                  {Kind: soap.KindBusiness, MessageID: navID, Payloads: 1, Ack: true, Signed: true},
		"nav-header-placeholder-signature.xml": {Kind: soap.KindBusiness, MessageID: navID, Codes: noPart, Ack: true, Signed: true},
		"nav-ack-placeholder-signature.xml":    {Kind: soap.KindAcknowledgment, MessageID: "7a631915-eb02-4b58-bd8c-4851d37c2590", Signed: true},
		"nav-error.xml":                        {Kind: soap.KindMessageError, MessageID: "20140607-214220-84523@dev.ebxml.nav.no", Sync: true, NoReject: true},
	} {
		t.Run(name, func(t *testing.T) {
			m, err := readShared(t, name)
			errs := errorsOf(t, err)
			equal(t, want, outcome{
				m.Kind(), m.Header.MessageID, codesOf(errs), len(m.Payloads()),
				m.Expired(now) != nil, m.WantsAck(), m.SyncReply, m.XMLSigned, !m.MayReject(),
			})
			for _, each := range []*soap.Message{m, m.Acknowledge("2", now, m.Digests()...), m.Reject("2", now, errs...), m.Pong("2", now)} {
				if each != nil {
					written = append(written, envelopeOf(t, each))
				}
			}
		})
	}
	testkit.ValidateEbMS(t, written...)
}

func TestOtherImplementationsValues(t *testing.T) {
	t.Run("zone and payload", func(t *testing.T) {
		m, err := readShared(t, "hermes-message.msg")
		equal(t, nil, errorsOf(t, err))
		equal(t, time.Date(2008, 7, 21, 7, 26, 52, 75e6, time.UTC), m.Header.Timestamp)
		const line = "This is an sample message."
		if data := string(m.Payloads()[0].Data); !strings.HasPrefix(data, line) || !strings.HasSuffix(data, line) {
			t.Errorf("the payload is %q", data)
		}
	})
	t.Run("error", func(t *testing.T) {
		m, err := readShared(t, "nav-error.xml")
		equal(t, nil, errorsOf(t, err))
		equal(t, []soap.Error{{
			Code: soap.ValueNotRecognized, Severity: soap.SeverityError, Location: "xpointer(//MessageHeader/CpaId)",
			Description: "Message [autotest_tc_2_2_15] has an invalid CpaId [unknown]",
		}}, m.Errors)
	})
	t.Run("acknowledgment", func(t *testing.T) {
		m, err := readShared(t, "nav-ack-placeholder-signature.xml")
		equal(t, nil, errorsOf(t, err))
		equal(t, []soap.Acknowledgment{{
			Actor: soap.ActorToPartyMSH, Timestamp: time.Date(2025, 1, 24, 10, 42, 29, 0, time.UTC),
			RefToMessageID: "20250124-114229-35564@qa.ebxml.nav.no",
		}}, m.Acknowledgments)
		equal(t, []soap.PartyID{{Type: "HER", Value: "79768"}, {Type: "ENH", Value: "889640782"}}, m.Header.To.IDs)
	})
	t.Run("the signer's digest fits the decoded payload", func(t *testing.T) {
		m, err := readShared(t, "nav-smtp-signed.eml")
		equal(t, nil, errorsOf(t, err))
		digests := m.Digests()
		part, _ := m.Part(digests[1].URI)
		sum := sha256.Sum256(part.Data)
		equal(t, digests[1].Value, sum[:])
		equal(t, "20e5962b-49a8-4050-8113-733819913183.p7m", part.Filename)

		ack := envelopeOf(t, m.Acknowledge("2", now, digests...))
		equal(t, digests, mustRead(t, string(ack)).Acknowledgments[0].References)
		if !bytes.Contains(ack, []byte(`<XPath xmlns:SOAP-ENV="`+nsSOAP+`">`)) {
			t.Errorf("the XPath has lost its prefix:\n%s", ack)
		}
	})
}

func TestPapiNetSample(t *testing.T) {
	contentType, body := testkit.PapiNetSample(t)
	m, err := soap.Read(contentType, body, soap.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	equal(t, soap.Header{
		From:  soap.Party{IDs: []soap.PartyID{{Value: "oid:1.3.6.1.4.1.13099"}}},
		To:    soap.Party{IDs: []soap.PartyID{{Type: "DunsNumber", Value: "125811117"}}},
		CPAID: "papiNetBasicCPA", ConversationID: "oid:1.3.6.1.4.1.13099.999.1", Service: "PurchaseOrder", Action: "Test",
		MessageID: "oid:1.3.6.1.4.1.13099.998.1", Timestamp: time.Date(2002, 5, 14, 14, 51, 0, 0, time.UTC),
		DuplicateElimination: true,
	}, m.Header)
	equal(t, []soap.Description{{Lang: "en-US", Text: "V2R00"}}, m.Manifest[1].Descriptions)
	wantWarnings(t, m, "< papiNet_envelope_example >", "no time zone", "is taken to mean", "is not an attachment")
	equal(t, 1, len(m.Payloads()))
	if data := string(m.Payloads()[0].Data); !strings.HasPrefix(data, "<?xml") || !strings.HasSuffix(data, "</PurchaseOrder>\r\n") {
		t.Errorf("the payload is %q", data)
	}
	testkit.ValidateEbMS(t, envelopeOf(t, m))

	whole, err := soap.Read(curlType, testkit.PapiNetSampleFile(t), soap.Limits{})
	equal(t, nil, errorsOf(t, err))
	equal(t, m, whole)
}
