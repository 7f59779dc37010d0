package safexml

import (
	"errors"
	"fmt"
	"io"
)

var (
	// ErrLimit is wrapped by the error for input that is too deep or too large.
	ErrLimit = errors.New("the XML is past a limit")
	// ErrDoctype is the error for a document type declaration.
	ErrDoctype = errors.New("the XML has a DOCTYPE, which is not allowed")
)

// A SyntaxError says why the input cannot be read as XML.
type SyntaxError struct {
	Line     int
	Reason   string
	CutShort bool // the input ended early; the error then wraps io.ErrUnexpectedEOF
}

func (e *SyntaxError) Error() string {
	return fmt.Sprintf("line %d: %s", e.Line, e.Reason)
}

// Unwrap returns io.ErrUnexpectedEOF for input that was cut short.
func (e *SyntaxError) Unwrap() error {
	if e.CutShort {
		return io.ErrUnexpectedEOF
	}
	return nil
}

// printable shortens and escapes a message of encoding/xml, which repeats input.
func printable(message string) string {
	quoted := fmt.Sprintf("%.200q", message)
	return quoted[1 : len(quoted)-1]
}
