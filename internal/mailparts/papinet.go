package mailparts

import (
	"bytes"
	"regexp"

	"example.com/edibridge/interchange"
	"example.com/edibridge/papinet"
)

var (
	// markupStart leaves out what prose puts in angle brackets: addresses and links.
	markupStart = regexp.MustCompile(`<(?:\?xml\s|!DOCTYPE\s|(?:[\w.-]+:)?[A-Za-z]+[\s>])`)
	markupLine  = regexp.MustCompile(`^[ \t\x{FEFF}]*` + markupStart.String())
	rootName    = regexp.MustCompile(`(?s)^[^<]*(?:\s|<\?[^>]*>|<!--.*?-->|<!DOCTYPE[^>\[]*(?:\[.*?\]\s*)?>)*<([\w.:-]+)`)
)

// isNote reports whether f is a mail's plain text, to which people and mail
// programs add greetings and signatures.
func (f file) isNote() bool {
	return f.fileName == "" && f.mediaType == "text/plain"
}

// note takes the papiNet documents in a text, and searches the rest for interchanges.
func (w *walker) note(f file) error {
	if isWholeDocument(f.data) {
		w.take(f, f.fidelity())
		return nil
	}
	for first := true; ; first = false {
		before, document, after := cutDocument(f.data)
		if document == nil && (first || len(bytes.TrimSpace(before)) > 0) {
			return w.text(f)
		} else if document == nil {
			return nil
		}
		if err := w.enter(f.place); err != nil {
			return err
		}
		if f.data = before; len(bytes.TrimSpace(before)) > 0 {
			if err := w.text(f); err != nil {
				return err
			}
		}
		f.data = document
		w.take(f, f.fidelity())
		f.data = after
	}
}

func isWholeDocument(data []byte) bool {
	if !papinet.IsDocument(data) {
		return false
	}
	_, err := papinet.ReadDocument(bytes.NewReader(data), "", papinet.Limits{})
	return err == nil || bytes.IndexByte(data[:min(len(data), 4)], 0) >= 0 // UTF-16 is not cut
}

func holdsDocument(text []byte) bool {
	_, document, _ := cutDocument(text)
	return document != nil
}

// cutDocument cuts a text around the first markup that starts a line, if that
// is a papiNet document. Later lines could be the inside of other XML. XML
// that an interchange carries stays in it.
func cutDocument(text []byte) (before, document, after []byte) {
	sound := spans{scanner: interchange.NewScanner(bytes.NewReader(text), interchange.Limits{Filler: maxNote})}
	for rest := text; len(rest) > 0; _, rest = cutLine(rest) {
		start := rest[:min(len(rest), 100)]
		if bytes.IndexByte(start, '<') < 0 || !markupLine.Match(start) {
			continue
		}
		at := len(text) - len(rest)
		first := len(bytes.TrimSpace(text[:at])) == 0
		if !first && sound.cover(at) {
			continue
		}
		if end := documentEnd(rest, first); end > 0 {
			return text[:at:at], rest[:end:end], rest[end:]
		}
		break
	}
	return text, nil, nil
}

// documentEnd returns the length of the papiNet document that starts text, with
// its line end, or 0. One without an end tag is damaged and takes all the text,
// unless it has no declaration and follows prose: that only mentions a tag.
func documentEnd(text []byte, first bool) int {
	root := rootName.FindSubmatch(text[:min(len(text), papinet.PrefixSize)])
	if root == nil || !papinet.IsDocument(text) {
		return 0
	}
	endTag := []byte("</" + string(root[1]))
	for rest, found := text, true; found; {
		_, rest, found = bytes.Cut(rest, endTag)
		if tail, closed := bytes.CutPrefix(bytes.TrimLeft(rest, " \t\r\n"), []byte(">")); closed {
			if line, next := cutLine(tail); len(line) == 0 {
				tail = next
			}
			return len(text) - len(tail)
		}
	}
	if first || bytes.Contains(root[0], []byte("<?xml")) {
		return len(text)
	}
	return 0
}

// documentInHTML returns the papiNet document in an HTML text's visible words, which have no lines.
func documentInHTML(words []byte) []byte {
	at := markupStart.FindIndex(words)
	if at == nil {
		return nil
	}
	text := bytes.ReplaceAll(words[at[0]:], []byte("\u00a0"), []byte(" "))
	if end := documentEnd(text, false); end > 0 {
		return text[:end]
	}
	return nil
}

// withoutDeclaration drops what changes when a document is saved in another character set.
func withoutDeclaration(document []byte) []byte {
	start, rest, _ := bytes.Cut(document, []byte(">"))
	if bytes.IndexByte(start, '?') >= 0 {
		return rest
	}
	return document
}
