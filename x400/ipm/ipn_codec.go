package ipm

import (
	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/internal/t61"
)

// The choice in an IPN, and its alternatives.
var (
	tagChoice     = ber.Context(0)
	tagNonReceipt = ber.Context(0)
	tagReceipt    = ber.Context(1)
	tagOther      = ber.Context(2)
)

var tagReturned = ber.Context(3)

func (n *IPN) encode() *ber.Node {
	if n == nil {
		return nil
	}
	e := new(encoder)
	return ber.Constructed(tagIPN,
		n.Subject.encode(tagIdentifier).Named("subject-ipm"),
		ber.Explicit(tagChoice, e.choice(n)),
		n.Originator.optional(1, "ipn-originator"),
		n.IntendedRecipient.optional(2, "ipm-intended-recipient"),
		e.encodeExtensions(3, "notification-extensions", n.Extensions),
	).Named("ipn")
}

func (e *encoder) choice(n *IPN) *ber.Node {
	switch receipt, nonReceipt, other := n.Receipt != nil, n.NonReceipt != nil, len(n.Other) > 0; {
	case receipt && !nonReceipt && !other:
		return e.receipt(n.Receipt).Named("receipt-fields")
	case nonReceipt && !receipt && !other:
		return e.nonReceipt(n.NonReceipt).Named("non-receipt-fields")
	case other && !receipt && !nonReceipt:
		return e.encodeExtensions(tagOther.Number(), "other-notification-type-fields", n.Other)
	}
	return ber.Invalidf("it must be exactly one of a receipt, a non-receipt and another notification")
}

func (e *encoder) receipt(r *Receipt) *ber.Node {
	return ber.Constructed(tagReceipt,
		ber.UTCTime(ber.Context(0), r.Time).Named("receipt-time"),
		ber.If(r.Automatic, ber.Int(ber.Context(1), 1)),
		encodeOptionalPrintable(2, "suppl-receipt-info", r.Supplementary, maxSupplementary),
		e.encodeExtensions(3, "rn-extensions", r.Extensions),
	)
}

func (e *encoder) nonReceipt(r *NonReceipt) *ber.Node {
	var returned *ber.Node
	if r.Returned != nil {
		returned = e.message(tagReturned, r.Returned).Named("returned-ipm")
	}
	return ber.Constructed(tagNonReceipt,
		encodeBounded(ber.Context(0), r.Reason, 0, maxEnumerated).Named("non-receipt-reason"),
		ber.If(r.Discard != 0, encodeBounded(ber.Context(1), r.Discard-Expired, 0, maxEnumerated)).Named("discard-reason"),
		encodeOptionalPrintable(2, "auto-forward-comment", r.Comment, maxComment),
		returned,
		e.encodeExtensions(4, "nrn-extensions", r.Extensions),
	)
}

// member reads one component of a SET that is too large to hold.
type member struct {
	tag      ber.Tag
	name     string
	required bool
	read     func(name string)
}

// set passes over the components that it does not know.
func (d *decoder) set(tag ber.Tag, name string, members ...member) {
	seen := make([]bool, len(members))
	d.each(tag, name, func() {
		for i, m := range members {
			if !d.nextIs(m.tag) {
				continue
			}
			if seen[i] {
				d.in.Failf("the field %s is repeated", m.name)
			}
			seen[i] = true
			m.read(m.name)
			return
		}
		d.hold("")
	})
	for i, m := range members {
		if m.required && !seen[i] {
			d.in.Failf("the field %s %v is missing", m.name, m.tag)
		}
	}
}

// into returns a member's read for a component that is small enough to hold.
func into[T any](d *decoder, field *T, decode func(ber.Value) T) func(string) {
	return func(name string) { *field = decode(d.hold(name)) }
}

func (t *tally) decodeExtensions(v ber.Value) []Extension { return decodeList(t, v, decodeExtension) }

func (d *decoder) notification() *IPN {
	n := new(IPN)
	d.set(tagIPN, "ipn",
		member{tagIdentifier, "subject-ipm", true, into(d, &n.Subject, decodeIdentifier)},
		member{tagChoice, "choice", true, func(string) { d.choice(n) }},
		member{ber.Context(1), "ipn-originator", false, into(d, &n.Originator, decodeDescriptor)},
		member{ber.Context(2), "ipm-intended-recipient", false, into(d, &n.IntendedRecipient, decodeDescriptor)},
		member{ber.Context(3), "notification-extensions", false, into(d, &n.Extensions, d.decodeExtensions)},
	)
	return n
}

func (d *decoder) choice(n *IPN) {
	d.in.Enter(tagChoice, "")
	switch {
	case d.nextIs(tagNonReceipt):
		n.NonReceipt = d.nonReceipt()
	case d.nextIs(tagReceipt):
		n.Receipt = d.decodeReceipt(d.hold("receipt-fields"))
	case d.nextIs(tagOther):
		n.Other = d.decodeExtensions(d.hold("other-notification-type-fields"))
	default:
		d.hold("choice")
	}
	d.in.Leave()
}

func (t *tally) decodeReceipt(v ber.Value) *Receipt {
	in := v.Set()
	return &Receipt{
		Time:          in.Required(ber.Context(0), "receipt-time").UTCTime(),
		Automatic:     optional(in, 1, "acknowledgment-mode", ber.Value.Int64) == 1,
		Supplementary: optional(in, 2, "suppl-receipt-info", t61.Text),
		Extensions:    optional(in, 3, "rn-extensions", t.decodeExtensions),
	}
}

func (d *decoder) nonReceipt() *NonReceipt {
	r := new(NonReceipt)
	reason := func(v ber.Value) Reason { return Reason(v.Int(0, maxEnumerated)) }
	discard := func(v ber.Value) DiscardReason { return DiscardReason(v.Int(0, maxEnumerated)) + Expired }
	d.set(tagNonReceipt, "non-receipt-fields",
		member{ber.Context(0), "non-receipt-reason", true, into(d, &r.Reason, reason)},
		member{ber.Context(1), "discard-reason", false, into(d, &r.Discard, discard)},
		member{ber.Context(2), "auto-forward-comment", false, into(d, &r.Comment, t61.Text)},
		member{tagReturned, "returned-ipm", false, func(name string) {
			r.Returned = new(IPM)
			d.message(tagReturned, name, r.Returned)
		}},
		member{ber.Context(4), "nrn-extensions", false, into(d, &r.Extensions, d.decodeExtensions)},
	)
	return r
}
