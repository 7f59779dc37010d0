package mts

import (
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/internal/orname"
)

var (
	tagPriority   = ber.Application(7)
	tagIndicators = ber.Application(8)
)

// Envelope is the transfer envelope of a message or probe (X.411 §12.2.1.1).
// ID, Originator, Trace and Recipients are required. Any other field is absent,
// or has its default, when it is zero.
type Envelope struct {
	ID               Identifier
	Originator       address.Name
	InformationTypes InformationTypes
	ContentType      ContentType
	// ExtendedContentType, if set, stands in place of ContentType.
	ExtendedContentType OID
	// ContentID is up to 16 printable characters, which come back in reports.
	ContentID        string
	Priority         Priority
	Indicators       Indicators
	DeferredDelivery time.Time
	// Bilateral holds each PerDomainBilateralInformation in BER.
	Bilateral [][]byte
	// Trace lists the domains passed, the oldest first.
	Trace      []TraceElement
	Recipients []Recipient

	// The next six fields travel as standard extensions, and are written with
	// the criticality that X.411 recommends.

	ReassignmentProhibited       bool
	DLExpansionProhibited        bool
	ConversionWithLossProhibited bool
	LatestDelivery               time.Time
	// Correlator is up to 512 octets, which come back in reports. It is written
	// as text if it is ASCII, and as octets otherwise.
	Correlator string
	// InternalTrace lists the MTAs passed in this domain, the oldest first.
	InternalTrace []InternalTraceElement

	// Extensions are all the others.
	Extensions []Extension
}

// Priority says how soon a message is to be transferred.
type Priority int

// The priorities. Their numbers are not in order of urgency.
const (
	PriorityNormal Priority = iota
	PriorityNonUrgent
	PriorityUrgent
)

var priorityNames = map[Priority]string{PriorityNormal: "normal", PriorityNonUrgent: "non-urgent", PriorityUrgent: "urgent"}

// String returns the name in X.411, or "priority-N".
func (p Priority) String() string { return nameOf(priorityNames, p, "priority") }

// Indicators is a set of per-message indicators.
type Indicators uint16

// The per-message indicators.
const (
	DiscloseOtherRecipients      Indicators = 1 << 0
	ImplicitConversionProhibited Indicators = 1 << 1
	AlternateRecipientAllowed    Indicators = 1 << 2
	ContentReturnRequested       Indicators = 1 << 3
	ServiceMessage               Indicators = 1 << 7

	// The notification types share two bits: compare after masking with
	// NotificationType3. Each content type says what they mean.

	NotificationType1 Indicators = 1 << 6
	NotificationType2 Indicators = 1 << 5
	NotificationType3 Indicators = NotificationType1 | NotificationType2
)

// Recipient is the per-recipient fields of a message or probe.
type Recipient struct {
	Name address.Name
	// Number is the recipient's place, from 1, in the list as first submitted.
	Number     int
	Indicators RecipientIndicators
	// ExplicitConversion is nil unless a conversion is asked for.
	ExplicitConversion *Conversion
	Extensions         []Extension
	// Intended is set in the delivery of a redirected message. P1 does not carry
	// it, so read it through [Recipient.OriginallyIntended].
	Intended address.Name
}

// RecipientIndicators is a set of per-recipient indicators.
type RecipientIndicators uint16

// The per-recipient indicators. A "report" is one of delivery or of
// non-delivery. An envelope must have MTAReport, MTANonDeliveryReport or, for an
// audited report, both; and at most one of the originator's two.
const (
	// Responsibility says that the receiving MTA is to serve this recipient.
	Responsibility RecipientIndicators = 1 << iota
	MTAReport
	MTANonDeliveryReport
	OriginatorReport
	OriginatorNonDeliveryReport
)

// Conversion is an explicit conversion of the content.
type Conversion int

// The explicit conversions.
const (
	IA5TextToTeletex     Conversion = 0
	IA5TextToG3Facsimile Conversion = 8
	IA5TextToG4Class1    Conversion = 9
	IA5TextToVideotex    Conversion = 10
	TeletexToIA5Text     Conversion = 11
	TeletexToG3Facsimile Conversion = 12
	TeletexToG4Class1    Conversion = 13
	TeletexToVideotex    Conversion = 14
	VideotexToIA5Text    Conversion = 16
	VideotexToTeletex    Conversion = 17
)

// encode takes the field [0], in which a message and a probe differ.
func (e *Envelope) encode(tag ber.Tag, field0 *ber.Node) *ber.Node {
	return ber.Constructed(tag,
		e.ID.encode().Named("identifier"),
		encodeName(orname.Tag, e.Originator).Named("originator-name"),
		e.InformationTypes.encode(),
		encodeContentType(e.ContentType, e.ExtendedContentType),
		encodeContentID(e.ContentID),
		encodePriority(e.Priority),
		options(tagIndicators, e.Indicators),
		field0,
		optionalList(ber.Context(1), e.Bilateral, maxTransfers, ber.Raw).Named("per-domain-bilateral-information"),
		encodeTrace(e.Trace).Named("trace-information"),
		encodeExtensions(ber.Context(3), e.Extensions, e.knownExtensions()...),
		list(ber.Context(2), e.Recipients, maxRecipients, Recipient.encode).Named("per-recipient-fields"),
	)
}

// decodeEnvelope takes the fields that a message and a probe share.
func decodeEnvelope(f *ber.Fields) Envelope {
	e := Envelope{
		ID:               decodeIdentifier(f.Required(tagIdentifier, "identifier")),
		Originator:       orname.Decode(f.Required(orname.Tag, "originator-name")),
		InformationTypes: decodeInformationTypes(f, "original-encoded-information-types"),
		ContentID:        optionalText(f, tagContentID, "content-identifier"),
		Indicators:       decodeOptions[Indicators](f, tagIndicators, "per-message-indicators"),
		Trace:            decodeTrace(f.Required(tagTrace, "trace-information")),
		Recipients:       decodeList(f.Required(ber.Context(2), "per-recipient-fields"), 1, maxRecipients, decodeRecipient),
	}
	e.ContentType, e.ExtendedContentType = decodeContentType(f.Required(tagContentType, "content-type", ber.TagOID))
	if v, ok := f.Optional(ber.Context(1), "per-domain-bilateral-information"); ok {
		e.Bilateral = decodeList(v, 0, maxTransfers, ber.Value.Definite)
	}
	e.Extensions = decodeExtensions(f, ber.Context(3), e.knownExtensions()...)
	return e
}

func (e *Envelope) knownExtensions() []knownExtension {
	return []knownExtension{
		prohibition(1, "recipient-reassignment-prohibited", &e.ReassignmentProhibited),
		prohibition(3, "dl-expansion-prohibited", &e.DLExpansionProhibited),
		prohibition(4, "conversion-with-loss-prohibited", &e.ConversionWithLossProhibited),
		latestDelivery(&e.LatestDelivery),
		correlator(&e.Correlator),
		internalTrace(&e.InternalTrace),
	}
}

func (r Recipient) encode() *ber.Node {
	var conversion *ber.Node
	if r.ExplicitConversion != nil {
		conversion = bounded(ber.Context(2), *r.ExplicitConversion, 0, maxOption)
	}
	return ber.Constructed(ber.TagSet,
		encodeName(orname.Tag, r.Name).Named("recipient-name"),
		encodeRecipientNumber(ber.Context(0), r.Number),
		r.Indicators.encode(ber.Context(1)),
		conversion.Named("explicit-conversion"),
		encodeExtensions(ber.Context(3), r.Extensions),
	)
}

func decodeRecipient(v ber.Value) Recipient {
	f := v.Expect(ber.TagSet).Set()
	r := Recipient{
		Name:       orname.Decode(f.Required(orname.Tag, "recipient-name")),
		Number:     decodeRecipientNumber(f, ber.Context(0)),
		Indicators: RecipientIndicators(f.Required(ber.Context(1), "per-recipient-indicators").Flags()),
		Extensions: decodeExtensions(f, ber.Context(3)),
	}
	if v, ok := f.Optional(ber.Context(2), "explicit-conversion"); ok {
		r.ExplicitConversion = new(Conversion(v.Int(0, maxOption)))
	}
	f.End()
	return r
}

func (i RecipientIndicators) encode(tag ber.Tag) *ber.Node {
	const leastBits = 8
	return ber.Flags(tag, uint64(i), leastBits)
}

func encodeRecipientNumber(tag ber.Tag, number int) *ber.Node {
	return bounded(tag, number, 1, maxRecipients).Named("originally-specified-recipient-number")
}

func decodeRecipientNumber(f *ber.Fields, tag ber.Tag) int {
	return f.Required(tag, "originally-specified-recipient-number").Int(0, maxRecipients)
}

func encodeName(tag ber.Tag, n address.Name) *ber.Node {
	if n.IsZero() {
		return ber.Invalidf("the O/R name is empty")
	}
	return orname.Encode(tag, n)
}
