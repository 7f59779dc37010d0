package p1

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"syscall"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/dial"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/transport/internal/rtse"
	"example.com/edibridge/transport/internal/tpkt"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/x400/mts"
)

const firstRecoveryPause = 100 * time.Millisecond

// Selectors address an MTA at each OSI layer. Any may be empty.
type Selectors = osi.Selectors

// Dialer says how to bind to another MTA.
type Dialer struct {
	// Address is its host and TCP port.
	Address string
	// Local is what we present. Remote is what it must answer with: the zero
	// value matches only an answer without authentication, and a name without a
	// password matches that too.
	Local, Remote   Credentials
	Called, Calling Selectors
	Mode            Mode
	// TLS, TPDUSize and Trace are as in [osi.Endpoint].
	TLS      *tls.Config `json:"-"`
	TPDUSize int
	Trace    osi.Tracer `json:"-"`

	// Handle, unless nil, asks for two-way alternate mode and takes what the MTA
	// sends, as Handle does in a [Server]. It must not use the link or
	// association that called it.
	Handle func(ctx context.Context, remote Credentials, apdu mts.APDU) error `json:"-"`
	// MaxAPDUSize is the most octets in an APDU for Handle. Zero means 1 GiB.
	MaxAPDUSize int64
	// Associations is how many transfers a [Link] runs side by side. Zero means one.
	Associations int

	// Timeout bounds the bind, and then each wait for progress, however long a
	// whole transfer takes. Zero means one minute.
	Timeout time.Duration
	// RecoveryTime is how long to try for a new connection on which a broken
	// transfer can go on. Zero means 30 seconds or Timeout, whichever is less,
	// and a negative value not to try.
	RecoveryTime time.Duration
	// Logger may be nil.
	Logger *slog.Logger
}

func (d *Dialer) endpoint() osi.Endpoint {
	return osi.Endpoint{
		Address: d.Address, TLS: d.TLS, Called: d.Called, Calling: d.Calling,
		TPDUSize: d.TPDUSize, Timeout: d.Timeout, Trace: d.Trace,
	}
}

// Dial connects and binds. An error is an [*osi.Error], and matches either
// [ErrAuthentication] or [ErrUnreachable]. The context bounds only the call,
// not the association.
func (d *Dialer) Dial(ctx context.Context) (*Association, error) {
	if d.Mode < 0 || int(d.Mode) >= len(x410Protocols) {
		return nil, &osi.Error{Layer: osi.LayerSettings, Address: d.Address, Err: fmt.Errorf("P1 has no %v", d.Mode)}
	}
	bind, err := encodeBind(d.Mode, rose.BindArgument, d.Local)
	if err != nil {
		return nil, dial.Refused(d.endpoint(), ErrAuthentication, err)
	}
	transfer, result, err := d.open(ctx, bind, nil)
	if err != nil {
		return nil, err
	}
	if err := d.checkResponder(result); err != nil {
		transfer.Abort(ctx, rtse.UserAbort)
		return nil, dial.Refused(d.endpoint(), ErrAuthentication, err)
	}
	logger := orDiscard(d.Logger).With("address", d.Address, "mta", d.Remote)
	logger.DebugContext(ctx, "P1 association opened")
	if settings := *d; d.RecoveryTime >= 0 {
		transfer.Mend = func(ctx context.Context) (*rtse.Association, error) {
			fresh, err := settings.recover(ctx, transfer)
			logRecovery(ctx, logger, err)
			return fresh, err
		}
	}
	return &Association{
		transfer: transfer, mode: d.Mode, receiver: receiver{d.Handle, d.Remote, d.MaxAPDUSize},
		timeout: dial.Timeout(d.endpoint()), logger: logger, turn: newTurn(),
	}, nil
}

// open binds, or else asks for the broken association.
func (d *Dialer) open(ctx context.Context, bind *ber.Node, broken *rtse.Association) (*rtse.Association, []byte, error) {
	endpoint := d.endpoint()
	request := rtse.Request{
		Lower: dial.Request(endpoint, acse.Request{Context: application}), X410Protocol: x410Protocols[d.Mode],
		Alternate: d.Handle != nil, Timeout: dial.Timeout(endpoint), Recover: broken,
	}
	ctx, cancel := tpkt.Within(ctx, request.Timeout)
	defer cancel()
	packets, err := dial.Connect(ctx, endpoint)
	if err != nil {
		return nil, nil, err
	}
	transfer, result, err := rtse.Open(ctx, packets, request, bind)
	if err != nil {
		_ = packets.Close()
		return nil, nil, d.explain(err)
	}
	return transfer, result, nil
}

// recover tries again while the network is at fault. An MTA that says no, or
// whose port is closed, has forgotten the association.
func (d *Dialer) recover(ctx context.Context, broken *rtse.Association) (*rtse.Association, error) {
	ctx, cancel := tpkt.Within(ctx, positiveOr(d.RecoveryTime, min(defaultRecoveryTime, dial.Timeout(d.endpoint()))))
	defer cancel()
	for pause := firstRecoveryPause; ; pause *= 2 {
		fresh, _, err := d.open(ctx, nil, broken)
		failure, _ := errors.AsType[*osi.Error](err)
		if failure == nil || failure.Layer != osi.LayerTCP && failure.Layer != osi.LayerLookup || errors.Is(err, syscall.ECONNREFUSED) {
			return fresh, err
		}
		select {
		case <-ctx.Done():
			return nil, err
		case <-time.After(pause):
		}
	}
}

func logRecovery(ctx context.Context, logger *slog.Logger, err error) {
	if err != nil {
		logger.InfoContext(ctx, "P1 association was not recovered", "error", err)
	} else {
		logger.InfoContext(ctx, "P1 association was recovered")
	}
}

func (d *Dialer) explain(err error) error {
	rejected, ok := errors.AsType[*rtse.RejectedError](err)
	if !ok {
		return dial.Explain(d.endpoint(), err)
	}
	code, stated := bindError(rejected.Reason), rejected.Reason != rtse.NoReason
	if !stated {
		code, stated = parseBindError(rejected.UserData)
	}
	if !stated {
		return dial.Explain(d.endpoint(), err)
	}
	cause := fmt.Errorf("it refused our bind as %v: %w", d.Local, code)
	if code == errDialogueMode && d.Handle != nil {
		cause = fmt.Errorf("%w: we asked for two-way alternate", cause)
	}
	kind := map[bindError]error{errNotAuthentic: ErrAuthentication, errBusy: osi.ErrBusy}[code]
	return dial.Refused(d.endpoint(), kind, cause)
}

func (d *Dialer) checkResponder(result []byte) error {
	responder, err := parseBind(d.Mode, rose.BindResult, result)
	switch {
	case err != nil:
		return err
	case responder.Match(d.Remote), responder == Credentials{} && d.Remote.Password == "":
		return nil
	case !strings.EqualFold(responder.Name, d.Remote.Name):
		return fmt.Errorf("it answered as %v, and %v was expected", responder, d.Remote)
	}
	return fmt.Errorf("it answered as %v with another password than expected", responder)
}
