package inbound

import (
	"fmt"
	"slices"
	"strings"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/internal/protect"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/secure"
)

// verify checks an EDIM's signatures, and prepares the proof that it asks for (X.435 §17.1.3).
func (r *reception) verify() (*notice.Verdict, error) {
	// The key signs only for a counterpart with which keys are agreed. Anyone else
	// could pass on the notification, which is about whatever EDIM it chose to name.
	var agreed config.Security
	var key *secure.Key
	sender := r.sender(r.load)
	stranger := r.unauthorised(r.load, sender)
	if stranger == "" {
		agreed = r.routes[sender].Security
	}
	if len(agreed.Certificates) > 0 {
		key = protect.X400Key(r.config)
	}
	proof, receipt, err := r.check(agreed, key)
	var verdict *notice.Verdict
	if reason, refused := secure.ReasonFor(err); refused {
		receipt, verdict = secure.PrepareRefusal(r.asked, key), refusal(reason.Code, reason.Diagnostic, "", strings.TrimSpace(fmt.Sprintf("It fails a security check: %v. %s", err, stranger)))
	} else if err != nil {
		return nil, err
	}
	if proof.Signed() {
		r.draft.Detail += " Its signature is verified."
		if err := keepJSON(&r.draft, ledger.DocProof, ledger.Signed{Proof: proof}); err != nil {
			return nil, err
		}
	}
	if receipt.Sign || receipt.Check != nil || receipt.Content != nil {
		return verdict, keepJSON(&r.draft, ledger.DocProofOwed, receipt)
	}
	return verdict, nil
}

func (r *reception) check(agreed config.Security, key *secure.Key) (proof secure.Proof, receipt secure.Receipt, err error) {
	// Where no keys are agreed, that the request cannot be met says more than that a signature is unknown (§17.1.3 b 7).
	if len(agreed.Certificates) == 0 {
		_, err = secure.Prepare(r.asked, proof, r.signedContent(), nil)
	}
	if err == nil {
		proof, err = r.proofOf(agreed)
	}
	if err == nil {
		receipt, err = secure.Prepare(r.asked, proof, r.signedContent(), key)
	}
	return proof, receipt, err
}

func (r *reception) proofOf(agreed config.Security) (proof secure.Proof, err error) {
	if r.edim != nil { // an IPM has no signature that counts
		proof, err = r.verifyEnvelope(agreed, r.envelope, r.recipient, r.signedContent())
	}
	if err == nil && agreed.RequireSigned {
		err = proof.Require()
	}
	if err == nil {
		err = r.verifyForwarded(agreed)
	}
	return proof, err
}

func (r *reception) verifyEnvelope(agreed config.Security, e *mts.Envelope, recipient mts.Recipient, content secure.Content) (secure.Proof, error) {
	checks := slices.DeleteFunc(slices.Concat(e.Extensions, recipient.Extensions), func(x mts.Extension) bool { return !secure.Understands(x) })
	switch {
	case len(agreed.Certificates) > 0, slices.ContainsFunc(checks, func(x mts.Extension) bool { return x.Criticality != 0 }):
		return secure.Verify(e, recipient, content, protect.Parsed(agreed.Certificates), r.origin.Time)
	case len(checks) == 0:
		return secure.Proof{}, nil
	}
	// §17.1.3 has an integrity check looked at before any EDIN, critical or not.
	checked, err := secure.CheckIntegrity(e, recipient, content)
	warning := "its signature is not verified, as its route has no security.certificates"
	if checked {
		warning = "its signature fits the certificate that came with it, but its signer is not verified, as its route has no security.certificates"
	}
	if a := &r.draft.Arrival; err == nil && !slices.Contains(a.Warnings, warning) {
		a.Warnings = append(slices.Clip(a.Warnings), warning)
	}
	return secure.Proof{}, err
}

// verifyForwarded checks the envelopes that no forwarder has answered for (X.435 §8.2.5).
func (r *reception) verifyForwarded(agreed config.Security) error {
	signed := false
	for m := range passingOn(r.edim) {
		if len(m.Forwarded.DeliveryEnvelope) == 0 || m.Innermost() == nil {
			continue
		}
		e, err := mts.DecodeDeliveryFields(m.Forwarded.DeliveryEnvelope)
		if err != nil {
			return secure.Unverifiable(fmt.Errorf("the envelope of the EDIM that it forwards cannot be read: %w", err))
		}
		proof, err := r.verifyEnvelope(agreed, e, e.Recipients[0], r.contentOf(m.Forwarded.EDIM))
		if err != nil {
			return fmt.Errorf("in the EDIM that it forwards, %w", err)
		}
		signed = signed || proof.Signed()
	}
	if signed {
		r.draft.Detail += " The signature of the EDIM that it forwards is verified."
	}
	return nil
}

func keepJSON[T ledger.Signed | secure.Receipt](d *ledger.Draft, name ledger.DocumentName, value T) error {
	document, err := ledger.JSON(name, value)
	d.Documents = append(slices.Clip(d.Documents), document)
	return err
}
