// Package tpkt carries transport protocol data units over a byte stream such as
// TCP, each in a packet of RFC 1006 §6.
//
// Wrap the connection with [New]. [Conn.Queue] gathers packets and [Conn.Flush]
// writes them together, so that a short exchange costs one write. One goroutine
// may read while another writes. Bound a whole wait with [Within].
package tpkt

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"syscall"
	"time"
)

const (
	version    = 3
	headerSize = 4
	maxPacket  = 1<<16 - 1
	minTPDU    = 3

	// MaxTPDU is the most octets that one packet carries.
	MaxTPDU = maxPacket - headerSize

	maxQueued = 2 * maxPacket
)

// ErrClosed says that the peer closed the connection. It matches neither
// io.EOF nor io.ErrUnexpectedEOF, which a reader above could take for the end
// of its data.
var ErrClosed = errors.New("the peer closed the connection")

// Conn is a connection that carries packets.
type Conn struct {
	conn     net.Conn
	in       *bufio.Reader
	out      []byte
	writeErr error // lasts, since half a packet may have left
	timeout  time.Duration
}

// ForeignError says that the peer sent something other than a packet.
type ForeignError struct{ Start []byte }

func (e *ForeignError) Error() string {
	return fmt.Sprintf("the peer does not speak RFC 1006: it sent %q", e.Start)
}

// IsTLS reports whether it was a TLS alert or handshake record.
func (e *ForeignError) IsTLS() bool {
	return (e.Start[0] == 0x15 || e.Start[0] == 0x16) && e.Start[1] == 3
}

// New takes over conn. The timeout bounds each write, and each silence in [Conn.Read].
func New(conn net.Conn, timeout time.Duration) *Conn {
	return &Conn{conn: conn, in: bufio.NewReaderSize(conn, maxPacket), timeout: timeout}
}

// Read returns the next TPDU, which is valid until the next call.
func (c *Conn) Read(ctx context.Context) ([]byte, error) {
	header, err := c.peek(ctx, headerSize)
	if err != nil {
		return nil, err
	}
	size := int(binary.BigEndian.Uint16(header[2:]))
	if header[0] != version || size < headerSize+minTPDU {
		return nil, &ForeignError{Start: slices.Clone(header)}
	}
	packet, err := c.peek(ctx, size)
	if err != nil {
		return nil, err
	}
	_, err = c.in.Discard(size)
	return packet[headerSize:], err
}

// Await waits, for as long as ctx lasts, until there is something to read. The
// end of ctx loses nothing.
func (c *Conn) Await(ctx context.Context) error {
	if c.in.Buffered() > 0 {
		return nil
	}
	return c.fill(ctx, time.Time{})
}

func (c *Conn) peek(ctx context.Context, n int) ([]byte, error) {
	for c.in.Buffered() < n {
		err := c.fill(ctx, time.Now().Add(c.timeout))
		if errors.Is(err, os.ErrDeadlineExceeded) && ctx.Err() == nil {
			err = stalledError(c.timeout)
		}
		if err != nil {
			return nil, err
		}
	}
	return c.in.Peek(n)
}

// fill buffers at least one more octet.
func (c *Conn) fill(ctx context.Context, deadline time.Time) error {
	_ = c.conn.SetReadDeadline(deadline) // the read reports a closed connection
	return named(interruptible(ctx, c.conn.SetReadDeadline, func() error {
		_, err := c.in.Peek(c.in.Buffered() + 1)
		return err
	}))
}

// named gives the ways in which a peer can leave one name.
func named(err error) error {
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return ErrClosed
	case errors.Is(err, syscall.ECONNRESET), errors.Is(err, syscall.EPIPE):
		return fmt.Errorf("%w: %w", ErrClosed, err)
	}
	return err
}

// Queue adds a TPDU made of header and the next size octets of body. After an
// error, one of body's too, nothing more can be written.
func (c *Conn) Queue(ctx context.Context, header []byte, body io.Reader, size int) error {
	total := headerSize + len(header) + size
	if total > maxPacket {
		return fmt.Errorf("a TPDU of %d octets is past the limit of %d", total-headerSize, MaxTPDU)
	}
	if c.writeErr != nil || len(c.out)+total > maxQueued {
		if err := c.Flush(ctx); err != nil {
			return err
		}
	}
	out := append(slices.Grow(c.out, total), version, 0, byte(total>>8), byte(total))
	out = append(out, header...)
	if _, err := io.ReadFull(body, out[len(out):len(out)+size]); err != nil {
		c.writeErr = fmt.Errorf("fill a packet: %w", err)
		return c.writeErr
	}
	c.out = out[:len(out)+size]
	return nil
}

// Flush writes the queued packets.
func (c *Conn) Flush(ctx context.Context) error {
	if c.writeErr != nil || len(c.out) == 0 {
		return c.writeErr
	}
	ctx, cancel := Within(ctx, c.timeout)
	defer cancel()
	c.writeErr = interruptible(ctx, c.conn.SetWriteDeadline, func() error {
		_, err := c.conn.Write(c.out)
		return named(err)
	})
	c.out = c.out[:0]
	return c.writeErr
}

// Close closes the connection and drops what is queued.
func (c *Conn) Close() error { return c.conn.Close() }
