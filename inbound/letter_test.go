package inbound_test

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/ipm"
	"example.com/edibridge/x400/mts"
)

// latin1Order is from BIRCH, and has bytes and line ends that IA5 text does not promise to keep.
func latin1Order(reference int) string {
	return strings.NewReplacer("UNOA", "UNOC", "PO-1", "Gr\xf6\xdfe\xff", "'UNH", "'\nUNH", "'", "'\r\n").Replace(mirror.Replace(order(reference)))
}

func part(kind ipm.Kind, data string) *ipm.BodyPart {
	p := &ipm.BodyPart{Kind: kind, Data: []byte(data)}
	if kind == ipm.GeneralText {
		p.CharacterSets = []int{1, 6, 100}
	}
	return p
}

// letter is an IPM from BIRCH that asks for a receipt and a non-receipt.
func (f *fixture) letter(parts ...*ipm.BodyPart) *ipm.IPM {
	return &ipm.IPM{Body: parts, Heading: ipm.Heading{
		ThisIPM: ipm.Identifier{User: birch, Local: string(ledger.NewID())}, Originator: ipm.Descriptor{Name: birch},
		Primary: []ipm.Recipient{{Descriptor: ipm.Descriptor{Name: f.config.Partners[0].Address}, Notifications: ipm.RequestRN | ipm.RequestNRN}},
	}}
}

func (f *fixture) letterMessage(m *ipm.IPM) *mts.Message {
	f.t.Helper()
	envelope, err := mapping.IPMEnvelope(mapping.HeadingOf(m), m, mapping.Origin{Time: time.Now()})
	if err != nil {
		f.t.Fatal(err)
	}
	content, _, err := ipm.Encode(m)
	if err != nil {
		f.t.Fatal(err)
	}
	return &mts.Message{Envelope: envelope, Content: content}
}

// receiveLetter returns the interchanges that are to be handed over, and the errand for the whole.
func (f *fixture) receiveLetter(m *ipm.IPM) (interchanges []*ledger.Record, errand *ledger.Record) {
	f.t.Helper()
	added := f.transfer("SANDBOX", f.letterMessage(m))
	at := slices.IndexFunc(added, (*ledger.Record).IsErrand)
	if at < 0 {
		f.t.Fatalf("nothing is owed about the message: %+v", added)
	}
	errand = added[at]
	return slices.Delete(added, at, at+1), errand
}

// ipn says in words what an errand sends once its interchanges are final.
func (f *fixture) ipn(errand *ledger.Record, about *ipm.IPM) string {
	f.t.Helper()
	message, err := notice.IPN(f.t.Context(), f.Ledger, errand)
	if err != nil {
		f.t.Fatal(err)
	} else if message == nil {
		return "nothing"
	}
	object, err := ipm.Decode(message.Content, nil)
	n, ok := object.(*ipm.IPN)
	if !ok || n.Subject.Local != about.Heading.ThisIPM.Local || !message.Recipients[0].Name.Equal(birch) || message.ContentType == mts.ContentEDI {
		f.t.Fatalf("%+v goes in %+v: %v", object, message.Envelope, err)
	}
	if n.NonReceipt != nil {
		return strings.TrimSpace(fmt.Sprint(n.NonReceipt.Reason, " ", n.NonReceipt.Discard))
	}
	return "receipt"
}

func TestEveryPartOfALetterIsRead(t *testing.T) {
	f := newFixture(t)
	var want []string
	holding := func(kind ipm.Kind, extended bool, before string, interchanges int) *ipm.BodyPart {
		for range interchanges {
			want = append(want, latin1Order(len(want)+1))
			before += want[len(want)-1]
		}
		p := part(kind, before)
		p.Extended = extended
		return p
	}
	drawing := &ipm.BodyPart{Kind: ipm.FileTransfer, File: ipm.File{Name: "plan.pdf"}, Data: []byte("%PDF\x00\xff")}
	m := f.letter(
		part(ipm.IA5Text, "Our orders follow.\r\n"),
		holding(ipm.IA5Text, false, "", 1),
		holding(ipm.GeneralText, false, "\x1b(B\x1b-A\x1b~", 1), // ISO 2022, as X.420 wants it
		drawing,
		holding(ipm.Bilateral, false, "", 2),
		holding(ipm.FileTransfer, false, "", 1),
		holding(ipm.IA5Text, true, "", 1),
		holding(ipm.Bilateral, true, "", 1),
		&ipm.BodyPart{Kind: ipm.Message, Forwarded: &ipm.Forwarded{IPM: *f.letter(holding(ipm.IA5Text, false, "", 1))}},
	)
	records, errand := f.receiveLetter(m)
	var got []string
	for i, r := range records {
		got = append(got, f.text(f.Payload(t.Context(), f.taken(r))))
		if (len(r.Attachments) == 1 && r.Attachments[0].Name == "plan.pdf") != (i == 1) || len(r.Attachments) > 1 {
			t.Errorf("interchange %d has %+v", i+1, r.Attachments)
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("the partner gets\n%q, want\n%q", got, want)
	}
	if answer := f.ipn(errand, m); answer != "receipt" {
		t.Errorf("the originator gets %s", answer)
	}
	if again := f.transfer("SANDBOX", f.letterMessage(m)); len(again) > 0 {
		t.Errorf("a retransfer added %+v", again[0])
	}
}

func TestALetterSentAgainAfterANonReceiptDoublesNothing(t *testing.T) {
	f := newFixture(t)
	body := part(ipm.Bilateral, latin1Order(1)+latin1Order(2))
	m := f.letter(body)
	records, errand := f.receiveLetter(m)
	f.taken(records[0])
	if _, err := f.handOver(records[1].ID, new(notice.Refusal("alder", io.EOF))); err != nil || f.ipn(errand, m) != "ipm-discarded" {
		t.Fatalf("one refusal gives %s: %v", f.ipn(errand, m), err)
	}
	m = f.letter(body)
	if records, errand = f.receiveLetter(m); len(records) != 1 || f.taken(records[0]).ControlReference != "2" || f.ipn(errand, m) != "receipt" {
		t.Errorf("the second try hands over %+v", records)
	}
	m = f.letter(body)
	if records, errand = f.receiveLetter(m); len(records) > 0 || f.ipn(errand, m) != "receipt" {
		t.Errorf("a third hands over %+v, and gets %s", records, f.ipn(errand, m))
	}
}

func TestALetterObsoletesEachInterchangeOfAnother(t *testing.T) {
	f := newFixture(t)
	old, successor := f.letter(part(ipm.Bilateral, latin1Order(1)+latin1Order(2))), f.letter(part(ipm.Bilateral, latin1Order(3)))
	successor.Heading.Obsoleted = []ipm.Identifier{old.Heading.ThisIPM}
	records, errand := f.receiveLetter(old)
	f.receiveLetter(successor)
	if got := fmt.Sprint(f.Record(records[0].ID).State, " ", f.Record(records[1].ID).State, " ", f.ipn(errand, old)); got != "refused refused ipm-discarded ipm-obsoleted" {
		t.Error(got)
	}
}

func TestALetterOfWhichNothingIsTaken(t *testing.T) {
	f := newFixture(t)
	for i, c := range []struct {
		edit func(*ipm.IPM)
		// The report stands in where no non-receipt is asked for.
		nonReceipt, report string
	}{
		{func(m *ipm.IPM) { m.Body[0].Data = []byte("Happy new year") }, "ipm-discarded", "content-syntax-error"},
		{func(m *ipm.IPM) { m.Body[0].Data = m.Body[0].Data[:70] }, "ipm-discarded", "content-syntax-error"},
		{func(m *ipm.IPM) { m.Heading.ExpiryTime = time.Now().Add(-time.Hour) }, "ipm-discarded ipm-expired", "maximum-time-expired"},
		{func(m *ipm.IPM) { m.Heading.Originator.Name = stranger }, "", "no-bilateral-agreement"},
	} {
		m := f.letter(part(ipm.IA5Text, latin1Order(i+1)))
		if c.edit(m); c.nonReceipt != "" {
			if records, errand := f.receiveLetter(m); len(records) > 0 || f.ipn(errand, m) != c.nonReceipt {
				t.Errorf("case %d hands over %+v, and gets %s", i, records, f.ipn(errand, m))
			}
		}
		m.Heading.Primary[0].Notifications = 0
		if records, errand := f.receiveLetter(m); len(records) > 0 || f.owed(errand) != c.report {
			t.Errorf("case %d hands over %+v, and owes %s", i, records, f.owed(errand))
		}
	}
}
