package inbound

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"slices"

	"example.com/edibridge/config"
	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/scan"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/pedi"
)

var channelNames = map[ledger.Channel]string{
	ledger.ViaHTTP: "HTTP", ledger.ViaAS2: "AS2", ledger.ViaEbMS: "ebMS", ledger.ViaMail: "mail", ledger.ViaFolder: "folder",
	ledger.ViaNATS: "NATS", ledger.ViaEMSD: "EMSD", ledger.ViaConsole: "the console",
}

// describe names an interchange in a message to its sender.
func describe(e *interchange.Envelope) string {
	if e.Syntax == mapping.PapiNet {
		return fmt.Sprintf("the document %.100q", e.ControlReference)
	}
	return fmt.Sprintf("the interchange %q at byte %d", e.ControlReference, e.Offset)
}

func partyOf(p interchange.Party) config.Party { return config.Party{ID: p.ID, Qualifier: p.Qualifier} }

// takesAcknowledgement is true where a CONTRL or TA1 can answer.
func takesAcknowledgement(e *interchange.Envelope) bool {
	return (e.Syntax == interchange.EDIFACT || e.Syntax == interchange.X12) && !e.IsAcknowledgement()
}

// draft authorises, routes and maps one interchange.
func (b *Batch) draft(it *item) (ledger.Draft, error) {
	route, err := b.route(it.Item)
	if err != nil {
		return ledger.Draft{}, err
	}
	d := ledger.Draft{
		ID:     ledger.NewID(),
		Detail: fmt.Sprintf("It came by %s from the partner %s, and is stored.", channelNames[b.channel], b.partner.Name),
		Tasks:  []ledger.TaskKind{ledger.TaskSubmit},
		Terms: ledger.Terms{
			Acknowledge:       takesAcknowledgement(it.Envelope) && !route.RecipientAcknowledges,
			AlwaysAcknowledge: b.partner.AlwaysAcknowledge,
			FunctionalAck:     interchange.FunctionalAck(b.partner.FunctionalAck),
		},
	}
	if err := b.intake.checkAttachments(it.attachments); err != nil {
		return ledger.Draft{}, err
	}
	mta := b.intake.config.FindMTA(route.MTA)
	heading, omissions, err := b.heading(&d, it, route, originatorFor(mta, b.partner.Address))
	if err != nil {
		return ledger.Draft{}, err
	}
	digest, payload := sha256.New(), func() io.Reader { return it.Payload(it.file) }
	size, err := io.CopyBuffer(digest, payload(), make([]byte, min(it.Length+1, 32<<10)))
	if err != nil {
		return ledger.Draft{}, fmt.Errorf("read %s again: %w", describe(it.Envelope), err)
	}
	d.Arrival = ledger.Arrival{
		Summary:   it.Summary(omissions...),
		Direction: ledger.ToX400, Channel: b.channel, Partner: b.partner.Name, Reference: b.options.Reference, Options: b.options.written(),
		Size: size, SHA256: hex.EncodeToString(digest.Sum(nil)),
		X400: ledger.Route{MTA: route.MTA, Originator: heading.Originator.String(), Recipient: route.Address.String()},
	}
	d.Documents = []ledger.Document{{Name: ledger.DocPayload, Size: size, Open: payload}}
	d.Attach(it.attachments)
	if err := keepHeader(&d, it.Item, it.mediaType); err != nil {
		return ledger.Draft{}, err
	}
	if err := route.admit(mta, &d, heading); err != nil {
		return ledger.Draft{}, fmt.Errorf("%s: %w", describe(it.Envelope), err)
	}
	if d.Keys = b.intake.submissionKeys(mta, d.ID); !d.Fits() {
		return ledger.Draft{}, pastLimitf("the values in the envelope of %s are too long to be stored", describe(it.Envelope))
	}
	return d, nil
}

// heading gives the draft its heading, and returns that with what it leaves out.
func (b *Batch) heading(d *ledger.Draft, it *item, route way, originator address.Name) (*pedi.Heading, []string, error) {
	h, omissions, err := it.Heading(mapping.Addressing{ID: string(d.ID), Originator: originator, Recipient: route.Address}, it.mediaType)
	if err == nil {
		if err := b.relate(&h, it.Item); err != nil {
			return nil, nil, err
		}
		mapping.Attach(&h, it.attachments)
		route.shape(&h, &d.Terms)
		if err := b.applyOptions(d, &h); err != nil {
			return nil, nil, err
		}
		d.Heading, err = h.MarshalBinary()
	}
	if err != nil {
		return nil, nil, refusef("%s does not fit an EDIM heading: %w", describe(it.Envelope), err)
	}
	if d.Terms.Carrier != "" {
		omissions = nil // an IPM has none of those fields
	}
	return &h, omissions, nil
}

func rankIf(holds bool) int {
	if holds {
		return 1
	}
	return 0
}

func (b *Batch) route(it *scan.Item) (way, error) {
	c := b.intake.config
	it.Choose(
		func(p interchange.Party) int { return rankIf(b.partner.MaySendAs(partyOf(p))) },
		func(p interchange.Party) int { return rankIf(c.ExplicitRouteTo(partyOf(p)) != nil) },
	)
	if err := b.authorise(it, it.Senders); err != nil {
		return way{}, err
	}
	route, err := b.intake.wayTo(b.ctx, it.Recipient)
	if err != nil {
		return way{}, fmt.Errorf("%s has the recipient %q, and %w", describe(it.Envelope), ledger.Party(partyOf(it.Recipient)), err)
	}
	if warnings := it.Summary().Warnings; b.partner.Strict && len(warnings) > 0 {
		return way{}, refusef("the partner %s is set to strict, and %s has a fault: %s", b.partner.Name, describe(it.Envelope), warnings[0])
	}
	return route, nil
}

// authorise wants one of a sender's names to be the partner's, and none to be another's.
func (b *Batch) authorise(it *scan.Item, names []interchange.Party) error {
	isOwn := func(p interchange.Party) bool { return b.partner.MaySendAs(partyOf(p)) }
	for _, name := range names {
		if !isOwn(name) && (b.intake.config.OwnerOf(partyOf(name)) != nil || !slices.ContainsFunc(names, isOwn)) {
			return refusef("%s has the sender %q, which %w %s", describe(it.Envelope), ledger.Party(partyOf(name)), ErrForeignSender, b.partner.Name)
		}
	}
	return nil
}
