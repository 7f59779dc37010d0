package ledger

import (
	"context"
	"errors"
	"io"

	"example.com/edibridge/transport/bus"
)

// HasGaps reports whether entries were found to be missing or damaged at the start, or in a read since.
func (l *Ledger) HasGaps() (found bool) {
	for _, s := range l.shards {
		s.mu.Lock()
		found = found || s.hasGaps
		s.mu.Unlock()
	}
	return found
}

type namedBlob struct {
	*blob
	by ID
}

func (s *shard) noteBlobs(e *entry) {
	for _, d := range e.Documents {
		if d.Blob != nil && !s.checked {
			s.unchecked = append(s.unchecked, namedBlob{d.Blob, e.ID})
		}
	}
}

// reportLoss counts for the whole ledger, whichever shard is told.
func (l *Ledger) reportLoss(s *shard, details ...any) {
	l.log.Error("entries are missing from the store, or damaged", details...)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hasGaps = true
}

// findGaps looks for the losses that the reading of the shards cannot show.
func (l *Ledger) findGaps(ctx context.Context) (err error) {
	if l.numbers.unreadable, err = l.numbers.log.Unreadable(ctx); err != nil {
		return err
	}
	if lost := l.numbers.log.CutOff() + l.numbers.unreadable; lost > 0 {
		l.reportLoss(l.shards[0], "of", "the used control numbers", "count", lost)
	}
	chunks, err := l.blobs.Counts(ctx)
	if err != nil {
		return err
	}
	for i, s := range l.shards {
		if lost := s.log.CutOff(); lost > 0 {
			l.reportLoss(s, "of", "a shard's end", "shard", i, "count", lost)
		}
		if err := l.checkBlobs(ctx, s, chunks); err != nil {
			return err
		}
	}
	return nil
}

// checkBlobs reads only those that seem short of chunks, as all of them would take too long.
func (l *Ledger) checkBlobs(ctx context.Context, s *shard, chunks map[string]uint64) error {
	s.mu.Lock()
	named := s.unchecked
	s.unchecked, s.checked = nil, true
	s.mu.Unlock()
	for _, b := range named {
		if chunks[b.Name]*bus.MaxBody >= uint64(b.Size) {
			continue
		}
		if _, err := io.Copy(io.Discard, l.readBlob(ctx, b.blob)); errors.Is(err, ErrDamaged) {
			l.reportLoss(s, "of", "a large document", "id", b.by)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// noteMissingChunk reports a chunk that the log lists and cannot give. A blob that
// is gone whole may just have been removed.
func (l *Ledger) noteMissingChunk(ctx context.Context, b *blob, readErr error) {
	if !errors.Is(readErr, bus.ErrNotFound) {
		return
	}
	if chunks, err := l.blobs.Counts(ctx); err == nil && chunks[b.Name] > 0 {
		l.reportLoss(l.shards[0], "of", "a large document", "chunks", b.Name)
	}
}
