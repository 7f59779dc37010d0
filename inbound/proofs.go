package inbound

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/protect"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
	"example.com/edibridge/x400/secure"
)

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
	case err != nil, !proof.Signed(), !a.isLastWord(n):
		return err == nil, err
	}
	return true, a.keepProof(proof, by.content)
}

// isLastWord reports whether a notification's proof is to replace any that is kept.
// The record may be final by a report, or by an NN that no one signed.
func (a *answer) isLastWord(n *pedi.EDIN) bool {
	return !a.record.Has(ledger.DocNotificationProof) || !a.wasTaken() && (n.Kind == pedi.PN || !a.record.State.Failed())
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
	return secure.CheckNotification(unwrapped(n), proof, secure.Subject{Asked: a.asked, Proof: sent.Proof, Content: content})
}

// unwrapped serves a notification from the end of a forwarding. The content that
// it gives back is the forwarder's, which holds ours unchanged (X.435 §17.3.3.1 a).
func unwrapped(n *pedi.EDIN) *pedi.EDIN {
	object, _ := pedi.Unmarshal(n.Security.OriginalContent) // what is no forwarding EDIM is compared as it is
	m, ok := object.(*pedi.EDIM)
	if !ok || m.Forwarded == nil || m.Innermost() == nil {
		return n
	}
	inner, err := pedi.Marshal(m.Innermost())
	if err != nil {
		return n
	}
	n = new(*n)
	n.Security.OriginalContent = inner
	return n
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
