package mts

import (
	"errors"
	"fmt"
	"slices"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/address"
)

// ErrCannotDowngrade says that an APDU has no form that an MTA of 1984 could
// take without losing what matters. Another try cannot cure it. In a report it
// is [DiagnosticUnableToDowngrade].
var ErrCannotDowngrade = errors.New("cannot be downgraded to X.400 of 1984")

// The most that the types of 1984 hold.
const (
	indicators1984    = DiscloseOtherRecipients | ImplicitConversionProhibited | AlternateRecipientAllowed | ContentReturnRequested
	maxReason1984     = 2
	maxDiagnostic1984 = 10
	maxConversion1984 = 1
	maxUserType1984   = 1
)

// Downgrade returns an APDU in the form of X.411 (1984), for the context
// mts-transfer-protocol-1984. It leaves apdu as it is, but shares its content.
//
// Extensions are dropped, the correlator and internal trace among them. Names
// keep their printable forms, and a common name becomes the domain-defined
// attribute "common". Extended information types become the type unknown. The
// content and its built-in type pass unchanged.
//
// The error matches [ErrCannotDowngrade] for an extension that is critical for
// transfer or delivery, a latest delivery time or prohibition (which are), an
// extended content type, or a name that needs an attribute of 1988.
func Downgrade(apdu APDU) (APDU, error) {
	var d downgrader
	var result APDU
	switch a := apdu.(type) {
	case *Message:
		if a != nil {
			result = &Message{Envelope: d.envelope(a.Envelope), Content: a.Content, ContentSize: a.ContentSize}
		}
	case *Probe:
		if a != nil {
			result = &Probe{Envelope: d.envelope(a.Envelope), ContentLength: a.ContentLength}
		}
	case *Report:
		if a != nil {
			result = d.report(*a)
		}
	}
	if result == nil {
		d.failf("there is no APDU")
	}
	if d.err != nil {
		return nil, d.err
	}
	return result, nil
}

// downgrader keeps the first obstacle.
type downgrader struct{ err error }

func (d *downgrader) failf(format string, args ...any) {
	if d.err == nil {
		d.err = fmt.Errorf("%w: %s", ErrCannotDowngrade, fmt.Sprintf(format, args...))
	}
}

// drop checks extensions that are left out (X.411 §9.2).
func (d *downgrader) drop(extensions []Extension) {
	for _, x := range extensions {
		switch {
		case x.Criticality&(ForTransfer|ForDelivery) == 0:
		case x.Private != "":
			d.failf("the private extension %s is critical", x.Private)
		default:
			d.failf("the standard extension %d is critical", x.Standard)
		}
	}
}

func (d *downgrader) envelope(e Envelope) Envelope {
	d.drop(e.Extensions)
	for _, k := range e.knownExtensions() {
		if k.criticality != 0 && k.encode() != nil {
			d.failf("the extension %s is critical", k.name)
		}
	}
	if e.ExtendedContentType != "" {
		d.failf("the content type %s is an extended one", e.ExtendedContentType)
	}
	old := Envelope{
		ID: e.ID, Originator: d.name(e.Originator), InformationTypes: e.InformationTypes.downgraded(),
		ContentType: e.ContentType, ContentID: e.ContentID, Priority: e.Priority, Indicators: e.Indicators & indicators1984,
		DeferredDelivery: e.DeferredDelivery, Trace: downgradeTrace(e.Trace),
	}
	for _, information := range e.Bilateral {
		if !forPrivateDomain(information) {
			old.Bilateral = append(old.Bilateral, information)
		}
	}
	for _, r := range e.Recipients {
		if r.Indicators&Responsibility != 0 { // another MTA serves the others
			d.drop(r.Extensions)
		}
		if r.ExplicitConversion != nil && *r.ExplicitConversion > maxConversion1984 {
			d.failf("the explicit conversion %d is one of 1988", *r.ExplicitConversion)
		}
		old.Recipients = append(old.Recipients,
			Recipient{Name: d.name(r.Name), Number: r.Number, Indicators: r.Indicators, ExplicitConversion: r.ExplicitConversion})
	}
	return old
}

// forPrivateDomain reports whether bilateral information names a PRMD, which that of 1984 cannot.
func forPrivateDomain(information []byte) bool {
	fields := ber.Decode(information, "").Sequence()
	fields.Next("country-name")
	domain, _ := fields.Next("domain")
	return domain.Tag != tagADMD
}

func (d *downgrader) report(r Report) *Report {
	d.drop(r.Extensions)
	d.drop(r.ContentExtensions)
	old := &Report{
		ID: r.ID, Destination: d.name(r.Destination), Trace: downgradeTrace(r.Trace),
		Subject: r.Subject, SubjectTrace: downgradeTrace(r.SubjectTrace), ContentID: r.ContentID,
		Returned: r.Returned, ReturnedSize: r.ReturnedSize, AdditionalInformation: r.AdditionalInformation,
	}
	for _, to := range r.Recipients {
		d.drop(to.Extensions)
		to.Extensions, to.Converted = nil, to.Converted.downgraded()
		if to.Name = d.name(to.Name); !to.Intended.IsZero() {
			to.Intended = d.name(to.Intended)
		}
		if to.Delivery != nil {
			to.Delivery = &Delivery{Time: to.Delivery.Time, User: min(to.Delivery.User, maxUserType1984)}
		}
		if to.NonDelivery != nil {
			to.NonDelivery = to.NonDelivery.downgraded()
		}
		old.Recipients = append(old.Recipients, to)
	}
	return old
}

func (n NonDelivery) downgraded() *NonDelivery {
	const unableToTransfer = 1
	if n.Reason > maxReason1984 {
		n.Reason = unableToTransfer
	}
	if n.Diagnostic > maxDiagnostic1984 {
		n.Diagnostic = NoDiagnostic
	}
	return &n
}

func (t InformationTypes) downgraded() InformationTypes {
	if len(t.Extended) > 0 {
		t.BuiltIn, t.Extended = t.BuiltIn|TypeUnknown, nil
	}
	return t
}

func downgradeTrace(trace []TraceElement) []TraceElement {
	trace = slices.Clone(trace)
	for i := range trace {
		trace[i].Actions, trace[i].Converted = 0, trace[i].Converted.downgraded()
	}
	return trace
}

func (d *downgrader) name(n address.Name) address.Name {
	old, obstacle := downgradeName(n)
	if obstacle != "" {
		d.failf("the name %q %s", n.String(), obstacle)
	}
	return old
}
