package ms

import "example.com/edibridge/internal/ber"

// SummarizeArgument asks for entries to be counted (X.413 §8.2.1).
type SummarizeArgument struct {
	Class    Class
	Selector Selector
	// By names up to 16 attributes whose values are to be counted too.
	By []AttributeType
}

func (a *SummarizeArgument) node() *ber.Node {
	return set(a.Class.field(), tagged(1, "selector", a.Selector.node()), tagged(2, "summary-requests", list(ber.TagSequence, a.By, maxSummaries, oid)))
}

func (a *SummarizeArgument) decode(v ber.Value) {
	f := inSet(v)
	*a = SummarizeArgument{
		Class:    optional(f, 0, "entry-class", decodeClass),
		Selector: decodeSelector(required(f, 1, "selector")),
		By:       optional(f, 2, "summary-requests", listOf(ber.TagSequence, maxSummaries, decodeOID[AttributeType])),
	}
}

// SummarizeResult counts the entries that were picked.
type SummarizeResult struct {
	// Next is the first entry that the selector's limit shut out.
	Next  *SequenceNumber
	Count int
	// Lowest and Highest span the entries, unless Count is 0.
	Lowest, Highest SequenceNumber
	// Summaries are in the order in which they were asked for.
	Summaries []Summary
}

// Summary counts the entries that lack an attribute, and those with each value of it.
type Summary struct {
	Absent  int
	Present []ValueCount
}

// ValueCount is the number of entries that have a value, which is in BER.
type ValueCount struct {
	Type  AttributeType
	Value []byte
	Count int
}

func (r *SummarizeResult) node() *ber.Node {
	span := sequence(tagged(0, "lowest", r.Lowest.node()), tagged(1, "highest", r.Highest.node()))
	return set(
		tagged(0, "next", optionalNumber(r.Next)),
		tagged(1, "count", integer(r.Count, 0, maxMessages)),
		tagged(2, "span", ber.If(r.Count > 0, span)),
		tagged(3, "summaries", list(ber.TagSequence, r.Summaries, maxSummaries, Summary.node)),
	)
}

func (r *SummarizeResult) decode(v ber.Value) {
	f := inSet(v)
	*r = SummarizeResult{
		Next:      optional(f, 0, "next", decodeOptionalNumber),
		Count:     decodeInteger(required(f, 1, "count"), 0, maxMessages),
		Summaries: optional(f, 3, "summaries", listOf(ber.TagSequence, maxSummaries, decodeSummary)),
	}
	if span := optional(f, 2, "span", inSequence); span != nil && r.Count > 0 {
		r.Lowest, r.Highest = decodeNumber(required(span, 0, "lowest")), decodeNumber(required(span, 1, "highest"))
	}
}

func (s Summary) node() *ber.Node {
	return set(
		tagged(0, "absent", count(s.Absent, maxMessages)),
		tagged(1, "present", list(ber.TagSet, s.Present, maxValues, func(c ValueCount) *ber.Node {
			return sequence(oid(c.Type), ber.Raw(c.Value), integer(c.Count, 1, maxMessages))
		})),
	)
}

func decodeSummary(v ber.Value) Summary {
	f := inSet(v)
	return Summary{
		Absent: optional(f, 0, "absent", func(v ber.Value) int { return decodeInteger(v, 0, maxMessages) }),
		Present: optional(f, 1, "present", listOf(ber.TagSet, maxValues, func(v ber.Value) ValueCount {
			f := inSequence(v)
			return ValueCount{
				Type:  decodeOID[AttributeType](f.Required(ber.TagOID, "type")),
				Value: decodeOpen(next(f, v, "value")),
				Count: decodeInteger(f.Required(ber.TagInteger, "count"), 1, maxMessages),
			}
		})),
	}
}
