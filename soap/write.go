package soap

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"mime"
	"strings"
)

// EnvelopeType is the Content-Type of an envelope that this package writes.
const EnvelopeType = "text/xml; charset=UTF-8"

// idDomain ends the Content-IDs that are made here, whose left side is unique already.
const idDomain = "ebms.invalid"

// Write writes the whole message: the bare envelope if there are no Parts, and else a multipart/related
// package with the parts in binary. The same Message always gives the same bytes. Besides what
// [Message.Envelope] refuses, it fails for a ContentID or a ContentType that no header line can hold.
func (m *Message) Write() (contentType string, body []byte, err error) {
	envelope, err := m.Envelope()
	if err != nil {
		return "", nil, err
	}
	if len(m.Parts) == 0 {
		return EnvelopeType, envelope, nil
	}
	heads, err := partHeads(m.Parts)
	if err != nil {
		return "", nil, fmt.Errorf("cannot write the ebMS message: %w", err)
	}

	// No content can hold its own digest, so this boundary and this Content-ID are nowhere in it.
	const framing = 256
	sum, size := sha256.New(), len(envelope)+2*framing
	sum.Write(envelope)
	for i, p := range m.Parts {
		sum.Write([]byte(heads[i]))
		sum.Write(p.Data)
		size += len(heads[i]) + len(p.Data) + framing
	}
	unique := hex.EncodeToString(sum.Sum(nil)[:20])
	boundary, start := "ebms-"+unique, "<envelope."+unique+"@"+idDomain+">"

	out := bytes.NewBuffer(make([]byte, 0, size))
	add := func(head string, data []byte) {
		out.WriteString("--" + boundary + "\r\n" + head + "Content-Transfer-Encoding: binary\r\n\r\n")
		out.Write(data)
		out.WriteString("\r\n")
	}
	add("Content-ID: "+start+"\r\nContent-Type: "+EnvelopeType+"\r\n", envelope)
	for i, p := range m.Parts {
		add(heads[i], p.Data)
	}
	out.WriteString("--" + boundary + "--\r\n")
	return `multipart/related; type="text/xml"; boundary="` + boundary + `"; start="` + start + `"`, out.Bytes(), nil
}

func partHeads(parts []Part) ([]string, error) {
	heads := make([]string, len(parts))
	seen := map[string]bool{}
	for i, p := range parts {
		switch {
		case strings.ContainsFunc(p.ContentID, isControl) || p.ContentID != bareID(p.ContentID):
			return nil, fmt.Errorf("the ContentID %s has control characters, or blanks or angle brackets around it", quote(p.ContentID))
		case strings.ContainsFunc(p.ContentType, isControl):
			return nil, fmt.Errorf("the ContentType %s has control characters", quote(p.ContentType))
		case seen[p.ContentID]:
			return nil, fmt.Errorf("two parts have the ContentID %s", quote(p.ContentID))
		}
		if p.ContentID != "" {
			seen[p.ContentID] = true
			heads[i] = "Content-ID: <" + p.ContentID + ">\r\n"
		}
		heads[i] += "Content-Type: " + cmp.Or(strings.Trim(p.ContentType, blanks), "application/octet-stream") + "\r\n"
		if p.Filename != "" { // RFC 2231 encodes what a header cannot hold
			heads[i] += "Content-Disposition: " + mime.FormatMediaType("attachment", map[string]string{"filename": p.Filename}) + "\r\n"
		}
	}
	return heads, nil
}

func isControl(r rune) bool { return r < ' ' && r != '\t' || r == 0x7f }
