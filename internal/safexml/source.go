package safexml

import (
	"fmt"
	"io"
)

// A source holds a reader to the size limit. It repeats the first error, which
// a look ahead would otherwise swallow.
type source struct {
	r     io.Reader
	limit int64
	read  int64
	err   error
}

func (s *source) Read(p []byte) (n int, err error) {
	if s.err != nil {
		return 0, s.err
	}
	n, s.err = s.r.Read(p)
	s.read += int64(n)
	if s.limit > 0 && s.read > s.limit {
		n -= int(s.read - s.limit)
		s.err = fmt.Errorf("%w: it is larger than %d bytes", ErrLimit, s.limit)
	}
	return n, s.err
}

func (s *source) failed() bool {
	return s.err != nil && s.err != io.EOF //nolint:errorlint // A wrapped EOF is a failure.
}
