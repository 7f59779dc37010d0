// Package mts reads and writes what MTAs transfer to each other: the messages,
// probes and reports of X.411 §12, as the MTS-APDU of X.419.
//
// To send, fill in a [Message] and give it to [Encode], which checks every
// field against its ASN.1 bounds and returns the encoding as a stream. To
// receive, call [Decode] and switch on the type of the [APDU]. A message's
// content is a stream in both directions and is never held in memory.
//
// A user of the MTS sees the same values in other envelopes, which are held
// whole: see [EncodeSubmission] and [DecodeDelivery].
//
// Decode accepts any valid BER, and strings that break their bounds of size or
// alphabet, since a report that cannot be read hides the fate of a message.
// They hold the sender's octets as they came, so quote them in logs. Encode
// refuses such strings. Times are read as UTC, to the second.
package mts

import (
	"errors"
	"fmt"
	"io"
	"time"

	"example.com/edibridge/internal/ber"
)

// ErrMalformed marks a fault in an APDU's encoding, which another try cannot
// cure. A failure of the reader that supplies the APDU is not so marked.
var ErrMalformed = errors.New("malformed MTS APDU")

// MaxEnvelopeSize is the most octets that [Decode] takes for an envelope, and
// for a report's fields other than the returned content.
const MaxEnvelopeSize = 4 << 20

// The alternatives of MTS-APDU (X.419 §12).
var (
	tagMessage = ber.Context(0)
	tagReport  = ber.Context(1)
	tagProbe   = ber.Context(2)
)

// APDU is a [*Message], a [*Report] or a [*Probe].
type APDU interface {
	node() *ber.Node
}

// Message is an envelope and the content that it carries.
type Message struct {
	Envelope
	// Content yields the octets of the content, once.
	Content io.Reader
	// ContentSize is their number. [Encode] needs it. [Decode] gives -1 for
	// content in segments, whose size is known only at its end.
	ContentSize int64
	// DeliveryTime is set in a delivery to a user. P1 does not carry it.
	DeliveryTime time.Time
}

// Probe asks whether a message with this envelope could be delivered. Its
// envelope has no priority and no delivery times.
type Probe struct {
	Envelope
	// ContentLength is the size in octets of that message's content; 0 if not stated.
	ContentLength int64
}

// Encode returns the MTS-APDU and its size. A message's content is read as the
// result is, which fails unless it has exactly the stated size.
func Encode(apdu APDU) (r io.Reader, size int64, err error) {
	if apdu == nil {
		return nil, 0, errors.New("encode an MTS APDU: there is none")
	}
	n := apdu.node()
	if r, err = n.Reader(); err != nil {
		return nil, 0, fmt.Errorf("encode an MTS APDU: %w", err)
	}
	return r, n.Size(), nil
}

// Decode reads the one MTS-APDU that fills r.
//
// For a [*Message] it returns after the envelope, and Message.Content reads on
// from r. That stream gives io.EOF only once the APDU has been checked to its
// end and r has given io.EOF: do not act on a message before then.
//
// Errors, those of Message.Content too, match [ErrMalformed] if the encoding is
// at fault. Otherwise they wrap the error of r.
func Decode(r io.Reader) (APDU, error) {
	d := &decoder{source: source{Reader: r}}
	d.Reader = ber.NewReader(&d.source, "")
	var apdu APDU
	switch h, _ := d.Peek(); h.Tag {
	case tagMessage:
		message := d.message()
		if err := d.Err(); err != nil {
			return nil, d.classify(err)
		}
		return message, nil
	case tagReport:
		apdu = d.report()
	case tagProbe:
		apdu = decodeProbe(d.Value("probe", MaxEnvelopeSize))
	default:
		d.Failf("expected a message %v, a report %v or a probe %v, found %v", tagMessage, tagReport, tagProbe, h.Tag)
	}
	if err := d.End(); err != nil {
		return nil, d.classify(err)
	}
	return apdu, nil
}

type decoder struct {
	*ber.Reader
	source source
}

// source remembers its reader's failure. The error's type cannot tell whose
// fault it is, because the layers below speak BER too.
type source struct {
	io.Reader
	failure error
}

func (s *source) Read(p []byte) (int, error) {
	n, err := s.Reader.Read(p)
	if err != nil && err != io.EOF { // only a bare EOF is a clean end
		s.failure = err
	}
	return n, err
}

func (d *decoder) classify(err error) error {
	var fault *ber.Error
	switch {
	case d.source.failure != nil:
		return fmt.Errorf("read an MTS APDU: %w", d.source.failure)
	case errors.As(err, &fault):
		return fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	return fmt.Errorf("read an MTS APDU: %w", err)
}

func (m *Message) node() *ber.Node {
	if m == nil {
		return ber.Invalidf("the message is nil")
	}
	return ber.Constructed(tagMessage,
		m.encode(ber.TagSet, optionalTime(ber.Context(0), m.DeferredDelivery).Named("deferred-delivery-time")).Named("envelope"),
		ber.Streamed(ber.TagOctetString, m.ContentSize, m.Content).Named("content"),
	).Named("message")
}

func (d *decoder) message() *Message {
	d.Enter(tagMessage, "message")
	fields := d.Value("envelope", MaxEnvelopeSize).Expect(ber.TagSet).Set()
	m := &Message{Envelope: decodeEnvelope(fields), ContentSize: -1}
	m.Priority = decodePriority(fields)
	if v, ok := fields.Optional(ber.Context(0), "deferred-delivery-time"); ok {
		m.DeferredDelivery = v.UTCTime()
	}
	fields.End()
	if h, ok := d.Peek(); ok && !h.Constructed {
		m.ContentSize = h.Length
	}
	m.Content = &contentReader{decoder: d, octets: d.Octets(ber.TagOctetString, "content")}
	return m
}

// contentReader holds back the end of the content until the APDU's is found sound.
type contentReader struct {
	decoder *decoder
	octets  io.Reader
	end     error
}

func (c *contentReader) Read(p []byte) (int, error) {
	if c.end != nil {
		return 0, c.end
	}
	n, err := c.octets.Read(p)
	if err != nil {
		c.end = io.EOF
		if fault := c.decoder.End(); fault != nil {
			c.end = c.decoder.classify(fault)
		}
	}
	return n, c.end
}

func (p *Probe) node() *ber.Node {
	switch {
	case p == nil:
		return ber.Invalidf("the probe is nil")
	case p.Priority != PriorityNormal, !p.DeferredDelivery.IsZero(), !p.LatestDelivery.IsZero():
		return ber.Invalidf("a probe has no priority and no delivery times")
	}
	length := ber.If(p.ContentLength != 0, bounded(ber.Context(0), p.ContentLength, 0, maxContentLength))
	return p.encode(tagProbe, length.Named("content-length")).Named("probe")
}

func decodeProbe(v ber.Value) *Probe {
	fields := v.Set()
	p := &Probe{Envelope: decodeEnvelope(fields)}
	if v, ok := fields.Optional(ber.Context(0), "content-length"); ok {
		p.ContentLength = int64(v.Int(0, maxContentLength))
	}
	fields.End()
	return p
}
