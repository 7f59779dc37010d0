package inbound

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"

	"example.com/edibridge/config"
	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/scan"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/ipm"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// letter is the body of an interpersonal message (the P2 approach).
type letter struct{ parts []letterPart }

// letterPart is a body part whose octets lie in the transfer's payload.
type letterPart struct {
	*ipm.BodyPart
	offset int64
}

func (t *transfer) decodeLetter(content io.Reader) (*pedi.EDIN, error) {
	l := new(letter)
	object, err := ipm.Decode(content, func(p *ipm.BodyPart) io.Writer {
		l.parts = append(l.parts, letterPart{p, t.payload.size})
		return &t.payload
	})
	if err != nil {
		return nil, err
	}
	switch object := object.(type) {
	case *ipm.IPM:
		t.letter, t.heading = l, new(mapping.HeadingOf(object))
	case *ipm.IPN:
		n := mapping.Notification(object)
		if n != nil && n.Originator.IsZero() {
			n.Originator = t.envelope.Originator
		}
		return n, nil
	}
	return nil, nil
}

func (t *transfer) section(p letterPart) *io.SectionReader {
	return io.NewSectionReader(&t.payload, p.offset, p.Size)
}

// loadsOfLetter finds the interchanges in every part. The other parts, but for
// covering text, are attachments of the first interchange.
func (t *transfer) loadsOfLetter() (loads []*load, err error) {
	var others []letterPart
	for i, part := range t.letter.parts {
		found, err := t.loadsOfPart(part, i == 0)
		if err != nil {
			return nil, err
		}
		if loads = append(loads, found...); len(found) == 0 && part.Size > 0 && part.Kind != ipm.IA5Text && part.Kind != ipm.GeneralText && part.Kind != ipm.Teletex {
			others = append(others, part)
		}
		if limit := t.config.Limits.InterchangesPerFile; len(loads) > limit {
			return t.faultyLoad(t.whole(), fmt.Errorf("it holds more than %d interchanges, which is %w (limits.interchanges_per_file)", limit, interchange.ErrLimit))
		}
		if len(found) == 1 && found[0].mediaType != "" {
			// An ebMS header has said what the parts are.
			others = t.letter.parts[1:]
			break
		}
	}
	at := slices.IndexFunc(loads, func(l *load) bool { return l.item != nil })
	switch {
	case len(loads) == 0:
		return t.faultyLoad(t.whole(), errors.New("none of its body parts holds an interchange or a papiNet document"))
	case at >= 0:
		err = t.attachParts(loads[at], others)
	}
	return loads, err
}

func (t *transfer) whole() *io.SectionReader {
	return io.NewSectionReader(&t.payload, 0, t.payload.size)
}

func (t *transfer) loadsOfPart(part letterPart, isFirst bool) (loads []*load, err error) {
	heading := new(pedi.Heading)
	if isFirst {
		heading = t.heading
	}
	items, mediaType, err := scan.Body(func() io.Reader { return t.section(part) }, part.Size, heading, t.limits())
	switch {
	case errors.Is(err, interchange.ErrNoHeader), part.Kind == ipm.Opaque:
		return nil, nil
	case err != nil && scan.IsVerdict(err):
		return t.faultyLoad(t.section(part), err)
	}
	for _, it := range items {
		l := &load{open: func() io.Reader { return it.Payload(t.section(part)) }, item: it, mediaType: mediaType}
		if err := l.measure(); err != nil {
			return nil, err
		}
		loads = append(loads, l)
	}
	return loads, err
}

func (t *transfer) faultyLoad(octets *io.SectionReader, fault error) ([]*load, error) {
	l := &load{open: func() io.Reader { return io.NewSectionReader(octets, 0, octets.Size()) }, fault: fault}
	return []*load{l}, l.measure()
}

func (l *load) measure() (err error) {
	digest := sha256.New()
	l.size, err = io.Copy(digest, l.open())
	l.digest = hex.EncodeToString(digest.Sum(nil))
	return err
}

// attachParts leaves out what is past a limit. The content that is kept still has it.
func (t *transfer) attachParts(l *load, parts []letterPart) (err error) {
	var size config.Size
	for _, part := range parts {
		if size += config.Size(part.Size); size > maxAttached || len(l.attachments) == t.config.Limits.Attachments {
			l.item.Notes = append(l.item.Notes, "some of the message's other body parts are past the limits on attachments, and are not handed over")
			break
		}
		held := *part.BodyPart
		if held.Data, err = io.ReadAll(t.section(part)); err != nil {
			return err
		}
		l.attachments = append(l.attachments, mapping.AttachmentOf(&held))
	}
	return nil
}

// receiveLetter stores each interchange of an IPM as a record of its own. What is
// owed about the message as a whole goes last, so that a message which is known
// was stored whole. A duplicate is no fault: X.420 cannot say so without a refusal.
func (t *transfer) receiveLetter(ctx context.Context, whole ledger.Draft, recipient mts.Recipient, fault mts.Diagnostic) error {
	if err := t.unload(ctx); err != nil {
		return err
	}
	var plan ledger.ReceiptPlan
	var first *reception
	var delivered, contentIsKept bool
	for _, l := range t.loads {
		r := t.newReception(ledger.Draft{ID: ledger.NewID(), Arrival: whole.Arrival}, l, recipient, fault)
		if !contentIsKept {
			r.draft.Documents = append(r.draft.Documents, t.content.document(ledger.DocContent))
		}
		record, err := r.store(ctx)
		if err != nil {
			return err
		}
		if first == nil {
			first = r
		}
		plan.Records = append(plan.Records, record.ID)
		delivered, contentIsKept = delivered || r.undeliverable == mts.NoDiagnostic, contentIsKept || !record.Duplicate
	}
	if fault = first.undeliverable; delivered {
		fault = mts.NoDiagnostic
	}
	if t.addReport(&whole, recipient, fault); delivered || t.mta.IsMailbox() {
		if form := t.prepareNotification(&whole, recipient, first.asked); form != nil {
			planned, err := plan.Document()
			if err != nil {
				return err
			}
			whole.Documents = append(whole.Documents, planned, ledger.Bytes(ledger.DocNotificationForm, form))
			whole.Tasks = append(whole.Tasks, ledger.TaskIPN)
		}
	}
	whole.Detail = "It is an interpersonal message."
	return t.addErrand(ctx, whole)
}
