package store

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

func refuseAttribute(problem ms.Problem, t ms.AttributeType) error {
	return ms.Refuse(ms.Fault{Problem: problem, Attribute: t})
}

// checkSearchable refuses an attribute that a filter or a summary cannot use.
func checkSearchable(t ms.AttributeType) error {
	switch {
	case !slices.Contains(available, t):
		return refuseAttribute(ms.UnavailableAttribute, t)
	case slices.Contains(bulky, t):
		return refuseAttribute(ms.InappropriateForOperation, t)
	}
	return nil
}

// checkFilter refuses a test that cannot be made. Under a Not, taking it for
// false would pick every entry.
func checkFilter(f *ms.Filter) error {
	if f == nil {
		return nil
	}
	sound := true
	switch f.Test {
	case ms.And, ms.Or, ms.Not:
		for i := range f.Filters {
			if err := checkFilter(&f.Filters[i]); err != nil {
				return err
			}
		}
		return nil
	case ms.Present:
	case ms.Equal, ms.Approximate:
		if !equal(f.Value, f.Value) {
			return refuseAttribute(ms.InvalidAttributeValue, f.Type)
		}
	case ms.GreaterOrEqual, ms.LessOrEqual:
		_, sound = compare(f.Value, f.Value)
	case ms.Substrings:
		sound = !slices.ContainsFunc(f.Parts, func(p ms.Substring) bool { return !isText(ber.Decode(p.Value, "").Tag) })
	default:
		sound = false
	}
	if !sound {
		return refuseAttribute(ms.InappropriateMatching, f.Type)
	}
	return checkSearchable(f.Type)
}

// matches takes a filter that was checked. A test holds if any one value passes it.
func (e *entry) matches(f *ms.Filter) bool {
	if f == nil {
		return true
	}
	holds := func(operand ms.Filter) bool { return e.matches(&operand) }
	switch f.Test {
	case ms.And:
		return !slices.ContainsFunc(f.Filters, func(operand ms.Filter) bool { return !holds(operand) })
	case ms.Or:
		return slices.ContainsFunc(f.Filters, holds)
	case ms.Not:
		return !slices.ContainsFunc(f.Filters, holds)
	default:
		return slices.ContainsFunc(e.values(f.Type), func(value []byte) bool { return passes(value, f) })
	}
}

func passes(value []byte, f *ms.Filter) bool {
	switch f.Test {
	case ms.Equal, ms.Approximate:
		return equal(value, f.Value)
	case ms.GreaterOrEqual, ms.LessOrEqual:
		order, ok := compare(value, f.Value)
		return ok && (order == 0 || (order > 0) == (f.Test == ms.GreaterOrEqual))
	case ms.Substrings:
		return contains(ber.Decode(value, ""), f.Parts)
	default:
		return true
	}
}

func isText(tag ber.Tag) bool {
	return slices.Contains([]ber.Tag{ber.TagTeletexString, ber.TagPrintableString, ber.TagIA5String, ber.TagGeneralString, tagContentID}, tag)
}

func isNumber(tag ber.Tag) bool {
	return tag == ber.TagInteger || tag == ber.TagEnumerated || tag == tagPriority
}

// folded drops what does not count in a string: the case of ASCII letters, and
// spaces that lead, trail or repeat.
func folded(v ber.Value) string {
	octets := bytes.Join(bytes.FieldsFunc(v.Octets(), func(r rune) bool { return r == ' ' }), []byte{' '})
	for i, octet := range octets {
		if octet >= 'A' && octet <= 'Z' {
			octets[i] += 'a' - 'A'
		}
	}
	return string(octets)
}

// compare orders two numbers, times or strings.
func compare(a, b []byte) (order int, ok bool) {
	x, y := ber.Decode(a, ""), ber.Decode(b, "")
	switch {
	case isNumber(x.Tag) && isNumber(y.Tag):
		order = cmp.Compare(x.Int64(), y.Int64())
	case x.Tag == ber.TagUTCTime && y.Tag == ber.TagUTCTime:
		order = x.UTCTime().Compare(y.UTCTime())
	case isText(x.Tag) && isText(y.Tag):
		order = strings.Compare(folded(x), folded(y))
	default:
		return 0, false
	}
	return order, x.Err() == nil && y.Err() == nil
}

// equal picks the matching rule by the values' type. A faulty value equals none.
func equal(a, b []byte) bool {
	x, y := ber.Decode(a, ""), ber.Decode(b, "")
	var same bool
	switch {
	case isNumber(x.Tag), isText(x.Tag), x.Tag == ber.TagUTCTime:
		order, ok := compare(a, b)
		return ok && order == 0
	case x.Tag != y.Tag:
	case x.Tag == ber.TagBoolean:
		same = x.Bool() == y.Bool()
	case x.Tag == ber.TagBitString:
		p, _ := x.BitString()
		q, _ := y.BitString()
		same = bytes.Equal(bytes.TrimRight(p, "\x00"), bytes.TrimRight(q, "\x00"))
	case x.Tag == tagName:
		same = nameIn(x).Equal(nameIn(y))
	case x.Tag == ber.Application(4):
		var p, q mts.Identifier
		same = p.UnmarshalBinary(a) == nil && q.UnmarshalBinary(b) == nil && p.Equal(q)
	case x.Tag == ber.TagSet:
		same = sameEDIM(identifierIn(x), identifierIn(y))
	default:
		same = bytes.Equal(x.Definite(), y.Definite())
	}
	return same && x.Err() == nil && y.Err() == nil
}

func nameIn(v ber.Value) (n address.Name) {
	if err := n.UnmarshalBinary(v.Encoded()); err != nil {
		v.Fail(err)
	}
	return n
}

// identifierIn reads an EDIMIdentifier, the only SET that has an equality rule.
func identifierIn(v ber.Value) (id pedi.Identifier) {
	f := v.Set()
	if user, ok := f.Optional(ber.Context(0), "user"); ok {
		id.User = nameIn(user)
	}
	id.Local = f.Required(ber.Context(1), "user-relative-identifier").Text()
	return id
}

func contains(v ber.Value, parts []ms.Substring) bool {
	rest, found := folded(v), isText(v.Tag)
	for _, part := range parts {
		if !found {
			break
		}
		switch wanted := folded(ber.Decode(part.Value, "")); part.Place {
		case ms.Initial:
			rest, found = strings.CutPrefix(rest, wanted)
		case ms.Final:
			rest, found = strings.CutSuffix(rest, wanted)
		default:
			_, rest, found = strings.Cut(rest, wanted)
		}
	}
	return found
}
