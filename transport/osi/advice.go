package osi

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"syscall"

	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/presentation"
	"example.com/edibridge/transport/internal/tpkt"
)

// refusal is a layer's own way to turn a connection down.
type refusal interface {
	error
	Busy() bool
	WrongSelector() bool
}

// Advice says in plain words what went wrong, and what to change.
func (e *Error) Advice() string {
	refused, _ := errors.AsType[refusal](e.Err)
	switch {
	case errors.Is(e.Err, context.Canceled):
		return "The attempt was cancelled before it was answered. Try again."
	case errors.Is(e.Err, ErrAuthentication):
		return "The peer was reached, but the bind failed on credentials. Check the names and passwords of both sides, " +
			"and that the peer expects calls from this host. Passwords are case-sensitive."
	case errors.Is(e.Err, ErrBusy), refused != nil && refused.Busy():
		return "The peer was reached, but is busy. Try again later, or use fewer associations at once."
	case refused != nil && refused.WrongSelector():
		return fmt.Sprintf("The peer does not know the called %s selector. Set the one that its operator gave you, "+
			"and mind whether it is text or hexadecimal.", e.Layer)
	}
	switch e.Layer {
	case LayerSettings:
		return "Nothing was sent, as a setting is invalid. Correct the one that the error names."
	case LayerLookup:
		return "The host name could not be looked up. Check its spelling, and this machine's DNS or VPN."
	case LayerTCP:
		return e.tcpAdvice()
	case LayerTLS:
		return e.tlsAdvice()
	case LayerTransport:
		return e.transportAdvice()
	case LayerSession:
		return e.sessionAdvice()
	case LayerPresentation:
		if errors.Is(e.Err, presentation.ErrX410Mode) {
			return "The peer answered in X.410-1984 mode. Set the link to that mode."
		}
		if errors.Is(e.Err, presentation.ErrNormalMode) {
			return "The peer did not answer in X.410-1984 mode. Set the link to normal mode."
		}
		return "The peer refused the presentation connection, or its answer could not be read. " +
			"Check the presentation selector, and whether the peer wants normal or X.410-1984 mode."
	case LayerACSE:
		return e.acseAdvice()
	default:
		return "The peer was reached, but did not accept the bind. Compare the reason in the error with what its operator has set up for you."
	}
}

func (e *Error) timedOut() bool {
	return errors.Is(e.Err, os.ErrDeadlineExceeded) || errors.Is(e.Err, context.DeadlineExceeded) || errors.Is(e.Err, syscall.ETIMEDOUT)
}

func (e *Error) tcpAdvice() string {
	switch {
	case errors.Is(e.Err, syscall.ECONNREFUSED):
		return "The TCP connection was refused: nothing listens on that port. Check the port, and that the peer is running."
	case e.timedOut():
		return "The TCP connection timed out. Check the address, and that no firewall on either side drops calls from this host."
	}
	return "No TCP connection could be made. Check the address, and this machine's route or VPN to it."
}

func (e *Error) tlsAdvice() string {
	var alert string
	if op, ok := errors.AsType[*net.OpError](e.Err); ok && op.Op == "remote error" {
		alert = op.Err.Error() // crypto/tls exports no type for a received alert
	}
	invalid, isInvalid := errors.AsType[x509.CertificateInvalidError](e.Err)
	switch {
	case is[*tpkt.ForeignError](e.Err):
		return "The peer speaks TLS on this port. Turn TLS on."
	case is[tls.RecordHeaderError](e.Err):
		return "The peer does not speak TLS on this port. Turn TLS off, or use its port for TLS."
	case is[x509.HostnameError](e.Err):
		return "The peer's TLS certificate is for another name. Use a host name that the certificate lists, or set the server name."
	case isInvalid && invalid.Reason == x509.Expired:
		return "The peer's TLS certificate has expired or is not yet valid. Check this machine's clock, then tell the peer's operator."
	case is[*tls.CertificateVerificationError](e.Err):
		return "The peer's TLS certificate is not trusted. Add the certificate of the authority that issued it."
	case strings.Contains(alert, "certificate required"):
		return "The peer wants a TLS client certificate, and we have none from an issuer that it accepts. Set the certificate and key that its operator expects."
	case strings.Contains(alert, "certificate"):
		return "The peer did not accept our TLS client certificate. Set one that is in date and that its operator has registered."
	case alert != "":
		return "The peer broke off the TLS handshake. It may want a client certificate, or another TLS version or cipher suite."
	case e.timedOut():
		return "The TLS handshake timed out. The port may be one without TLS: turn TLS off, or use the peer's port for TLS."
	}
	return "The connection ended during the TLS handshake. The port may be one without TLS, or the peer may not accept calls from this host."
}

func (e *Error) transportAdvice() string {
	switch {
	case is[*tpkt.ForeignError](e.Err):
		return "Something answers on this port, but it is not an X.400 service: it does not speak RFC 1006. Check the port."
	case e.timedOut():
		return "The port is open, but the request for a transport connection timed out. Check the port, and whether it needs TLS."
	case errors.Is(e.Err, tpkt.ErrClosed):
		return "The peer closed the connection at the first packet. Check whether the port needs TLS, then the transport selector, " +
			"and that the peer accepts calls from this host."
	}
	return "The peer did not agree to a transport connection. Check the transport selector, and try a TPDU size of 2048."
}

func (e *Error) sessionAdvice() string {
	if e.timedOut() {
		return "The transport connection was made, but the bind timed out. Raise the timeout, or ask the peer's operator what its log says."
	}
	return "The transport connection was made, but the peer refused or dropped the session. " +
		"Check the session selector, and whether the peer wants normal or X.410-1984 mode."
}

func (e *Error) acseAdvice() string {
	rejected, _ := errors.AsType[*acse.RejectedError](e.Err)
	if is[*acse.ContextError](e.Err) || rejected != nil && rejected.Diagnostic == acse.ContextNotSupported {
		return "The peer does not offer this application context here. Check the protocol (P1, P3 or P7) and its version, " +
			"and that the port and selectors are those for it."
	}
	return "The peer rejected the association without a reason. Check the protocol and the credentials, or ask its operator what its log says."
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}
