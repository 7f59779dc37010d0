package mapping

import (
	"errors"
	"slices"
	"strings"

	"example.com/edibridge/x400/ipm"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// Carrier is the type of body part that holds an interchange in an
// interpersonal message (X.420). None changes an octet of it.
type Carrier int

// The carriers. The last two need content type 22.
const (
	Bilateral Carrier = iota
	IA5
	GeneralText
	FileTransfer
)

// The ISO-IR numbers of the control characters and the graphic ones of ASCII.
const (
	asciiControls = 1
	asciiGraphics = 6
)

// incompleteCopy is the heading extension of X.420 that does for the EDIM's field.
const incompleteCopy ipm.OID = "2.6.1.5.0"

// maxSubjectTypes keeps a subject short.
const maxSubjectTypes = 3

// IPM returns the interpersonal message that stands for the EDIM with the
// heading. Its first body part is the payload, and the attachments follow as
// file transfer parts. Only [FileTransfer] uses fileName.
//
// The heading's non-critical extensions go along if the content type is 22
// without them. Critical ones never do, as an IPM cannot mark them so.
func IPM(h pedi.Heading, c Carrier, payload pedi.Payload, fileName string, attachments []Attachment) *ipm.IPM {
	m := &ipm.IPM{Heading: ipmHeading(&h), Body: []*ipm.BodyPart{c.bodyPart(h.BodyPartType, payload, fileName)}}
	for _, a := range attachments {
		m.Body = append(m.Body, a.bodyPart())
	}
	if m.ContentType() == mts.ContentIPM1984 {
		return m
	}
	if h.IncompleteCopy {
		m.Heading.Extensions = []ipm.Extension{{Type: incompleteCopy}}
	}
	for _, x := range h.Extensions {
		if !x.Critical {
			m.Heading.Extensions = append(m.Heading.Extensions, ipm.Extension{Type: x.Type, Value: ipm.Octets(x.Value)})
		}
	}
	return m
}

func (c Carrier) bodyPart(t pedi.BodyPartType, payload pedi.Payload, fileName string) *ipm.BodyPart {
	p := &ipm.BodyPart{Kind: ipm.Bilateral, Reader: payload.Reader, Size: payload.Size, Data: payload.Data}
	switch c {
	case IA5:
		p.Kind = ipm.IA5Text
	case GeneralText:
		p.Kind, p.CharacterSets = ipm.GeneralText, []int{asciiControls, asciiGraphics}
		for part, set := range iso8859Sets {
			if set != 0 && t == pedi.EDIFACT8859(part) {
				p.CharacterSets = append(p.CharacterSets, set)
			}
		}
	case FileTransfer:
		p.Kind, p.File.Name = ipm.FileTransfer, fileName
	case Bilateral:
	}
	return p
}

func ipmHeading(h *pedi.Heading) ipm.Heading {
	heading := ipm.Heading{
		ThisIPM:    ipm.Identifier(h.ThisEDIM),
		Originator: ipm.Descriptor{Name: h.Originator},
		Subject:    subjectOf(h),
		ExpiryTime: h.ExpiryTime,
	}
	for _, r := range h.Recipients {
		recipient := ipm.Recipient{Descriptor: ipm.Descriptor{Name: r.Name}}
		switch {
		case r.Notifications&pedi.RequestPN != 0:
			recipient.Notifications = ipm.RequestRN | ipm.RequestNRN
		case r.Notifications&pedi.RequestNN != 0:
			recipient.Notifications = ipm.RequestNRN
		}
		if r.Action == pedi.ForCopy {
			heading.Copy = append(heading.Copy, recipient)
		} else {
			heading.Primary = append(heading.Primary, recipient)
		}
	}
	for _, id := range h.ObsoletedEDIMs {
		heading.Obsoleted = append(heading.Obsoleted, ipm.Identifier(id))
	}
	for _, related := range h.RelatedMessages {
		if !related.EDIM.IsZero() {
			heading.Related = append(heading.Related, ipm.Identifier(related.EDIM))
		}
	}
	return heading
}

// subjectOf names the message types and the control reference, and nothing else.
func subjectOf(h *pedi.Heading) string {
	words := []string{"EDI"}
	for _, t := range h.MessageTypes[:min(len(h.MessageTypes), maxSubjectTypes)] {
		if pedi.FieldMessageType.Check(t) == nil {
			words = append(words, t)
		}
	}
	if len(h.Recipients) > 0 && pedi.FieldControlReference.Check(h.Recipients[0].ControlReference) == nil {
		words = append(words, h.Recipients[0].ControlReference)
	}
	return strings.Join(words, " ")
}

// IPMEnvelope is [Envelope] for m, the [IPM] that was made from h. It has the
// content type and the encoded information types of m.
func IPMEnvelope(h pedi.Heading, m *ipm.IPM, o Origin) (mts.Envelope, error) {
	if m == nil {
		return mts.Envelope{}, errors.New("the envelope of an IPM needs the IPM")
	}
	e, err := Envelope(h, o)
	if err != nil {
		return mts.Envelope{}, err
	}
	e.ContentType, e.InformationTypes = m.ContentType(), m.InformationTypes()
	return checked(e, "IPM")
}

// HeadingOf returns the heading of the EDIM that an interpersonal message stands
// for. Copy and blind copy recipients are for copy, and one with no O/R name is
// left out. The body part type is [pedi.UndefinedOctet], and the fields of Table
// K.1 are empty: only the interchange can tell them.
func HeadingOf(m *ipm.IPM) pedi.Heading {
	from := &m.Heading
	h := pedi.Heading{
		ThisEDIM:     pedi.Identifier(from.ThisIPM),
		Originator:   from.Originator.Name,
		Recipients:   slices.Concat(recipientsOf(from.Primary, pedi.ForAction), recipientsOf(slices.Concat(from.Copy, from.BlindCopy), pedi.ForCopy)),
		BodyPartType: pedi.UndefinedOctet,
		ExpiryTime:   from.ExpiryTime,
	}
	for _, id := range from.Obsoleted {
		h.ObsoletedEDIMs = append(h.ObsoletedEDIMs, pedi.Identifier(id))
	}
	for _, id := range from.Related {
		if !id.IsZero() {
			h.RelatedMessages = append(h.RelatedMessages, pedi.RelatedMessage{EDIM: pedi.Identifier(id)})
		}
	}
	for _, x := range from.Extensions {
		if x.Type == incompleteCopy {
			h.IncompleteCopy = true
		} else {
			h.Extensions = append(h.Extensions, pedi.Extension{Type: x.Type, Value: pedi.Octets(x.Value)})
		}
	}
	return h
}

func recipientsOf(from []ipm.Recipient, action pedi.Action) (recipients []pedi.Recipient) {
	for _, r := range from {
		if r.Name.IsZero() {
			continue
		}
		recipient := pedi.Recipient{Name: r.Name, Action: action}
		if r.Notifications&ipm.RequestRN != 0 {
			recipient.Notifications |= pedi.RequestPN
		}
		if r.Notifications&ipm.RequestNRN != 0 {
			recipient.Notifications |= pedi.RequestNN
		}
		recipients = append(recipients, recipient)
	}
	return recipients
}
