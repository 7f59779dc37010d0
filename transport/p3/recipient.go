package p3

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
)

// recipient takes the deliveries of one association.
type recipient struct {
	// deliver is nil if none are taken, and from the first that fails, so that
	// no later message overtakes that one.
	deliver func(context.Context, mts.APDU) error
	stalled func(error)

	user    address.Name
	dialect dialect
	timeout time.Duration
	logger  *slog.Logger
	others  rose.Performer
}

// perform gives no answer to a delivery that was not stored. Each error of the
// operation lets the MTS make a non-delivery report at once, while a transfer
// that fails is tried again (X.411 §14.7.1.4).
func (r *recipient) perform(ctx context.Context, in rose.Invocation) (*ber.Node, error) {
	isMessage := in.Operation == r.dialect.operation(opMessageDelivery)
	if !isMessage && in.Operation != r.dialect.operation(opReportDelivery) {
		return r.others(ctx, in)
	}
	if r.deliver == nil {
		return nil, rose.ErrNoAnswer
	}
	apdu, err := mts.DecodeDelivery(in.Argument)
	if err != nil {
		// No later try would read it, and silence would block the mailbox.
		r.logger.ErrorContext(ctx, "rejected a P3 delivery that cannot be read", "error", err)
		return nil, rose.MistypedArgument
	}
	if report, ok := apdu.(*mts.Report); ok {
		report.Destination = r.user
	}
	ctx, cancel := context.WithTimeout(ctx, r.timeout)
	defer cancel()
	if err := r.deliver(ctx, apdu); err != nil {
		r.deliver = nil
		r.logger.WarnContext(ctx, "a P3 delivery was not taken, and stays with the MTS", "error", err)
		r.stalled(fmt.Errorf("take a delivery: %w", err))
		return nil, rose.ErrNoAnswer
	}
	if isMessage {
		return ber.Constructed(ber.TagSet), nil
	}
	return ber.Null(ber.TagNull), nil
}
