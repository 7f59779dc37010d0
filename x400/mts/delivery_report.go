package mts

import (
	"bytes"
	"slices"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/internal/orname"
)

func (r *Report) delivery(withContent bool) *ber.Node {
	hasContentType := r.ContentType != ContentUnidentified || r.ExtendedContentType != ""
	return ber.Constructed(ber.TagSet,
		r.Subject.encode().Named("subject-submission-identifier"),
		encodeContentID(r.ContentID),
		ber.If(hasContentType, encodeContentType(r.ContentType, r.ExtendedContentType)),
		r.InformationTypes.encode(),
		encodeExtensions(ber.Context(1), slices.Concat(r.Extensions, r.ContentExtensions), correlator(&r.Correlator)),
		list(ber.TagSequence, r.Recipients, maxRecipients, RecipientReport.encodeDelivered).Named("per-recipient-fields"),
		ber.If(withContent && r.Returned != nil, ber.Streamed(ber.Context(0), r.ReturnedSize, r.Returned)).Named("returned-content"),
	)
}

func (r RecipientReport) encodeDelivered() *ber.Node {
	return ber.Constructed(ber.TagSet,
		encodeName(ber.Context(0), r.Name).Named("actual-recipient-name"),
		ber.Explicit(ber.Context(1), r.encodeType()).Named("report-type"),
		r.Converted.encode(),
		ber.If(!r.Intended.IsZero(), encodeName(ber.Context(2), r.Intended)).Named("originally-intended-recipient-name"),
		ber.If(r.Supplementary != "", printable(ber.Context(3), r.Supplementary, 1, maxSupplementaryInfo)).Named("supplementary-information"),
		encodeExtensions(ber.Context(4), r.Extensions),
	)
}

func decodeReportDelivery(f *ber.Fields, withContent bool) *Report {
	r := &Report{
		Subject:          decodeIdentifier(f.Required(tagIdentifier, "subject-submission-identifier")),
		ContentID:        optionalText(f, tagContentID, "content-identifier"),
		InformationTypes: decodeInformationTypes(f, "original-encoded-information-types"),
		Recipients:       decodeList(f.Required(ber.TagSequence, "per-recipient-fields"), 1, maxRecipients, decodeDeliveredRecipient),
	}
	if v, ok := f.Choice("content-type", tagContentType, ber.TagOID); ok {
		r.ContentType, r.ExtendedContentType = decodeContentType(v)
	}
	r.Extensions = decodeExtensions(f, ber.Context(1), correlator(&r.Correlator), internalTrace(&r.InternalTrace))
	if v, ok := f.Optional(ber.Context(0), "returned-content"); ok && withContent {
		octets := v.Octets()
		r.Returned, r.ReturnedSize = bytes.NewReader(octets), int64(len(octets))
	}
	f.End()
	return r
}

func decodeDeliveredRecipient(v ber.Value) RecipientReport {
	f := v.Expect(ber.TagSet).Set()
	r := RecipientReport{
		Name:          orname.Decode(f.Required(ber.Context(0), "actual-recipient-name")),
		Converted:     decodeInformationTypes(f, "converted-encoded-information-types"),
		Supplementary: optionalText(f, ber.Context(3), "supplementary-information"),
		Extensions:    decodeExtensions(f, ber.Context(4)),
	}
	if v, ok := f.Optional(ber.Context(2), "originally-intended-recipient-name"); ok {
		r.Intended = orname.Decode(v)
	}
	r.decodeType(f.Required(ber.Context(1), "report-type").Explicit())
	f.End()
	return r
}
