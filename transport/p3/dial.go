package p3

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"example.com/edibridge/transport/internal/access"
	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/dial"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/transport/internal/session"
	"example.com/edibridge/transport/internal/tpkt"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/x400/address"
)

// Dialer says how to bind to an MTA as one of its users. Printing or logging it
// hides the passwords.
type Dialer struct {
	osi.Endpoint
	// User is our O/R address. Password has up to 62 octets.
	User     address.Name
	Password string `json:"-"`
	// MTAPassword, if set, is what the MTA must answer with.
	MTAPassword string `json:"-"`
	Edition     Edition
	// MaxSize is the most octets of content in a message, either way. Zero means 64 MiB.
	MaxSize int64
	// Logger may be nil.
	Logger *slog.Logger
}

// String returns the user and the address.
func (d Dialer) String() string { return fmt.Sprintf("%q at %s", d.User, d.Address) }

// GoString keeps the passwords out of the %#v format.
func (d Dialer) GoString() string { return "p3.Dialer{" + d.String() + "}" }

// LogValue gives a logger the user and the address alone.
func (d Dialer) LogValue() slog.Value { return slog.StringValue(d.String()) }

// Dial connects and binds. An error is an [*osi.Error]. The context bounds only
// the call, not the association.
//
// The association takes no deliveries: any that come are left unanswered, so the
// MTS keeps them.
func (d *Dialer) Dial(ctx context.Context) (*Association, error) {
	return d.dial(ctx, &recipient{})
}

func (d *Dialer) dial(ctx context.Context, r *recipient) (*Association, error) {
	dialect, known := dialects[d.Edition]
	bind := encodeBind(rose.BindArgument, access.Name(d.User).Named("the user's O/R address"), d.Password)
	_, err := bind.Bytes()
	if !known {
		err = fmt.Errorf("P3 has no %v", d.Edition)
	}
	if err != nil {
		return nil, &osi.Error{Layer: osi.LayerSettings, Address: d.Address, Err: err}
	}
	lower, result, err := dial.Open(ctx, d.Endpoint, acse.Request{Context: dialect.application(), Units: session.Duplex}, bind)
	if err != nil {
		return nil, d.explain(err)
	}
	timeout := dial.Timeout(d.Endpoint)
	if err := d.checkResponder(result); err != nil {
		ctx, cancel := tpkt.Within(ctx, timeout)
		defer cancel()
		lower.Abort(ctx, acse.Information{})
		return nil, dial.Refused(d.Endpoint, osi.ErrAuthentication, err)
	}
	logger := orDiscard(d.Logger).With("address", d.Address)
	conn := rose.New(lower, rose.Config{Timeout: timeout, MaxSize: access.APDULimit(d.MaxSize), Oversize: func(octets int64) {
		// Ending the association would lose the results of submissions, at every bind.
		logger.Error("a P3 delivery is larger than the link's limit, and stays with the MTS", "size", octets, "limit", access.MaxSize(d.MaxSize))
	}})
	a := &Association{
		conn: conn, client: access.NewClient(conn, portsOf(d.Edition, d.MaxSize), logger),
		delivery: access.Controller{Conn: conn, Operation: dialect.operation(opDeliveryControl), Edition: d.Edition},
	}
	r.user, r.dialect, r.timeout, r.logger, r.others = d.User, dialect, timeout, logger, a.client.Perform
	conn.Start(r.perform)
	logger.DebugContext(ctx, "P3 association opened", "user", d.User.String())
	return a, nil
}

func (d *Dialer) explain(err error) error {
	rejected, ok := errors.AsType[*acse.RejectedError](err)
	if !ok {
		return err
	}
	code, stated := parseBindError(rejected.Information.Encoded)
	if !stated {
		return err
	}
	kind := map[bindError]error{errNotAuthentic: osi.ErrAuthentication, errBusy: osi.ErrBusy}[code]
	return dial.Refused(d.Endpoint, kind, fmt.Errorf("it refused our bind as %q: %w", d.User, code))
}

func (d *Dialer) checkResponder(result []byte) error {
	if d.MTAPassword == "" {
		return nil
	}
	password, err := parseResponderPassword(result)
	if err == nil && !access.SamePassword(password, d.MTAPassword) {
		return errors.New("it answered with another password than expected")
	}
	return err
}
