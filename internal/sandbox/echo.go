package sandbox

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"slices"

	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// maxEcho bounds an interchange for ECHO, which is held in memory.
const maxEcho = 64 << 20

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

// echoFrom returns the interchange in a new EDIM to its originator. Its id
// follows from the subject's, so a second copy of that brings no second echo.
func (t *transfer) echoFrom(recipient pedi.Recipient) (*mts.Message, error) {
	sum := sha256.Sum256([]byte(t.envelope.ID.String()))
	heading, back := *t.heading, recipient
	back.Name, back.Notifications = t.envelope.Originator, pedi.RequestPN|pedi.RequestNN
	heading.ThisEDIM = pedi.Identifier{User: recipient.Name, Local: fmt.Sprintf("echo-%x", sum[:12])}
	heading.Originator, heading.Recipients, heading.EDINReceiver = recipient.Name, []pedi.Recipient{back}, pedi.EDINReceiver{}
	content, err := pedi.Marshal(&pedi.EDIM{Heading: heading, Payload: pedi.Payload{Data: t.echo.payload}, Additional: t.additional})
	if err != nil {
		return nil, err
	}
	envelope, err := mapping.Envelope(heading, t.origin)
	return &mts.Message{Envelope: envelope, Content: bytes.NewReader(content), ContentSize: int64(len(content))}, err
}
