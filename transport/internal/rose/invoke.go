package rose

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"time"

	"example.com/edibridge/internal/ber"
)

// Invoke asks the peer for an operation and returns its result: one value in
// BER, or nil. The peer's refusal is an [*Error] or a [Reject].
//
// If ctx ends or the peer falls silent once the invocation is on its way, the
// operation may have been performed. The association is then aborted, and the
// error matches [ErrEnded], unless only ctx ended and others still need it.
func (c *Conn) Invoke(ctx context.Context, op Operation, argument *ber.Node) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	select {
	case c.slots <- struct{}{}:
		defer func() { <-c.slots }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if !c.begin() {
		if err := c.Err(); err != nil {
			return nil, fmt.Errorf("%w: %w", ErrNotSent, err)
		}
		return nil, fmt.Errorf("%w: %w: %w", ErrNotSent, ErrEnded, ErrReleased)
	}
	defer c.finish()
	id, waiting := c.expect()
	invoke := apdu{kind: kindInvoke, id: id, hasID: true, code: op.Code}.node(argument)
	if _, err := invoke.Reader(); err != nil {
		c.claim(id)
		return nil, fmt.Errorf("encode an invocation: %w", err)
	}
	if err := c.association.SendData(ctx, op.Syntax, invoke); err != nil {
		c.end(err)
	}
	c.await(ctx, waiting)
	// An answer that came just before the end still counts.
	select {
	case <-waiting.ready:
		return waiting.answer.outcome()
	default:
		return nil, cmp.Or(c.Err(), ctx.Err())
	}
}

// call is where the answer to one invocation arrives.
type call struct {
	answer apdu
	ready  chan struct{}
}

func (c *Conn) expect() (int64, *call) {
	c.mu.Lock()
	defer c.mu.Unlock()
	// Peers hold an id in 32 bits. So few are open that wrapping meets none in use.
	c.lastID = c.lastID%math.MaxInt32 + 1
	waiting := &call{ready: make(chan struct{})}
	c.pending[c.lastID] = waiting
	return c.lastID, waiting
}

// claim takes an invocation off the list of those that wait.
func (c *Conn) claim(id int64) (*call, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	waiting, ok := c.pending[id]
	delete(c.pending, id)
	return waiting, ok
}

// await returns once there is an answer, or ctx or the association has ended.
func (c *Conn) await(ctx context.Context, waiting *call) {
	timer := time.NewTimer(c.config.Timeout)
	defer timer.Stop()
	for {
		select {
		case <-waiting.ready:
			return
		case <-c.Done():
			return
		case <-ctx.Done():
			if !c.shared() { // an abort would leave the others' outcomes unknown too
				c.end(ctx.Err())
			}
			return
		case <-timer.C:
			if left := c.config.Timeout - c.silentFor(); left > 0 {
				timer.Reset(left)
			} else {
				c.end(c.silence())
			}
		}
	}
}

func (c *Conn) shared() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.busy > 1
}

func (c *Conn) silentFor() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.receiving {
		return 0
	}
	return time.Since(c.heard)
}

func (c *Conn) silence() error {
	return fmt.Errorf("the peer did not answer in %v: %w", c.config.Timeout, os.ErrDeadlineExceeded)
}

func (a apdu) outcome() ([]byte, error) {
	switch a.kind {
	case kindError:
		return nil, &Error{Code: a.code, Parameter: a.value}
	case kindReject:
		return nil, Reject(a.code)
	default:
		return a.value, nil
	}
}
