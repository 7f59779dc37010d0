package access

import (
	"context"
	"fmt"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/x400/mts"
)

// Provider does for one bound user what the two ports ask. An [*Error] is sent
// as the answer. Any other error aborts the association, so the user tries again.
type Provider interface {
	// Submit takes a [*mts.Message] or a [*mts.Probe]. The answer needs an ID and a Time.
	Submit(ctx context.Context, apdu mts.APDU) (mts.Submitted, error)
	// Cancel withdraws a message whose delivery is still deferred.
	Cancel(ctx context.Context, id mts.Identifier) error
	Register(ctx context.Context, r Registration) error
	ChangeCredentials(ctx context.Context, oldPassword, newPassword string) error
}

// Perform answers an invocation as a [rose.Performer] does. It rejects one that
// is not for the two ports.
func (p Ports) Perform(ctx context.Context, provider Provider, in rose.Invocation) (*ber.Node, error) {
	result, err := ber.Null(ber.TagNull), error(rose.UnrecognizedOperation)
	switch in.Operation {
	case p.submission(opMessageSubmission), p.submission(opProbeSubmission):
		result, err = p.submit(ctx, provider, in)
	case p.submission(opCancelDeferred):
		var id mts.Identifier
		if id.UnmarshalBinary(in.Argument) != nil {
			return nil, rose.MistypedArgument
		}
		err = provider.Cancel(ctx, id)
	case p.administration(opRegister):
		err = p.register(ctx, provider, in.Argument)
	case p.administration(opChangeCredentials):
		err = changeCredentials(ctx, provider, in.Argument)
	}
	if err != nil {
		return nil, Answer(err)
	}
	return result, nil
}

func (p Ports) submit(ctx context.Context, provider Provider, in rose.Invocation) (*ber.Node, error) {
	apdu, err := mts.DecodeSubmission(in.Argument)
	message, isMessage := apdu.(*mts.Message)
	switch {
	case err != nil:
		return nil, fmt.Errorf("%w: %w", rose.MistypedArgument, err)
	case isMessage != (in.Code == opMessageSubmission):
		return nil, rose.MistypedArgument
	case isMessage && message.ContentSize > MaxSize(p.MaxSize):
		// X.411 has no error for size, and this one is permanent.
		return nil, &Error{Problem: ServiceNotSubscribed}
	}
	submitted, err := provider.Submit(ctx, apdu)
	if err != nil {
		return nil, err
	}
	encoded, err := submitted.MarshalBinary()
	return ber.Raw(encoded), err
}

func (p Ports) register(ctx context.Context, provider Provider, argument []byte) error {
	v := ber.Decode(argument, "register")
	switch r, ok := readRegistration(v, p.Edition); {
	case v.Err() != nil:
		return fmt.Errorf("%w: %w", rose.MistypedArgument, v.Err())
	case !ok:
		return &Error{Problem: RegisterRejected}
	default:
		return provider.Register(ctx, r)
	}
}

func changeCredentials(ctx context.Context, provider Provider, argument []byte) error {
	v := ber.Decode(argument, "change-credentials")
	f := v.Expect(ber.TagSet).Set()
	oldPassword := ReadPassword(f.Required(ber.Context(0), "old-credentials").Explicit())
	newPassword := ReadPassword(f.Required(ber.Context(1), "new-credentials").Explicit())
	if f.End(); v.Err() != nil {
		return fmt.Errorf("%w: %w", rose.MistypedArgument, v.Err())
	}
	return provider.ChangeCredentials(ctx, oldPassword, newPassword)
}

// SubmissionController returns what sends submission controls on conn. Give it
// no lists of types.
func (p Ports) SubmissionController(conn *rose.Conn) *Controller {
	return &Controller{Conn: conn, Operation: p.submission(opSubmissionControl), Edition: p.Edition}
}
