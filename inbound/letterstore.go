package inbound

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// receiveLetter stores each interchange of an IPM as a record of its own. What is
// owed about the message as a whole goes last, so that a message which is known
// was stored whole. A duplicate is no fault: X.420 cannot say so without a refusal.
func (t *transfer) receiveLetter(ctx context.Context, whole ledger.Draft, recipient mts.Recipient, fault mts.Diagnostic) error {
	if err := t.unload(ctx); err != nil {
		return err
	}
	receptions := make([]*reception, len(t.loads))
	for i, l := range t.loads {
		identity := *whole.Message
		identity.ID += fmt.Sprint("/", i)
		receptions[i] = t.newReception(ledger.Draft{ID: ledger.NewID(), Arrival: whole.Arrival, Message: &identity}, l, recipient, fault)
	}
	first, content := receptions[0], t.content.document(ledger.DocContent)
	// A partner can read the content of its record, so that must hold nothing of another's.
	isShared := slices.ContainsFunc(receptions, func(r *reception) bool { return r.partner != first.partner })
	var ids []ledger.ID
	var contentIsKept, anyTaken bool
	for _, r := range receptions {
		if !contentIsKept && !isShared {
			r.draft.Documents = append(r.draft.Documents, content)
		}
		record, err := r.storeOnce(ctx)
		if err != nil {
			return err
		}
		if r == first && record.State.Failed() {
			fault = first.whyUndeliverable(record)
		}
		ids = append(ids, record.ID)
		contentIsKept, anyTaken = contentIsKept || !record.Duplicate, anyTaken || record.Partner != ""
	}
	if isShared {
		whole.Documents = append(whole.Documents, content)
	}
	// Many originators go by the report alone. So where no non-receipt can say that nothing was taken, the report does.
	isDeliverable := slices.ContainsFunc(receptions, func(r *reception) bool { return r.undeliverable == mts.NoDiagnostic })
	if anyTaken || isDeliverable && first.asked.Notifications&pedi.RequestNN != 0 {
		fault = mts.NoDiagnostic
	}
	if t.addReport(&whole, recipient, fault); fault == mts.NoDiagnostic || t.mta.IsMailbox() {
		if err := awaitOutcome(&whole, ledger.TaskIPN, first.prepareNotification(&whole), ids...); err != nil {
			return err
		}
	}
	whole.Detail = "It is an interpersonal message."
	return t.addErrand(ctx, whole)
}

// storeOnce passes over what a transfer that broke off has stored, whatever became of that.
func (r *reception) storeOnce(ctx context.Context) (*ledger.Record, error) {
	if record, err := r.ledger.FindMessage(ctx, *r.draft.Message, r.config.DuplicateWindow); record != nil || err != nil {
		return record, err
	}
	return r.store(ctx)
}

// whyUndeliverable returns the diagnostic that is nearest to a refusal.
func (r *reception) whyUndeliverable(refused *ledger.Record) mts.Diagnostic {
	switch {
	case r.load.fault != nil && r.faultFor(r.recipient) == mts.NoDiagnostic:
		return mts.DiagnosticContentSyntaxError
	case r.undeliverable != mts.NoDiagnostic:
		return r.undeliverable
	case strings.HasSuffix(refused.Code, pedi.DiagEDIMExpired.String()):
		return mts.DiagnosticMaximumTimeExpired
	}
	return mts.DiagnosticNoBilateralAgreement
}
