package secure

import (
	"bytes"
	"errors"
	"fmt"

	"example.com/edibridge/x400/pedi"
)

// ErrDeclined marks an unsigned NN for a security error, where a signed one was
// asked. That is how X.435 §17.1.3 has a recipient without a key answer, but
// nothing proves who sent it.
var ErrDeclined = errors.New("the recipient refuses the message for a security error, in an unsigned notification")

// Subject is the EDIM that we sent, and that an EDIN answers.
type Subject struct {
	// Asked is the recipient specifier in its heading.
	Asked pedi.Recipient
	// Proof is what [Sign] returned, or zero.
	Proof Proof
	// Content is read only if the EDIN gives the original content back.
	Content Content
}

// CheckNotification returns nil if an EDIN gives what its subject asked for, and
// says of no other content that it was received. Proof is what [Verify] returned
// for the EDIN. [ReasonFor] tells a faulty EDIN from a failure to read our content.
func CheckNotification(n *pedi.EDIN, proof Proof, subject Subject) error {
	request, elements := requestOf(subject.Asked), n.Security
	securityError := n.Kind == pedi.NN && n.Reason.Code == pedi.NNUAMSSecurityError
	shortfall := pedi.DiagProofServiceFailure
	if (subject.Asked.NotificationSecurity|subject.Asked.ReceptionSecurity)&pedi.NonRepudiation != 0 {
		shortfall = pedi.DiagRepudiationFailure
	}
	switch {
	case request.signature && !proof.Signed() && securityError:
		return failf(shortfall, "%w: %v", ErrDeclined, n.Reason)
	case request.signature && !proof.Signed():
		return failf(shortfall, "a signed notification was asked for, and this one is not signed")
	case securityError:
		// What arrived may well be other than what we sent.
		return nil
	case request.reception && elements.IntegrityCheck == nil && len(elements.OriginalContent) == 0:
		return failf(shortfall, "proof of the content received was asked for, and the notification holds neither the content nor its integrity check")
	}
	if err := subject.compareCheck(elements.IntegrityCheck); err != nil {
		return err
	}
	return subject.compareContent(elements.OriginalContent)
}

func (s Subject) compareCheck(theirs *pedi.IntegrityCheck) error {
	switch ours := s.Proof.find(Integrity); {
	case theirs == nil:
	case ours == nil:
		return failf(pedi.DiagMessageIntegrityFailure, "the notification gives back a content integrity check, and the message was sent with none")
	case theirs.Algorithm != ours.Algorithm || !bytes.Equal(theirs.Signature.Data, ours.Value):
		return failf(pedi.DiagMessageIntegrityFailure, "the content integrity check in the notification is not the one that was sent")
	}
	return nil
}

func (s Subject) compareContent(theirs []byte) error {
	if len(theirs) == 0 {
		return nil
	}
	if int64(len(theirs)) != s.Content.Size {
		return failf(pedi.DiagMessageIntegrityFailure, "the content in the notification has %d octets, and %d were sent", len(theirs), s.Content.Size)
	}
	ours, err := s.Content.load()
	if err != nil {
		return fmt.Errorf("compare the notification with the message sent: %w", err)
	}
	for i := range ours {
		if ours[i] != theirs[i] {
			return failf(pedi.DiagMessageIntegrityFailure, "the content in the notification differs from what was sent, first at offset %d", i)
		}
	}
	return nil
}
