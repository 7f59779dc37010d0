package ms

import "example.com/edibridge/internal/ber"

// Filter is a test of an entry's attributes (X.413 §8.1.2).
type Filter struct {
	Test Test
	// Filters are the operands of And and Or, or the one of Not.
	Filters []Filter
	// Type is the attribute that any other test looks at.
	Type AttributeType
	// Value, in BER, is what it is compared with, except by Present and Substrings.
	Value []byte
	// Parts are what Substrings looks for, in order.
	Parts []Substring
	// Rule is the matching rule of OtherMatch.
	Rule OID
}

// Test is a kind of filter.
type Test int

// The tests. Those up to OtherMatch, which is of 1994, have the numbers of their tags.
const (
	Equal Test = iota
	Substrings
	GreaterOrEqual
	LessOrEqual
	Present
	Approximate
	OtherMatch
	And
	Or
	Not
)

// Substring is a string in BER, and where it must stand.
type Substring struct {
	Place Place
	Value []byte
}

// Place is where a substring stands.
type Place int

// The places.
const (
	Initial Place = iota
	Anywhere
	Final
)

// maxOperands is this package's limit, where X.413 sets none.
const maxOperands = 1024

func (f *Filter) optionalNode() *ber.Node {
	if f == nil {
		return nil
	}
	return f.encode()
}

func (f Filter) encode() *ber.Node {
	switch f.Test {
	case And:
		return tagged(1, "and", listOrEmpty(ber.TagSet, f.Filters, maxOperands, Filter.encode))
	case Or:
		return tagged(2, "or", listOrEmpty(ber.TagSet, f.Filters, maxOperands, Filter.encode))
	case Not:
		if len(f.Filters) != 1 {
			return ber.Invalidf("not: it takes one filter, and has %d", len(f.Filters))
		}
		return tagged(3, "not", f.Filters[0].encode())
	default:
		return tagged(0, "item", ber.Explicit(ber.Context(int(f.Test)), f.encodeItem()))
	}
}

func (f Filter) encodeItem() *ber.Node {
	switch f.Test {
	case Equal, GreaterOrEqual, LessOrEqual, Approximate:
		return sequence(oid(f.Type), ber.Raw(f.Value))
	case Substrings:
		return sequence(oid(f.Type), listOrEmpty(ber.TagSequence, f.Parts, maxOperands, func(s Substring) *ber.Node {
			if s.Place < Initial || s.Place > Final {
				return ber.Invalidf("%d is no place of a substring", s.Place)
			}
			return tagged(int(s.Place), "strings", ber.Raw(s.Value))
		}))
	case Present:
		return oid(f.Type)
	case OtherMatch:
		return sequence(tagged(0, "matching-rule", oid(f.Rule)), tagged(1, "attribute-type", oid(f.Type)), tagged(2, "match-value", ber.Raw(f.Value)))
	default:
		return ber.Invalidf("%d is no test", f.Test)
	}
}

func decodeOptionalFilter(v ber.Value) *Filter { return new(decodeFilter(v)) }

func decodeFilter(v ber.Value) Filter {
	switch v.Tag {
	case ber.Context(1):
		return Filter{Test: And, Filters: listOf(ber.TagSet, maxOperands, decodeFilter)(v.Named("and").Explicit())}
	case ber.Context(2):
		return Filter{Test: Or, Filters: listOf(ber.TagSet, maxOperands, decodeFilter)(v.Named("or").Explicit())}
	case ber.Context(3):
		return Filter{Test: Not, Filters: []Filter{decodeFilter(v.Named("not").Explicit())}}
	default:
		return decodeItem(v.Expect(ber.Context(0)).Named("item").Explicit())
	}
}

// alternative returns the number of a context tag from 0 to last.
func alternative(v ber.Value, last int) int {
	number := min(v.Tag.Number(), last)
	v.Expect(ber.Context(number))
	return number
}

func decodeItem(v ber.Value) Filter {
	item := Filter{Test: Test(alternative(v, int(OtherMatch)))}
	if item.Test == Present {
		item.Type = decodeOID[AttributeType](v.Explicit())
		return item
	}
	f := inSequence(v.Explicit())
	switch item.Test {
	case OtherMatch:
		item.Rule = decodeOID[OID](required(f, 0, "matching-rule"))
		item.Type = decodeOID[AttributeType](required(f, 1, "attribute-type"))
		item.Value = decodeOpen(required(f, 2, "match-value"))
	case Substrings:
		item.Type = decodeOID[AttributeType](f.Required(ber.TagOID, "type"))
		item.Parts = listOf(ber.TagSequence, maxOperands, func(v ber.Value) Substring {
			return Substring{Place: Place(alternative(v, int(Final))), Value: decodeOpen(v.Explicit())}
		})(f.Required(ber.TagSequence, "strings"))
	default:
		item.Type = decodeOID[AttributeType](f.Required(ber.TagOID, "attribute-type"))
		item.Value = decodeOpen(next(f, v, "attribute-value"))
	}
	f.End()
	return item
}
