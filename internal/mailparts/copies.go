package mailparts

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"html"
	"io"
	"slices"

	"example.com/edibridge/interchange"
	"example.com/edibridge/papinet"
)

// A likeness names an interchange by its visible ASCII, which is what survives
// when a mail program rewraps a text or changes its character set.
type likeness [sha256.Size]byte

func likenessOf(data []byte) likeness {
	return sha256.Sum256(slices.DeleteFunc(bytes.Clone(data), func(b byte) bool { return b <= ' ' || b > '~' }))
}

type sighting struct {
	likeness likeness
	data     []byte
}

// sightings returns the interchanges in data, or none if any is damaged. A
// papiNet document counts as one.
func sightings(data []byte) (all []sighting) {
	if papinet.IsDocument(data) {
		return []sighting{{likenessOf(withoutDeclaration(data)), data}}
	}
	if len(readings(data[:min(len(data), 4096)])) > 1 { // UTF-16 or EBCDIC
		return nil
	}
	scanner := interchange.NewScanner(bytes.NewReader(data), interchange.Limits{Filler: maxNote})
	for {
		e, err := scanner.Next()
		if errors.Is(err, io.EOF) {
			return all
		} else if err != nil || e.Offset+e.Length > int64(len(data)) {
			return nil
		}
		whole := slices.Clip(data[e.Offset : e.Offset+e.Length])
		all = append(all, sighting{likenessOf(whole), whole})
	}
}

// settleCopies compares a mail's texts with its files. A pasted copy of a file
// has other line ends, so it would not be known as a duplicate, and go twice.
// An interchange that is in HTML alone would be lost behind the others' 250.
func (w *walker) settleCopies() error {
	isPasted := func(f finding) bool { return f.fidelity != asFile }
	var inHTML []file
	for _, f := range w.htmlOnly {
		f.data = visibleText(f.data)
		if document := documentInHTML(f.data); document != nil {
			inHTML = append(inHTML, file{place: f.place, name: f.name, data: document})
		}
		if hasOpening(f.data) {
			inHTML = append(inHTML, f)
		}
	}
	if len(inHTML) == 0 && (len(w.found) == 1 || !slices.ContainsFunc(w.found, isPasted)) {
		return nil
	}
	taken := map[likeness]bool{}
	for _, f := range w.found {
		if !isPasted(f) {
			for _, s := range sightings(f.Data) {
				taken[s.likeness] = true
			}
		}
	}
	var kept []finding
	for _, f := range w.found {
		if isPasted(f) {
			kept = append(kept, withoutCopies(f, taken)...)
		} else {
			kept = append(kept, f)
		}
	}
	w.found = kept
	for _, f := range inHTML {
		if slices.ContainsFunc(sightings(f.data), func(s sighting) bool { return !taken[s.likeness] }) {
			return f.unreadable(errors.New(causes[causeHTML]))
		}
	}
	return nil
}

// withoutCopies returns what is new in a text, and adds that to taken.
func withoutCopies(text finding, taken map[likeness]bool) []finding {
	all := sightings(text.Data)
	var fresh []finding
	for _, s := range all {
		if !taken[s.likeness] {
			taken[s.likeness] = true
			fresh = append(fresh, finding{Part{Name: text.Name, Data: s.data}, text.fidelity})
		}
	}
	if len(fresh) == len(all) {
		return []finding{text}
	}
	return fresh
}

// visibleText returns an HTML text without its tags, up to the first quotation.
func visibleText(page []byte) []byte {
	const quotation = "blockquote"
	var text []byte
	for len(page) > 0 {
		words, tag, _ := bytes.Cut(page, []byte("<"))
		text = append(text, words...)
		if bytes.EqualFold(tag[:min(len(tag), len(quotation))], []byte(quotation)) {
			break
		}
		_, page, _ = bytes.Cut(tag, []byte(">"))
	}
	return []byte(html.UnescapeString(string(text)))
}
