package presentation

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/cotp"
	"example.com/edibridge/transport/internal/session"
)

// Request is what an initiator asks for.
type Request struct {
	Session         session.Request
	Calling, Called []byte
	Contexts        Contexts
}

// RefusedError says that the peer refused the connection.
type RefusedError struct {
	Values []Value
	reason string
}

// Busy reports whether the reason is congestion.
func (e *RefusedError) Busy() bool { return e.reason == providerReasons[congestion] }

// WrongSelector reports whether the reason is the called selector.
func (e *RefusedError) WrongSelector() bool { return e.reason == providerReasons[addressUnknown] }

func (e *RefusedError) Error() string {
	return "presentation: the peer refused the connection: " + e.reason
}

// Open makes a connection, sending a value and returning those of the answer.
// A refusal at this layer is a [*RefusedError].
func Open(ctx context.Context, transport *cotp.Conn, r Request, syntax ber.OID, value *ber.Node) (*Conn, []Value, error) {
	cp, err := encodeConnect(r, r.Contexts.UserData(syntax, value))
	if err != nil {
		return nil, nil, fmt.Errorf("presentation: %w", err)
	}
	conn, cpa, err := session.Open(ctx, transport, r.Session, cp)
	if refused, ok := errors.AsType[*session.RefusedError](err); ok && len(refused.Data) > 0 {
		err = parseRefuse(refused.Data, r.Contexts)
	}
	if err != nil {
		return nil, nil, err
	}
	agreed, values, err := parseAccept(cpa, r.Contexts)
	if err != nil {
		return nil, nil, err
	}
	return &Conn{Session: conn, Contexts: agreed}, values, nil
}

// Incoming is a request for a connection that awaits its answer.
type Incoming struct {
	Session *session.Incoming
	// Contexts are those on offer, until [Incoming.Keep] narrows them.
	Contexts Contexts
	Values   []Value
	// X410 says that the request is in X.410-1984 mode. It has no contexts or
	// values then: the session's data is all for RTSE.
	X410 bool

	request connect
}

// Listen waits for a request. It refuses one that it cannot read, and one that
// calls other selectors than those given. An empty selector stands for any.
func Listen(ctx context.Context, transport *cotp.Conn, sessionSelector, selector []byte) (*Incoming, error) {
	lower, err := session.Listen(ctx, transport, sessionSelector)
	if err != nil {
		return nil, err
	}
	cp, err := parseConnect(lower.Data)
	reason := reasonNotSpecified
	switch {
	case errors.Is(err, ErrX410Mode):
		return &Incoming{Session: lower, X410: true}, nil
	case err != nil:
	case len(selector) > 0 && !bytes.Equal(selector, cp.called):
		reason, err = addressUnknown, fmt.Errorf("presentation: the called selector is %q, not %q", cp.called, selector)
	default:
		return &Incoming{Session: lower, Contexts: usable(cp.offers), Values: cp.values, request: cp}, nil
	}
	return nil, errors.Join(err, refuse(ctx, lower, ber.Constructed(ber.TagSequence, ber.Int(tagProviderReason, reason))))
}

// RefuseMode turns down a request in X.410-1984 mode, with the nearest reason
// that its sender can read.
func (in *Incoming) RefuseMode(ctx context.Context) error {
	const unacceptableDialogueMode = 3
	return refuse(ctx, in.Session, ber.Constructed(ber.TagSet, ber.Int(ber.Context(0), unacceptableDialogueMode)))
}

func refuse(ctx context.Context, lower *session.Incoming, cpr *ber.Node) error {
	data, err := cpr.Bytes()
	if err != nil {
		return fmt.Errorf("presentation: %w", err)
	}
	return lower.Refuse(ctx, data)
}

// Keep rejects the contexts of all other syntaxes.
func (in *Incoming) Keep(syntaxes ...ber.OID) {
	in.Contexts = slices.DeleteFunc(in.Contexts, func(c Context) bool { return !slices.Contains(syntaxes, c.Syntax) })
}

func (in *Incoming) answer(syntax ber.OID, value *ber.Node) []*ber.Node {
	return []*ber.Node{
		selector(tagResponding, in.request.called),
		encodeResults(in.request.offers, in.Contexts),
		in.Contexts.UserData(syntax, value),
	}
}

// Accept agrees to the connection, and answers with a value.
func (in *Incoming) Accept(ctx context.Context, units session.Units, syntax ber.OID, value *ber.Node) (*Conn, error) {
	cpa, err := inNormalMode(in.answer(syntax, value)...)
	if err != nil {
		return nil, fmt.Errorf("presentation: %w", err)
	}
	conn, err := in.Session.Accept(ctx, units, cpa)
	if err != nil {
		return nil, err
	}
	return &Conn{Session: conn, Contexts: in.Contexts}, nil
}

// Refuse turns the connection down, and answers with a value.
func (in *Incoming) Refuse(ctx context.Context, syntax ber.OID, value *ber.Node) error {
	return refuse(ctx, in.Session, ber.Constructed(ber.TagSequence, in.answer(syntax, value)...))
}
