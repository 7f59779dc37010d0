package ledger

import (
	"context"
	"errors"
	"log/slog"
	"slices"

	"example.com/edibridge/transport/bus"
)

// Update calls decide with the record as it stands, and stores the change in one
// synced write. If another writer came between, it calls decide again.
func (l *Ledger) Update(ctx context.Context, id ID, decide func(*Record, *Change) error) error {
	for {
		if err := l.update(ctx, id, decide); !errors.Is(err, bus.ErrConflict) {
			return err
		}
	}
}

func (l *Ledger) update(ctx context.Context, id ID, decide func(*Record, *Change) error) error {
	record, err := l.get(ctx, id)
	if err != nil {
		return err
	}
	c := &Change{record: record, entry: entry{ID: id, State: record.State, Tasks: slices.Clone(record.tasks), Deadline: record.deadline}}
	if err := decide(record, c); err != nil || !c.changed {
		return err
	}
	l.departures.keepDoubt(c)
	var body []byte
	if c.entry.Documents, body, err = l.store(ctx, c.documents); err != nil {
		return err
	}
	if _, err = l.write(ctx, *record, &c.entry, body); errors.Is(err, bus.ErrConflict) {
		l.discardAll(ctx, c.entry.Documents)
	}
	if err != nil {
		return err
	}
	l.departures.forget(c)
	for _, e := range c.entry.Events {
		l.log.Log(ctx, e.level(), e.headline(record), "id", id, "event", e.Kind, "detail", e.Detail)
	}
	return nil
}

// write appends an entry to a record, and returns the record with it.
func (l *Ledger) write(ctx context.Context, record Record, e *entry, body []byte) (*Record, error) {
	stored, err := e.encode(record.key, body)
	if err != nil {
		return nil, err
	}
	if err := record.shard.append(ctx, e, stored, record.lastOfThread); err != nil {
		return nil, err
	}
	written, err := l.remember(record, e, body)
	if err == nil {
		l.tally.use(func(t *Tally) { t.count(written, record.State, e.Events) })
		l.explainHoldup(written)
	}
	return written, err
}

func (e Event) headline(r *Record) string {
	switch {
	case e.Kind == EventAttemptFailed:
		return "attempt failed"
	case r.IsErrand():
		return "answer to a message"
	case e.Kind == EventDeadline:
		return "interchange overdue"
	case e.Kind == EventFault, e.Kind == EventIgnored, e.Kind == EventSent, e.Kind == EventResent:
		return "note on an interchange"
	default:
		return "interchange " + string(e.State)
	}
}

func (e Event) level() slog.Level {
	switch {
	case e.Kind == EventFault:
		return slog.LevelError
	case e.Kind == EventSent, e.Kind == EventSubmitted:
		return slog.LevelDebug
	case e.State.Failed(), e.Kind == EventDeadline, e.Kind == EventIgnored, e.Kind == EventAttemptFailed, e.Kind == EventNN, e.Kind == EventNonDeliveryReport:
		return slog.LevelWarn
	case e.State == Acknowledged:
		return slog.LevelInfo
	default:
		return slog.LevelDebug
	}
}
