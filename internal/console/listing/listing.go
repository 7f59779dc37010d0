// Package listing lays out a payload for people to read: a segment to a line, in
// UTF-8, with the envelope's passwords masked.
package listing

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

const (
	// Mask stands for a password, whatever its length.
	Mask = "••••••"
	// maxLine is how many bytes of a line are kept.
	maxLine = 2000
)

// ErrOpaque means that the payload is no text, or none whose passwords can be found.
var ErrOpaque = errors.New("the payload cannot be shown")

// Line is a segment, or a line of XML.
type Line struct {
	// Number counts from 1.
	Number int
	// Tag is a segment's, and Text is what follows it.
	Tag, Text string
	// Omitted counts the bytes that are cut from the end of a long line.
	Omitted int64
}

// Page is some lines of a payload.
type Page struct {
	Lines []Line
	// More is true if lines follow.
	More bool
}

// rawLine is a line in the payload's own character set. Its storage is reused.
type rawLine struct {
	kept    []byte
	omitted int64
}

func (l *rawLine) reset() { l.kept, l.omitted = l.kept[:0], 0 }

func (l *rawLine) add(b byte) {
	if len(l.kept) < maxLine {
		l.kept = append(l.kept, b)
	} else {
		l.omitted++
	}
}

// cutter finds the lines of one kind of payload.
type cutter interface {
	// cut fills line, or returns io.EOF.
	cut(line *rawLine) error
	show(line *rawLine) Line
}

// collect goes by line numbers, never by offsets: one of those could point into a password.
func collect(c cutter, skip, limit int) (page Page, err error) {
	var raw rawLine
	for number := 1; ; number++ {
		raw.reset()
		switch err := c.cut(&raw); {
		case err == io.EOF: //nolint:errorlint // a wrapped EOF is a failure, not the end
			return page, nil
		case err != nil:
			return Page{}, fmt.Errorf("read the payload: %w", err)
		case number <= skip:
		case len(page.Lines) == limit:
			page.More = true
			return page, nil
		default:
			line := c.show(&raw)
			line.Number, line.Omitted = number, raw.omitted
			page.Lines = append(page.Lines, line)
		}
	}
}

// skipWhile passes over the bytes that may stand between lines.
func skipWhile(r *bufio.Reader, between func(byte) bool) error {
	for {
		b, err := r.ReadByte()
		if err != nil {
			return err
		}
		if !between(b) {
			return r.UnreadByte()
		}
	}
}

// decode reads bytes by a table. Without one they are UTF-8 if they can be, and otherwise Latin-1.
func decode(raw []byte, table *charmap.Charmap) string {
	if table == nil {
		// A long line may be cut inside a character.
		for end := len(raw); end >= min(len(raw), maxLine-utf8.UTFMax); end-- {
			if utf8.Valid(raw[:end]) {
				return string(raw[:end])
			}
		}
		table = charmap.ISO8859_1
	}
	var text strings.Builder
	for _, b := range raw {
		text.WriteRune(table.DecodeByte(b))
	}
	return text.String()
}
