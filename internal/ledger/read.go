package ledger

import (
	"context"
	"errors"
	"fmt"

	"example.com/edibridge/transport/bus"
)

// Together these bound the memory of Ledger.recent.
const (
	recentRecords = 512
	maxRecentSize = 32 << 10
)

// locate finds a record's shard and row. The row's fields need the shard's lock.
func (l *Ledger) locate(ctx context.Context, id ID) (*shard, *row, error) {
	var r *row
	for _, s := range l.shards {
		s.mu.Lock()
		r = s.find(id)
		s.mu.Unlock()
		if r != nil {
			return s, r, nil
		}
	}
	// It may be written and not yet indexed.
	for _, s := range l.shards {
		if err := s.view(ctx, func() { r = s.find(id) }); err != nil || r != nil {
			return s, r, err
		}
	}
	return nil, nil, ErrNotFound
}

// Get returns a record with its history. Its slices are shared, and must not be changed.
func (l *Ledger) Get(ctx context.Context, id ID) (*Record, error) {
	record, err := l.get(ctx, id)
	if err == nil {
		l.explainHoldup(record)
	}
	return record, err
}

func (l *Ledger) get(ctx context.Context, id ID) (*Record, error) {
	s, r, err := l.locate(ctx, id)
	if err != nil {
		return nil, err
	}
	var entries []bus.Sequence
	var last bus.Sequence
	if err := s.view(ctx, func() { entries, last = r.entries, r.thread.last }); err != nil {
		return nil, err
	}
	record := Record{shard: s, key: r.thread.key}
	if known, ok := l.recent.Get(id); ok && known.entries <= len(entries) {
		record = *known
	}
	for _, sequence := range entries[record.entries:] {
		stored, err := s.log.Get(ctx, sequence)
		if err != nil {
			return nil, s.explainMissing(id, err)
		}
		e, err := decodeEntry(stored.Meta)
		if err != nil {
			return nil, err
		}
		if err := record.apply(e, stored.Body); err != nil {
			return nil, err
		}
	}
	record.lastOfThread = last
	return &record, nil
}

// remember keeps a record that has just been written, with an entry applied to it.
func (l *Ledger) remember(record Record, e *entry, body []byte) (*Record, error) {
	if err := record.apply(e, body); err != nil {
		return nil, err
	}
	if record.inlineSize() <= maxRecentSize {
		l.recent.Add(record.ID, new(record))
	} else {
		l.recent.Remove(record.ID)
	}
	return &record, nil
}

func damagedIfMissing(err error) error {
	if errors.Is(err, bus.ErrNotFound) {
		return fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return err
}
