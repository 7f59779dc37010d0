package ms

import "example.com/edibridge/internal/ber"

// ListArgument asks for attributes of many entries (X.413 §8.2.2).
type ListArgument struct {
	Class      Class
	Selector   Selector
	Attributes []Selection
}

func (a *ListArgument) node() *ber.Node {
	return set(a.Class.field(), tagged(1, "selector", a.Selector.node()), tagged(3, "requested-attributes", encodeSelections(a.Attributes)))
}

func (a *ListArgument) decode(v ber.Value) {
	f := inSet(v)
	*a = ListArgument{
		Class:      optional(f, 0, "entry-class", decodeClass),
		Selector:   decodeSelector(required(f, 1, "selector")),
		Attributes: optional(f, 3, "requested-attributes", decodeSelections),
	}
}

// ListResult holds the entries that were picked.
type ListResult struct {
	// Next is the first entry that the selector's limit shut out.
	Next    *SequenceNumber
	Entries []Entry
}

func (r *ListResult) node() *ber.Node {
	return set(tagged(0, "next", optionalNumber(r.Next)), tagged(1, "requested", list(ber.TagSequence, r.Entries, maxMessages, Entry.node)))
}

func (r *ListResult) decode(v ber.Value) {
	f := inSet(v)
	*r = ListResult{
		Next:    optional(f, 0, "next", decodeOptionalNumber),
		Entries: optional(f, 1, "requested", listOf(ber.TagSequence, maxMessages, decodeEntry)),
	}
}

// FetchArgument asks for attributes of one entry (X.413 §8.2.3): the first that
// Search picks or, if that is nil, the one with the Number.
type FetchArgument struct {
	Class      Class
	Search     *Selector
	Number     SequenceNumber
	Attributes []Selection
}

func (a *FetchArgument) node() *ber.Node {
	item := tagged(2, "precise", a.Number.node())
	if a.Search != nil {
		item = tagged(1, "search", a.Search.node())
	}
	return set(a.Class.field(), item, tagged(3, "requested-attributes", encodeSelections(a.Attributes)))
}

func (a *FetchArgument) decode(v ber.Value) {
	f := inSet(v)
	*a = FetchArgument{
		Class:      optional(f, 0, "entry-class", decodeClass),
		Search:     optional(f, 1, "search", decodeOptionalSelector),
		Attributes: optional(f, 3, "requested-attributes", decodeSelections),
	}
	if a.Search == nil {
		a.Number = decodeNumber(required(f, 2, "precise"))
	}
}

func decodeOptionalSelector(v ber.Value) *Selector { return new(decodeSelector(v)) }

// FetchResult holds the entry, unless a search found none.
type FetchResult struct {
	Entry *Entry
	// Others are the further entries that a search picked, and Next is the first
	// that its limit shut out.
	Others []SequenceNumber
	Next   *SequenceNumber
}

func (r *FetchResult) node() *ber.Node {
	return set(
		tagged(0, "entry-information", r.Entry.optionalNode()),
		tagged(1, "list", list(ber.TagSequence, r.Others, maxMessages, SequenceNumber.node)),
		tagged(2, "next", optionalNumber(r.Next)),
	)
}

func (r *FetchResult) decode(v ber.Value) {
	f := inSet(v)
	*r = FetchResult{
		Entry:  optional(f, 0, "entry-information", decodeOptionalEntry),
		Others: optional(f, 1, "list", listOf(ber.TagSequence, maxMessages, decodeNumber)),
		Next:   optional(f, 2, "next", decodeOptionalNumber),
	}
}

// DeleteArgument removes main entries with their children (X.413 §8.2.4). It
// has either a Selector or Numbers, so the zero value removes nothing: it is invalid.
type DeleteArgument struct {
	Class    Class
	Selector *Selector
	Numbers  []SequenceNumber
}

const oneWayToPick = "it takes either a selector or sequence numbers"

func (a *DeleteArgument) node() *ber.Node {
	switch {
	case (a.Selector == nil) == (len(a.Numbers) == 0):
		return ber.Invalidf(oneWayToPick)
	case a.Selector != nil:
		return set(a.Class.field(), tagged(1, "selector", a.Selector.node()))
	}
	return set(a.Class.field(), tagged(2, "sequence-numbers", list(ber.TagSet, a.Numbers, maxMessages, SequenceNumber.node)))
}

func (a *DeleteArgument) decode(v ber.Value) {
	f := inSet(v)
	*a = DeleteArgument{
		Class:    optional(f, 0, "entry-class", decodeClass),
		Selector: optional(f, 1, "selector", decodeOptionalSelector),
		Numbers:  optional(f, 2, "sequence-numbers", listOf(ber.TagSet, maxMessages, decodeNumber)),
	}
	if (a.Selector == nil) == (len(a.Numbers) == 0) {
		v.Failf(oneWayToPick)
	}
	f.Optional(ber.Context(3), "delete-extensions")
	f.End()
}

// DeleteResult confirms a delete.
type DeleteResult struct {
	Deleted []SequenceNumber // 1994
}

func (r *DeleteResult) node() *ber.Node {
	if len(r.Deleted) == 0 {
		return ber.Null(ber.TagNull)
	}
	return set(tagged(0, "entries-deleted", list(ber.TagSequence, r.Deleted, maxMessages, SequenceNumber.node)))
}

func (r *DeleteResult) decode(v ber.Value) {
	*r = DeleteResult{}
	if v.Tag == ber.TagNull {
		v.Null()
		return
	}
	r.Deleted = optional(inSet(v), 0, "entries-deleted", listOf(ber.TagSequence, maxMessages, decodeNumber))
}

// AlertArgument tells the user of a new entry (X.413 §8.2.6).
type AlertArgument struct {
	// Registration is the ID that the alert was registered with, from 1 to 128.
	Registration int
	Entry        *Entry
}

func (a *AlertArgument) node() *ber.Node {
	return set(tagged(0, "alert-registration-identifier", integer(a.Registration, 1, maxAlert)), tagged(2, "new-entry", a.Entry.optionalNode()))
}

func (a *AlertArgument) decode(v ber.Value) {
	f := inSet(v)
	*a = AlertArgument{
		Registration: decodeInteger(required(f, 0, "alert-registration-identifier"), 1, maxAlert),
		Entry:        optional(f, 2, "new-entry", decodeOptionalEntry),
	}
}
