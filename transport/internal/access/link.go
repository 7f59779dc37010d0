package access

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/transport/osi"
)

const (
	defaultPoll = 5 * time.Minute
	defaultIdle = 30 * time.Second

	// Providers lock an account after a few wrong passwords.
	firstHoldOff, longestHoldOff = 15 * time.Minute, 8 * time.Hour
)

var errLinkClosed = fmt.Errorf("the link is closed: %w", net.ErrClosed)

// LinkConfig is the settings of a [Link]. S is the protocol's association.
type LinkConfig[S any] struct {
	// Dial binds, and gives the association together with its connection.
	Dial func(ctx context.Context) (S, *rose.Conn, error)
	// Collect fetches what waits. It is nil if being bound is enough.
	Collect func(ctx context.Context, association S) error
	// Poll is the time between collections; zero means five minutes. Idle is how
	// long an association is kept without an operation; zero means 30 seconds.
	Poll, Idle time.Duration
	// Reached, unless nil, is told the outcome of each attempt to bind.
	Reached func(error)
	// Logger is not nil.
	Logger *slog.Logger
}

// Link keeps at most one association to a provider, for all of its users.
type Link[S any] struct {
	config LinkConfig[S]

	life      context.Context // ends when Close runs out of patience
	interrupt context.CancelFunc
	closing   chan struct{}
	closeOnce sync.Once
	wake      chan struct{}

	turn     chan struct{} // held to bind; guards the next three
	refusal  error
	refusals int
	retryAt  time.Time

	mu      sync.Mutex
	current *binding[S]
	trouble error // since the last collection
}

// NewLink returns a link that has not bound yet. Close it after use.
func NewLink[S any](config LinkConfig[S]) *Link[S] {
	if config.Poll <= 0 {
		config.Poll = defaultPoll
	}
	if config.Idle <= 0 {
		config.Idle = defaultIdle
	}
	life, interrupt := context.WithCancel(context.Background())
	return &Link[S]{
		config: config, life: life, interrupt: interrupt,
		closing: make(chan struct{}), wake: make(chan struct{}, 1), turn: make(chan struct{}, 1),
	}
}

// Use calls do with the association, and binds first if there is none. If one
// that was kept from earlier proves dead, it binds again and calls do once more.
// For a while after a refused password it returns that refusal without binding.
// After [Link.Close] the error matches [net.ErrClosed].
func (l *Link[S]) Use(ctx context.Context, do func(context.Context, S) error) error {
	return l.use(ctx, func(ctx context.Context, association S, kept bool) error {
		err := do(ctx, association)
		if !kept && !errors.Is(err, rose.ErrEnded) {
			l.Wake() // the login is paid for
		}
		return err
	})
}

func (l *Link[S]) use(ctx context.Context, do func(ctx context.Context, association S, kept bool) error) error {
	for again := true; ; again = false {
		b, kept, err := l.acquire(ctx)
		if err != nil {
			return err
		}
		err = do(ctx, b.association, kept)
		l.release(b)
		if !again || !kept || !errors.Is(err, rose.ErrEnded) || ctx.Err() != nil {
			return err
		}
		l.config.Logger.DebugContext(ctx, "the association was dead; binding again", "error", err)
	}
}

func (l *Link[S]) closed() bool {
	select {
	case <-l.closing:
		return true
	default:
		return false
	}
}

func (l *Link[S]) acquire(ctx context.Context) (b *binding[S], kept bool, err error) {
	select {
	case l.turn <- struct{}{}:
		defer func() { <-l.turn }()
	case <-ctx.Done():
		return nil, false, ctx.Err()
	}
	if l.closed() {
		return nil, false, errLinkClosed
	}
	b, kept = l.join()
	if kept {
		return b, true, nil
	}
	if b != nil { // a provider may allow only one login at a time
		select {
		case <-b.gone:
		case <-ctx.Done():
			return nil, false, ctx.Err()
		}
	}
	b, err = l.bind(ctx)
	return b, false, err
}

// join returns the latest binding, and counts one more user if it is fit for use.
func (l *Link[S]) join() (b *binding[S], joined bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if b = l.current; b == nil || b.retiring || b.conn.Err() != nil {
		return b, false
	}
	b.users++
	return b, true
}

func (l *Link[S]) bind(ctx context.Context) (*binding[S], error) {
	if l.closed() {
		return nil, errLinkClosed
	}
	if wait := time.Until(l.retryAt); wait > 0 {
		return nil, fmt.Errorf("%w (no new login for %v, so that the account is not locked)", l.refusal, wait.Round(time.Second))
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(l.life, cancel)()
	association, conn, err := l.config.Dial(ctx)
	if l.config.Reached != nil && (err == nil || !errors.Is(ctx.Err(), context.Canceled)) {
		l.config.Reached(err)
	}
	if errors.Is(err, osi.ErrAuthentication) {
		l.refusals++
		l.refusal, l.retryAt = err, time.Now().Add(doubled(firstHoldOff, l.refusals, longestHoldOff))
	}
	if err != nil {
		return nil, err
	}
	l.refusals = 0
	b := &binding[S]{association: association, conn: conn, users: 1, nudge: make(chan struct{}, 1), gone: make(chan struct{})}
	l.mu.Lock()
	l.current = b
	l.mu.Unlock()
	go l.keep(b) // Close waits for b.gone
	return b, nil
}

// doubled returns the pause after so many failures in a row.
func doubled(first time.Duration, failures int, longest time.Duration) time.Duration {
	for ; failures > 1 && first < longest; failures-- {
		first *= 2
	}
	return min(first, longest)
}

// Close waits for the operations in progress and releases the association. When
// ctx ends it aborts them instead. Either way nothing is left open, and
// [Link.Run] returns.
func (l *Link[S]) Close(ctx context.Context) error {
	defer l.interrupt()
	defer context.AfterFunc(ctx, l.interrupt)()
	l.closeOnce.Do(func() { close(l.closing) })
	l.turn <- struct{}{} // the interrupt bounds this wait, and the next
	b := l.retire()
	<-l.turn
	if b == nil {
		return nil
	}
	<-b.gone
	return b.unbindErr
}
