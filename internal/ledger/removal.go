package ledger

import (
	"context"
	"errors"
	"maps"
	"slices"

	"example.com/edibridge/transport/bus"
)

// maxRemovedBlobs keeps a removal within bus.MaxBody. Any more are left to sweepBlobs.
const maxRemovedBlobs = 10_000

var errBeingRemoved = errors.New("an earlier record with these bytes is still being removed")

// removal is a shard's note of what retention takes from it. It is stored before
// anything is removed, so that a start can finish the work, and tell its gaps from damage.
type removal struct {
	// Entries counts all that have ever been removed, with those of Threads.
	Entries uint64 `json:"entries"`
	// Threads has the last entry to go, for each key. It and Blobs may not have gone yet.
	Threads map[string]bus.Sequence `json:"threads,omitempty"`
	Blobs   []string                `json:"blobs,omitempty"`
}

func (r *removal) isUnderWay() bool { return len(r.Threads) > 0 }

func (r *row) lastEntry() bus.Sequence { return r.entries[len(r.entries)-1] }

// remove takes what has expired from some threads, while nothing is written to the shard.
func (l *Ledger) remove(ctx context.Context, s *shard, threads []*thread, x *expiry) (removed int, err error) {
	if err := l.upkeep.Acquire(ctx, 1); err != nil {
		return 0, err
	}
	defer l.upkeep.Release(1)
	s.writing.Lock()
	defer s.writing.Unlock()
	// A stop need not leave the rest to the next start; each step has its own deadline.
	ctx = context.WithoutCancel(ctx)
	if err := l.carryOut(ctx, s); err != nil {
		return 0, err
	}
	var gone map[ID]*row
	if err := s.view(ctx, func() { gone = s.drop(threads, x) }); err != nil {
		return 0, err
	}
	for id, r := range gone {
		if l.recent.Remove(id); r.traits.Value().direction != "" {
			removed++
		}
	}
	return removed, l.carryOut(ctx, s)
}

// carryOut stores the shard's removal, and then does it.
func (l *Ledger) carryOut(ctx context.Context, s *shard) error {
	if !s.removal.isUnderWay() {
		return nil
	}
	if err := s.removalNote.write(ctx, s.removal); err != nil {
		return err
	}
	return l.purge(ctx, s)
}

// purge can be repeated: a later entry of the same thread has a later sequence.
func (l *Ledger) purge(ctx context.Context, s *shard) error {
	for key, last := range s.removal.Threads {
		if err := s.log.RemoveThrough(ctx, key, last); err != nil {
			return err
		}
	}
	for _, name := range s.removal.Blobs {
		if err := l.blobs.Remove(ctx, name); err != nil {
			return err
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.removal.Threads, s.removal.Blobs = nil, nil
	return nil
}

// resumeRemoval runs before the shard is read.
func (l *Ledger) resumeRemoval(ctx context.Context, s *shard) (err error) {
	if s.removal, err = s.removalNote.read(ctx); err != nil {
		return err
	}
	return l.purge(ctx, s)
}

// drop takes records out of the index, and notes them for removal from the logs.
func (s *shard) drop(threads []*thread, x *expiry) map[ID]*row {
	gone := map[ID]*row{}
	s.removal.Threads = map[string]bus.Sequence{}
	for _, t := range threads {
		rows := t.expired(x)
		for _, r := range rows {
			gone[r.id] = r
			s.removal.Entries += uint64(len(r.entries))
			s.removal.Threads[t.key] = max(s.removal.Threads[t.key], r.lastEntry())
			s.removal.Blobs = append(s.removal.Blobs, s.blobs[r]...)
			delete(s.blobs, r)
		}
		if t.latest = without(gone, t.latest); t.latest == nil && len(rows) > 0 {
			delete(s.threads, t.key)
		}
	}
	s.removal.Blobs = s.removal.Blobs[:min(len(s.removal.Blobs), maxRemovedBlobs)]
	s.rows = slices.DeleteFunc(s.rows, func(r *row) bool { return r.updated < x.before && gone[r.id] != nil })
	s.shortlists.drop(gone)
	maps.DeleteFunc(s.messages, func(_ messageKey, r *row) bool { return r.updated < x.before && gone[r.id] != nil })
	maps.DeleteFunc(s.keys, func(_ Key, id ID) bool { return gone[id] != nil })
	if len(s.rows) < cap(s.rows)/4 {
		s.shrink()
	}
	return gone
}

// shrink gives back the room that maps and slices keep after a deletion.
func (s *shard) shrink() {
	s.rows = slices.Clone(s.rows)
	s.threads, s.blobs = repacked(s.threads), repacked(s.blobs)
	s.messages, s.keys, s.shortlists = repacked(s.messages), repacked(s.keys), repacked(s.shortlists)
}

func repacked[K comparable, V any](m map[K]V) map[K]V { return maps.Collect(maps.All(m)) }

// without unlinks rows from a chain, and returns its new head.
func without(gone map[ID]*row, head *row) *row {
	for link := &head; *link != nil; {
		if gone[(*link).id] != nil {
			*link = (*link).sameThread
		} else {
			link = &(*link).sameThread
		}
	}
	return head
}

// admit checks a write against what retention has done since its writer read the index.
func (s *shard) admit(e *entry, key string, after bus.Sequence) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch hasThread := s.threads[key] != nil; {
	case e.Arrival == nil && s.find(e.ID) == nil:
		return ErrNotFound
	case !hasThread && s.removal.Threads[key] != 0:
		return errBeingRemoved
	case !hasThread && after != 0:
		return bus.ErrConflict
	}
	return nil
}

// explainMissing tells an entry that retention has just taken from one that is lost.
func (s *shard) explainMissing(id ID, err error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.find(id) == nil {
		return ErrNotFound
	}
	return damagedIfMissing(err)
}
