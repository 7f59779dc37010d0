package inbound

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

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
	// addressed is recipient, with any list that led to it as the one intended.
	recipient, addressed mts.Recipient
	asked                pedi.Recipient
	draft                ledger.Draft
	// One of partner and rule is set, unless undeliverable says why neither is.
	partner       *config.Partner
	rule          *config.ForwardingRule
	undeliverable mts.Diagnostic
	// form is that of the notification, if one is asked for.
	form []byte
	// trusted is the heading, less an EDIN receiver that its originator may not name.
	trusted *pedi.Heading
}

// newReception finds whom a payload is for.
func (t *transfer) newReception(d ledger.Draft, l *load, recipient mts.Recipient, fault mts.Diagnostic) *reception {
	r := &reception{transfer: t, load: l, recipient: recipient, addressed: notice.Addressed(t.envelope, t.heading, recipient), draft: d, undeliverable: fault}
	r.asked = notice.AskedIn(t.envelope, t.heading, r.addressed)
	a := &r.draft.Arrival
	a.Summary, a.Direction, a.Size, a.SHA256, a.EDIM = t.summarize(l, r.asked), ledger.FromX400, l.size, l.digest, identifiers(t.original())
	r.checkEDINReceiver()
	r.draft.Terms.Addressee = ledger.Addressee{
		Message:   t.identifierKey(t.original().ThisEDIM),
		Recipient: ledger.NewKey("recipient", strings.ToLower(notice.FirstRecipient(r.trusted, r.addressed, r.asked).String())),
	}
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
		r.form = r.prepareNotification(&r.draft)
	}
	first, err := r.store(ctx)
	switch {
	case err != nil || !first.Duplicate:
		return err
	case first.Terms.Addressee.Message == r.draft.Terms.Addressee.Message && first.Terms.Addressee.Recipient != r.draft.Terms.Addressee.Recipient:
		return r.follow(ctx, first)
	}
	_, err = r.refuse(ctx, refusal(pedi.NNUAMSMessageDiscarded, pedi.DiagDuplicateEDIM, "The same interchange has come before",
		fmt.Sprintf("It has the same bytes as the record %s.", first.ID)))
	return err
}

// follow serves a further recipient that is the same partner. One hand-over does
// for both, in whatever order they come, and each gets the notification that it asks for.
func (r *reception) follow(ctx context.Context, first *ledger.Record) error {
	d := r.draft
	d.Detail = fmt.Sprintf("It is for a further recipient of the record %s.", first.ID)
	d.Documents = slices.DeleteFunc(slices.Clone(d.Documents), func(document ledger.Document) bool {
		return document.Name != ledger.DocReport && document.Name != ledger.DocProofOwed
	})
	if err := awaitOutcome(&d, ledger.TaskFollow, r.form, first.ID); err != nil {
		return err
	}
	return r.addErrand(ctx, d)
}

// store returns the record. Of a duplicate it stores nothing, and returns the first.
func (r *reception) store(ctx context.Context) (*ledger.Record, error) {
	if cause := nonDeliveries[r.undeliverable]; r.undeliverable != mts.NoDiagnostic && r.mta.IsMailbox() {
		// This NN too has to be signed, if that is asked for.
		verdict, err := r.verify()
		if err != nil {
			return nil, err
		}
		return r.refuse(ctx, cmp.Or(verdict, &notice.Verdict{Reason: cause.reason, Kind: ledger.EventRefused, Detail: cause.detail}))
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
		return refusal(pedi.NNUserSyntaxError, 0, "", fmt.Sprintf("Its ebMS header cannot be kept: %v.", err)), nil
	}
	// What another gateway has passed on as a new consignment must not be a duplicate here.
	if r.carriesEbMSHeader(r.load) {
		distinguishByManifest(d, r.attachments)
	}
	if r.rule == nil {
		r.handOver(d)
	} else if verdict := r.forward(d); verdict != nil {
		return verdict, nil
	}
	// A second copy is a duplicate even once it has expired, or its originator would take the first for lost.
	precedent, err := r.ledger.Precedent(ctx, d, r.config.DuplicateWindow)
	switch expiry := r.heading.ExpiryTime; {
	case err != nil, precedent.SameBytes != "":
		return nil, err
	case !expiry.IsZero() && expiry.Before(r.origin.Time):
		return refusal(pedi.NNUAMSMessageDiscarded, pedi.DiagEDIMExpired, "", fmt.Sprintf("It expired at %s.", expiry)), nil
	}
	if err := r.checkQueue(d); err != nil || r.rule != nil {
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

func (r *reception) handOver(d *ledger.Draft) {
	d.Arrival.Partner, d.Tasks = r.partner.Name, append(slices.Clip(d.Tasks), ledger.TaskHandOver)
	if d.Terms.PartnerDecides = r.partner.OwnAcknowledgements && takesAcknowledgement(r.item.Envelope); d.Terms.PartnerDecides {
		groups := r.item.Groups()
		for _, g := range groups[:min(len(groups), maxGroups)] {
			d.Terms.Groups = append(d.Terms.Groups, groupKey(g.FunctionalID, g.ControlNumber))
		}
	}
}

// refuse stores what is not made available to the user (X.435 §17.3.2.3).
func (r *reception) refuse(ctx context.Context, verdict *notice.Verdict) (*ledger.Record, error) {
	d := r.draft
	if r.partner != nil {
		verdict.Detail += fmt.Sprintf(" The partner %s does not get it.", r.partner.Name)
	}
	if d.Refusal = new(verdict.Event()); verdict.IsAskedFor(d.Terms) {
		if notification, err := notice.Fill(r.form, *verdict, r.origin.Time); err != nil {
			r.cannotAnswer(&d, "notification", err)
		} else {
			d.Documents = append(slices.Clip(d.Documents), ledger.Bytes(ledger.DocNotification, notification))
			d.Tasks = append(slices.Clip(d.Tasks), ledger.TaskNotification)
		}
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
		if a.EDIM != nil {
			a.EDIM = &ledger.EDIM{ID: a.EDIM.ID, User: a.EDIM.User}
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
