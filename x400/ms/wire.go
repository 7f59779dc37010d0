package ms

import "example.com/edibridge/internal/ber"

// The modules of X.413 and of X.435 Annex D tag explicitly, unlike those of X.411.

func tagged(number int, name string, n *ber.Node) *ber.Node {
	return ber.Explicit(ber.Context(number), n).Named(name)
}

func optional[T any](f *ber.Fields, number int, name string, decode func(ber.Value) T) (value T) {
	if v, ok := f.Optional(ber.Context(number), name); ok {
		return decode(v.Explicit())
	}
	return value
}

func required(f *ber.Fields, number int, name string) ber.Value {
	return f.Required(ber.Context(number), name).Explicit()
}

func set(fields ...*ber.Node) *ber.Node      { return ber.Constructed(ber.TagSet, fields...) }
func sequence(fields ...*ber.Node) *ber.Node { return ber.Constructed(ber.TagSequence, fields...) }
func inSet(v ber.Value) *ber.Fields          { return v.Expect(ber.TagSet).Set() }
func inSequence(v ber.Value) *ber.Fields     { return v.Expect(ber.TagSequence).Sequence() }

func integer[T ~int](value T, low, high int) *ber.Node {
	if int(value) < low || int(value) > high {
		return ber.Invalidf("%d is outside %d to %d", int(value), low, high)
	}
	return ber.Int(ber.TagInteger, value)
}

func decodeInteger(v ber.Value, low, high int) int { return v.Expect(ber.TagInteger).Int(low, high) }

// count is absent if it is 0.
func count(value, high int) *ber.Node { return ber.If(value != 0, integer(value, 1, high)) }

func upTo(high int) func(ber.Value) int {
	return func(v ber.Value) int { return decodeInteger(v, 1, high) }
}

// flag is a BOOLEAN DEFAULT FALSE.
func flag(value bool) *ber.Node { return ber.If(value, ber.Bool(ber.TagBoolean, true)) }

func decodeFlag(v ber.Value) bool { return v.Expect(ber.TagBoolean).Bool() }

func oid[T ~string](id T) *ber.Node { return ber.ObjectID(ber.TagOID, OID(id)) }

func decodeOID[T ~string](v ber.Value) T { return T(v.Expect(ber.TagOID).OID()) }

func optionalNumber(n *SequenceNumber) *ber.Node {
	if n == nil {
		return nil
	}
	return n.node()
}

func decodeOptionalNumber(v ber.Value) *SequenceNumber { return new(decodeNumber(v)) }

// list is absent if it has no items.
func list[T any](tag ber.Tag, items []T, most int, encode func(T) *ber.Node) *ber.Node {
	return ber.If(len(items) > 0, listOrEmpty(tag, items, most, encode))
}

func listOrEmpty[T any](tag ber.Tag, items []T, most int, encode func(T) *ber.Node) *ber.Node {
	if len(items) > most {
		return ber.Invalidf("%d items are more than the limit of %d", len(items), most)
	}
	return ber.List(tag, items, encode)
}

func listOf[T any](tag ber.Tag, most int, decode func(ber.Value) T) func(ber.Value) []T {
	return func(v ber.Value) (items []T) {
		for element := range v.Expect(tag).Elements() {
			if len(items) == most {
				v.Failf("more items than the limit of %d", most)
				break
			}
			items = append(items, decode(element))
		}
		return items
	}
}

// listOrEmptyOf is for a list that means one thing if empty and another if absent.
func listOrEmptyOf[T any](tag ber.Tag, most int, decode func(ber.Value) T) func(ber.Value) []T {
	return func(v ber.Value) []T { return append([]T{}, listOf(tag, most, decode)(v)...) }
}

// present fails in place of a mandatory component that is absent.
func present(n *ber.Node) *ber.Node {
	if n == nil {
		return ber.Invalidf("it must not be empty")
	}
	return n
}

func open(encoded []byte) *ber.Node {
	if encoded == nil {
		return nil
	}
	return ber.Raw(encoded)
}

// decodeOpen does not copy a primitive value, which may be a whole content.
func decodeOpen(v ber.Value) []byte {
	if !v.Constructed {
		return v.Encoded()
	}
	return v.Definite()
}

func next(f *ber.Fields, of ber.Value, name string) ber.Value {
	v, ok := f.Next(name)
	if !ok {
		of.Failf("the field %s is missing", name)
	}
	return v
}

// leftOver reports whether f has a component that was not taken.
func leftOver(f *ber.Fields) bool {
	_, more := f.Next("")
	return more
}

func generalString(text string) *ber.Node {
	if len(text) > maxSupplementary {
		return ber.Invalidf("%d characters are more than the limit of %d", len(text), maxSupplementary)
	}
	return ber.If(text != "", ber.String(ber.TagGeneralString, text))
}
