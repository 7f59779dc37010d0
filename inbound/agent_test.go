package inbound_test

import (
	"fmt"
	"io"
	"reflect"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/internal/testkit/store"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

const (
	handedOver = "report, hand-over"
	duplicate  = "report, nn message-discarded/duplicate-edim"
	obsoleted  = "report, nn message-discarded/edim-obsoleted"
)

var (
	cedar  = address.Name{Country: "ZZ", ADMD: "net", Surname: "cedar"}
	buyers = address.Name{Country: "ZZ", ADMD: "net", Surname: "buyers"}
)

func (f *fixture) wantOwed(what string, r *ledger.Record, want string) {
	f.t.Helper()
	if got := f.owed(f.Record(r.ID)); got != want {
		f.t.Errorf("%s owes %q, want %q: %s", what, got, want, f.Record(r.ID).Detail)
	}
}

// taken has the record's partner take it, and returns it as it then stands.
func (f *fixture) taken(r *ledger.Record) *ledger.Record {
	f.t.Helper()
	r, err := f.intake.Answered(f.t.Context(), inbound.Answer{Partner: f.config.FindPartner(r.Partner), ID: r.ID, Task: ledger.TaskHandOver, Detail: "taken"})
	if err != nil {
		f.t.Fatal(err)
	}
	return r
}

func (f *fixture) encoded(n *ber.Node) []byte {
	f.t.Helper()
	data, err := n.Bytes()
	if err != nil {
		f.t.Fatal(err)
	}
	return data
}

func (f *fixture) nameAndTime(name address.Name) *ber.Node {
	f.t.Helper()
	encoded, err := name.MarshalBinary()
	if err != nil {
		f.t.Fatal(err)
	}
	return ber.Constructed(ber.TagSequence, ber.Raw(encoded), ber.UTCTime(ber.TagUTCTime, time.Now()))
}

// redirected and expanded are the histories of X.411 Figure 2.
func (f *fixture) redirected(from ...address.Name) []mts.Extension {
	var steps []*ber.Node
	for _, name := range from {
		steps = append(steps, ber.Constructed(ber.TagSequence, f.nameAndTime(name), ber.Int(ber.TagEnumerated, 0)))
	}
	return []mts.Extension{{Standard: 25, Value: f.encoded(ber.Constructed(ber.TagSequence, steps...))}}
}

func (f *fixture) expanded(lists ...address.Name) []mts.Extension {
	var steps []*ber.Node
	for _, name := range lists {
		steps = append(steps, f.nameAndTime(name))
	}
	return []mts.Extension{{Standard: 26, Value: f.encoded(ber.Constructed(ber.TagSequence, steps...))}}
}

// addRecipient names one more in the heading and in the envelope.
func (in *incoming) addRecipient(asked pedi.Recipient) {
	further := in.envelope.Recipients[0]
	further.Name, further.Number = asked.Name, len(in.envelope.Recipients)+1
	in.edim.Heading.Recipients, in.envelope.Recipients = append(in.edim.Heading.Recipients, asked), append(in.envelope.Recipients, further)
	in.asked = &in.edim.Heading.Recipients[0]
}

func TestEachRecipientIsServedAsItIsAsked(t *testing.T) {
	f := newFixture(t, func(c *config.Config) {
		c.Partners = append(c.Partners, config.Partner{Name: "cedar", IDs: []config.Party{{ID: "CEDAR"}}, Address: cedar})
	})
	in := f.incoming(order(1))
	in.addRecipient(pedi.Recipient{Name: cedar, Action: pedi.ForCopy, Notifications: pedi.RequestNN})
	in.addRecipient(pedi.Recipient{Name: stranger, Notifications: pedi.RequestPN | pedi.RequestNN})
	in.addRecipient(pedi.Recipient{Name: deputy, Notifications: pedi.RequestPN})
	in.envelope.Recipients[3].Indicators &^= mts.Responsibility
	got := map[string]string{}
	for _, r := range f.transfer("SANDBOX", f.message(in)) {
		if r.Partner != "" {
			r = f.taken(r)
		}
		report := f.apdu(r, ledger.DocReport).(*mts.Report).Recipients[0]
		got[r.Partner] = fmt.Sprint(report.Number, " ", f.owed(r))
	}
	if want := map[string]string{"alder": "1 report, pn", "cedar": "2 report", "": "3 unrecognised-OR-name"}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if again := f.transfer("SANDBOX", f.message(in)); len(again) > 0 {
		t.Errorf("a retransfer added %+v", again[0])
	}

	// Two recipients that are one partner, in transfers of their own, are each notified of the one hand-over.
	in = f.incoming(order(2))
	second := *in.asked
	second.Name.Surname = "second"
	in.addRecipient(second)
	both := in.envelope.Recipients
	in.envelope.Recipients = both[:1]
	first := f.receive(in)
	in.envelope.Recipients = both[1:]
	errand := f.receive(in)
	if _, err := f.handOver(first.ID, new(notice.Refusal("alder", io.EOF))); err != nil {
		t.Fatal(err)
	}
	if err := f.Update(t.Context(), errand.ID, func(r *ledger.Record, c *ledger.Change) error { return notice.Follow(t.Context(), f.Ledger, r, c) }); err != nil {
		t.Fatal(err)
	}
	n, _ := f.edin(f.Record(errand.ID))
	if !errand.IsErrand() || n.Kind != pedi.NN || !n.Originator.Equal(second.Name) {
		t.Errorf("the second recipient gives %+v", n)
	}
	// X.435 §17.3.2.1 a)
	if want, _ := f.edin(f.Record(first.ID)); n.Reason != want.Reason || n.Supplementary != want.Supplementary || n.Initiator != want.Initiator {
		t.Errorf("the second recipient gives %+v, and the first %+v", n, want)
	}
}

// X.435 §17.3.1.1 c)
func TestTheFirstRecipientAfterARedirectionOrAList(t *testing.T) {
	f := newFixture(t)
	for i, c := range []struct {
		what             string
		redirected, list []mts.Extension
	}{
		{"redirected twice", f.redirected(buyers, deputy), nil},
		{"a list in a list", nil, f.expanded(buyers, deputy)},
		{"redirected to a list", f.redirected(buyers), f.expanded(deputy)},
		{"a member that redirects", f.redirected(cedar), f.expanded(buyers)},
	} {
		in := f.incoming(order(i + 1))
		in.edim.Heading.Recipients = []pedi.Recipient{{Name: cedar, Action: pedi.ForCopy}, {Name: buyers, Notifications: pedi.RequestPN}}
		in.envelope.Recipients[0].Extensions, in.envelope.Extensions = c.redirected, c.list
		r := f.taken(f.receive(in))
		if f.wantOwed(c.what, r, "report, pn"); !r.Has(ledger.DocNotification) {
			continue
		}
		if n, _ := f.edin(r); !n.FirstRecipient.Equal(buyers) || !n.Originator.Equal(f.config.Partners[0].Address) {
			t.Errorf("%s: %+v", c.what, n)
		}
	}
	in := f.incoming(order(9))
	in.envelope.Extensions = []mts.Extension{{Standard: 26}}
	f.wantOwed("a history that cannot be read", f.taken(f.receive(in)), "report, pn")
}

func TestTheEDINReceiverIsNotAnotherCounterpart(t *testing.T) {
	f := newFixture(t, func(c *config.Config) {
		other := c.Routes[0]
		other.Recipient, other.Address = &config.Party{ID: "CEDAR"}, cedar
		c.Routes = append(c.Routes, other)
	})
	for i, c := range []struct{ named, want address.Name }{{deputy, deputy}, {cedar, birch}} {
		in := f.incoming(order(i + 1))
		in.edim.Heading.EDINReceiver.Name = c.named
		r := f.taken(f.receive(in))
		if _, envelope := f.edin(r); !envelope.Recipients[0].Name.Equal(c.want) || (len(r.Warnings) == 0) != c.named.Equal(c.want) {
			t.Errorf("for %s it goes to %s, with %q", c.named, envelope.Recipients[0].Name, r.Warnings)
		}
	}
}

// X.435 §17.3
func TestAnotherPathGivesAnNNAndARetransferNothing(t *testing.T) {
	f := newFixture(t, func(c *config.Config) { c.Routes[0].AlsoFrom = []address.Name{deputy} })
	in := f.incoming(order(1))
	in.edim.Heading.ExpiryTime = time.Now().Add(time.Hour)
	first := f.receive(in)
	f.Store = f.Reopen()
	f.intake = inbound.New(f.config, f.Ledger, f.spool, store.Quiet)
	if again := f.transfer("SANDBOX", f.message(in)); len(again) > 0 {
		t.Errorf("a retransfer after a restart added %+v", again[0])
	}
	forwarded := f.forwardedBy(deputy, in, true)
	forwarded.edim.Heading.EDINReceiver.FirstRecipient = in.asked.Name
	f.wantOwed("a copy that was redirected and then forwarded", f.receive(forwarded), duplicate)
	in.envelope.ID.Local = "another-path"
	f.wantOwed("a copy by another path", f.receive(in), duplicate)
	in.edim.Heading.ExpiryTime = time.Now().Add(-time.Hour)
	f.wantOwed("a copy that has expired", f.receive(in), duplicate)
	f.wantOwed("the first", first, handedOver)
}

// X.435 §8.2.10
func TestObsoletedEDIMs(t *testing.T) {
	f := newFixture(t, func(c *config.Config) {
		other := c.Routes[0]
		other.Recipient, other.Address = &config.Party{ID: "CEDAR"}, cedar
		c.Routes = append(c.Routes, other)
	})
	reference := 0
	next := func(old ...*incoming) *incoming {
		reference++
		in := f.incoming(order(reference))
		for _, o := range old {
			in.edim.Heading.ObsoletedEDIMs = append(in.edim.Heading.ObsoletedEDIMs, o.edim.Heading.ThisEDIM)
		}
		return in
	}
	waiting, had, late, kept := next(), next(), next(), next()
	waitingRecord, hadRecord, keptRecord := f.receive(waiting), f.taken(f.receive(had)), f.receive(kept)
	successor := f.receive(next(waiting, had, late))
	f.wantOwed("the successor", successor, handedOver)
	f.wantOwed("one that waited", waitingRecord, obsoleted)
	f.wantOwed("one that the partner has", hadRecord, "report, pn")
	f.wantOwed("one that was overtaken", f.receive(late), obsoleted)
	if len(successor.EDIM.Obsoletes) != 3 || len(successor.Warnings) != 1 || !strings.Contains(successor.Warnings[0], string(hadRecord.ID)) {
		t.Errorf("the successor is %+v with %+v", successor.Brief(), successor.EDIM)
	}

	foreign, expired := next(kept), next(kept)
	foreign.envelope.Originator, foreign.edim.Payload.Data = cedar, []byte(strings.Replace(string(foreign.edim.Payload.Data), "BIRCH", "CEDAR", 1))
	expired.edim.Heading.ExpiryTime = time.Now().Add(-time.Hour)
	f.wantOwed("another sender's", f.receive(foreign), handedOver)
	f.wantOwed("an expired successor", f.receive(expired), "report, nn message-discarded/edim-expired")
	f.wantOwed("one that neither may withdraw", keptRecord, handedOver)
}

func TestWhatAServiceMayHaveReadIsNotWithdrawn(t *testing.T) {
	f := newFixture(t, func(c *config.Config) { c.Partners[0].DeliverBy = config.ByNATS })
	old, successor := f.incoming(order(1)), f.incoming(order(2))
	successor.edim.Heading.ObsoletedEDIMs = []pedi.Identifier{old.edim.Heading.ThisEDIM}
	record := f.receive(old)
	if warnings := f.receive(successor).Warnings; len(warnings) != 1 {
		t.Errorf("the successor warns %q", warnings)
	}
	f.wantOwed("the obsoleted one", record, handedOver)
}

func TestAtAMailboxAnNNStandsInForANonDeliveryReport(t *testing.T) {
	f := newFixture(t, func(c *config.Config) {
		c.MTAs[0].Access, c.MTAs[0].User = config.AccessP7, c.X400.Address
		c.Partners = append(c.Partners, config.Partner{Name: "cedar", IDs: []config.Party{{ID: "CEDAR"}}, Address: c.X400.Address})
	})
	f.wantOwed("one for a partner", f.receive(f.incoming(order(1))), "hand-over")
	f.wantOwed("one for no partner", f.receive(f.incoming(strings.Replace(order(2), "+BIRCH", "+OAK", 1))), "nn message-discarded/interchange-recipient-unknown")
}

// X.435 §7.2, §8.2.19.1
func TestExtensionsThatRefuseAnEDIM(t *testing.T) {
	f := newFixture(t, func(c *config.Config) { c.Routes[0].AlsoFrom = []address.Name{deputy} })
	const unsupported = "report, nn message-discarded/unsupported-extension"
	critical, reference := []pedi.Extension{{Type: "2.999.1", Critical: true}}, 0
	for name, c := range map[string]struct {
		edit func(*pedi.Heading)
		want string
	}{
		"not critical":         {func(h *pedi.Heading) { h.Extensions = []pedi.Extension{{Type: "2.999.1"}} }, handedOver},
		"critical":             {func(h *pedi.Heading) { h.Extensions = critical }, unsupported},
		"in security elements": {func(h *pedi.Heading) { h.ApplicationSecurity.Extensions = critical }, unsupported},
		"for another recipient": {func(h *pedi.Heading) {
			h.Recipients = append(h.Recipients, pedi.Recipient{Name: cedar, Extensions: critical})
		}, handedOver},
		"compression": {
			func(h *pedi.Heading) { h.Extensions = []pedi.Extension{{Type: pedi.ExtensionCompression}} },
			"report, nn message-discarded/compression-unsupported",
		},
	} {
		reference += 2
		plain, inner := f.incoming(order(reference)), f.incoming(order(reference+1))
		forwarded := f.forwardedBy(deputy, inner, true)
		c.edit(&plain.edim.Heading)
		c.edit(&forwarded.edim.Forwarded.EDIM.Heading)
		f.wantOwed(name, f.receive(plain), c.want)
		f.wantOwed(name+", in a forwarded EDIM", f.receive(forwarded), c.want)
	}
}

// forwardedBy wraps an EDIM as a user does who forwards it to the partner.
func (f *fixture) forwardedBy(user address.Name, subject *incoming, passes bool) *incoming {
	f.t.Helper()
	forward := mapping.Forward{ID: string(ledger.NewID()), Forwarder: user, To: f.config.Partners[0].Address, Asked: *subject.asked, FirstRecipient: user, Passes: passes}
	heading := forward.Heading(&subject.edim.Heading, subject.envelope.Originator)
	envelope, err := mapping.Envelope(heading, mapping.Origin{Time: time.Now()})
	if err != nil {
		f.t.Fatal(err)
	}
	return &incoming{pedi.EDIM{Heading: heading, Forwarded: &pedi.Forwarded{EDIM: subject.edim}}, envelope, &heading.Recipients[0], "SANDBOX"}
}

func TestAForwardedEDIMIsUnwrappedWithAllItsParts(t *testing.T) {
	f := newFixture(t, func(c *config.Config) { c.Routes[0].AlsoFrom = []address.Name{deputy} })
	drawing := mapping.Attachment{ContentID: "plan@birch.example", MediaType: "application/pdf", Name: "Plan März.pdf", Data: []byte("%PDF\x00\xff\r\n")}
	note := mapping.Attachment{MediaType: "text/plain", Name: "note.txt", Data: []byte("passed on")}
	original := f.incoming(order(1))
	original.edim.Additional = mapping.BodyParts([]mapping.Attachment{drawing})
	original.edim.Heading.RelatedMessages = []pedi.RelatedMessage{{External: "2.999.2"}, {EDIM: pedi.Identifier{User: birch, Local: "the-quote"}}}
	outer := f.forwardedBy(deputy, f.forwardedBy(cedar, original, true), true)
	outer.edim.Additional = mapping.BodyParts([]mapping.Attachment{note})

	r := f.taken(f.receive(outer))
	attachments, err := f.Attachments(t.Context(), r)
	if got := f.text(f.Payload(t.Context(), r)); err != nil || got != mirror.Replace(order(1)) || !reflect.DeepEqual(attachments, []mapping.Attachment{note, drawing}) {
		t.Errorf("the partner gets %q and %+v: %v", got, attachments, err)
	}
	id := original.edim.Heading.ThisEDIM.Local
	if r.EDIM.ID != id || !reflect.DeepEqual(r.EDIM.Related, []string{"the-quote"}) {
		t.Errorf("the record shows %+v", r.EDIM)
	}
	if n, envelope := f.edin(r); n.Subject.Local != id || !n.FirstRecipient.Equal(cedar) || !envelope.Recipients[0].Name.Equal(birch) {
		t.Errorf("%s gets %+v", envelope.Recipients[0].Name, n)
	}

	f.wantOwed("one from a forwarder that the route lacks", f.receive(f.forwardedBy(cedar, f.incoming(order(2)), true)), "report, nn message-discarded/interchange-sender-unknown")
	gutted := f.forwardedBy(deputy, f.incoming(order(3)), false)
	gutted.edim.Forwarded.Removed, gutted.edim.Forwarded.EDIM.Payload, gutted.edim.Heading.IncompleteCopy = true, pedi.Payload{}, true
	f.wantOwed("one without its interchange", f.receive(gutted), "report, nn message-discarded/incomplete-copy-rejected")
}

// X.435 §9.1.6
func TestTheGatewaysOwnRefusalsAreTheAgents(t *testing.T) {
	f := newFixture(t, func(c *config.Config) { c.Partners[0].RefuseReusedReference = true })
	f.receive(f.incoming(order(1)))
	foreign := f.incoming(order(2))
	foreign.envelope.Originator = stranger
	for name, in := range map[string]*incoming{"a reused reference": changed(f.incoming(order(1))), "a stranger's": foreign} {
		if n, _ := f.edin(f.receive(in)); n.Kind != pedi.NN || n.Initiator != pedi.InternalUA || n.Reason.Code.Class() != pedi.NNUAMS {
			t.Errorf("%s gets %+v", name, n)
		}
	}
}
