package ledger

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"example.com/edibridge/transport/bus"
)

// Feed gives what is written about one partner's interchanges, in the order of
// storing for each lane. It has one reader, and holds up no writer.
type Feed struct {
	ledger  *Ledger
	partner string
	since   time.Time
	at      Cursor

	mu      sync.Mutex
	waiting []mention
	wake    chan struct{}
}

// mention is an entry that the feed has still to give.
type mention struct {
	id       ID
	sequence bus.Sequence
}

// News is one write to a record.
type News struct {
	// Record is as it stands now, which may be later than the write.
	Record *Record
	// Steps are the write's changes of state, of which there may be none.
	Steps []Step
}

// Step is an event that changed a record's state.
type Step struct {
	Event
	// Number is the event's place in the history, counted from 1.
	Number int
	// Ack is set if the same write holds an acknowledgement.
	Ack *Ack
	// Cursor makes a feed go on with the step after this one.
	Cursor Cursor
}

// Feed starts after a cursor, and leaves out the steps before a time. The caller must close it.
func (l *Ledger) Feed(ctx context.Context, partner string, after Cursor, since time.Time) (*Feed, error) {
	f := &Feed{ledger: l, partner: partner, since: since, at: after, wake: make(chan struct{}, 1)}
	for i, s := range l.shards {
		if err := s.view(ctx, func() { f.join(s, &f.at.places[i]) }); err != nil {
			f.Close()
			return nil, err
		}
	}
	return f, nil
}

// join runs under the shard's lock, so that no entry falls between the old and the new.
func (f *Feed) join(s *shard, from *place) {
	if from.Sequence > s.applied {
		// The cursor is from before the ledger was restored. To repeat is safer than to skip.
		*from = place{}
	}
	var missed []mention
	var stale bus.Sequence // every entry before it is older than f.since
	for _, r := range s.rows {
		if r.received < f.since.UnixMilli() {
			stale = max(stale, r.entries[0])
		}
		if r.entries[len(r.entries)-1] < from.Sequence || !f.covers(r) {
			continue
		}
		for _, sequence := range r.entries {
			missed = append(missed, mention{r.id, sequence})
		}
	}
	missed = slices.DeleteFunc(missed, func(m mention) bool { return m.sequence < max(from.Sequence, stale) })
	slices.SortFunc(missed, func(a, b mention) int { return cmp.Compare(a.sequence, b.sequence) })
	f.add(missed...)
	s.feeds = append(s.feeds, f)
}

func (f *Feed) covers(r *row) bool {
	t := r.traits.Value()
	return t.direction != "" && strings.EqualFold(t.partner, f.partner)
}

// tellFeeds runs under the lock, once the row has its new entry.
func (s *shard) tellFeeds(r *row) {
	for _, f := range s.feeds {
		if f.covers(r) {
			f.add(mention{r.id, s.applied})
		}
	}
}

func (f *Feed) add(mentions ...mention) {
	f.mu.Lock()
	f.waiting = append(f.waiting, mentions...)
	f.mu.Unlock()
	select {
	case f.wake <- struct{}{}:
	default:
	}
}

// Close stops the collecting.
func (f *Feed) Close() {
	for _, s := range f.ledger.shards {
		s.mu.Lock()
		s.feeds = slices.DeleteFunc(s.feeds, func(other *Feed) bool { return other == f })
		s.mu.Unlock()
	}
}

// Next waits for the next write. It passes over records that are damaged or have
// been removed. After an error the feed can only be closed.
func (f *Feed) Next(ctx context.Context) (News, error) {
	for {
		m, err := f.take(ctx)
		if err != nil {
			return News{}, err
		}
		switch news, err := f.read(ctx, m); {
		case errors.Is(err, ErrNotFound):
		case errors.Is(err, ErrDamaged):
			f.ledger.log.Error("the events of a record cannot be published", "id", m.id, "error", err)
		default:
			return news, err
		}
	}
}

func (f *Feed) take(ctx context.Context) (mention, error) {
	for {
		f.mu.Lock()
		if len(f.waiting) > 0 {
			first := f.waiting[0]
			if f.waiting = f.waiting[1:]; len(f.waiting) == 0 {
				f.waiting = nil // lets go of a backlog's memory
			}
			f.mu.Unlock()
			return first, nil
		}
		f.mu.Unlock()
		select {
		case <-f.wake:
		case <-ctx.Done():
			return mention{}, context.Cause(ctx)
		}
	}
}

func (f *Feed) read(ctx context.Context, m mention) (News, error) {
	r, err := f.ledger.get(ctx, m.id)
	if err != nil {
		return News{}, err
	}
	stored, err := r.shard.log.Get(ctx, m.sequence)
	if err != nil {
		return News{}, r.shard.explainMissing(m.id, err)
	}
	e, err := decodeEntry(stored.Meta)
	if err != nil {
		return News{}, err
	}
	news, at := News{Record: r}, &f.at.places[slices.Index(f.ledger.shards[:], r.shard)]
	for _, event := range e.Events {
		i := slices.IndexFunc(r.History, event.same)
		if i < 0 {
			return News{}, fmt.Errorf("%w: its history lacks an event of entry %d", ErrDamaged, m.sequence)
		}
		given := m.sequence == at.Sequence && i < at.Number
		if given || event.Time.Before(f.since) || i > 0 && r.History[i-1].State == event.State {
			continue
		}
		*at = place{m.sequence, i + 1}
		news.Steps = append(news.Steps, Step{Event: event, Number: at.Number, Ack: e.Ack, Cursor: f.at})
	}
	return news, nil
}

func (e Event) same(other Event) bool {
	return e.Time.Equal(other.Time) && e.State == other.State && e.Kind == other.Kind && e.Detail == other.Detail
}
