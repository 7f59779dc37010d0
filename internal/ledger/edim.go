package ledger

import (
	"context"
	"fmt"
	"io"

	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/pedi"
)

// DecodeHeading returns the heading that was made when the interchange arrived.
func (r *Record) DecodeHeading() (pedi.Heading, error) {
	var heading pedi.Heading
	if err := heading.UnmarshalBinary(r.Heading); err != nil {
		return heading, fmt.Errorf("%w: the heading cannot be read: %w", ErrDamaged, err)
	}
	return heading, nil
}

// EDIM returns the record's X.400 content and its size. Every call gives the
// same bytes, as a fresh stream.
func (l *Ledger) EDIM(ctx context.Context, r *Record) (io.Reader, int64, error) {
	if r.Direction == FromX400 {
		content, size := l.Open(ctx, r, DocContent)
		return content, size, nil
	}
	heading, err := r.DecodeHeading()
	if err != nil {
		return nil, 0, err
	}
	attachments, err := l.Attachments(ctx, r)
	if err != nil {
		return nil, 0, err
	}
	payload := pedi.Payload{Reader: l.Payload(ctx, r), Size: r.Size}
	content, size, err := pedi.Encode(&pedi.EDIM{Heading: heading, Payload: payload, Additional: mapping.BodyParts(attachments)})
	if err != nil {
		return nil, 0, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return content, size, nil
}
