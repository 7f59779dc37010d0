package p1

import (
	"context"
	"errors"
	"log/slog"

	"example.com/edibridge/transport/internal/rtse"
)

var (
	errIdle   = errors.New("the association was idle for too long")
	errNoTurn = errors.New("the P1 association ended before the caller gave the turn")
)

// visit is the responder's side of one association.
type visit struct {
	*Server
	caller      Caller
	current     connection // recovery replaces it
	association *rtse.Association
	logger      *slog.Logger

	wake   chan struct{} // nil unless parcels can be sent
	parcel *Parcel       // pulled, and waiting for the turn
}

// run serves the association until it has ended.
func (v *visit) run(ctx context.Context) {
	if v.Pull != nil && v.current.request.Alternate {
		var stop func()
		v.wake, stop = v.listenForWake(v.caller.Credentials.Name)
		defer stop()
	}
	defer v.settle(errNoTurn)
	for err := v.offer(ctx); ; err = v.step(ctx) {
		switch {
		case err == nil:
		case errors.Is(err, errIdle), ctx.Err() != nil:
			v.logger.DebugContext(ctx, "P1 association ended", "reason", err)
		case v.association.Alive():
			v.logger.WarnContext(ctx, "P1 transfer was not taken", "error", err)
		default:
			v.logger.WarnContext(ctx, "P1 association broke", "error", err)
		}
		if !v.association.Alive() {
			return
		}
	}
}

func (v *visit) step(ctx context.Context) error {
	signal, err := v.association.Wait(ctx, positiveOr(v.IdleTimeout, defaultIdleTimeout), v.wake)
	switch {
	case err != nil:
		return err
	case signal == rtse.Arrival:
		return receiver{v.Handle, v.caller.Credentials, v.MaxAPDUSize}.receive(ctx, v.association)
	case signal == rtse.ReleaseAsked:
		// Both before the answer, since the caller may bind again at once.
		v.settle(errNoTurn)
		v.current.Leave()
		err := v.association.GrantRelease(ctx)
		v.logger.DebugContext(ctx, "P1 association was released", "answered", err == nil)
		return nil
	case signal == rtse.Quiet:
		v.association.Abort(ctx, rtse.UserAbort)
		return errIdle
	}
	return v.offer(ctx)
}

// offer sends what waits if we have the turn, and otherwise asks for it. The
// turn goes back at once, which tells a caller that polls that it has all.
func (v *visit) offer(ctx context.Context) error {
	a := v.association
	if !a.HasTurn() {
		return v.askIfWaiting(ctx)
	}
	for v.pull(ctx) {
		err := transfer(ctx, a, v.caller.Mode, v.parcel.APDU)
		v.settle(err)
		switch {
		case !a.Alive():
			return err
		case err != nil:
			return errors.Join(err, a.GiveTurn(ctx))
		case a.Pressed():
			if err := a.GiveTurn(ctx); err != nil {
				return err
			}
			return v.askIfWaiting(ctx)
		}
	}
	return a.GiveTurn(ctx)
}

func (v *visit) askIfWaiting(ctx context.Context) error {
	if v.parcel != nil || !v.pull(ctx) { // with a parcel in hand we have asked already
		return nil
	}
	return v.association.AskTurn(ctx, rtse.PriorityNormal)
}

// pull reports whether there is a parcel in hand, after trying for one.
func (v *visit) pull(ctx context.Context) bool {
	if v.parcel == nil && v.wake != nil {
		parcel, err := v.Pull(ctx, v.caller.Credentials)
		if err != nil {
			v.logger.WarnContext(ctx, "cannot get what waits for a P1 caller", "error", err)
			return false
		}
		v.parcel = parcel
	}
	return v.parcel != nil
}

// settle tells the owner of the parcel in hand, if there is one, how it fared.
func (v *visit) settle(err error) {
	parcel := v.parcel
	if v.parcel = nil; parcel != nil && parcel.Done != nil {
		parcel.Done(err)
	}
}
