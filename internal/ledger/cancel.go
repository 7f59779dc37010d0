package ledger

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"
)

var (
	// ErrTooLate means that an interchange cannot be cancelled. The text after it says why.
	ErrTooLate = errors.New("it cannot be cancelled")
	// ErrWithdrawn means that a record is no longer to be submitted.
	ErrWithdrawn = errors.New("it has been withdrawn")
)

// departures knows which queued records may have reached an MTA. To cancel one of
// those would make the partner send it again, and double it.
//
// A synced mark before each transfer would cost a write for each interchange. So
// only one that has been held back gets that. Any other is in doubt after a start
// if it is first in its lane, as only that one can have been under way.
type departures struct {
	// turn keeps a departure from coming between a cancellation's check and its write.
	turn         sync.RWMutex
	left         sync.Map
	firstAtStart map[ID]bool
	// restored is when a backup was. The gateway that wrote it may have sent what it held.
	restored time.Time
}

func (r *Record) wasHeldBack() bool {
	return !r.Terms.DeferUntil.IsZero() || slices.ContainsFunc(r.History, func(e Event) bool { return e.Kind == EventAttemptFailed })
}

func (d *departures) inDoubt(r *Record) bool {
	task, queued := r.Task(TaskSubmit)
	_, left := d.left.Load(r.ID)
	sentBeforeRestore := r.Received.Before(d.restored) && r.Terms.DeferUntil.Before(d.restored)
	return queued && (task.Tried || left || sentBeforeRestore || d.firstAtStart[r.ID] && !r.wasHeldBack())
}

// findFirsts runs once the index is whole, before anything is sent.
func (l *Ledger) findFirsts() {
	l.departures.firstAtStart = map[ID]bool{}
	for _, s := range l.shards {
		firsts := map[Lane]*row{}
		s.mu.Lock()
		for r := range s.open {
			task, lane := findTask(r.tasks, TaskSubmit), r.traits.Value().lane
			if task != nil && task.NotBefore.IsZero() && (firsts[lane] == nil || r.owedAt < firsts[lane].owedAt) {
				firsts[lane] = r
			}
		}
		s.mu.Unlock()
		for _, r := range firsts {
			l.departures.firstAtStart[r.id] = true
		}
	}
}

// Depart is called before the first octet of a submission leaves, and after the bind.
func (l *Ledger) Depart(ctx context.Context, id ID) error {
	l.departures.turn.RLock()
	l.departures.left.Store(id, true)
	l.departures.turn.RUnlock()
	return l.Update(ctx, id, func(r *Record, c *Change) error {
		task, queued := r.Task(TaskSubmit)
		if !queued {
			l.departures.left.Delete(id)
			return ErrWithdrawn
		}
		c.changed = !task.Tried && r.wasHeldBack()
		return nil
	})
}

// keepDoubt has each write about a record in doubt say so.
func (d *departures) keepDoubt(c *Change) {
	if task := findTask(c.entry.Tasks, TaskSubmit); task != nil {
		task.Tried = d.inDoubt(c.record)
	}
}

// forget is called after each write.
func (d *departures) forget(c *Change) {
	if findTask(c.entry.Tasks, TaskSubmit) == nil {
		d.left.Delete(c.record.ID)
	}
}

// Cancel ends an interchange of which nothing has left. by starts the sentence
// in its history. To cancel one twice is no error.
func (l *Ledger) Cancel(ctx context.Context, id ID, by string) error {
	l.departures.turn.Lock()
	defer l.departures.turn.Unlock()
	return l.Update(ctx, id, func(r *Record, c *Change) error {
		switch {
		case r.State == Cancelled:
		case r.Direction != ToX400:
			return fmt.Errorf("%w: it came from X.400, and only its partner can refuse it", ErrTooLate)
		case r.State.Final():
			return fmt.Errorf("%w: it is %s", ErrTooLate, r.State)
		case !r.Owes(TaskSubmit) && !r.Owes(TaskTurn):
			return fmt.Errorf("%w: the MTA has it; send one that obsoletes it, or ask the recipient", ErrTooLate)
		case l.departures.inDoubt(r):
			return fmt.Errorf("%w: its transfer has begun, so the MTA may have it", ErrTooLate)
		default:
			c.Advance(Cancelled, Event{Kind: EventCancelled, Detail: by + " cancelled it before anything of it had left."})
		}
		return nil
	})
}
