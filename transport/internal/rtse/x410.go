package rtse

import (
	"context"
	"errors"
	"fmt"
	"io"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/presentation"
	"example.com/edibridge/transport/internal/session"
	"example.com/edibridge/transport/internal/tpkt"
)

// x410 carries RTSE right on the session, as X.410 did in 1984.
type x410 struct {
	conn   *session.Conn
	syntax ber.OID // of every APDU, since none is named
}

func openX410(ctx context.Context, packets *tpkt.Conn, r acse.Request, rtorq *ber.Node) (*session.Conn, ber.Value, error) {
	cp, err := presentation.EncodeX410(rtorq)
	if err != nil {
		return nil, ber.Value{}, fmt.Errorf("RTSE: %w", err)
	}
	transport, err := r.Transport(ctx, packets)
	if err != nil {
		return nil, ber.Value{}, err
	}
	conn, cpa, err := session.Open(ctx, transport, r.Session(), cp)
	if refused, ok := errors.AsType[*session.RefusedError](err); ok && len(refused.Data) > 0 {
		err = parseX410Reject(refused)
	}
	if err != nil {
		return nil, ber.Value{}, err
	}
	rtoac := presentation.ParseX410(cpa)
	if rtoac.Err() != nil {
		return nil, ber.Value{}, fmt.Errorf("%w: %w", presentation.ErrNormalMode, rtoac.Err())
	}
	return conn, rtoac, nil
}

func parseX410Reject(refused *session.RefusedError) error {
	rtorj := ber.Decode(refused.Data, "RTORJ")
	rejected := &RejectedError{Reason: NoReason, Cause: refused}
	if v, ok := rtorj.Expect(ber.TagSet).Set().Optional(tagRefuseReason, "refuseReason"); ok {
		rejected.Reason = RefuseReason(v.Int(0, maxParameter))
	}
	if rtorj.Err() != nil {
		return presentation.ErrNormalMode
	}
	return rejected
}

func (x x410) receive(ctx context.Context) (event, error) {
	spdu, err := x.conn.Receive(ctx)
	if abort, ok := errors.AsType[*session.AbortError](err); ok {
		return event{}, &abortError{abort.Data}
	}
	return event{SPDU: spdu, values: [][]byte{spdu.Data}}, err
}

func (x410) segment(value []byte) ([]byte, error) { return value, nil }

func (x x410) queueSegment(ctx context.Context, octets io.Reader, size int64) error {
	return x.conn.QueueData(ctx, octets, size)
}

func (x x410) send(ctx context.Context, spdu session.SPDU, value *ber.Node) (err error) {
	if spdu.Data, err = value.Bytes(); err != nil {
		return fmt.Errorf("RTSE: %w", err)
	}
	return x.conn.Send(ctx, spdu)
}

// wrap adds nothing. It goes through a node for its checks of the size, and of
// the source's end before the last octet is given.
func (x410) wrap(_ ber.OID, apdu io.Reader, size int64) (io.Reader, int64, error) {
	node := ber.Streamed(ber.TagOctetString, size, apdu)
	encoded, err := node.Reader()
	if err == nil {
		_, err = io.CopyN(io.Discard, encoded, node.Size()-size)
	}
	return encoded, size, err
}

func (x x410) unwrap(octets io.Reader, handle Handler) error {
	if err := handle(x.syntax, octets); err != nil {
		return err
	}
	_, err := io.Copy(io.Discard, octets)
	return err
}

func (x x410) requestRelease(ctx context.Context) error {
	return x.conn.Send(ctx, session.SPDU{Kind: session.Finish})
}

func (x x410) grantRelease(ctx context.Context) error {
	return x.conn.Send(ctx, session.SPDU{Kind: session.Disconnect})
}

func (x x410) abort(ctx context.Context, reason AbortReason) {
	if reason == UserAbort { // this mode has no such reason
		reason = TemporaryProblem
	}
	rtab, _ := ber.Constructed(ber.TagSet, ber.Int(tagAbortReason, reason)).Bytes() // an abort without it has to go too
	x.conn.Abort(ctx, rtab)
}
