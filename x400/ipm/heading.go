package ipm

import (
	"bytes"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/internal/orname"
	"example.com/edibridge/x400/internal/t61"
)

var tagIdentifier = ber.Application(11)

func (e *encoder) message(tag ber.Tag, m *IPM) *ber.Node {
	body := encodeList(&e.tally, ber.TagSequence, "body", m.Body, e.part)
	if body == nil {
		body = ber.Constructed(ber.TagSequence)
	}
	return ber.Constructed(tag, e.encodeHeading(&m.Heading), body)
}

func (t *tally) encodeHeading(h *Heading) *ber.Node {
	identifier := func(id Identifier) *ber.Node { return id.encode(tagIdentifier) }
	descriptor := func(d Descriptor) *ber.Node { return d.encode(ber.TagSet) }
	subject := ber.If(h.Subject != "", t61.TeletexString(h.Subject, maxSubject))
	return ber.Constructed(ber.TagSet,
		identifier(h.ThisIPM).Named("this-IPM"),
		h.Originator.optional(0, "originator"),
		encodeList(t, ber.Context(1), "authorizing-users", h.AuthorizingUsers, descriptor),
		encodeList(t, ber.Context(2), "primary-recipients", h.Primary, t.encodeRecipient),
		encodeList(t, ber.Context(3), "copy-recipients", h.Copy, t.encodeRecipient),
		encodeList(t, ber.Context(4), "blind-copy-recipients", h.BlindCopy, t.encodeRecipient),
		ber.If(!h.RepliedTo.IsZero(), h.RepliedTo.encode(ber.Context(5))).Named("replied-to-IPM"),
		encodeList(t, ber.Context(6), "obsoleted-IPMs", h.Obsoleted, identifier),
		encodeList(t, ber.Context(7), "related-IPMs", h.Related, identifier),
		ber.Explicit(ber.Context(8), subject).Named("subject"),
		encodeOptionalTime(9, "expiry-time", h.ExpiryTime),
		encodeList(t, ber.Context(11), "reply-recipients", h.ReplyRecipients, func(d Descriptor) *ber.Node {
			if d.Name.IsZero() {
				return ber.Invalidf("a reply recipient needs a formal name")
			}
			return descriptor(d)
		}),
		ber.If(h.Importance != Normal, encodeBounded(ber.Context(12), h.Importance-Low, 0, High-Low)).Named("importance"),
		encodeFlag(14, h.AutoForwarded),
		t.encodeExtensions(15, "extensions", h.Extensions),
	).Named("heading")
}

// decodeHeading passes over the fields that a Heading lacks.
func (t *tally) decodeHeading(v ber.Value) Heading {
	in := v.Expect(ber.TagSet).Set()
	identifier := func(v ber.Value) Identifier { return decodeIdentifier(v.Expect(tagIdentifier)) }
	descriptor := func(v ber.Value) Descriptor { return decodeDescriptor(v.Expect(ber.TagSet)) }
	return Heading{
		ThisIPM:          decodeIdentifier(in.Required(tagIdentifier, "this-IPM")),
		Originator:       optional(in, 0, "originator", decodeDescriptor),
		AuthorizingUsers: optionalList(t, in, 1, "authorizing-users", descriptor),
		Primary:          optionalList(t, in, 2, "primary-recipients", t.decodeRecipient),
		Copy:             optionalList(t, in, 3, "copy-recipients", t.decodeRecipient),
		BlindCopy:        optionalList(t, in, 4, "blind-copy-recipients", t.decodeRecipient),
		RepliedTo:        optional(in, 5, "replied-to-IPM", decodeIdentifier),
		Obsoleted:        optionalList(t, in, 6, "obsoleted-IPMs", identifier),
		Related:          optionalList(t, in, 7, "related-IPMs", identifier),
		Subject:          optional(in, 8, "subject", func(v ber.Value) string { return t61.Text(v.Explicit()) }),
		ExpiryTime:       optional(in, 9, "expiry-time", ber.Value.UTCTime),
		ReplyRecipients:  optionalList(t, in, 11, "reply-recipients", descriptor),
		Importance:       optional(in, 12, "importance", func(v ber.Value) Importance { return Importance(v.Int(0, 2)) + Low }),
		AutoForwarded:    optional(in, 14, "auto-forwarded", ber.Value.Bool),
		Extensions:       optionalList(t, in, 15, "extensions", decodeExtension),
	}
}

func encodeOptionalName(name string, n address.Name) *ber.Node {
	if n.IsZero() {
		return nil
	}
	return orname.Encode(orname.Tag, n).Named(name)
}

func decodeOptionalName(in *ber.Fields, name string) address.Name {
	if v, ok := in.Optional(orname.Tag, name); ok {
		return orname.Decode(v)
	}
	return address.Name{}
}

func (id Identifier) encode(tag ber.Tag) *ber.Node {
	local := ber.String(ber.TagPrintableString, "")
	if id.Local != "" {
		local = t61.PrintableString(id.Local, maxLocalIdentifier)
	}
	return ber.Constructed(tag, encodeOptionalName("user", id.User), local.Named("user-relative-identifier"))
}

func decodeIdentifier(v ber.Value) Identifier {
	in := v.Set()
	return Identifier{
		User:  decodeOptionalName(in, "user"),
		Local: t61.Text(in.Required(ber.TagPrintableString, "user-relative-identifier")),
	}
}

func (d Descriptor) encode(tag ber.Tag) *ber.Node {
	return ber.Constructed(tag,
		encodeOptionalName("formal-name", d.Name),
		ber.If(d.FreeForm != "", t61.TeletexString(d.FreeForm, maxFreeFormName)).Implicit(ber.Context(0)).Named("free-form-name"),
		encodeOptionalPrintable(1, "telephone-number", d.Telephone, maxTelephone),
	)
}

func (d Descriptor) optional(number int, name string) *ber.Node {
	return ber.If(!d.IsZero(), d.encode(ber.Context(number))).Named(name)
}

func decodeDescriptor(v ber.Value) Descriptor {
	in := v.Set()
	return Descriptor{
		Name:      decodeOptionalName(in, "formal-name"),
		FreeForm:  optional(in, 0, "free-form-name", t61.Text),
		Telephone: optional(in, 1, "telephone-number", t61.Text),
	}
}

func (t *tally) encodeRecipient(r Recipient) *ber.Node {
	return ber.Constructed(ber.TagSet,
		r.encode(ber.Context(0)).Named("recipient"),
		ber.If(r.Notifications != 0, ber.Flags(ber.Context(1), uint64(r.Notifications), 0)),
		encodeFlag(2, r.ReplyRequested),
		t.encodeExtensions(3, "recipient-extensions", r.Extensions),
	)
}

func (t *tally) decodeRecipient(v ber.Value) Recipient {
	in := v.Expect(ber.TagSet).Set()
	return Recipient{
		Descriptor:     decodeDescriptor(in.Required(ber.Context(0), "recipient")),
		Notifications:  Notifications(optional(in, 1, "notification-requests", ber.Value.Flags)),
		ReplyRequested: optional(in, 2, "reply-requested", ber.Value.Bool),
		Extensions:     optionalList(t, in, 3, "recipient-extensions", decodeExtension),
	}
}

var encodedNull = []byte{byte(ber.TagNull), 0}

func (t *tally) encodeExtensions(number int, name string, extensions []Extension) *ber.Node {
	return encodeList(t, ber.Context(number), name, extensions, func(x Extension) *ber.Node {
		return encodeInstance(ber.TagSequence, x.Type, encodeOpen(x.Value).Named("value"))
	})
}

func decodeExtension(v ber.Value) Extension {
	in := v.Expect(ber.TagSequence).Sequence()
	defer in.End()
	x := Extension{Type: in.Required(ber.TagOID, "type").OID()}
	if value, ok := in.Next("value"); ok {
		x.Value = value.Definite()
	}
	if bytes.Equal(x.Value, encodedNull) {
		x.Value = nil
	}
	return x
}
