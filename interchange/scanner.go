package interchange

import (
	"errors"
	"fmt"
	"io"
	"math"
)

// Scanner reads the envelopes of a file, one after the other. Its memory does
// not grow with the size of the messages.
type Scanner struct {
	src     *source
	limits  Limits
	started bool
	count   int
	groups  int64
	before  filler   // what came before the next header
	err     error    // what every further call returns
	answers *answers // nil unless verdicts are wanted

	// The last interchange's separators help to know its remains in the filler.
	lastElement, lastTerminator byte
}

// NewScanner returns a Scanner that reads r. It reads ahead, 32 KiB at a time.
func NewScanner(r io.Reader, limits Limits) *Scanner {
	return &Scanner{src: newSource(r, bufferSize), limits: limits.withDefaults(), lastElement: '+', lastTerminator: '\''}
}

// ScanAll returns the envelopes of a whole file, at least one. If any part of
// the file is refused, it returns none.
func ScanAll(r io.Reader, limits Limits) ([]*Envelope, error) {
	return NewScanner(r, limits).all()
}

// ReadHeader returns what the first header in r says, however long its
// interchange is. Length, Charset and Warnings are of the header alone, and no
// message is counted.
func ReadHeader(r io.Reader) (*Envelope, error) {
	s := NewScanner(r, Limits{})
	s.src.detectUTF16()
	if err := s.advance(nil); err != nil {
		return nil, err
	}
	s.src.forgetCharacters()
	p := newParser(s.src, s.limits, s.before.warnings())
	if err := s.unlessReadFailed(p.header(s.before.header)); err != nil {
		return nil, err
	}
	return p.finish()
}

func (s *Scanner) all() ([]*Envelope, error) {
	var envelopes []*Envelope
	for {
		envelope, err := s.Next()
		if err == io.EOF { //nolint:errorlint // a reader's wrapped EOF is a failure, not the end
			return envelopes, nil
		}
		if err != nil {
			return nil, err
		}
		envelopes = append(envelopes, envelope)
	}
}

// Next returns the next interchange's envelope, and io.EOF itself after the
// last. The error is an *Error for a file that is refused, as one without any
// interchange is; otherwise it wraps the reader's. After an error, Next keeps
// returning it.
func (s *Scanner) Next() (*Envelope, error) {
	if !s.started {
		s.started = true
		s.src.detectUTF16()
		s.err = s.advance(nil)
	}
	if s.err != nil {
		return nil, s.err
	}
	envelope, err := s.interchange()
	if s.err = s.unlessReadFailed(err); s.err != nil {
		return nil, s.err
	}
	s.err = s.advance(envelope)
	return envelope, nil
}

// unlessReadFailed puts a reader's error first: what looks like a truncated
// file is then only its effect.
func (s *Scanner) unlessReadFailed(err error) error {
	if failure := s.src.failure(); failure != nil && !errors.Is(failure, errPastCeiling) {
		return fmt.Errorf("reading the file: %w", failure)
	}
	return err
}

// advance moves to the header that follows last, or returns io.EOF.
func (s *Scanner) advance(last *Envelope) error {
	f, err := s.skipFiller()
	if err == nil && (f.header != "" || last != nil) {
		err = s.refuseRemains(f)
	}
	s.before = f
	s.before.dropped = nil
	switch {
	case err != nil:
	case f.header != "" && s.count == s.limits.Interchanges:
		err = limitError(f.header, s.src.offset(), "Interchanges", s.limits.Interchanges, "interchanges in a file")
	case f.header != "":
	case f.cut:
		err = &Error{Offset: s.src.offset(), Expected: anyHeader, Found: "the end of the file after the first bytes of one"}
	case last == nil:
		err = f.noHeader(s.src.offset(), s.refuseRemains(f) != nil)
	default:
		if f.text >= 0 {
			detail := fmt.Sprintf("%d bytes after the trailer are dropped", f.textLength)
			(*warnings)(&last.Warnings).add(WarnTextAfter, "", f.text, saying(detail))
		}
		err = io.EOF
	}
	return s.unlessReadFailed(err)
}

func (s *Scanner) interchange() (*Envelope, error) {
	src := s.src
	start := src.offset()
	src.forgetCharacters()
	src.ceiling = start + min(s.limits.Size, math.MaxInt64-start)
	p := newParser(src, s.limits, s.before.warnings())
	p.groupsBefore, p.answers = s.groups, s.answers
	err := p.parse(s.before.header)
	if src.offset() > src.ceiling {
		return nil, limitError(s.before.header, start, "Size", s.limits.Size, "bytes in an interchange")
	}
	if err != nil {
		return nil, err
	}
	src.ceiling = math.MaxInt64
	s.count, s.groups = s.count+1, s.groups+p.groups
	s.lastElement, s.lastTerminator = p.separators.Element, p.separators.Terminator[len(p.separators.Terminator)-1]
	return p.finish()
}
