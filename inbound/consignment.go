package inbound

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/scan"
	"example.com/edibridge/mapping"
	"example.com/edibridge/soap"
	"example.com/edibridge/x400/pedi"
)

// maxAttached leaves a heading its place among what a reader of the EDIM holds in memory.
const maxAttached = config.Size(pedi.MaxHeldSize - 1<<20)

// The causes of a [Refusal] that a channel may have a code of its own for.
var (
	ErrForeignSender = errors.New("is not among the ids of the partner")
	ErrNoRoute       = errors.New("no route leads there")
)

// addPayload adds the one payload of an ebMS message.
func (b *Batch) addPayload(file File, header *soap.Message) error {
	found, err := scan.Payload(scan.Bytes(file.Content), int64(len(file.Content)), file.MediaType, header, b.intake.limits())
	if err != nil {
		return verdictOf(err)
	}
	// Its recipient is shown the header, so an interchange's own sender is not enough.
	if err := b.authorise(found, scan.Parties(header.Header.From.IDs)); err != nil {
		return err
	}
	found.Notes = slices.Concat(header.Warnings, found.Notes)
	it := &item{Item: found, file: bytes.NewReader(file.Content), mediaType: file.MediaType, attachments: file.Attachments}
	if err := b.addItem(it); err != nil {
		return err
	}
	distinguishByManifest(&it.draft, file.Attachments)
	return nil
}

// distinguishByManifest is for the payload of an ebMS message, whose sender chose each
// attachment. With others, the same papiNet document is another consignment. An
// interchange is not: its control reference says so.
func distinguishByManifest(d *ledger.Draft, attachments []mapping.Attachment) {
	if d.Arrival.Syntax != mapping.PapiNet {
		return
	}
	for _, a := range attachments {
		d.Distinguish(fmt.Sprintf("%x", sha256.Sum256(a.Data)))
	}
}

func (in *Intake) checkAttachments(files []mapping.Attachment) error {
	var size config.Size
	for _, f := range files {
		size += config.Size(len(f.Data))
	}
	switch {
	case len(files) > in.config.Limits.Attachments:
		return pastLimitf("it has more than %d attachments, the limit (limits.attachments)", in.config.Limits.Attachments)
	case size > maxAttached:
		return pastLimitf("its attachments are together larger than %s, the limit", maxAttached)
	}
	return nil
}

// keepHeader gives a draft what is known of the ebMS message around its payload.
func keepHeader(d *ledger.Draft, it *scan.Item, mediaType string) error {
	if it.Syntax == mapping.PapiNet {
		// The payload need not name its parties, nor say that it is a test.
		d.Distinguish(ledger.Party(partyOf(it.Sender)).String(), ledger.Party(partyOf(it.Recipient)).String(), fmt.Sprint(it.Test))
	}
	if it.Header == nil {
		return nil
	}
	envelope, err := it.CarriedHeader()
	d.Arrival.Conversation, d.Arrival.MediaType = it.Conversation(), mediaType
	d.Documents = append(d.Documents, ledger.Bytes(ledger.DocEbMS, envelope))
	return err
}
