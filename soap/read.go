package soap

import (
	"cmp"
	"fmt"
	"slices"
)

// The limits that apply where [Limits] has zero.
const (
	DefaultDepth        = 64
	DefaultEnvelopeSize = 1 << 20
	DefaultParts        = 256
)

// Limits bound what [Read] accepts. The size of the whole body is the caller's to bound.
type Limits struct {
	Depth        int   // of nested elements in the envelope
	EnvelopeSize int64 // in bytes, with the transfer encoding undone
	Parts        int   // attachments, not counting the envelope
}

func (l Limits) withDefaults() Limits {
	return Limits{
		Depth:        cmp.Or(max(l.Depth, 0), DefaultDepth),
		EnvelopeSize: cmp.Or(max(l.EnvelopeSize, 0), DefaultEnvelopeSize),
		Parts:        cmp.Or(max(l.Parts, 0), DefaultParts),
	}
}

// Read reads a bare envelope or a multipart/related package. Where contentType is missing or wrong it
// goes by the body, which may also begin with header lines of its own. The Data of the message's
// parts may share memory with body.
//
// The error is a [*Fault], a [*PeerFault] or an [*Invalid]. Only the last comes with a message,
// which holds as much as could be read. Past a limit, the Fault matches [ErrLimit].
func Read(contentType string, body []byte, l Limits) (*Message, error) {
	r := &reader{limits: l.withDefaults()}
	envelope, charset, err := r.unpack(contentType, body)
	if err != nil {
		return nil, err
	}
	root, err := r.parse(envelope, charset)
	if err != nil {
		return nil, err
	}
	if err := r.envelope(root); err != nil {
		return nil, err
	}
	if len(r.errors) > 0 {
		return &r.message, &Invalid{Errors: r.errors}
	}
	return &r.message, nil
}

// maxFindings bounds the errors and the warnings, so that a reply stays small whatever came in.
const maxFindings = 100

// reader gathers a message and all that is wrong with it.
type reader struct {
	limits  Limits
	message Message
	errors  []Error

	references []*node // the element of each entry in message.Manifest
}

// failAt records an error at a location that is not in the envelope.
func (r *reader) failAt(code ErrorCode, location, format string, args ...any) {
	if len(r.errors) < maxFindings {
		r.errors = append(r.errors, Error{code, SeverityError, location, fmt.Sprintf(format, args...)})
	}
}

// fail records an error at n, or at a step below it such as "/@eb:version".
func (r *reader) fail(code ErrorCode, n *node, step, format string, args ...any) {
	if len(r.errors) < maxFindings {
		r.failAt(code, xpointer(n.path()+step), format, args...)
	}
}

func (r *reader) warn(format string, args ...any) {
	if len(r.message.Warnings) >= maxFindings {
		return
	}
	if warning := fmt.Sprintf(format, args...); !slices.Contains(r.message.Warnings, warning) {
		r.message.Warnings = append(r.message.Warnings, warning)
	}
}

// quote makes a peer's text fit for a description or a log line.
func quote(text string) string {
	const most = 200
	if len(text) > most {
		return fmt.Sprintf("%q...", text[:most])
	}
	return fmt.Sprintf("%q", text)
}
