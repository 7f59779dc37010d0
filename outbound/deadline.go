package outbound

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"example.com/edibridge/internal/backoff"
	"example.com/edibridge/internal/ledger"
)

const deadlineInterval = 500 * time.Millisecond

// watchDeadlines marks records overdue until ctx ends. The deadlines are in the
// ledger, so they outlive a restart.
func watchDeadlines(ctx context.Context, l *ledger.Ledger, log *slog.Logger) {
	for backoff.Sleep(ctx, deadlineInterval) {
		for _, id := range l.PastDeadline() {
			if err := l.Update(ctx, id, markOverdue); ctx.Err() != nil {
				return
			} else if err != nil {
				log.Error("an interchange cannot be marked overdue", "id", id, "error", err)
			}
		}
	}
}

func markOverdue(r *ledger.Record, c *ledger.Change) error {
	if !r.PastDeadline() {
		return nil
	}
	var detail string
	switch {
	case r.Terms.Probe:
		c.Advance(ledger.Cancelled, ledger.Event{Kind: ledger.EventDeadline, Detail: fmt.Sprintf("No report on the probe has come within %s.", r.Terms.OverdueAfter)})
		return nil
	case r.Terms.Forward != nil:
		detail = fmt.Sprintf("Its forwarding has not been reported delivered within %s. Ask the operator of the MTA %s.", r.Terms.OverdueAfter, r.Terms.Forward.MTA)
	case r.Owes(ledger.TaskHandOver):
		detail = fmt.Sprintf("The partner %s has not taken it within %s. It waits on.", r.Partner, r.Terms.OverdueAfter)
	case r.Direction == ledger.FromX400:
		detail = fmt.Sprintf("The partner %s has it, but has sent no acknowledgement within %s. Ask the partner.", r.Partner, r.Terms.OverdueAfter)
	case r.Owes(ledger.TaskTurn):
		detail = fmt.Sprintf("A message that comes before it in its conversation has not come within %s. Ask the partner %s to send that.", r.Terms.OverdueAfter, r.Partner)
	case r.Owes(ledger.TaskSubmit):
		detail = fmt.Sprintf("The MTA %s has not taken it within %s. It stays queued.", r.X400.MTA, r.Terms.OverdueAfter)
	case r.State == ledger.Submitted:
		detail = fmt.Sprintf("Neither a report nor a notification has come within %s. Ask the operator of the MTA %s.", r.Terms.OverdueAfter, r.X400.MTA)
	default:
		detail = fmt.Sprintf("It was %s, but no positive or negative notification has come within %s. Ask the recipient.", r.State, r.Terms.OverdueAfter)
	}
	c.Late(detail)
	return nil
}
