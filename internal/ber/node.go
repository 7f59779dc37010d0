package ber

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"time"
)

// Node is a value to be written. A nil *Node is an absent OPTIONAL field: the
// constructors skip it. A node that could not be made carries its error up the
// tree to [Node.Bytes] or [Node.Reader].
type Node struct {
	header   Header
	contents []byte
	children []*Node
	stream   *exactReader
	err      error
}

// Invalid returns a node that fails the encoding with err.
func Invalid(err error) *Node { return &Node{err: err} }

// Invalidf is [Invalid] with a formatted error.
func Invalidf(format string, args ...any) *Node {
	return Invalid(unformatted(func() error { return fmt.Errorf(format, args...) }))
}

// unformatted puts off an error's text, as [If] drops most of these nodes unread.
type unformatted func() error

func (u unformatted) Error() string { return u().Error() }
func (u unformatted) Unwrap() error { return u() }

// Constructed returns a SEQUENCE, a SET or an explicit tag around children.
func Constructed(tag Tag, children ...*Node) *Node {
	n := &Node{header: Header{Tag: tag, Constructed: true}, children: children}
	for _, child := range children {
		if child == nil {
			continue
		}
		if child.err != nil {
			return child
		}
		n.header.Length += child.Size()
	}
	return n
}

// Explicit wraps child in a tag, and is absent if child is.
func Explicit(tag Tag, child *Node) *Node {
	if child == nil {
		return nil
	}
	return Constructed(tag, child)
}

// List returns a SEQUENCE OF or SET OF with one child for each item.
func List[T any](tag Tag, items []T, encode func(T) *Node) *Node {
	children := make([]*Node, len(items))
	for i, item := range items {
		children[i] = encode(item)
	}
	return Constructed(tag, children...)
}

// If returns n when present is true, and an absent node otherwise.
func If(present bool, n *Node) *Node {
	if !present {
		return nil
	}
	return n
}

// Octets returns a primitive value. It keeps contents and does not copy them.
func Octets(tag Tag, contents []byte) *Node {
	return &Node{header: Header{Tag: tag, Length: int64(len(contents))}, contents: contents}
}

// String returns a character string whose octets are those of s.
func String(tag Tag, s string) *Node { return Octets(tag, []byte(s)) }

// Streamed returns a primitive value whose size octets come from r.
func Streamed(tag Tag, size int64, r io.Reader) *Node {
	return stream(Header{Tag: tag, Length: size}, r)
}

// StreamedExplicit returns a constructed value around size octets from r, which
// are encoded already.
func StreamedExplicit(tag Tag, size int64, r io.Reader) *Node {
	return stream(Header{Tag: tag, Constructed: true, Length: size}, r)
}

func stream(h Header, r io.Reader) *Node {
	if h.Length < 0 || r == nil {
		return Invalid(errors.New("streamed contents need a reader and their size"))
	}
	return &Node{header: h, stream: &exactReader{r: r, left: h.Length}}
}

// Null returns a NULL.
func Null(tag Tag) *Node { return Octets(tag, nil) }

// Bool returns a BOOLEAN.
func Bool(tag Tag, v bool) *Node {
	if v {
		return Octets(tag, []byte{0xff})
	}
	return Octets(tag, []byte{0})
}

// Int returns an INTEGER or ENUMERATED.
func Int[T ~int | ~int64](tag Tag, value T) *Node {
	v := int64(value)
	size := bits.Len64(uint64(v^v>>63))/8 + 1
	contents := make([]byte, size)
	for i := range contents {
		contents[i] = byte(v >> (8 * (size - 1 - i)))
	}
	return Octets(tag, contents)
}

// ObjectID returns an OBJECT IDENTIFIER.
func ObjectID(tag Tag, oid OID) *Node {
	contents, err := oid.contents()
	if err != nil {
		return Invalid(err)
	}
	return Octets(tag, contents)
}

// BitString returns the first length bits of data.
func BitString(tag Tag, data []byte, length int) *Node {
	if length < 0 || (length+7)/8 != len(data) {
		return Invalidf("%d octets do not hold a string of %d bits", len(data), length)
	}
	return Octets(tag, append([]byte{byte(8*len(data) - length)}, data...))
}

// Flags returns a BIT STRING of at least minLength named bits. Bit n of the
// string is flags & (1 << n).
func Flags(tag Tag, flags uint64, minLength int) *Node {
	length := max(bits.Len64(flags), minLength)
	data := make([]byte, (length+7)/8)
	for i := range data {
		data[i] = bits.Reverse8(byte(flags >> (8 * i)))
	}
	return BitString(tag, data, length)
}

// UTCTime returns t in UTC, with seconds.
func UTCTime(tag Tag, t time.Time) *Node {
	t = t.UTC()
	if t.Year() < FirstYear || t.Year() > LastYear {
		return Invalidf("the year %d is outside %d to %d, which a UTCTime can hold", t.Year(), FirstYear, LastYear)
	}
	return String(tag, t.Format("060102150405Z"))
}

// Raw returns a value that is encoded already. Its own length is made definite.
func Raw(encoded []byte) *Node {
	v := Decode(encoded, "encoded value")
	v.walk()
	if err := v.Err(); err != nil {
		return Invalid(err)
	}
	return &Node{header: Header{Tag: v.Tag, Constructed: v.Constructed, Length: int64(len(v.contents))}, contents: v.contents}
}

// Implicit returns n under another tag.
func (n *Node) Implicit(tag Tag) *Node {
	if n == nil {
		return nil
	}
	retagged := *n
	retagged.header.Tag = tag
	return &retagged
}

// Named puts a field's name before any error in n.
func (n *Node) Named(field string) *Node {
	if n == nil || n.err == nil {
		return n
	}
	return Invalidf("%s: %w", field, n.err)
}

// Size returns the number of octets in the encoding.
func (n *Node) Size() int64 {
	if n == nil {
		return 0
	}
	var scratch [16]byte
	return int64(len(appendHeader(scratch[:0], n.header))) + n.header.Length
}

// Bytes returns the encoding, copying each node's contents once.
func (n *Node) Bytes() ([]byte, error) {
	if err := n.check(); err != nil {
		return nil, err
	}
	return n.appendTo(make([]byte, 0, n.Size()), func(out []byte, leaf *Node) ([]byte, error) {
		if leaf.stream == nil {
			return append(out, leaf.contents...), nil
		}
		end := len(out) + int(leaf.header.Length)
		if _, err := io.ReadFull(leaf.stream, out[len(out):end]); err != nil {
			return nil, err
		}
		return out[:end], leaf.stream.finish()
	})
}

// Reader returns the encoding, of [Node.Size] octets. Streamed and large
// contents go straight into the caller's buffer.
func (n *Node) Reader() (io.Reader, error) {
	if err := n.check(); err != nil {
		return nil, err
	}
	const worthSharing = 4096
	var parts []io.Reader
	tail, err := n.appendTo(nil, func(out []byte, leaf *Node) ([]byte, error) {
		switch {
		case leaf.stream != nil && leaf.header.Length == 0:
			// There is no last octet to hold back, so the verdict must come now.
			return out, leaf.stream.finish()
		case leaf.stream != nil:
			parts = append(parts, bytes.NewReader(out), leaf.stream)
		case len(leaf.contents) >= worthSharing:
			parts = append(parts, bytes.NewReader(out), bytes.NewReader(leaf.contents))
		default:
			return append(out, leaf.contents...), nil
		}
		return nil, nil
	})
	if err != nil {
		return nil, err
	}
	return io.MultiReader(append(parts, bytes.NewReader(tail))...), nil
}

func (n *Node) check() error {
	if n == nil {
		return errAbsent
	}
	return n.err
}

func (n *Node) appendTo(out []byte, appendContents func([]byte, *Node) ([]byte, error)) ([]byte, error) {
	out = appendHeader(out, n.header)
	if n.children == nil {
		return appendContents(out, n)
	}
	var err error
	for _, child := range n.children {
		if child == nil {
			continue
		}
		if out, err = child.appendTo(out, appendContents); err != nil {
			return nil, err
		}
	}
	return out, nil
}
