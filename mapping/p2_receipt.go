package mapping

import (
	"errors"
	"regexp"

	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ipm"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// discardReasons holds the reasons that X.420 and X.435 share.
var discardReasons = map[ipm.DiscardReason]pedi.Reason{
	ipm.Expired:                {Code: pedi.NNUAMSMessageDiscarded, Diagnostic: pedi.DiagEDIMExpired},
	ipm.Obsoleted:              {Code: pedi.NNUAMSMessageDiscarded, Diagnostic: pedi.DiagEDIMObsoleted},
	ipm.SubscriptionTerminated: {Code: pedi.NNUAMSSubscriptionTerminated},
}

// Notification returns the EDIN that an interpersonal notification stands for:
// a PN for a receipt, an NN for a discard, an FN for auto-forwarding, and nil
// for any other.
//
// What the IPN does not say is zero: the time of a non-receipt, where an IPM was
// forwarded to, and perhaps the originator. The envelope has a time and an originator.
func Notification(n *ipm.IPN) *pedi.EDIN {
	if n == nil {
		return nil
	}
	edin := &pedi.EDIN{Subject: pedi.Identifier(n.Subject), Originator: n.Originator.Name, FirstRecipient: n.IntendedRecipient.Name}
	switch r := n.NonReceipt; {
	case n.Receipt != nil:
		edin.Kind, edin.Time, edin.Supplementary = pedi.PN, n.Receipt.Time, n.Receipt.Supplementary
		if !n.Receipt.Automatic {
			edin.Initiator = pedi.ExternalUA
		}
	case r != nil && r.Reason == ipm.Discarded:
		edin.Kind, edin.Reason, edin.Supplementary = pedi.NN, pedi.Reason{Code: pedi.NNUAMSMessageDiscarded}, r.Comment
		if reason, ok := discardReasons[r.Discard]; ok {
			edin.Reason = reason
		}
	case r != nil && r.Reason == ipm.AutoForwarded:
		edin.Kind, edin.Reason, edin.Supplementary = pedi.FN, pedi.Reason{Code: pedi.FNUAMSUnspecified}, r.Comment
	default:
		return nil
	}
	return edin
}

// Receipt returns the interpersonal notification that stands for an EDIN. An NN
// whose reason X.420 lacks becomes a discard with no reason.
//
// It returns nil for an NN that [IsDuplicate]. X.420 cannot say that the first
// copy arrived, and its sender would take a discard for a refusal and send again.
func Receipt(n *pedi.EDIN) *ipm.IPN {
	if n == nil || IsDuplicate(n) {
		return nil
	}
	ipn := &ipm.IPN{Subject: ipm.Identifier(n.Subject), Originator: ipm.Descriptor{Name: n.Originator}}
	if !n.FirstRecipient.Equal(n.Originator) {
		ipn.IntendedRecipient.Name = n.FirstRecipient
	}
	remark := printableRemark.FindString(n.Supplementary)
	switch n.Kind {
	case pedi.PN:
		ipn.Receipt = &ipm.Receipt{Time: n.Time, Automatic: n.Initiator != pedi.ExternalUA, Supplementary: remark}
	case pedi.NN:
		ipn.NonReceipt = &ipm.NonReceipt{Reason: ipm.Discarded, Discard: discardReason(n.Reason)}
	case pedi.FN:
		ipn.NonReceipt = &ipm.NonReceipt{Reason: ipm.AutoForwarded, Comment: remark}
	default:
		return nil
	}
	return ipn
}

// printableRemark matches a whole text that an IPN can hold.
var printableRemark = regexp.MustCompile(`^[A-Za-z0-9 '()+,\-./:=?]{1,256}$`)

func discardReason(r pedi.Reason) ipm.DiscardReason {
	switch {
	case r.Diagnostic == pedi.DiagEDIMExpired:
		return ipm.Expired
	case r.Diagnostic == pedi.DiagEDIMObsoleted:
		return ipm.Obsoleted
	case r.Code == pedi.NNUAMSSubscriptionTerminated, r.Code == pedi.NNUserSubscriptionTerminated:
		return ipm.SubscriptionTerminated
	}
	return 0
}

// ReceiptEnvelope is [NotificationEnvelope] for the [Receipt] of n. It has that
// IPN's content type, and no notification type, whose values are those of X.435.
func ReceiptEnvelope(n *pedi.EDIN, subject *mts.Envelope, to address.Name, localID string, o Origin) (mts.Envelope, error) {
	e, err := NotificationEnvelope(n, subject, to, localID, o)
	if err != nil {
		return mts.Envelope{}, err
	}
	ipn := Receipt(n)
	if ipn == nil {
		return mts.Envelope{}, errors.New("no IPN stands for the NN of a duplicate")
	}
	e.ContentType = ipn.ContentType()
	e.Indicators &^= notificationTypes[n.Kind]
	return e, nil
}
