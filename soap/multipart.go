package soap

import "bytes"

// delimiter is a boundary line of a multipart body (RFC 2046 §5.1.1).
type delimiter struct {
	start, end int // of the line, with its own line end
	closing    bool
	crlf       bool
}

// nextDelimiter looks for a boundary line in body[from:], which starts a line.
func nextDelimiter(body []byte, from int, boundary string) (delimiter, bool) {
	mark := []byte("\n--" + boundary)
	for start := from; ; {
		if rest, ok := bytes.CutPrefix(body[start:], mark[1:]); ok {
			rest, closing := bytes.CutPrefix(rest, []byte("--"))
			rest, cr := bytes.CutPrefix(bytes.TrimLeft(rest, " \t"), []byte("\r"))
			rest, lf := bytes.CutPrefix(rest, []byte("\n"))
			if lf || len(rest) == 0 {
				return delimiter{start: start, end: len(body) - len(rest), closing: closing, crlf: cr}, true
			}
		}
		skip := bytes.Index(body[start:], mark)
		if skip < 0 {
			return delimiter{}, false
		}
		start += skip + 1
	}
}

// splitMultipart gives the raw parts, stopping once there are more than most. If the closing
// boundary is missing, the last of them may be cut short.
func splitMultipart(body []byte, boundary string, most int) (parts [][]byte, closed bool) {
	before, found := nextDelimiter(body, 0, boundary)
	for found && !before.closing && len(parts) <= most {
		var after delimiter
		if after, found = nextDelimiter(body, before.end, boundary); !found {
			return append(parts, body[before.end:]), false
		}
		// The line end before a boundary belongs to it. Where lines end in LF alone, a CR there is data.
		part := bytes.TrimSuffix(body[before.end:after.start], []byte("\n"))
		if before.crlf {
			part = bytes.TrimSuffix(part, []byte("\r"))
		}
		parts = append(parts, part)
		before = after
	}
	return parts, before.closing
}
