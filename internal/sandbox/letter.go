package sandbox

import (
	"bufio"
	"errors"
	"io"
	"os"
	"slices"

	"example.com/edibridge/internal/durable"
	"example.com/edibridge/internal/scan"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/ipm"
	"example.com/edibridge/x400/pedi"
)

var scripts = []script{scriptRefuse, scriptUnknown, scriptForward, scriptSilent, scriptEcho}

// letter is an interpersonal message. Only its body tells whom it is for, so that is spooled.
type letter struct {
	ipm   *ipm.IPM
	id    script
	spool *os.File
	size  counter
	parts []letterPart
}

type letterPart struct {
	*ipm.BodyPart
	offset int64
}

func (t *transfer) decodeLetter(content io.Reader) error {
	spool, err := os.CreateTemp(t.spoolDir, "*"+durable.PartSuffix)
	if err != nil {
		return err
	}
	l, buffered := &letter{spool: spool}, bufio.NewWriter(spool)
	t.letter = l
	object, err := ipm.Decode(content, func(p *ipm.BodyPart) io.Writer {
		l.parts = append(l.parts, letterPart{p, int64(l.size)})
		return io.MultiWriter(buffered, &l.size)
	})
	if err = errors.Join(err, buffered.Flush()); err != nil {
		return err
	}
	switch object := object.(type) {
	case *ipm.IPN:
		if n := mapping.Notification(object); n != nil {
			t.logNotification("notification received", n)
		}
	case *ipm.IPM:
		l.ipm, t.heading = object, headingOf(object)
		return l.findScript(t.heading)
	}
	return nil
}

// headingOf adds what X.420 implies: any IPM may be forwarded, and a non-receipt tells of it.
func headingOf(m *ipm.IPM) *pedi.Heading {
	h := mapping.HeadingOf(m)
	for i := range h.Recipients {
		r := &h.Recipients[i]
		if r.ResponsibilityPassingAllowed = true; r.Notifications&pedi.RequestNN != 0 {
			r.Notifications |= pedi.RequestFN
		}
	}
	return &h
}

// findScript goes by the first interchange or document that has a scripted recipient.
func (l *letter) findScript(h *pedi.Heading) error {
	for _, part := range l.parts {
		items, _, err := scan.Body(func() io.Reader { return io.NewSectionReader(l.spool, part.offset, part.Size) }, part.Size, h, scan.Limits{})
		if err != nil && !scan.IsVerdict(err) {
			return err
		}
		for _, it := range items {
			for _, recipient := range it.Recipients {
				if slices.Contains(scripts, script(recipient.ID)) {
					l.id = script(recipient.ID)
					return nil
				}
			}
		}
		h = new(pedi.Heading) // an ebMS header is about the first part
	}
	return nil
}

// load gives the parts their octets, so that the message can be written again.
func (l *letter) load() error {
	for _, part := range l.parts {
		if part.Data != nil {
			continue
		}
		part.Data = make([]byte, part.Size)
		if _, err := l.spool.ReadAt(part.Data, part.offset); err != nil {
			return err
		}
	}
	return nil
}

func (l *letter) discard() {
	if l != nil {
		// The next start clears a file that stays.
		_ = errors.Join(l.spool.Close(), os.Remove(l.spool.Name()))
	}
}
