package soap

import (
	"crypto/sha256"
	"fmt"
	"net/url"
	"slices"
	"strings"
)

const cidScheme = "cid:"

// CID is the cid: URL of a Content-ID (RFC 2392).
func CID(contentID string) string { return cidScheme + percentEncode(contentID) }

// contentIDOf undoes CID.
func contentIDOf(href string) (id string, ok bool) {
	if len(href) < len(cidScheme) || !strings.EqualFold(href[:len(cidScheme)], cidScheme) {
		return "", false
	}
	id = href[len(cidScheme):]
	if decoded, err := url.PathUnescape(id); err == nil {
		id = decoded
	}
	return bareID(id), true
}

// bareID strips a Content-ID of its angle brackets and of the blanks that some peers put within them.
func bareID(id string) string { return strings.Trim(id, "<>"+blanks) }

// Attach adds p to Parts and ref to the Manifest, with an Href that names p.
// A part without a ContentID gets one, made from its place and its data.
func (m *Message) Attach(p Part, ref Reference) {
	if p.ContentID == "" {
		sum := sha256.Sum256(p.Data)
		p.ContentID = fmt.Sprintf("part%d.%x@%s", len(m.Parts)+1, sum[:12], idDomain)
	}
	ref.Href = CID(p.ContentID)
	m.Parts = append(m.Parts, p)
	m.Manifest = append(m.Manifest, ref)
}

// Part finds the attachment that the Href of a Manifest reference names. Failing an exact match, it
// takes a reference that was not percent-encoded, or the one part that differs only in letter case.
func (m *Message) Part(href string) (Part, bool) {
	at := m.partIndex(href)
	if at < 0 {
		return Part{}, false
	}
	return m.Parts[at], true
}

func (m *Message) partIndex(href string) int {
	id, ok := contentIDOf(href)
	if !ok || id == "" {
		return -1
	}
	for _, exact := range []string{id, href[len(cidScheme):]} {
		if at := slices.IndexFunc(m.Parts, func(p Part) bool { return p.ContentID == exact }); at >= 0 {
			return at
		}
	}
	alike := func(p Part) bool { return strings.EqualFold(p.ContentID, id) }
	at := slices.IndexFunc(m.Parts, alike)
	if slices.ContainsFunc(m.Parts[at+1:], alike) {
		return -1
	}
	return at
}

// Payloads are the parts that the Manifest names, in its order, and then those that it does not name.
// ebMS advises discarding the latter, but their sender would not learn of the loss. Each part is given once.
func (m *Message) Payloads() []Part {
	var payloads []Part
	taken := make([]bool, len(m.Parts))
	for _, ref := range m.Manifest {
		if at := m.partIndex(ref.Href); at >= 0 && !taken[at] {
			taken[at] = true
			payloads = append(payloads, m.Parts[at])
		}
	}
	for at, part := range m.Parts {
		if !taken[at] {
			payloads = append(payloads, part)
		}
	}
	return payloads
}
