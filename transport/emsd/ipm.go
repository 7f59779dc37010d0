package emsd

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"mime/quotedprintable"
	"strings"

	"example.com/edibridge/internal/ber"
)

// IPM is the part of an interpersonal message (RFC 2524 §6.2) that matters to a
// program. The other fields of the heading are passed over.
type IPM struct {
	// Originator and Recipient are decimal digits, or else RFC 822 addresses. Of several recipients, the first is kept.
	Originator, Recipient string
	// WantsReceipt is true if a receipt notification or a delivery report is asked of any recipient.
	WantsReceipt bool
	MediaType    string
	// Body has no transfer encoding.
	Body []byte
}

const (
	requestReceipt        = 1 << 2
	requestDeliveryReport = 1 << 6
	maxMIMEField          = 127
)

var tagMailbox = ber.Application(0)

func orAddress(text string) *ber.Node {
	if text != "" && isDecimal(text) {
		return Address{Digits: text}.node()
	}
	return ber.String(tagMailbox, text)
}

func readORAddress(f *ber.Fields, name string) string {
	v := f.Required(ber.TagSequence, name, tagMailbox)
	if v.Tag == tagMailbox {
		return v.Text()
	}
	return readAddress(v).Digits
}

// Message returns m as something to submit or deliver.
func (m IPM) Message() (Message, error) {
	recipient := sequence(orAddress(m.Recipient), ber.If(m.WantsReceipt, ber.Flags(ber.TagBitString, requestReceipt, 0)))
	heading := sequence(orAddress(m.Originator), sequence(recipient), ber.If(m.MediaType != "", sized(ber.Context(6), m.MediaType, 0, maxMIMEField)))
	content, err := sequence(heading, sequence(ber.Octets(ber.TagOctetString, m.Body))).Bytes()
	return Message{Type: Interpersonal, Content: content}, err
}

// Open reads an interpersonal message. Content of any other type is returned as the body of one.
func (m Message) Open() (IPM, error) {
	if m.Type != Interpersonal {
		return IPM{Body: m.Content}, nil
	}
	return parse(m.Content, "IPM", func(f *ber.Fields) (ipm IPM) {
		encoding := ipm.readHeading(f.Required(ber.TagSequence, "heading").Sequence())
		v, ok := f.Optional(ber.TagSequence, "body")
		if !ok {
			return ipm
		}
		body := v.Sequence()
		if method, ok := body.Optional(ber.Context(0), "compression-method"); ok && method.Int64() != 0 {
			method.Failf("the standard defines no format for compression; send the body as it is, or gzipped")
		}
		var err error
		if ipm.Body, err = transferDecode(encoding, body.Required(ber.TagOctetString, "message-body").Octets()); err != nil {
			v.Fail(err)
		}
		body.End()
		return ipm
	})
}

func (m *IPM) readHeading(f *ber.Fields) (transferEncoding string) {
	defer f.End()
	f.Optional(ber.Context(0), "sender")
	m.Originator = readORAddress(f, "originator")
	for v := range f.Required(ber.TagSequence, "recipient-data").Elements() {
		recipient := v.Expect(ber.TagSequence).Sequence()
		if address := readORAddress(recipient, "recipient-address"); m.Recipient == "" {
			m.Recipient = address
		}
		if flags, ok := recipient.Optional(ber.TagBitString, "per-recipient-flags"); ok && flags.Flags()&(requestReceipt|requestDeliveryReport) != 0 {
			m.WantsReceipt = true
		}
		recipient.End()
	}
	f.Optional(ber.Context(1), "per-message-flags")
	f.Optional(ber.Context(2), "reply-to")
	f.Choice("replied-to-IPM", tagLocalID, tagTextID)
	f.Optional(ber.Context(3), "subject")
	f.Optional(ber.Context(4), "extensions")
	f.Optional(ber.Context(5), "mime-version")
	if v, ok := f.Optional(ber.Context(6), "mime-content-type"); ok {
		m.MediaType = readSized(v, 0, maxMIMEField)
	}
	f.Optional(ber.Context(7), "mime-content-id")
	f.Optional(ber.Context(8), "mime-content-description")
	if v, ok := f.Optional(ber.Context(9), "mime-content-transfer-encoding"); ok {
		return readSized(v, 0, maxMIMEField)
	}
	return ""
}

func transferDecode(encoding string, body []byte) ([]byte, error) {
	switch strings.ToLower(encoding) {
	case "", "7bit", "8bit", "binary":
		return body, nil
	case "base64":
		return base64.StdEncoding.AppendDecode(nil, body)
	case "quoted-printable":
		return io.ReadAll(quotedprintable.NewReader(bytes.NewReader(body)))
	default:
		return nil, fmt.Errorf("the transfer encoding %q is not known", encoding)
	}
}
