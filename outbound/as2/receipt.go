package as2

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/protect"
	"example.com/edibridge/outbound"
	"example.com/edibridge/transport/as2"
	"example.com/edibridge/transport/mdn"
)

// maxReasons bounds the failed interchanges that one MDN names.
const maxReasons = 20

// receiptSender sends asynchronous MDNs.
type receiptSender struct{ link }

func (s receiptSender) Send(ctx context.Context, p *outbound.Parcel) (result outbound.Result, err error) {
	plan, err := p.Ledger.ReceiptPlan(ctx, p.Record)
	if err != nil {
		return result, err
	}
	var receipt as2.Receipt
	if err := json.Unmarshal(plan.Request, &receipt); err != nil {
		return result, fmt.Errorf("%w: the request for an MDN cannot be read: %w", ledger.ErrDamaged, err)
	}
	// The settings may have changed since the message came.
	if !s.agreed.AllowsReceiptURL(receipt.Request.ReturnURL) {
		return result, errors.New("the URL that its message named is no longer the partner's url or among its receipt_urls")
	}
	var wire as2.Wire
	if p.Has(ledger.DocReceiptOut) {
		wire, err = readWire(ctx, p.Ledger, p.Record, ledger.DocReceiptOut)
	} else if wire, err = s.outcome(ctx, p.Ledger, plan, receipt); err == nil {
		result.Evidence = []ledger.Document{ledger.Bytes(ledger.DocReceiptOut, wire.Bytes())}
	}
	if err != nil {
		return result, err
	}
	result.How = "by AS2"
	reply, err := s.post(ctx, receipt.Request.ReturnURL, wire)
	switch {
	case err != nil && s.hasSeveralURLs():
		// Without its mark of an outage, the failure holds up no MDN for another URL.
		err = errors.New(err.Error())
	case err == nil && !reply.Succeeded():
		err = reply.Failure()
	}
	return result, err
}

func (s receiptSender) hasSeveralURLs() bool {
	others := len(s.agreed.ReceiptURLs)
	return s.config.IsSandbox() || others > 1 || others == 1 && s.agreed.URL != ""
}

// outcome returns the MDN for a message whose interchanges are all final.
func (s receiptSender) outcome(ctx context.Context, l *ledger.Ledger, plan ledger.ReceiptPlan, receipt as2.Receipt) (as2.Wire, error) {
	var record *ledger.Record
	var reasons []string
	for _, id := range plan.Records {
		var err error
		if record, err = l.Get(ctx, id); err != nil {
			return as2.Wire{}, err
		}
		if record.State != ledger.Acknowledged {
			reasons = append(reasons, fmt.Sprintf("The interchange %q is %s. %s", record.ControlReference, record.State, record.Ending().Detail))
		}
	}
	// A repeat gets the first MDN again, which lies with the last interchange.
	if record != nil && record.Has(ledger.DocReceiptOut) {
		if first, err := l.ReceiptPlan(ctx, record); err == nil && bytes.Equal(first.Request, plan.Request) {
			return readWire(ctx, l, record, ledger.DocReceiptOut)
		}
	}
	outcome := mdn.Outcome{
		Disposition: mdn.Processed, Text: "The recipient has taken responsibility for each interchange of the message.",
		Signer: protect.Signer(s.config.AS2.Keys), PSS: s.agreed.PSS,
	}
	if failed := len(reasons); failed > 0 {
		outcome.Disposition, outcome.Text = mdn.UnexpectedError, strings.Join(reasons[:min(failed, maxReasons)], "\n")
		if all := len(plan.Records); all > 1 {
			outcome.Text = fmt.Sprintf("%d of the %d interchanges failed.\n%s", failed, all, outcome.Text)
		}
	}
	return receipt.MDN(outcome)
}
