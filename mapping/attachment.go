package mapping

import (
	"cmp"
	"fmt"
	"slices"

	"example.com/edibridge/x400/ipm"
	"example.com/edibridge/x400/pedi"
)

// Attachment is a file that travels beside an interchange.
type Attachment struct {
	// ContentID has no angle brackets, and MediaType has its parameters. Name is
	// the sender's text: make it safe before it is used as a path.
	ContentID, MediaType, Name string
	Data                       []byte
}

const (
	octetStream = "application/octet-stream"
	plainText   = "text/plain"
)

// Attach adds a cross reference (X.435 §8.2.12) to h for each of the parts that
// [BodyParts] makes. It holds the content id or, failing that, the name. Attach
// does not look at Data.
func Attach(h *pedi.Heading, attachments []Attachment) {
	h.CrossReferences = slices.Clip(h.CrossReferences)
	for i, a := range attachments {
		h.CrossReferences = append(h.CrossReferences, pedi.CrossReference{
			Application: pedi.Octets(cmp.Or(a.ContentID, a.Name)),
			BodyPart:    int64(i + 1),
		})
	}
}

// BodyParts returns the attachments as an EDIM's additional body parts (X.435
// §8.3.3): file transfer parts, numbered from 1. An attachment of 2 GiB or more
// gives a part with no data, for which [pedi.Encode] refuses the EDIM.
func BodyParts(attachments []Attachment) []pedi.BodyPart {
	var parts []pedi.BodyPart
	for i, a := range attachments {
		part := pedi.BodyPart{Reference: new(int64(i + 1))}
		if parameters, data, err := a.bodyPart().Instances(); err == nil {
			part.Parameters = pedi.Instance{Type: parameters.Type, Value: pedi.Body(parameters.Value)}
			part.Data = pedi.Instance{Type: data.Type, Value: pedi.Body(data.Value)}
		}
		parts = append(parts, part)
	}
	return parts
}

func (a Attachment) bodyPart() *ipm.BodyPart {
	return &ipm.BodyPart{
		Kind: ipm.FileTransfer,
		File: ipm.File{Name: a.Name, MediaType: a.MediaType, ContentID: a.ContentID},
		Data: a.Data,
	}
}

// Attachments returns the additional body parts of m, and then those of each
// EDIM that it forwards, as [AttachmentOf] gives them. It skips place holders.
// A part with no content id of its own takes its cross reference, unless that
// only repeats its name.
func Attachments(m *pedi.EDIM) []Attachment {
	var attachments []Attachment
	for {
		references := ownReferences(&m.Heading)
		for _, p := range m.Additional {
			if p.PlaceHolder {
				continue
			}
			a := AttachmentOf(partOf(p))
			if a.ContentID == "" && p.Reference != nil && references[*p.Reference] != a.Name {
				a.ContentID = references[*p.Reference]
			}
			attachments = append(attachments, a)
		}
		if m.Forwarded == nil {
			return attachments
		}
		m = &m.Forwarded.EDIM
	}
}

func partOf(p pedi.BodyPart) *ipm.BodyPart {
	parameters := ipm.Instance{Type: p.Parameters.Type, Value: ipm.Octets(p.Parameters.Value)}
	part := ipm.PartOf(parameters, ipm.Instance{Type: p.Data.Type, Value: ipm.Octets(p.Data.Value)})
	if part.Kind == ipm.Teletex || part.Kind == ipm.Message {
		// These go on in BER, and writing them anew would lose what was not read.
		return &ipm.BodyPart{Other: ipm.Other{Type: p.Data.Type, Parameters: parameters}, Data: p.Data.Value}
	}
	return part
}

// ownReferences returns the first cross reference to each of the EDIM's own parts.
func ownReferences(h *pedi.Heading) map[int64]string {
	references := map[int64]string{}
	for _, r := range slices.Backward(h.CrossReferences) {
		if r.Message.IsZero() || r.Message.Local == h.ThisEDIM.Local && r.Message.User.Equal(h.ThisEDIM.User) {
			references[r.BodyPart] = string(r.Application)
		}
	}
	return references
}

// AttachmentOf returns a body part, whose octets must be in its Data, as a file.
// Text, bilaterally defined and file transfer parts give their octets unchanged.
// Any other gives its whole BER, under application/octet-stream. Of a forwarded
// IPM, pass the parts one by one: a heading that was read may not be writable.
func AttachmentOf(p *ipm.BodyPart) Attachment {
	a := Attachment{MediaType: octetStream, Data: p.Data}
	switch p.Kind {
	case ipm.IA5Text:
		a.MediaType = plainText
	case ipm.GeneralText:
		a.MediaType = plainText
		for part, set := range iso8859Sets {
			if set != 0 && slices.Contains(p.CharacterSets, set) {
				a.MediaType = fmt.Sprintf("%s; charset=iso-8859-%d", plainText, part)
			}
		}
	case ipm.FileTransfer:
		a.ContentID, a.Name, a.MediaType = p.File.ContentID, p.File.Name, cmp.Or(p.File.MediaType, octetStream)
	case ipm.Bilateral:
	default:
		if encoded, err := p.MarshalBinary(); err == nil {
			a.Data = encoded
		}
	}
	return a
}

// iso8859Sets holds the ISO-IR number of the upper half of each part of ISO 8859.
var iso8859Sets = [...]int{1: 100, 101, 109, 110, 144, 127, 126, 138, 148, 157, 166, 13: 179, 199, 203, 226}
