package mts

import (
	"fmt"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/internal/orname"
)

// tagStoreOptions marks what a message store of 1994 adds to the arguments and
// results of submission (X.413 §8.3). It is passed over.
var tagStoreOptions = ber.Context(4)

const originatorRequests = OriginatorReport | OriginatorNonDeliveryReport

// EncodeSubmission returns the argument with which a user submits a [*Message]
// or a [*Probe] (X.411 §8.2.1). It reads a message's content.
//
// What only an MTA may say is left out: the identifier, both traces, bilateral
// information, and of each recipient the number and all indicators but the
// originator's two. So every recipient is submitted, responsible or not.
func EncodeSubmission(apdu APDU) ([]byte, error) {
	n := ber.Invalidf("only a message or a probe can be submitted")
	switch a := apdu.(type) {
	case *Message:
		if a != nil {
			n = a.submission()
		}
	case *Probe:
		if a != nil {
			n = a.submission()
		}
	}
	return encodeWhole("a submission", n)
}

// DecodeSubmission reads what [EncodeSubmission] writes. The identifier and the
// trace are zero. The recipients are numbered, responsible, and ask for the MTA
// report that the originator's request needs. A message's content may share
// memory with data. Errors match [ErrMalformed].
func DecodeSubmission(data []byte) (APDU, error) {
	return decodeWhole(data, "submission", func(v ber.Value) APDU {
		if v.Tag == ber.TagSet {
			return decodeProbeSubmission(v.Set())
		}
		f := v.Expect(ber.TagSequence).Sequence()
		m := decodeMessageSubmission(f.Required(ber.TagSet, "envelope").Set())
		m.hold(f.Required(ber.TagOctetString, "content"))
		f.Optional(tagStoreOptions, "submission-options")
		f.End()
		return m
	})
}

func encodeWhole(what string, n *ber.Node) ([]byte, error) {
	data, err := n.Bytes()
	if err != nil {
		return nil, fmt.Errorf("encode %s: %w", what, err)
	}
	return data, nil
}

func decodeWhole[T any](data []byte, name string, decode func(ber.Value) T) (T, error) {
	v := ber.Decode(data, name)
	result := decode(v)
	if err := v.Err(); err != nil {
		var none T
		return none, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	return result, nil
}

func (m *Message) submission() *ber.Node {
	deferred := optionalTime(ber.Context(0), m.DeferredDelivery).Named("deferred-delivery-time")
	return ber.Constructed(ber.TagSequence,
		m.encodeSubmitted(deferred, ber.Context(1)).Named("envelope"),
		m.content(),
	)
}

func (p *Probe) submission() *ber.Node {
	if p.Priority != PriorityNormal || !p.DeferredDelivery.IsZero() || !p.LatestDelivery.IsZero() {
		return ber.Invalidf("a probe has no priority and no delivery times")
	}
	length := ber.If(p.ContentLength != 0, bounded(ber.Context(0), p.ContentLength, 0, maxContentLength))
	return p.encodeSubmitted(length.Named("content-length"), ber.Context(3))
}

// encodeSubmitted takes the field [0] and the tag of the recipients, in which a
// message and a probe differ.
func (e Envelope) encodeSubmitted(field0 *ber.Node, tagRecipients ber.Tag) *ber.Node {
	e.InternalTrace = nil
	return ber.Constructed(ber.TagSet,
		encodeName(orname.Tag, e.Originator).Named("originator-name"),
		e.InformationTypes.encode(),
		encodeContentType(e.ContentType, e.ExtendedContentType),
		encodeContentID(e.ContentID),
		encodePriority(e.Priority),
		options(tagIndicators, e.Indicators),
		field0,
		encodeExtensions(ber.Context(2), e.Extensions, e.knownExtensions()...),
		list(tagRecipients, e.Recipients, maxRecipients, Recipient.encodeSubmitted).Named("per-recipient-fields"),
	)
}

func encodePriority(p Priority) *ber.Node {
	return ber.If(p != PriorityNormal, bounded(tagPriority, p, 0, PriorityUrgent)).Named("priority")
}

func decodePriority(f *ber.Fields) Priority {
	if v, ok := f.Optional(tagPriority, "priority"); ok {
		return Priority(v.Int(0, int(PriorityUrgent)))
	}
	return PriorityNormal
}

func (r Recipient) encodeSubmitted() *ber.Node {
	request := r.Indicators & originatorRequests
	if request == originatorRequests {
		return ber.Invalidf("originator-report-request: at most one of the two may be set")
	}
	var conversion *ber.Node
	if r.ExplicitConversion != nil {
		conversion = bounded(ber.Context(1), *r.ExplicitConversion, 0, maxOption)
	}
	return ber.Constructed(ber.TagSet,
		encodeName(orname.Tag, r.Name).Named("recipient-name"),
		request.encode(ber.Context(0)),
		conversion.Named("explicit-conversion"),
		encodeExtensions(ber.Context(2), r.Extensions),
	)
}

func decodeMessageSubmission(f *ber.Fields) *Message {
	m := &Message{Envelope: decodeSubmitted(f, ber.Context(1))}
	m.Priority = decodePriority(f)
	if v, ok := f.Optional(ber.Context(0), "deferred-delivery-time"); ok {
		m.DeferredDelivery = v.UTCTime()
	}
	f.End()
	return m
}

func decodeProbeSubmission(f *ber.Fields) *Probe {
	p := &Probe{Envelope: decodeSubmitted(f, ber.Context(3))}
	if v, ok := f.Optional(ber.Context(0), "content-length"); ok {
		p.ContentLength = int64(v.Int(0, maxContentLength))
	}
	f.Optional(tagStoreOptions, "submission-options")
	f.End()
	return p
}

func decodeSubmitted(f *ber.Fields, tagRecipients ber.Tag) Envelope {
	e := Envelope{
		Originator:       orname.Decode(f.Required(orname.Tag, "originator-name")),
		InformationTypes: decodeInformationTypes(f, "original-encoded-information-types"),
		ContentID:        optionalText(f, tagContentID, "content-identifier"),
		Indicators:       decodeOptions[Indicators](f, tagIndicators, "per-message-indicators"),
		Recipients:       decodeList(f.Required(tagRecipients, "per-recipient-fields"), 1, maxRecipients, decodeSubmittedRecipient),
	}
	e.ContentType, e.ExtendedContentType = decodeContentType(f.Required(tagContentType, "content-type", ber.TagOID))
	e.Extensions = decodeExtensions(f, ber.Context(2), e.knownExtensions()...)
	for i := range e.Recipients {
		e.Recipients[i].Number = i + 1
	}
	return e
}

func decodeSubmittedRecipient(v ber.Value) Recipient {
	f := v.Expect(ber.TagSet).Set()
	r := Recipient{
		Name:       orname.Decode(f.Required(orname.Tag, "recipient-name")),
		Extensions: decodeExtensions(f, ber.Context(2)),
	}
	// X.411 §12.2.1.1.1.8: the MTA asks for at least what the originator does.
	request := RecipientIndicators(f.Required(ber.Context(0), "originator-report-request").Flags())
	if request&OriginatorReport != 0 {
		r.Indicators = Responsibility | MTAReport | OriginatorReport
	} else {
		r.Indicators = Responsibility | MTANonDeliveryReport | request&OriginatorNonDeliveryReport
	}
	if v, ok := f.Optional(ber.Context(1), "explicit-conversion"); ok {
		r.ExplicitConversion = new(Conversion(v.Int(0, maxOption)))
	}
	f.End()
	return r
}

// Submitted is the MTS's answer to the submission of a message or probe.
type Submitted struct {
	// ID is the subject of the reports that follow.
	ID         Identifier
	Time       time.Time
	ContentID  string
	Extensions []Extension
}

// MarshalBinary returns the MessageSubmissionResult, which is also that of a probe.
func (s Submitted) MarshalBinary() ([]byte, error) {
	return encodeWhole("a submission result", ber.Constructed(ber.TagSet,
		s.ID.encode().Named("submission-identifier"),
		encodeContentID(s.ContentID),
		ber.UTCTime(ber.Context(0), s.Time).Named("submission-time"),
		encodeExtensions(ber.Context(1), s.Extensions),
	))
}

// UnmarshalBinary reads the result of a submission. It passes over fields that
// it does not know, because the message has been taken whatever they say.
func (s *Submitted) UnmarshalBinary(data []byte) (err error) {
	*s, err = decodeWhole(data, "submission-result", func(v ber.Value) Submitted {
		f := v.Expect(ber.TagSet).Set()
		return Submitted{
			ID:         decodeIdentifier(f.Required(tagIdentifier, "submission-identifier")),
			Time:       f.Required(ber.Context(0), "submission-time").UTCTime(),
			ContentID:  optionalText(f, tagContentID, "content-identifier"),
			Extensions: decodeExtensions(f, ber.Context(1)),
		}
	})
	return err
}
