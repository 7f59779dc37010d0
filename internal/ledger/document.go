package ledger

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"

	"example.com/edibridge/interchange"
	"example.com/edibridge/mapping"
	"example.com/edibridge/transport/bus"
)

// DocumentName tells apart the bytes that are kept with a record.
type DocumentName string

// The documents.
const (
	DocPayload DocumentName = "payload"
	// DocAck is the gateway's CONTRL or TA1.
	DocAck DocumentName = "ack"
	// DocContent is an EDIM from X.400, as it came.
	DocContent DocumentName = "content"
	// DocReport and DocNotification are APDUs for an MTA. The notification is
	// made from DocNotificationForm, once the outcome is known.
	DocReport           DocumentName = "report"
	DocNotification     DocumentName = "notification"
	DocNotificationForm DocumentName = "notification-form"
	// DocAPDU is a probe, or the message that forwards an EDIM.
	DocAPDU DocumentName = "apdu"
	// DocReceiptPlan is a [ReceiptPlan].
	DocReceiptPlan DocumentName = "receipt-plan"
	// DocEbMS is the ebMS header and Manifest that came with it, as a SOAP envelope.
	DocEbMS DocumentName = "ebms"
	// DocNotes is what a sender wants to know again at its next attempt.
	DocNotes DocumentName = "notes"

	// The evidence: a partner's message and our receipt for it, and our message
	// and the partner's receipt.
	DocMessageIn  DocumentName = "message-in"
	DocReceiptOut DocumentName = "receipt-out"
	DocMessageOut DocumentName = "message-out"
	DocReceiptIn  DocumentName = "receipt-in"
)

var evidence = []DocumentName{DocMessageIn, DocReceiptOut, DocMessageOut, DocReceiptIn}

// Format is how an interchange is labelled in a message or a file name.
type Format struct{ MediaType, Extension string }

// Octets is the media type of what has no better one.
const Octets = "application/octet-stream"

// FormatOf returns the format of a syntax, with its media type from RFC 1767.
func FormatOf(syntax interchange.Syntax) Format {
	switch syntax {
	case interchange.EDIFACT:
		return Format{"application/edifact", "edi"}
	case interchange.X12:
		return Format{"application/edi-x12", "x12"}
	case interchange.TRADACOMS:
		return Format{"application/edi-consent", "tra"}
	case mapping.PapiNet:
		return Format{"application/xml", "xml"}
	default:
		return Format{Octets, "dat"}
	}
}

// ErrNoDocument means that the record has none of that name.
var ErrNoDocument = errors.New("the record has no such document")

// Document is bytes to be kept. A later one of the same name replaces it.
type Document struct {
	Name DocumentName
	Size int64
	// Open may be called more than once.
	Open func() io.Reader

	namesSince int64
}

// Bytes returns a document that is in memory.
func Bytes(name DocumentName, data []byte) Document {
	return Document{Name: name, Size: int64(len(data)), Open: func() io.Reader { return bytes.NewReader(data) }}
}

// document is one that is stored: in its entry's body, or in a blob.
type document struct {
	Name DocumentName `json:"name"`
	Size int64        `json:"size"`
	Blob *blob        `json:"blob,omitempty"`
	// NamesSince tells retention of the earliest record in a [ReceiptPlan], in Unix milliseconds.
	NamesSince int64 `json:"names_since,omitempty"`

	inline []byte
}

// store writes the blobs of those documents that do not fit in the entry's body,
// and returns the body.
func (l *Ledger) store(ctx context.Context, documents []Document) (stored []document, body []byte, err error) {
	for _, d := range documents {
		kept := document{Name: d.Name, Size: d.Size, NamesSince: d.namesSince}
		if start := len(body); int64(start)+d.Size <= bus.MaxBody {
			body = append(body, make([]byte, d.Size)...)
			_, err = io.ReadFull(d.Open(), body[start:])
		} else {
			kept.Blob, err = l.storeBlob(ctx, d.Open(), d.Size)
		}
		if err != nil {
			l.discardAll(ctx, stored)
			return nil, nil, fmt.Errorf("store the %s: %w", d.Name, err)
		}
		stored = append(stored, kept)
	}
	return stored, body, nil
}

func (l *Ledger) discardAll(ctx context.Context, documents []document) {
	for _, d := range documents {
		l.discard(ctx, d.Blob)
	}
}

func (r *Record) addDocuments(documents []document, body []byte) error {
	for _, d := range documents {
		if d.Blob == nil {
			if d.Size < 0 || d.Size > int64(len(body)) {
				return fmt.Errorf("%w: the %s of %s is cut short", ErrDamaged, d.Name, r.ID)
			}
			d.inline, body = body[:d.Size], body[d.Size:]
		}
		if slices.Contains(evidence, d.Name) && !r.Has(d.Name) {
			r.Evidence = append(slices.Clip(r.Evidence), d.Name)
		}
		r.documents = append(slices.Clip(r.documents), d)
	}
	return nil
}

func (r *Record) inlineSize() (size int) {
	for _, d := range r.documents {
		size += len(d.inline)
	}
	return size
}

func (r *Record) document(name DocumentName) *document {
	for i := range slices.Backward(r.documents) {
		if r.documents[i].Name == name {
			return &r.documents[i]
		}
	}
	return nil
}

// Has reports whether the record has a document.
func (r *Record) Has(name DocumentName) bool { return r.document(name) != nil }

// Open returns a document and its size. If the bytes are not those that were
// stored, the reader fails with [ErrDamaged] before it gives the last of them.
// For a document that the record lacks it fails with [ErrNoDocument].
func (l *Ledger) Open(ctx context.Context, r *Record, name DocumentName) (io.Reader, int64) {
	d := r.document(name)
	switch {
	case d == nil:
		return &blobReader{err: fmt.Errorf("%w: %s", ErrNoDocument, name)}, 0
	case d.Blob != nil:
		return l.readBlob(ctx, d.Blob), d.Size
	case name == DocPayload:
		if sum := sha256.Sum256(d.inline); hex.EncodeToString(sum[:]) != r.SHA256 {
			return &blobReader{err: errDigest}, d.Size
		}
	}
	return bytes.NewReader(d.inline), d.Size
}

// Read returns a document whole. The caller bounds its size.
func (l *Ledger) Read(ctx context.Context, r *Record, name DocumentName) ([]byte, error) {
	reader, size := l.Open(ctx, r, name)
	buffer := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	_, err := buffer.ReadFrom(reader)
	return buffer.Bytes(), err
}

// Payload opens the interchange's bytes.
func (l *Ledger) Payload(ctx context.Context, r *Record) io.Reader {
	reader, _ := l.Open(ctx, r, DocPayload)
	return reader
}
