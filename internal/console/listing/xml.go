package listing

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// XML returns up to limit lines of a document, after the first skip. A line also
// ends between two tags, as many documents are written without any line break.
func XML(payload io.Reader, skip, limit int) (Page, error) {
	source := bufio.NewReaderSize(transform.NewReader(payload, unicode.BOMOverride(transform.Nop)), 64<<10)
	start, err := source.Peek(512)
	if err != nil && !errors.Is(err, io.EOF) {
		return Page{}, fmt.Errorf("read the payload: %w", err)
	}
	if !bytes.HasPrefix(bytes.TrimSpace(start), []byte("<")) || bytes.IndexByte(start, 0) >= 0 {
		return Page{}, fmt.Errorf("%w: it is not XML in a character set that the console reads", ErrOpaque)
	}
	return collect(xmlLines{source}, skip, limit)
}

type xmlLines struct{ source *bufio.Reader }

func isNewline(b byte) bool { return b == '\n' || b == '\r' }

func (x xmlLines) cut(line *rawLine) error {
	if err := skipWhile(x.source, isNewline); err != nil {
		return err
	}
	for last := byte(0); ; {
		b, err := x.source.ReadByte()
		switch {
		case errors.Is(err, io.EOF), err == nil && isNewline(b):
			return nil
		case err != nil:
			return err
		case last == '>' && b == '<':
			return x.source.UnreadByte()
		}
		line.add(b)
		last = b
	}
}

func (xmlLines) show(line *rawLine) Line { return Line{Text: decode(line.kept, nil)} }
