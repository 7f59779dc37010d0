package p7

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
	"example.com/edibridge/x400/ms"
)

// Dialer says how to bind to a message store as its user. Printing or logging it
// hides the passwords.
type Dialer struct {
	osi.Endpoint
	// User is our O/R address. Password has up to 62 octets.
	User     address.Name
	Password string `json:"-"`
	// StorePassword, if set, is what the store must answer with.
	StorePassword string `json:"-"`
	Edition       Edition
	// MaxSize is the most octets of content in a message, either way. Zero means
	// 64 MiB. An answer that is over 1 MiB larger ends the association.
	MaxSize int64
	// Logger may be nil.
	Logger *slog.Logger
}

// String returns the user and the address.
func (d Dialer) String() string { return fmt.Sprintf("%q at %s", d.User, d.Address) }

// GoString keeps the passwords out of the %#v format.
func (d Dialer) GoString() string { return "p7.Dialer{" + d.String() + "}" }

// LogValue gives a logger the user and the address alone.
func (d Dialer) LogValue() slog.Value { return slog.StringValue(d.String()) }

// Dial connects and binds. An error is an [*osi.Error]. The context bounds only
// the call, not the association.
func (d *Dialer) Dial(ctx context.Context) (*Association, error) { return d.dial(ctx, func() {}) }

func (d *Dialer) dial(ctx context.Context, alerted func()) (*Association, error) {
	dialect, known := dialects[d.Edition]
	bind := rose.BindArgument.Wrap(node(&ms.BindArgument{User: d.User, Password: ms.Password(d.Password), WantConfiguration: true}))
	_, err := bind.Bytes()
	if !known {
		err = fmt.Errorf("P7 has no %v", d.Edition)
	}
	if err != nil {
		return nil, &osi.Error{Layer: osi.LayerSettings, Address: d.Address, Err: err}
	}
	lower, result, err := dial.Open(ctx, d.Endpoint, acse.Request{Context: dialect.application(), Units: session.Duplex}, bind)
	if err != nil {
		return nil, d.explain(err)
	}
	timeout, logger := dial.Timeout(d.Endpoint), orDiscard(d.Logger).With("address", d.Address)
	a := &Association{dialect: dialect, edition: d.Edition, alerted: alerted, alerts: make(chan ms.AlertArgument, 1)}
	if err := unwrap(rose.BindResult, result, &a.offer); err != nil {
		// The store has accepted us, and nothing that it offers is needed.
		logger.DebugContext(ctx, "the result of the P7 bind cannot be read", "error", err)
		a.offer = ms.BindResult{}
	}
	if d.StorePassword != "" && !access.SamePassword(string(a.offer.Password), d.StorePassword) {
		ctx, cancel := tpkt.Within(ctx, timeout)
		defer cancel()
		lower.Abort(ctx, acse.Information{})
		return nil, dial.Refused(d.Endpoint, osi.ErrAuthentication, errors.New("it did not answer with the expected password"))
	}
	a.conn = rose.New(lower, rose.Config{Timeout: timeout, MaxSize: access.APDULimit(d.MaxSize)})
	a.client = access.NewClient(a.conn, portsOf(d.Edition, d.MaxSize), logger)
	a.conn.Start(a.perform)
	logger.DebugContext(ctx, "P7 association opened", "user", d.User.String())
	return a, nil
}

func (d *Dialer) explain(err error) error {
	rejected, ok := errors.AsType[*acse.RejectedError](err)
	refusal := new(ms.BindError)
	if !ok || unwrap(rose.BindError, rejected.Information.Encoded, refusal) != nil {
		return err
	}
	var kind error
	if refusal.Problem == ms.AuthenticationError {
		kind = osi.ErrAuthentication
	} else if rejected.Transient {
		kind = osi.ErrBusy
	}
	return dial.Refused(d.Endpoint, kind, fmt.Errorf("it refused our bind as %q: %w", d.User, refusal))
}
