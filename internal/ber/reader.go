package ber

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
)

// Reader walks a value as it streams in. Its methods do nothing after a fault,
// so a decoder checks [Reader.Err] or [Reader.End] once. A fault in the
// encoding is an [*Error]; a failure of the source is passed on as it is.
type Reader struct {
	source *bufio.Reader
	offset int64
	open   []level
	root   *scope
}

// level is a constructed value that has been entered.
type level struct {
	name       string
	indefinite bool
	limit      int64 // where it, or the nearest definite value around it, ends
}

// NewReader reads one value from r. The name starts each error's path.
func NewReader(r io.Reader, name string) *Reader {
	return &Reader{
		source: bufio.NewReaderSize(r, 1024),
		open:   []level{{name: name, limit: math.MaxInt64}},
		root:   rootScope(),
	}
}

// Err returns the first fault, including those in values taken by [Reader.Value].
func (r *Reader) Err() error { return *r.root.err }

// Failf records a fault at the present place, unless there is one already.
func (r *Reader) Failf(format string, args ...any) { r.fail("", fmt.Errorf(format, args...)) }

func (r *Reader) fail(name string, err error) {
	Value{offset: r.offset, name: r.path(name), scope: r.root}.Fail(err)
}

func (r *Reader) failToRead(err error) {
	// A wrapped end of file is the source's own failure, such as a dropped link.
	if err == io.EOF { //nolint:errorlint // see above
		r.fail("", errCutShort)
	} else if r.Err() == nil {
		*r.root.err = err
	}
}

func (r *Reader) path(last string) string {
	var names []string
	for _, l := range r.open {
		if l.name != "" {
			names = append(names, l.name)
		}
	}
	if last != "" {
		names = append(names, last)
	}
	return strings.Join(names, ".")
}

func (r *Reader) inside() level { return r.open[len(r.open)-1] }

// Peek returns the next header without taking it. It reports false at the end
// of the entered value, and after a fault.
func (r *Reader) Peek() (Header, bool) {
	h, _, ok := r.peek()
	return h, ok
}

func (r *Reader) peek() (Header, int, bool) {
	in := r.inside()
	if r.Err() != nil || !in.indefinite && r.offset == in.limit {
		return Header{}, 0, false
	}
	// Asking for no more than the header needs keeps a live source from blocking.
	for want := 2; want <= maxHeaderSize; want++ {
		if int64(want) > in.limit-r.offset {
			r.fail("", errOverrun)
			break
		}
		data, err := r.source.Peek(want)
		if err != nil {
			r.failToRead(err)
			break
		}
		h, size, err := parseHeader(data)
		switch {
		case errors.Is(err, io.ErrUnexpectedEOF):
			continue
		case err != nil:
			r.fail("", err)
		case int64(size)+max(h.Length, 0) > in.limit-r.offset:
			r.fail("", errOverrun)
		case h.endsContents() && !in.indefinite:
			r.fail("", errStrayEnd)
		}
		return h, size, r.Err() == nil && !h.endsContents()
	}
	return Header{}, 0, false
}

// expect returns the next header, and fails unless it has the tag.
func (r *Reader) expect(tag Tag, name string) (Header, int, bool) {
	h, size, ok := r.peek()
	if !ok {
		r.Failf("the field %s %v is missing", name, tag)
	} else if h.Tag != tag {
		r.fail(name, fmt.Errorf("expected the tag %v, found %v", tag, h.Tag))
	}
	return h, size, r.Err() == nil
}

// skip passes octets that were peeked.
func (r *Reader) skip(size int) {
	skipped, _ := r.source.Discard(size)
	r.offset += int64(skipped)
}

// Enter steps into the next value, which must be constructed and have the tag.
func (r *Reader) Enter(tag Tag, name string) {
	h, size, ok := r.expect(tag, name)
	switch {
	case !ok:
	case !h.Constructed:
		r.fail(name, errPrimitive)
	case len(r.open) > maxDepth():
		r.fail(name, tooDeep())
	default:
		r.skip(size)
		entered := level{name: name, limit: r.offset + h.Length}
		if h.Length == Indefinite {
			entered.indefinite, entered.limit = true, r.inside().limit
		}
		r.open = append(r.open, entered)
	}
}

// Leave steps out of the entered value, which must have been read to its end.
func (r *Reader) Leave() {
	h, size, more := r.peek()
	if more {
		r.Failf("the field %v is unknown, repeated or out of order", h.Tag)
	}
	if r.Err() == nil {
		r.skip(size)
		r.open = r.open[:len(r.open)-1]
	}
}

// End leaves every entered value, checks that the source ends there, and
// returns the first fault.
func (r *Reader) End() error {
	for len(r.open) > 1 && r.Err() == nil {
		r.Leave()
	}
	if r.Err() == nil {
		if _, err := r.source.Peek(1); err == nil {
			r.fail("", errTrailing)
		} else if err != io.EOF { // only a bare EOF is a clean end
			r.failToRead(err)
		}
	}
	return r.Err()
}

// Value takes the next value into memory, and refuses one past limit octets.
func (r *Reader) Value(name string, limit int) Value {
	start, path := r.offset, r.path(name)
	if _, ok := r.Peek(); !ok {
		r.Failf("the field %s is missing", name)
	}
	encoded := r.appendValue(nil, name, limit, 0)
	if r.Err() != nil {
		return Value{offset: start, name: path, scope: r.root}
	}
	return decodeAt(encoded, path, start, &scope{depth: len(r.open) - 1, err: r.root.err})
}

// appendValue keeps room under the limit for the marks octets that will close
// the indefinite values around this one.
func (r *Reader) appendValue(out []byte, name string, limit, marks int) []byte {
	h, size, ok := r.peek()
	if !ok {
		return out
	}
	rest := h.Length
	if rest == Indefinite {
		rest = endMarkSize
	}
	if int64(len(out)+size+marks)+rest > int64(limit) {
		r.fail(name, fmt.Errorf("the value is larger than the limit of %d octets", limit))
		return out
	}
	head, _ := r.source.Peek(size)
	out = append(out, head...)
	if h.Length != Indefinite {
		r.skip(size)
		return r.appendContents(out, h.Length)
	}
	r.Enter(h.Tag, "")
	for _, more := r.Peek(); more; _, more = r.Peek() {
		out = r.appendValue(out, name, limit, marks+endMarkSize)
	}
	r.Leave()
	return append(out, 0, 0)
}

// appendContents grows out as octets arrive, since a stated length may be a lie.
func (r *Reader) appendContents(out []byte, length int64) []byte {
	const step = 64 << 10
	for length > 0 && r.Err() == nil {
		start := len(out)
		out = append(out, make([]byte, min(length, step))...)
		n := r.read(out[start:])
		for start+n < len(out) && r.Err() == nil {
			n += r.read(out[start+n:])
		}
		length -= int64(n)
	}
	return out
}

func (r *Reader) read(p []byte) int {
	n, err := r.source.Read(p)
	if n == 0 && err == nil && len(p) > 0 {
		// Peek gives up on a source that makes no progress; Read would let us spin.
		_, err = r.source.Peek(1)
	}
	r.offset += int64(n)
	if err != nil && (n == 0 || err != io.EOF) { // a bare EOF will come again
		r.failToRead(err)
	}
	return n
}

// Octets returns the next value, a string with the tag, as a stream with its
// segments joined. Read it to its end before any other call.
func (r *Reader) Octets(tag Tag, name string) io.Reader {
	s := &stringReader{r: r, depth: len(r.open)}
	s.begin(tag, name)
	return s
}

// BitOctets is [Reader.Octets] for a BIT STRING, which must be of whole octets.
func (r *Reader) BitOctets(tag Tag, name string) io.Reader {
	s := &stringReader{r: r, depth: len(r.open), bits: true}
	s.begin(tag, name)
	return s
}

// Contents returns the undecoded contents of the next value, which has the tag,
// as a stream. For an explicit tag that is the value inside. Read it to its end
// before any other call.
func (r *Reader) Contents(tag Tag, name string) io.Reader {
	s := &stringReader{r: r, depth: len(r.open), verbatim: true}
	s.begin(tag, name)
	return s
}
