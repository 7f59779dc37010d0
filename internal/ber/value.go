package ber

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
)

// Value is a decoded value, backed by the caller's bytes. All values from one
// [Decode] share its first error; a value that could not be read is empty.
type Value struct {
	Tag         Tag
	Constructed bool

	encoded  []byte
	contents []byte
	offset   int64
	headSize int
	name     string
	scope    *scope
}

// scope is the constructed value that a Value stands in.
type scope struct {
	parent *scope
	name   string
	depth  int
	err    *error
}

func rootScope() *scope { return &scope{err: new(error)} }

// Decode reads the one value that fills data. The name starts each error's path.
func Decode(data []byte, name string) Value { return decodeAt(data, name, 0, rootScope()) }

func decodeAt(data []byte, name string, offset int64, in *scope) Value {
	v, rest := split(data, name, offset, in)
	if len(rest) > 0 {
		Value{offset: offset + int64(len(v.encoded)), name: name, scope: in}.Fail(errTrailing)
	}
	return v
}

// split takes the first value off data. After a fault nothing is left.
func split(data []byte, name string, offset int64, in *scope) (Value, []byte) {
	v := Value{offset: offset, name: name, scope: in}
	h, headSize, size, err := measure(data, in.depth)
	if err == nil && h.endsContents() {
		err = errStrayEnd
	}
	if err != nil {
		v.Fail(err)
		return v, nil
	}
	v.Tag, v.Constructed, v.headSize = h.Tag, h.Constructed, headSize
	v.encoded, v.contents = data[:size:size], data[headSize:size:size]
	if h.Length == Indefinite {
		v.contents = data[headSize : size-2 : size-2]
	}
	return v, data[size:]
}

// measure returns the header at the start of data, its size, and the whole value's.
func measure(data []byte, depth int) (h Header, headSize, size int, err error) {
	h, headSize, err = parseHeader(data)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF), err == nil && h.Length > int64(len(data)-headSize):
		return h, 0, 0, errCutShort
	case err != nil:
		return h, 0, 0, err
	case h.Constructed && depth >= maxDepth():
		return h, 0, 0, tooDeep()
	case h.Length != Indefinite:
		return h, headSize, headSize + int(h.Length), nil
	}
	for size = headSize; ; {
		child, _, childSize, err := measure(data[size:], depth+1)
		if err != nil {
			return h, 0, 0, err
		}
		size += childSize
		if child.endsContents() {
			return h, headSize, size, nil
		}
	}
}

// Err returns the first fault found in any value of the same decoding, an [*Error].
func (v Value) Err() error { return *v.scope.err }

// Fail records a fault in v, unless there is one already.
func (v Value) Fail(err error) {
	if v.Err() != nil {
		return
	}
	names := []string{v.name}
	for s := v.scope; s != nil; s = s.parent {
		names = append(names, s.name)
	}
	names = slices.DeleteFunc(names, func(name string) bool { return name == "" })
	slices.Reverse(names)
	*v.scope.err = &Error{Path: strings.Join(names, "."), Offset: v.offset, Err: err}
}

// Failf is [Value.Fail] with a formatted error.
func (v Value) Failf(format string, args ...any) { v.Fail(fmt.Errorf(format, args...)) }

// Named gives v its name in errors, as for the alternative of a CHOICE.
func (v Value) Named(name string) Value {
	v.name = name
	return v
}

// Expect fails unless v has the tag.
func (v Value) Expect(tag Tag) Value {
	if v.Tag != tag {
		v.Failf("expected the tag %v, found %v", tag, v.Tag)
	}
	return v
}

// Encoded returns v as it was read, header included. It is not a copy.
func (v Value) Encoded() []byte { return v.encoded }

// Elements yields the values in a constructed one, and stops after any fault.
func (v Value) Elements() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		if !v.Constructed {
			v.Fail(errPrimitive)
			return
		}
		in := &scope{parent: v.scope, name: v.name, depth: v.scope.depth + 1, err: v.scope.err}
		offset := v.offset + int64(v.headSize)
		for rest := v.contents; len(rest) > 0 && v.Err() == nil; {
			var element Value
			element, rest = split(rest, "", offset, in)
			offset += int64(len(element.encoded))
			if v.Err() != nil || !yield(element) {
				return
			}
		}
	}
}

// ListOf decodes a SEQUENCE OF or SET OF.
func ListOf[T any](v Value, decode func(Value) T) []T {
	var items []T
	for element := range v.Elements() {
		items = append(items, decode(element))
	}
	return items
}

// Explicit returns the one value inside an explicit tag.
func (v Value) Explicit() Value {
	inner, found := Value{offset: v.offset, scope: v.scope}, false
	for element := range v.Elements() {
		if found {
			element.failAsExtra()
			break
		}
		inner, found = element, true
	}
	if !found {
		v.Failf("an explicit tag holds no value")
	}
	return inner
}

// Node returns v for writing again, with definite lengths throughout and
// universally tagged strings joined.
func (v Value) Node() *Node {
	var n *Node
	switch {
	case !v.Constructed:
		n = Octets(v.Tag, v.contents)
	case v.Tag == TagBitString:
		data, length := v.BitString()
		n = BitString(v.Tag, data, length)
	case isString(v.Tag):
		n = Octets(v.Tag, v.Octets())
	default:
		n = Constructed(v.Tag, ListOf(v, Value.Node)...)
	}
	if err := v.Err(); err != nil {
		return Invalid(err)
	}
	return n
}

// Definite returns a copy of v's encoding in the form that [Value.Node] gives.
// It is how an open type or an unknown extension is kept.
func (v Value) Definite() []byte {
	encoded := v.appendDefinite(make([]byte, 0, len(v.encoded)))
	if v.Err() != nil {
		return nil
	}
	return encoded
}

// appendDefinite builds no tree, which for a peer's many small values would
// take fifty times their size.
func (v Value) appendDefinite(out []byte) []byte {
	start := len(out)
	h := Header{Tag: v.Tag}
	switch {
	case !v.Constructed, isString(v.Tag):
		out = v.appendSegments(out)
	case v.Tag == TagBitString:
		data, length := v.BitString()
		out = append(append(out, byte(8*len(data)-length)), data...)
	default:
		h.Constructed = true
		for element := range v.Elements() {
			out = element.appendDefinite(out)
		}
	}
	h.Length = int64(len(out) - start)
	var scratch [16]byte
	return slices.Insert(out, start, appendHeader(scratch[:0], h)...)
}

// walk finds any fault in the tags and lengths inside v.
func (v Value) walk() {
	if v.Constructed {
		for element := range v.Elements() {
			element.walk()
		}
	}
}
