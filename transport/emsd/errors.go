package emsd

import (
	"errors"
	"fmt"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/esro"
)

// Code is the value of an error (RFC 2524 §3.4.3).
type Code byte

// The eight errors.
const (
	ProtocolVersionNotRecognized Code = iota + 1
	SubmissionControlViolated
	MessageIdentifierInvalid
	SecurityError
	DeliveryControlViolated
	ResourceError
	ProtocolViolation
	MessageError
)

var codeNames = map[Code]string{
	ProtocolVersionNotRecognized: "protocolVersionNotRecognized", SubmissionControlViolated: "submissionControlViolated",
	MessageIdentifierInvalid: "messageIdentifierInvalid", SecurityError: "securityError", DeliveryControlViolated: "deliveryControlViolated",
	ResourceError: "resourceError", ProtocolViolation: "protocolViolation", MessageError: "messageError",
}

// Problem is the parameter of a [SecurityError]. The standard assigns no values.
type Problem int

// The values that are used here.
const (
	WrongCredentials Problem = iota + 1
	WrongChecksum
	ForeignSender

	maxProblem = 127
)

var problemNames = map[Problem]string{
	WrongCredentials: ": the address or the password is wrong",
	WrongChecksum:    ": the content does not match its checksum",
	ForeignSender:    ": the partner may not use this sender id",
}

// Error is a performer's refusal. Two with the same fields match by [errors.Is].
type Error struct {
	Code    Code
	Problem Problem
}

func (e Error) Error() string {
	name, known := codeNames[e.Code]
	switch {
	case !known:
		return fmt.Sprintf("the unknown EMSD error %d", e.Code)
	case e.Code == SecurityError:
		return fmt.Sprintf("EMSD's %s %d%s", name, e.Problem, problemNames[e.Problem])
	default:
		return "EMSD's " + name
	}
}

// Temporary reports whether the same message may pass later.
func (e Error) Temporary() bool {
	return e.Code == ResourceError || e.Code == MessageError || e.Code == DeliveryControlViolated || e == Error{SecurityError, WrongChecksum}
}

// ErrNoAnswer means that an operation got no reply. It may have been performed all the same.
var ErrNoAnswer = esro.ErrFailure

func (e Error) node() *ber.Node {
	if e.Code == SecurityError {
		return bounded(ber.TagInteger, int(e.Problem), maxProblem)
	}
	return ber.Null(ber.TagNull)
}

// readError goes by the code, even if the parameter cannot be read.
func readError(code byte, parameter []byte) Error {
	e := Error{Code: Code(code)}
	if e.Code == SecurityError {
		e.Problem = Problem(ber.Decode(parameter, "SecurityProblem").Expect(ber.TagInteger).Int(0, maxProblem))
	}
	return e
}

// refusal tells the peer of any other error than an [Error] to try again.
func refusal(err error) esro.Reply {
	e, ok := errors.AsType[Error](err)
	if !ok {
		e = Error{Code: ResourceError}
	}
	parameter, _ := e.node().Bytes() // a problem past its bound is left out, and the code still tells
	return esro.Reply{IsError: true, Error: byte(e.Code), Data: parameter}
}

func result(n *ber.Node) esro.Reply {
	data, err := n.Bytes()
	if err != nil {
		return refusal(err)
	}
	return esro.Reply{Data: data}
}

func trusted(r esro.Reply) esro.Reply {
	r.Trusted = true
	return r
}

var errViolation = Error{Code: ProtocolViolation}
