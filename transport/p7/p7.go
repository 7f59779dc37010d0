// Package p7 works a mailbox in a provider's message store: the MS access
// protocol of X.419, over ROSE and RFC 1006, with or without TLS. The contexts
// with RTSE are not offered.
//
// Describe the mailbox in a [Dialer] and give it to [NewLink]. [Link.Submit]
// binds when there is something to send. [Link.Run] binds at intervals, hands
// over each message and report, and only then deletes it. [Dialer.Dial] gives a
// bare [Association] instead, whose arguments are the values of package ms.
//
// To play the store, fill in a [Server] and add it to an [osi.Server].
//
// Messages, probes and reports are the values of package mts, as on P1, but are
// held whole in memory. A submission that fails with anything but an [*Error], an
// [*ms.Error] or an [*osi.Error] may have been taken all the same.
package p7

import (
	"log/slog"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/access"
	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/x400/ms"
)

// Edition is the year of the application context.
type Edition = access.Edition

// The editions. The zero value is 1988.
const (
	Edition1988 = access.Edition1988
	Edition1994 = access.Edition1994
)

// Error says that a submission was refused, or that any request could not be
// encoded or was rejected unread. It is the same type as p3.Error, and package p3
// names its problems. Its method Permanent tells whether to give up, and
// NonDelivery gives the reason and the diagnostic that stand for it in a report.
type Error = access.Error

// Registration is the same type as p3.Registration.
type Registration = access.Registration

// The operations of the retrieval port (X.419).
const (
	opSummarize  = 20
	opList       = 21
	opFetch      = 22
	opDelete     = 23
	opRegisterMS = 24
	opAlert      = 25
)

// dialect is an application context and its abstract syntaxes.
type dialect struct{ context, bind, submission, retrieval, administration ber.OID }

var dialects = map[Edition]dialect{
	Edition1988: {"2.6.0.1.4", "2.6.0.2.9", "2.6.0.2.1", "2.6.0.2.5", "2.6.0.2.6"},
	Edition1994: {"2.6.0.1.11", "2.6.0.2.17", "2.6.0.2.13", "2.6.0.2.15", "2.6.0.2.16"},
}

func (d dialect) application() acse.Context {
	return acse.Context{Name: d.context, Bind: d.bind, Others: []ber.OID{d.submission, d.retrieval, d.administration}}
}

func (d dialect) operation(code int) rose.Operation {
	return rose.Operation{Syntax: d.retrieval, Code: code}
}

func portsOf(edition Edition, maxSize int64) access.Ports {
	d := dialects[edition]
	return access.Ports{Submission: d.submission, Administration: d.administration, Edition: edition, MaxSize: maxSize}
}

func node(v ms.Value) *ber.Node { return access.Marshaled(ms.Marshal(v)) }

// unwrap reads the argument, result or error of a bind into v.
func unwrap(as rose.Bind, data []byte, v ms.Value) error {
	pdu := ber.Decode(data, "ms-bind")
	inner := as.Unwrap(pdu)
	if err := pdu.Err(); err != nil {
		return err
	}
	return ms.Unmarshal(inner.Encoded(), v)
}

func orDiscard(logger *slog.Logger) *slog.Logger {
	if logger == nil {
		return slog.New(slog.DiscardHandler)
	}
	return logger
}
