package bus

import (
	"context"
	"fmt"
	"sync"
	"time"
)

var errLapsed = fmt.Errorf("%w: this gateway's lease has run out", ErrUnavailable)

// tenure is the time in which no other process can have the lease.
type tenure struct {
	mu      sync.Mutex
	until   time.Time
	ended   error
	changed signal
}

// extend moves the end of the tenure.
func (t *tenure) extend(until time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.until = until
	t.changed.raise()
}

// end is for good. It returns the first cause.
func (t *tenure) end(cause error) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.ended == nil {
		t.ended = cause
	}
	t.changed.raise()
	return t.ended
}

// state returns the time that is left or why there is none, and a channel that closes at the next change.
func (t *tenure) state() (left time.Duration, changed <-chan struct{}, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	// The monotonic clock stands still while a machine is suspended, and the other can be set back.
	left = min(time.Until(t.until), time.Until(t.until.Round(0)))
	if err = t.ended; err == nil && left <= 0 {
		err = errLapsed
	}
	return left, t.changed.next(), err
}

func (t *tenure) check() error {
	_, _, err := t.state()
	return err
}

// WhileLeading waits until no other process can be acting on the logs, and calls
// act with a context that ends when that is no longer sure. It fails only with ctx.
func (b *Bus) WhileLeading(ctx context.Context, act func(context.Context)) error {
	if b.cluster == nil {
		act(ctx)
		return nil
	}
	t := &b.cluster.lease.tenure
	for _, changed, err := t.state(); err != nil; _, changed, err = t.state() {
		select {
		case <-changed:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	ctx, cancel := context.WithCancelCause(ctx)
	var watching sync.WaitGroup
	watching.Go(func() { cancel(t.awaitLapse(ctx)) })
	defer watching.Wait()
	defer cancel(nil)
	act(ctx)
	return nil
}

func (t *tenure) awaitLapse(ctx context.Context) error {
	for ctx.Err() == nil {
		left, changed, err := t.state()
		if err != nil {
			return err
		}
		select {
		case <-changed:
		case <-time.After(left):
		case <-ctx.Done():
		}
	}
	return context.Cause(ctx)
}

// signal wakes those who wait for a change. Its owner's lock guards it.
type signal struct{ waiting chan struct{} }

func (s *signal) next() <-chan struct{} {
	if s.waiting == nil {
		s.waiting = make(chan struct{})
	}
	return s.waiting
}

func (s *signal) raise() {
	if s.waiting != nil {
		close(s.waiting)
		s.waiting = nil
	}
}
