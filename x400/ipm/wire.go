package ipm

import (
	"strconv"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/internal/t61"
)

// tally counts the list entries of one object. An entry of a few octets takes a
// kilobyte once decoded, so a limit on octets alone would not bound memory.
type tally struct{ entries int }

func (t *tally) add(entries int) bool {
	t.entries += entries
	return t.entries <= MaxEntries
}

// encodeList returns a SEQUENCE OF or SET OF, which is absent if it is empty.
func encodeList[T any](t *tally, tag ber.Tag, name string, items []T, encode func(T) *ber.Node) *ber.Node {
	if len(items) == 0 {
		return nil
	}
	if !t.add(len(items)) {
		return ber.Invalid(errTooManyEntries).Named(name)
	}
	children := make([]*ber.Node, len(items))
	for i, item := range items {
		children[i] = encode(item).Named(strconv.Itoa(i))
	}
	return ber.Constructed(tag, children...).Named(name)
}

func decodeList[T any](t *tally, v ber.Value, decode func(ber.Value) T) (items []T) {
	for element := range v.Elements() {
		if !t.add(1) {
			v.Fail(errTooManyEntries)
		}
		items = append(items, decode(element.Named(strconv.Itoa(len(items)))))
	}
	return items
}

func optionalList[T any](t *tally, in *ber.Fields, number int, name string, decode func(ber.Value) T) []T {
	return optional(in, number, name, func(v ber.Value) []T { return decodeList(t, v, decode) })
}

// optional decodes the field with a context tag, or returns zero if it is absent.
func optional[T any](in *ber.Fields, number int, name string, decode func(ber.Value) T) T {
	if v, ok := in.Optional(ber.Context(number), name); ok {
		return decode(v)
	}
	var absent T
	return absent
}

// encodeFlag returns a BOOLEAN DEFAULT FALSE.
func encodeFlag(number int, set bool) *ber.Node {
	return ber.If(set, ber.Bool(ber.Context(number), true))
}

func encodeOptionalTime(number int, name string, t time.Time) *ber.Node {
	return ber.If(!t.IsZero(), ber.UTCTime(ber.Context(number), t)).Named(name)
}

func encodeOptionalPrintable(number int, name, text string, bound int) *ber.Node {
	return ber.If(text != "", t61.PrintableString(text, bound)).Implicit(ber.Context(number)).Named(name)
}

func encodeBounded[T ~int](tag ber.Tag, n, low, high T) *ber.Node {
	if n < low || n > high {
		return ber.Invalidf("%d is outside %d to %d", int(n), int(low), int(high))
	}
	return ber.Int(tag, n)
}

// encodeOpen returns a value of an open type with definite lengths, absent if empty.
func encodeOpen(encoded []byte) *ber.Node {
	if len(encoded) == 0 {
		return nil
	}
	v := ber.Decode(encoded, "")
	definite := v.Definite()
	if err := v.Err(); err != nil {
		return ber.Invalid(err)
	}
	return ber.Raw(definite)
}
