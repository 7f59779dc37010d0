// Package unpack opens a file that may have been compressed for its journey.
package unpack

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// ErrArchive means that a file is packed in a way that cannot be opened.
var ErrArchive = errors.New("the file cannot be unpacked")

// Reader returns what r holds: unpacked if it starts as gzip does, and as it is
// otherwise. An error of r stays in the chain of the one returned.
func Reader(r io.Reader) io.Reader { return &reader{packed: bufio.NewReader(r)} }

type reader struct {
	packed  *bufio.Reader
	content io.Reader
	gzipped bool
}

func (r *reader) Read(p []byte) (int, error) {
	if r.content == nil {
		if err := r.open(); err != nil {
			return 0, err
		}
	}
	n, err := r.content.Read(p)
	if r.gzipped && err != nil && err != io.EOF { //nolint:errorlint // a wrapped EOF is a failure, not the end
		err = gzipError(err)
	}
	return n, err
}

func (r *reader) open() error {
	magic, err := r.packed.Peek(4)
	switch {
	case err != nil && err != io.EOF:
		return err
	case bytes.HasPrefix(magic, []byte("\x1f\x8b")):
		content, err := gzip.NewReader(r.packed)
		if err != nil {
			return gzipError(err)
		}
		r.content, r.gzipped = content, true
	case bytes.HasPrefix(magic, []byte("PK\x03\x04")):
		return fmt.Errorf("%w: it is a ZIP archive; send the files in it, plain or gzipped", ErrArchive)
	default:
		r.content = r.packed
	}
	return nil
}

func gzipError(err error) error {
	return fmt.Errorf("%w: its gzip data is damaged or cut short: %w", ErrArchive, err)
}

// Text returns a text file as UTF-8. It follows a byte-order mark, as Windows tools write one.
func Text(r io.Reader) io.Reader { return transform.NewReader(r, unicode.BOMOverride(transform.Nop)) }
