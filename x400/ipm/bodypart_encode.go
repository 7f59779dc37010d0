package ipm

import "example.com/edibridge/internal/ber"

// The alternatives for the value in an EXTERNAL. An INSTANCE OF has the first.
var (
	tagSingleValue  = ber.Context(0)
	tagOctetAligned = ber.Context(1)
	tagArbitrary    = ber.Context(2)
)

// encoder keeps an object within the limits that reading sets.
type encoder struct {
	tally
	forwardings int
}

// halves are the components of an extended body part.
type halves struct {
	parametersType, dataType OID
	parameters               *ber.Node
	data                     *ber.Node // inside tagSingleValue
}

func (e *encoder) part(p *BodyPart) *ber.Node {
	switch {
	case p == nil:
		return ber.Invalidf("the body part is nil")
	case p.isExtended():
		h := e.halves(p)
		parameters := ber.If(h.parameters != nil,
			encodeInstance(ber.Context(0), h.parametersType, ber.Explicit(tagSingleValue, h.parameters)))
		return ber.Constructed(tagExtended,
			parameters.Named("parameters"),
			encodeInstance(ber.TagExternal, h.dataType, h.data).Named("data"),
		).Named(p.Kind.String())
	case p.Kind == Opaque:
		tag := ber.Context(p.Other.Tag)
		if tag.Number() != p.Other.Tag || tag == tagExtended || basicKind(tag) != Opaque {
			return ber.Invalidf("%d is not the tag of an opaque body part", p.Other.Tag)
		}
		return p.octets(tag, !p.Other.Primitive)
	case p.Kind == Bilateral:
		return p.octets(forms[Bilateral].basic, false).Named(p.Kind.String())
	case !p.Kind.known():
		return ber.Invalidf("%d is no kind of body part", int(p.Kind))
	}
	parameters, data := e.components(p)
	return ber.Constructed(forms[p.Kind].basic, parameters, data).Named(p.Kind.String())
}

func basicKind(tag ber.Tag) Kind { return kindOf(func(f form) bool { return f.basic == tag }) }

func encodeInstance(tag ber.Tag, id OID, value *ber.Node) *ber.Node {
	return ber.Constructed(tag, ber.ObjectID(ber.TagOID, id).Named("type-id"), value)
}

func (e *encoder) halves(p *BodyPart) halves {
	switch o := p.Other; {
	case !p.Kind.known():
		return halves{data: ber.Invalidf("%d is no kind of body part", int(p.Kind))}
	case p.Kind == Opaque && o.Type == "":
		return halves{data: ber.Invalidf("an opaque body part with no type has no extended form")}
	case p.Kind == Opaque:
		return halves{o.Parameters.Type, o.Type, encodeOpen(o.Parameters.Value), p.octets(tagSingleValue, true)}
	}
	parameters, data := e.components(p)
	return halves{forms[p.Kind].parameters, forms[p.Kind].data, parameters, ber.Explicit(tagSingleValue, data)}
}

func (e *encoder) components(p *BodyPart) (parameters, data *ber.Node) {
	switch p.Kind {
	case IA5Text:
		return ber.Constructed(ber.TagSet), p.octets(ber.TagIA5String, false)
	case GeneralText:
		return e.characterSets(p.CharacterSets), p.octets(ber.TagGeneralString, false)
	case FileTransfer:
		value := encodeInstance(ber.TagExternal, unstructuredBinary, p.octets(tagOctetAligned, false))
		return p.File.encode(p.size()), ber.Constructed(ber.TagSequence, value)
	case Teletex:
		return ber.Constructed(ber.TagSet), ber.Constructed(ber.TagSequence, p.octets(ber.TagTeletexString, false))
	case Message:
		return e.forwarded(p.Forwarded)
	default:
		return nil, p.octets(ber.TagOctetString, false)
	}
}

func (e *encoder) characterSets(sets []int) *ber.Node {
	if len(sets) == 0 {
		return ber.Invalidf("general text needs a character set")
	}
	return encodeList(&e.tally, ber.TagSet, "character-sets", sets, func(set int) *ber.Node {
		return encodeBounded(ber.TagInteger, set, 1, maxCharacterSet)
	})
}

func (e *encoder) forwarded(f *Forwarded) (parameters, data *ber.Node) {
	switch {
	case f == nil:
		return nil, ber.Invalidf("there is no forwarded IPM")
	case e.forwardings == MaxForwardings:
		return nil, ber.Invalid(errTooManyForwardings)
	}
	e.forwardings++
	defer func() { e.forwardings-- }()
	return ber.Constructed(ber.TagSet,
		encodeOptionalTime(0, "delivery-time", f.DeliveryTime),
		encodeOpen(f.DeliveryEnvelope).Implicit(ber.Context(1)).Named("delivery-envelope"),
	), e.message(ber.TagSequence, &f.IPM)
}
