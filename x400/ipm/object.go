package ipm

import (
	"errors"
	"fmt"
	"io"
	"math"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/mts"
)

// Object is an InformationObject: an [*IPM] or an [*IPN].
type Object interface {
	// ContentType returns 2 unless the object uses what came in 1988, and then 22.
	ContentType() mts.ContentType
	encode() *ber.Node
}

// ErrMalformed is wrapped by each error for input that is invalid, cut short or
// past a limit. Reading the same input again cannot succeed. A failure of the
// caller's reader or writer does not wrap it.
var ErrMalformed = errors.New("malformed X.420 content")

// The alternatives of InformationObject.
var (
	tagIPM = ber.Context(0)
	tagIPN = ber.Context(1)
)

func (m *IPM) encode() *ber.Node {
	if m == nil {
		return nil
	}
	return new(encoder).message(tagIPM, m).Named("ipm")
}

// Encode returns the BER of o as a stream of size octets. Every field is checked
// before it returns. A body part is read only as r is, which fails if the part
// is not of its stated size.
func Encode(o Object) (r io.Reader, size int64, err error) {
	var node *ber.Node
	if o != nil {
		node = o.encode()
	}
	if r, err = node.Reader(); err != nil {
		return nil, 0, cannotEncode(err)
	}
	return r, node.Size(), nil
}

func cannotEncode(err error) error { return fmt.Errorf("cannot encode the X.420 content: %w", err) }

func marshal(node *ber.Node) ([]byte, error) {
	if node.Size() > math.MaxInt32 {
		return nil, fmt.Errorf("cannot encode %d octets in memory: use Encode", node.Size())
	}
	encoded, err := node.Bytes()
	if err != nil {
		return nil, cannotEncode(err)
	}
	return encoded, nil
}

// Decode reads the one object that fills r. For each body part of an IPM that
// has octets, in order and however deep in forwarded IPMs, it calls open and
// writes the octets to the result as they arrive. The part that open gets is the
// one in the returned IPM, complete but for its Size. After an error, what was
// written must not be used.
//
// If open is nil or returns nil, the octets go to the part's Data. Decode holds
// at most [MaxHeldSize] octets in all. An IPM that a non-receipt returns is no
// new message: open is not called for its parts, and only a nil open keeps them.
func Decode(r io.Reader, open func(*BodyPart) io.Writer) (Object, error) {
	d := newDecoder(r, MaxHeldSize, open)
	var o Object
	switch h, ok := d.in.Peek(); {
	case ok && h.Tag == tagIPM:
		m := new(IPM)
		d.message(tagIPM, "ipm", m)
		o = m
	case ok && h.Tag == tagIPN:
		if open != nil {
			d.open = func(*BodyPart) io.Writer { return io.Discard }
		}
		o = d.notification()
	default:
		d.in.Failf("expected an IPM [0] or an IPN [1], found %v", h.Tag)
	}
	err := d.in.End()
	// The source may be a decoder too, and wrap a BER fault that is not ours.
	_, inContent := err.(*ber.Error) //nolint:errorlint // see above
	switch {
	case d.writeErr != nil:
		return nil, fmt.Errorf("write a body part: %w", d.writeErr)
	case inContent:
		return nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	case err != nil:
		return nil, fmt.Errorf("read the X.420 content: %w", err)
	}
	return o, nil
}
