package ebms

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"example.com/edibridge/config"
	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/ebxml"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/protect"
	"example.com/edibridge/internal/scan"
	"example.com/edibridge/outbound"
	"example.com/edibridge/papinet"
	"example.com/edibridge/soap"
)

var acknowledgements = map[interchange.Syntax]string{interchange.EDIFACT: "CONTRL", interchange.X12: "TA1"}

var contentID = regexp.MustCompile(`^[^\pC\s<>]+(?: +[^\pC\s<>]+)*$`)

// describe returns a parcel's header and Manifest.
func describe(ctx context.Context, p *outbound.Parcel) (*soap.Message, error) {
	m := &soap.Message{Header: ownHeader(p.Record)}
	if p.Has(ledger.DocEbMS) {
		envelope, err := p.Ledger.Read(ctx, p.Record, ledger.DocEbMS)
		if err != nil {
			return nil, err
		}
		if m, err = scan.ReadHeader(envelope); err != nil {
			return nil, fmt.Errorf("%w: %w", ledger.ErrDamaged, err)
		}
	}
	if h := m.Header; p.Task == ledger.TaskAck {
		test := p.Test || papinet.Interpret(m).Test
		back := soap.Header{From: h.To, To: h.From, ConversationID: h.ConversationID, RefToMessageID: h.MessageID}
		m = &soap.Message{Header: papinet.Compose(back, papinet.Reading{DocumentType: acknowledgements[p.Syntax], Test: test})}
	}
	return m, nil
}

// ownHeader is for what came without one.
func ownHeader(r *ledger.Record) soap.Header {
	party := func(p ledger.Party) soap.Party {
		return soap.Party{IDs: []soap.PartyID{{Type: p.Qualifier, Value: p.ID}}}
	}
	h := soap.Header{From: party(r.Sender), To: party(r.Recipient), ConversationID: string(r.ID)}
	reading := papinet.Reading{DocumentType: strings.ToUpper(string(r.Syntax)), Test: r.Test}
	if len(r.MessageTypes) > 0 {
		reading.DocumentType = r.MessageTypes[0]
	}
	if c := r.Conversation; c != nil {
		h.ConversationID, h.RefToMessageID = c.ConversationID, c.RefToMessageID
	}
	return papinet.Compose(h, reading)
}

// build completes a message by its agreement. Each attempt has the same envelope.
func (s messageSender) build(ctx context.Context, p *outbound.Parcel, m *soap.Message, a *config.Agreement, n notes) (ebxml.Wire, error) {
	h := &m.Header
	h.CPAID, h.MessageID, h.DuplicateElimination = a.CPAID, n.MessageID, a.DuplicateElimination != config.Never
	h.Service, h.ServiceType, h.Action = cmp.Or(a.Service, h.Service), cmp.Or(a.ServiceType, h.ServiceType), cmp.Or(a.Action, h.Action)
	// The sender's TimeToLive was met when the first gateway took the message.
	if h.Timestamp, h.TimeToLive = cmp.Or(h.Timestamp, n.Time), (time.Time{}); a.TimeToLive > 0 {
		h.TimeToLive = n.Time.Add(a.TimeToLive)
	}
	if m.SyncReply = a.SyncReply != config.Never && !a.Ordered; a.Ordered {
		// Timestamps that rise with the numbers let the partner tell one run from the next.
		m.Order, h.Timestamp = &soap.Order{Number: n.Number, Reset: n.Number == 0}, n.Time
	}
	if a.Ack != config.AckNone {
		m.AckRequested = []soap.AckRequested{{Actor: soap.ActorToPartyMSH, Signed: a.Ack == config.AckSigned}}
		if a.AckActor == config.NextMSH {
			m.AckRequested[0].Actor = soap.ActorNextMSH
		}
	}
	if err := s.attach(ctx, p, m); err != nil {
		return ebxml.Wire{}, err
	}
	wire, err := ebxml.Write(m)
	if err != nil {
		return wire, fmt.Errorf("%w: %w", ledger.ErrDamaged, err) // another try would hold up the lane, and fail too
	}
	return wire, nil
}

// attach gives each part the reference that had its place in the sender's Manifest.
func (s messageSender) attach(ctx context.Context, p *outbound.Parcel, m *soap.Message) error {
	files, err := p.Files(ctx, s.config.Limits.MessageSize)
	if err != nil {
		return err
	}
	seal, err := protect.Sealing(ebxml.Keys(s.config), &s.agreed.Protection, time.Now())
	if err != nil {
		return outbound.Unreachable(err)
	}
	isPart := func(r soap.Reference) bool { return strings.HasPrefix(strings.ToLower(r.Href), "cid:") }
	elsewhere := slices.DeleteFunc(slices.Clone(m.Manifest), isPart)
	references := slices.DeleteFunc(m.Manifest, func(r soap.Reference) bool { return !isPart(r) })
	m.Manifest = nil
	used := map[string]bool{}
	for i, file := range files {
		part := soap.Part{ContentID: file.ContentID, ContentType: file.MediaType, Filename: file.Name, Data: file.Data}
		var reference soap.Reference
		if len(references) == len(files) {
			reference = references[i]
			part.ContentID, _ = url.PathUnescape(reference.Href[len("cid:"):])
		}
		// These labels may come from anyone on X.400.
		if strings.ContainsFunc(part.ContentType, unicode.IsControl) {
			part.ContentType = ledger.Octets
		}
		if used[strings.ToLower(part.ContentID)] || !contentID.MatchString(part.ContentID) {
			part.ContentID = ebxml.MessageID(fmt.Sprint(p.Name(), "-", i))
		}
		used[strings.ToLower(part.ContentID)] = true
		if part, err = ebxml.SealPart(part, seal); err != nil {
			return err
		}
		m.Attach(part, reference)
	}
	m.Manifest = append(m.Manifest, elsewhere...)
	return nil
}
