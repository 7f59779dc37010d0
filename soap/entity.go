package soap

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"fmt"
	"io"
	"mime"
	"mime/quotedprintable"
	"regexp"
	"slices"
	"strings"
)

// maxHead bounds the header lines of one MIME entity.
const maxHead = 64 << 10

// entity is a MIME entity. mime/multipart and net/textproto refuse too much of what peers send.
type entity struct {
	fields map[string]string // by lower-case name; the first of a name counts
	body   []byte
}

var fieldStart = regexp.MustCompile(`^([A-Za-z0-9_.-]+)[ \t]*:`)

// parseEntity gives the fields before a fault together with the error.
func parseEntity(data []byte) (entity, error) {
	e := entity{fields: map[string]string{}}
	var name string
	var value []byte
	keep := func() {
		if _, seen := e.fields[name]; !seen && name != "" {
			e.fields[name] = strings.Trim(string(value), blanks)
		}
	}
	defer keep()
	for rest := data; len(rest) > 0; {
		var line []byte
		line, rest, _ = bytes.Cut(rest, []byte("\n"))
		line = bytes.TrimRight(line, "\r")
		if len(line) == 0 {
			e.body = rest
			break
		}
		if len(data)-len(rest) > maxHead {
			return e, fmt.Errorf("its header lines have more than %d bytes", maxHead)
		}
		switch match := fieldStart.FindSubmatch(line); {
		case match != nil:
			keep()
			name, value = strings.ToLower(string(match[1])), appendPrintable(value[:0], line[len(match[0]):])
		case name != "" && (line[0] == ' ' || line[0] == '\t'):
			value = appendPrintable(value, line)
		case bytes.HasSuffix(bytes.TrimRight(value, blanks), []byte(";")) && parameterStart.Match(line):
			value = appendPrintable(append(value, ' '), line) // folded without a blank, as in the papiNet sample
		default:
			return e, fmt.Errorf("%s is not a header line", quote(string(line)))
		}
	}
	return e, nil
}

func appendPrintable(to, text []byte) []byte {
	for _, c := range text {
		if isControl(rune(c)) {
			c = ' '
		}
		to = append(to, c)
	}
	return to
}

func (e entity) contentID() string {
	id := e.fields["content-id"]
	if end := strings.LastIndexByte(id, '>'); end > 0 && id[0] == '<' {
		id = id[:end] // a comment may follow
	}
	return bareID(id)
}

func (e entity) filename() string {
	_, disposition := parseMediaType(e.fields["content-disposition"])
	_, contentType := parseMediaType(e.fields["content-type"])
	name := cmp.Or(disposition["filename"], contentType["name"])
	if decoded, err := new(mime.WordDecoder).DecodeHeader(name); err == nil {
		return decoded
	}
	return name
}

// decoded undoes the transfer encoding.
func (e entity) decoded() ([]byte, error) {
	switch encoding := strings.ToLower(e.fields["content-transfer-encoding"]); encoding {
	case "", "binary", "8bit", "7bit":
		return slices.Clip(e.body), nil
	case "base64":
		data, err := base64.RawStdEncoding.AppendDecode(nil, bytes.TrimRight(withoutBlanks(e.body), "="))
		if err != nil {
			return nil, fmt.Errorf("its base64 is damaged: %w", err)
		}
		return data, nil
	case "quoted-printable":
		data, err := io.ReadAll(quotedprintable.NewReader(bytes.NewReader(e.body)))
		if err != nil {
			return nil, fmt.Errorf("its quoted-printable is damaged: %w", err)
		}
		return data, nil
	default:
		return nil, fmt.Errorf("its Content-Transfer-Encoding %s is unknown", quote(encoding))
	}
}

func withoutBlanks(text []byte) []byte {
	kept := make([]byte, 0, len(text))
	for _, c := range text {
		if c != ' ' && c != '\t' && c != '\r' && c != '\n' {
			kept = append(kept, c)
		}
	}
	return kept
}

var (
	parameterStart = regexp.MustCompile(`^[\w*-]+=`)
	looseParameter = regexp.MustCompile(`;\s*([\w-]+)\s*=\s*(?:"([^"]*)"|([^;]*))`)
)

// parseMediaType also reads values that lack the quotes they need, such as type=text/xml.
func parseMediaType(value string) (mediaType string, parameters map[string]string) {
	if mediaType, parameters, err := mime.ParseMediaType(value); err == nil {
		return mediaType, parameters
	}
	parameters = map[string]string{}
	for _, match := range looseParameter.FindAllStringSubmatch(value, -1) {
		name := strings.ToLower(match[1])
		parameters[name] = cmp.Or(parameters[name], match[2], strings.Trim(match[3], blanks))
	}
	mediaType, _, _ = strings.Cut(value, ";")
	return strings.ToLower(strings.Trim(mediaType, blanks)), parameters
}
