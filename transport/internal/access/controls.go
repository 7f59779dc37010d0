package access

import (
	"math"
	"slices"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/mts"
)

// Controls restrict, for the rest of an association, what the other side may
// submit or deliver (X.411 §8.2.1.4, §8.3.1.3). The zero value permits all.
type Controls struct {
	// HoldMessages and HoldOthers stop messages, and probes or reports.
	HoldMessages, HoldOthers bool
	// MaxContentLength is in octets; 0 for no limit.
	MaxContentLength int64
	// LowestPriority is nil if any is permitted.
	LowestPriority *mts.Priority
	// ContentTypes and InformationTypes, if set, are the only ones permitted.
	// They are for delivery alone.
	ContentTypes     []mts.ContentType
	InformationTypes mts.InformationTypes
}

// Waiting says what one side holds back because of the other's controls.
type Waiting struct {
	// Messages and Others say that there are messages, and probes or reports.
	Messages, Others bool
	// LongContent and LowPriority are reasons why messages are held.
	LongContent, LowPriority bool
}

// The bits of Operations, and of WaitingMessages.
const (
	bitOthers, bitMessages         = 1, 2
	bitLongContent, bitLowPriority = 1, 2
)

var tagPriority = ber.Application(7)

func bitIf(set bool, bit uint64) uint64 {
	if set {
		return bit
	}
	return 0
}

func urgency(p mts.Priority) int {
	return slices.Index([]mts.Priority{mts.PriorityNonUrgent, mts.PriorityNormal, mts.PriorityUrgent}, p)
}

// Permit reports whether the controls let a message, probe or report through.
func (c Controls) Permit(apdu mts.APDU) bool { return c.Holds(apdu) == Waiting{} }

// Holds says why the controls hold an APDU back. The zero value means that they do not.
func (c Controls) Holds(apdu mts.APDU) Waiting {
	m, isMessage := apdu.(*mts.Message)
	if !isMessage || m == nil {
		return Waiting{Others: c.HoldOthers}
	}
	w := Waiting{
		LongContent: c.MaxContentLength > 0 && m.ContentSize > c.MaxContentLength,
		LowPriority: c.LowestPriority != nil && urgency(m.Priority) < urgency(*c.LowestPriority),
	}
	w.Messages = c.HoldMessages || w.LongContent || w.LowPriority ||
		len(c.ContentTypes) > 0 && !slices.Contains(c.ContentTypes, m.ContentType) ||
		!c.InformationTypes.IsZero() && !covers(c.InformationTypes, m.InformationTypes)
	return w
}

func covers(permitted, used mts.InformationTypes) bool {
	return used.BuiltIn&^permitted.BuiltIn == 0 &&
		!slices.ContainsFunc(used.Extended, func(oid mts.OID) bool { return !slices.Contains(permitted.Extended, oid) })
}

// Or returns what either holds back.
func (w Waiting) Or(other Waiting) Waiting {
	return Waiting{w.Messages || other.Messages, w.Others || other.Others, w.LongContent || other.LongContent, w.LowPriority || other.LowPriority}
}

// controlsNode returns the argument that puts c in place of previous. An absent
// field means "unchanged", so a control that is lifted is stated at its widest.
// Lists of types have no widest value: ok is false if one has to be lifted, and
// then the zero Controls, which remove all, must go first.
func controlsNode(c, previous Controls, edition Edition) (n *ber.Node, ok bool) {
	if c.isZero() {
		return ber.Constructed(ber.TagSet, ber.Bool(ber.Context(0), false)), true
	}
	length, priority := c.MaxContentLength, c.LowestPriority
	if length == 0 && previous.MaxContentLength != 0 {
		length = MaxContentLength
	}
	if priority == nil && previous.LowestPriority != nil {
		priority = new(mts.PriorityNonUrgent)
	}
	var lowest *ber.Node
	if priority != nil {
		lowest = ber.Int(tagPriority, *priority)
	}
	types := Marshaled(c.InformationTypes.MarshalBinary())
	if edition == Edition1994 {
		types = constraints(ber.TagSequence, c.InformationTypes)
	}
	lifted := len(c.ContentTypes) == 0 && len(previous.ContentTypes) > 0 || c.InformationTypes.IsZero() && !previous.InformationTypes.IsZero()
	return ber.Constructed(ber.TagSet,
		ber.Flags(ber.Context(1), bitIf(!c.HoldOthers, bitOthers)|bitIf(!c.HoldMessages, bitMessages), 2),
		ber.If(length != 0, contentLength(ber.Context(2), length)),
		lowest,
		contentTypes(ber.Context(4), c.ContentTypes),
		types,
	), !lifted
}

func (c Controls) isZero() bool {
	return !c.HoldMessages && !c.HoldOthers && c.MaxContentLength == 0 && c.LowestPriority == nil &&
		len(c.ContentTypes) == 0 && c.InformationTypes.IsZero()
}

// Update returns the controls that are in force after a control operation with
// the argument. The security context and extensions are passed over.
func (c Controls) Update(argument []byte) (Controls, error) {
	v := ber.Decode(argument, "controls")
	f := v.Expect(ber.TagSet).Set()
	if restrict, ok := f.Optional(ber.Context(0), "restrict"); ok && !restrict.Bool() {
		return Controls{}, v.Err()
	}
	if operations, ok := f.Optional(ber.Context(1), "permissible-operations"); ok {
		bits := operations.Flags()
		c.HoldOthers, c.HoldMessages = bits&bitOthers == 0, bits&bitMessages == 0
	}
	if length, ok := f.Optional(ber.Context(2), "permissible-maximum-content-length"); ok {
		// A limit of 0 must not read as none.
		if c.MaxContentLength = max(1, int64(length.Int(0, MaxContentLength))); c.MaxContentLength == MaxContentLength {
			c.MaxContentLength = 0
		}
	}
	if priority, ok := f.Optional(tagPriority, "permissible-lowest-priority"); ok {
		if c.LowestPriority = new(mts.Priority(priority.Int(0, int(mts.PriorityUrgent)))); *c.LowestPriority == mts.PriorityNonUrgent {
			c.LowestPriority = nil
		}
	}
	if types, ok := f.Optional(ber.Context(4), "permissible-content-types"); ok {
		c.ContentTypes = readContentTypes(types)
	}
	switch types, ok := f.Choice("permissible-encoded-information-types", tagInformationTypes, ber.TagSequence); {
	case ok && types.Tag == ber.TagSequence:
		c.InformationTypes = readConstraints(types)
	case ok:
		c.InformationTypes = readInformationTypes(types)
	}
	return c, v.Err()
}

// WaitingNode returns the result of a control operation.
func WaitingNode(w Waiting) *ber.Node {
	operations := bitIf(w.Others, bitOthers) | bitIf(w.Messages, bitMessages)
	reasons := bitIf(w.LongContent, bitLongContent) | bitIf(w.LowPriority, bitLowPriority)
	return ber.Constructed(ber.TagSet,
		ber.If(operations != 0, ber.Flags(ber.Context(0), operations, 0)),
		ber.If(reasons != 0, ber.Flags(ber.Context(1), reasons, 0)))
}

// ReadWaiting reads the result of a control operation, but for its lists of types.
func ReadWaiting(result []byte) (Waiting, error) {
	var w Waiting
	if result == nil {
		return w, nil
	}
	v := ber.Decode(result, "waiting")
	f := v.Expect(ber.TagSet).Set()
	if operations, ok := f.Optional(ber.Context(0), "waiting-operations"); ok {
		bits := operations.Flags()
		w.Others, w.Messages = bits&bitOthers != 0, bits&bitMessages != 0
	}
	if reasons, ok := f.Optional(ber.Context(1), "waiting-messages"); ok {
		bits := reasons.Flags()
		w.LongContent, w.LowPriority = bits&bitLongContent != 0, bits&bitLowPriority != 0
	}
	return w, v.Err()
}

func contentLength(tag ber.Tag, length int64) *ber.Node {
	if length < 0 || length > math.MaxInt32 {
		return ber.Invalidf("a content length of %d is outside 0 to %d", length, MaxContentLength)
	}
	return ber.Int(tag, length)
}
