package inbound

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"

	"example.com/edibridge/config"
	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/scan"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/ipm"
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

// loadsOfLetter finds the interchanges in every part. Any other part, but for covering
// text, is an attachment of the interchange before it, or else of the first.
func (t *transfer) loadsOfLetter() (loads []*load, err error) {
	var last *load
	var others []letterPart
	room := maxAttached
	for i, part := range t.letter.parts {
		found, err := t.loadsOfPart(part, i == 0)
		if err != nil {
			return nil, err
		}
		if loads = append(loads, found...); len(found) == 0 && !part.isCoveringText() {
			others = append(others, part)
		}
		if limit := t.config.Limits.InterchangesPerFile; len(loads) > limit {
			return t.faultyLoad(t.whole(), fmt.Errorf("it holds more than %d interchanges, which is %w (limits.interchanges_per_file)", limit, interchange.ErrLimit))
		}
		if i == 0 && len(found) == 1 && t.carriesEbMSHeader(found[0]) {
			// An ebMS header has said what the parts are.
			return loads, t.attachParts(found[0], t.letter.parts[1:], &room)
		}
		owner := last
		if len(found) > 0 {
			owner, last = found[0], found[len(found)-1]
		}
		if owner != nil {
			if err := t.attachParts(owner, others, &room); err != nil {
				return nil, err
			}
			others = nil
		}
	}
	if len(loads) == 0 {
		return t.faultyLoad(t.whole(), errors.New("none of its body parts holds an interchange or a papiNet document"))
	}
	return loads, nil
}

func (p letterPart) isCoveringText() bool {
	return p.Size == 0 || p.Kind == ipm.IA5Text || p.Kind == ipm.GeneralText || p.Kind == ipm.Teletex
}

func (t *transfer) whole() *io.SectionReader {
	return io.NewSectionReader(&t.payload, 0, t.payload.size)
}

func (t *transfer) loadsOfPart(part letterPart, isFirst bool) (loads []*load, err error) {
	if part.Kind == ipm.Opaque {
		return nil, nil
	}
	heading := new(pedi.Heading)
	if isFirst {
		heading = t.heading
	}
	items, mediaType, err := scan.Body(func() io.Reader { return t.section(part) }, part.Size, heading, t.limits())
	switch {
	case errors.Is(err, interchange.ErrNoHeader):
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
func (t *transfer) attachParts(l *load, parts []letterPart, room *config.Size) (err error) {
	const leftOut = "some of the message's other body parts are past the limits on attachments, and are not handed over"
	if l.item == nil {
		return nil
	}
	for _, part := range parts {
		if config.Size(part.Size) > *room || len(l.attachments) == t.config.Limits.Attachments {
			if !slices.Contains(l.item.Notes, leftOut) {
				l.item.Notes = append(l.item.Notes, leftOut)
			}
			continue
		}
		*room -= config.Size(part.Size)
		held := *part.BodyPart
		if held.Data, err = io.ReadAll(t.section(part)); err != nil {
			return err
		}
		l.attachments = append(l.attachments, mapping.AttachmentOf(&held))
	}
	return nil
}
