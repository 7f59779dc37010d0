package inbound

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/edibridge/internal/ebxml"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/internal/scan"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/pedi"
)

// maxReferences bounds the related and the obsoleted messages that count.
const maxReferences = 32

func clipIdentifier(local string) string { return fmt.Sprintf("%.64s", local) }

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

// edimKey holds the sender and the partner, so that no one withdraws another's interchange.
func edimKey(kind string, a *ledger.Arrival, local string) ledger.Key {
	return ledger.NewKey(kind, strings.ToLower(a.Partner), a.Sender.ID, local)
}

// applyObsolescence refuses an EDIM whose successor has overtaken it, and withdraws
// those that this one obsoletes, if the partner does not have them yet (X.435 §8.2.10).
func (r *reception) applyObsolescence(ctx context.Context, d *ledger.Draft) (*notice.Verdict, error) {
	a := &d.Arrival
	if successor, err := r.ledger.Find(ctx, edimKey("obsoleted", a, a.EDIM.ID)); err != nil {
		return nil, err
	} else if successor != "" {
		return obsoletedBy(successor), nil
	}
	d.Keys = append(slices.Clip(d.Keys), edimKey("edim", a, a.EDIM.ID))
	for _, local := range a.EDIM.Obsoletes {
		if local == a.EDIM.ID {
			continue
		}
		d.Keys = append(d.Keys, edimKey("obsoleted", a, local))
		id, err := r.ledger.Find(ctx, edimKey("edim", a, local))
		if err != nil {
			return nil, err
		} else if id == "" {
			continue
		}
		var withdrawn bool
		err = r.ledger.Update(ctx, id, func(old *ledger.Record, c *ledger.Change) error {
			if withdrawn = old.Owes(ledger.TaskHandOver) || old.State.Failed(); !old.Owes(ledger.TaskHandOver) {
				return nil
			}
			return notice.Conclude(ctx, r.ledger, old, c, *obsoletedBy(d.ID))
		})
		if err != nil {
			return nil, err
		}
		if !withdrawn {
			a.Warnings = append(slices.Clip(a.Warnings), fmt.Sprintf("it obsoletes the record %s, which the partner has already", id))
		}
	}
	return nil, nil
}

func obsoletedBy(successor ledger.ID) *notice.Verdict {
	return refusal(pedi.NNUAMSMessageDiscarded, pedi.DiagEDIMObsoleted, "", fmt.Sprintf("Its sender has replaced it with the record %s.", successor))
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
