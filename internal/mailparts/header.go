package mailparts

import (
	"bufio"
	"bytes"
	"cmp"
	"io"
	"mime"
	"net/url"
	"regexp"
	"strings"
	"unicode"

	"github.com/emersion/go-message/textproto"
)

// A mimeHeader is what an entity's header says about its body.
type mimeHeader struct {
	mediaType, encoding string // in lower case
	boundary, fileName  string
	flowed, deleteSpace bool
	labels
}

// labels are what only an attachment needs of a header.
type labels struct {
	contentType, contentID string // as they were written
	disposition            string // in lower case
}

var (
	fieldStart = regexp.MustCompile(`^[!-9;-~]+[ \t]*:`)
	typeName   = regexp.MustCompile(`^[\w.+-]{1,40}/[\w.+-]{1,80}`)
	parameter  = regexp.MustCompile(`[;\s]\s*([\w-]+)(\*\d*\*?)?\s*=\s*(?:"([^"]*)"|([^;]*))`)
)

func splitEntity(raw []byte, defaultType string) (mimeHeader, []byte, error) {
	fields, body, err := splitHeader(raw)
	if err != nil {
		return mimeHeader{}, nil, err
	}
	parsed, err := textproto.ReadHeader(bufio.NewReader(bytes.NewReader(append(fields, "\r\n"...))))
	if err != nil {
		return mimeHeader{}, nil, &UnreadableError{Name: "header", Err: err}
	}
	contentType := parsed.Get("Content-Type")
	h := mimeHeader{
		mediaType: cmp.Or(strings.ToLower(typeName.FindString(contentType)), defaultType),
		encoding:  firstWord(parsed.Get("Content-Transfer-Encoding")),
		fileName:  decodeName(cmp.Or(param(parsed.Get("Content-Disposition"), "filename"), param(contentType, "name"))),
		labels:    labels{contentType, parsed.Get("Content-ID"), firstWord(parsed.Get("Content-Disposition"))},
	}
	if strings.HasPrefix(h.mediaType, "multipart/") {
		h.boundary = param(contentType, "boundary")
	}
	if h.mediaType == "text/plain" {
		h.flowed = strings.EqualFold(param(contentType, "format"), "flowed")
		h.deleteSpace = strings.EqualFold(param(contentType, "delsp"), "yes")
	}
	return h, body, nil
}

// splitHeader returns a copy of the well-formed fields, and the body. Scripts
// leave out the header or the blank line after it, and "UNA:" looks like a field.
func splitHeader(raw []byte) (fields, body []byte, err error) {
	body = bytes.TrimPrefix(raw, []byte(byteOrderMark))
	if bytes.HasPrefix(body, []byte("From ")) { // a mail saved from a mailbox file
		_, body = cutLine(body)
	}
	for len(body) > 0 {
		line, rest := cutLine(body)
		switch {
		case len(line) == 0:
			return fields, rest, nil
		case startsWithHeader(body):
			if fields == nil {
				body = raw
			}
			return fields, body, nil
		case fieldStart.Match(line[:min(len(line), 1000)]), fields != nil && (line[0] == ' ' || line[0] == '\t'):
		case fields == nil:
			return nil, raw, nil
		default: // a field that was folded without its blank
			fields = append(fields, ' ')
		}
		if len(fields)+len(line) > maxHeader {
			return nil, nil, &LimitError{LimitHeader, maxHeader}
		}
		fields, body = append(append(fields, line...), "\r\n"...), rest
	}
	return fields, nil, nil
}

// cutLine returns the first line without its end, and what follows.
func cutLine(text []byte) (line, rest []byte) {
	line, rest, _ = bytes.Cut(text, []byte("\n"))
	return bytes.TrimSuffix(line, []byte("\r")), rest
}

// firstWord returns a field's keyword in lower case, without comment or parameters.
func firstWord(value string) string {
	value = strings.TrimLeft(value, " \t\"")
	if end := strings.IndexAny(value, " \t\";(,"); end >= 0 {
		value = value[:end]
	}
	return strings.ToLower(value)
}

// param returns a parameter of a field. It also reads what package mime
// refuses: missing quotes, repeats, and RFC 2231 values in any character set.
func param(field, name string) string {
	if _, params, err := mime.ParseMediaType(field); err == nil && params[name] != "" && !strings.Contains(field, "*0*") {
		return params[name]
	}
	var joined strings.Builder
	for _, m := range parameter.FindAllStringSubmatch(field, 100) {
		if !strings.EqualFold(m[1], name) {
			continue
		}
		value := m[3] + strings.TrimSpace(m[4])
		if m[2] == "" {
			return cmp.Or(joined.String(), value)
		}
		if strings.HasSuffix(m[2], "*") {
			if pieces := strings.SplitN(value, "'", 3); joined.Len() == 0 && len(pieces) == 3 {
				value = pieces[2]
			}
			if plain, err := url.PathUnescape(value); err == nil {
				value = plain
			}
		}
		joined.WriteString(value)
	}
	return joined.String()
}

// decodeName keeps the bytes of an unknown character set: the extension is what counts.
func decodeName(name string) string {
	decoder := mime.WordDecoder{CharsetReader: func(_ string, r io.Reader) (io.Reader, error) { return r, nil }}
	if decoded, err := decoder.DecodeHeader(name); err == nil {
		name = decoded
	}
	return strings.TrimSpace(name)
}

// shorten makes a name fit for a message. It keeps the end, which has the extension.
func shorten(name string) string {
	const most = 80
	runes := []rune(name[max(0, len(name)-4*most-4):])
	if len(runes) > most {
		runes = append([]rune("..."), runes[len(runes)-most:]...)
	}
	for i, r := range runes {
		if !unicode.IsPrint(r) {
			runes[i] = '?'
		}
	}
	return string(runes)
}
