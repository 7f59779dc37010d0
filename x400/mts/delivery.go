package mts

import (
	"slices"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/internal/orname"
)

// A delivery envelope has one set of extensions where P1 has two (X.411 Figures 2 and 4).
var (
	perRecipientExtensions = []int{2, 6, 7, 8, 9, 10, 11, 12, 14, 16, 18, 22, redirectionHistory, 28, 46}
	undeliveredExtensions  = []int{2, 21, 36}
)

func (x Extension) among(standard []int) bool {
	return x.Private == "" && slices.Contains(standard, x.Standard)
}

// EncodeDelivery returns the argument with which the MTS delivers a [*Message]
// or a [*Report] (X.411 §8.3.1). It reads the content.
//
// A message needs its DeliveryTime and exactly one responsible recipient. Its
// ID is the delivery identifier, and the first arrival in its trace is the time
// of submission. The other recipients are named only if the indicators say so.
// What a delivery has no place for, such as the correlator, is left out.
func EncodeDelivery(apdu APDU) ([]byte, error) { return encodeDelivery(apdu, true) }

// EncodeDeliveryEnvelope is [EncodeDelivery] without the content: it returns a
// MessageDeliveryEnvelope or a ReportDeliveryEnvelope, as a message store keeps them.
func EncodeDeliveryEnvelope(apdu APDU) ([]byte, error) { return encodeDelivery(apdu, false) }

func encodeDelivery(apdu APDU, withContent bool) ([]byte, error) {
	n := ber.Invalidf("only a message or a report can be delivered")
	switch a := apdu.(type) {
	case *Message:
		if a != nil {
			n = a.delivery(withContent)
		}
	case *Report:
		if a != nil {
			n = a.delivery(withContent)
		}
	}
	return encodeWhole("a delivery", n)
}

// DecodeDelivery reads what [EncodeDelivery] writes. The content may share
// memory with data. Errors match [ErrMalformed].
//
// A message's first recipient is the one that it was delivered to: responsible,
// and with no report requested. Any others were disclosed. The trace has one
// element, with the time of submission and the converted information types.
// Each standard extension is where P1 has it, with the message or with the
// recipient; private ones are with the message.
//
// A report has no ID, destination or trace, and its recipients have no number,
// indicators or arrival time, since a user is not told them.
func DecodeDelivery(data []byte) (APDU, error) { return decodeDelivered(data, true) }

// DecodeDeliveryEnvelope is [DecodeDelivery] for an envelope alone. A message's
// Content is nil.
func DecodeDeliveryEnvelope(data []byte) (APDU, error) { return decodeDelivered(data, false) }

func decodeDelivered(data []byte, withContent bool) (APDU, error) {
	return decodeWhole(data, "delivery", func(v ber.Value) APDU {
		if v.Tag == ber.TagSet {
			return decodeReportDelivery(v.Set(), withContent)
		}
		f := v.Expect(ber.TagSequence).Sequence()
		m := &Message{}
		m.ID = decodeIdentifier(f.Required(tagIdentifier, "message-delivery-identifier"))
		m.DeliveryTime = f.Required(ber.TagUTCTime, "message-delivery-time").UTCTime()
		m.decodeDeliveryFields(f.Required(ber.TagSet, "other-fields").Set())
		if withContent {
			m.hold(f.Required(ber.TagOctetString, "content"))
		}
		f.End()
		return m
	})
}

// DeliveryFields returns the BER of the OtherMessageDeliveryFields for the
// recipient at an index in Recipients, as a forwarded message carries them.
func (e *Envelope) DeliveryFields(recipient int) ([]byte, error) {
	return encodeWhole("delivery fields", e.deliveryFields(recipient))
}

// DecodeDeliveryFields reads what [Envelope.DeliveryFields] writes. The envelope is
// as [DecodeDelivery] describes, but has no identifier.
func DecodeDeliveryFields(data []byte) (*Envelope, error) {
	return decodeWhole(data, "delivery fields", func(v ber.Value) *Envelope {
		e := new(Envelope)
		e.decodeDeliveryFields(v.Expect(ber.TagSet).Set())
		return e
	})
}

func (m *Message) delivery(withContent bool) *ber.Node {
	responsible := func(r Recipient) bool { return r.Indicators&Responsibility != 0 }
	this := slices.IndexFunc(m.Recipients, responsible)
	if this < 0 || slices.ContainsFunc(m.Recipients[this+1:], responsible) {
		return ber.Invalidf("a delivery needs exactly one responsible recipient")
	}
	return ber.Constructed(ber.TagSequence,
		m.ID.encode().Named("message-delivery-identifier"),
		ber.UTCTime(ber.TagUTCTime, m.DeliveryTime).Named("message-delivery-time"),
		m.deliveryFields(this).Named("other-fields"),
		ber.If(withContent, m.content()),
	)
}

func (e *Envelope) deliveryFields(index int) *ber.Node {
	switch {
	case index < 0 || index >= len(e.Recipients):
		return ber.Invalidf("there is no recipient at index %d of %d", index, len(e.Recipients))
	case len(e.Trace) == 0:
		return ber.Invalidf("message-submission-time: the trace is empty")
	}
	this := e.Recipients[index]
	intended, err := this.OriginallyIntended()
	if err != nil {
		return ber.Invalid(err)
	}
	contentType := encodeContentType(e.ContentType, e.ExtendedContentType)
	if e.ExtendedContentType == "" {
		contentType = contentType.Implicit(ber.Context(0))
	}
	var converted InformationTypes
	for _, step := range e.Trace {
		if !step.Converted.IsZero() {
			converted = step.Converted
		}
	}
	extensions := slices.DeleteFunc(slices.Concat(e.Extensions, this.Extensions), func(x Extension) bool {
		return x.among(undeliveredExtensions)
	})
	delivered := Envelope{ConversionWithLossProhibited: e.ConversionWithLossProhibited}
	return ber.Constructed(ber.TagSet,
		contentType,
		encodeName(orname.Tag, e.Originator).Named("originator-name"),
		e.InformationTypes.encodeAs(ber.Context(1)),
		encodePriority(e.Priority),
		options(ber.Context(2), e.Indicators&ImplicitConversionProhibited),
		optionalList(ber.Context(3), e.disclosed(index), maxRecipients, func(n address.Name) *ber.Node {
			return encodeName(orname.Tag, n)
		}).Named("other-recipient-names"),
		encodeName(ber.Context(4), this.Name).Named("this-recipient-name"),
		ber.If(!intended.IsZero(), encodeName(ber.Context(5), intended)).Named("originally-intended-recipient-name"),
		converted.encodeAs(ber.Context(6)),
		ber.UTCTime(ber.Context(7), e.Trace[0].Arrival).Named("message-submission-time"),
		ber.If(e.ContentID != "", printable(ber.Context(8), e.ContentID, 1, maxContentID)).Named("content-identifier"),
		encodeExtensions(ber.Context(9), extensions, delivered.knownExtensions()...),
	)
}

// disclosed returns the other recipients as the originator named them (X.411 §14.7.1.4).
func (e *Envelope) disclosed(this int) []address.Name {
	if e.Indicators&DiscloseOtherRecipients == 0 {
		return nil
	}
	var names []address.Name
	for i, r := range e.Recipients {
		if i == this {
			continue
		}
		if intended, err := r.OriginallyIntended(); err == nil && !intended.IsZero() {
			r.Name = intended
		}
		names = append(names, r.Name)
	}
	return names
}

func (t InformationTypes) encodeAs(tag ber.Tag) *ber.Node {
	if t.IsZero() {
		return nil
	}
	return t.encode().Implicit(tag)
}

func (e *Envelope) decodeDeliveryFields(f *ber.Fields) {
	e.ContentType, e.ExtendedContentType = decodeContentType(f.Required(ber.Context(0), "content-type", ber.TagOID))
	e.Originator = orname.Decode(f.Required(orname.Tag, "originator-name"))
	if v, ok := f.Optional(ber.Context(1), "original-encoded-information-types"); ok {
		e.InformationTypes = informationTypesOf(v)
	}
	e.Priority = decodePriority(f)
	e.Indicators = decodeOptions[Indicators](f, ber.Context(2), "delivery-flags") & ImplicitConversionProhibited
	e.ContentID = optionalText(f, ber.Context(8), "content-identifier")

	e.Trace = []TraceElement{{Domain: e.ID.Domain, Arrival: f.Required(ber.Context(7), "message-submission-time").UTCTime()}}
	if v, ok := f.Optional(ber.Context(6), "converted-encoded-information-types"); ok {
		e.Trace[0].Converted = informationTypesOf(v)
	}

	this := Recipient{Name: orname.Decode(f.Required(ber.Context(4), "this-recipient-name")), Number: 1, Indicators: Responsibility}
	if v, ok := f.Optional(ber.Context(5), "originally-intended-recipient-name"); ok {
		this.Intended = orname.Decode(v)
	}
	for _, x := range decodeExtensions(f, ber.Context(9), e.knownExtensions()...) {
		if x.among(perRecipientExtensions) {
			this.Extensions = append(this.Extensions, x)
		} else {
			e.Extensions = append(e.Extensions, x)
		}
	}
	e.Recipients = []Recipient{this}
	if v, ok := f.Optional(ber.Context(3), "other-recipient-names"); ok {
		for _, name := range decodeList(v, 0, maxRecipients, orname.Decode) {
			e.Indicators |= DiscloseOtherRecipients
			e.Recipients = append(e.Recipients, Recipient{Name: name, Number: len(e.Recipients) + 1})
		}
	}
	f.End()
}
