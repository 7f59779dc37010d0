// Package ebxml holds what both directions of the ebMS channel need: the S/MIME
// that papiNet puts in place of XML signatures, a message's stored form, and the
// reading of a partner's answer.
package ebxml

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/papinet"
	"example.com/edibridge/soap"
	"example.com/edibridge/transport/smime"
)

// MessageID returns the id of a message of the gateway's own.
func MessageID(name string) string { return name + "@edibridge" }

// SentKey finds the record that went to a partner under a MessageId.
func SentKey(partner, messageID string) ledger.Key {
	return ledger.NewKey("ebms-sent", strings.ToLower(partner), messageID)
}

// Limits returns the limits on an envelope.
func Limits(c *config.Config) soap.Limits {
	// One part is the envelope, and one the document.
	return soap.Limits{Depth: c.Limits.XMLDepth, EnvelopeSize: int64(c.Limits.XMLEnvelopeSize), Parts: c.Limits.Attachments + 2}
}

// Agreement returns the one with a CPAId, or nil. papiNet's generic agreement has several names.
func Agreement(agreed *config.PartnerEbMS, cpaID string) *config.Agreement {
	if cpaID == "" {
		return nil
	}
	if a := agreed.Agreement(cpaID); a != nil || !papinet.IsBasicCPA(cpaID) {
		return a
	}
	if at := slices.IndexFunc(agreed.Agreements, func(a config.Agreement) bool { return papinet.IsBasicCPA(a.CPAID) }); at >= 0 {
		return &agreed.Agreements[at]
	}
	return nil
}

// AgreementOf returns the agreement under which a record's interchange or
// acknowledgement goes to a partner: that of its header, or else the first.
func AgreementOf(agreed *config.PartnerEbMS, r *ledger.Record) *config.Agreement {
	if r.Conversation == nil {
		return &agreed.Agreements[0]
	}
	return cmp.Or(Agreement(agreed, r.Conversation.CPAID), &agreed.Agreements[0])
}

// Keys returns the gateway's keys for ebMS.
func Keys(c *config.Config) []config.KeyPair {
	if c.EbMS == nil {
		return nil
	}
	return c.EbMS.Keys
}

// Wire is a message as it travels.
type Wire struct {
	ContentType string
	Body        []byte
}

// Write returns a message for the wire.
func Write(m *soap.Message) (w Wire, err error) {
	w.ContentType, w.Body, err = m.Write()
	return w, err
}

func (w Wire) entity() *smime.Entity {
	return smime.NewEntity(smime.Header{{Name: "Content-Type", Value: w.ContentType}}, w.Body)
}

// Bytes returns the message as one MIME entity, which is how it is kept.
func (w Wire) Bytes() []byte { return w.entity().Bytes() }

// Parse reads what [Wire.Bytes] wrote.
func Parse(stored []byte) (Wire, error) {
	entity, err := smime.Parse(stored)
	if err != nil {
		return Wire{}, fmt.Errorf("%w: an ebMS message cannot be read: %w", ledger.ErrDamaged, err)
	}
	return Wire{entity.Header().Get("Content-Type"), entity.Body()}, nil
}

// Acknowledges reports whether m holds the Acknowledgment that the agreement asks for.
func Acknowledges(m *soap.Message, messageID string, a *config.Agreement) bool {
	return slices.ContainsFunc(m.Acknowledgments, func(ack soap.Acknowledgment) bool {
		return ack.RefToMessageID == messageID && (ack.Actor != soap.ActorNextMSH || a.AckActor == config.NextMSH)
	})
}

// Rejection returns the errors that m reports, less its warnings, or nil.
func Rejection(m *soap.Message) error {
	var texts []string
	for _, e := range m.Errors {
		if cmp.Or(e.Severity, soap.SeverityError) == soap.SeverityError {
			texts = append(texts, e.String())
		}
	}
	if texts == nil {
		return nil
	}
	return errors.New("its ebMS handler reports " + strings.Join(texts, "; "))
}
