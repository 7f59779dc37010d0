package acse

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/cotp"
	"example.com/edibridge/transport/internal/presentation"
	"example.com/edibridge/transport/internal/session"
	"example.com/edibridge/transport/internal/tpkt"
)

// Context is an application context and the abstract syntaxes that it needs.
type Context struct {
	Name   ber.OID
	Bind   ber.OID // of the user information, and of RTSE's own APDUs
	Others []ber.OID
	// Optional syntaxes are proposed and agreed to, but the peer may do without them.
	Optional []ber.OID
}

func (c Context) syntaxes() []ber.OID { return append(c.required(), c.Optional...) }

func (c Context) required() []ber.OID {
	return slices.Concat([]ber.OID{abstractSyntax, c.Bind}, c.Others)
}

func (c Context) check(name ber.OID, contexts presentation.Contexts) error {
	if name != c.Name {
		return &ContextError{fmt.Sprintf("ACSE: the peer names the application context %s, not %s", name, c.Name)}
	}
	for _, syntax := range c.required() {
		if !contexts.Has(syntax) {
			return &ContextError{fmt.Sprintf("presentation: the peer does not support the abstract syntax %s in BER", syntax)}
		}
	}
	return nil
}

// Selectors address an application at each layer. Any may be empty.
type Selectors struct{ Transport, Session, Presentation []byte }

// Request is what an initiator asks for.
type Request struct {
	Context         Context
	Calling, Called Selectors
	Units           session.Units
	Reference       session.Reference
	// ResponderHasTokens gives the peer the first turn.
	ResponderHasTokens bool
	TPDUSize           int // zero proposes none
}

// TransportError says that no transport connection was made, so that the layers
// above were never tried.
type TransportError struct{ Err error }

func (e *TransportError) Error() string { return e.Err.Error() }
func (e *TransportError) Unwrap() error { return e.Err }

// Transport opens the request's transport connection. It fails with a [*TransportError].
func (r Request) Transport(ctx context.Context, packets *tpkt.Conn) (*cotp.Conn, error) {
	conn, err := cotp.Connect(ctx, packets, cotp.Request{Calling: r.Calling.Transport, Called: r.Called.Transport, TPDUSize: r.TPDUSize})
	if err != nil {
		return nil, &TransportError{err}
	}
	return conn, nil
}

// Session returns the part of the request that is for the session layer.
func (r Request) Session() session.Request {
	return session.Request{
		Calling: r.Calling.Session, Called: r.Called.Session, Reference: r.Reference, Units: r.Units,
		ResponderHasTokens: r.ResponderHasTokens,
	}
}

// ContextError says that the peer and we do not share an application context or
// one of its abstract syntaxes.
type ContextError struct{ text string }

func (e *ContextError) Error() string { return e.text }

// RejectedError says that the peer's ACSE or its user rejected the association.
type RejectedError struct {
	Diagnostic  Diagnostic
	Transient   bool
	Information presentation.Value
}

func (e *RejectedError) Error() string {
	return "ACSE: the peer rejected the association: " + e.Diagnostic.String()
}

// Open connects every layer, sends bind and returns the answer to it. A
// rejection is a [*RejectedError].
func Open(ctx context.Context, packets *tpkt.Conn, r Request, bind *ber.Node) (*Association, []byte, error) {
	transport, err := r.Transport(ctx, packets)
	if err != nil {
		return nil, nil, err
	}
	lower := presentation.Request{
		Session: r.Session(),
		Calling: r.Calling.Presentation, Called: r.Called.Presentation,
		Contexts: presentation.Propose(r.Context.syntaxes()...),
	}
	aarq := ber.Constructed(tagRequest, contextName(r.Context.Name), Information{r.Context.Bind, bind}.node(lower.Contexts, true))
	conn, values, err := presentation.Open(ctx, transport, lower, abstractSyntax, aarq)
	refused, isRefusal := errors.AsType[*presentation.RefusedError](err)
	if isRefusal && len(refused.Values) > 0 {
		values = refused.Values
	} else if err != nil {
		return nil, nil, err
	}
	aare, err := parse(values, tagResponse, lower.Contexts)
	if err != nil {
		return nil, nil, err
	}
	if isRefusal || aare.result != accepted {
		return nil, nil, &RejectedError{Diagnostic: aare.diagnostic, Transient: aare.result == rejectedTransient, Information: aare.information}
	}
	a := &Association{Presentation: conn}
	if err := r.Context.check(aare.name, conn.Contexts); err != nil {
		a.Abort(ctx, Information{})
		return nil, nil, err
	}
	return a, aare.information.Encoded, nil
}

// Incoming is a request for an association that awaits its answer.
type Incoming struct {
	Presentation *presentation.Incoming
	Name         ber.OID // of the application context; empty in X.410-1984 mode
	Bind         presentation.Value
}

// Listen takes a connection through the lower layers and waits for a request.
func Listen(ctx context.Context, packets *tpkt.Conn) (*Incoming, error) {
	return ListenAt(ctx, packets, Selectors{})
}

// ListenAt is [Listen] that refuses a request which calls other selectors. An
// empty selector stands for any.
func ListenAt(ctx context.Context, packets *tpkt.Conn, own Selectors) (*Incoming, error) {
	transport, err := cotp.Accept(ctx, packets, own.Transport)
	if err != nil {
		return nil, err
	}
	lower, err := presentation.Listen(ctx, transport, own.Session, own.Presentation)
	if err != nil {
		return nil, err
	}
	if lower.X410 {
		return &Incoming{Presentation: lower}, nil
	}
	aarq, err := parse(lower.Values, tagRequest, lower.Contexts)
	if err != nil {
		return nil, errors.Join(err, lower.Session.Refuse(ctx, nil))
	}
	return &Incoming{Presentation: lower, Name: aarq.name, Bind: aarq.information}, nil
}

// Unsupported rejects a request whose application context or mode is not served.
func (in *Incoming) Unsupported(ctx context.Context) error {
	if in.Presentation.X410 {
		return errors.Join(presentation.ErrX410Mode, in.Presentation.RefuseMode(ctx))
	}
	in.Presentation.Keep(abstractSyntax)
	return errors.Join(fmt.Errorf("ACSE: the application context %s is not served here", in.Name),
		in.Presentation.Refuse(ctx, abstractSyntax, response(in.Name, rejectedPermanent, ContextNotSupported, nil)))
}

// Require settles on an application context. It rejects a request that is for
// another, or lacks the context's syntaxes or the session's functional units.
func (in *Incoming) Require(ctx context.Context, c Context, units session.Units) error {
	if in.Presentation.X410 {
		return in.Unsupported(ctx)
	}
	in.Presentation.Keep(c.syntaxes()...)
	err := c.check(in.Name, in.Presentation.Contexts)
	switch offered := in.Presentation.Session.Units; {
	case err != nil:
	case offered&units != units:
		err = fmt.Errorf("session: the peer offers the functional units %#04x, and %#04x are needed", offered, units)
	case in.Bind.Syntax != c.Bind:
		err = fmt.Errorf("ACSE: the request has no user information in the abstract syntax %s", c.Bind)
	default:
		return nil
	}
	diagnostic := NoReasonGiven
	if in.Name != c.Name {
		diagnostic = ContextNotSupported
	}
	return errors.Join(err, in.Presentation.Refuse(ctx, abstractSyntax, response(c.Name, rejectedPermanent, diagnostic, nil)))
}

func (in *Incoming) response(result int, diagnostic Diagnostic, answer *ber.Node) *ber.Node {
	return response(in.Name, result, diagnostic, Information{in.Bind.Syntax, answer}.node(in.Presentation.Contexts, true))
}

// Accept agrees to the association, with an answer to the bind.
func (in *Incoming) Accept(ctx context.Context, units session.Units, answer *ber.Node) (*Association, error) {
	conn, err := in.Presentation.Accept(ctx, units, abstractSyntax, in.response(accepted, noDiagnostic, answer))
	if err != nil {
		return nil, err
	}
	return &Association{Presentation: conn}, nil
}

// Reject turns the association down, for now or for good, with an answer to the bind.
func (in *Incoming) Reject(ctx context.Context, transient bool, answer *ber.Node) error {
	result := rejectedPermanent
	if transient {
		result = rejectedTransient
	}
	return in.Presentation.Refuse(ctx, abstractSyntax, in.response(result, NoReasonGiven, answer))
}
