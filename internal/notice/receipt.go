package notice

import (
	"context"
	"fmt"
	"strings"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ipm"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// Receipt puts the IPN that stands for an EDIN in its envelope, as [Message] does the EDIN.
func Receipt(n *pedi.EDIN, subject *mts.Envelope, receiver address.Name, localID string, o mapping.Origin) (*mts.Message, error) {
	envelope, err := mapping.ReceiptEnvelope(n, subject, receiver, localID, o)
	if err != nil {
		return nil, err
	}
	content, size, err := ipm.Encode(mapping.Receipt(n))
	return &mts.Message{Envelope: envelope, Content: content, ContentSize: size}, err
}

// IPN returns the one notification for an interpersonal message whose interchanges
// are all final, or nil if that kind is not asked for. It is a non-receipt if any
// has failed: when the originator sends them all again, the others are duplicates.
func IPN(ctx context.Context, l *ledger.Ledger, errand *ledger.Record) (*mts.Message, error) {
	v, last, err := outcome(ctx, l, errand)
	if err != nil || !v.IsAskedFor(errand.Terms) {
		return nil, err
	}
	form, err := l.Read(ctx, errand, ledger.DocNotificationForm)
	if err != nil {
		return nil, err
	}
	return fillIPN(form, v, last)
}

// outcome returns what became of the records in an errand's plan, and when the last ended.
func outcome(ctx context.Context, l *ledger.Ledger, errand *ledger.Record) (v Verdict, last time.Time, err error) {
	plan, err := l.ReceiptPlan(ctx, errand)
	if err != nil {
		return v, last, err
	}
	last = errand.Received
	for _, id := range plan.Records {
		r, err := l.Get(ctx, id)
		if err != nil {
			return v, last, err
		}
		if end := r.Ending(); end.Time.After(last) {
			last = end.Time
		}
		if !r.State.Failed() {
			continue
		}
		v.Reason = reasonOf(r.Code)
		if errand.Owes(ledger.TaskFollow) && r.Has(ledger.DocGrounds) { // X.435 §17.3.2.1 a)
			grounds, err := ledger.ReadJSON[ledger.Grounds](ctx, l, r, ledger.DocGrounds)
			if err != nil {
				return v, last, err
			}
			v.Reason, v.Remark = grounds.Reason(), grounds.Remark
		}
	}
	return v, last, nil
}

func fillIPN(form []byte, v Verdict, at time.Time) (*mts.Message, error) {
	n, blank, err := Open(form)
	if err != nil {
		return nil, err
	}
	v.apply(n, at)
	m, err := Receipt(n, blank, blank.Recipients[0].Name, blank.ID.Local, originOf(blank, at))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ledger.ErrDamaged, err)
	}
	return m, nil
}

// reasonOf keeps those reasons of a record's code that X.420 has a word for.
func reasonOf(code string) pedi.Reason {
	reason := pedi.Reason{Code: pedi.NNUAMSMessageDiscarded}
	for _, diagnostic := range []pedi.Diagnostic{pedi.DiagEDIMExpired, pedi.DiagEDIMObsoleted} {
		if strings.HasSuffix(code, "/"+diagnostic.String()) {
			reason.Diagnostic = diagnostic
		}
	}
	return reason
}
