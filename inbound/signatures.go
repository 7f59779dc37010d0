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
	checks := slices.DeleteFunc(slices.Concat(r.envelope.Extensions, r.recipient.Extensions), func(x mts.Extension) bool { return !secure.Understands(x) })
	switch {
	case r.edim == nil: // an IPM has no signature that counts
	case len(agreed.Certificates) > 0, slices.ContainsFunc(checks, func(x mts.Extension) bool { return x.Criticality != 0 }):
		proof, err = secure.Verify(r.envelope, r.recipient, r.signedContent(), protect.Parsed(agreed.Certificates), r.origin.Time)
	case len(checks) > 0:
		r.draft.Arrival.Warnings = append(r.draft.Arrival.Warnings, "its signature is not verified, as its route has no security.certificates")
	}
	if err == nil && agreed.RequireSigned {
		err = proof.Require()
	}
	return proof, err
}

func keepJSON[T ledger.Signed | secure.Receipt](d *ledger.Draft, name ledger.DocumentName, value T) error {
	document, err := ledger.JSON(name, value)
	d.Documents = append(slices.Clip(d.Documents), document)
	return err
}
