package inbound_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit/store"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// step is something that X.400 says about a record.
type step func(f *fixture, id ledger.ID) error

func report(mta string, entry mts.RecipientReport) step {
	return func(f *fixture, id ledger.ID) error {
		return f.intake.Report(f.t.Context(), mta, &mts.Report{Subject: mts.Identifier{Local: string(id)}, Recipients: []mts.RecipientReport{entry}})
	}
}

func notification(mta string, n pedi.EDIN) step {
	return func(f *fixture, id ledger.ID) error {
		// A peer may send an identifier that the encoder would refuse.
		n.Subject.Local = strings.Repeat("Q", len(id))
		if n.Time = time.Now(); n.Kind == pedi.FN && n.Reason.Code == 0 {
			n.Reason.Code = pedi.FNUAMSOnwardRouting
		}
		content, err := pedi.Marshal(&n)
		if err != nil {
			return err
		}
		content = bytes.Replace(content, []byte(n.Subject.Local), []byte(id), 1)
		return f.intake.Transfer(f.t.Context(), mta, &mts.Message{Envelope: mts.Envelope{ContentType: mts.ContentEDI}, Content: bytes.NewReader(content)})
	}
}

func deadline(f *fixture, id ledger.ID) error {
	f.Change(id, func(c *ledger.Change) { c.Late("late") })
	return nil
}

func pnFrom(originator, first address.Name) step {
	return notification("sandbox", pedi.EDIN{Kind: pedi.PN, Originator: originator, FirstRecipient: first})
}

var (
	unknownName = &mts.NonDelivery{Reason: mts.ReasonUnableToTransfer, Diagnostic: mts.DiagnosticUnrecognisedORName}

	dr  = report("SANDBOX", mts.RecipientReport{Name: birch, Number: 1, Delivery: &mts.Delivery{}})
	ndr = report("SANDBOX", mts.RecipientReport{Name: birch, Number: 1, NonDelivery: unknownName})
	pn  = pnFrom(address.Name{Country: "zz", ADMD: "NET", Surname: "Birch"}, address.Name{})
	nn  = notification("SANDBOX", pedi.EDIN{Kind: pedi.NN, Originator: birch, Reason: pedi.Reason{Code: pedi.NNUserInterchangeSenderUnknown}})
	fn  = notification("SANDBOX", pedi.EDIN{Kind: pedi.FN, Originator: birch, ForwardedTo: deputy, Reason: pedi.Reason{Code: pedi.FNUAMSOnwardRouting}})

	nnDuplicate = notification("SANDBOX", pedi.EDIN{Kind: pedi.NN, Originator: birch, Reason: pedi.Reason{Code: pedi.NNUAMSMessageDiscarded, Diagnostic: pedi.DiagDuplicateEDIM}})
)

func (f *fixture) play(file string, steps ...step) *ledger.Record {
	f.t.Helper()
	id := f.accept(file)[0].ID
	for _, s := range steps {
		if err := s(f, id); err != nil {
			f.t.Fatal(err)
		}
	}
	return f.Record(id)
}

func TestAnswersInAnyOrder(t *testing.T) {
	f := newFixture(t, func(c *config.Config) { c.MTAs = append(c.MTAs, config.MTA{Name: "OTHER"}) })
	const received, unknownSender, unknownRecipient = "+8'", "+4+23'", "+4+43'"
	for i, c := range []struct {
		name   string
		steps  []step
		want   ledger.State
		action string
	}{
		{"delivery", []step{dr}, ledger.Delivered, ""},
		{"the usual way", []step{dr, pn}, ledger.Acknowledged, received},
		{"PN before the report", []step{pn, dr}, ledger.Acknowledged, received},
		{"refusal", []step{dr, nn}, ledger.Refused, unknownSender},
		{"non-delivery", []step{ndr}, ledger.Undeliverable, unknownRecipient},
		{"NN after PN", []step{pn, nn}, ledger.Acknowledged, received},
		{"late PN", []step{dr, deadline, pn}, ledger.Acknowledged, received},
		{"late non-delivery", []step{deadline, ndr}, ledger.Undeliverable, unknownRecipient},
		{"non-delivery of a second copy", []step{dr, ndr}, ledger.Delivered, ""},
		{"the same, once overdue", []step{dr, deadline, ndr}, ledger.Overdue, ""},
		{"NN for a second copy", []step{nnDuplicate}, ledger.Delivered, ""},
		{"and then the first copy's PN", []step{nnDuplicate, ndr, pn}, ledger.Acknowledged, received},
		{"forwarding", []step{fn, dr}, ledger.Forwarded, ""},
		{"PN after forwarding", []step{fn, pnFrom(deputy, address.Name{})}, ledger.Acknowledged, received},
		{"PN overtakes FN", []step{pnFrom(deputy, birch), fn}, ledger.Acknowledged, received},
		{"failed forwarding", []step{fn, nn}, ledger.Refused, unknownSender},
		{"a stranger's PN", []step{fn, pnFrom(stranger, stranger)}, ledger.Forwarded, ""},
		{"PN by another MTA", []step{notification("OTHER", pedi.EDIN{Kind: pedi.PN, Originator: birch})}, ledger.Accepted, ""},
		{"report by another MTA", []step{report("OTHER", mts.RecipientReport{Name: birch, Number: 1, NonDelivery: unknownName})}, ledger.Accepted, ""},
		{"report about a stranger", []step{report("SANDBOX", mts.RecipientReport{Name: stranger, Number: 2, NonDelivery: unknownName})}, ledger.Accepted, ""},
		{"report with a rewritten name", []step{report("SANDBOX", mts.RecipientReport{Name: stranger, Number: 1, Delivery: &mts.Delivery{}})}, ledger.Delivered, ""},
	} {
		r := f.play(order(i+1), c.steps...)
		if ack := f.ack(r.ID); r.State != c.want || (r.Ack == nil) != (c.action == "") || !strings.Contains(ack, c.action) {
			t.Errorf("%s: %s with %q, want %s with %q", c.name, r.State, ack, c.want, c.action)
		}
		if r.Owes(ledger.TaskSubmit) != (c.want == ledger.Accepted) {
			t.Errorf("%s: queued = %v", c.name, r.Owes(ledger.TaskSubmit))
		}
	}
}

func TestRepeatedAnswersChangeNothing(t *testing.T) {
	f := newFixture(t)
	r := f.play(order(1), dr, dr, pn, pn, dr)
	want := []ledger.EventKind{ledger.EventAccepted, ledger.EventSubmitted, ledger.EventDeliveryReport, ledger.EventPN}
	if got := store.Kinds(r); !slices.Equal(got, want) || r.Ack.ControlNumber != 900_000_000 {
		t.Errorf("history %v, acknowledgement %+v", got, r.Ack)
	}
	if next := f.play(order(2), pn); next.Ack.ControlNumber != 900_000_001 {
		t.Errorf("the next number is %d", next.Ack.ControlNumber)
	}
}

func TestAReportIsFoundByItsCorrelatorToo(t *testing.T) {
	f := newFixture(t)
	r := f.play(order(1), func(f *fixture, id ledger.ID) error {
		return f.intake.Report(t.Context(), "SANDBOX", &mts.Report{
			Subject: mts.Identifier{Local: "relay.4711"}, Correlator: string(id),
			Recipients: []mts.RecipientReport{{Number: 1, Delivery: &mts.Delivery{}}},
		})
	})
	if r.State != ledger.Delivered {
		t.Errorf("it is %s", r.State)
	}
}

func TestAnAnswerAboutNothingIsConfirmed(t *testing.T) {
	f := newFixture(t)
	for _, id := range []ledger.ID{"", "a.b*>", ledger.NewID()} {
		for _, s := range []step{dr, pn} {
			if err := s(f, id); err != nil {
				t.Errorf("%q: %v", id, err)
			}
		}
	}
}

func TestWhichAcknowledgementIsWritten(t *testing.T) {
	contrl := strings.Replace(order(1), "ORDERS:D:96A:UN'BGM+220+PO-1+9", "CONTRL:D:3:UN'UCI+5+BIRCH+ALDER+8", 1)
	for name, c := range map[string]struct {
		edit       func(*config.Config)
		file       string
		step       step
		want, lack string
		due        bool
	}{
		"not asked for":    {file: order(1), step: pn, want: "UCI+1+ALDER+BIRCH+8'"},
		"negative":         {file: order(1), step: nn, want: "UCI+1+ALDER+BIRCH+4", due: true},
		"asked for":        {file: invoice, step: pn, want: "TA1*000000311*260312*0915*A*000~", lack: "AK1", due: true},
		"always":           {edit: func(c *config.Config) { c.Partners[0].AlwaysAcknowledge = true }, file: order(1), step: pn, want: "UCI", due: true},
		"997":              {edit: func(c *config.Config) { c.Partners[0].FunctionalAck = "997" }, file: invoice, step: pn, want: "AK1*IN*17~AK9*A", due: true},
		"999":              {edit: func(c *config.Config) { c.Partners[0].FunctionalAck = "999" }, file: invoice, step: pn, want: "ST*999", due: true},
		"997 for EDIFACT":  {edit: func(c *config.Config) { c.Partners[0].FunctionalAck = "997" }, file: order(1), step: pn, want: "UCI", lack: "AK1"},
		"switched off":     {edit: func(c *config.Config) { c.Routes[0].RecipientAcknowledges = true }, file: invoice, step: pn},
		"for a CONTRL":     {file: contrl, step: nn},
		"for TRADACOMS":    {file: "STX=ANA:1+ALDER+BIRCH+260312+7'MHD=1+ORDHDR:9'MTR=2'END=1'", step: pn},
		"the chosen range": {edit: func(c *config.Config) { c.ControlNumbers.First = 500 }, file: invoice, step: pn, want: "IEA*0*000000500", due: true},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, func(settings *config.Config) {
				if c.edit != nil {
					c.edit(settings)
				}
			})
			r := f.play(c.file, c.step)
			ack := f.ack(r.ID)
			if !r.State.Final() || (r.Ack == nil) != (c.want == "") || !strings.Contains(ack, c.want) || c.lack != "" && strings.Contains(ack, c.lack) {
				t.Fatalf("%s with %q", r.State, ack)
			}
			if r.Ack != nil && r.Ack.Due != c.due || slices.Contains(store.Kinds(r), ledger.EventFault) {
				t.Errorf("%+v, %+v", r.Ack, r.History)
			}
		})
	}
}

func TestAnOutcomeIsKeptWhenTheNumbersAreUsedUp(t *testing.T) {
	f := newFixture(t, func(c *config.Config) { c.ControlNumbers = config.ControlNumbers{First: 1, Last: 1} })
	f.play(order(1), pn)
	r := f.play(order(2), pn)
	if last := r.History[len(r.History)-1]; r.State != ledger.Acknowledged || r.Ack != nil || !strings.Contains(last.Detail, "used up") {
		t.Errorf("%s, %+v, %q", r.State, r.Ack, last.Detail)
	}
}

func TestAPNAfterAFailureStopsASecondTry(t *testing.T) {
	f := newFixture(t)
	r := f.play(order(1), ndr, dr, pn)
	if again := f.accept(order(1))[0]; r.State != ledger.Undeliverable || !slices.Contains(store.Kinds(r), ledger.EventFault) || again.ID != r.ID {
		t.Errorf("%+v, and then %+v", r, again)
	}
}
