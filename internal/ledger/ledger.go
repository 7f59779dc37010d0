// Package ledger keeps every interchange and its history on the bus.
//
// Records are spread over a fixed number of logs, the shards, by a hash of
// sender and recipient: syncs overlap, and each pair keeps its order. All
// entries about the same bytes from the same partner share one key, their
// thread, and each write names the thread's last entry. So one synced write
// stores an arrival, checks it for being a duplicate, and shuts out a competing
// writer.
//
// The index in memory is built from the logs alone, by the same code at start
// and afterwards.
package ledger

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"log/slog"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"example.com/edibridge/transport/bus"
)

// shardCount is part of the stored format: a thread must stay in its shard.
const shardCount = 8

// The names of the logs are part of the stored format, and of a backup's.
const blobsLog, numbersLog = "blobs", "numbers"

func shardLog(number int) string { return fmt.Sprintf("ledger_%d", number) }

func logNames() []string {
	names := []string{blobsLog, numbersLog}
	for i := range shardCount {
		names = append(names, shardLog(i))
	}
	return names
}

const healthInterval = 2 * time.Second

var (
	// ErrNotFound means that no record has the id.
	ErrNotFound = errors.New("no interchange has this id")
	// ErrDamaged means that stored data is missing or changed. Trying again will not help.
	ErrDamaged = errors.New("the store is damaged")
)

// Ledger is safe for concurrent use.
type Ledger struct {
	bus        *bus.Bus
	log        *slog.Logger
	shards     [shardCount]*shard
	blobs      *bus.Log
	numbers    numbers
	departures departures
	tally      tally
	onBackup   sync.Map // Peer to whether its backup takes its traffic
	holdups    sync.Map // Peer to the reason why it cannot be reached
	// upkeep keeps retention and backups apart.
	upkeep *semaphore.Weighted
	// recent saves reading back the records that are under way.
	recent *lru.Cache[ID, *Record]

	stop      context.CancelFunc
	followers *errgroup.Group
	following context.Context
}

// Open reads the logs and returns once the index is whole.
func Open(ctx context.Context, b *bus.Bus, log *slog.Logger) (*Ledger, error) {
	l := &Ledger{bus: b, log: log, upkeep: semaphore.NewWeighted(1)}
	var lifetime context.Context
	lifetime, l.stop = context.WithCancel(context.WithoutCancel(ctx))
	l.followers, l.following = errgroup.WithContext(lifetime)
	if err := l.open(ctx); err != nil {
		l.Close()
		return nil, fmt.Errorf("open the ledger: %w", err)
	}
	return l, nil
}

func (l *Ledger) open(ctx context.Context) (err error) {
	if l.recent, err = lru.New[ID, *Record](recentRecords); err != nil {
		return err
	}
	logs, err := l.bus.Logs(ctx, logNames()...)
	if err != nil {
		return err
	}
	l.blobs, l.numbers.log = logs[0], logs[1]
	if err := l.checkRestoration(ctx); err != nil {
		return err
	}
	caughtUp := make(chan struct{}, shardCount)
	for i, log := range logs[2:] {
		s := newShard(log, l.log.With("shard", i))
		l.shards[i], s.removalNote = s, note[removal]{l.numbers.log, "removal_" + shardLog(i)}
		if err := l.resumeRemoval(ctx, s); err != nil {
			return err
		}
		l.followers.Go(func() error {
			return log.Follow(l.following, s.apply, func(last bus.Sequence) {
				s.reach(last)
				caughtUp <- struct{}{}
			})
		})
	}
	for range l.shards {
		select {
		case <-caughtUp:
		case <-ctx.Done():
			return ctx.Err()
		case <-l.following.Done():
			return context.Cause(l.following)
		}
	}
	l.findFirsts()
	if err := l.findGaps(ctx); err != nil {
		return err
	}
	return l.sweepBlobs(ctx)
}

// Close stops following the logs.
func (l *Ledger) Close() {
	l.stop()
	// The followers end with the cancellation, or with a fault that Wait has reported.
	_ = l.followers.Wait()
}

// Wait returns when ctx ends, or with an error when records can no longer be
// stored or indexed.
func (l *Ledger) Wait(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-l.following.Done():
			return context.Cause(l.following)
		case <-time.After(healthInterval):
			if err := l.bus.Broken(); err != nil {
				l.bus.Abandon()
				return err
			}
		}
	}
}

// Ready reports whether records can be stored and read.
func (l *Ledger) Ready(ctx context.Context) error {
	if err := context.Cause(l.following); err != nil {
		return err
	}
	return errors.Join(l.bus.Broken(), l.bus.Ping(ctx))
}

// WhileLeading waits until no other gateway can be working from the same store,
// and calls act with a context that ends when that is no longer sure.
func (l *Ledger) WhileLeading(ctx context.Context, act func(context.Context)) error {
	return l.bus.WhileLeading(ctx, act)
}

// Lane is a sender and a recipient. Their interchanges keep their order.
type Lane struct{ Sender, Recipient Party }

// Lane returns the interchange's lane.
func (s *Summary) Lane() Lane { return Lane{s.Sender, s.Recipient} }

func (l *Ledger) shardOf(lane Lane) *shard {
	h := fnv.New64a()
	fmt.Fprintf(h, "%s\x00%s\x00%s\x00%s", lane.Sender.ID, lane.Sender.Qualifier, lane.Recipient.ID, lane.Recipient.Qualifier)
	// FNV's low bits depend only on the low bits of each byte, so fold the rest in.
	sum := h.Sum64()
	return l.shards[(sum^sum>>16^sum>>32^sum>>48)%shardCount]
}

// now is the time as it is stored.
func now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }
