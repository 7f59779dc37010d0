package ledger

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"example.com/edibridge/internal/backup"
	"example.com/edibridge/transport/bus"
)

// ErrNotEmpty means that a restore would mix two stores.
var ErrNotEmpty = errors.New("the store is not empty")

// restoration is the note of a restore. The store is whole only once it has an end.
type restoration struct {
	Begun time.Time `json:"begun"`
	Ended time.Time `json:"ended,omitzero"`
}

func restorationIn(numbers *bus.Log) note[restoration] { return note[restoration]{numbers, "restore"} }

func (l *Ledger) checkRestoration(ctx context.Context) error {
	r, err := restorationIn(l.numbers.log).read(ctx)
	if err == nil && !r.Begun.IsZero() && r.Ended.IsZero() {
		return errors.New("a restore into this store was broken off; empty it, and restore again")
	}
	l.departures.restored = r.Ended
	return err
}

// Backup is a file that has been read to its end, and found sound.
type Backup struct {
	backup.Header
	numbers reservation
}

// CheckBackup reads a whole backup, and stores nothing.
func CheckBackup(file io.Reader) (*Backup, error) {
	r, err := backup.NewReader(file)
	if err != nil {
		return nil, err
	}
	b, names := &Backup{Header: r.Header, numbers: reservation{Version: formatVersion}}, logNames()
	// It is told last, as a change to the file would be the likelier cause.
	var unreadable error
	for {
		e, err := r.Next()
		switch {
		case errors.Is(err, io.EOF):
			return b, unreadable
		case err != nil:
			return nil, err
		case e.Log == numbersLog:
			if json.Unmarshal(e.Meta, &b.numbers) != nil || b.numbers.Version != formatVersion {
				err = errors.New("its control numbers cannot be read by this release")
			}
		case !slices.Contains(names, e.Log):
			err = fmt.Errorf("it holds the log %q, which this release does not know; run a newer release", e.Log)
		case e.Log != blobsLog:
			_, err = decodeEntry(e.Meta)
		}
		unreadable = cmp.Or(unreadable, err)
	}
}

// SkipNumbers counts as used the next control numbers of a range, which the gateway
// may have given out after the backup. It returns the one that then comes next.
func (b *Backup) SkipNumbers(first, last, count int64) (next int64, err error) {
	// The lowest free number is always taken, so use goes on from the start and from each span.
	spans := append(slices.Clone(b.numbers.Spans), span{first, first})
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.First, b.First) })
	var merged []span
	for _, s := range spans {
		if s.End += count; len(merged) > 0 && s.First <= merged[len(merged)-1].End {
			merged[len(merged)-1].End = max(merged[len(merged)-1].End, s.End)
		} else if s.First < s.End {
			merged = append(merged, s)
		}
	}
	block := (&reservation{Spans: slices.Clone(merged)}).take(first, last)
	if block.First >= block.End {
		return 0, fmt.Errorf("%w: %d to %d", ErrNumbersUsedUp, first, last)
	}
	b.numbers.Spans = merged
	return block.First, nil
}

// Restore reads the file once more, into a store that has never held anything.
// Unless it gets to the end, [Open] refuses that store.
func (b *Backup) Restore(ctx context.Context, into *bus.Bus, file io.Reader) error {
	names, logs := logNames(), map[string]*bus.Log{}
	opened, err := into.Logs(ctx, names...)
	if err != nil {
		return err
	}
	for i, log := range opened {
		if _, err := log.Next(ctx, "*", 0); !errors.Is(err, bus.ErrNotFound) {
			return cmp.Or(err, ErrNotEmpty)
		}
		logs[names[i]] = log
	}
	numbers, err := json.Marshal(b.numbers)
	if err != nil {
		return err
	}
	begun, note := now(), restorationIn(logs[numbersLog])
	if err := note.write(ctx, restoration{Begun: begun}); err != nil {
		return err
	}
	if _, err := logs[numbersLog].Append(ctx, bus.Entry{Key: numbersKey, Meta: numbers}, 0); err != nil {
		return err
	}
	delete(logs, numbersLog)
	if err := fill(ctx, logs, file); err != nil {
		return err
	}
	return note.write(ctx, restoration{begun, now()})
}

// fill has a writer for each log, so that their syncs overlap.
func fill(ctx context.Context, logs map[string]*bus.Log, file io.Reader) error {
	const readAhead = 4
	r, err := backup.NewReader(file)
	if err != nil {
		return err
	}
	writers, ctx := errgroup.WithContext(ctx)
	queues := map[string]chan bus.Entry{}
	for name, log := range logs {
		queue := make(chan bus.Entry, readAhead)
		queues[name] = queue
		writers.Go(func() (err error) {
			last := map[string]bus.Sequence{}
			for e := range queue {
				if last[e.Key], err = log.Append(ctx, e, last[e.Key]); err != nil {
					return err
				}
			}
			return nil
		})
	}
	writers.Go(func() error {
		for _, queue := range queues {
			defer close(queue)
		}
		return deal(ctx, r, queues)
	})
	return writers.Wait()
}

func deal(ctx context.Context, r *backup.Reader, queues map[string]chan bus.Entry) error {
	for {
		e, err := r.Next()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case queues[e.Log] == nil:
			continue
		}
		select {
		case queues[e.Log] <- e.Entry:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
