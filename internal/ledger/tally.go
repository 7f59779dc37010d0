package ledger

import (
	"maps"
	"sync"
	"time"
)

// acknowledgementBounds reach from a near network to a recipient that answers after a weekend.
var acknowledgementBounds = [...]time.Duration{
	time.Second, 5 * time.Second, 15 * time.Second, time.Minute, 5 * time.Minute, 15 * time.Minute,
	time.Hour, 4 * time.Hour, 12 * time.Hour, 24 * time.Hour, 72 * time.Hour,
}

// Tally counts what this process has done. Unlike a [Census] it never falls, and
// gateways that share a store do not count each other's work.
type Tally struct {
	// Entered counts the times that an interchange has come into a state.
	Entered map[Class]uint64
	// Duplicates and Rejected count what left no record.
	Duplicates, Rejected map[Channel]uint64
	Faults               uint64
	// Acknowledged has the times from arrival, or from the end of a deferral.
	Acknowledged map[Direction]Histogram
}

// Histogram sums up lengths of time.
type Histogram struct {
	Count   uint64
	Seconds float64

	within [len(acknowledgementBounds)]uint64
}

// Buckets returns how many took no longer than each of some numbers of seconds.
func (h Histogram) Buckets() map[float64]uint64 {
	buckets := map[float64]uint64{}
	for i, bound := range acknowledgementBounds {
		buckets[bound.Seconds()] = h.within[i]
	}
	return buckets
}

func (h Histogram) with(d time.Duration) Histogram {
	h.Count, h.Seconds = h.Count+1, h.Seconds+d.Seconds()
	for i, bound := range acknowledgementBounds {
		if d <= bound {
			h.within[i]++
		}
	}
	return h
}

type tally struct {
	mu sync.Mutex
	Tally
}

func (t *tally) use(change func(*Tally)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.Entered == nil {
		t.Tally = Tally{Entered: map[Class]uint64{}, Duplicates: map[Channel]uint64{}, Rejected: map[Channel]uint64{}, Acknowledged: map[Direction]Histogram{}}
	}
	change(&t.Tally)
}

// count takes the events of a write that found the record in a state.
func (t *Tally) count(r *Record, state State, events []Event) {
	for _, e := range events {
		if e.Kind == EventFault {
			t.Faults++
		}
		if e.State == state || r.IsErrand() {
			continue
		}
		state = e.State
		if t.Entered[Class{r.Direction, r.Channel, state}]++; state == Acknowledged {
			took := min(e.Time.Sub(r.Received), e.Time.Sub(r.Terms.DeferUntil))
			t.Acknowledged[r.Direction] = t.Acknowledged[r.Direction].with(max(took, 0))
		}
	}
}

// CountDuplicate notes an interchange or a message that has come again.
func (l *Ledger) CountDuplicate(c Channel) { l.tally.use(func(t *Tally) { t.Duplicates[c]++ }) }

// CountRejection notes a request that was turned away for what it held.
func (l *Ledger) CountRejection(c Channel) { l.tally.use(func(t *Tally) { t.Rejected[c]++ }) }

// Tally returns the counts so far.
func (l *Ledger) Tally() (copied Tally) {
	l.tally.use(func(t *Tally) {
		copied = Tally{maps.Clone(t.Entered), maps.Clone(t.Duplicates), maps.Clone(t.Rejected), t.Faults, maps.Clone(t.Acknowledged)}
	})
	return copied
}
