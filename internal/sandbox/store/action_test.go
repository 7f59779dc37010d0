package store

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

func envelopeTo(to address.Name) []byte {
	argument := must(mts.EncodeSubmission(carrying(mill, to, nil)))
	return ber.Decode(argument, "").Sequence().Required(ber.TagSet, "envelope").Encoded()
}

func passing() *ms.ForwardParameter {
	return &ms.ForwardParameter{PassTo: deputy, Supplementary: "on holiday", Envelope: envelopeTo(deputy)}
}

func accepting() *ms.ForwardParameter {
	return &ms.ForwardParameter{Recipients: []pedi.Recipient{{Name: deputy, Action: pedi.ForCopy, Notifications: pedi.RequestNN}}, Envelope: envelopeTo(deputy)}
}

func changed(change func(*pedi.Recipient)) *mts.Message {
	m := edim(press, mill, "a")
	change(&m.Heading.Recipients[0])
	return incoming(m)
}

func TestForwardingWithResponsibilityPassed(t *testing.T) {
	t.Parallel()
	b, urgent := open(t, t.TempDir()), invoice("a")
	b.register(ms.EDIAutoForward, 1, passing())
	urgent.Priority, urgent.InformationTypes.Extended = mts.PriorityUrgent, []mts.OID{"2.6.7.11.0"}
	b.deliver(urgent, report(urgent.ID))
	b.holds() // nothing overtakes the entry that waits
	sent := b.settle()
	if len(sent) != 2 {
		t.Fatalf("%d submissions", len(sent))
	}
	subject := must(pedi.Unmarshal(must(io.ReadAll(invoice("a").Content)))).(*pedi.EDIM)
	m, want := sent[0].edim(), subject.Heading
	want.ThisEDIM, want.Originator, want.ResponsibilityForwarded = pedi.Identifier{User: mill, Local: sent[0].ID.Local}, mill, true
	want.Recipients, want.EDINReceiver = slices.Clone(want.Recipients), pedi.EDINReceiver{Name: press, OriginalEDIM: subject.Heading.ThisEDIM, FirstRecipient: mill}
	want.Recipients[0].Name = deputy
	if diff := cmp.Diff(want, m.Heading) + cmp.Diff(*subject, m.Forwarded.EDIM); diff != "" || m.Forwarded.DeliveryEnvelope == nil || m.Forwarded.OtherParameters != "on holiday" {
		t.Errorf("%+v\n%s", m.Forwarded, diff)
	}
	if e := sent[0].Envelope; !e.Recipients[0].Name.Equal(deputy) || e.Priority != mts.PriorityUrgent || !e.DLExpansionProhibited || e.InformationTypes.IsZero() {
		t.Errorf("the envelope is %+v", e)
	}
	n := sent[1].edin()
	wantFN := &pedi.EDIN{
		Kind: pedi.FN, Subject: subject.Heading.ThisEDIM, Originator: mill, Time: n.Time, Initiator: pedi.InternalMS,
		ForwardedTo: deputy, Reason: pedi.Reason{Code: pedi.FNUAMSForwardedByEDIMS}, Supplementary: "on holiday",
	}
	if diff := cmp.Diff(wantFN, n); diff != "" || !sent[1].Recipients[0].Name.Equal(press) || sent[1].Indicators&mts.NotificationType3 != mts.NotificationType3 {
		t.Errorf("%+v\n%s", sent[1].Envelope, diff)
	}
	b.holds(1, 2)
	b.expect(1, ms.AttrRetrievalStatus, "020102")
	b.expect(1, ms.EDINotificationIndicator, "0a0103")
	testkit.DecodeX435(t, sent[0].content)
	testkit.DecodeX435(t, sent[1].content)
}

// Two stores that forward to each other stop, and the first sender hears of each step.
func TestAForwardingLoopEnds(t *testing.T) {
	t.Parallel()
	ours, theirs, back := open(t, t.TempDir()), open(t, t.TempDir()), passing()
	back.PassTo, back.Envelope = mill, envelopeTo(mill)
	ours.register(ms.EDIAutoForward, 1, passing())
	theirs.register(ms.EDIAutoForward, 1, back)
	ours.deliver(invoice("a"))
	theirs.deliver(carrying(mill, deputy, ours.settle()[0].content))
	ours.deliver(carrying(deputy, mill, theirs.settle()[0].content))
	if sent := ours.settle(); len(sent) != 2 {
		t.Errorf("%d submissions, want the first forwarding and its FN", len(sent))
	}
	ours.expect(5, ms.AttrRetrievalStatus, "020100")
	ours.holds(1, 5)
	if fn := theirs.sent[1]; fn.edin().Subject.Local != "a" || !fn.edin().FirstRecipient.Equal(mill) || !fn.Recipients[0].Name.Equal(press) {
		t.Errorf("the second FN is %+v", fn.edin())
	}
	theirs.expect(1, ms.EDINotificationIndicator, "0a0103")
}

func TestWhichRulesApply(t *testing.T) {
	t.Parallel()
	with := func(p *ms.ForwardParameter, change func(*ms.ForwardParameter)) *ms.ForwardParameter {
		change(p)
		return p
	}
	deleting := with(accepting(), func(p *ms.ForwardParameter) { p.Delete = true })
	orders := with(passing(), func(p *ms.ForwardParameter) {
		p.Filter = &ms.Filter{Type: ms.EDIMessageType, Value: encoded(ber.String(ber.TagTeletexString, "ORDERS"))}
	})
	type rules = []*ms.ForwardParameter
	const isNew, isProcessed, isGone = "020100", "020102", ""
	for name, c := range map[string]struct {
		rules  rules
		apdu   mts.APDU
		sent   []string
		status string
	}{
		"accepted":             {rules{accepting()}, invoice("a"), []string{"accepted nn", "pn"}, isProcessed},
		"accepting goes first": {rules{passing(), accepting()}, invoice("a"), []string{"accepted nn", "accepted ", "pn"}, isProcessed},
		"passed once":          {rules{passing(), passing()}, invoice("a"), []string{"passed pn,nn,fn", "fn"}, isProcessed},
		"deleted":              {rules{deleting, accepting()}, invoice("a"), []string{"accepted nn", "pn"}, isGone},
		"filtered out":         {rules{orders}, invoice("a"), nil, isNew},
		"no FN wanted":         {rules{passing()}, changed(func(r *pedi.Recipient) { r.Notifications = pedi.RequestPN }), []string{"passed pn"}, isProcessed},
		"nothing wanted":       {rules{passing()}, changed(func(r *pedi.Recipient) { *r = pedi.Recipient{Name: mill} }), []string{"accepted "}, isProcessed},
		"passing forbidden":    {rules{passing()}, changed(func(r *pedi.Recipient) { r.ResponsibilityPassingAllowed = false }), nil, isNew},
		"security wanted":      {rules{deleting}, changed(func(r *pedi.Recipient) { r.ReceptionSecurity = pedi.Proof }), nil, isNew},
		"an EDIN":              {rules{deleting}, samples()[2], nil, isNew},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := open(t, t.TempDir())
			for i, rule := range c.rules {
				b.register(ms.EDIAutoForward, i+1, rule)
			}
			b.deliver(c.apdu)
			var sent []string
			for _, s := range b.settle() {
				switch o := must(pedi.Unmarshal(s.content)).(type) {
				case *pedi.EDIN:
					sent = append(sent, o.Kind.String())
				case *pedi.EDIM:
					passed := o.Heading.ResponsibilityForwarded
					if passed == o.Heading.EDINReceiver.IsZero() {
						t.Errorf("the EDIN receiver is %+v", o.Heading.EDINReceiver)
					}
					sent = append(sent, map[bool]string{true: "passed ", false: "accepted "}[passed]+o.Heading.Recipients[0].Notifications.String())
				}
			}
			if !slices.Equal(sent, c.sent) {
				t.Errorf("sent %q, want %q", sent, c.sent)
			}
			if c.status == isGone {
				b.holds()
			} else {
				b.expect(1, ms.AttrRetrievalStatus, c.status)
			}
		})
	}
}

func TestAnEDIMThatCannotBeForwardedIsKept(t *testing.T) {
	t.Parallel()
	b, rule := open(t, t.TempDir()), passing()
	rule.Delete, b.before = true, func(mts.APDU) error { return io.ErrClosedPipe }
	b.register(ms.EDIAutoForward, 1, rule)
	b.deliver(invoice("a"))
	b.settle()
	b.expect(1, ms.AttrRetrievalStatus, "020100")
	b.expect(1, ms.ACSubmittedEDINs)
}

func TestForwardingGoesOnAfterACrashWithTheSameIdentifiers(t *testing.T) {
	t.Parallel()
	b := open(t, t.TempDir())
	b.register(ms.EDIAutoForward, 1, accepting())
	b.register(ms.EDIAutoForward, 2, accepting())
	var restarts []*mailbox
	b.before = func(mts.APDU) error {
		restarts = append(restarts, b.crash())
		return nil
	}
	b.deliver(invoice("a"))
	sent := b.settle()
	if len(sent) != 3 {
		t.Fatalf("%d submissions", len(sent))
	}
	for i, restarted := range restarts {
		if again := restarted.settle(); !slices.EqualFunc(again, sent[i:], func(x, y submission) bool { return x.ID.Equal(y.ID) }) {
			t.Errorf("after a crash in submission %d, %d were made", i, len(again))
		} else if i < 2 && !bytes.Equal(again[0].content, sent[i].content) {
			t.Errorf("the forwarding %d has changed", i)
		}
	}
}

func TestAutoAcknowledgementAndTheNNOfADiscardedEDIM(t *testing.T) {
	t.Parallel()
	proof := edim(press, mill, "proof")
	proof.Heading.Recipients[0].NotificationSecurity = pedi.Proof
	b := open(t, t.TempDir(), invoice("read"), invoice("listed"), invoice("unseen"), invoice("answered"), incoming(proof))
	b.register(ms.EDIAutoAcknowledge, 1, &ms.AcknowledgeParameter{Supplementary: "thanks"})
	must(b.Submit(t.Context(), outgoing(&pedi.EDIN{Kind: pedi.PN, Subject: pedi.Identifier{User: press, Local: "answered"}, Originator: mill, Time: noon})))
	b.fetch(1, ms.EDIHeading)
	b.expect(1, ms.EDINotificationIndicator, "0a0100")
	for _, n := range []ms.SequenceNumber{1, 1, 4, 5} {
		b.fetch(n, ms.EDIBodyPart)
	}
	b.expect(1, ms.EDINotificationIndicator, "0a0101")
	b.fetch(2, ms.EDIHeading)
	b.delete(1, 2, 3, 4, 5)

	b = b.crash()
	failures := 0
	b.before = func(mts.APDU) error {
		if failures++; failures <= 2 {
			return io.ErrClosedPipe
		}
		return nil
	}
	var got []string
	for _, s := range b.settle() {
		got = append(got, s.edin().Kind.String()+" "+s.edin().Subject.Local+" "+s.edin().Supplementary+s.edin().Reason.String())
	}
	if want := []string{"pn read thanks", "nn listed nn-ua-ms: message-discarded"}; !slices.Equal(got, want) {
		t.Errorf("sent %q, want %q", got, want)
	}
}

func TestAlertsFollowTheRegistrations(t *testing.T) {
	t.Parallel()
	b := open(t, t.TempDir(), invoice("before"))
	b.register(ms.AutoAlert, 3, &ms.AlertParameter{Filter: &ms.Filter{Test: ms.Present, Type: ms.EDIThisEDIM}, Attributes: ms.Select(ms.EDIControlReference)})
	alerts := b.Alerts(t.Context())
	b.deliver(samples()[2], invoice("after"))
	for alert := range alerts {
		if alert.Registration != 3 || alert.Entry.Number != 3 || !bytes.HasSuffix(alert.Entry.Values(ms.EDIControlReference)[0], []byte("after")) {
			t.Errorf("got %+v", alert.Entry)
		}
		check(t, b.Close())
	}
}

func TestARegistrationIsWholeOrNothing(t *testing.T) {
	t.Parallel()
	b, unreported := open(t, t.TempDir()), passing()
	silent := carrying(mill, deputy, nil)
	silent.Recipients[0].Indicators = 0
	unreported.Envelope = ber.Decode(must(mts.EncodeSubmission(silent)), "").Sequence().Required(ber.TagSet, "").Encoded()
	b.register(ms.AutoAlert, 1, &ms.AlertParameter{})
	for _, c := range []struct {
		ms.Registration
		want ms.Code
	}{
		{ms.Registration{Action: "2.6.7.14.0"}, ms.CodeAutoActionRequest},
		{ms.Registration{Action: ms.EDIAutoForward}, ms.CodeInvalidParameters},
		{ms.Registration{Action: ms.EDIAutoForward, Parameter: must(ms.Marshal(unreported))}, ms.CodeInvalidParameters},
		{ms.Registration{Action: ms.AutoAlert, ID: 129}, ms.CodeInvalidParameters},
		{ms.Registration{Action: ms.AutoAlert, Parameter: must(ms.Marshal(&ms.AlertParameter{Attributes: ms.Select(ms.AttrContent)}))}, ms.CodeAttribute},
	} {
		_, err := b.RegisterMS(t.Context(), ms.RegisterArgument{Deregister: []ms.Registration{{Action: ms.AutoAlert}}, Register: []ms.Registration{c.Registration}})
		if refusal, ok := errors.AsType[*ms.Error](err); !ok || refusal.Code != c.want {
			t.Errorf("%+v: got %v", c.Registration, err)
		}
	}
	b = b.crash()
	for want, deregister := range [][]ms.Registration{{{Action: ms.AutoAlert, ID: 2}}, {{Action: ms.AutoAlert}}} {
		if got := must(b.RegisterMS(t.Context(), ms.RegisterArgument{Deregister: deregister, WantRegistered: true})); len(got.Registered) != 1-want {
			t.Errorf("got %+v", got)
		}
	}
}
