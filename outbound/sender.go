package outbound

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/mapping"
)

// Sender carries parcels to one destination, one at a time.
type Sender interface {
	// Send returns no error once the destination has taken responsibility. Any
	// error is tried again, unless it is marked [Refused]. A result's evidence is
	// kept even with an error.
	Send(ctx context.Context, p *Parcel) (Result, error)
	// Close ends the sender's connections.
	Close(ctx context.Context) error
}

// Parcel is one task of a record.
type Parcel struct {
	*ledger.Record
	Task   ledger.TaskKind
	Ledger *ledger.Ledger
}

// Name is the same at every attempt, and no other parcel has it. It is safe in
// a path, a header and a Message-ID.
func (p *Parcel) Name() string {
	switch p.Task {
	case ledger.TaskAck:
		return string(p.ID) + "-ack"
	case ledger.TaskReceipt, ledger.TaskOutcome:
		return string(p.ID) + "-receipt"
	default:
		return string(p.ID)
	}
}

// Content opens the interchange of a hand-over, or the acknowledgement.
func (p *Parcel) Content(ctx context.Context) (io.Reader, int64) {
	if p.Task == ledger.TaskAck {
		return p.Ledger.Open(ctx, p.Record, ledger.DocAck)
	}
	return p.Ledger.Open(ctx, p.Record, ledger.DocPayload)
}

// Files returns the content whole, and after it the attachments of a hand-over.
// If they are together past the limit, the error is marked [TooLarge].
func (p *Parcel) Files(ctx context.Context, limit config.Size) ([]mapping.Attachment, error) {
	format, document := ledger.FormatOf(p.Syntax), ledger.DocAck
	content := mapping.Attachment{Name: p.Name() + "." + format.Extension, MediaType: format.MediaType}
	_, size := p.Content(ctx)
	var attachments []mapping.Attachment
	var err error
	if p.Task != ledger.TaskAck {
		document, content.MediaType = ledger.DocPayload, cmp.Or(p.MediaType, content.MediaType)
		if attachments, err = p.Ledger.Attachments(ctx, p.Record); err != nil {
			return nil, err
		}
	}
	for _, a := range attachments {
		size += int64(len(a.Data))
	}
	if size > int64(limit) {
		return nil, TooLarge(fmt.Errorf("it is larger than %s, the limit for a message (limits.message_size)", limit))
	}
	content.Data, err = p.Ledger.Read(ctx, p.Record, document)
	return append([]mapping.Attachment{content}, attachments...), err
}

// Keep stores documents in mid-attempt, for a step that must not be forgotten
// in a crash.
func (p *Parcel) Keep(ctx context.Context, documents ...ledger.Document) error {
	err := p.Ledger.Update(ctx, p.ID, func(_ *ledger.Record, c *ledger.Change) error {
		c.Keep(documents...)
		return nil
	})
	if err != nil {
		return fmt.Errorf("store a step of the attempt: %w", err)
	}
	return nil
}

// Result is what an attempt leaves in the record.
type Result struct {
	// How ends the sentence "The partner NAME took it …", such as "by its webhook".
	How      string
	Evidence []ledger.Document
	// Await, if set, says that the parcel has left and its receipt will come by
	// inbound. It is sent again if none has come after so long.
	Await time.Duration
	// MTA took a submission, and gave it Identifier if it is a mailbox.
	MTA, Identifier string
	// Needless says that there was nothing to send.
	Needless bool
}

// Unreachable marks a sender's error as one that no parcel would get past.
func Unreachable(cause error) error { return unreachableError{cause} }

type unreachableError struct{ error }

func (e unreachableError) Unwrap() error { return e.error }

// Refused marks a sender's error as the partner's last word on this parcel.
func Refused(cause error) error { return refusedError{cause} }

type refusedError struct{ error }

func (e refusedError) Unwrap() error { return e.error }

// RetryAfter marks a sender's error with the agreed pause before the next attempt.
func RetryAfter(cause error, pause time.Duration) error { return pausedError{cause, pause} }

type pausedError struct {
	error
	pause time.Duration
}

func (e pausedError) Unwrap() error { return e.error }

// Exhausted marks a sender's error as that of the last attempt that was agreed.
func Exhausted(cause error) error { return exhaustedError{cause} }

type exhaustedError struct{ error }

func (e exhaustedError) Unwrap() error { return e.error }

// TooLarge marks a sender's error as one of a parcel that its channel cannot hold.
func TooLarge(cause error) error { return tooLargeError{cause} }

type tooLargeError struct{ error }

func (e tooLargeError) Unwrap() error { return e.error }
