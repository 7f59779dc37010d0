package inbound_test

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

const forwarding = "report, forwarding"

// newForwarder passes invoices on to cedar with responsibility, and dispatch advices without.
func newForwarder(t *testing.T) *fixture {
	t.Helper()
	return newFixture(t, func(c *config.Config) {
		c.Routes[0].AlsoFrom = []address.Name{cedar}
		c.Forwarding = []config.ForwardingRule{
			{MessageTypes: []string{"INVOIC"}, To: cedar, MTA: "SANDBOX", Responsibility: config.PassResponsibility},
			{MessageTypes: []string{"DESADV"}, To: cedar, MTA: "SANDBOX", Responsibility: config.AcceptResponsibility},
		}
	})
}

func (f *fixture) incomingOfType(messageType string, reference int) *incoming {
	f.t.Helper()
	return f.incoming(strings.Replace(order(reference), "ORDERS", messageType, 1))
}

func (f *fixture) forwardingEDIM(r *ledger.Record) (*pedi.EDIM, *mts.Envelope) {
	f.t.Helper()
	message := f.apdu(r, ledger.DocAPDU).(*mts.Message)
	object, err := pedi.Unmarshal([]byte(f.text(message.Content)))
	if err != nil {
		f.t.Fatal(err)
	}
	return object.(*pedi.EDIM), &message.Envelope
}

func (f *fixture) reportOnForwarding(r *ledger.Record, fault mts.Diagnostic) *ledger.Record {
	f.t.Helper()
	_, envelope := f.forwardingEDIM(r)
	f.transfer("SANDBOX", notice.Report(envelope, envelope.Recipients[0], fault, "1", mapping.Origin{}))
	return f.Record(r.ID)
}

// X.435 §17.3.3.1 and §17.3.3.4 to 7
func TestForwardingThatPassesResponsibility(t *testing.T) {
	f := newForwarder(t)
	own, in := f.config.Partners[0].Address, f.incomingOfType("INVOIC", 1)
	in.asked.Name, in.envelope.Recipients[0].Extensions, in.envelope.Priority = buyers, f.redirected(buyers), mts.PriorityUrgent
	in.edim.Additional = mapping.BodyParts([]mapping.Attachment{{Name: "invoice.pdf", Data: []byte("%PDF")}})
	r := f.receive(in)
	if f.wantOwed("it", r, forwarding); r.Partner != "" {
		t.Errorf("the partner %s can read it", r.Partner)
	}
	m, envelope := f.forwardingEDIM(r)
	h, subject := m.Heading, in.edim.Heading.ThisEDIM
	if to := h.EDINReceiver; !h.ResponsibilityForwarded || !to.Name.Equal(birch) || to.OriginalEDIM.Local != subject.Local || !to.FirstRecipient.Equal(buyers) ||
		!h.ThisEDIM.User.Equal(own) || h.ThisEDIM.Local == subject.Local || len(h.Recipients) != 1 || h.Recipients[0].Notifications != in.asked.Notifications {
		t.Errorf("its heading is %+v", h)
	}
	if !envelope.Originator.Equal(own) || !envelope.Recipients[0].Name.Equal(cedar) || envelope.Priority != mts.PriorityUrgent || m.Forwarded.DeliveryEnvelope == nil {
		t.Errorf("its envelope is %+v", envelope)
	}
	if inner, err := pedi.Marshal(&m.Forwarded.EDIM); err != nil || !bytes.Equal(inner, []byte(f.text(f.message(in).Content))) {
		t.Errorf("the subject has changed: %v", err)
	}
	n, envelope := f.edin(f.reportOnForwarding(r, mts.NoDiagnostic))
	if n.Kind != pedi.FN || !n.ForwardedTo.Equal(cedar) || !n.FirstRecipient.Equal(buyers) || n.Subject.Local != subject.Local ||
		envelope.Indicators != mts.NotificationType3|mts.ImplicitConversionProhibited {
		t.Errorf("the originator gets %+v in %+v", n, envelope)
	}
	in.envelope.ID.Local = "another-path"
	f.wantOwed("a second copy", f.receive(in), duplicate)
}

func TestWhatAForwarderAnswers(t *testing.T) {
	f := newForwarder(t)
	const delivered, lost = mts.NoDiagnostic, mts.DiagnosticUnrecognisedORName
	all := pedi.RequestPN | pedi.RequestNN | pedi.RequestFN
	for i, c := range []struct {
		messageType string
		asked       pedi.Notifications
		report      mts.Diagnostic
		passes      bool
		want        string
	}{
		{"INVOIC", all, delivered, true, "report, fn"},
		{"INVOIC", all &^ pedi.RequestFN, delivered, true, "report"},
		{"INVOIC", 0, delivered, false, "report"},
		{"INVOIC", all, lost, true, "report, nn forwarding-error/forwarded-edim-not-delivered"},
		{"DESADV", all, delivered, false, "report, pn"},
		{"DESADV", all, lost, false, "report, nn forwarding-error/forwarded-edim-not-delivered"},
	} {
		in := f.incomingOfType(c.messageType, i+1)
		in.asked.Notifications = c.asked
		r := f.reportOnForwarding(f.receive(in), c.report)
		m, _ := f.forwardingEDIM(r)
		if h := m.Heading; f.owed(r) != c.want || h.ResponsibilityForwarded != c.passes || h.EDINReceiver.Name.IsZero() == c.passes {
			t.Errorf("%+v owes %q, and has sent %+v", c, f.owed(r), h)
		}
	}
}

func TestARefusalThatOvertakesTheForwardingsReportReachesTheOriginator(t *testing.T) {
	f := newForwarder(t)
	r := f.receive(f.incomingOfType("DESADV", 1))
	m, envelope := f.forwardingEDIM(r)
	n := notice.Common(&m.Heading, cedar, time.Now())
	n.Kind, n.Reason = pedi.NN, pedi.Reason{Code: pedi.NNUAMSCannotDeliverToUser}
	refusal, err := notice.Message(&n, envelope, address.Name{}, "1", mapping.Origin{Time: time.Now()})
	if err != nil {
		t.Fatal(err)
	}
	f.transfer("SANDBOX", refusal)
	f.wantOwed("it", f.reportOnForwarding(r, mts.NoDiagnostic), "report, nn forwarding-error")
}

func TestWhatIsNotForwarded(t *testing.T) {
	f := newForwarder(t)
	f.wantOwed("what meets no rule", f.receive(f.incoming(order(1))), handedOver)

	bound, accepted := f.incomingOfType("INVOIC", 2), f.incomingOfType("DESADV", 3)
	bound.asked.ResponsibilityPassingAllowed, accepted.asked.ResponsibilityPassingAllowed = false, false
	f.wantOwed("what may not be passed on", f.receive(bound), "report, nn forwarding-error/unable-to-accept-responsibility")
	f.wantOwed("the same under a rule that accepts", f.receive(accepted), forwarding)

	expired, foreign := f.incomingOfType("INVOIC", 4), f.incomingOfType("INVOIC", 5)
	expired.edim.Heading.ExpiryTime, foreign.envelope.Originator = time.Now().Add(-time.Hour), stranger
	f.wantOwed("what has expired", f.receive(expired), "report, nn message-discarded/edim-expired")
	f.wantOwed("a stranger's", f.receive(foreign), "report, nn message-discarded/interchange-sender-unknown")

	// §17.3.3.3
	looped := f.forwardedBy(cedar, f.forwardedBy(deputy, f.forwardedBy(f.config.Partners[0].Address, f.incomingOfType("INVOIC", 6), true), true), true)
	f.wantOwed("a loop", f.receive(looped), "report, nn forwarding-error/forwarding-loop-detected")
	deep := f.incomingOfType("INVOIC", 7)
	for range pedi.MaxForwardings {
		deep = f.forwardedBy(cedar, deep, true)
	}
	f.wantOwed("what is nested as deep as can be", f.receive(deep), "report, nn forwarding-error")
}
