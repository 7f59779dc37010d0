package sandbox

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"slices"

	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ipm"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// maxEcho bounds an interchange for ECHO, which is held in memory.
const maxEcho = 64 << 20

const echoPrefix = "echo-"

// echoBuffer keeps a payload that is to be sent back.
type echoBuffer struct {
	payload  []byte
	tooLarge bool
}

func (b *echoBuffer) writerFor(h *pedi.Heading) io.Writer {
	if slices.ContainsFunc(h.Recipients, func(r pedi.Recipient) bool { return script(r.InterchangeRecipient.ID) == scriptEcho }) {
		return b
	}
	return io.Discard
}

func (b *echoBuffer) Write(p []byte) (int, error) {
	if b.tooLarge = b.tooLarge || len(b.payload)+len(p) > maxEcho; !b.tooLarge {
		b.payload = append(b.payload, p...)
	}
	return len(p), nil
}

func (t *transfer) tooLargeToEcho() bool {
	return t.echo.tooLarge || t.letter != nil && t.letter.size > maxEcho
}

// echoFrom returns the same parts in a new message to their originator. Its id
// follows from the subject's own, so a second copy of that brings no second echo.
func (t *transfer) echoFrom(asked pedi.Recipient, from address.Name) (*mts.Message, error) {
	subject := t.heading.ThisEDIM
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q", subject.User, subject.Local))
	id := pedi.Identifier{User: from, Local: fmt.Sprintf("%s%x", echoPrefix, sum[:12])}
	if t.letter != nil {
		return t.echoLetter(id)
	}
	heading, back := *t.heading, asked
	back.Name, back.Notifications = t.envelope.Originator, pedi.RequestPN|pedi.RequestNN|pedi.RequestFN
	heading.ThisEDIM, heading.Originator, heading.Recipients, heading.EDINReceiver = id, from, []pedi.Recipient{back}, pedi.EDINReceiver{}
	content, err := pedi.Marshal(&pedi.EDIM{Heading: heading, Payload: pedi.Payload{Data: t.echo.payload}, Additional: t.edim.Additional})
	if err != nil {
		return nil, err
	}
	envelope, err := mapping.Envelope(heading, t.origin)
	if !t.envelope.InformationTypes.IsZero() { // the same parts have the same types (X.435 §19.4)
		envelope.InformationTypes = t.envelope.InformationTypes
	}
	return &mts.Message{Envelope: envelope, Content: bytes.NewReader(content), ContentSize: int64(len(content))}, err
}

func (t *transfer) echoLetter(id pedi.Identifier) (*mts.Message, error) {
	if err := t.letter.load(); err != nil {
		return nil, err
	}
	echo := *t.letter.ipm
	h := &echo.Heading
	h.ThisIPM, h.Originator, h.Copy, h.BlindCopy = ipm.Identifier(id), ipm.Descriptor{Name: id.User}, nil, nil
	h.Primary = []ipm.Recipient{{Descriptor: ipm.Descriptor{Name: t.envelope.Originator}, Notifications: ipm.RequestRN | ipm.RequestNRN}}
	content, size, err := ipm.Encode(&echo)
	if err != nil {
		return nil, err
	}
	envelope, err := mapping.IPMEnvelope(mapping.HeadingOf(&echo), &echo, t.origin)
	return &mts.Message{Envelope: envelope, Content: content, ContentSize: size}, err
}
