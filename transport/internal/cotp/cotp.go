// Package cotp is class 0 of the OSI transport protocol (X.224, RFC 905).
//
// [Connect] or [Accept] makes a [Conn], which cuts each transport service data
// unit (TSDU) into packets and joins those that it receives. If either fails,
// the caller closes the connection; the same holds for every layer above.
package cotp

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"example.com/edibridge/transport/internal/tpkt"
)

// reference can be the same for all, as class 0 does not share a connection.
var reference = [2]byte{0, 1}

// maxKept is the largest buffer that is kept from one TSDU to the next.
const maxKept = 1 << 20

// Conn is a transport connection.
type Conn struct {
	packets  *tpkt.Conn
	tpduSize int
	joined   []byte
}

// Request is what an initiator asks for. Either selector may be empty.
type Request struct {
	Calling, Called []byte
	// TPDUSize is the size to propose. Zero proposes none, which means 65531.
	TPDUSize int
}

// Check reports what in the request cannot be sent.
func (r Request) Check() error {
	if max(len(r.Calling), len(r.Called)) > MaxSelector {
		return fmt.Errorf("transport: a selector is longer than %d octets", MaxSelector)
	}
	if r.TPDUSize != 0 && r.TPDUSize != tpkt.MaxTPDU && r.sizeCode() == 0 {
		return fmt.Errorf("transport: the TPDU size %d is not a power of two from 128 to 8192, or %d", r.TPDUSize, tpkt.MaxTPDU)
	}
	return nil
}

func (r Request) sizeCode() byte {
	for code := byte(minSizeCode); code <= maxProposedSizeCode; code++ {
		if r.TPDUSize == 1<<code {
			return code
		}
	}
	return 0
}

// Connect opens a transport connection. A refusal is a [*DisconnectError].
func Connect(ctx context.Context, packets *tpkt.Conn, r Request) (*Conn, error) {
	if err := r.Check(); err != nil {
		return nil, err
	}
	c := &Conn{packets: packets}
	request := tpdu{code: codeConnect, source: reference, calling: r.Calling, called: r.Called, sizeCode: r.sizeCode()}
	if err := c.send(ctx, request); err != nil {
		return nil, err
	}
	confirm, err := c.expect(ctx, codeConfirm)
	if err != nil {
		return nil, err
	}
	if confirm.class != 0 {
		return nil, fmt.Errorf("transport: the peer chose class %d, not 0", confirm.class)
	}
	c.tpduSize = min(request.size(), confirm.size())
	return c, nil
}

// Accept answers a request for a transport connection. Unless selector is
// empty, it refuses a request that calls another.
func Accept(ctx context.Context, packets *tpkt.Conn, selector []byte) (*Conn, error) {
	c := &Conn{packets: packets}
	request, err := c.expect(ctx, codeConnect)
	if foreign, ok := errors.AsType[*tpkt.ForeignError](err); ok && foreign.IsTLS() {
		// Any packet shows the caller that this port has no TLS; a bare close would not.
		_ = c.send(ctx, tpdu{code: codeDisconnect})
	}
	if err != nil {
		return nil, err
	}
	if len(selector) > 0 && !bytes.Equal(selector, request.called) {
		err := fmt.Errorf("transport: the called selector is %q, not %q", request.called, selector)
		return nil, errors.Join(err, c.send(ctx, tpdu{code: codeDisconnect, destination: request.source, reason: addressUnknown}))
	}
	confirm := tpdu{code: codeConfirm, destination: request.source, source: reference, sizeCode: min(request.sizeCode, maxClass0SizeCode)}
	c.tpduSize = confirm.size()
	if err := c.send(ctx, confirm); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *Conn) send(ctx context.Context, t tpdu) error {
	if err := c.packets.Queue(ctx, t.encode(), nil, 0); err != nil {
		return err
	}
	return c.Flush(ctx)
}

func (c *Conn) expect(ctx context.Context, code byte) (tpdu, error) {
	packet, err := c.packets.Read(ctx)
	if err != nil {
		return tpdu{}, err
	}
	t, err := parse(packet)
	if err == nil && t.code != code {
		err = fmt.Errorf("transport: expected TPDU code %#02x, found %#02x", code, t.code)
	}
	return t, err
}

// Await waits until a TSDU begins to arrive. The end of ctx loses nothing.
func (c *Conn) Await(ctx context.Context) error { return c.packets.Await(ctx) }

// Receive returns the next TSDU, of at most limit octets. It is valid until the
// next call. Once it has begun, the connection's timeout bounds each silence.
func (c *Conn) Receive(ctx context.Context, limit int) ([]byte, error) {
	if c.joined = c.joined[:0]; cap(c.joined) > maxKept {
		c.joined = nil
	}
	if err := c.Await(ctx); err != nil {
		return nil, err
	}
	for {
		t, err := c.expect(ctx, codeData)
		switch {
		case err != nil:
			return nil, err
		case len(c.joined)+len(t.data) > limit:
			return nil, fmt.Errorf("transport: a data unit is larger than the limit of %d octets", limit)
		case t.last && len(c.joined) == 0:
			return t.data, nil
		}
		if c.joined = append(c.joined, t.data...); t.last {
			return c.joined, nil
		}
	}
}

// Queue adds a TSDU of size octets. It may be of any size: all but its end
// leaves as it is read.
func (c *Conn) Queue(ctx context.Context, tsdu io.Reader, size int64) error {
	for {
		n := min(size, int64(c.tpduSize-dataHeaderSize))
		header := [dataHeaderSize]byte{dataHeaderSize - 1, codeData}
		if size -= n; size == 0 {
			header[2] = endOfTSDU
		}
		if err := c.packets.Queue(ctx, header[:], tsdu, int(n)); err != nil || size == 0 {
			return err
		}
	}
}

// Flush sends what is queued.
func (c *Conn) Flush(ctx context.Context) error { return c.packets.Flush(ctx) }

// Close ends the connection, which in class 0 takes no TPDU.
func (c *Conn) Close() error { return c.packets.Close() }
