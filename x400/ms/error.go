package ms

import (
	"fmt"
	"math/bits"
	"strings"

	"example.com/edibridge/internal/ber"
)

// Code is the number of an error in X.419.
type Code int

// The errors of the retrieval port (X.413 clause 9). Those from CodeMessageGroup on are of 1994.
const (
	CodeOldCredentials    Code = 5
	CodeNewCredentials    Code = 6
	CodeAttribute         Code = 21
	CodeAutoActionRequest Code = 22
	CodeDelete            Code = 23
	CodeFetchRestriction  Code = 24
	CodeRange             Code = 25
	CodeSecurity          Code = 26
	CodeService           Code = 27
	CodeSequenceNumber    Code = 28
	CodeInvalidParameters Code = 29
	CodeMessageGroup      Code = 30
	CodeExtension         Code = 31
	CodeRegister          Code = 32
	CodeModify            Code = 33
	CodeEntryClass        Code = 34
)

// names holds each error's name, and then those of its problems by number.
var names = map[Code][]string{
	CodeOldCredentials: {"old-credentials-incorrectly-specified"},
	CodeNewCredentials: {"new-credentials-unacceptable"},
	CodeAttribute: {
		"attribute-error", "invalid-attribute-value", "unavailable-attribute-type", "inappropriate-matching",
		"attribute-type-not-subscribed", "inappropriate-for-operation", "inappropriate-modification", "single-valued-attribute",
	},
	CodeAutoActionRequest: {"auto-action-request-error", "unavailable-auto-action-type", "auto-action-type-not-subscribed", "not-willing-to-perform"},
	CodeDelete: {
		"delete-error", "child-entry-specified", "delete-restriction-problem", "new-entry-specified",
		"entry-class-restriction", "stored-message-exists",
	},
	CodeFetchRestriction:  {"fetch-restriction-error", "", "content-type-problem", "eit-problem", "maximum-length-problem"},
	CodeRange:             {"range-error", "reversed"},
	CodeSecurity:          {"security-error"},
	CodeService:           {"service-error", "busy", "unavailable", "unwilling-to-perform"},
	CodeSequenceNumber:    {"sequence-number-error", "no-such-entry"},
	CodeInvalidParameters: {"invalid-parameters-error"},
	CodeMessageGroup:      {"message-group-error"},
	CodeExtension:         {"ms-extension-error"},
	CodeRegister:          {"register-ms-error", "registration-not-supported", "registration-improperly-specified", "registration-limit-exceeded"},
	CodeModify:            {"modify-error"},
	CodeEntryClass:        {"entry-class-error", "unsupported-entry-class", "entry-class-not-subscribed", "inappropriate-entry-class"},
}

// String returns the name in X.413, or "error-N".
func (c Code) String() string {
	if known := names[c]; known != nil {
		return known[0]
	}
	return fmt.Sprintf("error-%d", int(c))
}

// Problem is a reason for an error, together with that error's code.
type Problem int

const (
	codeShift = 16
	maxReason = 256
)

// The problems that a store or its user is likely to act on.
const (
	InvalidAttributeValue     = Problem(CodeAttribute) << codeShift
	UnavailableAttribute      = Problem(CodeAttribute)<<codeShift | 1
	InappropriateMatching     = Problem(CodeAttribute)<<codeShift | 2
	InappropriateForOperation = Problem(CodeAttribute)<<codeShift | 4
	UnavailableAutoAction     = Problem(CodeAutoActionRequest) << codeShift
	ChildEntrySpecified       = Problem(CodeDelete) << codeShift
	DeleteRestriction         = Problem(CodeDelete)<<codeShift | 1
	RangeReversed             = Problem(CodeRange) << codeShift
	Busy                      = Problem(CodeService) << codeShift
	Unavailable               = Problem(CodeService)<<codeShift | 1
	UnwillingToPerform        = Problem(CodeService)<<codeShift | 2
	NoSuchEntry               = Problem(CodeSequenceNumber) << codeShift
	UnsupportedClass          = Problem(CodeEntryClass) << codeShift
)

// Code returns the error that p is a reason for.
func (p Problem) Code() Code { return Code(p >> codeShift) }

func (p Problem) number() int { return int(p & (1<<codeShift - 1)) }

// String returns the name in X.413, or "problem-N".
func (p Problem) String() string {
	known := names[p.Code()]
	return nameOf(known[min(1, len(known)):], p.number(), "problem")
}

// Fault is a problem and what it concerns. The error's code says which of the
// other fields applies, if any.
type Fault struct {
	Problem   Problem
	Entry     SequenceNumber
	Attribute AttributeType
	Action    AutoAction
	Class     Class
}

// Error is a store's refusal of an operation.
type Error struct {
	Code   Code
	Faults []Fault
	// Supplementary comes with a service error only (1994).
	Supplementary string
}

// Refuse returns the error for one fault.
func Refuse(f Fault) *Error { return &Error{Code: f.Problem.Code(), Faults: []Fault{f}} }

// Has reports whether one of the faults is the problem.
func (e *Error) Has(p Problem) bool {
	for _, f := range e.Faults {
		if f.Problem == p {
			return true
		}
	}
	return false
}

// Temporary reports whether the same request may succeed later.
func (e *Error) Temporary() bool { return e.Code == CodeService && !e.Has(UnwillingToPerform) }

func (e *Error) Error() string {
	const mostShown = 4
	var shown []string
	for _, f := range e.Faults[:min(len(e.Faults), mostShown)] {
		text := f.Problem.String()
		if e.Code == CodeDelete || e.Code == CodeSequenceNumber {
			text += fmt.Sprintf(" %d", f.Entry)
		} else if subject := string(f.Attribute) + string(f.Action); subject != "" {
			text += " " + subject
		}
		shown = append(shown, text)
	}
	if shown == nil {
		return withRemark(e.Code.String(), e.Supplementary)
	}
	return withRemark(fmt.Sprintf("%v (%s)", e.Code, strings.Join(shown, ", ")), e.Supplementary)
}

// MarshalError returns the BER of the error's parameter. It writes the errors of
// 1988 but fetch-restriction-error, and entry-class-error.
func MarshalError(e *Error) ([]byte, error) {
	encoded, err := e.parameter().Bytes()
	if err != nil {
		return nil, fmt.Errorf("encode %v: %w", e.Code, err)
	}
	return encoded, nil
}

func (e *Error) parameter() *ber.Node {
	if e.Code == CodeInvalidParameters || e.Code == CodeOldCredentials || e.Code == CodeNewCredentials {
		return ber.Null(ber.TagNull)
	}
	if len(e.Faults) == 0 {
		return ber.Invalidf("it has no fault")
	}
	problem := func(f Fault) *ber.Node {
		if f.Problem.Code() != e.Code {
			return ber.Invalidf("%v is no problem of this error", f.Problem)
		}
		return integer(f.Problem.number(), 0, maxReason)
	}
	each := func(number int, subject func(Fault) *ber.Node) *ber.Node {
		return set(tagged(number, "problems", ber.List(ber.TagSet, e.Faults, func(f Fault) *ber.Node {
			return set(tagged(0, "problem", problem(f)), tagged(1, "subject", subject(f)))
		})))
	}
	switch only := e.Faults[0]; e.Code {
	case CodeAttribute:
		return each(0, func(f Fault) *ber.Node { return oid(f.Attribute) })
	case CodeAutoActionRequest:
		return each(0, func(f Fault) *ber.Node { return oid(f.Action) })
	case CodeDelete:
		return each(0, func(f Fault) *ber.Node { return f.Entry.node() })
	case CodeSequenceNumber:
		return each(1, func(f Fault) *ber.Node { return f.Entry.node() })
	case CodeRange, CodeService:
		return set(tagged(0, "problem", problem(only)), tagged(1, "supplementary-information", generalString(e.Supplementary)))
	case CodeSecurity:
		return problem(only)
	case CodeEntryClass:
		return set(tagged(0, "entry-class", only.Class.node()), tagged(1, "problem", ber.Flags(ber.TagBitString, 1<<only.Problem.number(), 0)))
	default:
		return ber.Invalidf("this error cannot be written")
	}
}

// UnmarshalError reads an error's parameter. The code alone says that the
// operation was refused, so a parameter that cannot be read gives no faults.
func UnmarshalError(code Code, parameter []byte) *Error {
	e := &Error{Code: code}
	if read(parameter, e.decodeParameter) != nil {
		return &Error{Code: code}
	}
	return e
}

func (e *Error) decodeParameter(v ber.Value) {
	problem := func(v ber.Value) Problem { return Problem(e.Code)<<codeShift | Problem(v.Int(0, maxReason)) }
	each := func(number, problemNumber int, subject func(*ber.Fields) Fault) {
		e.Faults = listOf(ber.TagSet, maxValues, func(v ber.Value) Fault {
			f := inSet(v)
			fault := subject(f)
			fault.Problem = problem(required(f, problemNumber, "problem"))
			return fault
		})(required(inSet(v), number, "problems"))
	}
	entry := func(f *ber.Fields) Fault { return Fault{Entry: decodeNumber(required(f, 1, "sequence-number"))} }
	switch e.Code {
	case CodeAttribute:
		each(0, 0, func(f *ber.Fields) Fault { return Fault{Attribute: decodeOID[AttributeType](required(f, 1, "type"))} })
	case CodeAutoActionRequest:
		each(0, 0, func(f *ber.Fields) Fault { return Fault{Action: decodeOID[AutoAction](required(f, 1, "type"))} })
	case CodeDelete:
		each(0, 0, entry)
	case CodeSequenceNumber:
		each(1, 0, entry)
	case CodeFetchRestriction:
		each(0, 3, func(*ber.Fields) Fault { return Fault{} })
	case CodeRange, CodeRegister:
		e.Faults = []Fault{{Problem: problem(required(inSet(v), 0, "problem"))}}
	case CodeService:
		f := inSet(v)
		e.Faults = []Fault{{Problem: problem(required(f, 0, "problem"))}}
		e.Supplementary = optional(f, 1, "supplementary-information", ber.Value.Text)
	case CodeSecurity:
		e.Faults = []Fault{{Problem: problem(v)}}
	case CodeEntryClass:
		f := inSet(v)
		lowest := bits.TrailingZeros64(required(f, 1, "problem").Flags())
		e.Faults = []Fault{{Problem: UnsupportedClass | Problem(lowest), Class: decodeClass(required(f, 0, "entry-class"))}}
	default:
	}
}
