package inbound

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// transfer is a message or probe from X.400, read to its end.
type transfer struct {
	*Intake
	// mta may be a mailbox. The message then counts as delivered, and no report can refuse it.
	mta      *config.MTA
	envelope *mts.Envelope
	origin   mapping.Origin
	isProbe  bool
	// fault is why no recipient can have it.
	fault mts.Diagnostic

	// heading is that of an EDIM, or made from that of an IPM. Otherwise it is nil.
	heading *pedi.Heading
	edim    *pedi.EDIM
	letter  *letter
	// payload holds an EDIM's interchange, or each body part of an IPM.
	content, payload spool
	// digest is of the content, and payloadDigest of an EDIM's interchange.
	digest, payloadDigest string
	loads                 []*load
	// admitted are the peers whose queues had room for it.
	admitted []ledger.Peer
}

// Transfer stores what an authenticated MTA sends, or a mailbox holds, with what
// the gateway owes in answer. Once it returns nil the transfer may be confirmed.
// After an error the MTA keeps it and sends it again; what was stored of it is
// then passed over.
func (in *Intake) Transfer(ctx context.Context, mta string, apdu mts.APDU) error {
	t := &transfer{
		Intake: in, mta: in.config.FindMTA(mta), fault: mts.NoDiagnostic, origin: in.origin(),
		content: spool{dir: in.spoolDir}, payload: spool{dir: in.spoolDir},
	}
	if t.mta == nil {
		return fmt.Errorf("the MTA %q is not in the configuration", mta)
	}
	defer t.content.discard()
	defer t.payload.discard()
	switch apdu := apdu.(type) {
	case *mts.Report:
		return in.Report(ctx, mta, apdu)
	case *mts.Probe:
		if t.envelope, t.isProbe = &apdu.Envelope, true; apdu.ContentLength >= t.maxContent() {
			t.fault = mts.DiagnosticContentTooLong
		}
	case *mts.Message:
		t.envelope = &apdu.Envelope
		if err := t.read(ctx, apdu.Content); err != nil {
			return fmt.Errorf("the message %q: %w", apdu.ID, err)
		}
	}
	if !t.isEDI() && !t.isInterpersonal() {
		t.fault = mts.DiagnosticContentTypeNotSupported
	}
	ctx, cancel := storing(ctx)
	defer cancel()
	for _, recipient := range t.recipients() {
		if recipient.Indicators&mts.Responsibility == 0 {
			continue
		}
		if err := t.serve(ctx, recipient); err != nil {
			return fmt.Errorf("store the message %q: %w", t.envelope.ID, err)
		}
	}
	return nil
}

// recipients puts those that are to act first. Where two are the same partner,
// the record is made for the first.
func (t *transfer) recipients() []mts.Recipient {
	if t.heading == nil {
		return t.envelope.Recipients
	}
	var acting, others []mts.Recipient
	for _, r := range t.envelope.Recipients {
		switch {
		case r.Indicators&mts.Responsibility == 0:
		case notice.Asked(t.heading, notice.Addressed(t.envelope, t.heading, r)).Action == pedi.ForAction:
			acting = append(acting, r)
		default:
			others = append(others, r)
		}
	}
	return append(acting, others...)
}

// identity names the message for one recipient. The digest is part of it, so that
// an MTA that reuses an identifier loses nothing, and so is the name, as the members
// of a list may share a number.
func (t *transfer) identity(r mts.Recipient) ledger.Message {
	sum := sha256.Sum256(fmt.Appendf(nil, "%s %d %s %s", t.envelope.ID, r.Number, t.digest, strings.ToLower(r.Name.String())))
	return ledger.Message{Channel: ledger.ViaX400, ID: hex.EncodeToString(sum[:]), Digest: t.digest}
}

// serve stores the message for one recipient, unless it is a retransfer.
func (t *transfer) serve(ctx context.Context, recipient mts.Recipient) error {
	fault := t.faultFor(recipient)
	if t.heading == nil && fault == mts.NoDiagnostic && !t.owesReport(recipient, fault) {
		return nil // a notification, which has done its work
	}
	identity := t.identity(recipient)
	defer t.messages.take(identity)()
	if first, err := t.ledger.FindMessage(ctx, identity, t.config.DuplicateWindow); err != nil {
		return err
	} else if first != nil {
		t.log.Info("dropping a second transfer of a message", "mta", t.mta.Name, "message", t.envelope.ID.String(), "id", first.ID)
		return nil
	}
	d := ledger.Draft{
		ID: ledger.NewID(), Message: &identity,
		Arrival: ledger.Arrival{
			Channel: ledger.ViaX400, MessageID: clip(t.envelope.ID.String()),
			X400: ledger.Route{MTA: t.mta.Name, Originator: clip(t.envelope.Originator.String()), Recipient: clip(recipient.Name.String())},
		},
	}
	switch {
	case t.heading != nil && t.edim != nil:
		return t.receiveEDIM(ctx, d, recipient, fault)
	case t.heading != nil:
		return t.receiveLetter(ctx, d, recipient, fault)
	case t.mta.IsMailbox():
		return t.keepUnread(ctx, d, fault)
	case fault != mts.NoDiagnostic:
		t.log.Warn("reporting non-delivery", "mta", t.mta.Name, "message", d.Arrival.MessageID, "originator", d.Arrival.X400.Originator, "diagnostic", fault.String())
	}
	t.addReport(&d, recipient, fault)
	return t.addErrand(ctx, d)
}

// keepUnread stores what a mailbox held and the gateway cannot read, before it is deleted there.
func (t *transfer) keepUnread(ctx context.Context, d ledger.Draft, fault mts.Diagnostic) error {
	a := &d.Arrival
	a.Direction, a.Size, a.SHA256, a.MessageTypes, a.Warnings = ledger.FromX400, t.content.size, t.digest, []string{}, []string{}
	d.Detail = fmt.Sprintf("It came from %q to the mailbox %s, and is stored.", a.X400.Originator, t.mta.Name)
	d.Documents = []ledger.Document{t.content.document(ledger.DocPayload), t.content.document(ledger.DocContent)}
	d.Refusal = &ledger.Event{
		Kind: ledger.EventRefused, Code: codeOf(fault),
		Detail: nonDeliveries[fault].detail + " Its originator cannot be told, and takes it for delivered. The payload is its whole content.",
	}
	_, err := t.add(ctx, d)
	return err
}

// cannotAnswer is for a message with a value that can be read but not written back.
func (t *transfer) cannotAnswer(d *ledger.Draft, what string, err error) {
	t.log.Error("a message from X.400 cannot be answered", "id", d.ID, "mta", t.mta.Name, "with", what, "error", err)
	d.Arrival.Warnings = append(slices.Clip(d.Arrival.Warnings), clip(fmt.Sprintf("its originator gets no %s: %v", what, err)))
}

// clip bounds a text from the wire that is kept only to be shown.
func clip(text string) string { return fmt.Sprintf("%.500s", text) }
