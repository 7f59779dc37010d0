package p7

import (
	"context"
	"errors"
	"fmt"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/access"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
)

// Association is a bound connection to a message store. It is safe for concurrent
// use. A refusal is an [*ms.Error] or an [*Error], and leaves it open. If a context
// ends while an answer is due, it is aborted. Close it after use.
type Association struct {
	conn    *rose.Conn
	client  *access.Client
	dialect dialect
	edition Edition
	offer   ms.BindResult
	alerts  chan ms.AlertArgument
	alerted func()
}

func failed(operation string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("P7 %s: %w", operation, err)
}

// Offer returns what the store said of itself in answer to the bind.
func (a *Association) Offer() ms.BindResult { return a.offer }

// Alerts gives the store's alerts. While one waits to be received, others are
// dropped. The channel is never closed.
func (a *Association) Alerts() <-chan ms.AlertArgument { return a.alerts }

func (a *Association) perform(ctx context.Context, in rose.Invocation) (*ber.Node, error) {
	if in.Operation != a.dialect.operation(opAlert) {
		return a.client.Perform(ctx, in)
	}
	a.alerted() // whatever it says, it is a reason to look
	var alert ms.AlertArgument
	if ms.Unmarshal(in.Argument, &alert) != nil {
		return nil, rose.MistypedArgument
	}
	select {
	case a.alerts <- alert:
	default:
	}
	return ber.Null(ber.TagNull), nil
}

// Submit submits a [*mts.Message] or a [*mts.Probe], as [mts.EncodeSubmission]
// describes. A refusal is an [*Error], except that the store's service error is
// an [*ms.Error] and is worth another try. If the store takes the submission with
// a result that cannot be read, the answer is zero and the error nil, as another
// try would double it.
func (a *Association) Submit(ctx context.Context, apdu mts.APDU) (mts.Submitted, error) {
	submitted, err := a.client.Submit(ctx, apdu)
	if refusal := storeError(err); refusal != nil {
		switch refusal.Code {
		case ms.CodeSecurity:
			err = &Error{Problem: access.SecurityError, Err: refusal}
		case ms.CodeInvalidParameters, ms.CodeMessageGroup, ms.CodeExtension, ms.CodeEntryClass:
			err = &Error{Problem: access.InconsistentRequest, Err: refusal}
		default:
			err = refusal
		}
	}
	return submitted, failed("submission", err)
}

// CancelDeferred withdraws a message whose delivery is still deferred. A refusal is an [*Error].
func (a *Association) CancelDeferred(ctx context.Context, id mts.Identifier) error {
	return failed("cancellation", a.client.CancelDeferred(ctx, id))
}

// Register changes what the MTS delivers to the mailbox, beyond this association. A refusal is an [*Error].
func (a *Association) Register(ctx context.Context, r Registration) error {
	return failed("registration", a.client.Register(ctx, r))
}

func storeError(err error) *ms.Error {
	remote, ok := errors.AsType[*rose.Error](err)
	if !ok {
		return nil
	}
	// X.413 takes its security error from X.411, where it has this code.
	const securityErrorOfMTS = 12
	if remote.Code == securityErrorOfMTS {
		return ms.UnmarshalError(ms.CodeSecurity, remote.Parameter)
	}
	return ms.UnmarshalError(ms.Code(remote.Code), remote.Parameter)
}

var errNotIn1988 = errors.New("it needs the 1994 context")

// invoke passes over the result if there is nowhere to put it.
func (a *Association) invoke(ctx context.Context, code int, of1994 bool, argument, result ms.Value) error {
	encoded, err := ms.Marshal(argument)
	if of1994 && a.edition == Edition1988 {
		err = errNotIn1988
	}
	if err != nil {
		return &Error{Problem: access.Invalid, Err: err}
	}
	answer, err := a.conn.Invoke(ctx, a.dialect.operation(code), ber.Raw(encoded))
	if refusal := storeError(err); refusal != nil {
		return refusal
	}
	if err != nil || result == nil {
		return access.Explain(err, access.SubmissionControlViolated)
	}
	return ms.Unmarshal(answer, result)
}

// Summarize counts entries.
func (a *Association) Summarize(ctx context.Context, argument ms.SummarizeArgument) (result ms.SummarizeResult, err error) {
	err = a.invoke(ctx, opSummarize, argument.Class != ms.Delivery, &argument, &result)
	return result, failed("summarize", err)
}

// List returns attributes of many entries.
func (a *Association) List(ctx context.Context, argument ms.ListArgument) (result ms.ListResult, err error) {
	err = a.invoke(ctx, opList, argument.Class != ms.Delivery, &argument, &result)
	return result, failed("list", err)
}

// Fetch returns attributes of one entry, such as its envelope and content.
func (a *Association) Fetch(ctx context.Context, argument ms.FetchArgument) (result ms.FetchResult, err error) {
	err = a.invoke(ctx, opFetch, argument.Class != ms.Delivery, &argument, &result)
	return result, failed("fetch", err)
}

// Delete removes entries for good.
func (a *Association) Delete(ctx context.Context, argument ms.DeleteArgument) error {
	return failed("delete", a.invoke(ctx, opDelete, argument.Class != ms.Delivery, &argument, nil))
}

// RegisterMS changes the auto-actions, the default attributes or the password,
// beyond this association.
func (a *Association) RegisterMS(ctx context.Context, argument ms.RegisterArgument) (result ms.RegisterResult, err error) {
	var into ms.Value
	if argument.WantRegistered {
		into = &result
	}
	err = a.invoke(ctx, opRegisterMS, argument.WantRegistered, &argument, into)
	return result, failed("register-MS", err)
}

// Close unbinds, after the operations in progress. It aborts instead when ctx
// ends. Closing an association that has ended does nothing.
func (a *Association) Close(ctx context.Context) error {
	return failed("release", a.conn.Unbind(ctx))
}
