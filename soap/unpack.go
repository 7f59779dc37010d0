package soap

import (
	"bytes"
	"math"
	"regexp"
	"slices"
	"strings"
)

const (
	// sniffSize is how far into a body the search for its form goes.
	sniffSize = 4 << 10
	// maxBoundary is generous: RFC 2046 allows 70 characters.
	maxBoundary = 256
)

var (
	// startLine is the first line of a captured HTTP message or of an mbox file.
	startLine    = regexp.MustCompile(`^(?:POST \S+ HTTP/|HTTP/\d|From [^:\s]).*\n`)
	boundaryLine = regexp.MustCompile(`(?m)^--(\S(?:.*\S)?)[ \t]*\r?\n(?i:content-|mime-|\r?\n)`)
)

// unpack takes the MIME package apart. It gives the envelope, and keeps the attachments in the message.
func (r *reader) unpack(contentType string, body []byte) (envelope []byte, charset string, err error) {
	if !declaresBoundary(contentType, body) && !looksLikeXML(body) {
		if own, ok := ownHeaders(body); ok {
			r.warn("the body begins with header lines of its own, which are used")
			if body, err = own.decoded(); err != nil {
				return nil, "", clientFault("the message cannot be read: %v", err)
			}
			contentType = own.fields["content-type"]
		}
	}
	mediaType, parameters := parseMediaType(contentType)
	switch {
	case declaresBoundary(contentType, body):
		if mediaType != "multipart/related" {
			r.warn("the Content-Type is %s, not multipart/related", quote(mediaType))
		}
		return r.unpackMultipart(body, parameters["boundary"], parameters["start"])
	case looksLikeXML(body):
		if !strings.HasSuffix(mediaType, "xml") {
			r.warn("the Content-Type is %s, but the body is XML", quote(mediaType))
		}
		return body, parameters["charset"], nil
	case len(body) == 0:
		return nil, "", clientFault("the message is empty")
	}
	match := boundaryLine.FindSubmatch(head(body))
	if match == nil || len(match[1]) > maxBoundary {
		return nil, "", clientFault("the message is neither XML nor a MIME multipart; its Content-Type is %s", quote(contentType))
	}
	r.warn("the Content-Type %s does not give the boundary, which is taken from the body", quote(contentType))
	return r.unpackMultipart(body, string(match[1]), parameters["start"])
}

func head(body []byte) []byte { return body[:min(len(body), sniffSize)] }

func declaresBoundary(contentType string, body []byte) bool {
	_, parameters := parseMediaType(contentType)
	boundary := parameters["boundary"]
	if boundary == "" || len(boundary) > maxBoundary {
		return false
	}
	_, found := nextDelimiter(body, 0, boundary)
	return found
}

// looksLikeXML passes over a byte-order mark, blanks and the zero bytes of UTF-16.
func looksLikeXML(body []byte) bool {
	for _, c := range head(body) {
		if strings.IndexByte("\xef\xbb\xbf\xfe\xff\x00"+blanks, c) < 0 {
			return c == '<'
		}
	}
	return false
}

// ownHeaders reads a body that is a whole HTTP message or mail, as saved in a file.
func ownHeaders(body []byte) (entity, bool) {
	body = bytes.TrimLeft(bytes.TrimPrefix(body, []byte("\xef\xbb\xbf")), "\r\n")
	if bytes.HasPrefix(body, []byte("--")) {
		return entity{}, false
	}
	e, err := parseEntity(body[len(startLine.Find(head(body))):])
	return e, err == nil && len(e.fields) > 0
}

func (r *reader) unpackMultipart(body []byte, boundary, start string) (envelope []byte, charset string, err error) {
	most := min(r.limits.Parts, math.MaxInt-1) + 1 // with the envelope
	raw, closed := splitMultipart(body, boundary, most)
	if len(raw) > most {
		return nil, "", limitFault("the message has more than %d attachments", r.limits.Parts)
	}
	if len(raw) == 0 {
		return nil, "", clientFault("the MIME multipart has no part")
	}
	entities, faults := make([]entity, len(raw)), make([]error, len(raw))
	for i := range raw {
		entities[i], faults[i] = parseEntity(raw[i])
		id := entities[i].contentID()
		if given := entities[i].fields["content-id"]; given != "" && given != "<"+id+">" {
			r.warn("the Content-ID %s is read as %s", quote(given), quote("<"+id+">"))
		}
	}
	root := r.rootPart(entities, bareID(start))
	if err = faults[root]; err == nil {
		envelope, err = entities[root].decoded()
	}
	if err != nil {
		return nil, "", clientFault("the MIME part with the envelope cannot be read: %v", err)
	}
	for i, e := range entities {
		if i != root {
			r.attachment(i+1, e, faults[i])
		}
	}
	if !closed { // the last part may lack its end, and must not be passed on as whole
		r.failAt(MimeProblem, partLocation(entities[len(raw)-1]), "the message is cut short: the closing MIME boundary is missing")
	}
	_, parameters := parseMediaType(entities[root].fields["content-type"])
	return envelope, parameters["charset"], nil
}

// rootPart finds the envelope: the part that start names, or else the first (RFC 2387 §3.2).
func (r *reader) rootPart(entities []entity, start string) int {
	if start == "" {
		return 0
	}
	if at := slices.IndexFunc(entities, func(e entity) bool { return e.contentID() == start }); at >= 0 {
		return at
	}
	at := max(0, slices.IndexFunc(entities, func(e entity) bool { return strings.EqualFold(e.contentID(), start) }))
	r.warn("no part has the Content-ID %s of the start parameter, so part %d is taken for the envelope", quote(start), at+1)
	return at
}

// attachment keeps a damaged part too, without data, so that it is not also reported as missing.
func (r *reader) attachment(number int, e entity, err error) {
	part := Part{ContentID: e.contentID(), ContentType: e.fields["content-type"], Filename: e.filename()}
	if err == nil {
		part.Data, err = e.decoded()
	}
	if err != nil {
		r.failAt(MimeProblem, partLocation(e), "MIME part %d cannot be read: %v", number, err)
	}
	if part.ContentID != "" && slices.ContainsFunc(r.message.Parts, func(p Part) bool { return p.ContentID == part.ContentID }) {
		r.failAt(MimeProblem, partLocation(e), "more than one part has the Content-ID %s", quote(part.ContentID))
	}
	r.message.Parts = append(r.message.Parts, part)
}

// partLocation is the location of an error in a part (ebMS §4.2.3.2.5). An absurdly long one is left out.
func partLocation(e entity) string {
	const longest = 998
	if id := e.contentID(); id != "" && len(id) <= longest {
		return CID(id)
	}
	return ""
}
