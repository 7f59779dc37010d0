package inbound

import (
	"slices"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
	"example.com/edibridge/x400/secure"
)

// nonDeliveries has the NN that stands in for each report, where the message has
// been delivered to a mailbox already.
var nonDeliveries = map[mts.Diagnostic]struct {
	detail string
	reason pedi.Reason
}{
	mts.DiagnosticUnrecognisedORName: {
		"No partner has its O/R address and recipient id.", pedi.Reason{Code: pedi.NNUAMSMessageDiscarded, Diagnostic: pedi.DiagInterchangeRecipientUnknown},
	},
	mts.DiagnosticAmbiguousORName: {
		"Several partners have its recipient id, and its O/R address is that of none.", pedi.Reason{Code: pedi.NNUAMSMessageDiscarded, Diagnostic: pedi.DiagEDIMRecipientAmbiguous},
	},
	mts.DiagnosticUnsupportedCriticalFunction: {
		"Its envelope demands a function that the gateway lacks.", pedi.Reason{Code: pedi.NNUAMSMessageDiscarded, Diagnostic: pedi.DiagUnsupportedExtension},
	},
	mts.DiagnosticContentTypeNotSupported: {detail: "Its content is neither EDI nor an interpersonal message."},
	mts.DiagnosticContentTooLong:          {detail: "Its content is too large."},
	mts.DiagnosticContentSyntaxError:      {detail: "Its content cannot be read."},
	mts.DiagnosticMaximumTimeExpired:      {detail: "Its latest delivery time has passed."},
	mts.DiagnosticLoopDetected:            {detail: "Its trace shows that it has passed this gateway before."},
}

func codeOf(fault mts.Diagnostic) string {
	return mapping.NonDelivery(mts.NonDelivery{Reason: mts.ReasonUnableToTransfer, Diagnostic: fault}).Code
}

func (t *transfer) faultFor(recipient mts.Recipient) mts.Diagnostic {
	functions := mts.ForTransfer | mts.ForDelivery
	if t.mta.IsMailbox() {
		functions = mts.ForDelivery // the transfer was the provider's work
	}
	isUnsupported := func(e mts.Extension) bool {
		return e.Criticality&functions != 0 && (t.edim == nil || !secure.Understands(e))
	}
	switch {
	case t.fault != mts.NoDiagnostic:
		return t.fault
	case t.isProbe && !t.isOurs(recipient):
		return mts.DiagnosticUnrecognisedORName
	case t.heading == nil && !t.isProbe:
		return mts.NoDiagnostic // a notification counts whatever its envelope asks for
	case slices.ContainsFunc(t.envelope.Extensions, isUnsupported), slices.ContainsFunc(recipient.Extensions, isUnsupported):
		return mts.DiagnosticUnsupportedCriticalFunction // X.411 §9.2
	case t.mta.IsMailbox():
	case !t.envelope.LatestDelivery.IsZero() && t.envelope.LatestDelivery.Before(t.origin.Time):
		return mts.DiagnosticMaximumTimeExpired
	case mts.Loops(t.envelope.Trace, t.envelope.InternalTrace, t.origin.Domain, t.origin.MTA):
		return mts.DiagnosticLoopDetected
	}
	return mts.NoDiagnostic
}

func (t *transfer) isOurs(r mts.Recipient) bool {
	return t.mta.IsMailbox() || r.Name.Equal(t.config.X400.Address) ||
		slices.ContainsFunc(t.config.Partners, func(p config.Partner) bool { return p.Address.Equal(r.Name) })
}

func (t *transfer) owesReport(recipient mts.Recipient, fault mts.Diagnostic) bool {
	return !t.mta.IsMailbox() && (fault != mts.NoDiagnostic || t.isProbe || notice.WantsDeliveryReport(recipient))
}

// addReport gives the draft its report, if one is due.
func (t *transfer) addReport(d *ledger.Draft, recipient mts.Recipient, fault mts.Diagnostic) {
	if !t.owesReport(recipient, fault) {
		return
	}
	report, err := notice.Encode(notice.Report(t.envelope, recipient, fault, string(d.ID)+notice.ReportSuffix, t.origin))
	if err != nil {
		t.cannotAnswer(d, "report", err)
		return
	}
	d.Documents, d.Tasks = append(slices.Clip(d.Documents), ledger.Bytes(ledger.DocReport, report)), append(slices.Clip(d.Tasks), ledger.TaskReport)
}
