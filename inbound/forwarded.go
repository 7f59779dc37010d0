package inbound

import (
	"io"
	"iter"

	"example.com/edibridge/internal/notice"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
	"example.com/edibridge/x400/secure"
)

// passingOn yields the forwarding EDIMs, from the outermost, down to one whose
// forwarder accepted responsibility. What those forwarders owed is now the gateway's to do.
func passingOn(outermost *pedi.EDIM) iter.Seq[*pedi.EDIM] {
	return func(yield func(*pedi.EDIM) bool) {
		m := outermost
		for m != nil && m.Forwarded != nil && m.Heading.ResponsibilityForwarded && yield(m) {
			m = &m.Forwarded.EDIM
		}
	}
}

// askedOfForwarder returns what the EDIM inside m asks of the user that forwarded it.
func askedOfForwarder(m *pedi.EDIM) pedi.Recipient {
	inner := &m.Forwarded.EDIM.Heading
	if e, err := mts.DecodeDeliveryFields(m.Forwarded.DeliveryEnvelope); err == nil {
		return notice.AskedIn(e, inner, notice.Addressed(e, inner, e.Recipients[0]))
	}
	return notice.Asked(inner, mts.Recipient{Name: m.Heading.ThisEDIM.User, Intended: m.Heading.EDINReceiver.FirstRecipient})
}

// contentOf returns a forwarded EDIM as a content of its own. A body part keeps its
// values but not its octets, so these are the signed ones only if the signer encodes alike.
func (t *transfer) contentOf(m pedi.EDIM) secure.Content {
	encode := func() (io.Reader, int64, error) {
		return pedi.Encode(withPayload(m, pedi.Payload{Reader: t.payload.reader(), Size: t.payload.size}))
	}
	_, size, _ := encode() // Open tells of a failure
	return secure.Content{Size: size, Open: func() (io.ReadCloser, error) {
		content, _, err := encode()
		if err != nil {
			return nil, secure.Unverifiable(err)
		}
		return io.NopCloser(content), nil
	}}
}

func withPayload(m pedi.EDIM, p pedi.Payload) *pedi.EDIM {
	if m.Forwarded == nil {
		m.Payload = p
		return &m
	}
	m.Forwarded = new(*m.Forwarded)
	m.Forwarded.EDIM = *withPayload(m.Forwarded.EDIM, p)
	return &m
}
