package store

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// stage is how far a main entry has come. It ends the name of the entry's file,
// so a rename changes it.
type stage string

const (
	stageStaged    stage = ""     // written, but lost in a crash
	stageHeld      stage = "held" // delivered, and waiting to be forwarded
	stageNew       stage = "new"
	stageListed    stage = "listed"
	stageProcessed stage = "processed" // and every submission that the MTS has taken
	stageOwed      stage = "owed"      // a notification of the store's, still to be submitted
)

// header is the first line of an entry's file. The content follows it.
type header struct {
	Format  int       `json:"format"`
	Class   ms.Class  `json:"class"`
	Created time.Time `json:"created"`
	// Token is what the identifiers of the entry's forwardings and notifications
	// are made from, so that they are the same after a crash.
	Token string `json:"token"`
	// APDU is the P1 APDU with no content.
	APDU []byte `json:"apdu"`
	// Returned says that a report has content.
	Returned bool `json:"returned,omitzero"`
	// Automatic says that the store made the submission.
	Automatic bool `json:"automatic,omitzero"`
}

// entry is a main entry or a child. A child is a forwarded EDIM or a report's
// returned content; it has no file, stage or links of its own.
type entry struct {
	header
	number        ms.SequenceNumber
	parent, child *entry

	path         string
	offset, size int64 // of the content in the file
	stage        stage

	// One of these two is set in a main entry.
	envelope *mts.Envelope
	report   *mts.Report
	// At most one of these two is set.
	heading *pedi.Heading
	edin    *pedi.EDIN
	// parts are the additional body parts of an EDIM.
	parts []part
	// interchange is the length of an EDIM's own interchange, or -1 if it was removed.
	interchange int64

	// fixed holds the attributes that are small and never change.
	fixed attributes
	links links
	// subject is the entry that a report or an EDIN is about, or 0.
	subject ms.SequenceNumber
}

func (e *entry) isHeld() bool { return e.stage == stageHeld }

// family yields the entry and then its descendants.
func (e *entry) family(yield func(*entry) bool) {
	for e != nil && yield(e) {
		e = e.child
	}
}

func (e *entry) main() *entry {
	for e.parent != nil {
		e = e.parent
	}
	return e
}

func (e *entry) last() ms.SequenceNumber {
	for e.child != nil {
		e = e.child
	}
	return e.number
}

// user returns the recipient that a message was delivered to, and its index.
func (e *entry) user() (mts.Recipient, int) {
	i := slices.IndexFunc(e.envelope.Recipients, func(r mts.Recipient) bool { return r.Indicators&mts.Responsibility != 0 })
	return e.envelope.Recipients[i], i
}

// separate parts an APDU into what a header holds and the content.
func separate(apdu mts.APDU) (h header, content io.Reader, size int64, err error) {
	content = bytes.NewReader(nil)
	switch a := apdu.(type) {
	case *mts.Message:
		if a.Content == nil {
			return h, nil, 0, errors.New("the message has no content")
		}
		content, size, apdu = a.Content, a.ContentSize, &mts.Message{Envelope: a.Envelope, Content: content}
	case *mts.Report:
		bare := *a
		if h.Returned = a.Returned != nil; h.Returned {
			content, size = a.Returned, a.ReturnedSize
		}
		bare.Returned, bare.ReturnedSize, apdu = nil, 0, &bare
	}
	encoded, _, err := mts.Encode(apdu)
	if err == nil {
		h.APDU, err = io.ReadAll(encoded)
	}
	return h, content, size, err
}

// apdu returns a main entry as it came, in a copy that shares nothing with it.
func (e *entry) apdu(content io.Reader) (mts.APDU, error) {
	apdu, err := mts.Decode(bytes.NewReader(e.APDU))
	switch a := apdu.(type) {
	case *mts.Message:
		a.Content, a.ContentSize = content, e.size
		if e.Class == ms.Delivery {
			a.DeliveryTime = e.Created
		}
	case *mts.Report:
		if e.Returned {
			a.Returned, a.ReturnedSize = content, e.size
		}
	}
	return apdu, err
}

// withContent lets read have the content in a main entry's file.
func (e *entry) withContent(read func(*io.SectionReader) error) error {
	file, err := os.Open(e.path)
	if err != nil {
		return err
	}
	defer file.Close()
	return read(io.NewSectionReader(file, e.offset, e.size))
}

func (e *entry) content() ([]byte, error) {
	if e.parent != nil && e.parent.report != nil {
		return e.parent.content()
	}
	if e.parent != nil {
		outer, err := e.parent.edim()
		if err != nil {
			return nil, err
		}
		return pedi.Marshal(&outer.Forwarded.EDIM)
	}
	content := make([]byte, e.size)
	return content, e.withContent(func(r *io.SectionReader) error {
		_, err := io.ReadFull(r, content)
		return err
	})
}

// edim returns the whole of an entry that has a heading.
func (e *entry) edim() (*pedi.EDIM, error) {
	if e.parent != nil {
		outer, err := e.parent.edim()
		if err != nil {
			return nil, err
		}
		return &outer.Forwarded.EDIM, nil
	}
	content, err := e.content()
	if err != nil {
		return nil, err
	}
	object, err := pedi.Unmarshal(content)
	if err != nil {
		return nil, err
	}
	if m, ok := object.(*pedi.EDIM); ok {
		return m, nil
	}
	return nil, fmt.Errorf("%s has changed", e.path)
}
