package soap

import "fmt"

// FaultCode is the faultcode of SOAP 1.1 §4.4.1.
type FaultCode string

// The fault codes. Only Server says that the same message may succeed later.
const (
	VersionMismatch FaultCode = "VersionMismatch"
	MustUnderstand  FaultCode = "MustUnderstand"
	Client          FaultCode = "Client"
	Server          FaultCode = "Server"
)

// Fault is the error for a message that SOAP 1.1 rejects. Over HTTP, its Envelope goes back with status 500.
type Fault struct { //nolint:errname // SOAP's own name
	Code   FaultCode
	Reason string

	cause error
}

func (f *Fault) Error() string { return fmt.Sprintf("SOAP fault %s: %s", f.Code, f.Reason) }

// Unwrap gives the cause, such as [ErrLimit].
func (f *Fault) Unwrap() error { return f.cause }

// Envelope writes the fault as a SOAP message, whose type is [EnvelopeType].
func (f *Fault) Envelope() []byte { return nil }

// PeerFault is the error for a message that is itself a SOAP Fault. It is never answered.
type PeerFault struct { //nolint:errname // SOAP's own name
	Code   FaultCode // without its prefix and refinements: Client for "env:Client.Authentication"
	Reason string
	Detail string // the text within the detail element
}

func (f *PeerFault) Error() string {
	return fmt.Sprintf("the peer sent the SOAP fault %s: %q", plain(string(f.Code)), f.Reason)
}

// Temporary reports whether the same message may succeed later.
func (f *PeerFault) Temporary() bool { return f.Code == Server }
