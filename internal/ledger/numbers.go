package ledger

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"

	"example.com/edibridge/transport/bus"
)

const (
	numbersKey = "acknowledgements"
	// numbersPerWrite are reserved by one sync. A restart skips what is left of them.
	numbersPerWrite = 100
	maxConflicts    = 100
)

// ErrNumbersUsedUp means that the range of control numbers has none left.
var ErrNumbersUsedUp = errors.New("the range of control numbers is used up")

// numbers hands out control numbers from reserved blocks.
type numbers struct {
	log *bus.Log

	mu        sync.Mutex
	next, end int64
	// unreadable counts the last entries of the log that are damaged, until the next reservation.
	unreadable uint64
}

// reservation is every number that may have been used, under any range that
// was ever configured.
type reservation struct {
	Version int    `json:"v"`
	Spans   []span `json:"spans"`
	// CutOff is how many lost entries of the log the spans make up for.
	CutOff uint64 `json:"cut_off,omitempty"`
}

// span is the numbers from First up to, but without, End.
type span struct {
	First int64 `json:"first"`
	End   int64 `json:"end"`
}

// NextControlNumber returns a number from first to last that it has never
// returned before.
func (l *Ledger) NextControlNumber(ctx context.Context, first, last int64) (int64, error) {
	n := &l.numbers
	n.mu.Lock()
	defer n.mu.Unlock()
	conflicts := 0
	for n.next == n.end || n.next < first || n.next > last {
		err := n.reserve(ctx, first, last)
		if errors.Is(err, bus.ErrConflict) {
			// Each conflict should be another writer's block, and there are few of those.
			if conflicts++; conflicts < maxConflicts {
				continue
			}
			err = fmt.Errorf("%w: the last of the used control numbers cannot be read", ErrDamaged)
		}
		if err != nil {
			return 0, err
		}
	}
	n.next++
	return n.next - 1, nil
}

func (n *numbers) reserve(ctx context.Context, first, last int64) error {
	r := reservation{Version: formatVersion}
	stored, err := n.log.Last(ctx, numbersKey)
	if err == nil {
		if err := json.Unmarshal(stored.Meta, &r); err != nil || r.Version != formatVersion {
			return fmt.Errorf("%w: the used control numbers cannot be read", ErrDamaged)
		}
	} else if !errors.Is(err, bus.ErrNotFound) {
		return err
	}
	r.makeUp(n.log.CutOff(), n.unreadable, first, last)
	block := r.take(first, last)
	if block.First >= block.End {
		return fmt.Errorf("%w: %d to %d", ErrNumbersUsedUp, first, last)
	}
	meta, err := json.Marshal(r)
	if err != nil {
		return err
	}
	if _, err := n.log.Append(ctx, bus.Entry{Key: numbersKey, Meta: meta}, stored.Sequence); err != nil {
		return err
	}
	n.next, n.end, n.unreadable = block.First, block.End, 0
	return nil
}

// makeUp takes a block for each lost entry, as that entry did if the range was the same.
func (r *reservation) makeUp(cutOff, unreadable uint64, first, last int64) {
	for lost := cutOff - min(r.CutOff, cutOff) + unreadable; lost > 0; lost-- {
		if block := r.take(first, last); block.First >= block.End {
			break
		}
	}
	r.CutOff = cutOff
}

// take adds the lowest free block of the range to the spans, which stay sorted.
func (r *reservation) take(first, last int64) span {
	block, at := span{First: first}, 0
	for ; at < len(r.Spans) && r.Spans[at].First <= block.First; at++ {
		block.First = max(block.First, r.Spans[at].End)
	}
	block.End = min(block.First+numbersPerWrite, last+1)
	if at < len(r.Spans) {
		block.End = min(block.End, r.Spans[at].First)
	}
	if at > 0 && r.Spans[at-1].End == block.First {
		r.Spans[at-1].End = block.End
	} else {
		r.Spans = slices.Insert(r.Spans, at, block)
	}
	return block
}
