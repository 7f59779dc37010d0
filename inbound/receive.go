package inbound

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"example.com/edibridge/config"
	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/internal/scan"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// maxGroups bounds the group numbers that are kept for matching a 997.
const maxGroups = 1000

// scanned is what an EDIM holds.
type scanned struct {
	items []*scan.Item
	// fault is the verdict on a payload that has no items.
	fault       error
	mediaType   string
	attachments []mapping.Attachment
}

func (t *transfer) scan() error {
	if t.scanned != nil {
		return nil
	}
	items, mediaType, err := scan.Body(t.payload.reader, t.payload.size, &cmp.Or(t.edim.Innermost(), t.edim).Heading, t.limits())
	if err != nil && !scan.IsVerdict(err) {
		return err
	}
	t.scanned = &scanned{items: items, fault: err, mediaType: mediaType, attachments: mapping.Attachments(t.edim)}
	if len(items) > 0 {
		items[0].Choose(t.rankSender, func(p interchange.Party) int { return rankIf(t.config.OwnerOf(partyOf(p)) != nil) })
	}
	return nil
}

// rankSender prefers a name that the originator may use, and then one with a route of its own.
func (t *transfer) rankSender(p interchange.Party) int {
	return 2*rankIf(t.unauthorised(partyOf(p)) == "") + rankIf(t.config.ExplicitRouteTo(partyOf(p)) != nil)
}

// keepEnclosures gives an accepted draft what came around and beside its payload.
func (t *transfer) keepEnclosures(ctx context.Context, d *ledger.Draft) error {
	d.Documents = slices.Clip(d.Documents)
	d.Attach(t.scanned.attachments)
	if err := keepHeader(d, t.scanned.items[0], t.scanned.mediaType); err != nil || d.Arrival.Conversation != nil {
		return err
	}
	// A correspondent that knows nothing of ebMS can still say which EDIM it answers.
	for _, related := range t.edim.Heading.RelatedMessages {
		r, err := t.ledger.Get(ctx, ledger.ID(related.EDIM.Local))
		if err != nil && !errors.Is(err, ledger.ErrNotFound) && !errors.Is(err, ledger.ErrDamaged) {
			return err
		}
		if err == nil && r.Conversation != nil && r.Partner == d.Arrival.Partner && r.Recipient.ID == d.Arrival.Sender.ID {
			c := r.Conversation
			d.Arrival.Conversation = &ledger.Conversation{CPAID: c.CPAID, ConversationID: c.ConversationID, RefToMessageID: c.MessageID}
			break
		}
	}
	return nil
}

// receive stores an EDIM for one recipient: to be handed over, or refused.
func (t *transfer) receive(ctx context.Context, d ledger.Draft, recipient mts.Recipient, fault mts.Diagnostic) error {
	if err := t.scan(); err != nil {
		return err
	}
	asked, _ := notice.Requests(&t.edim.Heading, recipient.Name)
	a := &d.Arrival
	a.Summary, a.Direction, a.Size, a.SHA256 = t.summarize(asked), ledger.FromX400, t.payload.size, t.payloadDigest
	d.Detail = fmt.Sprintf("It came from %q by the MTA %s, and is stored.", a.X400.Originator, t.mta)
	d.Documents = []ledger.Document{t.payload.document(ledger.DocPayload), t.content.document(ledger.DocContent)}

	partners := t.config.Recipient(recipient.Name, config.Party(a.Recipient))
	switch {
	case fault != mts.NoDiagnostic:
	case len(partners) == 0:
		fault = mts.DiagnosticUnrecognisedORName
	case len(partners) > 1:
		fault = mts.DiagnosticAmbiguousORName
	}
	t.addReport(&d, recipient, fault)
	if fault != mts.NoDiagnostic {
		code := mapping.NonDelivery(mts.NonDelivery{Reason: mts.ReasonUnableToTransfer, Diagnostic: fault}).Code
		d.Refusal = &ledger.Event{Kind: ledger.EventRefused, Code: code, Detail: fmt.Sprintf("%s Its originator gets a non-delivery report.", nonDeliveries[fault])}
		return t.add(ctx, d)
	}

	return t.deliver(ctx, d, partners[0], recipient, asked)
}

// deliver stores an EDIM that has found its partner.
func (t *transfer) deliver(ctx context.Context, d ledger.Draft, partner *config.Partner, recipient mts.Recipient, asked pedi.Recipient) error {
	d.Arrival.Partner = partner.Name
	report := d
	form := t.setTerms(&d, partner, recipient, asked)
	verdict := t.examine(asked)
	accepted := d
	if verdict == nil {
		if err := t.keepEnclosures(ctx, &accepted); err != nil {
			return err
		}
		precedent, err := t.ledger.Precedent(ctx, &accepted, t.config.DuplicateWindow)
		if err != nil {
			return err
		}
		verdict = checkReference(&accepted.Arrival, partner, precedent)
	}
	if verdict == nil && !shortened(accepted).Fits() {
		verdict = refusal(pedi.NNUAMSCannotDeliverToUser, pedi.DiagEDIMTooLargeForApplication, "", "The names of its attachments, or its ebMS header, are too long to be stored.")
	}
	if verdict == nil {
		accepted.Tasks = append(slices.Clip(d.Tasks), ledger.TaskHandOver)
		if form != nil {
			accepted.Documents = append(slices.Clip(accepted.Documents), ledger.Bytes(ledger.DocNotificationForm, form))
		}
		first, err := t.addBounded(ctx, accepted)
		if err != nil || !first.Duplicate {
			return err
		}
		if first.MessageID == d.Arrival.MessageID && first.X400.Recipient != d.Arrival.X400.Recipient {
			// The message has a second recipient that is the same partner: one hand-over serves both.
			report.Documents = slices.DeleteFunc(slices.Clone(report.Documents), func(d ledger.Document) bool { return d.Name != ledger.DocReport })
			return t.addErrand(ctx, report)
		}
		verdict = refusal(pedi.NNUAMSMessageDiscarded, pedi.DiagDuplicateEDIM, "The same interchange has come before",
			fmt.Sprintf("It has the same bytes as the record %s.", first.ID))
	}
	// What is refused is not made available to the user (X.435 §17.3.2.3).
	d.Arrival.Partner = ""
	verdict.Detail += fmt.Sprintf(" The partner %s does not get it.", partner.Name)
	if d.Refusal = new(verdict.Event()); verdict.IsAskedFor(d.Terms) {
		notification, err := notice.Fill(form, *verdict, t.origin.Time)
		if err != nil {
			return err
		}
		d.Documents, d.Tasks = append(d.Documents, ledger.Bytes(ledger.DocNotification, notification)), append(d.Tasks, ledger.TaskNotification)
	}
	return t.add(ctx, d)
}

var nonDeliveries = map[mts.Diagnostic]string{
	mts.DiagnosticUnrecognisedORName:          "No partner has its O/R address and recipient id.",
	mts.DiagnosticAmbiguousORName:             "Several partners have its recipient id, and its O/R address is that of none.",
	mts.DiagnosticUnsupportedCriticalFunction: "Its envelope demands a function that the gateway lacks.",
	mts.DiagnosticContentTypeNotSupported:     "Its content type is not EDI.",
	mts.DiagnosticMaximumTimeExpired:          "Its latest delivery time has passed.",
}

func (t *transfer) add(ctx context.Context, d ledger.Draft) error {
	_, err := t.addBounded(ctx, d)
	return err
}

// shortened returns a draft with less of its envelope, if that is too long.
func shortened(d ledger.Draft) *ledger.Draft {
	if a := &d.Arrival; !d.Fits() {
		a.MessageTypes, a.Warnings, d.Terms.Groups = []string{}, []string{"its envelope is too long to be shown whole"}, nil
		for _, text := range []*string{&a.Sender.ID, &a.Sender.Qualifier, &a.Recipient.ID, &a.Recipient.Qualifier, &a.ControlReference} {
			*text = clip(*text)
		}
	}
	return &d
}

func (t *transfer) addBounded(ctx context.Context, d ledger.Draft) (*ledger.Record, error) {
	record, err := t.ledger.Add(ctx, *shortened(d), t.config.DuplicateWindow)
	switch {
	case err != nil, record.Duplicate:
	case d.Refusal != nil:
		t.log.Warn("interchange refused", "id", record.ID, "originator", record.X400.Originator, "detail", record.Detail)
	default:
		t.logArrival("interchange received", record)
	}
	return record, err
}

// setTerms returns the form of the notification, if one is asked for.
func (t *transfer) setTerms(d *ledger.Draft, partner *config.Partner, recipient mts.Recipient, asked pedi.Recipient) (form []byte) {
	if route := t.config.RouteTo(config.Party(d.Arrival.Sender)); route != nil {
		d.Terms.OverdueAfter = route.OverdueAfter
	}
	if items := t.scanned.items; len(items) > 0 && partner.OwnAcknowledgements && takesAcknowledgement(items[0].Envelope) {
		d.Terms.PartnerDecides = true
		groups := items[0].Groups()
		for _, g := range groups[:min(len(groups), maxGroups)] {
			d.Terms.Groups = append(d.Terms.Groups, groupKey(g.FunctionalID, g.ControlNumber))
		}
	}
	if asked.Notifications&(pedi.RequestPN|pedi.RequestNN) == 0 {
		return nil
	}
	form, err := notice.Form(d.ID, t.envelope, &t.edim.Heading, recipient.Name, t.origin)
	if err != nil {
		t.cannotAnswer(d, "notification", err)
		return nil
	}
	d.Terms.NotifyPositive, d.Terms.NotifyNegative = asked.Notifications&pedi.RequestPN != 0, asked.Notifications&pedi.RequestNN != 0
	return form
}

// summarize goes by the payload, which is what the partner reads. The heading
// stands in only where the payload is no interchange.
func (t *transfer) summarize(asked pedi.Recipient) ledger.Summary {
	h := &t.edim.Heading
	if len(t.scanned.items) == 0 {
		return ledger.Summary{
			Sender:           ledger.Party{ID: h.InterchangeSender.ID, Qualifier: h.InterchangeSender.Qualifier},
			Recipient:        ledger.Party{ID: asked.InterchangeRecipient.ID, Qualifier: asked.InterchangeRecipient.Qualifier},
			ControlReference: asked.ControlReference, MessageTypes: append([]string{}, h.MessageTypes...), Warnings: []string{},
		}
	}
	first := *t.scanned.items[0].Envelope
	// These warn of what is dropped or converted, and the partner gets the body part whole.
	first.Warnings = slices.DeleteFunc(slices.Clone(first.Warnings), func(w interchange.Warning) bool {
		return w.Kind == interchange.WarnByteOrderMark || w.Kind == interchange.WarnTextBefore || w.Kind == interchange.WarnTextAfter || w.Kind == interchange.WarnUTF16
	})
	more := slices.Clone(t.scanned.items[0].Notes)
	if len(h.Recipients) > 0 && asked.Name.IsZero() {
		more = append(more, "the heading names none of its recipients as the envelope does, so no notification is sent")
	}
	if asked.Action != "" && asked.Action != pedi.ForAction {
		more = append(more, clip(fmt.Sprintf("the EDIM is not for action, but has the request %s", asked.Action)))
	}
	return ledger.Summarize(&first, more...)
}
