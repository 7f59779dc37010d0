package rtse

import (
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/session"
	"example.com/edibridge/transport/internal/tpkt"
)

const (
	units = session.HalfDuplex | session.MinorSyncs | session.Activities | session.Exceptions

	checkpointUnit = 1024
	// maxCheckpoint lets a segment and its headers fit one packet of RFC 1006.
	maxCheckpoint = 63
	// maxWindow keeps about a megabyte in flight, for links with a long round trip.
	maxWindow = 16
	// maxUnsegmented bounds an APDU from a responder that wants no checkpoints,
	// which comes as one unit.
	maxUnsegmented = 64 << 20
)

// Request is what an initiator asks for.
type Request struct {
	// Lower needs the context, selectors and TPDU size. In X.410-1984 mode each
	// APDU is taken to be in the first of the context's other syntaxes.
	Lower acse.Request
	// X410Protocol, unless zero, asks for X.410-1984 mode with this application protocol.
	X410Protocol int
	// Alternate asks for two-way alternate mode. The initiator has the first turn.
	Alternate bool
	// Timeout bounds each later wait for the peer.
	Timeout time.Duration
	// Recover, unless nil, is the broken association to ask for in place of a bind.
	Recover *Association
}

// RejectedError says that the peer rejected the association.
type RejectedError struct {
	// UserData is the bind error, or nil. Only normal mode has it.
	UserData []byte
	// Reason is [NoReason] except in X.410-1984 mode.
	Reason RefuseReason
	Cause  error
}

func (e *RejectedError) Error() string { return e.Cause.Error() }
func (e *RejectedError) Unwrap() error { return e.Cause }

// Open makes an association, sending bind and returning the answer to it, or
// nil if there is none. A rejection is a [*RejectedError].
func Open(ctx context.Context, packets *tpkt.Conn, r Request, bind *ber.Node) (*Association, []byte, error) {
	reference, err := newReference(r.X410Protocol != 0)
	if err != nil {
		return nil, nil, fmt.Errorf("RTSE: make a connection identifier: %w", err)
	}
	r.Lower.Units, r.Lower.Reference = units, reference
	data := ber.Explicit(tagOpen, bind)
	if r.Recover != nil {
		data, r.Lower.ResponderHasTokens = encodeRecover(r.Recover.original), !r.Recover.hasTurn
	}
	a := &Association{
		timeout: r.Timeout, alternate: r.Alternate, hasTurn: !r.Lower.ResponderHasTokens,
		original: reference, reference: reference, asked: notAsked,
	}
	proposed := opening{checkpoint: maxCheckpoint, window: maxWindow, alternate: r.Alternate, protocol: r.X410Protocol}
	rtoac, err := a.connect(ctx, packets, r, proposed.encode(tagRequest, data))
	if err != nil {
		return nil, nil, err
	}
	agreed, err := parseOpening(rtoac, tagAccept)
	if err == nil && (agreed.recover != "") != (r.Recover != nil) {
		err = errors.New("RTSE: the peer mixes up opening and recovery")
	}
	if err != nil {
		return nil, nil, a.fail(ctx, err)
	}
	a.agree(agreed)
	if r.Alternate && agreed.checkpoint == 0 {
		a.session.SetLimit(maxUnsegmented)
	}
	return a, agreed.userData, nil
}

// connect gives the association its carrier, and returns the RTOAC.
func (a *Association) connect(ctx context.Context, packets *tpkt.Conn, r Request, rtorq *ber.Node) (ber.Value, error) {
	if r.X410Protocol != 0 {
		conn, rtoac, err := openX410(ctx, packets, r.Lower, rtorq)
		a.session, a.carrier = conn, x410{conn, r.Lower.Context.Others[0]}
		return rtoac, err
	}
	control, answer, err := acse.Open(ctx, packets, r.Lower, rtorq)
	if rejected, ok := errors.AsType[*acse.RejectedError](err); ok {
		err = &RejectedError{UserData: parseReject(rejected.Information.Encoded), Reason: NoReason, Cause: rejected}
	}
	if err != nil {
		return ber.Value{}, err
	}
	a.session, a.carrier = control.Presentation.Session, normal{control, r.Lower.Context.Bind}
	return ber.Decode(answer, "RTSE-apdu").Expect(tagAccept), nil
}

func (a *Association) agree(o opening) {
	a.segment, a.window = min(o.checkpoint, maxCheckpoint)*checkpointUnit, min(o.window, maxWindow)
}
