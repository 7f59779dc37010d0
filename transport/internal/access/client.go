package access

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"sync"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/x400/mts"
)

// Client is the user's half of the two ports. A refusal is an [*Error]; an
// error code that X.411 lacks stays a [*rose.Error].
type Client struct {
	conn   *rose.Conn
	ports  Ports
	logger *slog.Logger

	mu       sync.Mutex
	controls Controls
	held     Waiting // what the present controls have kept from being submitted
}

// NewClient returns the client on conn. The logger is not nil.
func NewClient(conn *rose.Conn, ports Ports, logger *slog.Logger) *Client {
	return &Client{conn: conn, ports: ports, logger: logger}
}

// Perform answers submission control, and rejects any other invocation.
func (c *Client) Perform(_ context.Context, in rose.Invocation) (*ber.Node, error) {
	if in.Operation != c.ports.submission(opSubmissionControl) {
		return nil, rose.UnrecognizedOperation
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	controls, err := c.controls.Update(in.Argument)
	if err != nil {
		return nil, rose.MistypedArgument
	}
	c.controls = controls
	if controls.isZero() {
		c.held = Waiting{}
	}
	return WaitingNode(c.held), nil
}

func (c *Client) permitted(apdu mts.APDU) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.held = c.held.Or(c.controls.Holds(apdu))
	return c.controls.Permit(apdu)
}

// Submit submits a [*mts.Message] or a [*mts.Probe]. One that the submission
// controls hold back is not sent. If the provider takes it with a result that
// cannot be read, the answer is zero and the error nil: another try would double it.
func (c *Client) Submit(ctx context.Context, apdu mts.APDU) (mts.Submitted, error) {
	code := opProbeSubmission
	if m, ok := apdu.(*mts.Message); ok && m != nil {
		held, err := Hold(m, MaxSize(c.ports.MaxSize))
		if err != nil {
			return mts.Submitted{}, err
		}
		code, apdu = opMessageSubmission, held
	}
	if !c.permitted(apdu) {
		return mts.Submitted{}, &Error{Problem: SubmissionControlViolated}
	}
	result, err := c.invoke(ctx, c.ports.submission(code), Marshaled(mts.EncodeSubmission(apdu)))
	if err != nil {
		return mts.Submitted{}, err
	}
	var submitted mts.Submitted
	if err := submitted.UnmarshalBinary(result); err != nil {
		c.logger.WarnContext(ctx, "the provider took a submission, but its identifier cannot be read", "error", err)
	}
	return submitted, nil
}

// Hold returns a copy of m whose content has been read into memory, so that a
// failure to read it is told apart from a fault in the envelope. The size may
// be unknown. Past limit the error is an [*Error].
func Hold(m *mts.Message, limit int64) (*mts.Message, error) {
	tooLarge := &Error{Problem: TooLarge, Err: fmt.Errorf("its content has more than %d octets", limit)}
	switch {
	case m.ContentSize > limit:
		return nil, tooLarge
	case m.Content == nil:
		return m, nil // the encoder names the fault
	}
	content := bytes.NewBuffer(make([]byte, 0, max(m.ContentSize, 0)+bytes.MinRead))
	switch n, err := content.ReadFrom(io.LimitReader(m.Content, limit+1)); {
	case err != nil:
		return nil, fmt.Errorf("read the content: %w", err)
	case m.ContentSize >= 0 && n != m.ContentSize:
		return nil, fmt.Errorf("read the content: it does not have the stated %d octets", m.ContentSize)
	case n > limit:
		return nil, tooLarge
	}
	held := *m
	held.Content, held.ContentSize = content, int64(content.Len())
	return &held, nil
}

// CancelDeferred withdraws a message whose delivery is still deferred.
func (c *Client) CancelDeferred(ctx context.Context, id mts.Identifier) error {
	_, err := c.invoke(ctx, c.ports.submission(opCancelDeferred), Marshaled(id.MarshalBinary()))
	return err
}

// Register changes what the user takes delivery of.
func (c *Client) Register(ctx context.Context, r Registration) error {
	_, err := c.invoke(ctx, c.ports.administration(opRegister), r.node(c.ports.Edition))
	return err
}

// ChangeCredentials changes the user's password.
func (c *Client) ChangeCredentials(ctx context.Context, oldPassword, newPassword string) error {
	_, err := c.invoke(ctx, c.ports.administration(opChangeCredentials), ber.Constructed(ber.TagSet,
		ber.Explicit(ber.Context(0), Password(oldPassword)),
		ber.Explicit(ber.Context(1), Password(newPassword))))
	return err
}

func (c *Client) invoke(ctx context.Context, op rose.Operation, argument *ber.Node) ([]byte, error) {
	return Invoke(ctx, c.conn, op, argument, SubmissionControlViolated)
}

// Invoke is [rose.Conn.Invoke] with the errors of [Explain], and with [Invalid]
// for an argument that cannot be encoded.
func Invoke(ctx context.Context, conn *rose.Conn, op rose.Operation, argument *ber.Node, violated Problem) ([]byte, error) {
	if _, err := argument.Reader(); err != nil {
		return nil, &Error{Problem: Invalid, Err: err}
	}
	result, err := conn.Invoke(ctx, op, argument)
	return result, Explain(err, violated)
}

// Controller sends one port's controls, and remembers which are in force. Set
// its exported fields before use.
type Controller struct {
	Conn      *rose.Conn
	Operation rose.Operation
	Edition   Edition

	mu      sync.Mutex // held for a whole exchange, which the association bounds
	inForce Controls
}

// Control puts controls in place of those in force.
func (c *Controller) Control(ctx context.Context, controls Controls) (Waiting, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, ok := controlsNode(controls, c.inForce, c.Edition); !ok {
		if _, err := c.send(ctx, Controls{}); err != nil {
			return Waiting{}, err
		}
	}
	return c.send(ctx, controls)
}

func (c *Controller) send(ctx context.Context, controls Controls) (Waiting, error) {
	argument, _ := controlsNode(controls, c.inForce, c.Edition)
	result, err := Invoke(ctx, c.Conn, c.Operation, argument, SubmissionControlViolated)
	if err != nil {
		return Waiting{}, err
	}
	c.inForce = controls
	return ReadWaiting(result)
}
