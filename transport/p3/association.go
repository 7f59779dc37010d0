package p3

import (
	"context"
	"fmt"

	"example.com/edibridge/transport/internal/access"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/x400/mts"
)

// Association is a bound connection to an MTA. It is safe for concurrent use.
// A refusal is an [*Error], and leaves it open. The end of a context in the
// middle of an operation may abort it. Close it after use.
type Association struct {
	conn     *rose.Conn
	client   *access.Client
	delivery access.Controller
}

func failed(operation string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("P3 %s: %w", operation, err)
}

// Submit submits a [*mts.Message] or a [*mts.Probe], as [mts.EncodeSubmission]
// describes. One that the MTS's submission controls hold back is not sent, and
// gets [SubmissionControlViolated]. If the MTS takes it with a result that cannot
// be read, the answer is zero and the error nil, as another try would double it.
func (a *Association) Submit(ctx context.Context, apdu mts.APDU) (mts.Submitted, error) {
	submitted, err := a.client.Submit(ctx, apdu)
	return submitted, failed("submission", err)
}

// CancelDeferred withdraws a message whose delivery is still deferred.
func (a *Association) CancelDeferred(ctx context.Context, id mts.Identifier) error {
	return failed("cancellation", a.client.CancelDeferred(ctx, id))
}

// DeliveryControl puts controls in place of those that were sent before, and
// returns what the MTS holds back because of them.
func (a *Association) DeliveryControl(ctx context.Context, controls Controls) (Waiting, error) {
	waiting, err := a.delivery.Control(ctx, controls)
	return waiting, failed("delivery control", err)
}

// Register changes what the user takes delivery of, beyond this association.
func (a *Association) Register(ctx context.Context, r Registration) error {
	return failed("registration", a.client.Register(ctx, r))
}

// ChangeCredentials changes the user's password.
func (a *Association) ChangeCredentials(ctx context.Context, oldPassword, newPassword string) error {
	return failed("change of credentials", a.client.ChangeCredentials(ctx, oldPassword, newPassword))
}

// Close unbinds, after the operations in progress. It aborts instead when ctx
// ends, or if a delivery was left unanswered. Closing an association that has
// ended does nothing.
func (a *Association) Close(ctx context.Context) error {
	return failed("release", a.conn.Unbind(ctx))
}
