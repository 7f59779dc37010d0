package interchange

import (
	"bytes"
	"errors"
	"io"
	"math"
)

const (
	bufferSize = 32 << 10
	// firstBufferSize holds most files whole.
	firstBufferSize = 8 << 10
	// lookahead is the most that anything peeks at. It holds a padded ISA.
	lookahead = 1024
)

var errPastCeiling = errors.New("past the ceiling")

// source is a window on the file, in which the letters of a tag are ASCII:
// UTF-16 appears as UTF-8, and EBCDIC as Latin-1.
type source struct {
	r    io.Reader
	buf  []byte
	size int   // to which buf grows once it has been full
	pos  int   // of the next byte in buf
	base int64 // how many bytes came before buf
	err  error // what ended the reading

	// ceiling is the file offset past which reading stops with errPastCeiling.
	ceiling int64
	ebcdic  bool
	wide    *wideText // nil unless the file is UTF-16

	tallied int  // buf up to here is reflected in high and wide
	high    bool // whether a byte above 127 has passed
}

func newSource(r io.Reader, size int) *source {
	return &source{r: r, buf: make([]byte, 0, min(size, firstBufferSize)), size: size, ceiling: math.MaxInt64}
}

// detectUTF16 must be called before anything is consumed.
func (s *source) detectUTF16() {
	form := utf16Form(s.peek(8))
	if form == notUTF16 || s.failure() != nil {
		return
	}
	var file io.Reader = bytes.NewReader(bytes.Clone(s.buf))
	if s.err == nil {
		file = io.MultiReader(file, s.r)
	}
	s.r, s.buf, s.err = form.decode(file), s.buf[:0], nil
	s.wide = &wideText{form: form}
}

// peek returns the next n bytes, or fewer where the file ends.
func (s *source) peek(n int) []byte {
	if len(s.buf)-s.pos < n {
		s.fill()
	}
	return s.buf[s.pos:min(s.pos+n, len(s.buf))]
}

// rest returns the buffered bytes. It is empty only where the file ends.
func (s *source) rest() []byte {
	if s.pos == len(s.buf) {
		s.fill()
	}
	return s.buf[s.pos:]
}

// fill reads until the buffer is full, so that nothing above it can depend on
// how the reader cuts the file.
func (s *source) fill() {
	if s.err == nil && s.offset() > s.ceiling {
		s.err = errPastCeiling
	}
	if s.err != nil {
		return
	}
	s.tally()
	unread := s.buf[s.pos:]
	if len(s.buf) == cap(s.buf) && cap(s.buf) < s.size {
		s.buf = make([]byte, s.size)
	}
	kept := copy(s.buf, unread)
	s.base += int64(s.pos)
	s.buf, s.pos, s.tallied = s.buf[:kept], 0, 0
	for idle := 0; s.err == nil && len(s.buf) < cap(s.buf); {
		var n int
		n, s.err = s.r.Read(s.buf[len(s.buf):cap(s.buf)])
		s.buf = s.buf[:len(s.buf)+n]
		if idle++; n > 0 {
			idle = 0
		} else if idle == 100 && s.err == nil {
			s.err = io.ErrNoProgress
		}
	}
	if s.ebcdic {
		translate(s.buf[kept:], fromEBCDIC)
	}
}

// failure returns what ended the reading, unless it was the file's end.
func (s *source) failure() error {
	if s.err == io.EOF { //nolint:errorlint // a wrapped EOF is a failure, not the end
		return nil
	}
	return s.err
}

// skip passes over n bytes, and returns how many of them the file lacks.
func (s *source) skip(n int64) int64 {
	for n > 0 && len(s.rest()) > 0 {
		step := min(n, int64(len(s.buf)-s.pos))
		s.pos += int(step)
		n -= step
	}
	return n
}

// position counts the bytes consumed, as they appear in the window.
func (s *source) position() int64 { return s.base + int64(s.pos) }

// offset is the next byte's place in the file.
func (s *source) offset() int64 {
	if s.wide == nil {
		return s.position()
	}
	s.tally()
	return s.wide.offset
}

func (s *source) tally() {
	passed := s.buf[s.tallied:s.pos]
	s.tallied = s.pos
	s.high = s.high || !isASCII(passed)
	if s.wide != nil {
		s.wide.pass(passed)
	}
}

// forgetCharacters starts the tally afresh, for a new interchange.
func (s *source) forgetCharacters() {
	s.tally()
	s.high = false
	if s.wide != nil {
		s.wide.forget()
	}
}

// otherCode returns the table that switches the window to or from EBCDIC.
func (s *source) otherCode() *[256]byte {
	if s.ebcdic {
		return toEBCDIC
	}
	return fromEBCDIC
}

func (s *source) switchCode() {
	translate(s.buf[s.pos:], s.otherCode())
	s.ebcdic = !s.ebcdic
}

func isLineBreak(b byte, ebcdic bool) bool { return b == '\n' || b == '\r' || ebcdic && b == nextLine }

func (s *source) isLineBreak(b byte) bool { return isLineBreak(b, s.ebcdic) }

// isPadding includes, in EBCDIC, what an ASCII line end or Ctrl-Z turns into.
func (s *source) isPadding(b byte) bool {
	return isBlank(b) || s.ebcdic && (b == nextLine || b != ' ' && isBlank(toEBCDIC[b]))
}

// skipLineEnd passes over one line end, if one is next.
func (s *source) skipLineEnd() {
	switch next := s.peek(2); {
	case len(next) == 2 && next[0] == '\r' && next[1] != '\r' && s.isLineBreak(next[1]):
		s.pos += 2
	case len(next) > 0 && s.isLineBreak(next[0]):
		s.pos++
	default:
		s.skipNextLine()
	}
}

// convertedNextLine is EBCDIC's line end in a file that was converted to UTF-8.
const convertedNextLine = "\u0085"

// skipNextLine passes over EBCDIC's line end in a file that was converted to
// Latin-1 or UTF-8, if one is next. Inside a segment such bytes are data.
func (s *source) skipNextLine() bool {
	switch next := s.peek(2); {
	case len(next) > 0 && next[0] == nextLine:
		s.pos++
	case string(next) == convertedNextLine:
		s.pos += 2
	default:
		return false
	}
	return true
}
