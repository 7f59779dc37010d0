package inbound

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"example.com/edibridge/internal/ebxml"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/scan"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/pedi"
)

// maxReferences bounds the related and the obsoleted messages that count.
const maxReferences = 32

func clipIdentifier(local string) string { return fmt.Sprintf("%.64s", local) }

// original returns the heading that the interchange's own originator wrote.
func (t *transfer) original() *pedi.Heading {
	m := t.edim
	if m == nil {
		return t.heading
	}
	for m.Forwarded != nil {
		m = &m.Forwarded.EDIM
	}
	return &m.Heading
}

// identifierKey holds the user too, as a local identifier is unique only for that (X.435 §7.1).
func (t *transfer) identifierKey(id pedi.Identifier) ledger.Key {
	for _, user := range []address.Name{t.original().ThisEDIM.User, t.envelope.Originator} {
		if id.User.IsZero() {
			id.User = user
		}
	}
	return ledger.NewKey("identifier", strings.ToLower(id.User.String()), id.Local)
}

func identifiers(h *pedi.Heading) *ledger.EDIM {
	e := &ledger.EDIM{ID: clipIdentifier(h.ThisEDIM.Local), User: clip(h.ThisEDIM.User.String())}
	for _, related := range h.RelatedMessages {
		if !related.EDIM.IsZero() && len(e.Related) < maxReferences {
			e.Related = append(e.Related, clipIdentifier(related.EDIM.Local))
		}
	}
	for _, obsoleted := range h.ObsoletedEDIMs[:min(len(h.ObsoletedEDIMs), maxReferences)] {
		e.Obsoletes = append(e.Obsoletes, clipIdentifier(obsoleted.Local))
	}
	return e
}

// joinConversation serves a correspondent that knows nothing of ebMS, and yet says which EDIM it answers.
func (r *reception) joinConversation(ctx context.Context, d *ledger.Draft) error {
	a := &d.Arrival
	for _, local := range a.EDIM.Related {
		if a.Conversation != nil {
			break
		}
		sent, err := r.ledger.Get(ctx, ledger.ID(local))
		if err != nil && !errors.Is(err, ledger.ErrNotFound) && !errors.Is(err, ledger.ErrDamaged) {
			return err
		}
		if err == nil && sent.Conversation != nil && sent.Partner == a.Partner && sent.Recipient.ID == a.Sender.ID {
			c := sent.Conversation
			a.Conversation = &ledger.Conversation{CPAID: c.CPAID, ConversationID: c.ConversationID, RefToMessageID: c.MessageID}
		}
	}
	return nil
}

// relate names in a heading the EDIM that an ebMS message refers to (X.435 §8.2.9).
func (b *Batch) relate(h *pedi.Heading, it *scan.Item) error {
	if it.Header == nil || it.Header.Header.RefToMessageID == "" {
		return nil
	}
	id, err := b.intake.ledger.Find(b.ctx, ebxml.SentKey(b.partner.Name, it.Header.Header.RefToMessageID))
	if id == "" {
		return err
	}
	r, err := b.intake.ledger.Get(b.ctx, id)
	if err != nil {
		return err
	}
	if r.EDIM != nil && pedi.FieldLocalIdentifier.Check(r.EDIM.ID) == nil {
		user, _ := address.Parse(r.EDIM.User) // the local part alone still tells its originator which it is
		h.RelatedMessages = []pedi.RelatedMessage{{EDIM: pedi.Identifier{User: user, Local: r.EDIM.ID}}}
	}
	return nil
}
