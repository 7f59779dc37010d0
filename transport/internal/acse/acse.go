// Package acse opens and ends application associations (X.227).
//
// [Open] makes an [Association] in an application [Context]. [Listen] gives an
// [Incoming], whose name tells which protocol is to accept or refuse it. RTSE or
// ROSE then works on the association's presentation connection.
package acse

import (
	"context"
	"errors"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/presentation"
	"example.com/edibridge/transport/internal/session"
)

// Association is an application association. One goroutine may receive while
// any number send.
type Association struct {
	Presentation *presentation.Conn
}

// AbortError says that the peer aborted the association.
type AbortError struct{ Information presentation.Value }

func (*AbortError) Error() string { return "the peer aborted the association" }

// SetLimit sets the most octets in one incoming P-DATA, headers included. It is
// 1 MiB at first. Call it before receiving.
func (a *Association) SetLimit(octets int) { a.Presentation.Session.SetLimit(octets) }

// Await waits until an event begins to arrive, and loses nothing if ctx ends
// first. Bound this wait, and not [Association.Receive]: there the connection's
// timeout bounds each silence, however long a large value takes.
func (a *Association) Await(ctx context.Context) error { return a.Presentation.Session.Await(ctx) }

// SendData sends a value, which may be streamed and of any size, as P-DATA.
func (a *Association) SendData(ctx context.Context, syntax ber.OID, value *ber.Node) error {
	if err := a.Presentation.QueueData(ctx, syntax, value); err != nil {
		return err
	}
	return a.Presentation.Session.Flush(ctx)
}

// Receive returns the next event, which is valid until the next call. An abort
// is an [*AbortError]. [session.Finish] asks for release, and
// [session.Disconnect] grants it.
func (a *Association) Receive(ctx context.Context) (presentation.Event, error) {
	event, err := a.Presentation.Receive(ctx)
	if abort, ok := errors.AsType[*presentation.AbortError](err); ok {
		// The association is gone, whether or not the reason can be read.
		abrt, _ := parse(abort.Values, tagAbort, a.Presentation.Contexts)
		return event, &AbortError{Information: abrt.information}
	}
	return event, err
}

// RequestRelease asks the peer to end the association.
func (a *Association) RequestRelease(ctx context.Context, info Information) error {
	rlrq := ending(tagReleaseRequest, info.node(a.Presentation.Contexts, false))
	return a.Presentation.Send(ctx, session.SPDU{Kind: session.Finish}, abstractSyntax, rlrq)
}

// GrantRelease answers the peer's request to end the association.
func (a *Association) GrantRelease(ctx context.Context, info Information) error {
	rlre := ending(tagReleaseReply, info.node(a.Presentation.Contexts, false))
	return a.Presentation.Send(ctx, session.SPDU{Kind: session.Disconnect}, abstractSyntax, rlre)
}

// Abort tells the peer, if it can still be told, and closes the connection.
func (a *Association) Abort(ctx context.Context, info Information) {
	a.Presentation.Abort(ctx, abstractSyntax, ending(tagAbort, info.node(a.Presentation.Contexts, false)))
}

// Close closes the connection.
func (a *Association) Close() error { return a.Presentation.Session.Close() }
