package bus

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"sync"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/semaphore"
)

const (
	// writeHeader lets a writer know its own entry after the answer was lost.
	writeHeader = "Edi-Write"
	// recentWrites are given to a follower without a read.
	recentWrites = 128
)

// sharedLog is the part of a Log that lives with a cluster's failures. The lease
// makes this process the only writer, so it knows where the log ends.
type sharedLog struct {
	*cluster
	own      *Log
	settling *semaphore.Weighted

	mu      sync.Mutex
	last    Sequence
	recent  [recentWrites]Entry
	doubts  []*write
	changed signal
}

func newSharedLog(c *cluster, l *Log) *sharedLog {
	return &sharedLog{cluster: c, own: l, settling: semaphore.NewWeighted(1)}
}

// write is an entry on its way to a quorum.
type write struct {
	Entry
	after Sequence
	id    string
	// unanswered is set once an attempt may have been stored.
	unanswered bool
	// refused is set once a leader has refused it for no reason that the log shows.
	refused bool
}

var errAskAgain = errors.New("the refusal may have come from a leader that was cut off")

func (s *sharedLog) append(ctx context.Context, e Entry, after Sequence) (Sequence, error) {
	if _, err := s.settle(ctx); err != nil {
		return 0, err
	}
	w := &write{Entry: e, after: after, id: rand.Text()}
	decided, err := s.decide(ctx, w)
	if !decided {
		w.Meta, w.Body = bytes.Clone(w.Meta), bytes.Clone(w.Body)
		s.mu.Lock()
		defer s.mu.Unlock()
		s.doubts = append(s.doubts, w)
		s.changed.raise()
	}
	if err != nil {
		return 0, err
	}
	return w.Sequence, nil
}

// decide reports whether it is known if the write was stored.
func (s *sharedLog) decide(ctx context.Context, w *write) (decided bool, err error) {
	if err = s.persist(ctx, func(ctx context.Context) error { return s.offer(ctx, w) }); err != nil {
		return !w.unanswered, err
	}
	s.mu.Lock()
	s.recent[w.Sequence%recentWrites] = Entry{Sequence: w.Sequence, Key: w.Key, Meta: bytes.Clone(w.Meta)}
	s.mu.Unlock()
	s.learn(w.Sequence)
	return true, nil
}

// offer can be repeated: each copy names the same last entry, so at most one is stored.
func (s *sharedLog) offer(ctx context.Context, w *write) error {
	msg := &nats.Msg{Subject: s.writePrefix() + w.Key, Header: nats.Header{metaHeader: {string(w.Meta)}, writeHeader: {w.id}}, Data: w.Body}
	ack, refusal := s.js.PublishMsg(ctx, msg, jetstream.WithExpectLastSequencePerSubject(uint64(w.after)), jetstream.WithRetryAttempts(0))
	switch {
	case refusal == nil:
		w.Sequence = Sequence(ack.Sequence)
		return nil
	case reachedNoStream(refusal):
		return errors.Join(refusal, s.mendFence(ctx))
	case !isVerdict(refusal):
		w.unanswered = true
		return refusal
	case !w.unanswered && !isConflict(refusal):
		return refusal
	}
	next, err := s.confirm(ctx, func(ctx context.Context) (*jetstream.RawStreamMsg, error) {
		return s.own.stream.GetMsg(ctx, uint64(w.after)+1, jetstream.WithGetMsgSubject(s.own.prefix+w.Key))
	})
	switch {
	case err == nil && next.Header.Get(writeHeader) == w.id:
		w.Sequence = Sequence(next.Sequence)
		return nil
	case err != nil && !errors.Is(err, jetstream.ErrMsgNotFound):
		return err
	case err != nil && !w.refused:
		w.refused = true
		return errAskAgain
	}
	w.unanswered = false
	return refusal
}

// Settle returns the last sequence of a cluster's log, once no failed
// [Log.Append] can still add to it. For an embedded server it returns zero.
func (l *Log) Settle(ctx context.Context) (Sequence, error) {
	if l.shared == nil {
		return 0, nil
	}
	last, err := l.shared.settle(ctx)
	return last, l.wrap("finish a write to", err)
}

// settle repeats each write whose outcome is unknown, until it is stored or
// refused. Nothing less rules out that a copy of it is stored later.
func (s *sharedLog) settle(ctx context.Context) (Sequence, error) {
	for {
		s.mu.Lock()
		last, doubts := s.last, len(s.doubts)
		s.mu.Unlock()
		if doubts == 0 {
			return last, nil
		}
		if err := s.settleFirst(ctx); err != nil {
			return 0, err
		}
	}
}

func (s *sharedLog) settleFirst(ctx context.Context) error {
	if err := s.lease.check(); err != nil {
		return err
	}
	turn, cancel := context.WithTimeoutCause(ctx, electionPatience, ErrUnavailable)
	defer cancel()
	if s.settling.Acquire(turn, 1) != nil {
		return context.Cause(turn)
	}
	defer s.settling.Release(1)
	s.mu.Lock()
	doubts := s.doubts
	s.mu.Unlock()
	if len(doubts) == 0 {
		return nil
	}
	if decided, err := s.decide(ctx, doubts[0]); !decided {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.doubts[0], s.doubts = nil, s.doubts[1:]
	return nil
}

// learn notes that the log reaches at least to a sequence.
func (s *sharedLog) learn(at Sequence) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if at > s.last {
		s.last = at
		s.changed.raise()
	}
}

type getter func(context.Context) (*jetstream.RawStreamMsg, error)

// confirm takes "not found" only from a leader that has just shown its quorum.
// One that is cut off goes on answering for some seconds, from an old copy.
func (s *sharedLog) confirm(ctx context.Context, get getter) (*jetstream.RawStreamMsg, error) {
	msg, err := get(ctx)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		if err = s.barrier(ctx); err == nil {
			msg, err = get(ctx)
		}
	}
	if err == nil {
		s.learn(Sequence(msg.Sequence))
	}
	return msg, err
}
