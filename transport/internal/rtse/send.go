package rtse

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/session"
)

// ErrRefused says that the receiver would not take one APDU.
var ErrRefused = errors.New("the peer refused the transfer")

// ErrNotResumed says that a transfer broke off and could not go on from its
// checkpoint. It is wrapped together with the cause of the break.
var ErrNotResumed = errors.New("the transfer could not be resumed")

// SourceError says that an APDU could not be had from the caller's reader.
type SourceError struct{ Err error }

func (e *SourceError) Error() string { return "read the APDU to be sent: " + e.Err.Error() }
func (e *SourceError) Unwrap() error { return e.Err }

// Transfer sends an APDU of size octets, and returns nil once the peer has
// confirmed all of it. A refusal matches [ErrRefused]. A failure of apdu, or
// the wrong size, is a [*SourceError], and the peer gets no complete activity.
func (a *Association) Transfer(ctx context.Context, syntax ber.OID, apdu io.Reader, size int64) error {
	if a.ended != nil {
		return fmt.Errorf("the association has ended: %s", a.ended.Error()) // an earlier transfer's cause is not this one's
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	encoded, total, err := a.carrier.wrap(syntax, apdu, size)
	if err != nil {
		return &SourceError{err}
	}
	s := &sender{Association: a, source: source{Reader: encoded}, left: total}
	defer s.recycle()
	if a.segment > 0 && s.left > int64(a.segment)*session.MaxSerial {
		return fmt.Errorf("RTSE: %d octets need too many checkpoints at the peer's size of %d", size, a.segment)
	}
	if err = s.run(ctx); err != nil && s.first != nil && a.ended == nil {
		_ = s.withdraw(ctx, session.ActivityDiscard) // the transfer's own error is the one to report
	}
	return err
}

// source remembers a failure, which the layers below would report as their own.
type source struct {
	io.Reader
	failure error
}

func (s *source) Read(p []byte) (int, error) {
	n, err := s.Reader.Read(p)
	if err != nil && err != io.EOF { // only a bare EOF is a clean end
		s.failure = &SourceError{err}
	}
	return n, err
}

// sender is the state of one outgoing activity. Segment n ends at point n.
type sender struct {
	*Association
	source            source
	left              int64
	first             []byte // the activity's identifier, once it has started
	startedOn         session.Reference
	serial, confirmed int
	kept              [][]byte // the segments after the confirmed point, to resume with
}

// ending reports whether the last point that was set is the activity's end.
func (s *sender) ending() bool { return s.left == 0 && s.serial == s.confirmed+len(s.kept) }

// pump sends from the present point to the end, and waits while the window is full.
func (s *sender) pump(ctx context.Context) error {
	for {
		if err := s.queueSegment(ctx); err != nil {
			return err
		}
		s.serial++
		point, inFlight := session.SPDU{Kind: session.MinorSync, Serial: s.serial}, s.window-1
		if s.ending() {
			point.Kind, inFlight = session.ActivityEnd, 0
		}
		err := s.send(ctx, point)
		for err == nil && s.serial-s.confirmed > inFlight {
			err = s.awaitProgress(ctx)
		}
		if err != nil || point.Kind == session.ActivityEnd {
			return err
		}
	}
}

// queueSegment reads a segment before it queues any of it, so that a failure of
// the source leaves the association fit for a discard. With no checkpoints the
// one segment may be too large for that, and a failure costs the connection.
func (s *sender) queueSegment(ctx context.Context) error {
	var octets io.Reader = &s.source
	size := s.left
	if s.segment == 0 && s.left > maxCheckpoint*checkpointUnit {
		s.kept, s.left = append(s.kept, nil), 0
	} else {
		next := s.serial - s.confirmed
		if next == len(s.kept) {
			if err := s.readSegment(); err != nil {
				return err
			}
		}
		octets, size = bytes.NewReader(s.kept[next]), int64(len(s.kept[next]))
	}
	if err := s.start(ctx); err != nil {
		return s.fail(ctx, err)
	}
	err := s.carrier.queueSegment(ctx, octets, size)
	if s.source.failure != nil {
		err = s.source.failure
	}
	return s.fail(ctx, err)
}

func (s *sender) readSegment() error {
	size := int(s.left)
	if s.segment > 0 {
		size = int(min(s.left, int64(s.segment)))
	}
	var buffer []byte
	if last := len(s.spare) - 1; last >= 0 {
		buffer, s.spare = s.spare[last], s.spare[:last]
	}
	buffer = slices.Grow(buffer[:0], size)[:size]
	if _, err := io.ReadFull(&s.source, buffer); err != nil {
		return &SourceError{err}
	}
	s.kept, s.left = append(s.kept, buffer), s.left-int64(size)
	return nil
}

// recycle keeps one buffer, so that an idle association holds little.
func (s *sender) recycle() {
	if len(s.spare) > 1 {
		s.spare = [][]byte{s.spare[0]}
	}
}

func (s *sender) newActivity() ([]byte, error) {
	s.activity = s.activity%maxParameter + 1 // an identifier has room for four octets
	return ber.Int(ber.TagInteger, s.activity).Bytes()
}

func (s *sender) start(ctx context.Context) (err error) {
	if s.first != nil {
		return nil
	}
	if s.first, err = s.newActivity(); err != nil {
		return err
	}
	s.startedOn = s.reference
	return s.session.Queue(ctx, session.SPDU{Kind: session.ActivityStart, Activity: s.first})
}

// awaitProgress waits until one more point is confirmed. Each confirmation
// covers the points before it.
func (s *sender) awaitProgress(ctx context.Context) error {
	var exception error
	err := s.await(ctx, func(e event) (bool, error) {
		isEnd := s.ending() && e.Serial == s.serial
		switch {
		case e.Kind == session.UserException:
			exception = exceptionError{e.Reason}
			return true, nil
		case e.Kind != session.MinorSyncAck && e.Kind != session.ActivityEndAck:
			return false, unexpected(e.Kind, "during our transfer")
		case e.Serial > s.serial, isEnd != (e.Kind == session.ActivityEndAck):
			return false, unexpected(e.Kind, fmt.Sprintf("for point %d, which is not such a point of this transfer", e.Serial))
		case e.Serial <= s.confirmed:
			return false, nil
		}
		done := e.Serial - s.confirmed
		s.spare = append(s.spare, s.kept[:done]...)
		s.kept, s.confirmed = slices.Delete(s.kept, 0, done), e.Serial
		return true, nil
	})
	if err != nil {
		return err
	}
	return exception
}

// withdraw discards or interrupts the activity. If that fails the association has ended.
func (s *sender) withdraw(ctx context.Context, kind session.Kind) error {
	ack := session.ActivityDiscardAck
	if kind == session.ActivityInterrupt {
		ack = session.ActivityInterruptAck
	}
	if err := s.send(ctx, session.SPDU{Kind: kind, Reason: session.LocalError}); err != nil {
		return err
	}
	return s.await(ctx, func(e event) (bool, error) {
		switch e.Kind {
		case ack:
			return true, nil
		case session.MinorSyncAck, session.UserException: // sent before the peer saw ours
			return false, nil
		default:
			return false, unexpected(e.Kind, "in answer to "+kind.String())
		}
	})
}
