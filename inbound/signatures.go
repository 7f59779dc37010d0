package inbound

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/internal/protect"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
	"example.com/edibridge/x400/secure"
)

// verify checks an EDIM's signatures, and prepares the proof that it asks for (X.435 §17.1.3).
func (r *reception) verify() (*notice.Verdict, error) {
	var agreed config.Security
	if w := r.routes[r.sender(r.load)]; w.Route != nil {
		agreed = w.Security
	}
	proof, err := r.proofOf(agreed)
	// Proof of reception goes only to a counterpart with which keys are agreed.
	key := protect.X400Key(r.config)
	if len(agreed.Certificates) == 0 {
		key = nil
	}
	var receipt secure.Receipt
	if err == nil {
		receipt, err = secure.Prepare(r.asked, proof, r.signedContent(), key)
	}
	var verdict *notice.Verdict
	if reason, refused := secure.ReasonFor(err); refused {
		receipt, verdict = secure.PrepareRefusal(r.asked, key), refusal(reason.Code, reason.Diagnostic, "", fmt.Sprintf("It fails a security check: %v.", err))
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

// carried is the message that brought a notification.
type carried struct {
	envelope *mts.Envelope
	content  secure.Content
}

// verified reports whether a notification is signed as agreed, and gives the proof
// that was asked for. If not, it says so in the history.
func (a *answer) verified(ctx context.Context, n *pedi.EDIN, by *carried) (bool, error) {
	var agreed config.Security
	if route := a.config.RouteTo(config.Party(a.record.Recipient)); route != nil && route.Address.Equal(a.asked.Name) {
		agreed = route.Security
	}
	if len(agreed.Certificates) == 0 && a.asked.NotificationSecurity == 0 && a.asked.ReceptionSecurity == 0 {
		return true, nil
	}
	var proof secure.Proof
	var err error
	if at := slices.IndexFunc(by.envelope.Recipients, func(r mts.Recipient) bool { return r.Indicators&mts.Responsibility != 0 }); at >= 0 {
		proof, err = secure.Verify(by.envelope, by.envelope.Recipients[at], by.content, protect.Parsed(agreed.Certificates), time.Now())
	}
	if err == nil {
		err = a.checkProof(ctx, n, proof)
	}
	switch _, refused := secure.ReasonFor(err); {
	case errors.Is(err, secure.ErrDeclined):
		return true, nil // a recipient without a key can refuse in no other way
	case refused:
		a.ignoref("A notification came that fails a security check: %v.", err)
		return false, nil
	case err != nil, !proof.Signed(), a.record.State.Final():
		return err == nil, err
	}
	return true, a.keepProof(proof, by.content)
}

func (a *answer) checkProof(ctx context.Context, n *pedi.EDIN, proof secure.Proof) error {
	sent, err := ledger.ReadJSON[ledger.Signed](ctx, a.ledger, a.record, ledger.DocProof)
	if err != nil {
		return err
	}
	content, err := a.ledger.SignedContent(ctx, a.record)
	if err != nil {
		return err
	}
	return secure.CheckNotification(n, proof, secure.Subject{Asked: a.asked, Proof: sent.Proof, Content: content})
}

func (a *answer) keepProof(proof secure.Proof, content secure.Content) error {
	reader, err := content.Open()
	if err != nil {
		return err
	}
	defer reader.Close()
	signed := ledger.Signed{Proof: proof}
	if signed.Content, err = io.ReadAll(reader); err != nil {
		return err
	}
	document, err := ledger.JSON(ledger.DocNotificationProof, signed)
	a.change.Keep(document)
	return err
}
