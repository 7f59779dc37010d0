// Package mailparts finds the interchanges in a mail, wherever mail programs
// put them, and tells mail that may be answered from mail that must not be.
//
// Give [Find] a whole message, or the entity that S/MIME protected, and hand
// each part to the accept path:
//
//	parts, err := mailparts.Find(entity, mailparts.Limits{})
//
// A part may be damaged, or hold several interchanges and text around them:
// package interchange judges that. A bare papiNet document is found too, and is
// a part of its own; other XML is passed over. Ask [OriginOf] first, since a
// bounce can hold an interchange that the gateway itself sent.
//
// The mail's other files come with the first part. [Outgoing] makes the labels of
// an attachment safe to pass on.
package mailparts

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"example.com/edibridge/mapping"
)

// Part is a body, attachment or archived file that holds interchanges, or says
// so, or that is one papiNet document.
type Part struct {
	// Name is for messages: "body", "part 3", "orders.zip/1.edi". It is the
	// sender's text: quote it, and never use it as a path.
	Name string
	// Data has its transfer encoding and packing undone, and no other change.
	// It may share memory with the entity.
	Data []byte
	// Attachments are, in the first part, the mail's files that hold no interchange.
	// Its covering text, signatures and logos are not among them.
	Attachments []mapping.Attachment
}

// Find returns, in order, the parts of a MIME entity that hold an interchange
// or are labelled as EDI by type or file name. It returns at least one, or else
// none and a *NotFoundError, *UnreadableError or *LimitError. All three are permanent.
//
// A text that quotes an interchange with ">" or has uuencoded files in it is
// cut at those places, and each stretch is judged alone. An interchange that is
// both pasted and attached is returned once, as it is attached. So is a papiNet
// document; one that is pasted comes without the text around it.
func Find(entity []byte, limits Limits) ([]Part, error) {
	w := &walker{limits: limits.withDefaults()}
	if err := w.entity(entity, place{}, "text/plain"); err != nil {
		return nil, err
	}
	if len(w.found) == 0 {
		return nil, &NotFoundError{Held: w.held, Cause: causes[w.cause]}
	}
	if err := w.settleCopies(); err != nil {
		return nil, err
	}
	parts := make([]Part, len(w.found))
	for i, f := range w.found {
		parts[i] = f.Part
	}
	parts[0].Attachments = w.attachments()
	return parts, nil
}

// A walker holds the state of one call of Find.
type walker struct {
	limits Limits
	parts  int
	leaves int
	size   int64

	found    []finding
	attached []mapping.Attachment
	held     []string
	cause    cause
	// plainText is set once a note is seen, after which HTML is not all there is.
	plainText bool
	// htmlOnly are the texts that have no plain twin.
	htmlOnly []file
	// pages counts the HTML texts.
	pages int
}

type finding struct {
	Part
	fidelity fidelity
}

// A place is where in the mail something lies.
type place struct {
	depth  int
	within string // the names of the files around it, each with a slash
	// alternative is set inside multipart/alternative.
	alternative bool
}

func (p place) deeper() place { return place{p.depth + 1, p.within, p.alternative} }

// A file is content with its transfer encoding undone.
type file struct {
	place
	name      string // for messages
	fileName  string // empty for a body
	mediaType string
	data      []byte
	labels
}

func (f file) path() string { return shorten(f.within + f.name) }

func (f file) inside() place { return place{depth: f.depth + 1, within: f.path() + "/"} }

func (f file) unreadable(err error) error { return &UnreadableError{Name: f.path(), Err: err} }

// enter counts one more part.
func (w *walker) enter(at place) error {
	if w.parts++; w.parts > w.limits.Parts {
		return &LimitError{LimitParts, int64(w.limits.Parts)}
	}
	if at.depth > w.limits.Depth {
		return &LimitError{LimitDepth, int64(w.limits.Depth)}
	}
	return nil
}

func (w *walker) room() int64 { return w.limits.Size - w.size }

// spend counts n more bytes of content.
func (w *walker) spend(n uint64) error {
	if n > uint64(w.room()) {
		return &LimitError{LimitSize, w.limits.Size}
	}
	w.size += int64(n)
	return nil
}

func (w *walker) take(f file, how fidelity) {
	w.found = append(w.found, finding{Part{Name: f.path(), Data: f.data}, how})
}

func (w *walker) passOver(f file, why cause) {
	what := f.mediaType
	if len(bytes.TrimSpace(f.data)) == 0 {
		what = "empty"
	} else if what == "" {
		what = fmt.Sprintf("%d bytes", len(f.data))
	}
	w.held = append(w.held, fmt.Sprintf("%q (%s)", f.path(), what))
	if why != causeHTML || !w.plainText {
		w.cause = max(w.cause, why)
	}
}

func (w *walker) entity(raw []byte, at place, defaultType string) error {
	if err := w.enter(at); err != nil {
		return err
	}
	h, body, err := splitEntity(raw, defaultType)
	if err != nil {
		return err
	}
	data := decodeTransfer(h.encoding, body, w.room())
	if strings.HasPrefix(h.mediaType, "multipart/") && len(data) != len(body) && hasBoundary(body, h.boundary) {
		data = body // RFC 2045 §6.4 allows no encoding here; some programs name their parts'
	}
	container := isMail(h.mediaType) || hasBoundary(data, h.boundary)
	if !container || len(data) != len(body) {
		if err := w.spend(uint64(len(data))); err != nil {
			return err
		}
	}
	if hasBoundary(data, h.boundary) {
		return w.multipart(h, data, at)
	}
	if h.flowed {
		data = unflow(data, h.deleteSpace)
	}
	return w.file(file{at, w.nameOf(h.fileName), h.fileName, h.mediaType, data, h.labels})
}

func (w *walker) nameOf(fileName string) string {
	w.leaves++
	switch {
	case fileName != "":
		return fileName
	case w.leaves == 1:
		return "body"
	default:
		return fmt.Sprintf("part %d", w.leaves)
	}
}

// file goes by content first, since labels are often wrong.
func (w *walker) file(f file) error {
	switch kind := kindOf(f); kind {
	case kindPapiNet:
		if f.isNote() {
			return w.note(f)
		}
		w.take(f, f.fidelity())
		return nil
	case kindMail:
		return w.entity(f.data, f.inside(), "text/plain")
	case kindGzip:
		return w.packed(f, w.gzip)
	case kindZip, kindTar:
		return w.packed(f, func(f file) error { return w.archive(f, kind) })
	case kindOtherArchive:
		return f.unreadable(errors.New("of archives, only zip, gzip and tar are read"))
	case kindProtected:
		return f.unreadable(errors.New("it is encrypted or opaquely signed inside the mail; protect the mail as a whole"))
	case kindPGP:
		return f.unreadable(errPGP)
	case kindFragment:
		return f.unreadable(errors.New("it is only a piece of a mail, or a link to one; send the file whole"))
	case kindWinmail:
		return w.outlook(f, causeWinmail)
	case kindOutlookItem:
		return w.outlook(f, causeOutlookItem)
	case kindHTML:
		if !f.alternative && startsInterchange(f.data) { // the scanner would carry the markup
			return f.unreadable(errors.New(causes[causeHTML]))
		}
		if f.fileName == "" {
			if !f.alternative {
				w.htmlOnly = append(w.htmlOnly, f)
			}
			w.pages++
			w.attach(f)
			w.passOver(f, causeHTML)
			return nil
		}
	case kindOpaque:
	default:
		if f.isNote() {
			return w.note(f)
		}
		return w.text(f)
	}
	w.attach(f)
	w.passOver(f, noCause)
	return nil
}

// outlook refuses a container of Outlook's own if an interchange shows in it,
// even if the mail has others. Both kinds store their files uncompressed.
func (w *walker) outlook(f file, why cause) error {
	if hasOpening(f.data) || bytes.Contains(f.data, []byte("PartyIdentifierType=")) { // the latter is papiNet's
		return f.unreadable(errors.New(causes[why]))
	}
	w.attach(f)
	w.passOver(f, why)
	return nil
}
