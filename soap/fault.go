package soap

import (
	"fmt"
	"strings"
)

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
func (f *Fault) Envelope() []byte {
	code := f.Code
	if !isNCName(string(code)) {
		code = Server
	}
	return []byte(xmlDeclaration + `<SOAP:Envelope xmlns:SOAP="` + nsSOAP + `"><SOAP:Body><SOAP:Fault>` +
		"<faultcode>SOAP:" + string(code) + "</faultcode><faultstring>" + escape(f.Reason) + "</faultstring>" +
		"</SOAP:Fault></SOAP:Body></SOAP:Envelope>\n")
}

func clientFault(format string, args ...any) *Fault {
	return &Fault{Code: Client, Reason: fmt.Sprintf(format, args...)}
}

func limitFault(format string, args ...any) *Fault {
	return &Fault{Code: Client, Reason: fmt.Sprintf(format, args...), cause: ErrLimit}
}

// PeerFault is the error for a message that is itself a SOAP Fault. It is never answered.
type PeerFault struct { //nolint:errname // SOAP's own name
	Code   FaultCode // without its prefix and refinements: Client for "env:Client.Authentication"
	Reason string
	Detail string // the text within the detail element
}

func (f *PeerFault) Error() string {
	return fmt.Sprintf("the peer sent the SOAP fault %s: %s", plain(string(f.Code)), quote(f.Reason))
}

// Temporary reports whether the same message may succeed later.
func (f *PeerFault) Temporary() bool { return f.Code == Server }

// peerFault goes by local names: SOAP 1.1 §4.4 leaves these elements unqualified, and not every peer does.
func peerFault(fault *node) *PeerFault {
	f := &PeerFault{}
	for _, child := range fault.children {
		switch child.name.Local {
		case "faultcode":
			name := child.text()
			code, _, _ := strings.Cut(name[strings.IndexByte(name, ':')+1:], ".")
			f.Code = FaultCode(code)
		case "faultstring":
			f.Reason = child.text()
		case "detail":
			f.Detail = strings.Join(appendTexts(nil, child), " ")
		}
	}
	return f
}

func appendTexts(texts []string, n *node) []string {
	if text := n.text(); text != "" {
		texts = append(texts, text)
	}
	for _, child := range n.children {
		texts = appendTexts(texts, child)
	}
	return texts
}
