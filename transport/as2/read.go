package as2

import (
	"cmp"
	"fmt"

	"example.com/edibridge/transport/mdn"
	"example.com/edibridge/transport/smime"
)

const maxMessageID = 998 // RFC 4130 §5.3.3

// Envelope is what a header says before anything is verified.
type Envelope struct {
	From, To  Name
	MessageID string // exactly as it was sent; an MDN may have none
	Subject   string
}

// Envelope reads the header, so that the partner can be looked up. With an
// error, which matches [ErrHeader], it returns the fields that were good.
func (w Wire) Envelope() (Envelope, error) {
	e := Envelope{MessageID: w.Header.Get("Message-ID"), Subject: w.Header.Get("Subject")}
	var fromErr, toErr error
	e.From, fromErr = ParseName(w.Header.Get("AS2-From"))
	e.To, toErr = ParseName(w.Header.Get("AS2-To"))
	switch {
	case len(e.MessageID) > maxMessageID:
		e.MessageID = ""
		return e, fmt.Errorf("%w: the Message-ID is longer than %d characters", ErrHeader, maxMessageID)
	case fromErr != nil:
		return e, fmt.Errorf("%w: AS2-From: %w", ErrHeader, fromErr)
	case toErr != nil:
		return e, fmt.Errorf("%w: AS2-To: %w", ErrHeader, toErr)
	}
	return e, nil
}

// Receipt returns the receipt for a message that is refused unopened, as one
// from an unknown partner is. It has no MIC.
func (w Wire) Receipt() Receipt {
	envelope, _ := w.Envelope() // a refusal makes do with the good fields
	return w.receipt(envelope, &smime.Opened{})
}

func (w Wire) receipt(envelope Envelope, opened *smime.Opened) Receipt {
	r := Receipt{Receipt: mdn.NewReceipt(w.Header, string(envelope.To), opened), Sender: envelope.From}
	r.Recipient = string(envelope.To)
	if envelope.MessageID == "" {
		r.MessageID = ""
	}
	return r
}

// Message is a request as it was read.
type Message struct {
	Envelope
	// MDN is set if the request is an asynchronous MDN, and then the fields
	// below are not.
	MDN *mdn.Notification

	Protection smime.Protection
	// Untrusted is the signature fault that AllowUntrusted let pass.
	Untrusted error
	// Payloads has one or more documents, or none after an error.
	Payloads []Payload
	// Receipt makes the MDN. After an error it still has the MIC, if that could be taken.
	Receipt Receipt
}

// Read opens a request. The result is never nil: with an error it has what the
// MDN needs, whose disposition [mdn.DispositionFor] gives. An MDN never wants a
// receipt, even one that cannot be read. The payloads may refer to w.Body.
func Read(w Wire, options smime.OpenOptions) (*Message, error) {
	envelope, err := w.Envelope()
	m, entity := &Message{Envelope: envelope}, w.entity()
	if mdn.Is(entity) {
		if err == nil {
			m.MDN, err = mdn.Read(entity, options)
		}
		return m, err
	}
	if err != nil {
		m.Receipt = w.Receipt()
		return m, err
	}
	opened, err := smime.Open(entity, options)
	if err == nil && mdn.Is(opened.Content) { // it was encrypted or compressed
		m.MDN, err = mdn.Read(entity, options)
		return m, err
	}
	m.Protection, m.Untrusted, m.Receipt = opened.Protection, opened.Untrusted, w.receipt(envelope, opened)
	if err = cmp.Or(m.Receipt.Request.Err(), err); err != nil {
		return m, err
	}
	if mdn.BareID(envelope.MessageID) == "" {
		return m, fmt.Errorf("%w: there is no Message-ID", ErrHeader)
	}
	m.Payloads, err = payloadsOf(opened.Content, options.MaxDepth)
	return m, err
}

func payloadsOf(content *smime.Entity, levels int) ([]Payload, error) {
	leaves, err := content.LeavesWithin(levels)
	if err != nil {
		return nil, err
	}
	if len(leaves) == 0 {
		return nil, fmt.Errorf("%w: it has no parts", smime.ErrMalformed)
	}
	payloads := make([]Payload, len(leaves))
	for i, leaf := range leaves {
		data, err := leaf.Decoded()
		if err != nil {
			return nil, fmt.Errorf("payload %d: %w", i+1, err)
		}
		payloads[i] = Payload{ContentType: leaf.Header().Get("Content-Type"), Filename: leaf.Filename(), Data: data}
	}
	return payloads, nil
}
