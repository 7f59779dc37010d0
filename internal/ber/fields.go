package ber

import (
	"io"
	"slices"
)

// maxFields is far above any SEQUENCE or SET in the standards, and bounds what one holds.
const maxFields = 256

// Fields hands out the components of a SEQUENCE or SET.
type Fields struct {
	of      Value
	left    []Value
	ordered bool
}

// Sequence returns v's components, which must be asked for in their order.
func (v Value) Sequence() *Fields { return v.fields(true) }

// Set returns v's components, which may stand in any order.
func (v Value) Set() *Fields { return v.fields(false) }

func (v Value) fields(ordered bool) *Fields {
	var usual [12]Value
	found := usual[:0]
	for element := range v.Elements() {
		if len(found) == maxFields {
			element.Failf("more components than the limit of %d", maxFields)
			break
		}
		found = append(found, element)
	}
	return &Fields{of: v, ordered: ordered, left: slices.Clone(found)}
}

// Choice takes a component that has one of the tags, if there is one.
func (f *Fields) Choice(name string, tags ...Tag) (Value, bool) {
	for i := range f.left {
		if slices.Contains(tags, f.left[i].Tag) {
			candidate := f.left[i]
			copy(f.left[1:], f.left[:i])
			f.left = f.left[1:]
			return candidate.Named(name), true
		}
		if f.ordered {
			break
		}
	}
	return f.absent(name), false
}

// Optional takes the component with the tag, if there is one.
func (f *Fields) Optional(tag Tag, name string) (Value, bool) { return f.Choice(name, tag) }

// Required takes the component with the tag, or with one of the others for a CHOICE.
func (f *Fields) Required(tag Tag, name string, others ...Tag) Value {
	var usual [4]Tag
	v, ok := f.Choice(name, append(append(usual[:0], tag), others...)...)
	switch {
	case ok:
	case f.ordered && len(f.left) > 0:
		f.left[0].Named(name).Expect(tag)
	default:
		f.of.Failf("the field %s %v is missing", name, tag)
	}
	return v
}

// Next takes the next component whatever its tag.
func (f *Fields) Next(name string) (Value, bool) {
	if len(f.left) == 0 {
		return f.absent(name), false
	}
	return f.Choice(name, f.left[0].Tag)
}

// End fails if a component was not taken. An extensible type does not call it.
func (f *Fields) End() {
	if len(f.left) > 0 {
		f.left[0].failAsExtra()
	}
}

func (v Value) failAsExtra() { v.Failf("the field %v is unknown, repeated or out of order", v.Tag) }

func (f *Fields) absent(name string) Value {
	return Value{offset: f.of.offset, name: name, scope: f.of.scope}
}

// Set takes the next value, a SET with the tag, into memory, and refuses more
// than limit octets. The exception is the component with the tag large, a
// string: stream is given its octets and must read them to their end.
func (r *Reader) Set(tag Tag, name string, limit int, large Tag, stream func(io.Reader)) *Fields {
	f := &Fields{of: Value{offset: r.offset, name: r.path(name), scope: r.root}}
	r.Enter(tag, name)
	in := &scope{name: f.of.name, depth: len(r.open) - 1, err: r.root.err}
	streamed, held := false, 0
	for h, more := r.Peek(); more; h, more = r.Peek() {
		switch {
		case h.Tag == large && !streamed:
			stream(r.Octets(large, ""))
			streamed = true
		case len(f.left) == maxFields:
			r.Failf("more components than the limit of %d", maxFields)
		default:
			v := r.Value("", limit)
			v.name, v.scope = "", in
			f.left = append(f.left, v)
			if held += len(v.encoded); held > limit {
				v.Failf("the values are larger than the limit of %d octets", limit)
			}
		}
	}
	r.Leave()
	return f
}
