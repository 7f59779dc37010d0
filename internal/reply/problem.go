// Package reply holds what the HTTP API and the service on NATS have in common,
// so that both read a request alike and answer it in the same JSON.
//
// One record is a [ledger.Record], and a probe a [ledger.Probe]. What a send or a
// search gives is a [ledger.Page], made by [List] or [Query.Page]. A failure is a
// [Problem], made by [Explain].
package reply

import (
	"errors"
	"fmt"
	"net/http"
	"os"

	"example.com/edibridge/inbound"
	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/ledger"
)

// Problem is an RFC 9457 document.
type Problem struct { //nolint:errname // it is the standard's word
	Type   string `json:"type"`
	Title  string `json:"title"`
	Status int    `json:"status"`
	Detail string `json:"detail"`
	// Segment and Offset repeat for programs where a file is at fault.
	Segment string `json:"segment,omitempty"`
	Offset  *int64 `json:"offset,omitempty"`
}

func (p *Problem) Error() string { return p.Detail }

// Problemf returns a problem with an HTTP status.
func Problemf(status int, format string, args ...any) *Problem {
	return &Problem{Type: "about:blank", Title: http.StatusText(status), Status: status, Detail: fmt.Sprintf(format, args...)}
}

// Explain says what the caller is told. The cause of a fault of ours is for the log alone.
func Explain(err error) *Problem {
	if p, ok := errors.AsType[*Problem](err); ok {
		return p
	}
	if refusal, ok := errors.AsType[*inbound.Refusal](err); ok {
		if refusal.PastLimit {
			return Problemf(http.StatusRequestEntityTooLarge, "%v", err)
		}
		p := Problemf(http.StatusUnprocessableEntity, "%v", err)
		if fault, ok := errors.AsType[*interchange.Error](err); ok {
			p.Segment, p.Offset = fault.Segment, &fault.Offset
		}
		return p
	}
	_, tooLarge := errors.AsType[*http.MaxBytesError](err)
	switch unreadable := errors.Is(err, inbound.ErrUnreadable); {
	case tooLarge:
		return Problemf(http.StatusRequestEntityTooLarge, "the request is larger than limits.file_size allows")
	case unreadable && errors.Is(err, os.ErrDeadlineExceeded):
		return Problemf(http.StatusRequestTimeout, "nothing more of the file came within limits.sender_timeout, or it came slower than limits.sender_rate")
	case unreadable, errors.Is(err, inbound.ErrBadOption):
		return Problemf(http.StatusBadRequest, "%v", err)
	case errors.As(err, new(*inbound.RateError)):
		return Problemf(http.StatusTooManyRequests, "%v; try again", err)
	case errors.Is(err, inbound.ErrBusy):
		return Problemf(http.StatusServiceUnavailable, "%v; try again", err)
	case errors.Is(err, inbound.ErrSettled), errors.Is(err, ledger.ErrTooLate), errors.Is(err, inbound.ErrCannotResend), errors.Is(err, inbound.ErrAmbiguous):
		return Problemf(http.StatusConflict, "%v", err)
	case errors.Is(err, inbound.ErrUnknownName):
		return Problemf(http.StatusNotFound, "%v", inbound.ErrUnknownName)
	case errors.Is(err, ledger.ErrNotFound):
		return Problemf(http.StatusNotFound, "%v", ledger.ErrNotFound)
	case errors.Is(err, ledger.ErrDamaged):
		return Problemf(http.StatusInternalServerError, "the stored record is damaged; the gateway's log has more")
	default:
		return Problemf(http.StatusServiceUnavailable, "the gateway cannot use its store now; try again, since a file that is sent twice is not doubled")
	}
}
