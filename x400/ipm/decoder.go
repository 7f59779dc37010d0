package ipm

import (
	"bytes"
	"fmt"
	"io"
	"strconv"

	"example.com/edibridge/internal/ber"
)

// decoder walks the levels around the parts' octets as a stream, and takes all
// that is beside them into memory.
type decoder struct {
	tally
	in          *ber.Reader
	limit, held int // octets in memory
	forwardings int
	open        func(*BodyPart) io.Writer
	buffer      []byte
	// writeErr is a failure of the caller's writer, as opposed to one of the input.
	writeErr error
}

func newDecoder(r io.Reader, limit int, open func(*BodyPart) io.Writer) *decoder {
	return &decoder{in: ber.NewReader(r, ""), limit: limit, open: open, buffer: make([]byte, 32<<10)}
}

func (d *decoder) hold(name string) ber.Value {
	v := d.in.Value(name, d.limit-d.held)
	d.held += len(v.Encoded())
	return v
}

func (d *decoder) nextIs(tag ber.Tag) bool {
	h, ok := d.in.Peek()
	return ok && h.Tag == tag
}

// skipOptional passes the fields with the tags, in their order.
func (d *decoder) skipOptional(tags ...ber.Tag) {
	for _, tag := range tags {
		if d.nextIs(tag) {
			d.in.Value("", d.limit-d.held)
		}
	}
}

// each calls read for each value inside the next one.
func (d *decoder) each(tag ber.Tag, name string, read func()) {
	d.in.Enter(tag, name)
	for _, more := d.in.Peek(); more; _, more = d.in.Peek() {
		read()
	}
	d.in.Leave()
}

// count adds one list entry, and fails past the limit.
func (d *decoder) count() bool {
	if !d.add(1) {
		d.in.Failf("%w", errTooManyEntries)
	}
	return d.in.Err() == nil
}

// within lets read walk the one value whose BER is in encoded.
func (d *decoder) within(encoded io.Reader, read func()) {
	outer := d.in
	d.in = ber.NewReader(encoded, "")
	read()
	if err := d.in.End(); err != nil {
		outer.Failf("%w", err) // a failure of the source is recorded there already
	}
	d.in = outer
}

func (d *decoder) message(tag ber.Tag, name string, m *IPM) {
	d.in.Enter(tag, name)
	m.Heading = d.decodeHeading(d.hold("heading"))
	d.each(ber.TagSequence, "body", func() {
		if d.count() {
			m.Body = append(m.Body, d.part(strconv.Itoa(len(m.Body))))
		}
	})
	d.in.Leave()
}

// sink passes the octets of one part to the caller's writer, or else to Data.
type sink struct {
	d    *decoder
	part *BodyPart
	to   io.Writer
}

func (d *decoder) take(p *BodyPart, read func(*sink)) {
	if d.in.Err() != nil {
		return
	}
	s := &sink{d: d, part: p}
	if d.open != nil {
		s.to = d.open(p)
	}
	read(s)
}

func (s *sink) add(octets io.Reader) {
	n, err := io.CopyBuffer(s, octets, s.d.buffer)
	s.part.Size += n
	if err == nil || s.d.in.Err() != nil {
		return
	}
	if s.to != nil {
		s.d.writeErr = err
	}
	s.d.in.Failf("%w", err) // stops the walk
}

func (s *sink) addBytes(octets []byte) { s.add(bytes.NewReader(octets)) }

func (s *sink) Write(octets []byte) (int, error) {
	if s.to != nil {
		return s.to.Write(octets)
	}
	if len(octets) > s.d.limit-s.d.held {
		return 0, fmt.Errorf("the body is larger than the limit of %d octets in memory", s.d.limit)
	}
	s.d.held += len(octets)
	s.part.Data = append(s.part.Data, octets...)
	return len(octets), nil
}
