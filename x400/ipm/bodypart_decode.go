package ipm

import (
	"io"

	"example.com/edibridge/internal/ber"
)

func (d *decoder) part(name string) *BodyPart {
	h, _ := d.in.Peek()
	p := &BodyPart{Kind: basicKind(h.Tag)}
	switch {
	case h.Tag != ber.Context(h.Tag.Number()):
		d.in.Failf("expected a body part, found %v", h.Tag)
	case h.Tag == tagExtended:
		d.in.Enter(h.Tag, name)
		d.extended(p)
		d.in.Leave()
	case p.Kind == Opaque:
		p.Other = Other{Tag: h.Tag.Number(), Primitive: !h.Constructed}
		d.take(p, func(s *sink) { s.add(d.in.Contents(h.Tag, name)) })
	case p.Kind == Bilateral:
		d.take(p, func(s *sink) { s.add(d.in.Octets(h.Tag, name)) })
	default:
		d.in.Enter(h.Tag, name)
		d.parameters(p, d.hold("parameters").Expect(ber.TagSet).Definite())
		d.data(p)
		d.in.Leave()
	}
	return p
}

// extended reads each half as an INSTANCE OF, or as the EXTERNAL of earlier
// editions, which has more fields and may hold the value's BER as octets or bits.
func (d *decoder) extended(p *BodyPart) {
	var parameters Instance
	if d.nextIs(ber.Context(0)) {
		parameters = decodeInstance(d.hold("parameters"))
	}
	d.in.Enter(ber.TagExternal, "data")
	id := d.hold("type-id").Expect(ber.TagOID).OID()
	d.skipOptional(ber.TagInteger, ber.TagDescriptor)
	p.Kind = kindOf(func(f form) bool { return f.data == id })
	if p.Kind == FileTransfer && isCompressed(parameters.Value) {
		p.Kind = Opaque
	}
	p.Extended = forms[p.Kind].basic != 0
	d.parameters(p, parameters.Value)
	switch {
	case p.Kind == Opaque:
		p.Other = Other{Type: id, Parameters: parameters}
		d.take(p, func(s *sink) { s.add(d.externalValue()) })
	case d.nextIs(tagSingleValue):
		d.in.Enter(tagSingleValue, "")
		d.data(p)
		d.in.Leave()
	default:
		d.within(d.externalValue(), func() { d.data(p) })
	}
	d.in.Leave()
}

func (d *decoder) externalValue() io.Reader {
	switch {
	case d.nextIs(tagOctetAligned):
		return d.in.Octets(tagOctetAligned, "octet-aligned")
	case d.nextIs(tagArbitrary):
		return d.in.BitOctets(tagArbitrary, "arbitrary")
	}
	return d.in.Contents(tagSingleValue, "value")
}

func decodeInstance(v ber.Value) Instance {
	in := v.Sequence()
	defer in.End()
	i := Instance{Type: in.Required(ber.TagOID, "type-id").OID()}
	in.Optional(ber.TagInteger, "indirect-reference")
	in.Optional(ber.TagDescriptor, "data-value-descriptor")
	value := in.Required(tagSingleValue, "value", tagOctetAligned, tagArbitrary)
	var inner ber.Value
	switch value.Tag {
	case tagOctetAligned:
		inner = ber.Decode(value.Octets(), "")
	case tagArbitrary:
		inner = ber.Decode(value.BitOctets(), "")
	default:
		inner = value.Explicit()
	}
	if i.Value = inner.Definite(); inner.Err() != nil {
		value.Fail(inner.Err())
	}
	return i
}

// parameters reads what it can. They only describe the data, so a fault in them
// is no reason to refuse an interchange.
func (d *decoder) parameters(p *BodyPart, encoded []byte) {
	v := ber.Decode(encoded, "")
	switch p.Kind {
	case GeneralText:
		for element := range v.Elements() {
			if set := element.Int(1, maxCharacterSet); set != 0 && d.count() {
				p.CharacterSets = append(p.CharacterSets, set)
			}
		}
	case FileTransfer:
		p.File = decodeFile(v)
	case Message:
		in := v.Set()
		p.Forwarded = &Forwarded{
			DeliveryTime: optional(in, 0, "delivery-time", ber.Value.UTCTime),
			DeliveryEnvelope: optional(in, 1, "delivery-envelope", func(v ber.Value) Octets {
				envelope, _ := ber.Raw(v.Encoded()).Implicit(ber.TagSet).Bytes() // checked as a whole already
				return envelope
			}),
		}
	default:
	}
}

func (d *decoder) data(p *BodyPart) {
	if p.Kind == Message {
		d.forwarded(p.Forwarded)
		return
	}
	d.take(p, func(s *sink) {
		switch p.Kind {
		case IA5Text:
			s.add(d.in.Octets(ber.TagIA5String, "data"))
		case GeneralText:
			s.add(d.in.Octets(ber.TagGeneralString, "data"))
		case Teletex:
			d.each(ber.TagSequence, "data", func() { s.add(d.in.Octets(ber.TagTeletexString, "page")) })
		case FileTransfer:
			d.each(ber.TagSequence, "data", func() { d.fileValue(s) })
		default:
			s.add(d.in.Octets(ber.TagOctetString, "data"))
		}
	})
}

func (d *decoder) forwarded(f *Forwarded) {
	if d.forwardings == MaxForwardings {
		d.in.Failf("%w", errTooManyForwardings)
		return
	}
	d.forwardings++
	d.message(ber.TagSequence, "data", &f.IPM)
	d.forwardings--
}

// fileValue reads one data value of a file: bare octets, a string of any type,
// or else a structure, which is kept in BER.
func (d *decoder) fileValue(s *sink) {
	d.in.Enter(ber.TagExternal, "data-value")
	d.skipOptional(ber.TagOID, ber.TagInteger, ber.TagDescriptor)
	if d.nextIs(tagSingleValue) {
		d.in.Enter(tagSingleValue, "")
		h, _ := d.in.Peek()
		if h.Tag == ber.TagOctetString || h.Tag == ber.TagUTF8String || h.Tag >= ber.TagNumericString && h.Tag <= ber.TagBMPString {
			s.add(d.in.Octets(h.Tag, "value"))
		} else {
			s.addBytes(d.hold("value").Encoded())
		}
		d.in.Leave()
	} else {
		s.add(d.externalValue())
	}
	d.in.Leave()
}
