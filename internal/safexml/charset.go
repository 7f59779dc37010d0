package safexml

import (
	"bufio"
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	blanks         = " \t\r\n"
	byteOrderMark  = "\uFEFF"
	maxDeclaration = 512
)

var (
	declaration      = regexp.MustCompile(`^<\?xml\s[^>]*\?>`)
	declaredEncoding = regexp.MustCompile(`\sencoding\s*=\s*["']([^"']*)["']`)
)

// A text is the input after its XML declaration, in UTF-8.
type text struct {
	utf8         *bufio.Reader
	skippedLines int
	repair       utf8Repair
}

func openText(s *source, hint string) (*text, error) {
	t := &text{}
	r := bufio.NewReader(s)
	start, _ := r.Peek(len(byteOrderMark)) // a failure comes again with the next read
	marked := string(start) == byteOrderMark
	if order, ok := utf16Order(start); ok {
		t.utf8 = bufio.NewReader(transform.NewReader(r, unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder()))
		t.skipDeclaration(t.utf8)
		return t, nil
	}

	name := t.skipDeclaration(r)
	charset, known := legacyCharset(name)
	var decoder transform.Transformer = &t.repair
	switch {
	case marked:
	case name == "":
		if hinted, _ := legacyCharset(hint); hinted != nil {
			decoder = hinted.NewDecoder()
		}
	case !known:
		return nil, &SyntaxError{Line: t.skippedLines + 1, Reason: fmt.Sprintf("the encoding %.40q is not known", name)}
	case charset != nil:
		decoder = charset.NewDecoder()
	}
	t.utf8 = bufio.NewReader(transform.NewReader(r, decoder))
	return t, nil
}

// utf16Order tells UTF-16 by its mark, or by the zero half of an ASCII character.
func utf16Order(start []byte) (order unicode.Endianness, ok bool) {
	if len(start) < 2 {
		return order, false
	}
	switch a, b := start[0], start[1]; {
	case a == 0xff && b == 0xfe, a != 0 && b == 0:
		return unicode.LittleEndian, true
	case a == 0xfe && b == 0xff, a == 0 && b != 0:
		return unicode.BigEndian, true
	}
	return order, false
}

// legacyCharset looks up a name for input that is plainly not UTF-16. The
// charset is nil where UTF-8 is the way to read it.
func legacyCharset(name string) (charset encoding.Encoding, known bool) {
	name = strings.ToLower(strings.TrimSpace(name))
	if name == "us-ascii" || name == "ascii" {
		return nil, true
	}
	charset, err := htmlindex.Get(name)
	if err != nil || charset == encoding.Replacement {
		return nil, false
	}
	if canonical, _ := htmlindex.Name(charset); strings.HasPrefix(canonical, "utf-") {
		return nil, true
	}
	return charset, true
}

// skipDeclaration passes marks, blanks and the declaration, and returns the
// encoding that it names. encoding/xml would refuse any version but 1.0.
func (t *text) skipDeclaration(r *bufio.Reader) string {
	for {
		ahead, _ := r.Peek(maxDeclaration)
		skip := ahead[:len(ahead)-len(bytes.TrimLeft(ahead, blanks+byteOrderMark))]
		found := declaration.Find(ahead)
		if found != nil {
			skip = found
		}
		var name string
		if match := declaredEncoding.FindSubmatch(found); match != nil {
			name = string(match[1])
		}
		t.skippedLines += bytes.Count(skip, []byte("\n"))
		_, _ = r.Discard(len(skip)) // buffered already
		if found != nil || len(skip) == 0 {
			return name
		}
	}
}

// A utf8Repair passes UTF-8, and reads any other byte as Windows-1252: what an
// editor leaves when it saves a file without regard to its declaration.
type utf8Repair struct {
	transform.NopResetter
	used bool
}

func (u *utf8Repair) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	if len(src) <= len(dst) && utf8.Valid(src) {
		return copy(dst, src), len(src), nil
	}
	for nSrc < len(src) {
		if !atEOF && !utf8.FullRune(src[nSrc:]) {
			return nDst, nSrc, transform.ErrShortSrc
		}
		r, size := utf8.DecodeRune(src[nSrc:])
		if r == utf8.RuneError && size == 1 {
			r, u.used = charmap.Windows1252.DecodeByte(src[nSrc]), true
		}
		if nDst+utf8.RuneLen(r) > len(dst) {
			return nDst, nSrc, transform.ErrShortDst
		}
		nDst += utf8.EncodeRune(dst[nDst:], r)
		nSrc += size
	}
	return nDst, nSrc, nil
}
