package ber

import (
	"errors"
	"fmt"
)

// Error is a fault in the encoding, as opposed to a failure to read it.
type Error struct {
	Path   string // the ASN.1 names down to the field, joined by dots
	Offset int64
	Err    error
}

func (e *Error) Error() string {
	if e.Path == "" {
		return fmt.Sprintf("at byte %d: %v", e.Offset, e.Err)
	}
	return fmt.Sprintf("%s at byte %d: %v", e.Path, e.Offset, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

var (
	errCutShort  = errors.New("the data ends inside a value")
	errStrayEnd  = errors.New("an end-of-contents mark stands where a value should")
	errTrailing  = errors.New("more data follows the end of the value")
	errOverrun   = errors.New("a value runs past the end of the one that holds it")
	errAbsent    = errors.New("there is no value to write")
	errPrimitive = errors.New("expected a constructed value, found a primitive one")
)
