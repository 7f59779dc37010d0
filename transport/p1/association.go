package p1

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"example.com/edibridge/transport/internal/rtse"
	"example.com/edibridge/x400/mts"
)

// patientFor is how long an MTA may sit on the turn before it is asked for it.
// Some give it back only then.
const patientFor = time.Second

var errMonologue = errors.New("P1: there is nothing to collect with, as the dialer has no Handle")

// Association is a bound connection to another MTA. Calls from several
// goroutines take turns. Close it after use.
type Association struct {
	transfer *rtse.Association
	mode     Mode
	receiver receiver
	timeout  time.Duration
	logger   *slog.Logger
	turn     turn
}

// Transfer sends an APDU, and returns nil only when the peer has confirmed all
// of it. If the peer refuses it, the error matches [ErrTransferRefused]. In
// [Mode1984] it may match [mts.ErrCannotDowngrade], and then nothing was sent. If a
// message's content fails, the error wraps that failure and the peer is told to
// drop what it has. The end of ctx aborts the association, but cannot interrupt
// a read of the content.
func (a *Association) Transfer(ctx context.Context, apdu mts.APDU) error {
	if err := a.turn.take(ctx); err != nil {
		return err
	}
	defer a.turn.give()
	return transfer(ctx, a.transfer, a.mode, apdu)
}

// Collect gives the peer the turn, passes what it sends to the dialer's Handle,
// and returns when the turn is back. An APDU that Handle refuses stays with the
// peer, and is no error here.
func (a *Association) Collect(ctx context.Context) error {
	if a.receiver.handle == nil {
		return errMonologue
	}
	if err := a.turn.take(ctx); err != nil {
		return err
	}
	defer a.turn.give()
	if err := a.lendTurn(ctx, nil); err != nil {
		return fmt.Errorf("P1 collection: %w", err)
	}
	return nil
}

// lendTurn asks for the turn back as soon as wanted is ready. An error has ended
// the association.
func (a *Association) lendTurn(ctx context.Context, wanted <-chan struct{}) error {
	err := a.transfer.GiveTurn(ctx)
	for patient := true; err == nil && !a.transfer.HasTurn(); {
		limit := a.timeout
		if patient {
			limit = min(patientFor, limit)
		}
		var signal rtse.Signal
		switch signal, err = a.transfer.Wait(ctx, limit, wanted); {
		case err != nil, signal == rtse.TurnGiven:
		case signal == rtse.Arrival:
			patient = true
			if refusal := a.receiver.receive(ctx, a.transfer); !a.transfer.Alive() {
				err = refusal
			} else if refusal != nil {
				a.logger.WarnContext(ctx, "P1 transfer was not taken", "error", refusal)
			}
		case signal == rtse.Woken:
			wanted, patient, err = nil, false, a.transfer.AskTurn(ctx, rtse.PriorityNormal)
		case signal == rtse.Quiet && patient:
			patient, err = false, a.transfer.AskTurn(ctx, rtse.PriorityNonUrgent)
		case signal == rtse.ReleaseAsked: // only the initiator should, but nothing is lost by it
			return a.transfer.GrantRelease(ctx)
		default:
			a.transfer.Abort(ctx, rtse.TemporaryProblem)
			err = fmt.Errorf("the peer kept the turn for %v after we asked for it", a.timeout)
		}
	}
	return err
}

// Close releases the association, after any transfer in progress. Once its turn
// has come the connection is closed, even if the peer does not answer. Closing
// an association that has ended does nothing.
func (a *Association) Close(ctx context.Context) error {
	if err := a.turn.take(ctx); err != nil {
		return err
	}
	defer a.turn.give()
	if err := a.transfer.Release(ctx); err != nil {
		return fmt.Errorf("P1 release: %w", err)
	}
	return nil
}

// turn is a lock whose wait a context can end.
type turn chan struct{}

func newTurn() turn { return make(turn, 1) }

// take succeeds whenever the turn is free, so that closing works after ctx has ended.
func (t turn) take(ctx context.Context) error {
	select {
	case t <- struct{}{}:
		return nil
	default:
	}
	select {
	case t <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (t turn) give() { <-t }
