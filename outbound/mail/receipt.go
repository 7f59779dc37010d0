package mail

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/mailparts"
	"example.com/edibridge/internal/protect"
	"example.com/edibridge/outbound"
	"example.com/edibridge/transport/mdn"
)

// maxReasons keeps the MDN of a mail with thousands of interchanges short.
const maxReasons = 20

// receipt returns an MDN, which has the null sender (RFC 8098 §3).
func (s *sender) receipt(ctx context.Context, p *outbound.Parcel) (letter, error) {
	plan, err := p.Ledger.ReceiptPlan(ctx, p.Record)
	if err != nil {
		return letter{}, err
	}
	var receipt mailparts.Receipt
	if err := json.Unmarshal(plan.Request, &receipt); err != nil {
		return letter{}, fmt.Errorf("%w: the plan of the MDN: %w", ledger.ErrDamaged, err)
	}
	l := letter{Mail: s.answer(p, receipt.Request.NotifyTo, "Disposition notification")}
	if p.Has(ledger.DocReceiptOut) {
		l.entity, err = p.Ledger.Read(ctx, p.Record, ledger.DocReceiptOut)
		return l, err
	}
	outcome, err := outcomeOfAll(ctx, p.Ledger, plan.Records)
	if err != nil {
		return letter{}, err
	}
	outcome.Signer, outcome.PSS = protect.Signer(s.config.Mail.Keys), s.partner.Mail.PSS
	report, err := receipt.Build(receipt.Qualify(outcome))
	if err != nil {
		return letter{}, err
	}
	l.entity = report.Bytes()
	return l, p.Keep(ctx, ledger.Bytes(ledger.DocReceiptOut, l.entity))
}

// outcomeOfAll is an error if any interchange failed. It says that the others
// arrived, so that they are not sent again.
func outcomeOfAll(ctx context.Context, l *ledger.Ledger, ids []ledger.ID) (mdn.Outcome, error) {
	var lines []string
	failures := 0
	for _, id := range ids {
		r, err := l.Get(ctx, id)
		if err != nil {
			return mdn.Outcome{}, err
		}
		if !r.State.Failed() {
			continue
		}
		if failures++; failures <= maxReasons {
			lines = append(lines, fmt.Sprintf("%.900s", outcomeOf(r)))
		}
	}
	if failures == 0 {
		return mdn.Outcome{Disposition: mdn.Processed, Text: "Every interchange has reached its recipient. This says nothing of its business content."}, nil
	}
	if len(ids) > 1 {
		lines = append(lines, fmt.Sprintf("Of %d interchanges, %d failed and %d arrived.", len(ids), failures, len(ids)-failures))
	}
	return mdn.Outcome{Disposition: mdn.UnexpectedError, Text: strings.Join(lines, "\n")}, nil
}
