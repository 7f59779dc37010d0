package rtse

import (
	"context"
	"errors"
	"math"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/session"
	"example.com/edibridge/transport/internal/tpkt"
)

// Priority says how much a side wants the turn. The lowest number comes first.
type Priority int

// The priorities that are sent.
const (
	PriorityNormal    Priority = 2
	PriorityNonUrgent Priority = 3

	notAsked Priority = math.MaxInt32
)

const dataToken = 1

// Signal is what ended a [Association.Wait].
type Signal int

// The signals.
const (
	// Arrival says that a transfer has begun, for [Association.Receive] to take.
	Arrival Signal = iota + 1
	// TurnGiven says that the turn is ours now.
	TurnGiven
	// TurnAsked says that we have the turn and the peer wants it.
	TurnAsked
	// ReleaseAsked says that the peer waits for [Association.GrantRelease].
	ReleaseAsked
	// Woken says that the caller's channel was ready.
	Woken
	// Quiet says that the time ran out.
	Quiet
)

// HasTurn reports whether this side may send.
func (a *Association) HasTurn() bool { return a.hasTurn }

// Pressed reports whether the peer wants the turn for more than non-urgent work.
func (a *Association) Pressed() bool { return a.asked < PriorityNonUrgent }

// notePlea counts a plea only while there is a turn to give. Any other is in a
// monologue, or has crossed the turn.
func (a *Association) notePlea(e event) {
	if !a.alternate || !a.hasTurn {
		return
	}
	priority := 0 // the meaning of none, or of one that cannot be read
	if len(e.values) > 0 {
		priority = ber.Decode(e.values[0], "RTTP").Int(0, int(notAsked)-1)
	}
	a.asked = min(a.asked, Priority(priority))
}

// AskTurn pleads for the turn.
func (a *Association) AskTurn(ctx context.Context, priority Priority) error {
	if a.ended != nil {
		return a.ended
	}
	plea := session.SPDU{Kind: session.PleaseTokens, Tokens: dataToken}
	if err := a.fail(ctx, a.carrier.send(ctx, plea, ber.Int(ber.TagInteger, priority))); err != nil && !a.mendAfterConfirming(ctx) {
		return err
	}
	return nil
}

// GiveTurn hands the turn over, and waits until the peer has taken it.
func (a *Association) GiveTurn(ctx context.Context) error {
	if a.ended != nil {
		return a.ended
	}
	a.hasTurn, a.asked = false, notAsked
	if err := a.send(ctx, session.SPDU{Kind: session.GiveControl}); err != nil {
		return err
	}
	return a.await(ctx, func(e event) (bool, error) {
		if e.Kind != session.GiveControlAck {
			return false, unexpected(e.Kind, "in answer to the turn")
		}
		return true, nil
	})
}

// Wait waits between transfers, for up to limit, until the peer does something
// or wake, which may be nil, is ready. An error has ended the association.
func (a *Association) Wait(ctx context.Context, limit time.Duration, wake <-chan struct{}) (Signal, error) {
	for deadline := time.Now().Add(limit); a.ended == nil; {
		if a.asked != notAsked {
			return TurnAsked, nil
		}
		signal, err := a.waitOnce(ctx, deadline, wake)
		if signal != 0 {
			return signal, nil
		}
		if a.fail(ctx, err) != nil && a.mendAfterConfirming(ctx) {
			deadline = time.Now().Add(max(limit, a.timeout))
		}
	}
	return 0, a.ended
}

// waitOnce gives neither a signal nor an error for a plea.
func (a *Association) waitOnce(ctx context.Context, deadline time.Time, wake <-chan struct{}) (Signal, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	if a.held == nil {
		if signal, err := a.awaitOctets(ctx, deadline, wake); signal != 0 || err != nil {
			return signal, err
		}
	}
	e, err := a.receive(ctx)
	switch {
	case err != nil:
		return 0, err
	case e.Kind == session.PleaseTokens:
		a.notePlea(e)
		return 0, nil
	case a.hasTurn:
		return 0, unexpected(e.Kind, "out of turn")
	case e.Kind == session.ActivityStart, e.Kind == session.ActivityResume:
		a.held = &e
		return Arrival, nil
	case e.Kind == session.GiveControl && a.alternate:
		a.hasTurn, a.confirmed = true, nil
		if err := a.send(ctx, session.SPDU{Kind: session.GiveControlAck}); err != nil {
			return 0, err
		}
		return TurnGiven, nil
	case e.Kind == session.Finish:
		return ReleaseAsked, nil
	case e.Kind == session.ActivityDiscard, e.Kind == session.ActivityInterrupt:
		// It crossed our confirmation, and an ack would say that the APDU was dropped.
		a.abort(ctx, transferCompleted, unexpected(e.Kind, "after the transfer was confirmed"))
		return 0, a.ended
	}
	return 0, unexpected(e.Kind, "outside a transfer")
}

// awaitOctets gives no signal when there is something to read.
func (a *Association) awaitOctets(ctx context.Context, deadline time.Time, wake <-chan struct{}) (Signal, error) {
	wait, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	woken := make(chan bool, 1)
	if wake == nil {
		woken <- false
	} else {
		go func() {
			select {
			case <-wake:
				cancel()
				woken <- true
			case <-wait.Done():
				woken <- false
			}
		}()
	}
	err := a.session.Await(wait)
	cancel()
	switch {
	case <-woken && ctx.Err() == nil:
		return Woken, nil
	case ctx.Err() != nil:
		return 0, tpkt.Ended(ctx)
	case errors.Is(err, context.DeadlineExceeded):
		return Quiet, nil
	}
	return 0, err
}
