package safexml

import (
	"bufio"
	"bytes"
	"fmt"
	"unicode/utf8"
)

const (
	maxAttributes = 256
	maxToken      = 256 << 10 // a tag, comment, instruction or DOCTYPE
	textPiece     = 32 << 10

	cdataOpen = "<![CDATA["
	// Markup that ends a token and adds nothing to the text.
	textBreak  = cdataOpen + "]]>"
	cdataBreak = "]]>" + cdataOpen
)

// A feed hands bytes to encoding/xml, which keeps each token whole in memory.
// So the feed breaks long text into pieces, and refuses any other long token.
type feed struct {
	r   *bufio.Reader
	err error

	afterRoot bool
	offset    int64
	last      byte
	inserted  string // still to be handed over

	// Of the current token:
	length   int
	head     [len(cdataOpen)]byte
	inEntity bool
}

// beginToken starts a token at the parser's offset. That is one byte back
// after text, whose end the parser finds by reading on.
func (f *feed) beginToken(offset int64) {
	f.length, f.inEntity = 0, false
	if offset < f.offset {
		f.head[0], f.length = f.last, 1
	}
}

func (f *feed) ReadByte() (byte, error) {
	if f.length >= textPiece && f.inserted == "" && f.err == nil {
		f.shorten()
	}
	var b byte
	switch {
	case f.err != nil:
		return 0, f.err
	case f.inserted != "":
		b, f.inserted = f.inserted[0], f.inserted[1:]
	default:
		if b, f.err = f.r.ReadByte(); f.err != nil {
			return 0, f.err
		}
	}
	switch b {
	case '&', ';':
		f.inEntity = b == '&'
	case 0, 0x1a: // padding, and the end-of-file mark of DOS
		if f.afterRoot {
			b = ' '
		}
	}
	if f.length < len(f.head) {
		f.head[f.length] = b
	}
	f.length++
	f.offset++
	f.last = b
	return b, nil
}

// Read only makes the feed an io.Reader; the parser calls ReadByte.
func (f *feed) Read(p []byte) (n int, err error) {
	for ; n < len(p); n++ {
		if p[n], err = f.ReadByte(); err != nil {
			break
		}
	}
	return n, err
}

// shorten ends the current token, if it is text and can end here.
func (f *feed) shorten() {
	if f.length > maxToken {
		f.err = fmt.Errorf("%w: a tag, comment or declaration is longer than %d bytes", ErrLimit, maxToken)
		return
	}
	next, _ := f.r.Peek(1) // a failure comes again with the next read
	if len(next) == 0 || !utf8.RuneStart(next[0]) || f.last == '\r' && next[0] == '\n' {
		return
	}
	if f.last == ']' && (next[0] == ']' || next[0] == '>') {
		return
	}
	switch {
	case bytes.Equal(f.head[:], []byte(cdataOpen)):
		f.inserted = cdataBreak
	case f.head[0] != '<' && !f.inEntity:
		f.inserted = textBreak
	}
}
