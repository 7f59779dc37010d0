package rtse

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"example.com/edibridge/transport/internal/session"
)

// exceptionError is the receiver's report that it cannot go on.
type exceptionError struct{ reason session.Reason }

func (e exceptionError) Error() string { return fmt.Sprintf("%v: %v", ErrRefused, e.reason) }
func (exceptionError) Unwrap() error   { return ErrRefused }

// final reports whether the reason is one by which receivers turn an APDU down.
func (e exceptionError) final() bool {
	return e.reason == session.LocalError || e.reason == session.ProceduralError
}

// run sends the activity, and resumes it after each setback while that gets it further.
func (s *sender) run(ctx context.Context) error {
	err := s.pump(ctx)
	for fruitless := 1; err != nil && s.confirmed > 0 && ctx.Err() == nil; fruitless++ {
		exception, reported := errors.AsType[exceptionError](err)
		if reported && exception.final() || !reported && !accident(s.ended) {
			return err
		}
		if fruitless > maxFruitless || reported && s.withdraw(ctx, session.ActivityInterrupt) != nil || !reported && !s.mend(ctx) {
			return notResumed(ctx, err)
		}
		from := s.confirmed
		if err = s.resume(ctx); err == nil {
			err = s.pump(ctx)
		}
		exception, _ = errors.AsType[exceptionError](err)
		if s.confirmed > from {
			fruitless = 0
		} else if exception.reason == session.ProceduralError || PeerLeft(err) && !accident(err) {
			return notResumed(ctx, err) // the peer does not know the checkpoint, or cannot resume at all
		}
	}
	return err
}

// notResumed keeps an exception from passing for a refusal of the APDU itself.
func notResumed(ctx context.Context, cause error) error {
	if exception, ok := errors.AsType[exceptionError](cause); ok {
		cause = fmt.Errorf("the peer reports: %v", exception.reason)
	}
	return errors.Join(fmt.Errorf("%w: %w", ErrNotResumed, cause), ctx.Err())
}

// resume goes back to the last confirmed point.
func (s *sender) resume(ctx context.Context) error {
	id, err := s.newActivity()
	if err != nil {
		return s.fail(ctx, err)
	}
	s.serial = s.confirmed
	spdu := session.SPDU{Kind: session.ActivityResume, Activity: id, OldActivity: s.first, Serial: s.serial}
	if !bytes.Equal(s.startedOn.User, s.reference.User) {
		spdu.OldConnection = s.startedOn
	}
	return s.fail(ctx, s.session.Queue(ctx, spdu))
}
