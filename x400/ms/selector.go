package ms

import (
	"time"

	"example.com/edibridge/internal/ber"
)

// Selector picks entries (X.413 §8.1.3). The zero value picks every main entry.
type Selector struct {
	// Children picks child entries too.
	Children bool
	Range    Range
	Filter   *Filter
	// Limit is the most entries to pick, the oldest first.
	Limit int
}

func (s Selector) node() *ber.Node {
	return set(
		tagged(0, "child-entries", flag(s.Children)),
		tagged(1, "range", s.Range.node()),
		tagged(2, "filter", s.Filter.optionalNode()),
		tagged(3, "limit", count(s.Limit, maxMessages)),
	)
}

func decodeSelector(v ber.Value) Selector {
	f := inSet(v)
	s := Selector{
		Children: optional(f, 0, "child-entries", decodeFlag),
		Range:    optional(f, 1, "range", decodeRange),
		Filter:   optional(f, 2, "filter", decodeOptionalFilter),
		Limit:    optional(f, 3, "limit", upTo(maxMessages)),
	}
	f.Optional(ber.Context(4), "override")
	// A component that was passed over could widen what a delete removes.
	f.End()
	return s
}

// Range bounds entries by sequence number or by creation time, never by both
// (X.413 §8.1.1). The bounds are inclusive.
type Range struct {
	From, To     *SequenceNumber
	Since, Until time.Time
}

func (r Range) node() *ber.Node {
	byNumber, byTime := r.From != nil || r.To != nil, !r.Since.IsZero() || !r.Until.IsZero()
	switch {
	case byNumber && byTime:
		return ber.Invalidf("it has both sequence numbers and times")
	case byNumber:
		return tagged(0, "sequence-number-range", sequence(tagged(0, "from", optionalNumber(r.From)), tagged(1, "to", optionalNumber(r.To))))
	case byTime:
		return tagged(1, "creation-time-range", sequence(tagged(0, "from", optionalTime(r.Since)), tagged(1, "to", optionalTime(r.Until))))
	}
	return nil
}

func optionalTime(t time.Time) *ber.Node { return ber.If(!t.IsZero(), ber.UTCTime(ber.TagUTCTime, t)) }

func decodeTime(v ber.Value) time.Time { return v.Expect(ber.TagUTCTime).UTCTime() }

func decodeRange(v ber.Value) (r Range) {
	f := inSequence(v.Explicit())
	if v.Tag == ber.Context(0) {
		r.From, r.To = optional(f, 0, "from", decodeOptionalNumber), optional(f, 1, "to", decodeOptionalNumber)
	} else {
		v.Expect(ber.Context(1))
		r.Since, r.Until = optional(f, 0, "from", decodeTime), optional(f, 1, "to", decodeTime)
	}
	f.End()
	return r
}

// Selection asks for an attribute of an entry (X.413 §8.1.4).
//
// Where a list of them is nil, the store answers with its defaults. Where it is
// empty, the store answers with the sequence number alone.
type Selection struct {
	Type AttributeType
	// From is the first value wanted, counted from 1, and Count their number.
	From  int
	Count *int
}

// Select asks for every value of the attributes. The result is never nil.
func Select(types ...AttributeType) []Selection {
	selections := make([]Selection, len(types))
	for i, t := range types {
		selections[i].Type = t
	}
	return selections
}

func encodeSelections(selections []Selection) *ber.Node {
	return ber.If(selections != nil, listOrEmpty(ber.TagSet, selections, maxPerEntry, func(s Selection) *ber.Node {
		var number *ber.Node
		if s.Count != nil {
			number = integer(*s.Count, 0, maxValues)
		}
		return set(oid(s.Type), tagged(0, "from", count(s.From, maxValues)), tagged(1, "count", number))
	}))
}

var decodeSelections = listOrEmptyOf(ber.TagSet, maxPerEntry, func(v ber.Value) Selection {
	f := inSet(v)
	return Selection{
		Type:  decodeOID[AttributeType](f.Required(ber.TagOID, "type")),
		From:  optional(f, 0, "from", upTo(maxValues)),
		Count: optional(f, 1, "count", func(v ber.Value) *int { return new(decodeInteger(v, 0, maxValues)) }),
	}
})
