package inbound

import (
	"context"
	"fmt"
	"slices"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/x400/pedi"
)

// checkReference warns of, or refuses, a control reference that came with other bytes before.
func checkReference(a *ledger.Arrival, partner *config.Partner, p ledger.Precedent) *notice.Verdict {
	switch {
	case p.SameReference == "":
	case partner.RefuseReusedReference:
		return refusal(pedi.NNUAMSUnspecified, 0, "Its control reference has come before, with other bytes",
			fmt.Sprintf("It reuses the control reference of the record %s, with other bytes.", p.SameReference))
	default:
		a.Warnings = append(slices.Clip(a.Warnings), fmt.Sprintf("the control reference is that of the record %s, which has other bytes", p.SameReference))
	}
	return nil
}

// checkReferences warns of, or refuses, a control reference that came with other
// bytes before, be that in this batch.
func (b *Batch) checkReferences(ctx context.Context) error {
	type reference struct {
		lane   ledger.Lane
		number string
	}
	inBatch := map[reference]*item{}
	for _, it := range b.items {
		a := &it.draft.Arrival
		precedent, err := b.intake.ledger.Precedent(ctx, &it.draft, b.intake.config.DuplicateWindow)
		if err != nil {
			return err
		}
		key := reference{a.Lane(), a.ControlReference}
		var user string
		switch earlier := inBatch[key]; {
		case precedent.SameBytes != "":
			it.isDuplicate = true
			continue
		case precedent.SameReference != "":
			user = "the record " + string(precedent.SameReference)
		case earlier != nil && a.ControlReference != "" && earlier.draft.Arrival.SHA256 != a.SHA256:
			user = "an earlier interchange of this request"
		default:
			inBatch[key] = it
			continue
		}
		if b.partner.RefuseReusedReference {
			return refusef("%s reuses the control reference of %s, with other bytes", describe(it.Envelope), user)
		}
		a.Warnings = append(a.Warnings, fmt.Sprintf("the control reference is that of %s, which has other bytes", user))
	}
	return nil
}
