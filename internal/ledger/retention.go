package ledger

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/oklog/ulid/v2"

	"example.com/edibridge/transport/bus"
)

// threadsPerRemoval bounds how long a shard's writers wait.
const threadsPerRemoval = 32

// KeepForGood exempts the record from retention, as later ones count on its keys.
func (c *Change) KeepForGood() { c.entry.ForGood, c.changed = true, true }

// expiry says which records may go.
type expiry struct {
	before int64 // Unix milliseconds
	// needed are named by a receipt of a record that stays.
	needed map[ID]bool
}

func (x *expiry) covers(r *row) bool {
	return r.state.Final() && len(r.tasks) == 0 && r.updated < x.before && !r.forGood && !x.needed[r.id]
}

// Expire removes the records that are final, owe nothing, and have had no event
// since a time. It returns how many interchanges have gone, even with an error.
func (l *Ledger) Expire(ctx context.Context, before time.Time) (removed int, err error) {
	x := &expiry{before: before.UnixMilli()}
	if x.needed, err = l.neededByReceipts(ctx, x); err != nil {
		return 0, fmt.Errorf("remove old records: %w", err)
	}
	for _, s := range l.shards {
		n, err := l.expireShard(ctx, s, x)
		if removed += n; err != nil {
			return removed, fmt.Errorf("remove old records: %w", err)
		}
	}
	return removed, nil
}

func (l *Ledger) expireShard(ctx context.Context, s *shard, x *expiry) (removed int, err error) {
	var threads []*thread
	var unfinished bool
	err = s.view(ctx, func() {
		unfinished = s.removal.isUnderWay()
		for _, r := range s.rows {
			if r.sameThread == nil && x.covers(r) {
				threads = append(threads, r.thread)
			}
		}
	})
	for err == nil && (len(threads) > 0 || unfinished) {
		var n int
		batch := threads[:min(len(threads), threadsPerRemoval)]
		n, err = l.remove(ctx, s, batch, x)
		removed, threads, unfinished = removed+n, threads[len(batch):], false
	}
	return removed, err
}

// neededByReceipts reads only the plans that reach back far enough to matter.
func (l *Ledger) neededByReceipts(ctx context.Context, x *expiry) (map[ID]bool, error) {
	var holders []ID
	for _, s := range l.shards {
		err := s.view(ctx, func() {
			for _, r := range s.rows {
				if r.namesSince != 0 && r.namesSince < x.before && !x.covers(r) {
					holders = append(holders, r.id)
				}
			}
		})
		if err != nil {
			return nil, err
		}
	}
	needed := map[ID]bool{}
	for _, id := range holders {
		var plan ReceiptPlan
		r, err := l.get(ctx, id)
		if err == nil {
			plan, err = l.ReceiptPlan(ctx, r)
		}
		// No receipt can be made from a damaged plan.
		if err != nil && !errors.Is(err, ErrDamaged) {
			return nil, err
		}
		for _, id := range plan.Records {
			needed[id] = true
		}
	}
	return needed, nil
}

// earliest returns when the first of some ids was made, in Unix milliseconds, or zero.
func earliest(ids []ID) int64 {
	if len(ids) == 0 {
		return 0
	}
	first, err := ulid.Parse(string(slices.Min(ids)))
	if err != nil {
		return 1
	}
	return int64(first.Time())
}

// expired returns the thread's oldest records that may go. A log can drop only the
// start of a thread, so their entries must all come before any that stays.
func (t *thread) expired(x *expiry) []*row {
	var rows []*row
	for r := t.latest; r != nil; r = r.sameThread {
		rows = append(rows, r)
	}
	slices.Reverse(rows)
	var end int
	var last bus.Sequence
	for i, r := range rows {
		if !x.covers(r) {
			break
		}
		if last = max(last, r.lastEntry()); i == len(rows)-1 || last < rows[i+1].entries[0] {
			end = i + 1
		}
	}
	return rows[:end]
}
