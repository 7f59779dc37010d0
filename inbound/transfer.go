package inbound

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/ipm"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
	"example.com/edibridge/x400/secure"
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
		t.envelope, t.isProbe = &apdu.Envelope, true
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

func (t *transfer) isEDI() bool {
	return t.envelope.ContentType == mts.ContentEDI && t.envelope.ExtendedContentType == ""
}

func (t *transfer) isInterpersonal() bool {
	kind := t.envelope.ContentType
	return (kind == mts.ContentIPM1984 || kind == mts.ContentIPM1988) && t.envelope.ExtendedContentType == ""
}

// recipients puts those that are to act first. Where two are the same partner,
// the first is the one whose notification counts.
func (t *transfer) recipients() []mts.Recipient {
	var acting, others []mts.Recipient
	for _, r := range t.envelope.Recipients {
		if t.heading != nil && notice.Asked(t.heading, r).Action == pedi.ForAction {
			acting = append(acting, r)
		} else {
			others = append(others, r)
		}
	}
	return append(acting, others...)
}

func (t *transfer) read(ctx context.Context, content io.Reader) error {
	whole := sha256.New()
	bounded := &io.LimitedReader{R: content, N: int64(t.config.Limits.InterchangeSize) + pedi.MaxHeldSize}
	if t.mta.IsMailbox() {
		bounded.N = math.MaxInt64 // the link has its own limit, and this will be the only copy
	}
	kept := io.TeeReader(bounded, io.MultiWriter(&t.content, whole))
	notification, err := t.decode(kept)
	switch {
	case bounded.N == 0:
		// The rest is read and dropped: a refused transfer would only be sent again.
		t.heading, notification, t.fault = nil, nil, mts.DiagnosticContentTooLong
	case errors.Is(err, pedi.ErrMalformed), errors.Is(err, ipm.ErrMalformed):
		t.log.Warn("a message from X.400 cannot be read", "mta", t.mta.Name, "message", t.envelope.ID.String(), "error", err)
		t.fault = mts.DiagnosticContentSyntaxError
	case err != nil:
		return err
	}
	rest := io.TeeReader(content, whole)
	if t.mta.IsMailbox() {
		rest = kept
	}
	if _, err := io.Copy(io.Discard, rest); err != nil {
		return err
	}
	if t.digest = hex.EncodeToString(whole.Sum(nil)); notification == nil {
		return nil
	}
	return t.notification(ctx, t.mta.Name, notification, &carried{t.envelope, t.signedContent()})
}

// decode keeps a message in t, and returns a notification.
func (t *transfer) decode(content io.Reader) (*pedi.EDIN, error) {
	switch {
	case t.isInterpersonal():
		return t.decodeLetter(content)
	case !t.isEDI():
		return nil, nil
	}
	payload := sha256.New()
	object, err := pedi.Decode(content, io.MultiWriter(&t.payload, payload))
	if edim, ok := object.(*pedi.EDIM); ok && err == nil {
		t.edim, t.heading, t.payloadDigest = edim, &edim.Heading, hex.EncodeToString(payload.Sum(nil))
	}
	notification, _ := object.(*pedi.EDIN)
	return notification, err
}

func (t *transfer) signedContent() secure.Content {
	return secure.Content{Size: t.content.size, Open: func() (io.ReadCloser, error) { return io.NopCloser(t.content.reader()), nil }}
}

// serve stores the message for one recipient, unless it is a retransfer.
func (t *transfer) serve(ctx context.Context, recipient mts.Recipient) error {
	fault := t.faultFor(recipient)
	if t.heading == nil && fault == mts.NoDiagnostic && !t.owesReport(recipient, fault) {
		return nil // a notification, which has done its work
	}
	// The digest is part of the id, so that an MTA that reuses an identifier loses nothing.
	sum := sha256.Sum256(fmt.Appendf(nil, "%s %d %s", t.envelope.ID, recipient.Number, t.digest))
	identity := ledger.Message{Channel: ledger.ViaX400, ID: hex.EncodeToString(sum[:]), Digest: t.digest}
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

func codeOf(fault mts.Diagnostic) string {
	return mapping.NonDelivery(mts.NonDelivery{Reason: mts.ReasonUnableToTransfer, Diagnostic: fault}).Code
}

func (t *transfer) faultFor(recipient mts.Recipient) mts.Diagnostic {
	isUnsupported := func(e mts.Extension) bool {
		return e.Criticality&(mts.ForTransfer|mts.ForDelivery) != 0 && (t.edim == nil || !secure.Understands(e))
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

// cannotAnswer is for a message with a value that can be read but not written back.
func (t *transfer) cannotAnswer(d *ledger.Draft, what string, err error) {
	t.log.Error("a message from X.400 cannot be answered", "id", d.ID, "mta", t.mta.Name, "with", what, "error", err)
	d.Arrival.Warnings = append(slices.Clip(d.Arrival.Warnings), clip(fmt.Sprintf("its originator gets no %s: %v", what, err)))
}

// clip bounds a text from the wire that is kept only to be shown.
func clip(text string) string { return fmt.Sprintf("%.500s", text) }
