// Package session is the OSI session protocol (X.225), as far as RTSE and ROSE
// use it: no segmenting, expedited data or extended concatenation.
//
// [Open] makes a connection; [Listen] gives an [Incoming] to accept or refuse.
// A [Conn] then sends and receives [SPDU] values. Which of them may come when
// is for its user to check, who knows the state of the dialogue.
package session

import (
	"bytes"
	"context"
	"io"

	"example.com/edibridge/transport/internal/cotp"
	"example.com/edibridge/transport/internal/tpkt"
)

// MaxTSDU is the most octets that are received as one unit, unless [Conn.SetLimit] is called.
const MaxTSDU = 1 << 20

// Conn is a session connection. One goroutine may receive while any number send.
type Conn struct {
	transport *cotp.Conn
	version   byte
	limit     int
	pending   []SPDU
	writing   chan struct{} // held while a TSDU is queued or sent
}

func newConn(transport *cotp.Conn, limit int) *Conn {
	return &Conn{transport: transport, limit: limit, writing: make(chan struct{}, 1)}
}

// SetLimit changes the most octets that are received as one unit, from [MaxTSDU].
func (c *Conn) SetLimit(octets int) { c.limit = octets }

// Await waits until an SPDU begins to arrive. The end of ctx loses nothing.
func (c *Conn) Await(ctx context.Context) error {
	if len(c.pending) > 0 {
		return nil
	}
	return c.transport.Await(ctx)
}

func (c *Conn) write(ctx context.Context, do func() error) error {
	select {
	case c.writing <- struct{}{}:
	default:
		select {
		case c.writing <- struct{}{}:
		case <-ctx.Done():
			return tpkt.Ended(ctx)
		}
	}
	defer func() { <-c.writing }()
	return do()
}

// AbortError says that the peer aborted the connection.
type AbortError struct{ Data []byte }

func (*AbortError) Error() string { return "session: the peer aborted the connection" }

// Receive returns the next SPDU, whose slices are valid until the next call.
// An abort is an [*AbortError].
func (c *Conn) Receive(ctx context.Context) (SPDU, error) {
	if len(c.pending) == 0 {
		tsdu, err := c.transport.Receive(ctx, c.limit)
		if err != nil {
			return SPDU{}, err
		}
		if c.pending, err = parse(tsdu); err != nil {
			return SPDU{}, err
		}
	}
	s := c.pending[0]
	c.pending = c.pending[1:]
	if s.Kind == Abort {
		return SPDU{}, &AbortError{Data: bytes.Clone(s.Data)}
	}
	return s, nil
}

// Queue adds an SPDU to those that the next [Conn.Send] takes along.
func (c *Conn) Queue(ctx context.Context, s SPDU) error {
	tsdu, err := s.encode()
	if err != nil {
		return err
	}
	return c.queue(ctx, bytes.NewReader(tsdu), int64(len(tsdu)))
}

func (c *Conn) queue(ctx context.Context, tsdu io.Reader, size int64) error {
	return c.write(ctx, func() error { return c.transport.Queue(ctx, tsdu, size) })
}

// QueueData is [Conn.Queue] for a DATA TRANSFER of any size.
func (c *Conn) QueueData(ctx context.Context, data io.Reader, size int64) error {
	header := []byte{afterGive, 0, kinds[Data].code, 0}
	return c.queue(ctx, io.MultiReader(bytes.NewReader(header), data), int64(len(header))+size)
}

// Send sends what is queued, and s.
func (c *Conn) Send(ctx context.Context, s SPDU) error {
	if err := c.Queue(ctx, s); err != nil {
		return err
	}
	return c.Flush(ctx)
}

// Flush sends what is queued.
func (c *Conn) Flush(ctx context.Context) error {
	return c.write(ctx, func() error { return c.transport.Flush(ctx) })
}

// Abort tells the peer, if it can still be told, and closes the connection.
func (c *Conn) Abort(ctx context.Context, data []byte) {
	if c.version == version1 && len(data) > maxVersion1Abort {
		data = nil
	}
	_ = c.Send(ctx, SPDU{Kind: Abort, Data: data})
	_ = c.Close()
}

// Close closes the transport connection.
func (c *Conn) Close() error { return c.transport.Close() }
