package access

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
)

// Problem is an abstract error of X.411 by its name there, or one of the four
// refusals that have no such error.
type Problem string

// The abstract errors.
const (
	SubmissionControlViolated    Problem = "submission-control-violated"
	DeliveryControlViolated      Problem = "delivery-control-violated"
	OriginatorInvalid            Problem = "originator-invalid"
	RecipientImproperlySpecified Problem = "recipient-improperly-specified"
	ServiceNotSubscribed         Problem = "element-of-service-not-subscribed"
	OldCredentialsIncorrect      Problem = "old-credentials-incorrectly-specified"
	NewCredentialsUnacceptable   Problem = "new-credentials-unacceptable"
	IdentifierInvalid            Problem = "message-submission-identifier-invalid"
	CancellationRejected         Problem = "deferred-delivery-cancellation-rejected"
	RegisterRejected             Problem = "register-rejected"
	InconsistentRequest          Problem = "inconsistent-request"
	SecurityError                Problem = "security-error"
	UnsupportedCriticalFunction  Problem = "unsupported-critical-function"
	ControlViolatesRegistration  Problem = "control-violates-registration"
	RemoteBindError              Problem = "remote-bind-error"
	OperationRefused             Problem = "operation-refused"
)

// The other refusals. The first two are found before anything is sent, and the
// last two are ROSE's rejects.
const (
	TooLarge             Problem = "too-large"
	Invalid              Problem = "invalid"
	ArgumentRejected     Problem = "argument-rejected"
	OperationUnsupported Problem = "operation-unsupported"
)

type meaning struct {
	code       int // in X.419; 0 for none
	temporary  bool
	diagnostic mts.Diagnostic
	sentence   string
}

var meanings = map[Problem]meaning{
	SubmissionControlViolated:    {1, true, mts.DiagnosticMTSCongestion, "the provider takes no such submission at present"},
	DeliveryControlViolated:      {1, true, mts.DiagnosticRecipientUnavailable, "the user takes no such delivery at present"},
	OriginatorInvalid:            {2, false, mts.DiagnosticInvalidArguments, "the provider does not let this mailbox send under the originator's address"},
	RecipientImproperlySpecified: {3, false, mts.DiagnosticUnrecognisedORName, "the provider does not accept a recipient's address"},
	ServiceNotSubscribed:         {4, false, mts.DiagnosticNoBilateralAgreement, "the message asks for a service that the mailbox's subscription lacks"},
	OldCredentialsIncorrect:      {5, false, mts.NoDiagnostic, "the old password is wrong"},
	NewCredentialsUnacceptable:   {6, false, mts.NoDiagnostic, "the provider does not accept the new password"},
	IdentifierInvalid:            {7, false, mts.NoDiagnostic, "the provider knows no deferred message with this identifier"},
	CancellationRejected:         {8, false, mts.NoDiagnostic, "the message is on its way already, and can no longer be cancelled"},
	RegisterRejected:             {10, false, mts.NoDiagnostic, "the provider does not accept the registration"},
	InconsistentRequest:          {11, false, mts.DiagnosticInvalidArguments, "the provider finds that the fields of the request contradict each other"},
	SecurityError:                {12, false, mts.DiagnosticSecureMessagingError, "the security policy forbids the request"},
	UnsupportedCriticalFunction:  {13, false, mts.DiagnosticUnsupportedCriticalFunction, "an extension that is marked as critical is not supported"},
	ControlViolatesRegistration:  {14, false, mts.NoDiagnostic, "the controls permit more than the mailbox is registered for"},
	RemoteBindError:              {15, true, mts.NoDiagnostic, "the message store cannot reach its MTA at present"},
	OperationRefused:             {16, false, mts.NoDiagnostic, "the provider refuses an argument of the request"},
	TooLarge:                     {0, false, mts.DiagnosticContentTooLong, "the message is larger than the link's limit"},
	Invalid:                      {0, false, mts.DiagnosticInvalidArguments, "the request cannot be encoded"},
	ArgumentRejected:             {0, false, mts.DiagnosticProtocolViolation, "the peer cannot read the request"},
	OperationUnsupported:         {0, false, mts.DiagnosticNoBilateralAgreement, "the peer does not offer the operation"},
}

// Error says that one operation was refused. The association goes on.
type Error struct {
	Problem Problem
	// Recipients are those that are improperly specified.
	Recipients []address.Name
	// Code is the SecurityProblem of a security error, or the RefusalReason of a
	// refused operation.
	Code int
	// Argument is the RefusedArgument of a refused operation.
	Argument int
	// Err is the cause on this side, if there is one.
	Err error
}

// Error returns a sentence in plain words, and then the problem's name.
func (e *Error) Error() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s (%s", meanings[e.Problem].sentence, e.Problem)
	switch e.Problem {
	case SecurityError:
		fmt.Fprintf(&text, ", problem %d", e.Code)
	case OperationRefused:
		fmt.Fprintf(&text, ", argument %d, reason %d", e.Argument, e.Code)
	default:
	}
	text.WriteString(")")
	const mostShown = 5
	for _, name := range e.Recipients[:min(len(e.Recipients), mostShown)] {
		fmt.Fprintf(&text, " %.200q", name)
	}
	if e.Err != nil {
		fmt.Fprintf(&text, ": %v", e.Err)
	}
	return text.String()
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// Permanent reports whether the same request would be refused again.
func (e *Error) Permanent() bool { return !meanings[e.Problem].temporary }

// NonDelivery returns the codes that a report would give for a submission so refused.
func (e *Error) NonDelivery() mts.NonDelivery {
	m, known := meanings[e.Problem]
	if !known {
		m.diagnostic = mts.NoDiagnostic
	}
	return mts.NonDelivery{Reason: mts.ReasonUnableToTransfer, Diagnostic: m.diagnostic}
}

// Explain turns a refusal from [rose.Conn.Invoke] into an [*Error], and returns
// any other error as it is. Two ports use the code 1: violated says which.
func Explain(err error, violated Problem) error {
	switch {
	case errors.Is(err, rose.ErrEnded):
		return err
	case errors.Is(err, rose.MistypedArgument):
		return &Error{Problem: ArgumentRejected}
	case errors.Is(err, rose.UnrecognizedOperation):
		return &Error{Problem: OperationUnsupported}
	}
	remote, ok := errors.AsType[*rose.Error](err)
	if !ok || remote.Code == 0 {
		return err
	}
	if remote.Code == meanings[violated].code {
		return &Error{Problem: violated}
	}
	for problem, m := range meanings {
		if m.code == remote.Code {
			return readError(problem, remote.Parameter)
		}
	}
	return err
}

// readError makes do with what it can read of the parameter: the code says enough.
func readError(problem Problem, parameter []byte) *Error {
	e := &Error{Problem: problem}
	v := ber.Decode(parameter, "parameter")
	switch problem {
	case RecipientImproperlySpecified:
		if names := ber.ListOf(v, ReadName); v.Err() == nil {
			e.Recipients = names
		}
	case SecurityError:
		e.Code = v.Int(0, math.MaxInt32)
	case OperationRefused:
		f := v.Set()
		if argument, ok := f.Optional(ber.Context(1), "built-in-argument"); ok {
			e.Argument = argument.Int(0, math.MaxInt32)
		}
		e.Code = f.Required(ber.Context(2), "refusal-reason").Int(0, math.MaxInt32)
	default:
	}
	return e
}

// Answer turns an [*Error] into what a [rose.Performer] returns for it, and
// returns any other error as it is.
func Answer(err error) error {
	e, ok := errors.AsType[*Error](err)
	if !ok {
		return err
	}
	parameter := ber.Null(ber.TagNull)
	switch e.Problem {
	case OperationUnsupported:
		return rose.UnrecognizedOperation
	case RecipientImproperlySpecified:
		parameter = ber.List(ber.TagSequence, e.Recipients, Name)
	case SecurityError:
		parameter = ber.Int(ber.TagInteger, e.Code)
	case OperationRefused:
		parameter = ber.Constructed(ber.TagSet, ber.Int(ber.Context(1), e.Argument), ber.Int(ber.Context(2), e.Code))
	default:
	}
	code := meanings[e.Problem].code
	encoded, err := parameter.Bytes()
	if code == 0 || err != nil { // a name that could be read may not be fit to send
		return rose.MistypedArgument
	}
	return &rose.Error{Code: code, Parameter: encoded}
}
