package mailparts

import (
	"bytes"
	"regexp"
	"strings"

	"example.com/edibridge/interchange"
)

// maxNote is how much text may stand before an interchange whose own lines look
// quoted or uuencoded. The scanner needs ten times as much memory to pass over it.
const maxNote = 256 << 10

// text searches what is no container. It leaves out quoted interchanges, which
// the scanner would take for new ones, and opens uuencoded files.
func (w *walker) text(f file) error {
	sound := spans{scanner: interchange.NewScanner(bytes.NewReader(f.data), interchange.Limits{Filler: maxNote})}
	before, attached, from := len(w.found), len(w.attached), 0
	for at := 0; at < len(f.data); {
		rest := f.data[at:]
		_, next := cutLine(rest)
		switch {
		case startsUUBlock(rest) && !sound.cover(at):
			w.stretch(f, from, at)
			var err error
			if next, err = w.uuencoded(f, rest); err != nil {
				return err
			}
			from = len(f.data) - len(next)
		case !f.labelledEDI() && isQuoted(rest) && !sound.cover(at):
			for isQuoted(next) {
				_, next = cutLine(next)
			}
			if quote := rest[:len(rest)-len(next)]; envelopeTag.Match(quote) {
				if err := w.enter(f.place); err != nil {
					return err
				}
				w.stretch(f, from, at)
				w.cause, from = max(w.cause, causeQuoted), len(f.data)-len(next)
			}
		}
		at = len(f.data) - len(next)
	}
	w.stretch(f, from, len(f.data))
	switch {
	case len(w.found) > before:
	case f.labelledEDI():
		w.take(f, asFile)
	default:
		if len(w.attached) == attached { // or else it only wraps uuencoded files
			w.attach(f)
		}
		w.passOver(f, noCause)
		w.noteSeen(f)
	}
	return nil
}

// noteSeen records that the mail's text is not HTML only.
func (w *walker) noteSeen(f file) {
	if f.fileName != "" || f.mediaType != "text/plain" || len(bytes.TrimSpace(f.data)) == 0 {
		return
	}
	if w.plainText = true; w.cause == causeHTML {
		w.cause = noCause
	}
}

// stretch takes f.data[from:to] if it holds an interchange.
func (w *walker) stretch(f file, from, to int) {
	whole := to-from == len(f.data)
	f.data = f.data[from:to:to]
	switch {
	case whole && f.labelledEDI():
		w.take(f, asFile)
	case from < to && holdsInterchange(f.data):
		w.take(f, f.fidelity())
	}
}

func (f file) fidelity() fidelity {
	switch {
	case f.isHTML():
		return asHTML
	case f.fileName == "" && strings.HasPrefix(f.mediaType, "text/"):
		return asText
	}
	return asFile
}

func (w *walker) uuencoded(f file, text []byte) (rest []byte, err error) {
	at := f.deeper()
	if err := w.enter(at); err != nil {
		return nil, err
	}
	name, data, rest := cutUUBlock(text, w.room())
	if err := w.spend(uint64(len(data))); err != nil {
		return nil, err
	}
	return rest, w.file(file{place: at, name: name, fileName: name, data: data})
}

// isQuoted reports whether the first line is a quotation. ">" alone proves
// nothing, as it is X12's usual component separator.
func isQuoted(text []byte) bool {
	rest, marked := bytes.CutPrefix(text, []byte(">"))
	if !marked {
		return false
	}
	return len(rest) == 0 || bytes.IndexByte([]byte(" >\r\n"), rest[0]) >= 0 || startsWithHeader(rest) || startsSegment(rest)
}

// startsSegment reports whether text begins with a tag and an element separator.
func startsSegment(text []byte) bool {
	tag := len(text) - len(bytes.TrimLeft(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"))
	return (tag == 2 || tag == 3) && len(text) > tag && text[0] >= 'A' && bytes.IndexByte([]byte("+*="), text[tag]) >= 0
}

// envelopeTag matches what the scanner would take for an interchange, or the remains of one.
var envelopeTag = regexp.MustCompile(`(?:UN[ABHZ]|ISA|IEA|STX)` + separator + `\S`)

// spans tells which offsets lie inside a sound interchange, where any line is data.
type spans struct {
	scanner    *interchange.Scanner
	start, end int64
}

// cover must be asked in rising order.
func (s *spans) cover(offset int) bool {
	for s.end <= int64(offset) {
		envelope, err := s.scanner.Next()
		if err != nil {
			return false
		}
		s.start, s.end = envelope.Offset, envelope.Offset+envelope.Length
	}
	return s.start <= int64(offset)
}
