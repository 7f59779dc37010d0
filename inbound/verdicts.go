package inbound

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/mapping"
)

// groupKey names an X12 group as both GS and AK1 do.
func groupKey(functionalID, number string) string {
	return strings.TrimSpace(functionalID) + " " + strings.TrimLeft(strings.TrimSpace(number), "0")
}

// applyVerdicts lets the partner's own CONTRL, TA1, 997 or 999 settle the
// interchanges from X.400 that it answers.
func (b *Batch) applyVerdicts(ctx context.Context, it *item) error {
	verdicts, err := it.Verdicts(it.file)
	if fault, ok := errors.AsType[*interchange.Error](err); ok {
		it.draft.Arrival.Warnings = append(it.draft.Arrival.Warnings, fmt.Sprintf("an acknowledgement in it settles nothing: %v", fault))
	} else if err != nil {
		return err
	}
	// A record that only verdicts on several fit gets an entry without any.
	about := map[ledger.ID][]interchange.Verdict{}
	for _, v := range verdicts {
		ids, err := b.subjects(ctx, it.Envelope, v)
		if err != nil {
			return err
		}
		for _, id := range ids {
			if len(ids) == 1 {
				about[id] = append(about[id], v)
			} else if about[id] == nil {
				about[id] = nil
			}
		}
	}
	for id, verdicts := range about {
		err := b.intake.ledger.Update(ctx, id, func(r *ledger.Record, c *ledger.Change) error {
			switch {
			case !r.Terms.PartnerDecides || r.State.Final():
			case verdicts == nil:
				c.Note(ledger.Event{Kind: ledger.EventIgnored, Detail: fmt.Sprintf(
					"The partner's acknowledgement %s fits this interchange and another with the same number, so it settles neither.", it.draft.ID)})
			default:
				return notice.Conclude(ctx, b.intake.ledger, r, c, conclusion(verdicts, r, it.draft.ID))
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// subjects returns the records that a verdict may be about. One that is settled
// counts too: else its 997, coming after its TA1, would settle the next with the
// same group number, which the partner may never have seen.
func (b *Batch) subjects(ctx context.Context, ack *interchange.Envelope, v interchange.Verdict) ([]ledger.ID, error) {
	f := ledger.Filter{
		Direction: ledger.FromX400, Partner: b.partner.Name, Sender: ack.Recipient.ID, Recipient: ack.Sender.ID,
		States: []ledger.State{ledger.Received}, ControlReference: strings.TrimSpace(v.ControlReference),
	}
	if f.ControlReference == "" {
		f.Group = groupKey(v.FunctionalID, v.Group)
	}
	const enough = 10
	waiting, err := b.intake.ledger.SearchOpen(ctx, f, enough)
	if err != nil || len(waiting) != 1 {
		return waiting, err
	}
	f.States, f.Since = []ledger.State{ledger.Acknowledged}, time.Now().Add(-b.intake.config.DuplicateWindow)
	settled, err := b.intake.ledger.Search(ctx, f, 1)
	return append(waiting, settled...), err
}

// conclusion refuses only what is rejected whole. After an NN the originator
// sends everything again, and would double the part that was accepted.
func conclusion(about []interchange.Verdict, r *ledger.Record, ack ledger.ID) notice.Verdict {
	v := notice.Verdict{ByPartner: true, Kind: ledger.EventPartnerAck, Detail: fmt.Sprintf("The partner %s answered with the record %s.", r.Partner, ack)}
	rejectedGroups, inPart := 0, false
	for _, verdict := range about {
		if verdict.Rejected && verdict.Group != "" {
			rejectedGroups++
		}
		if verdict.Rejected && (verdict.Group == "" || rejectedGroups == len(r.Terms.Groups)) {
			v.Reason, v.Remark = mapping.Rejection(verdict)
			v.Detail += " " + v.Remark
			return v
		}
		inPart = inPart || verdict.Rejected || verdict.Partial
	}
	if inPart {
		v.Remark = "Some of its messages are rejected; see the acknowledgement"
		v.Detail += " It rejects a part."
	}
	return v
}
