package ms

import (
	"math"
	"time"

	"example.com/edibridge/internal/ber"
)

// Entry is what a store tells of one entry (X.413 §8.1.5).
type Entry struct {
	Number     SequenceNumber
	Attributes []Attribute
}

// Attribute is a type and at least one value, each in BER.
type Attribute struct {
	Type   AttributeType
	Values [][]byte
}

// EntryType says what an entry holds.
type EntryType int

// The types of entry. Those from SubmittedMessage on are of 1994.
const (
	DeliveredMessage EntryType = iota
	DeliveredReport
	ReturnedContent
	SubmittedMessage
	SubmittedProbe
	DraftMessage
	AutoActionEvent
)

// Status says how much of an entry the user has seen.
type Status int

// The retrieval statuses.
const (
	New Status = iota
	Listed
	Processed
)

// Values returns the values of an attribute, or nil.
func (e Entry) Values(t AttributeType) [][]byte {
	for _, a := range e.Attributes {
		if a.Type == t {
			return a.Values
		}
	}
	return nil
}

func first[T any](e Entry, t AttributeType, decode func(ber.Value) T) (value T, ok bool) {
	values := e.Values(t)
	if len(values) == 0 {
		return value, false
	}
	var decoded T
	if read(values[0], func(v ber.Value) { decoded = decode(v) }) != nil {
		return value, false
	}
	return decoded, true
}

// Int returns an attribute's first value, if that is an INTEGER or ENUMERATED.
func (e Entry) Int(t AttributeType) (int, bool) {
	return first(e, t, func(v ber.Value) int {
		if v.Tag != ber.TagEnumerated {
			v.Expect(ber.TagInteger)
		}
		return v.Int(math.MinInt, math.MaxInt)
	})
}

// Time returns an attribute's first value, if that is a time.
func (e Entry) Time(t AttributeType) (time.Time, bool) { return first(e, t, decodeTime) }

// Octets returns an attribute's first value, if that is an OCTET STRING, as the content is.
func (e Entry) Octets(t AttributeType) ([]byte, bool) {
	return first(e, t, func(v ber.Value) []byte { return v.Expect(ber.TagOctetString).Octets() })
}

func (e Entry) node() *ber.Node {
	return sequence(
		e.Number.node().Named("sequence-number"),
		list(ber.TagSet, e.Attributes, maxPerEntry, func(a Attribute) *ber.Node {
			return sequence(oid(a.Type), present(list(ber.TagSequence, a.Values, maxValues, ber.Raw))).Named(string(a.Type))
		}).Named("attributes"),
	)
}

func (e *Entry) optionalNode() *ber.Node {
	if e == nil {
		return nil
	}
	return e.node()
}

func decodeOptionalEntry(v ber.Value) *Entry { return new(decodeEntry(v)) }

func decodeEntry(v ber.Value) Entry {
	f := inSequence(v)
	e := Entry{Number: decodeNumber(f.Required(ber.TagInteger, "sequence-number"))}
	if v, ok := f.Optional(ber.TagSet, "attributes"); ok {
		e.Attributes = listOf(ber.TagSet, maxPerEntry, decodeAttribute)(v)
	}
	return e
}

// decodeAttribute does not look inside the values, so that one faulty value
// does not hide the other entries of a list.
func decodeAttribute(v ber.Value) Attribute {
	f := inSequence(v)
	return Attribute{
		Type:   decodeOID[AttributeType](f.Required(ber.TagOID, "attribute-type")),
		Values: listOf(ber.TagSequence, maxValues, ber.Value.Encoded)(f.Required(ber.TagSequence, "attribute-values")),
	}
}
