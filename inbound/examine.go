package inbound

import (
	"fmt"
	"slices"
	"strings"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/internal/scan"
	"example.com/edibridge/x400/pedi"
)

func refusal(code pedi.Code, diagnostic pedi.Diagnostic, remark, detail string) *notice.Verdict {
	return &notice.Verdict{Reason: pedi.Reason{Code: code, Diagnostic: diagnostic}, Remark: remark, Kind: ledger.EventRefused, Detail: detail}
}

// examine returns why the gateway cannot take responsibility for the EDIM, or nil.
func (t *transfer) examine(asked pedi.Recipient) *notice.Verdict {
	h, discarded := &t.edim.Heading, pedi.NNUAMSMessageDiscarded
	extensions := slices.Concat(h.Extensions, asked.Extensions)
	critical := slices.IndexFunc(extensions, func(e pedi.Extension) bool { return e.Critical })
	switch fault := t.scanned.fault; {
	case slices.ContainsFunc(extensions, func(e pedi.Extension) bool { return e.Type == pedi.ExtensionCompression }):
		return refusal(discarded, pedi.DiagCompressionUnsupported, "", "It is compressed in the way of X.435, which the gateway does not read.")
	case critical >= 0: // §7.2
		return refusal(discarded, pedi.DiagUnsupportedExtension, "", fmt.Sprintf("Its heading has the critical extension %s, which the gateway does not know.", extensions[critical].Type))
	case asked.NotificationSecurity != 0 || asked.ReceptionSecurity != 0: // §17.1.3 b) 7)
		return refusal(pedi.NNUAMSSecurityError, pedi.DiagUnableToSignNotification, "", "It asks for a signed notification, which the gateway cannot make.")
	case !h.ExpiryTime.IsZero() && h.ExpiryTime.Before(t.origin.Time):
		return refusal(discarded, pedi.DiagEDIMExpired, "", fmt.Sprintf("It expired at %s.", h.ExpiryTime))
	case scan.IsPastLimit(fault):
		return refusal(pedi.NNUAMSCannotDeliverToUser, pedi.DiagEDIMTooLargeForApplication, fault.Error(), fmt.Sprintf("It is past a limit: %v.", fault))
	case fault != nil:
		return refusal(pedi.NNUserSyntaxError, 0, fault.Error(), fmt.Sprintf("Its body is no whole interchange: %v.", fault))
	case len(t.scanned.items) > 1: // §8.3.1
		return refusal(pedi.NNUserSyntaxError, 0, "One EDIM holds one interchange", fmt.Sprintf("It holds %d interchanges, and an EDIM may hold one.", len(t.scanned.items)))
	case len(t.scanned.attachments) > t.config.Limits.Attachments:
		return refusal(pedi.NNUAMSCannotDeliverToUser, pedi.DiagEDIMTooLargeForApplication, "It has too many body parts",
			fmt.Sprintf("It has more than %d attachments, the limit (limits.attachments).", t.config.Limits.Attachments))
	}
	if why := t.impersonation(t.scanned.items[0]); why != "" {
		return refusal(pedi.NNUserInterchangeSenderUnknown, 0, "This originator may not send under this sender id", why)
	}
	return nil
}

// checkReference warns of, or refuses, a control reference that came with other bytes before.
func checkReference(a *ledger.Arrival, partner *config.Partner, p ledger.Precedent) *notice.Verdict {
	switch {
	case p.SameReference == "":
	case partner.RefuseReusedReference:
		return refusal(pedi.NNUserUnspecified, 0, "Its control reference has come before, with other bytes",
			fmt.Sprintf("It reuses the control reference of the record %s, with other bytes.", p.SameReference))
	default:
		a.Warnings = append(a.Warnings, fmt.Sprintf("the control reference is that of the record %s, which has other bytes", p.SameReference))
	}
	return nil
}

// impersonation checks the sender. It checks too each other name of the sender
// that the partner would be shown, if that has a route of its own.
func (t *transfer) impersonation(it *scan.Item) (why string) {
	why = t.unauthorised(partyOf(it.Sender))
	names := it.Senders
	if it.Header != nil {
		names = scan.Parties(it.Header.Header.From.IDs)
	}
	for _, name := range names {
		if why == "" && t.config.ExplicitRouteTo(partyOf(name)) != nil {
			why = t.unauthorised(partyOf(name))
		}
	}
	return why
}

// unauthorised holds a sender id against the envelope's originator, which the
// MTS vouches for. The heading's is only the sender's word.
func (t *transfer) unauthorised(sender config.Party) (why string) {
	switch route := t.config.RouteTo(sender); {
	case route == nil:
		return fmt.Sprintf("No route has its sender id %q.", ledger.Party(sender))
	case !route.Admits(t.envelope.Originator):
		return fmt.Sprintf("Its originator %q is not an address of the route for its sender id %q. If it should be, add it under also_from.", t.envelope.Originator, ledger.Party(sender))
	case !strings.EqualFold(route.MTA, t.mta):
		return fmt.Sprintf("It came by the MTA %s, and the route for its sender id %q leads to %s.", t.mta, ledger.Party(sender), route.MTA)
	}
	return ""
}
