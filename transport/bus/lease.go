package bus

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	leaseStream  = "EDI_LEASE"
	leaseSubject = "store.lease"
	leaseVersion = 1
	// leaseBeats is the number of renewals in a lease's length. The holder stops
	// one beat before another may begin, which allows for clocks of unequal speed.
	leaseBeats = 6
)

// ErrDeposed means that another process has the cluster's logs. This one must
// end, as what it knows of them is out of date.
var ErrDeposed = errors.New("another gateway has taken over")

// claim is the lease as it is stored. It holds no time of day: the others go by
// how long they see it unchanged.
type claim struct {
	Version int    `json:"v"`
	Use     string `json:"use"`
	Holder  string `json:"holder"`
	Term    string `json:"term"`
	// Length is zero once the holder has given it up.
	Length time.Duration `json:"nanoseconds"`
}

// lease makes one process at a time the writer of a cluster's logs.
type lease struct {
	*cluster
	tenure
	// term is this process's own, and a part of the subject of each of its writes.
	term   string
	stream jetstream.Stream

	writing  sync.Mutex
	revision uint64

	answered time.Time // when the connected server last brought an answer
	stop     context.CancelFunc
	keeping  sync.WaitGroup
}

func newLease(c *cluster) *lease { return &lease{cluster: c, term: rand.Text(), answered: time.Now()} }

func (l *lease) beat() time.Duration { return l.Lease / leaseBeats }

// Lead returns once this process holds a cluster's lease, which it then keeps
// until [Bus.Close]. It calls standby with the name of each holder that it waits for.
func (b *Bus) Lead(ctx context.Context, standby func(holder string)) error {
	l := b.cluster.lease
	w := &watch{lease: l, standby: standby}
	for failing := false; ; {
		err := attempt(ctx, w.look)
		if l.check() == nil {
			break
		}
		if isVerdict(err) && !isConflict(err) || errors.As(err, new(claimError)) {
			return fmt.Errorf("take the lease in the stream %s: %w", leaseStream, err)
		}
		if err != nil {
			// The holder may have been as helpless, so it gets its whole time again.
			w.since = time.Time{}
		}
		if silent := err != nil && !isConflict(err); silent != failing && ctx.Err() == nil {
			if failing = silent; failing {
				l.log.Warn("waiting for a JetStream with a quorum on the NATS cluster", "error", err)
			}
		}
		l.moveIfUnanswered(err)
		if !pause(ctx, l.beat()/2) {
			return context.Cause(ctx)
		}
	}
	ctx, l.stop = context.WithCancel(context.WithoutCancel(ctx))
	l.keeping.Go(func() { l.keep(ctx) })
	return nil
}

// watch is a standby's view of the lease.
type watch struct {
	*lease
	standby func(holder string)
	seen    uint64
	since   time.Time
	awaited string
}

// look takes the lease if it is free.
func (w *watch) look(ctx context.Context) error {
	if err := w.open(ctx); err != nil {
		return err
	}
	found, revision, err := w.read(ctx)
	if err != nil {
		return err
	}
	if revision != w.seen || w.since.IsZero() {
		w.seen, w.since = revision, time.Now()
	}
	if found.Term == w.term || time.Since(w.since) >= found.Length {
		w.revision = revision
		return w.write(ctx, w.Lease)
	}
	if found.Term != w.awaited {
		w.awaited = found.Term
		w.standby(found.Holder)
	}
	return nil
}

func (l *lease) open(ctx context.Context) (err error) {
	if l.stream != nil {
		return nil
	}
	if l.stream, err = l.js.Stream(ctx, leaseStream); errors.Is(err, jetstream.ErrStreamNotFound) {
		l.stream, err = l.js.CreateStream(ctx, l.streamConfig())
	}
	return err
}

func (l *lease) streamConfig() jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name: leaseStream, Subjects: []string{leaseSubject}, Storage: jetstream.FileStorage, MaxMsgsPerSubject: 1, Replicas: l.Replicas,
	}
}

// claimError is a stored lease that this process must not take.
type claimError struct{ error }

// read returns the zero claim if there has been none.
func (l *lease) read(ctx context.Context) (found claim, revision uint64, err error) {
	msg, err := l.stream.GetLastMsgForSubject(ctx, leaseSubject)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return claim{}, 0, nil
	} else if err != nil {
		return claim{}, 0, err
	}
	switch err := json.Unmarshal(msg.Data, &found); {
	case found.Version > leaseVersion:
		return found, 0, claimError{fmt.Errorf("it has format %d, and this release reads up to %d; run a newer release", found.Version, leaseVersion)}
	case err != nil || found.Version < 1:
		return found, 0, claimError{errors.New("it was not written by a gateway")}
	case found.Use != l.Use:
		return found, 0, claimError{fmt.Errorf("this NATS account holds the records of %s, which must not mix with those of %s; use another account", found.Use, l.Use)}
	}
	return found, msg.Sequence, nil
}

// write stores this process's claim, provided that none has followed l.revision.
func (l *lease) write(ctx context.Context, length time.Duration) error {
	data, err := json.Marshal(claim{Version: leaseVersion, Use: l.Use, Holder: l.Holder, Term: l.term, Length: length})
	if err != nil {
		return err
	}
	sent := time.Now()
	ack, err := l.js.Publish(ctx, leaseSubject, data, jetstream.WithExpectLastSequencePerSubject(l.revision), jetstream.WithRetryAttempts(0))
	if err != nil {
		return err
	}
	l.revision = ack.Sequence
	l.extend(sent.Add(length - l.beat()))
	return nil
}

// renew proves that no other process has taken the lease.
func (l *lease) renew(ctx context.Context, length time.Duration) error {
	l.writing.Lock()
	defer l.writing.Unlock()
	err := l.write(ctx, length)
	if !isConflict(err) && !errors.Is(err, jetstream.ErrNoStreamResponse) {
		return err
	}
	switch found, revision, unread := l.read(ctx); {
	case errors.Is(unread, jetstream.ErrStreamNotFound), errors.As(unread, new(claimError)), unread == nil && revision == 0:
		return l.end(fmt.Errorf("%w, or the stream %s was removed", ErrDeposed, leaseStream))
	case unread != nil || revision <= l.revision:
		return fmt.Errorf("%w: the lease has no leader", ErrUnavailable)
	case found.Term != l.term:
		return l.end(fmt.Errorf("%w: %s; start this one again, to be its standby", ErrDeposed, found.Holder))
	default:
		// An earlier renewal was stored, and its answer lost.
		l.revision = revision
		return l.write(ctx, length)
	}
}

func (l *lease) keep(ctx context.Context) {
	lapsed := false
	for wait := l.beat(); pause(ctx, wait); {
		err := attempt(ctx, func(ctx context.Context) error { return l.renew(ctx, l.Lease) })
		if errors.Is(err, ErrDeposed) || ctx.Err() != nil {
			return
		}
		if wait = l.beat(); err != nil {
			wait = attemptPause
		}
		l.moveIfUnanswered(err)
		switch held := l.check() == nil; {
		case !held && !lapsed:
			l.log.Error("the lease cannot be renewed; nothing is accepted or sent until it is", "error", err)
			lapsed = true
		case held && lapsed:
			l.log.Info("the lease is renewed")
			lapsed = false
		}
	}
}

// moveIfUnanswered leaves a server that may be cut off from a healthy majority.
func (l *lease) moveIfUnanswered(err error) {
	switch {
	case err == nil, isVerdict(err), !l.conn.IsConnected():
		l.answered = time.Now()
	case time.Since(l.answered) >= attemptTimeout && len(l.URLs) > 1:
		l.answered = time.Now()
		if err := l.conn.ForceReconnect(); err != nil {
			l.log.Warn("no other NATS server can be tried", "error", err)
		}
	}
}

// release lets a standby take over at once.
func (l *lease) release() {
	if l.stop == nil {
		return
	}
	l.stop()
	l.keeping.Wait()
	held := l.check() == nil
	if _ = l.end(errors.New("the lease has been given up")); !held {
		return
	}
	if err := attempt(context.Background(), func(ctx context.Context) error { return l.renew(ctx, 0) }); err != nil {
		l.log.Warn("the standby must wait for the lease to run out", "error", err)
	}
}
