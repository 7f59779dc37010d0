package rtse

import (
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/presentation"
	"example.com/edibridge/transport/internal/session"
)

// Incoming is a request for an association that awaits its answer.
type Incoming struct {
	// Bind is the user data, or nil.
	Bind []byte
	// X410Protocol is the application protocol in X.410-1984 mode, and else zero.
	X410Protocol int
	// Alternate says that the initiator asks for two-way alternate mode, and
	// GivesTurn that it wants us to send first.
	Alternate, GivesTurn bool
	// Recover, unless empty, is the [Association.Key] of the association that the
	// initiator wants back. Such a request has no user data.
	Recover Key

	control  *acse.Incoming
	lower    *session.Incoming
	context  acse.Context
	proposed opening
}

// Listen reads a request for an association in the application context, or in
// X.410-1984 mode. It rejects one for another context.
func Listen(ctx context.Context, control *acse.Incoming, application acse.Context) (*Incoming, error) {
	in := &Incoming{control: control, lower: control.Presentation.Session, context: application}
	var rtorq ber.Value
	if control.Presentation.X410 {
		if rtorq = presentation.ParseX410(in.lower.Data); in.lower.Units&units != units {
			rtorq.Failf("the peer offers the functional units %#04x, and %#04x are needed", in.lower.Units, units)
		}
	} else {
		if err := control.Require(ctx, application, units); err != nil {
			return nil, err
		}
		rtorq = ber.Decode(control.Bind.Encoded, "RTSE-apdu").Expect(tagRequest)
	}
	proposed, err := parseOpening(rtorq, tagRequest)
	if err != nil {
		return nil, errors.Join(err, in.Reject(ctx, NoReason, nil))
	}
	in.proposed, in.Bind, in.Recover = proposed, proposed.userData, proposed.recover
	in.Alternate, in.GivesTurn = proposed.alternate, in.lower.ResponderHasTokens
	if control.Presentation.X410 {
		in.X410Protocol = proposed.protocol
	}
	return in, nil
}

// Accept agrees to a new association. The timeout bounds each later wait within a transfer.
func (in *Incoming) Accept(ctx context.Context, timeout time.Duration, result *ber.Node) (*Association, error) {
	return in.accept(ctx, timeout, ber.Explicit(tagOpen, result))
}

// Continues reports whether the request fits the broken association: the same
// mode, and the turn on the same side.
func (in *Incoming) Continues(broken *Association) bool {
	_, wasX410 := broken.carrier.(x410)
	return in.GivesTurn == broken.hasTurn && in.control.Presentation.X410 == wasX410
}

// AcceptRecovery agrees to go on with the broken association. The result is for
// its [Mender] to return.
func (in *Incoming) AcceptRecovery(ctx context.Context, broken *Association) (*Association, error) {
	return in.accept(ctx, broken.timeout, encodeRecover(broken.original))
}

func (in *Incoming) accept(ctx context.Context, timeout time.Duration, data *ber.Node) (*Association, error) {
	agreed := opening{checkpoint: min(in.proposed.checkpoint, maxCheckpoint), window: min(in.proposed.window, maxWindow)}
	if agreed.checkpoint == 0 { // the initiator leaves the choice to the responder
		agreed.checkpoint = maxCheckpoint
	}
	a := &Association{
		timeout: timeout, alternate: in.Alternate, hasTurn: in.GivesTurn,
		original: in.lower.Reference, reference: in.lower.Reference, asked: notAsked,
	}
	a.agree(agreed)
	rtoac := agreed.encode(tagAccept, data)
	if !in.control.Presentation.X410 {
		control, err := in.control.Accept(ctx, units, rtoac)
		if err != nil {
			return nil, err
		}
		a.session, a.carrier = control.Presentation.Session, normal{control, in.context.Bind}
		return a, nil
	}
	cpa, err := presentation.EncodeX410(rtoac)
	if err != nil {
		return nil, fmt.Errorf("RTSE: %w", err)
	}
	if a.session, err = in.lower.Accept(ctx, units, cpa); err != nil {
		return nil, err
	}
	a.carrier = x410{a.session, in.context.Others[0]}
	return a, nil
}

// Reject turns the association down. X.410-1984 mode states the reason, and
// normal mode the bind error, which may be nil.
func (in *Incoming) Reject(ctx context.Context, reason RefuseReason, bindError *ber.Node) error {
	if !in.control.Presentation.X410 {
		return in.control.Reject(ctx, reason == Busy, encodeReject(bindError))
	}
	rtorj, err := ber.Constructed(ber.TagSet, ber.If(reason != NoReason, ber.Int(tagRefuseReason, reason))).Bytes()
	if err != nil {
		return fmt.Errorf("RTSE: %w", err)
	}
	return in.lower.Refuse(ctx, rtorj)
}

// Close closes the request's connection, answered or not. Any goroutine may call it.
func (in *Incoming) Close() error { return in.lower.Close() }
