// Package rose is the remote operations protocol (X.880, X.882) over P-DATA.
//
// A bind travels in ACSE's user information, inside the tags of [Bind]. Give
// the association that comes of it to [New], and call [Conn.Start] with a
// [Performer] for the peer's invocations. [Conn.Invoke] may then be called from
// any goroutine. The initiator ends with [Conn.Unbind]; the responder waits for
// that in [Conn.Hold].
package rose

import (
	"context"
	"errors"
	"fmt"

	"example.com/edibridge/internal/ber"
)

// Operation names an operation. Codes are unique only within an abstract syntax.
type Operation struct {
	Syntax ber.OID
	Code   int
}

// Invocation is the peer's request for an operation.
type Invocation struct {
	Operation
	// Argument is one value in BER, or nil. The performer may keep it.
	Argument []byte
}

// Performer answers an invocation with a result, which may be nil, or with an
// error that is an [*Error], a [Reject] or [ErrNoAnswer]. Any other error aborts
// the association. Invocations are performed one at a time, in their order, and
// the context ends with the association.
type Performer func(ctx context.Context, in Invocation) (*ber.Node, error)

var (
	// ErrEnded says that the association ended before an answer came. It is
	// wrapped together with the cause.
	ErrEnded = errors.New("the association has ended")
	// ErrNotSent comes with [ErrEnded] when the peer cannot have seen the invocation.
	ErrNotSent = errors.New("nothing was sent")
	// ErrReleased is the cause of an orderly end.
	ErrReleased = errors.New("it was released")
	// ErrNoAnswer is how a [Performer] leaves an invocation open for good.
	ErrNoAnswer = errors.New("the invocation is left unanswered")

	errAborted = errors.New("it was aborted on this side")
)

// Error is an operation's own way to fail.
type Error struct {
	Code int
	// Parameter is one value in BER, or nil.
	Parameter []byte
}

func (e *Error) Error() string { return fmt.Sprintf("remote error %d", e.Code) }

// Reject says that an APDU could not be acted on. The numbers are those of
// RejectProblem: ten times the kind of APDU, plus the problem.
type Reject int //nolint:errname // X.880's name for it

// The problems that are told apart.
//
//nolint:errname // the names of X.880
const (
	UnrecognizedPDU       Reject = 0
	MistypedPDU           Reject = 1
	DuplicateInvocation   Reject = 10
	UnrecognizedOperation Reject = 11
	MistypedArgument      Reject = 12
	ResourceLimitation    Reject = 13
	ReleaseInProgress     Reject = 14
	unrecognizedLinkedID  Reject = 15
	unrecognizedResult    Reject = 20
	unrecognizedError     Reject = 30
)

var rejectTexts = map[Reject]string{
	UnrecognizedPDU:       "the APDU is not recognized",
	MistypedPDU:           "the APDU is not of the expected type",
	DuplicateInvocation:   "the invoke id is in use",
	UnrecognizedOperation: "the operation is not supported",
	MistypedArgument:      "the argument cannot be read",
	ResourceLimitation:    "resources are short",
	ReleaseInProgress:     "the association is being released",
}

func (r Reject) Error() string {
	if text, ok := rejectTexts[r]; ok {
		return "rejected: " + text
	}
	return fmt.Sprintf("rejected with problem %d", int(r))
}
