package p1

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"sync"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/rtse"
	"example.com/edibridge/x400/mts"
)

// receiver takes APDUs from one peer, in either role.
type receiver struct {
	handle func(ctx context.Context, peer Credentials, apdu mts.APDU) error
	peer   Credentials
	limit  int64
}

// receive takes the transfer that has begun.
func (r receiver) receive(ctx context.Context, a *rtse.Association) error {
	return a.Receive(ctx, func(syntax ber.OID, apdu io.Reader) error { return r.take(ctx, syntax, apdu) })
}

// take gives one APDU to Handle, and returns nil if it may be confirmed.
func (r receiver) take(ctx context.Context, syntax ber.OID, encoded io.Reader) error {
	if syntax != transferSyntax {
		return fmt.Errorf("the APDU is in the abstract syntax %s, not %s", syntax, transferSyntax)
	}
	limited := &limitedAPDU{Reader: encoded, limit: positiveOr(r.limit, defaultMaxAPDUSize)}
	apdu, err := mts.Decode(limited)
	if err != nil {
		return err
	}
	message, ok := apdu.(*mts.Message)
	if !ok {
		return r.guarded(ctx, apdu)
	}
	if message.ContentSize > limited.limit {
		return limited.tooLarge()
	}
	content := message.Content
	lent := &lentContent{reader: content}
	message.Content = lent
	err = r.guarded(ctx, message)
	lent.takeBack()
	if err == nil {
		_, err = io.Copy(io.Discard, content) // what Handle left unread must be sound too
	}
	return err
}

// guarded turns a panic into a refusal: the sender will offer the same APDU
// again, and must not be able to stop the process each time.
func (r receiver) guarded(ctx context.Context, apdu mts.APDU) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("the handler panicked: %v\n%s", p, debug.Stack())
		}
	}()
	return r.handle(ctx, r.peer, apdu)
}

// limitedAPDU fails once more than limit octets have been read.
type limitedAPDU struct {
	io.Reader
	limit, read int64
}

func (l *limitedAPDU) tooLarge() error {
	return fmt.Errorf("the APDU is larger than the limit of %d octets", l.limit)
}

func (l *limitedAPDU) Read(p []byte) (int, error) {
	n, err := l.Reader.Read(p)
	if l.read += int64(n); l.read > l.limit {
		return 0, l.tooLarge()
	}
	return n, err
}

// lentContent keeps a goroutine that outlives Handle away from the connection.
type lentContent struct {
	mu     sync.Mutex
	reader io.Reader
}

func (c *lentContent) Read(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.reader == nil {
		return 0, errors.New("the content was read after Handle returned")
	}
	return c.reader.Read(p)
}

func (c *lentContent) takeBack() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.reader = nil
}
