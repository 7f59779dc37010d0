package inbound

import (
	"errors"
	"fmt"
	"slices"

	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/internal/scan"
	"example.com/edibridge/x400/pedi"
)

func refusal(code pedi.Code, diagnostic pedi.Diagnostic, remark, detail string) *notice.Verdict {
	return &notice.Verdict{Reason: pedi.Reason{Code: code, Diagnostic: diagnostic}, Remark: remark, Kind: ledger.EventRefused, Detail: detail}
}

func tooLarge(remark, detail string) *notice.Verdict {
	return refusal(pedi.NNUAMSCannotDeliverToUser, pedi.DiagEDIMTooLargeForApplication, remark, detail)
}

// examine returns why the gateway cannot take responsibility for the payload, or nil.
func (r *reception) examine() (*notice.Verdict, error) {
	// What a changed byte has done to the interchange is no news beside the change itself.
	if verdict, err := r.verify(); verdict != nil || err != nil {
		return verdict, err
	}
	if verdict := r.examineHeading(); verdict != nil {
		return verdict, nil
	}
	switch fault := r.load.fault; {
	case scan.IsPastLimit(fault):
		return tooLarge(fault.Error(), fmt.Sprintf("It is past a limit: %v.", fault)), nil
	case errors.Is(fault, errOneInterchange):
		return refusal(pedi.NNUserSyntaxError, 0, "One EDIM holds one interchange", fmt.Sprintf("Its body is not as X.435 wants: %v.", fault)), nil
	case fault != nil:
		return refusal(pedi.NNUserSyntaxError, 0, fault.Error(), fmt.Sprintf("Its body is no whole interchange: %v.", fault)), nil
	}
	if err := r.checkAttachments(r.attachments); err != nil {
		return tooLarge("Its additional body parts are past a limit", fmt.Sprintf("It is past a limit: %v.", err)), nil
	}
	if why := r.impersonation(); why != "" {
		return refusal(pedi.NNUAMSMessageDiscarded, pedi.DiagInterchangeSenderUnknown, "This originator may not send under this sender id", why), nil
	}
	return nil, nil
}

func (r *reception) examineHeading() *notice.Verdict {
	h, discarded := r.heading, pedi.NNUAMSMessageDiscarded
	extensions := slices.Concat(h.Extensions, h.ApplicationSecurity.Extensions, r.asked.Extensions)
	for m := r.edim; m != nil && m.Forwarded != nil; m = &m.Forwarded.EDIM {
		inner := &m.Forwarded.EDIM.Heading
		extensions = slices.Concat(extensions, inner.Extensions, inner.ApplicationSecurity.Extensions)
	}
	for m := range passingOn(r.edim) {
		extensions = slices.Concat(extensions, askedOfForwarder(m).Extensions)
	}
	switch critical := slices.IndexFunc(extensions, func(e pedi.Extension) bool { return e.Critical }); {
	case slices.ContainsFunc(extensions, func(e pedi.Extension) bool { return e.Type == pedi.ExtensionCompression }):
		return refusal(discarded, pedi.DiagCompressionUnsupported, "", "It is compressed in the way of X.435, which the gateway does not read.")
	case critical >= 0: // §7.2
		return refusal(discarded, pedi.DiagUnsupportedExtension, "", fmt.Sprintf("Its heading has the critical extension %s, which the gateway does not know.", extensions[critical].Type))
	case r.edim != nil && r.edim.Innermost() == nil:
		return refusal(discarded, pedi.DiagIncompleteCopyRejected, "", "A forwarder has removed its interchange.")
	}
	return nil
}

// impersonation checks the sender. It checks too each other name of the sender
// that the partner would be shown, if that has a route of its own.
func (r *reception) impersonation() (why string) {
	names := r.senderNames(r.load)
	if len(names) > 2*maxNames {
		return fmt.Sprintf("Its sender has more than %d names.", maxNames)
	}
	why = r.unauthorised(r.load, r.item.Sender)
	for _, name := range names {
		if why == "" && r.routes[name].isOwn() {
			why = r.unauthorised(r.load, name)
		}
	}
	return why
}

// unauthorised holds a sender id against the envelope's originator, which the
// MTS vouches for. The heading's is only the sender's word.
func (t *transfer) unauthorised(l *load, name interchange.Party) (why string) {
	switch w, sender := l.routes[name], ledger.Party(partyOf(name)); {
	case w.Route == nil:
		return fmt.Sprintf("No route has its sender id %q.", sender)
	case !w.Admits(t.envelope.Originator):
		return fmt.Sprintf("Its originator %q is not an address of the route for its sender id %q. If it should be, add it under also_from.", t.envelope.Originator, sender)
	case !t.config.Serves(w.MTA, t.mta.Name):
		return fmt.Sprintf("It came by the MTA %s, and the route for its sender id %q leads to %s.", t.mta.Name, sender, w.MTA)
	}
	return ""
}
