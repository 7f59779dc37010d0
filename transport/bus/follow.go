package bus

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// Follow gives apply every entry in order, without its body, and then each new
// one, until ctx ends or apply fails. After the entries that were there at the
// start it calls caughtUp once, with the last sequence of that time. A damaged
// entry is passed over, and shows as a gap in the sequences.
func (l *Log) Follow(ctx context.Context, apply func(Entry) error, caughtUp func(last Sequence)) error {
	if l.shared != nil {
		return l.shared.follow(ctx, apply, caughtUp)
	}
	setup, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	info, err := l.stream.Info(setup)
	if err != nil {
		return l.wrap("follow", err)
	}
	consumer, err := l.stream.OrderedConsumer(setup, jetstream.OrderedConsumerConfig{HeadersOnly: true})
	if err != nil {
		return l.wrap("follow", err)
	}
	messages, err := consumer.Messages()
	if err != nil {
		return l.wrap("follow", err)
	}
	defer messages.Stop()
	f := &follower{Log: l, messages: messages, apply: apply}
	if err := f.replay(ctx, Sequence(info.State.LastSeq)); err != nil {
		return err
	}
	caughtUp(Sequence(info.State.LastSeq))
	for {
		if err := f.step(ctx); err != nil {
			return err
		}
	}
}

type follower struct {
	*Log
	messages jetstream.MessagesContext
	apply    func(Entry) error
	at       Sequence
}

func (f *follower) step(ctx context.Context) error {
	msg, err := f.messages.Next(jetstream.NextContext(ctx))
	if err != nil {
		return f.wrap("follow", err)
	}
	meta, err := msg.Metadata()
	if err != nil {
		return f.wrap("follow", err)
	}
	f.at = Sequence(meta.Sequence.Stream)
	return f.wrap(fmt.Sprintf("entry %d of", f.at), f.apply(f.entry(meta.Sequence.Stream, msg.Subject(), msg.Headers(), nil)))
}

// replay cannot go by the server's count of entries, which includes damaged ones
// that it never gives. After a silence it asks whether any is left.
func (f *follower) replay(ctx context.Context, last Sequence) error {
	for silences := 0; f.at < last; {
		bounded, cancel := context.WithTimeout(ctx, replayTimeout)
		err := f.step(bounded)
		cancel()
		if err == nil {
			silences = 0
			continue
		}
		if ctx.Err() != nil || !errors.Is(err, context.DeadlineExceeded) {
			return err
		}
		if _, err := f.Next(ctx, "*", f.at); errors.Is(err, ErrNotFound) {
			return nil
		}
		if silences++; silences > int(requestTimeout/replayTimeout) {
			return f.wrap("follow", fmt.Errorf("%w after entry %d; restore the data folder", ErrLost, f.at))
		}
	}
	return nil
}
