package emsd

import (
	"cmp"

	"example.com/edibridge/internal/ber"
)

// Operations is a set of the operations that controls can hold back.
type Operations uint64

// The members of the set.
const (
	Submission Operations = 1 << iota
	Delivery
)

// Priority is that of a message.
type Priority int

// The priorities.
const (
	NonUrgent Priority = iota
	Normal
	Urgent
)

// Controls limit what the other side may send (RFC 2524 §3.2.2, §3.3.2). A nil field changes nothing.
type Controls struct {
	// Remove lifts all controls.
	Remove    bool
	Permitted *Operations
	MaxLength *int
	// LowestPriority is for deliveries alone.
	LowestPriority *Priority
}

func (c *Controls) apply(change Controls) {
	if change.Remove {
		*c = Controls{}
		return
	}
	c.Permitted, c.MaxLength = cmp.Or(change.Permitted, c.Permitted), cmp.Or(change.MaxLength, c.MaxLength)
	c.LowestPriority = cmp.Or(change.LowestPriority, c.LowestPriority)
}

// Reasons is a WaitingMessages.
type Reasons uint64

// Why a message is held.
const (
	LongContent Reasons = 1 << iota
	LowPriority
)

// hold reports whether the controls keep back a message of normal priority.
func (c *Controls) hold(operation Operations, length int) (why Reasons, held bool) {
	if c.MaxLength != nil && length > *c.MaxLength {
		why |= LongContent
	}
	if c.LowestPriority != nil && *c.LowestPriority > Normal {
		why |= LowPriority
	}
	return why, why != 0 || c.Permitted != nil && *c.Permitted&operation == 0
}

// control is the argument of deliveryControl or submissionControl.
type control struct {
	Controls
	Security *security
}

const restrictUpdate, restrictRemove = 1, 2

func (c control) nodes() []*ber.Node {
	var permitted *ber.Node
	if c.Permitted != nil {
		permitted = ber.Flags(ber.Context(1), uint64(*c.Permitted), 0)
	}
	return []*ber.Node{ber.If(c.Remove, ber.Int(ber.Context(0), restrictRemove)), permitted, optionalInt(ber.Context(2), c.MaxLength, MaxContent)}
}

func readControl(f *ber.Fields) (c control) {
	if v, ok := f.Optional(ber.Context(0), "restrict"); ok {
		c.Remove = v.Int(restrictUpdate, restrictRemove) == restrictRemove
	}
	if v, ok := f.Optional(ber.Context(1), "permissible-operations"); ok {
		c.Permitted = new(Operations(v.Flags()))
	}
	c.MaxLength = readOptionalInt[int](f, ber.Context(2), "permissible-max-content-length", MaxContent)
	return c
}

func deliveryControlArgument(c control) *ber.Node {
	return sequence(append(c.nodes(), optionalInt(ber.Context(3), c.LowestPriority, int(Urgent)), c.Security.node(ber.Context(4)))...)
}

func parseDeliveryControlArgument(data []byte) (control, error) {
	return parse(data, "DeliveryControlArgument", func(f *ber.Fields) control {
		c := readControl(f)
		c.LowestPriority = readOptionalInt[Priority](f, ber.Context(3), "permissible-lowest-priority", int(Urgent))
		c.Security = readSecurity(f, ber.Context(4))
		f.Optional(ber.Context(5), "user-features") // §3.2.2 leaves them undefined
		return c
	})
}

func submissionControlArgument(c control) *ber.Node {
	return sequence(append(c.nodes(), c.Security.node(ber.Context(3)))...)
}

func parseSubmissionControlArgument(data []byte) (control, error) {
	return parse(data, "SubmissionControlArgument", func(f *ber.Fields) control {
		c := readControl(f)
		c.Security = readSecurity(f, ber.Context(3))
		return c
	})
}

// Waiting is what controls hold back. The result of submissionControl has only Operations.
type Waiting struct {
	Operations Operations
	Reasons    Reasons
	Types      []ContentType
}

func controlResult(w Waiting) *ber.Node {
	return sequence(
		ber.If(w.Operations != 0, ber.Flags(ber.Context(0), uint64(w.Operations), 0)),
		ber.If(w.Reasons != 0, ber.Flags(ber.Context(1), uint64(w.Reasons), 0)),
		ber.If(len(w.Types) > 0, ber.List(ber.TagSequence, w.Types, ContentType.node)))
}

func parseControlResult(data []byte) (Waiting, error) {
	return parse(data, "ControlResult", func(f *ber.Fields) (w Waiting) {
		if v, ok := f.Optional(ber.Context(0), "waiting-operations"); ok {
			w.Operations = Operations(v.Flags())
		}
		if v, ok := f.Optional(ber.Context(1), "waiting-messages"); ok {
			w.Reasons = Reasons(v.Flags())
		}
		if v, ok := f.Optional(ber.TagSequence, "waiting-content-types"); ok {
			if w.Types = ber.ListOf(v, readContentType); len(w.Types) > maxContentTypes {
				v.Failf("there are more than %d", maxContentTypes)
			}
		}
		return w
	})
}
