package session

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"example.com/edibridge/transport/internal/cotp"
)

// MaxSelector is the most octets in a session selector.
const MaxSelector = 16

const (
	maxConnectTSDU  = maxUserData + 1024
	maxReferenceLen = 64

	refusedByUser      Reason = 2
	refusedForSelector Reason = 0x81
	refusedForVersion  Reason = 0x84

	// Each token has two bits of the token setting; 01 puts it with the responder.
	tokenLowBits = 0b010101
)

// Request is what an initiator asks for.
type Request struct {
	Calling, Called []byte
	Reference       Reference
	Units           Units
	// ResponderHasTokens says that the initiator does not want to speak first.
	ResponderHasTokens bool
}

func (r Request) tokenSetting() byte {
	if r.ResponderHasTokens {
		return tokenLowBits
	}
	return 0
}

// RefusedError says that the peer refused the connection.
type RefusedError struct {
	Reason byte
	Data   []byte
}

// Busy reports whether the reason is congestion.
func (e *RefusedError) Busy() bool { return e.Reason == 1 || e.Reason == 0x83 }

// WrongSelector reports whether the reason is the called selector.
func (e *RefusedError) WrongSelector() bool { return e.Reason == 0x81 || e.Reason == 0x82 }

func (e *RefusedError) Error() string {
	text, known := map[byte]string{
		0:    "no reason given",
		1:    "congestion",
		2:    "rejected by its user",
		0x81: "the called session selector is unknown",
		0x82: "nothing listens at the called session selector",
		0x83: "congestion",
		0x84: "no common protocol version",
	}[e.Reason]
	if !known {
		text = fmt.Sprintf("reason %d", e.Reason)
	}
	return "session: the peer refused the connection: " + text
}

// Open makes a connection and returns the data of the peer's answer. A refusal
// is a [*RefusedError].
func Open(ctx context.Context, transport *cotp.Conn, r Request, data []byte) (*Conn, []byte, error) {
	if max(len(r.Calling), len(r.Called)) > MaxSelector {
		return nil, nil, fmt.Errorf("session: a selector is longer than %d octets", MaxSelector)
	}
	c := newConn(transport, MaxTSDU)
	err := c.Send(ctx, SPDU{
		Kind: Connect, Data: data, reference: r.Reference, versions: version1 | version2,
		tokenSetting: r.tokenSetting(), units: r.Units, calling: r.Calling, called: r.Called,
	})
	if err != nil {
		return nil, nil, err
	}
	answer, err := c.Receive(ctx)
	switch {
	case err != nil:
		return nil, nil, err
	case answer.Kind == Refuse:
		return nil, nil, &RefusedError{Reason: byte(answer.Reason), Data: bytes.Clone(answer.Data)}
	case answer.Kind != Accept:
		return nil, nil, fmt.Errorf("session: expected ACCEPT or REFUSE, found %v", answer.Kind)
	case answer.units&r.Units != r.Units:
		return nil, nil, fmt.Errorf("session: the peer agreed to the functional units %#04x, and %#04x are needed", answer.units, r.Units)
	}
	c.version = highest(answer.versions)
	return c, bytes.Clone(answer.Data), nil
}

func highest(versions byte) byte {
	if versions&version2 != 0 {
		return version2
	}
	return versions & version1
}

// Incoming is a request for a connection that awaits its answer.
type Incoming struct {
	Request
	Data []byte

	conn *Conn
}

// Listen waits for a request. Unless selector is empty, it refuses one that calls another.
func Listen(ctx context.Context, transport *cotp.Conn, selector []byte) (*Incoming, error) {
	c := newConn(transport, maxConnectTSDU)
	s, err := c.Receive(ctx)
	switch {
	case err != nil:
		return nil, err
	case s.Kind != Connect:
		return nil, fmt.Errorf("session: expected CONNECT, found %v", s.Kind)
	case max(len(s.reference.User), len(s.reference.Common), len(s.reference.Additional)) > maxReferenceLen:
		return nil, fmt.Errorf("session: a connection reference is longer than %d octets", maxReferenceLen)
	}
	if c.version = highest(s.versions); c.version == 0 {
		err := c.Send(ctx, SPDU{Kind: Refuse, Reason: refusedForVersion, versions: version1 | version2})
		return nil, errors.Join(errors.New("session: no common protocol version"), err)
	}
	if len(selector) > 0 && !bytes.Equal(selector, s.called) {
		err := fmt.Errorf("session: the called selector is %q, not %q", s.called, selector)
		return nil, errors.Join(err, c.Send(ctx, SPDU{Kind: Refuse, Reason: refusedForSelector, reference: s.reference, versions: c.version}))
	}
	return &Incoming{
		Request: Request{
			Calling: bytes.Clone(s.calling), Called: bytes.Clone(s.called), Units: s.units,
			Reference: s.reference.clone(), ResponderHasTokens: s.tokenSetting&tokenLowBits != 0,
		},
		Data: bytes.Clone(s.Data),
		conn: c,
	}, nil
}

// Accept agrees to the connection, with some of the units that were asked for.
// Tokens that are left to our choice go to the initiator.
func (in *Incoming) Accept(ctx context.Context, units Units, data []byte) (*Conn, error) {
	in.conn.limit = MaxTSDU
	err := in.conn.Send(ctx, SPDU{
		Kind: Accept, Data: data, reference: in.Reference, versions: in.conn.version, units: units, called: in.Called,
		tokenSetting: in.tokenSetting(),
	})
	if err != nil {
		return nil, err
	}
	return in.conn, nil
}

// Close closes the connection, answered or not. Any goroutine may call it.
func (in *Incoming) Close() error { return in.conn.Close() }

// Refuse turns the connection down.
func (in *Incoming) Refuse(ctx context.Context, data []byte) error {
	return in.conn.Send(ctx, SPDU{
		Kind: Refuse, Reason: refusedByUser, Data: data, reference: in.Reference, versions: in.conn.version, units: in.Units,
	})
}
