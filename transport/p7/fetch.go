package p7

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
)

// errUnfit marks a fault of one entry's, which another try will not cure.
var errUnfit = errors.New("it cannot be collected")

type fetched struct {
	envelope []byte
	apdu     mts.APDU
}

// originator is zero for a report.
func (f fetched) originator() address.Name {
	if m, ok := f.apdu.(*mts.Message); ok {
		return m.Originator
	}
	return address.Name{}
}

func (f fetched) from(originator address.Name) bool {
	own := f.originator()
	return own.IsZero() && originator.IsZero() || own.Equal(originator)
}

func (r *round) tooLarge(size int) error {
	return fmt.Errorf("%w: its content has %d octets, and the link's limit is %d", errUnfit, size, r.maxSize)
}

// fetch returns a report, or a message with or without its content.
func (r *round) fetch(ctx context.Context, listed ms.Entry, withContent bool) (fetched, error) {
	var types []ms.AttributeType
	kind, known := listed.Int(ms.AttrEntryType)
	if !known || ms.EntryType(kind) == ms.DeliveredReport {
		types = append(types, ms.AttrReportDeliveryEnvelope)
	}
	if !known || ms.EntryType(kind) == ms.DeliveredMessage {
		if types = append(types, ms.AttrMessageDeliveryEnvelope); withContent {
			types = append(types, ms.AttrContent)
		}
		if size, _ := listed.Int(ms.AttrContentLength); int64(size) > r.maxSize {
			return fetched{}, r.tooLarge(size)
		}
	}
	result, err := r.association.Fetch(ctx, ms.FetchArgument{Number: listed.Number, Attributes: ms.Select(types...)})
	if err != nil {
		return fetched{}, err
	}
	// Deleting one entry for the sake of another would lose it.
	if result.Entry == nil || result.Entry.Number != listed.Number {
		return fetched{}, fmt.Errorf("%w: the store did not answer with this entry", errUnfit)
	}
	return r.assemble(*result.Entry, withContent)
}

func (r *round) assemble(e ms.Entry, withContent bool) (fetched, error) {
	envelopes := append(e.Values(ms.AttrReportDeliveryEnvelope), e.Values(ms.AttrMessageDeliveryEnvelope)...)
	if len(envelopes) != 1 {
		return fetched{}, fmt.Errorf("%w: it has %d delivery envelopes", errUnfit, len(envelopes))
	}
	apdu, err := mts.DecodeDeliveryEnvelope(envelopes[0])
	if err != nil {
		return fetched{}, fmt.Errorf("%w: %w", errUnfit, err)
	}
	switch a := apdu.(type) {
	case *mts.Report:
		a.Destination = r.user
	case *mts.Message:
		content, ok := e.Octets(ms.AttrContent)
		if withContent && (!ok || len(e.Values(ms.AttrContent)) != 1) {
			return fetched{}, fmt.Errorf("%w: the store did not give its content as one OCTET STRING", errUnfit)
		}
		if int64(len(content)) > r.maxSize {
			return fetched{}, r.tooLarge(len(content))
		}
		a.Content, a.ContentSize = bytes.NewReader(content), int64(len(content))
	}
	return fetched{envelope: envelopes[0], apdu: apdu}, nil
}
