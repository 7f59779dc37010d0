package secure

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

// Content is the content of a message, which can be read more than once.
type Content struct {
	Size int64
	// Open returns the same Size octets each time.
	Open func() (io.ReadCloser, error)
}

// Bytes returns a content that is held in memory.
func Bytes(data []byte) Content {
	return Content{
		Size: int64(len(data)),
		Open: func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(data)), nil },
	}
}

// copyTo fails unless the content has its stated size, which is signed too.
func (c Content) copyTo(w io.Writer) error {
	if c.Open == nil || c.Size < 0 {
		return errors.New("the content needs a size and a way to open it")
	}
	r, err := c.Open()
	if err != nil {
		return fmt.Errorf("open the content: %w", err)
	}
	defer r.Close()
	switch n, err := io.Copy(w, io.LimitReader(r, c.Size+1)); {
	case err != nil:
		return fmt.Errorf("read the content: %w", err)
	case n > c.Size:
		return fmt.Errorf("the content is longer than the %d octets stated", c.Size)
	case n < c.Size:
		return fmt.Errorf("the content ends after %d of %d octets", n, c.Size)
	}
	return nil
}

// load is for a content whose size has been found small.
func (c Content) load() ([]byte, error) {
	held := bytes.NewBuffer(make([]byte, 0, max(c.Size, 0)+bytes.MinRead))
	if err := c.copyTo(held); err != nil {
		return nil, err
	}
	return held.Bytes(), nil
}

// between returns c with octets before and after it.
func (c Content) between(before, after []byte) Content {
	return Content{
		Size: int64(len(before)) + c.Size + int64(len(after)),
		Open: func() (io.ReadCloser, error) {
			r, err := c.Open()
			if err != nil {
				return nil, fmt.Errorf("open the content: %w", err)
			}
			return struct {
				io.Reader
				io.Closer
			}{io.MultiReader(bytes.NewReader(before), r, bytes.NewReader(after)), r}, nil
		},
	}
}
