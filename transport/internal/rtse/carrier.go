package rtse

import (
	"context"
	"errors"
	"fmt"
	"io"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/presentation"
	"example.com/edibridge/transport/internal/session"
)

// event is an SPDU and the encoded values in its user data. It is valid until
// the next is received.
type event struct {
	session.SPDU
	values [][]byte
}

// carrier is what differs between normal and X.410-1984 mode.
type carrier interface {
	// receive gives an abort as an [*abortError].
	receive(ctx context.Context) (event, error)
	// segment returns the APDU's octets in one value of a DATA TRANSFER.
	segment(value []byte) ([]byte, error)
	queueSegment(ctx context.Context, octets io.Reader, size int64) error
	send(ctx context.Context, spdu session.SPDU, value *ber.Node) error
	// wrap and unwrap go between an APDU and the octets of its activity.
	wrap(syntax ber.OID, apdu io.Reader, size int64) (io.Reader, int64, error)
	unwrap(octets io.Reader, handle Handler) error
	requestRelease(ctx context.Context) error
	grantRelease(ctx context.Context) error
	abort(ctx context.Context, reason AbortReason)
}

// abortError says that the peer aborted the association, with this RTAB.
type abortError struct{ rtab []byte }

func (e *abortError) Error() string {
	return "RTSE: the peer aborted the association: " + describeAbort(e.rtab)
}

// normal carries RTSE over ACSE and presentation contexts.
type normal struct {
	control *acse.Association
	syntax  ber.OID // of RTSE's own APDUs
}

func (n normal) receive(ctx context.Context) (event, error) {
	received, err := n.control.Receive(ctx)
	if abort, ok := errors.AsType[*acse.AbortError](err); ok {
		return event{}, &abortError{abort.Information.Encoded}
	}
	e := event{SPDU: received.SPDU}
	for _, value := range received.Values {
		e.values = append(e.values, value.Encoded)
	}
	return e, err
}

func (normal) segment(value []byte) ([]byte, error) {
	rttr := ber.Decode(value, "RTTR")
	octets := rttr.Expect(ber.TagOctetString).Octets()
	if err := rttr.Err(); err != nil {
		return nil, fmt.Errorf("RTSE: %w", err)
	}
	return octets, nil
}

func (n normal) queueSegment(ctx context.Context, octets io.Reader, size int64) error {
	return n.control.Presentation.QueueData(ctx, n.syntax, ber.Streamed(ber.TagOctetString, size, octets))
}

func (n normal) send(ctx context.Context, spdu session.SPDU, value *ber.Node) error {
	return n.control.Presentation.Send(ctx, spdu, n.syntax, value)
}

func (n normal) wrap(syntax ber.OID, apdu io.Reader, size int64) (io.Reader, int64, error) {
	external := n.control.Presentation.Contexts.External(syntax, ber.StreamedExplicit(presentation.TagSingleType, size, apdu), false)
	encoded, err := external.Reader()
	return encoded, external.Size(), err
}

func (n normal) unwrap(octets io.Reader, handle Handler) error {
	return deliver(octets, n.control.Presentation.Contexts, handle)
}

func (n normal) requestRelease(ctx context.Context) error {
	return n.control.RequestRelease(ctx, acse.Information{})
}

func (n normal) grantRelease(ctx context.Context) error {
	return n.control.GrantRelease(ctx, acse.Information{})
}

func (n normal) abort(ctx context.Context, reason AbortReason) {
	n.control.Abort(ctx, acse.Information{Syntax: n.syntax, Value: ber.Constructed(tagAbort, ber.Int(tagAbortReason, reason))})
}
