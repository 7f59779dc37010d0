package scan

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/mapping"
	"example.com/edibridge/soap"
	"example.com/edibridge/x400/pedi"
)

// Summary returns what a record shows of the item, with more warnings after its own.
func (it *Item) Summary(more ...string) ledger.Summary {
	return ledger.Summarize(it.Envelope, slices.Concat(it.Notes, more)...)
}

// Heading returns the heading of the EDIM for the item, and what it leaves out.
// mediaType is the label of an ebMS payload.
func (it *Item) Heading(a mapping.Addressing, mediaType string) (h pedi.Heading, omissions []string, err error) {
	if h, omissions = mapping.Heading(it.Envelope, a); it.Header == nil {
		return h, omissions, nil
	}
	envelope, err := it.CarriedHeader()
	if err != nil {
		return h, nil, err
	}
	return h, omissions, mapping.EbMS{Envelope: envelope, MediaType: mediaType}.AddTo(&h)
}

// CarriedHeader returns, as a SOAP envelope, what of the item's ebMS message is
// for its recipient. The rest was for this hop alone.
func (it *Item) CarriedHeader() ([]byte, error) {
	envelope, err := (&soap.Message{Header: it.Header.Header, Manifest: it.Header.Manifest}).Envelope()
	if err != nil {
		return nil, fmt.Errorf("write the ebMS header: %w", err)
	}
	return envelope, nil
}

// Conversation returns the identifiers of the item's ebMS header, or nil.
func (it *Item) Conversation() *ledger.Conversation {
	if it.Header == nil {
		return nil
	}
	h := &it.Header.Header
	return &ledger.Conversation{CPAID: h.CPAID, ConversationID: h.ConversationID, MessageID: h.MessageID, RefToMessageID: h.RefToMessageID}
}

// ReadHeader reads what [Item.CarriedHeader] wrote.
func ReadHeader(envelope []byte) (*soap.Message, error) {
	m, err := soap.Read(soap.EnvelopeType, envelope, soap.Limits{})
	// The parts that its Manifest names travel beside it.
	if invalid, ok := errors.AsType[*soap.Invalid](err); ok && !slices.ContainsFunc(invalid.Errors, func(e soap.Error) bool { return e.Code != soap.MimeProblem }) {
		err = nil
	}
	if err != nil {
		return nil, fmt.Errorf("read the ebMS header: %w", err)
	}
	return m, nil
}

// Body reads the primary body part of an EDIM with the heading h. An ebMS header
// in that which cannot be used is passed over, with a note.
func Body(open func() io.Reader, size int64, h *pedi.Heading, l Limits) (items []*Item, mediaType string, err error) {
	carried, unusable := mapping.EbMSOf(h)
	if carried != nil {
		var header *soap.Message
		if header, unusable = ReadHeader(carried.Envelope); unusable == nil && header.Kind() == soap.KindBusiness {
			it, err := Payload(open, size, carried.MediaType, header, l)
			if err != nil {
				return nil, "", err
			}
			return []*Item{it}, carried.MediaType, nil
		}
		unusable = cmp.Or(unusable, errors.New("it is not that of a business message"))
	}
	if items, err = File(open(), l); err == nil && unusable != nil {
		items[0].Notes = append(items[0].Notes, fmt.Sprintf("its ebMS header is not used: %.300v", unusable))
	}
	return items, "", err
}
