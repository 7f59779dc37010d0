// Package p1 transfers messages, probes and reports between MTAs: the MTS
// transfer protocol of X.419, over RTSE and RFC 1006.
//
// To send, describe the other MTA in a [Dialer] and give it to [NewLink]. The
// [Link] binds when there is something to send and keeps the association for
// the next transfer. [Dialer.Dial] gives a bare [Association] instead.
//
// To receive, fill in a [Server] and call [Server.Serve], or give it to an
// [osi.Server] for TLS, traces or a port shared with P3 and P7.
//
// An MTA that cannot be called gets its APDUs over its own association. It sets
// Handle in its Dialer and calls [Link.Collect]; the other side sets Pull in
// its Server.
//
// A transfer is confirmed only when the receiver has taken the whole APDU. One
// that loses its connection goes on from its last checkpoint if both sides can.
// One that fails may still have arrived, if only the confirmation was lost, so a
// sender tries again with the same identifier and a receiver looks for repeats.
// Content is a stream on both sides and is never held in memory.
package p1

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/rtse"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/x400/mts"
)

var (
	// ErrUnreachable says that no association could be made, for a reason other
	// than credentials. The error is an [*osi.Error] with that reason.
	ErrUnreachable = osi.ErrUnreachable
	// ErrAuthentication says that one side's credentials were not accepted.
	ErrAuthentication = osi.ErrAuthentication
	// ErrTransferRefused says that the peer would not take one APDU. RTSE does
	// not tell whether another try would fare better.
	ErrTransferRefused = rtse.ErrRefused
)

// Mode is one of the three application contexts of P1.
type Mode int

// The modes.
const (
	// ModeNormal is mts-transfer: P1 of 1988 and later, over ACSE.
	ModeNormal Mode = iota
	// ModeX410 is mts-transfer-protocol: the same APDUs in X.410-1984 mode.
	ModeX410
	// Mode1984 is mts-transfer-protocol-1984: X.410-1984 mode, with each APDU
	// passed through [mts.Downgrade] before it is sent.
	Mode1984
)

// x410Protocols has each mode's application protocol; normal mode has none.
var x410Protocols = []int{ModeNormal: 0, ModeX410: 12, Mode1984: 1}

// String returns the name of the application context in X.419.
func (m Mode) String() string {
	switch m {
	case ModeNormal:
		return "mts-transfer"
	case ModeX410:
		return "mts-transfer-protocol"
	case Mode1984:
		return "mts-transfer-protocol-1984"
	}
	return fmt.Sprintf("mode %d", int(m))
}

const (
	defaultMaxAPDUSize  = 1 << 30
	defaultRecoveryTime = 30 * time.Second
)

// transferSyntax is id-as-mts-transfer, the abstract syntax of MTS-APDU.
const transferSyntax ber.OID = "2.6.0.2.7"

// application is id-ac-mts-transfer, which binds in id-as-mta-rtse.
var application = acse.Context{Name: "2.6.0.1.6", Bind: "2.6.0.2.12", Others: []ber.OID{transferSyntax}}

// transfer sends an APDU in the form that the mode needs.
func transfer(ctx context.Context, a *rtse.Association, mode Mode, apdu mts.APDU) (err error) {
	if mode == Mode1984 {
		if apdu, err = mts.Downgrade(apdu); err != nil {
			return err
		}
	}
	encoded, size, err := mts.Encode(apdu)
	if err != nil {
		return err
	}
	if err := a.Transfer(ctx, transferSyntax, encoded, size); err != nil {
		return fmt.Errorf("P1 transfer: %w", err)
	}
	return nil
}

func positiveOr[T int | int64 | time.Duration](value, fallback T) T {
	if value > 0 {
		return value
	}
	return fallback
}

func orDiscard(logger *slog.Logger) *slog.Logger {
	if logger == nil {
		return slog.New(slog.DiscardHandler)
	}
	return logger
}
