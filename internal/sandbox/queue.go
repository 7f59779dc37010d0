package sandbox

import (
	"context"
	"slices"
	"sync"
	"time"
)

// entry is what is held in memory of a parcel.
type entry struct {
	name, mailbox, subject string
	lane                   uint32
	due                    time.Time
}

// queue is the parcels of one courier, oldest first.
type queue struct {
	mu      sync.Mutex
	waiting []entry
	added   chan struct{}
}

func (q *queue) add(e entry) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = append(q.waiting, e)
	select {
	case q.added <- struct{}{}:
	default:
	}
}

// putBack keeps a parcel's place at the head.
func (q *queue) putBack(e entry) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = slices.Insert(q.waiting, 0, e)
}

// next waits for a parcel that is due, and reports false once ctx has ended.
func (q *queue) next(ctx context.Context) (entry, bool) {
	for ctx.Err() == nil {
		now, wait := time.Now(), time.Hour
		e, found := q.pick(func(e entry) bool {
			wait = min(wait, e.due.Sub(now))
			return !e.due.After(now)
		})
		if found {
			return e, true
		}
		select {
		case <-q.added:
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
	return entry{}, false
}

// pick takes the first entry that is wanted off the queue.
func (q *queue) pick(wanted func(entry) bool) (entry, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	i := slices.IndexFunc(q.waiting, wanted)
	if i < 0 {
		return entry{}, false
	}
	e := q.waiting[i]
	// Those before it are few, and those after it may be very many.
	copy(q.waiting[1:], q.waiting[:i])
	q.waiting = q.waiting[1:]
	return e, true
}
