package p3

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"example.com/edibridge/transport/internal/access"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/x400/mts"
)

// Options says how a [Link] collects.
type Options struct {
	// Deliver takes a [*mts.Message] or a [*mts.Report], as [mts.DecodeDelivery]
	// describes; a report's Destination is the user. It is called for one at a
	// time, on any association of the link, and has the endpoint's timeout.
	//
	// The MTS is answered only after Deliver has returned nil. After an error it
	// keeps that delivery and all later ones for another association. If Deliver is
	// nil, the MTS is asked to hold everything.
	Deliver func(ctx context.Context, apdu mts.APDU) error
	// Poll is the time between the binds of [Link.Run]; zero means five minutes.
	// Idle is how long an association is kept without traffic; zero means 30 seconds.
	Poll, Idle time.Duration
	// Register, unless nil, is registered after the first bind. A refusal is
	// logged and stops nothing, since providers also register by contract.
	Register *Registration
	// Reached, unless nil, is told the outcome of each attempt to bind.
	Reached func(error)
}

// Link keeps at most one association to an MTA, for submission and delivery
// alike. It is safe for concurrent use.
//
// After a refused password it does not bind for 15 minutes, and for twice as
// long after each further refusal, up to 8 hours. Meanwhile it repeats the error.
type Link struct {
	link   *access.Link[*Association]
	dialer Dialer
	logger *slog.Logger

	deliver  func(context.Context, mts.APDU) error
	register *Registration // nil once settled; binds take turns
}

// NewLink returns a link that has not bound yet. Close it after use.
func NewLink(dialer Dialer, options Options) *Link {
	l := &Link{
		dialer: dialer, logger: orDiscard(dialer.Logger).With("address", dialer.Address),
		deliver: options.Deliver, register: options.Register,
	}
	l.link = access.NewLink(access.LinkConfig[*Association]{
		Dial: l.dial, Poll: options.Poll, Idle: options.Idle, Reached: options.Reached, Logger: l.logger,
	})
	return l
}

func (l *Link) dial(ctx context.Context) (*Association, *rose.Conn, error) {
	a, err := l.dialer.dial(ctx, &recipient{deliver: l.deliver, stalled: l.link.Stall})
	if err != nil {
		return nil, nil, err
	}
	l.control(ctx, a)
	if l.register != nil {
		err := a.Register(ctx, *l.register)
		if refusal, ok := errors.AsType[*Error](err); err == nil || ok && refusal.Permanent() {
			l.register = nil
		}
		if err != nil {
			l.logger.WarnContext(ctx, "the MTA did not take our registration", "error", err)
		}
	}
	if err := a.conn.Err(); err != nil {
		a.conn.Abort()
		return nil, nil, &osi.Error{Layer: osi.LayerBind, Address: l.dialer.Address, Err: fmt.Errorf("right after the bind: %w", err)}
	}
	return a, a.conn, nil
}

// control asks the MTS to hold what cannot be taken. A link works without it.
func (l *Link) control(ctx context.Context, a *Association) {
	controls := Controls{MaxContentLength: access.MaxSize(l.dialer.MaxSize)}
	if l.deliver == nil {
		controls = Controls{HoldMessages: true, HoldOthers: true}
	}
	if waiting, err := a.DeliveryControl(ctx, controls); err != nil {
		l.logger.DebugContext(ctx, "the MTA did not take our delivery controls", "error", err)
	} else if waiting.LongContent {
		l.logger.WarnContext(ctx, "the MTA holds a message that is larger than the link's limit", "limit", controls.MaxContentLength)
	}
}

// Submit submits the message or probe that makeAPDU returns, and gives the
// identifier that reports will name. It has the errors of [Dialer.Dial] and
// [Association.Submit]: give up on an [*Error] that is permanent, and try again
// later after any other.
//
// If an association kept from earlier proves dead, it binds again and calls
// makeAPDU once more, which must then give the same APDU with its content from
// the start. After [Link.Close] the error matches [net.ErrClosed].
func (l *Link) Submit(ctx context.Context, makeAPDU func() (mts.APDU, error)) (mts.Identifier, error) {
	var submitted mts.Submitted
	err := l.link.Use(ctx, func(ctx context.Context, a *Association) error {
		apdu, err := makeAPDU()
		if err != nil {
			return fmt.Errorf("make the APDU: %w", err)
		}
		submitted, err = a.Submit(ctx, apdu)
		return err
	})
	return submitted.ID, err
}

// CancelDeferred is [Association.CancelDeferred] on the link's association.
func (l *Link) CancelDeferred(ctx context.Context, id mts.Identifier) error {
	return l.link.Use(ctx, func(ctx context.Context, a *Association) error { return a.CancelDeferred(ctx, id) })
}

// Run binds at once and then at every Poll, unless the link is bound, until ctx
// ends or the link is closed. Each further failure in a row, to bind or of
// Deliver, doubles the pause, up to five minutes or four times Poll.
func (l *Link) Run(ctx context.Context) { l.link.Run(ctx) }

// Close waits for the operations in progress and unbinds. When ctx ends it
// aborts them instead. Either way nothing is left open, and [Link.Run] returns.
func (l *Link) Close(ctx context.Context) error { return failed("release", l.link.Close(ctx)) }
