package soap

import (
	"errors"
	"fmt"
	"strings"
)

// ErrLimit is matched by the error for a message past one of the [Limits].
var ErrLimit = errors.New("the message is past a limit")

// ErrorCode is the errorCode of an eb:Error.
type ErrorCode string

// The error codes of ebMS 2.0 §4.2.3.4.
const (
	ValueNotRecognized ErrorCode = "ValueNotRecognized"
	NotSupported       ErrorCode = "NotSupported"
	Inconsistent       ErrorCode = "Inconsistent"
	OtherXML           ErrorCode = "OtherXml"
	DeliveryFailure    ErrorCode = "DeliveryFailure"
	TimeToLiveExpired  ErrorCode = "TimeToLiveExpired"
	SecurityFailure    ErrorCode = "SecurityFailure"
	MimeProblem        ErrorCode = "MimeProblem"
	Unknown            ErrorCode = "Unknown"
)

// Severity says whether the message in error can still be processed.
type Severity string

// The severities of ebMS 2.0. The empty Severity is written as SeverityError.
const (
	SeverityWarning Severity = "Warning"
	SeverityError   Severity = "Error"
)

// Error is an entry of an eb:ErrorList. It is data, not a Go error: see [Invalid].
type Error struct {
	Code     ErrorCode
	Severity Severity
	// Location is an XPointer into the envelope (see [HeaderLocation]) or the cid: of a part.
	Location    string
	Description string
}

// String gives the code and the quoted description.
func (e Error) String() string {
	return fmt.Sprintf("%s: %q", plain(string(e.Code)), e.Description)
}

func (e Error) isFatal() bool { return e.Severity != SeverityWarning }

// Invalid is the error for a message that ebMS 2.0 rejects. Answer it with [Message.Reject].
// It lists every error that was found, up to 100.
type Invalid struct { //nolint:errname // ebMS has an Error of its own, and InvalidError would read as one of those
	Errors []Error
}

func (e *Invalid) Error() string {
	each := make([]string, len(e.Errors))
	for i, found := range e.Errors {
		each[i] = found.String()
	}
	return "invalid ebMS message: " + strings.Join(each, "; ")
}

// HeaderLocation is the XPointer of an element below eb:MessageHeader, for [Error.Location]:
// HeaderLocation("CPAId"), or HeaderLocation("MessageData", "TimeToLive").
func HeaderLocation(names ...string) string {
	steps := append([]string{"/SOAP:Envelope/SOAP:Header", "MessageHeader"}, names...)
	return xpointer(strings.Join(steps, "/eb:"))
}

// xpointer binds the prefixes itself: the message in error may have used any others.
func xpointer(path string) string {
	return "xmlns(SOAP=" + nsSOAP + ")xmlns(eb=" + nsEB + ")xpointer(" + path + ")"
}

// plain quotes a peer's word unless it is harmless in a log line.
func plain(word string) string {
	if quoted := quote(word); word == "" || len(quoted) != len(word)+2 || strings.Contains(word, " ") {
		return quoted
	}
	return word
}
