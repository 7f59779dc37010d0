package ledger

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"example.com/edibridge/internal/backup"
	"example.com/edibridge/transport/bus"
)

// moment is what the store held at one time.
type moment struct {
	backup.Header
	entries [shardCount][]bus.Sequence
	blobs   []string
}

// Backup writes the store as it stands at one moment. Writers wait only while that
// moment is fixed; retention waits until the end. use goes into the header.
func (l *Ledger) Backup(ctx context.Context, file io.Writer, use string) error {
	if err := l.upkeep.Acquire(ctx, 1); err != nil {
		return err
	}
	defer l.upkeep.Release(1)
	m, err := l.fixMoment(ctx)
	if err != nil {
		return err
	}
	m.Use = use
	w, err := backup.NewWriter(file, m.Header)
	if err != nil {
		return err
	}
	if err := l.copyNumbers(ctx, w); err != nil {
		return err
	}
	if err := l.copyBlobs(ctx, w, m); err != nil {
		return err
	}
	if err := l.copyEntries(ctx, w, m); err != nil {
		return err
	}
	return w.Close()
}

func (l *Ledger) fixMoment(ctx context.Context) (*moment, error) {
	for _, s := range l.shards {
		s.writing.Lock()
		defer s.writing.Unlock()
	}
	m := &moment{Header: backup.Header{Time: now()}}
	for i, s := range l.shards {
		if err := s.view(ctx, func() { m.add(s, i) }); err != nil {
			return nil, err
		}
	}
	return m, nil
}

func (m *moment) add(s *shard, number int) {
	if s.hasGaps {
		s.logger.Warn("the store is damaged, and the backup holds only the records that can be read")
	}
	for _, r := range s.rows {
		m.entries[number], m.blobs = append(m.entries[number], r.entries...), append(m.blobs, s.blobs[r]...)
		if r.traits.Value().direction == "" {
			continue
		}
		if m.Interchanges++; !r.state.Final() || len(r.tasks) > 0 {
			m.Unfinished++
		}
	}
}

// copyNumbers comes after the moment, and so covers every number in its records.
func (l *Ledger) copyNumbers(ctx context.Context, w *backup.Writer) error {
	keys, err := l.numbers.log.Keys(ctx)
	if err != nil || !slices.Contains(keys, numbersKey) {
		return err
	}
	numbers, err := l.numbers.log.Last(ctx, numbersKey)
	if err != nil {
		return fmt.Errorf("the used control numbers: %w", damagedIfMissing(err))
	}
	return w.Add(backup.Entry{Log: numbersLog, Entry: numbers})
}

func (l *Ledger) copyBlobs(ctx context.Context, w *backup.Writer, m *moment) error {
	for _, name := range m.blobs {
		chunk, err := l.blobs.Next(ctx, name, 0)
		for ; err == nil; chunk, err = l.blobs.Next(ctx, name, chunk.Sequence) {
			if err := w.Add(backup.Entry{Log: blobsLog, Entry: chunk}); err != nil {
				return err
			}
		}
		if !errors.Is(err, bus.ErrNotFound) {
			return err
		}
	}
	return nil
}

// copyEntries takes the shards in turn, so that a restore's syncs overlap.
func (l *Ledger) copyEntries(ctx context.Context, w *backup.Writer, m *moment) error {
	longest := 0
	for _, entries := range m.entries {
		slices.Sort(entries)
		longest = max(longest, len(entries))
	}
	for at := range longest {
		for i, s := range l.shards {
			if at >= len(m.entries[i]) {
				continue
			}
			stored, err := s.log.Get(ctx, m.entries[i][at])
			if err != nil {
				return fmt.Errorf("entry %d: %w", m.entries[i][at], damagedIfMissing(err))
			}
			if err := w.Add(backup.Entry{Log: shardLog(i), Entry: stored}); err != nil {
				return err
			}
		}
	}
	return nil
}
