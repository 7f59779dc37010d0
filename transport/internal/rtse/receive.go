package rtse

import (
	"context"
	"errors"
	"io"
	"slices"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/session"
)

// maxMarks is how many checkpoints back a sender may resume. It is well above any window.
const maxMarks = 4 * maxWindow

var (
	errWithdrawn  = errors.New("RTSE: the sender gave up the transfer")
	errResumption = errors.New("RTSE: the sender asks to resume a transfer or checkpoint that is not known")
)

// Handler takes one APDU. The stream gives io.EOF only when the whole activity
// has arrived, and must not be read once the handler has returned.
type Handler func(syntax ber.OID, apdu io.Reader) error

// Receive gives handle the transfer that [Association.Wait] has announced. It
// confirms the transfer, and returns nil, only if handle returned nil and the
// whole activity arrived. Otherwise the sender keeps the APDU.
func (a *Association) Receive(ctx context.Context, handle Handler) error {
	start, err := a.receive(ctx)
	if err != nil {
		return a.fail(ctx, err)
	}
	in, repeated := a.confirmed, start.Kind == session.ActivityResume
	a.confirmed = nil
	switch {
	case !repeated:
		in = &activity{Association: a, ctx: ctx, first: string(start.Activity), latest: string(start.Activity)}
		err = a.carrier.unwrap(in, handle)
	case in != nil && in.interrupted && in.resume(start):
		// The APDU was taken, and only our confirmation was lost.
		in.ctx, in.end = ctx, nil
		_, err = io.Copy(io.Discard, in)
	default:
		a.refuse(ctx, session.ProceduralError)
		return errResumption
	}
	switch {
	case in.end != nil && in.end != io.EOF: //nolint:errorlint // set by activity itself
		return in.end
	case err != nil:
		a.refuse(ctx, session.LocalError)
		return err
	case len(in.marks) > 0:
		a.confirmed = in
	}
	// The APDU is taken: even at shutdown the sender must hear so, or it sends it again.
	err = a.send(context.WithoutCancel(ctx), session.SPDU{Kind: session.ActivityEndAck, Serial: in.serial})
	if err != nil && a.mendAfterConfirming(ctx) {
		return nil
	}
	return err
}

// mendAfterConfirming mends the association if the sender may not have heard our
// last confirmation, and has a checkpoint to resume from.
func (a *Association) mendAfterConfirming(ctx context.Context) bool {
	return a.confirmed != nil && a.confirmed.mend(ctx)
}

// refuse reports an exception, and drops all else until the sender gives up the
// activity. If that fails the association has ended, which refuses it as well.
func (a *Association) refuse(ctx context.Context, reason session.Reason) {
	if a.fail(ctx, ctx.Err()) != nil || a.send(ctx, session.SPDU{Kind: session.UserException, Reason: reason}) != nil {
		return
	}
	_ = a.await(ctx, func(e event) (bool, error) {
		switch e.Kind {
		case session.Data, session.MinorSync, session.ActivityEnd:
			return false, nil
		case session.ActivityDiscard:
			return true, a.send(ctx, session.SPDU{Kind: session.ActivityDiscardAck})
		case session.ActivityInterrupt:
			return true, a.send(ctx, session.SPDU{Kind: session.ActivityInterruptAck})
		default:
			return false, unexpected(e.Kind, "in answer to a refusal")
		}
	})
}

// mark is a confirmed checkpoint, and the number of octets before it.
type mark struct {
	serial int
	offset int64
}

// activity is the joined segments of one incoming transfer. Checkpoints are
// confirmed as it is read, so a slow reader holds the sender back. What a
// resuming sender repeats is left out.
type activity struct {
	*Association
	ctx           context.Context
	first, latest string // its identifiers; each resumption brings another
	segments      [][]byte
	offset, taken int64 // where the sender is, and the furthest that it has been
	marks         []mark
	interrupted   bool // and waiting to be resumed
	fruitless     int  // breaks since the sender last got further
	serial        int  // of ACTIVITY END
	whole         bool // that has come once
	end           error
}

func (in *activity) Read(p []byte) (int, error) {
	for len(in.segments) == 0 {
		if in.end != nil {
			return 0, in.end
		}
		if err := in.await(in.ctx, in.step); err != nil && (in.end != nil || !in.mend(in.ctx)) {
			in.segments, in.end = nil, err
		}
	}
	n := copy(p, in.segments[0])
	if in.segments[0] = in.segments[0][n:]; len(in.segments[0]) == 0 {
		in.segments = in.segments[1:]
	}
	return n, nil
}

func (in *activity) mend(ctx context.Context) bool {
	if in.fruitless++; len(in.marks) == 0 || in.fruitless > maxFruitless {
		return false
	}
	in.interrupted = true
	return in.Association.mend(ctx)
}

// resume goes back to the checkpoint that the sender names, if it can.
func (in *activity) resume(e event) bool {
	i := slices.IndexFunc(in.marks, func(m mark) bool { return m.serial == e.Serial })
	if old := string(e.OldActivity); e.Kind != session.ActivityResume || i < 0 || old != in.first && old != in.latest {
		return false
	}
	in.latest, in.offset, in.marks, in.interrupted = string(e.Activity), in.marks[i].offset, in.marks[:i+1], false
	return true
}

func (in *activity) step(e event) (done bool, err error) {
	if in.interrupted && e.Kind != session.ActivityDiscard && e.Kind != session.ActivityInterrupt {
		if !in.resume(e) { // the sender has moved on, and the event belongs to what follows
			in.held, in.end = &e, errWithdrawn
		}
		return true, nil
	}
	switch e.Kind {
	case session.Data:
		return in.take(e.values)
	case session.MinorSync:
		in.marks = append(in.marks[max(0, len(in.marks)-maxMarks):], mark{e.Serial, in.offset})
		return false, in.send(in.ctx, session.SPDU{Kind: session.MinorSyncAck, Serial: e.Serial})
	case session.ActivityEnd:
		if in.offset < in.taken {
			return false, errors.New("RTSE: the resumed transfer ends before what had arrived already")
		}
		in.serial, in.whole, in.end = e.Serial, true, io.EOF
		return true, nil
	case session.ActivityInterrupt:
		in.fruitless++
		if in.interrupted = true; len(in.marks) == 0 || in.fruitless > maxFruitless {
			in.end = errWithdrawn
		}
		return true, in.send(in.ctx, session.SPDU{Kind: session.ActivityInterruptAck})
	case session.ActivityDiscard:
		in.end = errWithdrawn
		return true, in.send(in.ctx, session.SPDU{Kind: session.ActivityDiscardAck})
	default:
		return false, unexpected(e.Kind, "during its transfer")
	}
}

// take keeps the octets that are new, and reports whether the sender has moved at all.
func (in *activity) take(values [][]byte) (moved bool, err error) {
	before := in.offset
	for _, value := range values {
		octets, err := in.carrier.segment(value)
		if err != nil {
			return false, err
		}
		in.offset += int64(len(octets))
		fresh := in.offset - in.taken
		switch {
		case fresh <= 0:
		case in.whole:
			return false, errors.New("RTSE: the resumed transfer is longer than the one that was confirmed")
		default:
			in.segments = append(in.segments, octets[int64(len(octets))-fresh:])
			in.taken, in.fruitless = in.offset, 0
		}
	}
	return in.offset > before, nil
}
