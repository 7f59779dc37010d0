package bus

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// minReplay is the least number of entries that is worth a consumer.
const minReplay = 2 * recentWrites

// sharedFollower takes new entries from this process's own writes. A consumer
// lives on one server, and would stall for many seconds when that one fails.
type sharedFollower struct {
	*sharedLog
	apply func(Entry) error
	at    Sequence
}

func (s *sharedLog) follow(ctx context.Context, apply func(Entry) error, caughtUp func(last Sequence)) error {
	f := &sharedFollower{sharedLog: s, apply: apply}
	for first := true; ; first = false {
		s.mu.Lock()
		changed := s.changed.next()
		s.mu.Unlock()
		if err := outlast(ctx, func() error { return f.catchUp(ctx) }); err != nil {
			return s.own.wrap("follow", err)
		}
		if first {
			caughtUp(f.at)
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return s.own.wrap("follow", context.Cause(ctx))
		}
	}
}

func (f *sharedFollower) catchUp(ctx context.Context) error {
	last, err := f.settle(ctx)
	for err == nil && f.at < last {
		if last-f.at >= minReplay {
			if err := f.replay(ctx, last); err != nil || f.at >= last {
				return err
			}
		}
		err = f.step(ctx, last)
	}
	return err
}

// step takes the next entry, or moves to last if there is none.
func (f *sharedFollower) step(ctx context.Context, last Sequence) (err error) {
	f.mu.Lock()
	e := f.recent[(f.at+1)%recentWrites]
	f.mu.Unlock()
	if e.Sequence != f.at+1 {
		if e, err = f.own.Next(ctx, "*", f.at); errors.Is(err, ErrNotFound) {
			f.at = last
			return nil
		} else if err != nil {
			return err
		}
	}
	e.Body = nil
	return f.take(e)
}

func (f *sharedFollower) take(e Entry) error {
	if err := f.apply(e); err != nil {
		return fmt.Errorf("entry %d: %w", e.Sequence, err)
	}
	f.at = e.Sequence
	return nil
}

// replay goes toward last for as long as a consumer keeps giving. That may be on
// a replica that lags or has lost entries, so the leader is asked about each gap.
func (f *sharedFollower) replay(ctx context.Context, last Sequence) error {
	var messages jetstream.MessagesContext
	unavailable := attempt(ctx, func(ctx context.Context) error {
		consumer, err := f.own.stream.OrderedConsumer(ctx, jetstream.OrderedConsumerConfig{
			HeadersOnly: true, DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: uint64(f.at) + 1,
			InactiveThreshold: requestTimeout, MaxResetAttempts: 1,
		})
		if err == nil {
			messages, err = consumer.Messages()
		}
		return err
	})
	if unavailable != nil {
		f.log.Debug("no consumer for a replay", "stream", f.own.name, "error", unavailable)
		return nil
	}
	defer messages.Stop()
	for f.at < last {
		e, ok := f.receive(ctx, messages)
		if !ok {
			return nil
		}
		for f.at+1 < e.Sequence {
			if err := f.step(ctx, e.Sequence); err != nil {
				return err
			}
		}
		if e.Sequence > f.at {
			if err := f.take(e); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f *sharedFollower) receive(ctx context.Context, messages jetstream.MessagesContext) (Entry, bool) {
	ctx, cancel := context.WithTimeout(ctx, replayTimeout)
	defer cancel()
	msg, err := messages.Next(jetstream.NextContext(ctx))
	if err != nil {
		return Entry{}, false
	}
	meta, err := msg.Metadata()
	if err != nil {
		return Entry{}, false
	}
	return f.own.entry(meta.Sequence.Stream, msg.Subject(), msg.Headers(), nil), true
}
