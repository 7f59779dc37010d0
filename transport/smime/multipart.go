package smime

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
)

const (
	maxParts    = 1000
	maxNesting  = 16
	maxBoundary = 256 // RFC 2046 allows 70
)

// NewMultipart returns an entity that holds parts. It adds a boundary to
// contentType, which is for instance "multipart/mixed".
func NewMultipart(contentType string, parts ...*Entity) *Entity {
	boundary := "=_" + rand.Text()
	header := Header{{"Content-Type", contentType + `; boundary="` + boundary + `"`}}
	size := header.size() + (len(parts)+1)*(len(boundary)+6)
	for _, part := range parts {
		size += part.size()
	}
	raw := header.appendTo(make([]byte, 0, size))
	start := len(raw)
	for _, part := range parts {
		raw = append(part.appendTo(append(raw, "--"+boundary+"\r\n"...)), "\r\n"...)
	}
	raw = append(raw, "--"+boundary+"--\r\n"...)
	return &Entity{header: header, body: raw[start:], raw: raw}
}

// IsMultipart tells whether e has parts.
func (e *Entity) IsMultipart() bool { return strings.HasPrefix(e.MediaType(), "multipart/") }

// Parts returns the parts of a multipart entity, at most 1000. One that lacks
// its closing boundary may have been cut short, and is refused.
func (e *Entity) Parts() ([]*Entity, error) {
	pieces, err := e.split()
	if err != nil {
		return nil, err
	}
	parts := make([]*Entity, len(pieces))
	for i, piece := range pieces {
		if parts[i], err = Parse(piece); err != nil {
			return nil, fmt.Errorf("part %d: %w", i+1, err)
		}
	}
	return parts, nil
}

// Leaves returns the entities in e that have no parts, in order, or e itself if
// it has none. It allows 1000 parts in all, 16 levels deep. A forwarded message
// is a leaf.
func (e *Entity) Leaves() ([]*Entity, error) { return e.LeavesWithin(0) }

// LeavesWithin is [Entity.Leaves] with another limit on the levels, unless that is zero.
func (e *Entity) LeavesWithin(levels int) ([]*Entity, error) {
	if levels <= 0 {
		levels = maxNesting
	}
	var leaves []*Entity
	seen := 0
	var walk func(e *Entity, depth int) error
	walk = func(e *Entity, depth int) error {
		if !e.IsMultipart() {
			leaves = append(leaves, e)
			return nil
		}
		parts, err := e.Parts()
		if err != nil {
			return err
		}
		if seen += len(parts); seen > maxParts || depth > levels {
			return fmt.Errorf("%w: it has more than %d parts or %d levels", ErrTooLarge, maxParts, levels)
		}
		for _, part := range parts {
			if err := walk(part, depth+1); err != nil {
				return err
			}
		}
		return nil
	}
	if err := walk(e, 1); err != nil {
		return nil, err
	}
	return leaves, nil
}

// split returns the exact bytes of each part (RFC 2046 §5.1.1).
func (e *Entity) split() ([][]byte, error) {
	boundary := e.Parameter("boundary")
	if !e.IsMultipart() || boundary == "" || len(boundary) > maxBoundary {
		return nil, fmt.Errorf("%w: %.60q has no usable boundary", ErrMalformed, e.MediaType())
	}
	body, marker := e.body, []byte("\n--"+boundary)
	// MIME forbids encoding a multipart, but some senders do it, and others only say so.
	if e.encoding() == "base64" && !bytes.Contains(body, marker) {
		var err error
		if body, err = e.Decoded(); err != nil {
			return nil, err
		}
	}
	var pieces [][]byte
	for d, found := nextDelimiter(body, marker, 0); found; {
		if d.last {
			return pieces, nil
		}
		if len(pieces) == maxParts {
			return nil, fmt.Errorf("%w: it has more than %d parts", ErrTooLarge, maxParts)
		}
		opening := d
		if d, found = nextDelimiter(body, marker, opening.end); found {
			// The line end before a delimiter is the delimiter's. Where the sender
			// ends those with LF alone, a CR before it is data.
			piece := bytes.TrimSuffix(body[opening.end:d.start], []byte("\n"))
			if body[opening.end-2] == '\r' {
				piece = bytes.TrimSuffix(piece, []byte("\r"))
			}
			pieces = append(pieces, slices.Clip(piece))
		}
	}
	return nil, fmt.Errorf("%w: the closing boundary %q is missing", ErrMalformed, boundary)
}

// delimiter is a boundary's line.
type delimiter struct {
	start, end int
	last       bool
}

// nextDelimiter searches from the start of a line. The marker begins with LF.
func nextDelimiter(body, marker []byte, from int) (delimiter, bool) {
	for from < len(body) {
		if !bytes.HasPrefix(body[from:], marker[1:]) {
			i := bytes.Index(body[from:], marker)
			if i < 0 {
				break
			}
			from += i + 1
		}
		after := from + len(marker) - 1
		end := lineEnd(body, after)
		rest, last := bytes.CutPrefix(body[after:end], []byte("--"))
		if len(bytes.TrimLeft(rest, " \t\r\n")) == 0 {
			return delimiter{from, end, last}, true
		}
		from = end
	}
	return delimiter{}, false
}
