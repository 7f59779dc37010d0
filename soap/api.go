// Package soap reads and writes SOAP 1.1 with attachments and the ebMS 2.0 headers.
package soap

import (
	"errors"
	"time"
)

// EnvelopeType is the Content-Type of an envelope that this package writes.
const EnvelopeType = "text/xml; charset=UTF-8"

// Limits bound what Read accepts. Zero means the default.
type Limits struct {
	Depth        int
	EnvelopeSize int64
	Parts        int
}

// Read reads a message. The error is a *Fault, a *PeerFault, or an *Invalid, which comes with the message.
func Read(contentType string, body []byte, l Limits) (*Message, error) {
	return nil, errors.ErrUnsupported
}

// CID is the cid: URL of a Content-ID.
func CID(contentID string) string { return "cid:" + contentID }

// Attach adds p to Parts and a reference to it to the Manifest. It sets ref.Href.
func (m *Message) Attach(p Part, ref Reference) {}

// Part finds the attachment that a Manifest reference names.
func (m *Message) Part(href string) (Part, bool) { return Part{}, false }

// Payloads are the parts that the Manifest names, in its order, and then those that it does not name.
func (m *Message) Payloads() []Part { return m.Parts }

// Expired gives a TimeToLiveExpired error once now is past TimeToLive, and else nil.
func (m *Message) Expired(now time.Time) *Error { return nil }

// Reply starts a message of the ebMS Service that answers m.
func (m *Message) Reply(action, messageID string, now time.Time) *Message { return nil }

// WantsAck reports whether Acknowledge gives a message.
func (m *Message) WantsAck() bool { return false }

// MayReject reports whether Reject gives a message.
func (m *Message) MayReject() bool { return false }

// Acknowledge answers each AckRequested. It is nil if no acknowledgment is due.
func (m *Message) Acknowledge(messageID string, now time.Time, digests ...Digest) *Message {
	return nil
}

// Digests are what a signed acknowledgment of m lists: its signature's references, or else SHA-256 of each payload.
func (m *Message) Digests() []Digest { return nil }

// Reject makes the error message about m. It is nil if none may be sent.
func (m *Message) Reject(messageID string, now time.Time, errs ...Error) *Message { return nil }

// Pong answers a Ping. It is nil for any other message.
func (m *Message) Pong(messageID string, now time.Time) *Message { return nil }

// AnswerStatus answers a StatusRequest. It is nil for a message without one.
func (m *Message) AnswerStatus(messageID string, now time.Time, status Status, received time.Time) *Message {
	return nil
}

// Envelope writes the SOAP envelope.
func (m *Message) Envelope() ([]byte, error) { return nil, errors.ErrUnsupported }

// Write writes the whole message.
func (m *Message) Write() (contentType string, body []byte, err error) {
	return "", nil, errors.ErrUnsupported
}
