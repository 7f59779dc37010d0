package inbound

import (
	"context"
	"fmt"
	"slices"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// maxGroups bounds the group numbers that are kept for matching a 997.
const maxGroups = 1000

// reception is one payload on its way to one recipient.
type reception struct {
	*transfer
	*load
	recipient mts.Recipient
	asked     pedi.Recipient
	draft     ledger.Draft
	// One of partner and rule is set, unless undeliverable says why neither is.
	partner       *config.Partner
	rule          *config.ForwardingRule
	undeliverable mts.Diagnostic
	// form is that of the notification, if one is asked for.
	form []byte
}

// newReception finds whom a payload is for.
func (t *transfer) newReception(d ledger.Draft, l *load, recipient mts.Recipient, fault mts.Diagnostic) *reception {
	r := &reception{transfer: t, load: l, recipient: recipient, asked: notice.Asked(t.heading, recipient), draft: d, undeliverable: fault}
	a := &r.draft.Arrival
	a.Summary, a.Direction, a.Size, a.SHA256, a.EDIM = t.summarize(l, r.asked), ledger.FromX400, l.size, l.digest, identifiers(t.heading)
	r.draft.Detail = fmt.Sprintf("It came from %q by the MTA %s, and is stored.", a.X400.Originator, t.mta.Name)
	r.draft.Documents = []ledger.Document{{Name: ledger.DocPayload, Size: l.size, Open: l.open}}
	if w := l.routes[t.sender(l)]; w.Route != nil {
		r.draft.Terms.OverdueAfter = w.OverdueAfter
	}
	if fault != mts.NoDiagnostic {
		return r
	}
	partners := t.config.Recipient(recipient.Name, config.Party(a.Recipient))
	if t.edim != nil && l.item != nil && (len(partners) > 0 || t.isOurs(recipient)) {
		r.rule = t.config.ForwardingFor(config.Party(a.Sender), config.Party(a.Recipient), a.MessageTypes)
	}
	switch {
	case r.rule != nil:
	case len(partners) == 0:
		r.undeliverable = mts.DiagnosticUnrecognisedORName
	case len(partners) > 1:
		r.undeliverable = mts.DiagnosticAmbiguousORName
	default:
		r.partner = partners[0]
	}
	return r
}

// receiveEDIM stores an EDIM for one recipient: to be handed over or forwarded, or refused.
func (t *transfer) receiveEDIM(ctx context.Context, d ledger.Draft, recipient mts.Recipient, fault mts.Diagnostic) error {
	if err := t.unload(ctx); err != nil {
		return err
	}
	r := t.newReception(d, t.loads[0], recipient, fault)
	r.draft.Documents = append(r.draft.Documents, t.content.document(ledger.DocContent))
	if t.addReport(&r.draft, recipient, r.undeliverable); r.undeliverable == mts.NoDiagnostic || t.mta.IsMailbox() {
		r.form = t.prepareNotification(&r.draft, recipient, r.asked)
	}
	first, err := r.store(ctx)
	switch {
	case err != nil || !first.Duplicate:
		return err
	case first.MessageID == d.Arrival.MessageID && first.X400.Recipient != d.Arrival.X400.Recipient:
		// The message has a second recipient that is the same partner: one hand-over serves both.
		t.addReport(&d, recipient, mts.NoDiagnostic)
		return t.addErrand(ctx, d)
	}
	_, err = r.refuse(ctx, refusal(pedi.NNUAMSMessageDiscarded, pedi.DiagDuplicateEDIM, "The same interchange has come before",
		fmt.Sprintf("It has the same bytes as the record %s.", first.ID)))
	return err
}

// store returns the record. Of a duplicate it stores nothing, and returns the first.
func (r *reception) store(ctx context.Context) (*ledger.Record, error) {
	if cause := nonDeliveries[r.undeliverable]; r.undeliverable != mts.NoDiagnostic && r.mta.IsMailbox() {
		return r.refuse(ctx, &notice.Verdict{Reason: cause.reason, Kind: ledger.EventRefused, Detail: cause.detail})
	} else if r.undeliverable != mts.NoDiagnostic {
		r.draft.Refusal = &ledger.Event{Kind: ledger.EventRefused, Code: codeOf(r.undeliverable), Detail: cause.detail + " Its originator is told so."}
		return r.add(ctx, r.draft)
	}
	verdict, err := r.examine()
	accepted := r.draft
	if accepted.Documents = slices.Clip(accepted.Documents); verdict == nil && err == nil {
		verdict, err = r.accept(ctx, &accepted)
	}
	switch {
	case err != nil:
		return nil, err
	case verdict != nil:
		return r.refuse(ctx, verdict)
	case r.form != nil:
		accepted.Documents = append(accepted.Documents, ledger.Bytes(ledger.DocNotificationForm, r.form))
	}
	return r.add(ctx, accepted)
}

// accept completes the draft of what the gateway takes, unless it finds a last reason not to.
func (r *reception) accept(ctx context.Context, d *ledger.Draft) (*notice.Verdict, error) {
	d.Attach(r.attachments)
	if err := keepHeader(d, r.item, r.mediaType); err != nil {
		return nil, err
	}
	if r.rule != nil {
		return r.forward(d), nil
	}
	d.Arrival.Partner, d.Tasks = r.partner.Name, append(slices.Clip(d.Tasks), ledger.TaskHandOver)
	if d.Terms.PartnerDecides = r.partner.OwnAcknowledgements && takesAcknowledgement(r.item.Envelope); d.Terms.PartnerDecides {
		groups := r.item.Groups()
		for _, g := range groups[:min(len(groups), maxGroups)] {
			d.Terms.Groups = append(d.Terms.Groups, groupKey(g.FunctionalID, g.ControlNumber))
		}
	}
	precedent, err := r.ledger.Precedent(ctx, d, r.config.DuplicateWindow)
	if err != nil || precedent.SameBytes != "" {
		return nil, err
	}
	if verdict := checkReference(&d.Arrival, r.partner, precedent); verdict != nil {
		return verdict, nil
	}
	if err := r.joinConversation(ctx, d); err != nil {
		return nil, err
	}
	if !shortened(*d).Fits() {
		return tooLarge("", "The names of its attachments, or its ebMS header, are too long to be stored."), nil
	}
	return r.applyObsolescence(ctx, d)
}

// refuse stores what is not made available to the user (X.435 §17.3.2.3).
func (r *reception) refuse(ctx context.Context, verdict *notice.Verdict) (*ledger.Record, error) {
	d := r.draft
	if r.partner != nil {
		verdict.Detail += fmt.Sprintf(" The partner %s does not get it.", r.partner.Name)
	}
	if d.Refusal = new(verdict.Event()); verdict.IsAskedFor(d.Terms) {
		notification, err := notice.Fill(r.form, *verdict, r.origin.Time)
		if err != nil {
			return nil, err
		}
		d.Documents = append(slices.Clip(d.Documents), ledger.Bytes(ledger.DocNotification, notification))
		d.Tasks = append(slices.Clip(d.Tasks), ledger.TaskNotification)
	}
	return r.add(ctx, d)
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

func (t *transfer) add(ctx context.Context, d ledger.Draft) (*ledger.Record, error) {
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

// prepareNotification notes which notifications are asked for, and returns their form.
func (t *transfer) prepareNotification(d *ledger.Draft, recipient mts.Recipient, asked pedi.Recipient) (form []byte) {
	if asked.Notifications == 0 {
		return nil
	}
	form, err := notice.Form(d.ID, t.envelope, t.heading, recipient, t.origin)
	if err != nil {
		t.cannotAnswer(d, "notification", err)
		return nil
	}
	d.Terms.NotifyPositive, d.Terms.NotifyNegative = asked.Notifications&pedi.RequestPN != 0, asked.Notifications&pedi.RequestNN != 0
	d.Terms.NotifyForwarded = asked.Notifications&pedi.RequestFN != 0
	return form
}
