package listing

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"example.com/edibridge/interchange"
)

// nextLine is EBCDIC's line end, in Latin-1.
const nextLine = 0x85

// tables leaves out Latin-1, under whose name UTF-8 is often sent.
var tables = map[interchange.Charset]*charmap.Charmap{
	interchange.ISO8859_2: charmap.ISO8859_2, interchange.ISO8859_3: charmap.ISO8859_3, interchange.ISO8859_4: charmap.ISO8859_4,
	interchange.ISO8859_5: charmap.ISO8859_5, interchange.ISO8859_6: charmap.ISO8859_6, interchange.ISO8859_7: charmap.ISO8859_7,
	interchange.ISO8859_8: charmap.ISO8859_8, interchange.ISO8859_9: charmap.ISO8859_9, interchange.ISO8859_15: charmap.ISO8859_15,
	interchange.EBCDIC: charmap.ISO8859_1, // once latin has read it
}

// Segments returns up to limit segments of an interchange, after the first skip.
// header is what [interchange.ReadHeader] read from the same payload, which must
// hold no other interchange.
func Segments(payload io.Reader, header *interchange.Envelope, skip, limit int) (Page, error) {
	s := newSegments(payload, header)
	text := make([]byte, header.Length)
	_, err := io.CopyN(io.Discard, s.source, header.Offset)
	if err == nil {
		_, err = io.ReadFull(s.source, text)
	}
	if err != nil {
		return Page{}, fmt.Errorf("read the header: %w", err)
	}
	if slices.ContainsFunc(header.Warnings, func(w interchange.Warning) bool { return w.Kind == interchange.WarnUTF16 }) {
		return Page{}, fmt.Errorf("%w: it is UTF-16", ErrOpaque)
	}
	s.headers = s.splitHeader(text)
	return collect(s, skip, limit)
}

// segments reads EBCDIC as Latin-1, and has its separators so.
type segments struct {
	source *bufio.Reader
	interchange.Separators
	syntax  interchange.Syntax
	charset interchange.Charset
	// headers are the UNA and the UNB, or the ISA or the STX, until they are cut.
	headers [][]byte
}

func newSegments(payload io.Reader, header *interchange.Envelope) *segments {
	s := &segments{Separators: header.Separators, syntax: header.Syntax, charset: header.Charset}
	if header.Charset == interchange.EBCDIC {
		payload = latinReader{payload}
		s.Component, s.Element, s.Release = latin(s.Component), latin(s.Element), latin(s.Release)
		s.Terminator = string([]byte{latin(s.Terminator[0])})
	}
	s.source = bufio.NewReaderSize(payload, 64<<10)
	return s
}

func latin(ebcdic byte) byte { return byte(charmap.CodePage037.DecodeByte(ebcdic)) }

type latinReader struct{ ebcdic io.Reader }

func (r latinReader) Read(p []byte) (int, error) {
	n, err := r.ebcdic.Read(p)
	for i, b := range p[:n] {
		p[i] = latin(b)
	}
	return n, err
}

func (s *segments) isLineBreak(b byte) bool {
	return b == '\n' || b == '\r' || b == nextLine && s.charset == interchange.EBCDIC
}

// splitHeader goes by no terminator: a short UNA may seem to release its own, and an ISA's password may hold one.
func (s *segments) splitHeader(text []byte) [][]byte {
	text = slices.DeleteFunc(text, s.isLineBreak)
	if at := bytes.Index(text, []byte("UNB")); s.UNA && at > 0 {
		return [][]byte{text[:at], text[at:]}
	}
	return [][]byte{text}
}

func (s *segments) cut(line *rawLine) error {
	if len(s.headers) > 0 {
		for _, b := range s.headers[0] {
			line.add(b)
		}
		s.headers = s.headers[1:]
		return nil
	}
	if err := skipWhile(s.source, s.isPadding); err != nil {
		return err
	}
	last := s.Terminator[len(s.Terminator)-1]
	byLine := s.isLineBreak(last)
	for released := false; ; {
		b, err := s.source.ReadByte()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case !s.isLineBreak(b):
			line.add(b)
		case !byLine:
			continue
		case !released:
			return nil
		}
		if b == last && !released && (line.omitted > 0 || bytes.HasSuffix(line.kept, []byte(s.Terminator))) {
			return nil
		}
		released = !released && s.Release != 0 && b == s.Release
	}
}

func (s *segments) isPadding(b byte) bool {
	const controlZ = 0x1A
	return s.isLineBreak(b) || b == ' ' || b == '\t' || b == 0 || b == controlZ
}

func (s *segments) show(line *rawLine) Line {
	raw := line.kept
	tagLength := slices.IndexFunc(raw, func(b byte) bool { return (b < 'A' || b > 'Z') && (b < '0' || b > '9') })
	if tagLength < 0 || tagLength > 3 {
		tagLength = 0
	}
	tag, from := string(raw[:tagLength]), tagLength
	var text strings.Builder
	for _, secret := range s.passwords(tag, raw) {
		if len(bytes.TrimSpace(raw[secret.start:secret.end])) > 0 {
			text.WriteString(decode(raw[from:secret.start], tables[s.charset]) + Mask)
			from = secret.end
		}
	}
	text.WriteString(decode(raw[from:], tables[s.charset]))
	return Line{Tag: tag, Text: text.String()}
}
