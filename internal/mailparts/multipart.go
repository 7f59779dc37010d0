package mailparts

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"

	"example.com/edibridge/interchange"
	"example.com/edibridge/papinet"
)

// cutAtBoundary splits a body at its next delimiter line (RFC 2046 §5.1.1).
// Unlike go-message's reader it copies nothing, takes either line end, and
// knows a boundary from a longer one that starts with it.
func cutAtBoundary(body []byte, boundary string) (before, after []byte, closing, found bool) {
	delimiter := []byte("--" + boundary)
	for rest := body; len(rest) > 0; {
		start := len(body) - len(rest)
		var line []byte
		line, rest = cutLine(rest)
		tail, ok := bytes.CutPrefix(line, delimiter)
		if !ok {
			continue
		}
		tail, closing = bytes.CutPrefix(tail, []byte("--"))
		if len(bytes.TrimSpace(tail)) == 0 {
			before = bytes.TrimSuffix(body[:start], []byte("\n"))
			if bytes.HasSuffix(body[:len(body)-len(rest)], []byte("\r\n")) || len(rest) == 0 {
				before = bytes.TrimSuffix(before, []byte("\r"))
			}
			return before, rest, closing, true
		}
	}
	return body, nil, false, false
}

func hasBoundary(body []byte, boundary string) bool {
	if boundary == "" {
		return false
	}
	_, _, _, found := cutAtBoundary(body, boundary)
	return found
}

func (w *walker) multipart(h mimeHeader, body []byte, at place) error {
	defaultType := "text/plain"
	switch h.mediaType {
	case "multipart/report":
		w.passOver(file{place: at, name: w.nameOf(""), mediaType: h.mediaType, data: body}, causeReport)
		return nil
	case "multipart/encrypted":
		return &UnreadableError{Name: w.nameOf(""), Err: errPGP}
	case "multipart/alternative":
		at.alternative = true
	case "multipart/digest":
		defaultType = "message/rfc822"
	}
	pages, attached := w.pages, len(w.attached)
	var starts []int // where each part's findings begin
	// Text outside the parts is searched too, as is a part after the closing
	// delimiter: scripts put both there.
	for outside, more := true, true; more; {
		var (
			piece   []byte
			closing bool
			err     error
		)
		piece, body, closing, more = cutAtBoundary(body, h.boundary)
		starts = append(starts, len(w.found))
		switch {
		case !outside && (more || len(bytes.TrimSpace(piece)) > 0):
			err = w.entity(piece, at.deeper(), defaultType)
		case outside && (holdsInterchange(piece) || holdsDocument(piece)):
			err = w.note(file{place: at, name: "text outside the parts", data: piece})
		}
		if err != nil {
			return err
		}
		outside = closing
	}
	if h.mediaType == "multipart/alternative" {
		w.dropTwins(starts)
	}
	if h.mediaType == "multipart/related" && w.pages > pages {
		w.dropPictures(attached)
	}
	return nil
}

// fidelity is how likely a part is to have the sender's exact bytes.
type fidelity int

const (
	asHTML fidelity = iota
	asText
	asFile
)

// dropTwins keeps the best copy of what several alternatives hold. It cannot
// just choose one alternative: Apple Mail puts attachments in the HTML one.
func (w *walker) dropTwins(starts []int) {
	type candidate struct {
		index, alternative int
		keys               []string
	}
	if len(w.found)-starts[0] < 2 {
		return
	}
	var candidates []candidate
	for i := starts[0]; i < len(w.found); i++ {
		alternative, _ := slices.BinarySearch(starts, i+1)
		candidates = append(candidates, candidate{i, alternative, identities(w.found[i].Data)})
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int {
		return cmp.Or(len(b.keys)-len(a.keys), int(w.found[b.index].fidelity-w.found[a.index].fidelity))
	})
	holder := map[string]int{} // the alternative that an interchange is taken from
	var twins []int
	for _, c := range candidates {
		twin := true
		for _, key := range c.keys {
			if holder[key] == 0 {
				holder[key] = c.alternative
			}
			twin = twin && holder[key] != c.alternative
		}
		if twin {
			twins = append(twins, c.index)
		}
	}
	slices.Sort(twins)
	for _, i := range slices.Backward(twins) {
		w.found = slices.Delete(w.found, i, i+1)
	}
}

// identities names the interchanges in data in a way that survives rewrapping.
func identities(data []byte) []string {
	if papinet.IsDocument(data) {
		return []string{fmt.Sprintf("%x", likenessOf(withoutDeclaration(data)))}
	}
	envelopes, err := interchange.ScanAll(bytes.NewReader(data), interchange.Limits{})
	if err != nil {
		return []string{fmt.Sprintf("%x", sha256.Sum256(bytes.TrimSpace(data)))}
	}
	keys := make([]string, len(envelopes))
	for i, e := range envelopes {
		keys[i] = fmt.Sprintf("%q %q %q %q %d", e.Sender.ID, e.Recipient.ID, e.ControlReference, e.MessageTypes, e.Messages)
	}
	return keys
}
