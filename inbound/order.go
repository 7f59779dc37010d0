package inbound

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ebxml"
	"example.com/edibridge/internal/ledger"
)

// maxEarly bounds a partner's messages that wait for earlier ones.
const maxEarly = 500

// ErrTooManyEarly is the cause of a [Refusal] of a message that is out of order.
var ErrTooManyEarly = fmt.Errorf("%d messages already wait for earlier ones of their conversations; send those first", maxEarly)

// ResumeOrder lets go what a crash left waiting although its turn had come.
func (in *Intake) ResumeOrder(ctx context.Context) error {
	for i := range in.config.Partners {
		if err := in.releaseInOrder(ctx, &in.config.Partners[i]); err != nil {
			return fmt.Errorf("resume the ordered conversations: %w", err)
		}
	}
	return nil
}

func (in *Intake) waiting(ctx context.Context, p *config.Partner) ([]*ledger.Record, error) {
	ids, err := in.ledger.Owing(ctx, ledger.TaskTurn, p.Name)
	var records []*ledger.Record
	for _, id := range ids {
		switch r, err := in.ledger.Get(ctx, id); {
		case errors.Is(err, ledger.ErrDamaged):
			in.log.Error("a message that waits for its turn cannot be read", "id", id, "error", err)
		case err != nil:
			return nil, err
		default:
			records = append(records, r.Brief())
		}
	}
	return records, err
}

// checkRoomToWait refuses an early message, but never one that others wait for.
func (in *Intake) checkRoomToWait(ctx context.Context, p *config.Partner, turn *ledger.Turn) error {
	ids, err := in.ledger.Owing(ctx, ledger.TaskTurn, p.Name)
	if err != nil || len(ids) < maxEarly {
		return err
	}
	if _, due, err := in.isDue(ctx, turn); err != nil || due {
		return err
	}
	return &Refusal{PastLimit: true, Cause: ErrTooManyEarly}
}

// releaseInOrder queues each waiting message whose turn has come (ebMS 2.0 §9.1).
func (in *Intake) releaseInOrder(ctx context.Context, p *config.Partner) error {
	ctx, cancel := storing(ctx)
	defer cancel()
	defer in.messages.take(ledger.Message{From: p.Name, ID: string(ledger.TaskTurn)})()
	records, err := in.waiting(ctx, p)
	if err != nil {
		return err
	}
	slices.SortStableFunc(records, func(a, b *ledger.Record) int {
		return cmp.Compare(a.Terms.Turn.Number, b.Terms.Turn.Number)
	})
	for _, r := range records {
		stranded, err := in.strandedBy(ctx, r, records)
		if errors.Is(err, ledger.ErrDamaged) {
			in.log.Error("a message that waits for its turn cannot be read", "error", err)
		} else if err != nil {
			return err
		}
		for _, s := range stranded {
			if err := in.release(ctx, s.ID, "Its sender has reset the conversation, so the message that it waited for will not come."); err != nil {
				return err
			}
		}
		if err := in.releaseIfDue(ctx, r.ID, r.Terms.Turn); err != nil {
			return err
		}
	}
	return nil
}

// strandedBy returns, for a reset, what still waits behind a gap in the run that
// it ends. Only the Timestamp tells those from early messages of the new run.
func (in *Intake) strandedBy(ctx context.Context, reset *ledger.Record, waiting []*ledger.Record) (stranded []*ledger.Record, err error) {
	turn := reset.Terms.Turn
	if !turn.Starts {
		return nil, nil
	}
	if run, err := in.ledger.Find(ctx, runKey(turn)); run == "" {
		return nil, err
	}
	end, err := in.timestampOf(ctx, reset)
	if err != nil {
		return nil, err
	}
	for _, r := range waiting {
		if t := r.Terms.Turn; t.Starts || t.Conversation != turn.Conversation {
			continue
		}
		if made, err := in.timestampOf(ctx, r); err != nil {
			return nil, err
		} else if made.Before(end) {
			stranded = append(stranded, r)
		}
	}
	return stranded, nil
}

func (in *Intake) timestampOf(ctx context.Context, r *ledger.Record) (time.Time, error) {
	r, err := in.ledger.Get(ctx, r.ID)
	if err != nil {
		return time.Time{}, err
	}
	plan, err := in.ledger.ReceiptPlan(ctx, r)
	if err != nil {
		return time.Time{}, err
	}
	origin, err := ebxml.OriginOf(plan)
	return time.UnixMilli(origin.Timestamp), err
}

// A run is a conversation from one reset to the next. Its first record names it.
func runKey(t *ledger.Turn) ledger.Key { return ledger.NewKey("run", string(t.Conversation)) }

func turnKey(run ledger.ID, number uint64) ledger.Key {
	return ledger.NewKey("turn", string(run), strconv.FormatUint(number, 10))
}

func (in *Intake) isDue(ctx context.Context, t *ledger.Turn) (run ledger.ID, due bool, err error) {
	if t.Starts {
		return "", true, nil
	}
	if run, err = in.ledger.Find(ctx, runKey(t)); run == "" {
		return "", false, err
	}
	before, err := in.ledger.Find(ctx, turnKey(run, t.Number-1))
	if before == "" {
		return "", false, err
	}
	// A number that the run has used belongs to the next run, whose start is still to come.
	same, err := in.ledger.Find(ctx, turnKey(run, t.Number))
	return run, same == "" && err == nil, err
}

func (in *Intake) releaseIfDue(ctx context.Context, id ledger.ID, t *ledger.Turn) error {
	run, due, err := in.isDue(ctx, t)
	if !due {
		return err
	}
	keys := []ledger.Key{turnKey(cmp.Or(run, id), t.Number)}
	if t.Starts {
		keys = append(keys, runKey(t))
	}
	return in.release(ctx, id, fmt.Sprintf("Its turn has come, as number %d of its conversation.", t.Number), keys...)
}

// release does nothing to a record that waits no longer.
func (in *Intake) release(ctx context.Context, id ledger.ID, why string, keys ...ledger.Key) error {
	return in.ledger.Update(ctx, id, func(r *ledger.Record, c *ledger.Change) error {
		if !c.Done(ledger.TaskTurn) {
			return nil
		}
		for _, key := range keys {
			c.Index(key)
		}
		if !r.State.Final() {
			c.Owe(ledger.TaskSubmit)
			c.Note(ledger.Event{Kind: ledger.EventTurn, Detail: why})
		}
		return nil
	})
}
