package ledger

import (
	"context"
	"fmt"
	"io"
	"sync"

	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/ipm"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
	"example.com/edibridge/x400/secure"
)

// Carrier names the body part of an interpersonal message that holds an
// interchange, as the configuration does. It is empty for an EDIM.
type Carrier string

var carriers = map[Carrier]mapping.Carrier{
	"bilateral": mapping.Bilateral, "ia5": mapping.IA5, "general-text": mapping.GeneralText, "file": mapping.FileTransfer,
}

// fileTransfer is the information type that attachments add (X.435 §19.4 c).
const fileTransfer mts.OID = "2.6.1.12.0"

// DecodeHeading returns the heading that was made when the interchange arrived.
// Its slices are shared, and must not be changed.
func (r *Record) DecodeHeading() (pedi.Heading, error) {
	if r.decodedHeading == nil {
		return decodeOnce(r.Heading)()
	}
	return r.decodedHeading()
}

func decodeOnce(encoded []byte) func() (pedi.Heading, error) {
	return sync.OnceValues(func() (heading pedi.Heading, err error) {
		if err := heading.UnmarshalBinary(encoded); err != nil {
			return heading, fmt.Errorf("%w: the heading cannot be read: %w", ErrDamaged, err)
		}
		return heading, nil
	})
}

// EDIM returns the record's X.400 content and its size: an EDIM or, on a P2
// route, an IPM. Every call gives the same bytes, as a fresh stream.
func (l *Ledger) EDIM(ctx context.Context, r *Record) (io.Reader, int64, error) {
	if r.Direction == FromX400 {
		content, size := l.Open(ctx, r, DocContent)
		return content, size, nil
	}
	m, err := l.encode(ctx, r, nil)
	if err != nil {
		return nil, 0, err
	}
	return m.Content, m.ContentSize, nil
}

// SignedContent returns [Ledger.EDIM] as signatures are made and checked over it.
func (l *Ledger) SignedContent(ctx context.Context, r *Record) (secure.Content, error) {
	_, size, err := l.EDIM(ctx, r)
	return secure.Content{Size: size, Open: func() (io.ReadCloser, error) {
		content, _, err := l.EDIM(ctx, r)
		return io.NopCloser(content), err
	}}, err
}

// Message returns the message of a record toward X.400. It takes every value
// from the record, so that a retry is the same message and the far side can tell.
func (l *Ledger) Message(ctx context.Context, r *Record, mta string, domain mts.Domain) (*mts.Message, error) {
	return l.encode(ctx, r, &mapping.Origin{MTA: mta, Domain: domain, Time: r.Received})
}

// encode makes the envelope only if it is given an origin.
func (l *Ledger) encode(ctx context.Context, r *Record, origin *mapping.Origin) (*mts.Message, error) {
	heading, err := r.DecodeHeading()
	if err != nil {
		return nil, err
	}
	attachments, err := l.Attachments(ctx, r)
	if err != nil {
		return nil, err
	}
	m, payload := new(mts.Message), pedi.Payload{Reader: l.Payload(ctx, r), Size: r.Size}
	if r.Terms.Carrier == "" {
		m.Content, m.ContentSize, err = pedi.Encode(&pedi.EDIM{Heading: heading, Payload: payload, Additional: mapping.BodyParts(attachments)})
		if err == nil && origin != nil {
			if m.Envelope, err = mapping.Envelope(heading, *origin); len(attachments) > 0 {
				m.InformationTypes.Extended = append(m.InformationTypes.Extended, fileTransfer)
			}
		}
	} else {
		letter := mapping.IPM(heading, carriers[r.Terms.Carrier], payload, string(r.ID)+"."+FormatOf(r.Syntax).Extension, attachments)
		if r.Syntax == mapping.PapiNet && letter.Heading.Extensions == nil {
			// Its parties may be in its ebMS header alone, which is worth content type 22.
			for _, x := range heading.Extensions {
				letter.Heading.Extensions = append(letter.Heading.Extensions, ipm.Extension{Type: x.Type, Value: ipm.Octets(x.Value)})
			}
		}
		m.Content, m.ContentSize, err = ipm.Encode(letter)
		if err == nil && origin != nil {
			m.Envelope, err = mapping.IPMEnvelope(heading, letter, *origin)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	if m.LatestDelivery = heading.ExpiryTime; r.Terms.Priority != nil {
		m.Priority = *r.Terms.Priority
	}
	return m, nil
}

// ContentID returns the content identifier of a record's message, by which a
// report is known if a provider drops the correlator. It is the id's random part.
func (id ID) ContentID() string { return string(id[max(0, len(id)-16):]) }

// SubmissionKey finds a record by its content identifier, or by the identifier
// that a provider gave its message.
func SubmissionKey(identifier string) Key { return NewKey("submission", identifier) }
