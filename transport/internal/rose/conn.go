package rose

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/tpkt"
)

const (
	// maxOutstanding bounds our own invocations; the next one waits for its turn.
	maxOutstanding = 8
	// maxQueued bounds the peer's. Past it we stop reading, and do not reject,
	// because an MTS may turn a rejected delivery into a non-delivery.
	maxQueued = 4

	abortTimeout = time.Second
)

// Config is the settings of a [Conn].
type Config struct {
	// Timeout bounds the peer's silence while we wait for an answer.
	Timeout time.Duration
	// MaxSize is the most octets in an incoming APDU. A larger one ends the
	// association, unless Oversize is set: then it is dropped unanswered, and
	// Oversize is told its size. That suits a side whose results are all small.
	MaxSize  int
	Oversize func(octets int64)
	// Releasing, unless nil, is called before the peer's unbind is granted.
	Releasing func()
}

// Conn performs and invokes operations on an association, both at once.
type Conn struct {
	association *acse.Association
	config      Config

	life       context.Context
	cancel     context.CancelCauseFunc
	ending     atomic.Bool
	closed     chan struct{}
	goroutines sync.WaitGroup
	operations sync.WaitGroup // ours that are open, and the one being performed
	slots      chan struct{}
	queue      chan request

	mu        sync.Mutex
	pending   map[int64]*call
	open      map[int64]bool // the peer's invocations that have no answer yet
	lastID    int64
	closing   bool
	dropped   bool // an oversize APDU, which the peer still waits on
	receiving bool
	busy      int // operations under way in either direction
	heard     time.Time
	worked    time.Time
}

// New takes over an association. Call [Conn.Start] next.
func New(association *acse.Association, config Config) *Conn {
	association.SetLimit(config.MaxSize)
	life, cancel := context.WithCancelCause(context.Background())
	return &Conn{
		association: association, config: config, life: life, cancel: cancel, closed: make(chan struct{}),
		slots: make(chan struct{}, maxOutstanding), queue: make(chan request, maxQueued),
		pending: map[int64]*call{}, open: map[int64]bool{}, worked: time.Now(),
	}
}

// Start begins to receive.
func (c *Conn) Start(perform Performer) {
	c.goroutines.Go(c.read)
	c.goroutines.Go(func() { c.work(perform) })
}

// Done is closed when the association has ended.
func (c *Conn) Done() <-chan struct{} { return c.life.Done() }

// Err is nil until the association has ended. Then it matches [ErrEnded] and the cause.
func (c *Conn) Err() error {
	if c.life.Err() == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", ErrEnded, context.Cause(c.life))
}

// Quiet returns for how long no operation has been under way.
func (c *Conn) Quiet() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.busy > 0 || c.receiving {
		return 0
	}
	return time.Since(c.worked)
}

// Hold is a responder's wait for the end of the association. It aborts when ctx
// ends, or when no operation has been under way for idle. It returns nil after
// an orderly release, and leaves no goroutine running.
func (c *Conn) Hold(ctx context.Context, idle time.Duration) error {
	for c.life.Err() == nil {
		quiet := c.Quiet()
		if quiet >= idle {
			c.end(fmt.Errorf("the peer was idle for %v", idle))
		}
		select {
		case <-ctx.Done():
			c.end(ctx.Err())
		case <-c.Done():
		case <-time.After(idle - quiet):
		}
	}
	c.Abort()
	if errors.Is(c.Err(), ErrReleased) {
		return nil
	}
	return c.Err()
}

// Abort ends the association, unless it has ended, and waits for the performer
// to return. So a performer must not call it.
func (c *Conn) Abort() {
	c.end(errAborted)
	<-c.closed
	c.goroutines.Wait()
}

func (c *Conn) end(cause error) {
	c.cancel(cause)
	if c.ending.Swap(true) {
		return
	}
	defer close(c.closed)
	cause = context.Cause(c.life)
	if _, aborted := errors.AsType[*acse.AbortError](cause); aborted || errors.Is(cause, ErrReleased) || errors.Is(cause, tpkt.ErrClosed) {
		_ = c.association.Close() // nothing is left to be written
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), abortTimeout)
	defer cancel()
	c.association.Abort(ctx, acse.Information{})
}

// Unbind lets the operations under way finish, starts no more, and releases the
// association. It aborts instead if ctx ends, or if an invocation of the peer's
// is left unanswered. Either way nothing is left open or running. Unbinding an
// association that has ended does nothing.
func (c *Conn) Unbind(ctx context.Context) error {
	defer c.Abort()
	if c.life.Err() != nil {
		return nil
	}
	defer context.AfterFunc(ctx, func() { c.end(ctx.Err()) })()
	first := c.stopStarting()
	c.operations.Wait()
	c.mu.Lock()
	unanswered := len(c.open) > 0 || c.dropped
	c.mu.Unlock()
	if first && unanswered {
		return nil
	}
	if first && c.life.Err() == nil {
		if err := c.association.RequestRelease(c.life, acse.Information{}); err != nil {
			c.end(err)
		}
	}
	select {
	case <-c.Done():
	case <-time.After(c.config.Timeout):
		c.end(c.silence())
	}
	if err := c.Err(); !errors.Is(err, ErrReleased) {
		return fmt.Errorf("unbind: %w", err)
	}
	return nil
}

// stopStarting reports whether it was the first to be called.
func (c *Conn) stopStarting() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	first := !c.closing
	c.closing = true
	return first
}

// begin counts an operation, unless the association is closing.
func (c *Conn) begin() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closing || c.life.Err() != nil {
		return false
	}
	c.busy++
	c.operations.Add(1)
	return true
}

func (c *Conn) finish() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.busy--
	c.worked = time.Now()
	c.operations.Done()
}
