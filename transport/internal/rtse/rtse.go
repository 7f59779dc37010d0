// Package rtse is the reliable transfer protocol (X.228), in normal and in
// X.410-1984 mode, as a monologue or two-way alternate.
//
// [Open] makes an [Association], and [Listen] gives an [Incoming] to accept. The
// side that has the turn calls [Association.Transfer]. The other calls
// [Association.Wait], and [Association.Receive] for each arrival. APDUs are
// streams both ways. A transfer can fail and leave the association in order:
// [Association.Alive] tells. With a [Mender], a transfer outlasts its
// connection. An association is for one goroutine at a time.
package rtse

import (
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/edibridge/transport/internal/session"
	"example.com/edibridge/transport/internal/tpkt"
)

// abortTimeout is short because an abort is a courtesy, often to a stalled peer.
const abortTimeout = 500 * time.Millisecond

var errReleased = errors.New("the association was released")

// Association is an RTSE association.
type Association struct {
	// Mend may be nil.
	Mend Mender

	carrier carrier
	session *session.Conn
	// original identifies the first connection, and reference the present one.
	original, reference session.Reference
	timeout             time.Duration
	segment             int // octets between checkpoints; 0 for no checkpoints
	window              int

	alternate, hasTurn bool
	asked              Priority // by the peer, since we got the turn

	activity  int       // the number of the last one that we started
	spare     [][]byte  // buffers for segments
	held      *event    // received, and not yet dealt with
	confirmed *activity // the last that came in, while its sender might resume it
	ended     error
}

// Alive reports whether the association can carry another transfer.
func (a *Association) Alive() bool { return a.ended == nil }

func (a *Association) receive(ctx context.Context) (event, error) {
	if e := a.held; e != nil {
		a.held = nil
		return *e, nil
	}
	return a.carrier.receive(ctx)
}

// next returns the next event that is not a plea for the turn.
func (a *Association) next(ctx context.Context) (event, error) {
	for {
		e, err := a.receive(ctx)
		if err != nil || e.Kind != session.PleaseTokens {
			return e, err
		}
		a.notePlea(e)
	}
}

// await feeds events to step until it is done, all within one timeout. An error
// ends the association.
func (a *Association) await(ctx context.Context, step func(event) (done bool, err error)) error {
	wait, cancel := tpkt.Within(ctx, a.timeout)
	defer cancel()
	for {
		e, err := a.next(wait)
		done := false
		if err == nil {
			done, err = step(e)
		}
		if err != nil {
			return a.fail(ctx, err)
		}
		if done {
			return nil
		}
	}
}

func (a *Association) send(ctx context.Context, spdu session.SPDU) error {
	return a.fail(ctx, a.session.Send(ctx, spdu))
}

func unexpected(kind session.Kind, when string) error {
	return fmt.Errorf("RTSE: the peer sent %v %s", kind, when)
}

// PeerLeft reports whether err says that the peer aborted or closed the connection.
func PeerLeft(err error) bool {
	_, aborted := errors.AsType[*abortError](err)
	return aborted || errors.Is(err, tpkt.ErrClosed)
}

// fail ends the association because of err, if there is one, and returns err.
func (a *Association) fail(ctx context.Context, err error) error {
	if err == nil || a.ended != nil {
		return err
	}
	switch {
	case PeerLeft(err):
		a.close(err)
	case ctx.Err() != nil:
		a.abort(ctx, TemporaryProblem, err)
	case accident(err):
		a.abort(ctx, localProblem, err)
	default:
		a.abort(ctx, protocolError, err)
	}
	return err
}

// Abort ends the association at once, unless it has ended.
func (a *Association) Abort(ctx context.Context, reason AbortReason) {
	a.abort(ctx, reason, errors.New("the association was aborted"))
}

func (a *Association) abort(ctx context.Context, reason AbortReason, cause error) {
	if a.ended != nil {
		return
	}
	a.ended = cause
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), abortTimeout)
	defer cancel()
	a.carrier.abort(ctx, reason)
}

func (a *Association) close(cause error) {
	a.ended = cause
	_ = a.session.Close() // nothing is left to be written
}

// GrantRelease answers the peer's request, and closes the connection.
func (a *Association) GrantRelease(ctx context.Context) error {
	defer a.close(errReleased)
	return a.carrier.grantRelease(ctx)
}

// Release ends the association in order, unless it has ended. It needs the
// turn. The connection is closed whatever the outcome.
func (a *Association) Release(ctx context.Context) error {
	if !a.Alive() {
		return nil
	}
	if err := a.carrier.requestRelease(ctx); err != nil {
		return a.fail(ctx, err)
	}
	err := a.await(ctx, func(e event) (bool, error) {
		// If both sides ask at once, both have what they want.
		if e.Kind != session.Disconnect && e.Kind != session.Finish {
			return false, unexpected(e.Kind, "in answer to a release")
		}
		return true, nil
	})
	if err == nil {
		a.close(errReleased)
	}
	return err
}
