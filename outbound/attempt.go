package outbound

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/x400/pedi"
)

// attempt is one try at a task, and what it means for the record.
type attempt struct {
	*worker
	task ledger.TaskKind
	// isLast is true once the destination's time for the task is over.
	isLast  bool
	result  Result
	failure error
}

// ends reports whether a failure is not to be tried again.
func (a *attempt) ends() bool {
	return a.isLast || errors.Is(a.failure, ledger.ErrDamaged) ||
		errors.As(a.failure, new(refusedError)) || errors.As(a.failure, new(tooLargeError)) || errors.As(a.failure, new(exhaustedError))
}

func (a *attempt) record(ctx context.Context, r *ledger.Record, c *ledger.Change) error {
	switch {
	case a.failure != nil && !r.Owes(a.task):
		// An answer that came by inbound knows better.
	case a.failure != nil && !a.ends():
		c.AttemptFailed(a.task, a.peer, a.failure, a.result.Evidence...)
	case a.failure != nil:
		c.Keep(a.result.Evidence...)
		return a.giveUp(ctx, r, c)
	case a.result.Needless:
		c.Done(a.task)
	case a.task == ledger.TaskSubmit:
		c.SubmittedTo(cmp.Or(a.result.MTA, r.X400.MTA), a.result.Identifier)
	case a.result.Await > 0:
		c.Keep(a.result.Evidence...)
		if r.Owes(a.task) {
			c.Postpone(a.task, time.Now().Add(a.result.Await))
			c.Note(ledger.Event{Kind: ledger.EventSent, Detail: a.taken() + " Its receipt is awaited."})
		}
	default:
		if a.task == ledger.TaskForward && a.result.Identifier != "" {
			c.Index(ledger.SubmissionKey(a.result.Identifier))
		}
		c.Keep(a.result.Evidence...)
		return notice.Delivered(ctx, a.ledger, r, c, a.task, a.taken())
	}
	return nil
}

func (a *attempt) taken() string {
	what := "the " + string(a.task)
	if a.task == ledger.TaskHandOver {
		what = "it"
	}
	if a.result.How != "" {
		what += " " + a.result.How
	}
	return fmt.Sprintf("%s took %s.", a.peer.Subject(), what)
}

func (a *attempt) giveUp(ctx context.Context, r *ledger.Record, c *ledger.Change) error {
	v := notice.Verdict{
		Reason: pedi.Reason{Code: pedi.NNUAMSCannotDeliverToUser},
		Kind:   ledger.EventFault, Detail: fmt.Sprintf("It was not sent, because %v.", a.failure),
	}
	switch {
	case a.task == ledger.TaskSubmit:
		c.Advance(ledger.Undeliverable, ledger.Event{Kind: v.Kind, Detail: v.Detail + " Send it again."})
		return nil
	case a.task.ForMTA():
	case errors.As(a.failure, new(refusedError)):
		v = notice.Refusal(r.Partner, a.failure)
	case errors.As(a.failure, new(tooLargeError)):
		v.Reason.Diagnostic = pedi.DiagEDIMTooLargeForApplication
	case errors.As(a.failure, new(exhaustedError)):
		v.Reason.Code, v.Kind = pedi.NNUAMSDeliveryTimeout, ledger.EventRefused
		v.Detail = fmt.Sprintf("%s has not taken it: %v.", a.peer.Subject(), a.failure)
	case !errors.Is(a.failure, ledger.ErrDamaged):
		v.Reason.Code, v.Kind = pedi.NNUAMSDeliveryTimeout, ledger.EventRefused
		v.Detail = fmt.Sprintf("%s has not taken it within %s: %v.", a.peer.Subject(), a.giveUpAfter, a.failure)
	}
	return notice.Rejected(ctx, a.ledger, r, c, a.task, v)
}
