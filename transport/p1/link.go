package p1

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"example.com/edibridge/transport/internal/rtse"
	"example.com/edibridge/x400/mts"
)

const defaultLinkIdle = time.Minute

var errLinkClosed = fmt.Errorf("P1 link: %w", net.ErrClosed)

// Link keeps associations to an MTA open between transfers: one, or as many as
// the dialer's Associations once that many calls overlap. It is safe for
// concurrent use; further calls wait. If the dialer has a Handle, an idle
// association gives the MTA the turn when it asks.
type Link struct {
	dialer Dialer
	idle   time.Duration

	life      context.Context // ends when Close runs out of patience
	interrupt context.CancelFunc
	running   sync.WaitGroup
	closing   sync.Mutex

	permits turn // one is held by each call

	mu      sync.Mutex
	resting []*lane // the last used is on top, so that the others can time out
	closed  bool
}

// NewLink returns a link that binds on first use, and releases an association
// after idle without a transfer. Zero means one minute. Close it after use.
func NewLink(dialer Dialer, idle time.Duration) *Link {
	life, interrupt := context.WithCancel(context.Background())
	return &Link{
		dialer: dialer, idle: positiveOr(idle, defaultLinkIdle), life: life, interrupt: interrupt,
		permits: make(turn, positiveOr(dialer.Associations, 1)),
	}
}

// Transfer sends the APDU that makeAPDU returns, with the errors of
// [Dialer.Dial] and [Association.Transfer]. If an association kept from earlier
// proves dead, or the MTA will not resume a broken transfer, it starts again and
// calls makeAPDU once more, which must then give the same APDU with its content
// from the start. After [Link.Close] the error matches [net.ErrClosed].
func (l *Link) Transfer(ctx context.Context, makeAPDU func() (mts.APDU, error)) error {
	return l.use(ctx, func(ctx context.Context, a *Association) error {
		apdu, err := makeAPDU()
		if err != nil {
			return fmt.Errorf("make the APDU: %w", err)
		}
		return a.Transfer(ctx, apdu)
	})
}

// Collect binds if need be, and does an [Association.Collect]. Call it at
// intervals to poll an MTA.
func (l *Link) Collect(ctx context.Context) error {
	if l.dialer.Handle == nil {
		return errMonologue
	}
	return l.use(ctx, func(ctx context.Context, a *Association) error { return a.Collect(ctx) })
}

// use runs work on an association, and a second time if that may do better.
func (l *Link) use(ctx context.Context, work func(context.Context, *Association) error) error {
	lane, err := l.take(ctx)
	if err != nil {
		return err
	}
	defer l.put(lane)
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(l.life, cancel)()

	reused := lane.alive()
	err = l.attempt(ctx, lane, work)
	_, ownFault := errors.AsType[*rtse.SourceError](err)
	wasDead := reused && !lane.alive() && !ownFault && !errors.Is(err, ErrTransferRefused)
	if err != nil && ctx.Err() == nil && (wasDead || errors.Is(err, rtse.ErrNotResumed)) {
		orDiscard(l.dialer.Logger).DebugContext(ctx, "P1 association failed; starting again", "address", l.dialer.Address, "error", err)
		err = l.attempt(ctx, lane, work)
	}
	return err
}

func (l *Link) attempt(ctx context.Context, lane *lane, work func(context.Context, *Association) error) (err error) {
	if !lane.alive() {
		if lane.association, err = l.dialer.Dial(ctx); err != nil {
			return err
		}
	}
	return work(ctx, lane.association)
}

// take returns a lane that is the caller's alone, until it calls put.
func (l *Link) take(ctx context.Context) (*lane, error) {
	if err := l.permits.take(ctx); err != nil {
		return nil, err
	}
	taken, err := l.pop()
	if err != nil {
		l.permits.give()
		return nil, err
	}
	select {
	case <-taken.recall():
		return taken, nil
	case <-ctx.Done():
		l.running.Go(func() {
			<-taken.recall()
			l.put(taken)
		})
		return nil, ctx.Err()
	}
}

func (l *Link) pop() (*lane, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	last := len(l.resting) - 1
	switch {
	case l.closed:
		return nil, errLinkClosed
	case last < 0:
		return &lane{}, nil
	}
	top := l.resting[last]
	l.resting = l.resting[:last]
	return top, nil
}

func (l *Link) put(used *lane) {
	defer l.permits.give()
	if !used.alive() {
		return
	}
	resting := &lane{association: used.association, wanted: make(chan struct{}), free: make(chan struct{})}
	l.running.Go(func() { resting.watch(l.life, l.idle) })
	l.mu.Lock()
	defer l.mu.Unlock()
	l.resting = append(l.resting, resting)
}

// Close waits for the transfers in progress and releases the associations. When
// ctx ends it aborts them instead. Either way nothing is left open or running.
func (l *Link) Close(ctx context.Context) error {
	defer context.AfterFunc(ctx, l.interrupt)()
	l.closing.Lock()
	defer l.closing.Unlock()
	for range cap(l.permits) {
		l.permits <- struct{}{} // the interrupt bounds this wait
		defer l.permits.give()
	}
	l.mu.Lock()
	resting := l.resting
	l.resting, l.closed = nil, true
	l.mu.Unlock()

	var failures []error
	for _, lane := range resting {
		<-lane.recall()
		// A peer that has dropped an idle association is no failure.
		if err := lane.association.Close(ctx); !rtse.PeerLeft(err) {
			failures = append(failures, err)
		}
	}
	l.interrupt()
	l.running.Wait()
	return errors.Join(failures...)
}
