package mts

import (
	"bytes"
	"io"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/internal/orname"
)

// MaxReturnedSize is the largest returned content that [Decode] keeps.
const MaxReturnedSize = 1 << 20

// Report tells of the delivery or non-delivery of a message or probe, its
// subject (X.411 §12.2.1.3). ID, Destination, Trace, Subject and Recipients are
// required. Any other field is absent when it is zero.
type Report struct {
	ID Identifier
	// Destination is the subject's originator, or the list that expanded it.
	Destination   address.Name
	Trace         []TraceElement
	InternalTrace []InternalTraceElement
	// Extensions are those of the report's envelope, but for the internal trace.
	Extensions []Extension

	// Subject and the next six fields repeat the subject's envelope.
	Subject             Identifier
	SubjectTrace        []TraceElement
	InformationTypes    InformationTypes
	ContentType         ContentType
	ExtendedContentType OID
	ContentID           string
	Correlator          string

	// Returned yields the subject's content, if that is sent back, and
	// ReturnedSize is its size. [Decode] passes over one that is larger than
	// [MaxReturnedSize], and then gives only the size.
	Returned     io.Reader
	ReturnedSize int64
	// AdditionalInformation is one value in BER. X.411 deprecates it.
	AdditionalInformation []byte
	// ContentExtensions are those of the report's content, but for the correlator.
	ContentExtensions []Extension
	Recipients        []RecipientReport
}

// RecipientReport is the outcome for one recipient. Exactly one of Delivery and
// NonDelivery is set.
type RecipientReport struct {
	// Name is the actual recipient.
	Name address.Name
	// Number and Indicators repeat those of the subject's [Recipient].
	Number     int
	Indicators RecipientIndicators
	// Arrival is when the subject entered the reporting domain.
	Arrival     time.Time
	Converted   InformationTypes
	Delivery    *Delivery
	NonDelivery *NonDelivery
	// Intended is the recipient that the originator named, after a redirection.
	Intended address.Name
	// Supplementary is up to 256 printable characters of the reporting MTA's own.
	Supplementary string
	Extensions    []Extension
}

// Delivery says that a message was delivered, or that a probe's would be.
type Delivery struct {
	Time time.Time
	User UserType
}

// NonDelivery says why a message was not delivered, or a probe's would not be.
type NonDelivery struct {
	Reason Reason
	// Diagnostic is [NoDiagnostic] if there is none; 0 is a code of its own.
	Diagnostic Diagnostic
}

func (r *Report) node() *ber.Node {
	if r == nil {
		return ber.Invalidf("the report is nil")
	}
	envelope := ber.Constructed(ber.TagSet,
		r.ID.encode().Named("report-identifier"),
		encodeName(orname.Tag, r.Destination).Named("report-destination-name"),
		encodeTrace(r.Trace).Named("trace-information"),
		encodeExtensions(ber.Context(1), r.Extensions, internalTrace(&r.InternalTrace)),
	)
	hasContentType := r.ContentType != ContentUnidentified || r.ExtendedContentType != ""
	content := ber.Constructed(ber.TagSet,
		r.Subject.encode().Named("subject-identifier"),
		ber.If(len(r.SubjectTrace) > 0, encodeTrace(r.SubjectTrace)).Named("subject-intermediate-trace-information"),
		r.InformationTypes.encode(),
		ber.If(hasContentType, encodeContentType(r.ContentType, r.ExtendedContentType)),
		encodeContentID(r.ContentID),
		ber.If(r.Returned != nil, ber.Streamed(ber.Context(1), r.ReturnedSize, r.Returned)).Named("returned-content"),
		ber.If(r.AdditionalInformation != nil, ber.Explicit(ber.Context(2), ber.Raw(r.AdditionalInformation))).Named("additional-information"),
		encodeExtensions(ber.Context(3), r.ContentExtensions, correlator(&r.Correlator)),
		list(ber.Context(0), r.Recipients, maxRecipients, RecipientReport.encode).Named("per-recipient-fields"),
	)
	return ber.Constructed(tagReport, envelope.Named("envelope"), content.Named("content")).Named("report")
}

func (d *decoder) report() *Report {
	d.Enter(tagReport, "report")
	f := d.Value("envelope", MaxEnvelopeSize).Expect(ber.TagSet).Set()
	r := &Report{
		ID:          decodeIdentifier(f.Required(tagIdentifier, "report-identifier")),
		Destination: orname.Decode(f.Required(orname.Tag, "report-destination-name")),
		Trace:       decodeTrace(f.Required(tagTrace, "trace-information")),
	}
	r.Extensions = decodeExtensions(f, ber.Context(1), internalTrace(&r.InternalTrace))
	f.End()

	f = d.Set(ber.TagSet, "content", MaxEnvelopeSize, ber.Context(1), r.readReturned)
	r.Subject = decodeIdentifier(f.Required(tagIdentifier, "subject-identifier"))
	if v, ok := f.Optional(tagTrace, "subject-intermediate-trace-information"); ok {
		r.SubjectTrace = decodeTrace(v)
	}
	r.InformationTypes = decodeInformationTypes(f, "original-encoded-information-types")
	if v, ok := f.Choice("content-type", tagContentType, ber.TagOID); ok {
		r.ContentType, r.ExtendedContentType = decodeContentType(v)
	}
	r.ContentID = optionalText(f, tagContentID, "content-identifier")
	if v, ok := f.Optional(ber.Context(2), "additional-information"); ok {
		r.AdditionalInformation = v.Explicit().Definite()
	}
	r.ContentExtensions = decodeExtensions(f, ber.Context(3), correlator(&r.Correlator))
	r.Recipients = decodeList(f.Required(ber.Context(0), "per-recipient-fields"), 1, maxRecipients, decodeRecipientReport)
	f.End()
	return r
}

// readReturned leaves errors to the decoder, which has recorded them.
func (r *Report) readReturned(content io.Reader) {
	kept, _ := io.ReadAll(io.LimitReader(content, MaxReturnedSize))
	rest, _ := io.Copy(io.Discard, content)
	r.ReturnedSize = int64(len(kept)) + rest
	if rest == 0 {
		r.Returned = bytes.NewReader(kept)
	}
}

func (r RecipientReport) encode() *ber.Node {
	return ber.Constructed(ber.TagSet,
		encodeName(ber.Context(0), r.Name).Named("actual-recipient-name"),
		encodeRecipientNumber(ber.Context(1), r.Number),
		r.Indicators.encode(ber.Context(2)),
		ber.Constructed(ber.Context(3),
			ber.UTCTime(ber.Context(0), r.Arrival).Named("arrival-time"),
			r.Converted.encode(),
			ber.Explicit(ber.Context(1), r.encodeType()).Named("report-type"),
		).Named("last-trace-information"),
		ber.If(!r.Intended.IsZero(), encodeName(ber.Context(4), r.Intended)).Named("originally-intended-recipient-name"),
		ber.If(r.Supplementary != "", printable(ber.Context(5), r.Supplementary, 1, maxSupplementaryInfo)).Named("supplementary-information"),
		encodeExtensions(ber.Context(6), r.Extensions),
	)
}

func (r RecipientReport) encodeType() *ber.Node {
	if (r.Delivery == nil) == (r.NonDelivery == nil) {
		return ber.Invalidf("exactly one of delivery and non-delivery must be given")
	}
	if d := r.Delivery; d != nil {
		return ber.Constructed(ber.Context(0),
			ber.UTCTime(ber.Context(0), d.Time).Named("message-delivery-time"),
			ber.If(d.User != UserPublic, bounded(ber.Context(1), d.User, 0, maxOption)).Named("type-of-MTS-user"),
		)
	}
	n := r.NonDelivery
	return ber.Constructed(ber.Context(1),
		bounded(ber.Context(0), n.Reason, 0, maxCode).Named("non-delivery-reason-code"),
		ber.If(n.Diagnostic != NoDiagnostic, bounded(ber.Context(1), n.Diagnostic, 0, maxCode)).Named("non-delivery-diagnostic-code"),
	)
}

func decodeRecipientReport(v ber.Value) RecipientReport {
	f := v.Expect(ber.TagSet).Set()
	r := RecipientReport{
		Name:          orname.Decode(f.Required(ber.Context(0), "actual-recipient-name")),
		Number:        decodeRecipientNumber(f, ber.Context(1)),
		Indicators:    RecipientIndicators(f.Required(ber.Context(2), "per-recipient-indicators").Flags()),
		Supplementary: optionalText(f, ber.Context(5), "supplementary-information"),
		Extensions:    decodeExtensions(f, ber.Context(6)),
	}
	if v, ok := f.Optional(ber.Context(4), "originally-intended-recipient-name"); ok {
		r.Intended = orname.Decode(v)
	}
	last := f.Required(ber.Context(3), "last-trace-information").Set()
	r.Arrival = last.Required(ber.Context(0), "arrival-time").UTCTime()
	r.Converted = decodeInformationTypes(last, "converted-encoded-information-types")
	r.decodeType(last.Required(ber.Context(1), "report-type").Explicit())
	last.End()
	f.End()
	return r
}

func (r *RecipientReport) decodeType(kind ber.Value) {
	if kind.Tag == ber.Context(0) {
		r.Delivery = decodeDelivery(kind.Named("delivery"))
	} else {
		r.NonDelivery = decodeNonDelivery(kind.Expect(ber.Context(1)).Named("non-delivery"))
	}
}

func decodeDelivery(v ber.Value) *Delivery {
	f := v.Set()
	d := &Delivery{Time: f.Required(ber.Context(0), "message-delivery-time").UTCTime()}
	if v, ok := f.Optional(ber.Context(1), "type-of-MTS-user"); ok {
		d.User = UserType(v.Int(0, maxOption))
	}
	f.End()
	return d
}

func decodeNonDelivery(v ber.Value) *NonDelivery {
	f := v.Set()
	n := &NonDelivery{
		Reason:     Reason(f.Required(ber.Context(0), "non-delivery-reason-code").Int(0, maxCode)),
		Diagnostic: NoDiagnostic,
	}
	if v, ok := f.Optional(ber.Context(1), "non-delivery-diagnostic-code"); ok {
		n.Diagnostic = Diagnostic(v.Int(0, maxCode))
	}
	f.End()
	return n
}
