// Package p3 submits messages to an MTA and takes delivery from it: the MTS
// access protocol of X.419, over ROSE and RFC 1006. The user makes the
// association. The contexts in which the MTS calls, and those with RTSE, are not
// offered.
//
// Describe the mailbox in a [Dialer] and give it to [NewLink]. [Link.Submit]
// binds when there is something to send, and [Link.Run] binds at intervals so
// that the MTS can deliver. [Dialer.Dial] gives a bare [Association] instead.
//
// To play the MTS, fill in a [Server] and add it to an [osi.Server].
//
// Messages, probes and reports are the values of package mts, as on P1, but are
// held whole in memory. A submission that fails with anything but an [*Error] or
// an [*osi.Error] may have been taken all the same, and a delivery comes again if
// its result was lost.
package p3

import (
	"log/slog"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/access"
	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/x400/mts"
)

// Edition is the year of the application context.
type Edition = access.Edition

// The editions. The zero value is 1988.
const (
	Edition1988 = access.Edition1988
	Edition1994 = access.Edition1994
)

// Controls restrict what the other side may submit or deliver on an association.
// The zero value permits all. The fields are HoldMessages, HoldOthers (probes or
// reports), MaxContentLength, LowestPriority, and for delivery alone
// ContentTypes and InformationTypes. Its method Permit tests an APDU.
type Controls = access.Controls

// Waiting says what is held back because of [Controls]: Messages or Others, and
// whether for LongContent or LowPriority.
type Waiting = access.Waiting

// Registration says which ContentTypes, InformationTypes and MaxContentLength a
// user takes delivery of. The MTS gives a non-delivery report for anything else.
type Registration = access.Registration

// EDIRegistration returns the registration of X.435 §21.3: the content types 35,
// 2 and 22, with the given information types.
func EDIRegistration(types mts.InformationTypes) Registration { return access.EDIRegistration(types) }

// Error says that one operation was refused, with which Problem. Its method
// Permanent tells whether to give up, and NonDelivery gives the reason and the
// diagnostic that stand for it in a report.
type Error = access.Error

// Problem names a refusal.
type Problem = access.Problem

// The abstract errors of X.411. The two violations of controls and
// RemoteBindError are temporary.
const (
	SubmissionControlViolated    = access.SubmissionControlViolated
	DeliveryControlViolated      = access.DeliveryControlViolated
	OriginatorInvalid            = access.OriginatorInvalid
	RecipientImproperlySpecified = access.RecipientImproperlySpecified
	ServiceNotSubscribed         = access.ServiceNotSubscribed
	OldCredentialsIncorrect      = access.OldCredentialsIncorrect
	NewCredentialsUnacceptable   = access.NewCredentialsUnacceptable
	IdentifierInvalid            = access.IdentifierInvalid
	CancellationRejected         = access.CancellationRejected
	RegisterRejected             = access.RegisterRejected
	InconsistentRequest          = access.InconsistentRequest
	SecurityError                = access.SecurityError
	UnsupportedCriticalFunction  = access.UnsupportedCriticalFunction
	ControlViolatesRegistration  = access.ControlViolatesRegistration
	RemoteBindError              = access.RemoteBindError
	OperationRefused             = access.OperationRefused
)

// The other refusals, all permanent. The first two are found before anything is
// sent, and the last two are rejects by the peer.
const (
	TooLarge             = access.TooLarge
	Invalid              = access.Invalid
	ArgumentRejected     = access.ArgumentRejected
	OperationUnsupported = access.OperationUnsupported
)

// The operations of the delivery port (X.419).
const (
	opDeliveryControl = 2
	opMessageDelivery = 5
	opReportDelivery  = 6
)

// The abstract syntaxes that both editions share.
const (
	bindSyntax       ber.OID = "2.6.0.2.11"
	submissionSyntax ber.OID = "2.6.0.2.1"
)

// dialect is what differs between the editions.
type dialect struct{ context, delivery, administration ber.OID }

var dialects = map[Edition]dialect{
	Edition1988: {context: "2.6.0.1.0", delivery: "2.6.0.2.2", administration: "2.6.0.2.6"},
	Edition1994: {context: "2.6.0.1.7", delivery: "2.6.0.2.14", administration: "2.6.0.2.16"},
}

func (d dialect) application() acse.Context {
	return acse.Context{Name: d.context, Bind: bindSyntax, Others: []ber.OID{submissionSyntax, d.delivery, d.administration}}
}

func (d dialect) operation(code int) rose.Operation {
	return rose.Operation{Syntax: d.delivery, Code: code}
}

func portsOf(edition Edition, maxSize int64) access.Ports {
	return access.Ports{Submission: submissionSyntax, Administration: dialects[edition].administration, Edition: edition, MaxSize: maxSize}
}

func orDiscard(logger *slog.Logger) *slog.Logger {
	if logger == nil {
		return slog.New(slog.DiscardHandler)
	}
	return logger
}
