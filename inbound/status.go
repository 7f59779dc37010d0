package inbound

import (
	"errors"
	"fmt"
	"net/http"
	"os"

	"example.com/edibridge/internal/ledger"
)

// StatusError is a failure as the sender of an AS2 or ebMS message is told it.
type StatusError struct {
	Status int
	Cause  error
}

func (e *StatusError) Error() string { return e.Cause.Error() }

// StatusErrorf returns a [StatusError].
func StatusErrorf(status int, format string, args ...any) *StatusError {
	return &StatusError{status, fmt.Errorf(format, args...)}
}

// SetHeaders adds the headers that the status calls for.
func (e *StatusError) SetHeaders(header http.Header) {
	switch e.Status {
	case http.StatusServiceUnavailable:
		header.Set("Retry-After", RetryAfter(e.Cause))
	case http.StatusUnauthorized:
		// Some products send their password only after this challenge.
		header.Set("WWW-Authenticate", `Basic realm="edibridge"`)
	}
}

// Explain says what the sender is told. The cause of a fault of ours is for the log alone.
func Explain(err error) *StatusError {
	if told, ok := errors.AsType[*StatusError](err); ok {
		return told
	}
	refusal, isRefusal := errors.AsType[*Refusal](err)
	switch unreadable := errors.Is(err, ErrUnreadable); {
	case isRefusal && refusal.PastLimit:
		return &StatusError{http.StatusRequestEntityTooLarge, err}
	case errors.Is(err, ErrReusedID), errors.Is(err, ErrSettled):
		return &StatusError{http.StatusConflict, err}
	case isRefusal:
		return &StatusError{http.StatusUnprocessableEntity, err}
	case unreadable && errors.Is(err, os.ErrDeadlineExceeded):
		return StatusErrorf(http.StatusRequestTimeout, "nothing more of the message came within limits.sender_timeout, or it came slower than limits.sender_rate")
	case unreadable:
		return &StatusError{http.StatusBadRequest, err}
	case errors.Is(err, ErrBusy): // never 429, as AS2 and ebMS software may take any 4xx for final
		return StatusErrorf(http.StatusServiceUnavailable, "%w; try again", err)
	case errors.Is(err, ledger.ErrDamaged):
		return StatusErrorf(http.StatusInternalServerError, "the stored record is damaged; the gateway's log has more")
	default:
		return StatusErrorf(http.StatusServiceUnavailable, "the gateway cannot use its store now; try again, since a message that is sent twice is not doubled")
	}
}

// ReadRequest is [Intake.ReadWhole] for an HTTP request, which may tell its size beforehand.
func (in *Intake) ReadRequest(r *http.Request) (body []byte, release func(), err error) {
	if limit := in.config.Limits.MessageSize; r.ContentLength > int64(limit) {
		return nil, nil, pastLimitf("the request is larger than %s, the limit (limits.message_size)", limit)
	}
	return in.ReadWhole(r.Context(), r.Body)
}
