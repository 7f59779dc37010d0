package inbound_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/internal/testkit/store"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

var mirror = strings.NewReplacer("ALDER", "BIRCH", "BIRCH", "ALDER")

// incoming is an EDIM from BIRCH on X.400 to the partner, before it is encoded.
type incoming struct {
	edim     pedi.EDIM
	envelope mts.Envelope
	asked    *pedi.Recipient
	mta      string
}

func (f *fixture) incoming(file string) *incoming {
	f.t.Helper()
	payload := []byte(mirror.Replace(file))
	scanned, err := interchange.ScanAll(bytes.NewReader(payload), interchange.Limits{})
	if err != nil {
		f.t.Fatal(err)
	}
	heading, _ := mapping.Heading(scanned[0], mapping.Addressing{ID: string(ledger.NewID()), Originator: birch, Recipient: f.config.Partners[0].Address})
	envelope, err := mapping.Envelope(heading, mapping.Origin{Time: time.Now()})
	if err != nil {
		f.t.Fatal(err)
	}
	return &incoming{pedi.EDIM{Heading: heading, Payload: pedi.Payload{Data: payload}}, envelope, &heading.Recipients[0], "SANDBOX"}
}

func (f *fixture) message(in *incoming) *mts.Message {
	f.t.Helper()
	content, err := pedi.Marshal(&in.edim)
	if err != nil {
		f.t.Fatal(err)
	}
	return &mts.Message{Envelope: in.envelope, Content: bytes.NewReader(content)}
}

// transfer returns the records, errands too, that owe something after an APDU and did not before.
func (f *fixture) transfer(mta string, apdu mts.APDU) (added []*ledger.Record) {
	f.t.Helper()
	before := f.owing()
	if err := f.intake.Transfer(f.t.Context(), mta, apdu); err != nil {
		f.t.Fatal(err)
	}
	for _, id := range f.owing() {
		if !slices.Contains(before, id) {
			added = append(added, f.Record(id))
		}
	}
	return added
}

func (f *fixture) owing() (ids []ledger.ID) {
	f.count() // waits for the index
	f.WatchTasks(func(job ledger.Job) { ids = append(ids, job.ID) })
	defer f.WatchTasks(func(ledger.Job) {})
	slices.Sort(ids)
	return slices.Compact(ids)
}

func (f *fixture) receive(in *incoming) *ledger.Record {
	f.t.Helper()
	added := f.transfer(in.mta, f.message(in))
	if len(added) != 1 {
		f.t.Fatalf("%d records were added", len(added))
	}
	return added[0]
}

func (f *fixture) apdu(r *ledger.Record, name ledger.DocumentName) mts.APDU {
	f.t.Helper()
	reader, _ := f.Open(f.t.Context(), r, name)
	apdu, err := mts.Decode(reader)
	if err != nil {
		f.t.Fatal(err)
	}
	return apdu
}

func (f *fixture) edin(r *ledger.Record) (*pedi.EDIN, *mts.Envelope) {
	f.t.Helper()
	message := f.apdu(r, ledger.DocNotification).(*mts.Message)
	object, err := pedi.Decode(message.Content, nil)
	if err != nil {
		f.t.Fatal(err)
	}
	return object.(*pedi.EDIN), &message.Envelope
}

// owed says in words what a record has still to send.
func (f *fixture) owed(r *ledger.Record) string {
	f.t.Helper()
	var words []string
	for _, task := range r.Pending {
		word := string(task)
		if task == ledger.TaskReport {
			if failure := f.apdu(r, ledger.DocReport).(*mts.Report).Recipients[0].NonDelivery; failure != nil {
				word = failure.Diagnostic.String()
			}
		}
		if task == ledger.TaskNotification {
			n, _ := f.edin(r)
			word = strings.TrimSpace(fmt.Sprint(n.Kind, " ", mapping.Refusal(n).Code))
		}
		words = append(words, word)
	}
	return strings.Join(words, ", ")
}

func (f *fixture) handOver(id ledger.ID, refusal *notice.Verdict) (*ledger.Record, error) {
	return f.intake.Answered(f.t.Context(), inbound.Answer{Partner: &f.config.Partners[0], ID: id, Task: ledger.TaskHandOver, Refusal: refusal, Detail: "taken"})
}

func TestWhatAnEDIMIsAnsweredWith(t *testing.T) {
	f := newFixture(t, func(c *config.Config) {
		c.Routes[0].AlsoFrom = []address.Name{deputy}
		c.MTAs = append(c.MTAs, config.MTA{Name: "OTHER"})
		c.Limits.InterchangeSize = 10_000
	})
	const taken, senderUnknown = "report, hand-over", "report, nn message-discarded/interchange-sender-unknown"
	payload := func(edit func(string) string) func(*incoming) {
		return func(in *incoming) { in.edim.Payload.Data = []byte(edit(string(in.edim.Payload.Data))) }
	}
	reference := 0
	for name, c := range map[string]struct {
		edit func(*incoming)
		want string
	}{
		"as it should be": {func(*incoming) {}, taken},
		"no report asked for": {func(in *incoming) {
			in.envelope.Recipients[0].Indicators = mts.Responsibility | mts.MTANonDeliveryReport
		}, "hand-over"},
		"a further originator": {func(in *incoming) { in.envelope.Originator = deputy }, taken},
		"routed by its id":     {func(in *incoming) { in.envelope.Recipients[0].Name.Surname = "anyone" }, taken},
		"another domain":       {func(in *incoming) { in.envelope.Recipients[0].Name = stranger }, "unrecognised-OR-name"},
		"a false originator":   {func(in *incoming) { in.envelope.Originator = stranger }, senderUnknown},
		"by another MTA":       {func(in *incoming) { in.mta = "other" }, senderUnknown},
		"a heading that lies":  {payload(func(p string) string { return strings.Replace(p, "BIRCH", "OAK", 1) }), senderUnknown},
		"a second, false one":  {payload(func(p string) string { return p + strings.Replace(p, "BIRCH", "OAK", 1) }), "report, nn syntax-error"},
		"far too large":        {payload(func(string) string { return mirror.Replace(padded(1, 17<<20)) }), "content-too-long"},
		"delivered too late":   {func(in *incoming) { in.envelope.LatestDelivery = time.Now().Add(-time.Hour) }, "maximum-time-expired"},
		"cut short":            {payload(func(p string) string { return p[:60] }), "report, nn syntax-error"},
		"too large":            {payload(func(string) string { return mirror.Replace(padded(1, 20_000)) }), "report, nn cannot-deliver-to-user/edim-too-large-for-application"},
		"no NN asked for":      {func(in *incoming) { in.envelope.Originator, in.asked.Notifications = stranger, pedi.RequestPN }, "report"},
		"expired":              {func(in *incoming) { in.edim.Heading.ExpiryTime = time.Now().Add(-time.Hour) }, "report, nn message-discarded/edim-expired"},
		"a harmless extension": {func(in *incoming) { in.asked.Extensions = []pedi.Extension{{Type: "2.999.1"}} }, taken},
		"a critical extension": {func(in *incoming) { in.asked.Extensions = []pedi.Extension{{Type: "2.999.1", Critical: true}} }, "report, nn message-discarded/unsupported-extension"},
		"asks for a signature": {func(in *incoming) { in.asked.NotificationSecurity = pedi.Proof }, "report, nn security-error/unable-to-sign-notification"},
		"a critical envelope": {func(in *incoming) {
			in.envelope.Extensions = []mts.Extension{{Standard: 20, Criticality: mts.ForDelivery}}
		}, "unsupported-critical-function"},
		"another content type": {func(in *incoming) { in.envelope.ContentType = mts.ContentVoice }, "content-type-not-supported"},
		"no such id in our own": {func(in *incoming) {
			in.envelope.Recipients[0].Name.Surname = "anyone"
			payload(func(p string) string { return strings.Replace(p, "ALDER", "OAK", 1) })(in)
		}, "unrecognised-OR-name"},
	} {
		reference++
		in := f.incoming(order(reference))
		c.edit(in)
		r := f.receive(in)
		if got := f.owed(r); got != c.want || !r.IsErrand() && r.State.Failed() == strings.Contains(got, "hand-over") {
			t.Errorf("%s: %s, and owes %q; want %q", name, r.State, got, c.want)
		}
		if r.State.Failed() && r.Partner != "" {
			t.Errorf("%s: the partner can read it", name)
		}
		if again := f.transfer(in.mta, f.message(in)); len(again) > 0 {
			t.Errorf("%s: a second transfer added %+v", name, again[0])
		}
	}
}

func TestAnEDIMIsKeptAsItCame(t *testing.T) {
	f := newFixture(t)
	in := f.incoming("\ufeff" + padded(1, 1<<20) + "\x1a")
	id := f.receive(in).ID
	f.Store = f.Reopen()
	r := f.Record(id)
	content, _, err := f.EDIM(t.Context(), r)
	if err != nil || f.text(content) != f.text(f.message(in).Content) || f.text(f.Payload(t.Context(), r)) != string(in.edim.Payload.Data) {
		t.Errorf("the bytes have changed: %v", err)
	}
	if r.Sender.ID != "BIRCH" || r.Partner != "alder" || r.State != ledger.Received || len(r.Warnings) > 0 {
		t.Errorf("%+v", r.Brief())
	}
}

func TestATransferThatBreaksOffStoresNothing(t *testing.T) {
	f := newFixture(t)
	m := f.message(f.incoming(order(1)))
	m.Content = io.MultiReader(m.Content, iotest.ErrReader(io.ErrClosedPipe))
	if err := f.intake.Transfer(t.Context(), "SANDBOX", m); !errors.Is(err, io.ErrClosedPipe) || len(f.owing()) > 0 {
		t.Errorf("%v, and %v are owed", err, f.owing())
	}
}

func TestProbesAndUnreadableContentGetReports(t *testing.T) {
	f := newFixture(t)
	known, unknown, garbled := f.incoming(order(1)), f.incoming(order(2)), f.message(f.incoming(order(3)))
	unknown.envelope.Recipients[0].Name, garbled.Content = stranger, strings.NewReader("UNB")
	for want, apdu := range map[string]mts.APDU{
		"report": &mts.Probe{Envelope: known.envelope}, "unrecognised-OR-name": &mts.Probe{Envelope: unknown.envelope}, "content-syntax-error": garbled,
	} {
		if added := f.transfer("SANDBOX", apdu); len(added) != 1 || f.owed(added[0]) != want {
			t.Errorf("want %s: %+v", want, added)
		}
	}
	if n := f.count(); n != 0 {
		t.Errorf("%d of them are listed as interchanges", n)
	}
}

func TestTheSameBytesInANewEDIMAreNotHandedOverAgain(t *testing.T) {
	f := newFixture(t)
	first := f.receive(f.incoming(order(1)))
	for range 2 {
		if got := f.owed(f.receive(f.incoming(order(1)))); got != "report, nn message-discarded/duplicate-edim" {
			t.Errorf("a copy owes %q", got)
		}
	}
	if _, err := f.handOver(first.ID, new(notice.Refusal("alder", io.EOF))); err != nil {
		t.Fatal(err)
	}
	if got := f.owed(f.receive(f.incoming(order(1)))); got != "report, hand-over" {
		t.Errorf("after a refusal, a new try owes %q", got)
	}
}

func TestOneNotificationAndOnlyIfAskedFor(t *testing.T) {
	f := newFixture(t)
	for i, c := range []struct {
		asked   pedi.Notifications
		refusal *notice.Verdict
		want    string
	}{
		{pedi.RequestPN, nil, "report, pn"},
		{pedi.RequestNN | pedi.RequestFN, nil, "report"},
		{0, nil, "report"},
		{pedi.RequestNN, new(notice.Refusal("alder", io.EOF)), "report, nn unspecified"},
		{pedi.RequestPN, new(notice.Refusal("alder", io.EOF)), "report"},
	} {
		in := f.incoming(order(i + 1))
		in.asked.Notifications = c.asked
		id := f.receive(in).ID
		r, err := f.handOver(id, c.refusal)
		if err != nil || f.owed(r) != c.want {
			t.Fatalf("case %d: %v, %+v", i, err, r)
		}
		f.Change(id, func(c *ledger.Change) { c.Done(ledger.TaskNotification) })
		if r, err = f.handOver(id, c.refusal); err != nil || r.Owes(ledger.TaskNotification) {
			t.Errorf("case %d, answered again: %v, %v", i, err, r.Pending)
		}
		opposite := new(notice.Refusal("alder", io.EOF))
		if c.refusal != nil {
			opposite = nil
		}
		if _, err := f.handOver(id, opposite); !errors.Is(err, inbound.ErrSettled) || !slices.Contains(store.Kinds(f.Record(id)), ledger.EventIgnored) {
			t.Errorf("case %d, contradicted: %v", i, err)
		}
	}
}

// X.435 §17.3.1.1 and §17.3.1.2
func TestANotificationsFields(t *testing.T) {
	f := newFixture(t)
	own := f.config.Partners[0].Address
	original := pedi.Identifier{User: stranger, Local: "original"}
	refusal := notice.Refusal("alder", io.EOF)
	refusal.Remark = "No €\x1b here\n" + strings.Repeat("é", 500)
	for i, c := range []struct {
		edit    func(*incoming)
		refusal *notice.Verdict
		first   address.Name
		to      address.Name
		subject string
	}{
		{edit: func(*incoming) {}, to: birch},
		{edit: func(in *incoming) { in.envelope.Priority = mts.PriorityUrgent }, refusal: &refusal, to: birch},
		{edit: func(in *incoming) { in.asked.Name = deputy }, first: deputy, to: birch},
		{edit: func(in *incoming) {
			in.edim.Heading.EDINReceiver = pedi.EDINReceiver{Name: stranger, OriginalEDIM: original, FirstRecipient: birch}
		}, first: birch, to: stranger, subject: "original"},
	} {
		in := f.incoming(order(i + 1))
		c.edit(in)
		r, err := f.handOver(f.receive(in).ID, c.refusal)
		if err != nil {
			t.Fatal(err)
		}
		n, envelope := f.edin(r)
		kind, initiator := mts.NotificationType1, pedi.InternalUA
		if c.refusal != nil {
			kind, initiator = mts.NotificationType2, pedi.ExternalUA
		}
		if c.subject == "" {
			c.subject = in.edim.Heading.ThisEDIM.Local
		}
		if n.Subject.Local != c.subject || !n.Originator.Equal(own) || !n.FirstRecipient.Equal(c.first) || n.Initiator != initiator || time.Since(n.Time) > time.Hour {
			t.Errorf("case %d: %+v", i, n)
		}
		if !envelope.Recipients[0].Name.Equal(c.to) || envelope.Priority != in.envelope.Priority || envelope.Indicators != kind|mts.ImplicitConversionProhibited {
			t.Errorf("case %d: %+v", i, envelope)
		}
		t.Run(fmt.Sprint("the outside decoder reads case ", i), func(t *testing.T) {
			content := f.text(f.apdu(r, ledger.DocNotification).(*mts.Message).Content)
			if decoded := string(testkit.DecodeX435(t, []byte(content))); !strings.Contains(decoded, c.subject) || strings.Contains(decoded, `"first-recipient"`) == c.first.IsZero() {
				t.Error(decoded)
			}
		})
	}
}

func TestALostNotificationIsNoted(t *testing.T) {
	f := newFixture(t)
	r, err := f.handOver(f.receive(f.incoming(order(1))).ID, nil)
	if err != nil {
		t.Fatal(err)
	}
	_, envelope := f.edin(r)
	f.transfer("SANDBOX", notice.Report(envelope, envelope.Recipients[0], mts.DiagnosticUnrecognisedORName, "1", mapping.Origin{}))
	if r = f.Record(r.ID); r.State != ledger.Acknowledged || !slices.Contains(store.Kinds(r), ledger.EventNonDeliveryReport) {
		t.Errorf("%+v", r)
	}
}

func TestAReusedReferenceFromX400(t *testing.T) {
	for refuse, want := range map[bool]string{false: "report, hand-over", true: "report, nn unspecified"} {
		f := newFixture(t, func(c *config.Config) { c.Partners[0].RefuseReusedReference = refuse })
		first := f.receive(f.incoming(order(1)))
		second := f.receive(f.incoming(order(1) + "\r\n"))
		if f.owed(second) != want || !strings.Contains(fmt.Sprint(second.Warnings, second.Detail), string(first.ID)) {
			t.Errorf("%+v", second.Brief())
		}
	}
}

func TestTwoRecipientsThatAreOnePartnerGetOneHandOver(t *testing.T) {
	f := newFixture(t)
	in := f.incoming(order(1))
	acting, forAction := in.envelope.Recipients[0], *in.asked
	acting.Number = 2
	in.asked.Name.Surname, in.asked.Action, in.asked.Notifications = "archive", pedi.ForCopy, 0
	in.envelope.Recipients[0].Name = in.asked.Name
	in.edim.Heading.Recipients, in.envelope.Recipients = append(in.edim.Heading.Recipients, forAction), append(in.envelope.Recipients, acting)
	added := f.transfer("SANDBOX", f.message(in))
	if len(added) != 2 || f.owed(added[0]) != "report, hand-over" || !added[0].Terms.NotifyPositive || f.owed(added[1]) != "report" || f.count() != 1 {
		t.Errorf("%d were added: %+v", len(added), added[0].Brief())
	}
}
