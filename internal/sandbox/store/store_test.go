package store

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

func invoice(id string) *mts.Message { return incoming(edim(press, mill, id)) }

func TestWhatWasConfirmedSurvivesACrash(t *testing.T) {
	t.Parallel()
	b := open(t, t.TempDir(), invoice("a"), invoice("b"), invoice("c"), invoice("d"))
	b.fetch(2, ms.EDIHeading)
	b.fetch(3, ms.AttrContent)
	b.delete(4)
	must(b.RegisterMS(t.Context(), ms.RegisterArgument{FetchDefaults: []ms.AttributeType{ms.AttrContent}}))
	check(t, os.WriteFile(filepath.Join(b.dir, "half.part"), []byte("half an entry"), 0o600))

	b = b.crash()
	for n, status := range map[ms.SequenceNumber]string{1: "020100", 2: "020101", 3: "020102"} {
		b.expect(n, ms.AttrRetrievalStatus, status)
	}
	content, _ := must(b.Fetch(t.Context(), ms.FetchArgument{Number: 1})).Entry.Octets(ms.AttrContent)
	if !bytes.Equal(content, must(pedi.Marshal(edim(press, mill, "a")))) {
		t.Errorf("the content is %q", content)
	}
	b.deliver(invoice("e"))
	if got := b.numbers(ms.ListArgument{}); len(got) != 4 || got[3] <= 4 {
		t.Errorf("the numbers are %v, and 4 was used before", got)
	}
	if parts := must(filepath.Glob(filepath.Join(b.dir, "*.part"))); parts != nil {
		t.Errorf("%q are left", parts)
	}
}

func TestTheStoreAgreesWithAModelAcrossRestarts(t *testing.T) {
	t.Parallel()
	b := open(t, t.TempDir())
	var held []ms.SequenceNumber
	highest := ms.SequenceNumber(0)
	rapid.Check(t, func(r *rapid.T) {
		for _, step := range rapid.SliceOfN(rapid.IntRange(0, 3), 1, 3).Draw(r, "steps") {
			switch {
			case step == 0:
				check(t, b.Close())
				b = open(t, b.dir)
			case step == 1 || len(held) == 0:
				b.deliver(incoming(forwarded(press, mill, "outer", edim(deputy, press, "inner"))))
				n, _, err := b.Next(t.Context(), highest)
				check(t, err)
				held, highest = append(held, n), n+1
			default:
				i := (len(held) - 1) * (step - 2) // the oldest or the newest
				check(t, b.Remove(held[i]))
				held = slices.Delete(held, i, i+1)
			}
			b.holds(held...)
		}
	})
}

func TestOpenRefusesAnotherFormatAndPassesOverDamage(t *testing.T) {
	t.Parallel()
	b := open(t, t.TempDir(), invoice("a"), invoice("b"))
	settings := Settings{Submit: b.mts}
	if _, err := Open(b.dir, settings); err == nil {
		t.Error("the folder was opened twice")
	}
	check(t, b.Close())
	if err := b.Deliver(invoice("c")); !errors.Is(err, errClosed) {
		t.Errorf("after Close: %v", err)
	}
	for _, name := range []string{profileName, "0000000001.links", "0000000009.new"} {
		path := filepath.Join(b.dir, name)
		check(t, os.WriteFile(path, []byte(`{"format":2,"class":"other"}`+"\n"), 0o600))
		if _, err := Open(b.dir, settings); !errors.Is(err, errFormat) || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: got %v", name, err)
		}
		check(t, os.Remove(path))
	}
	check(t, os.Truncate(b.pathOf(2, "new"), 20))
	b = open(t, b.dir, invoice("c"))
	b.holds(1, 3+pedi.MaxForwardings)
}

func TestDeliverRefusesWhatCannotBeAnEntry(t *testing.T) {
	t.Parallel()
	b := open(t, t.TempDir())
	twice, short, broken := invoice("a"), invoice("b"), invoice("c")
	twice.Recipients = append(twice.Recipients, twice.Recipients[0])
	short.ContentSize++
	broken.Content = iotest.ErrReader(io.ErrClosedPipe)
	for cause, apdu := range map[string]mts.APDU{
		"exactly one responsible": twice, "is said to have": short, "closed pipe": broken,
		"probe": &mts.Probe{Envelope: short.Envelope}, "there is none": nil,
	} {
		if err := b.Deliver(apdu); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	if b.holds(); len(must(os.ReadDir(b.dir))) != 1 {
		t.Errorf("the folder has %v", must(os.ReadDir(b.dir)))
	}
}

func TestTheQueueGivesEachAPDUWholeUntilItIsRemoved(t *testing.T) {
	t.Parallel()
	returning, unsized := report(mts.Identifier{Domain: mts.DomainOf(mill), Local: "s"}), invoice("a")
	returning.Returned, returning.ReturnedSize, unsized.ContentSize = strings.NewReader("back"), 4, -1
	b := open(t, t.TempDir(), returning, unsized).crash()
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	whole := func(apdu mts.APDU) []byte {
		r, _, err := mts.Encode(apdu)
		check(t, err)
		return must(io.ReadAll(r))
	}
	returning.Returned = strings.NewReader("back")
	for i, want := range []mts.APDU{returning, invoice("a")} {
		encoding := whole(want)
		for range 2 {
			if n, got, err := b.Next(ended, 0); err != nil || n != ms.SequenceNumber(1+2*i) || !cmp.Equal(whole(got), encoding) {
				t.Fatalf("got %d, %+v, %v", n, got, err)
			}
		}
		b.holds([]ms.SequenceNumber{1, 3}[i:]...)
		check(t, b.Remove(ms.SequenceNumber(1+2*i)))
	}
	if _, _, err := b.Next(ended, 0); !errors.Is(err, context.Canceled) || len(b.settle()) != 0 {
		t.Errorf("got %v, and %d notifications", err, len(b.sent))
	}
	delivered := make(chan error)
	go func() { delivered <- b.Deliver(invoice("b")) }()
	if _, got, err := b.Next(t.Context(), 0); errors.Join(err, <-delivered) != nil || got.(*mts.Message).DeliveryTime.IsZero() {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestReportsAndEDINsAreCorrelatedWithWhatWasSubmitted(t *testing.T) {
	t.Parallel()
	b, order := open(t, t.TempDir()), edim(mill, press, "order")
	order.Heading.Recipients = append(order.Heading.Recipients, pedi.Recipient{Name: deputy, Notifications: pedi.RequestNN}, pedi.Recipient{Name: press})
	// The MTS answers before it returns.
	b.before = func(apdu mts.APDU) error { return b.Deliver(report(apdu.(*mts.Message).ID)) }
	id := must(b.Submit(t.Context(), outgoing(order)))
	if !b.sent[0].ID.Equal(id) || len(b.sent[0].Trace) != 1 {
		t.Errorf("the MTS got %+v, and the user %v", b.sent[0].Envelope, id)
	}
	b.expect(1, ms.ACCorrelatedDeliveredEDINs, "8000", "8000")
	subject := order.Heading.ThisEDIM
	b.deliver(
		incoming(&pedi.EDIN{Kind: pedi.FN, Subject: subject, Originator: press, ForwardedTo: deputy, Time: noon, Reason: pedi.Reason{Code: pedi.FNUAMSOnwardRouting}}),
		incoming(&pedi.EDIN{Kind: pedi.PN, Subject: subject, Originator: deputy, FirstRecipient: press, Time: noon}),
		incoming(&pedi.EDIN{Kind: pedi.PN, Subject: pedi.Identifier{User: deputy, Local: "order"}, Originator: press, Time: noon}),
	)
	b.expect(2, ms.AttrReportSubjectEntry, "020101")
	b.expect(4, ms.ACSubjectEDIM, "020101")
	b.expect(5, ms.ACSubjectEDIM)
	early := b.crash()
	b.delete(2, 3, 4, 5)
	for _, b := range []*mailbox{b, early, b.crash()} {
		b.expect(1, ms.ACCorrelatedDeliveredEDINs, "a106 020103 020104", "8000")
		b.expect(1, ms.ACDeliveredEDINSummary, "0302 02ec", "0302 0780")
		b.expect(1, ms.AttrReportSummary, "0a0106")
		b.expect(1, ms.AttrCorrelatedReportList, "a109 3007 3005 a003 020102")
	}
}

func TestASubmissionThatTheMTSRefusesLeavesNoTrace(t *testing.T) {
	t.Parallel()
	b := open(t, t.TempDir(), invoice("a"))
	pn := &pedi.EDIN{Kind: pedi.PN, Subject: pedi.Identifier{User: press, Local: "a"}, Originator: mill, Time: noon}
	b.before = func(mts.APDU) error { return io.ErrClosedPipe }
	if _, err := b.Submit(t.Context(), outgoing(pn)); !errors.Is(err, io.ErrClosedPipe) || b.numbers(ms.ListArgument{Class: ms.Submission}) != nil {
		t.Errorf("got %v", err)
	}
	b.expect(1, ms.ACSubmittedEDINStatus, "0302 05e0")
	b.before = func(mts.APDU) error { return nil }
	must(b.Submit(t.Context(), outgoing(pn)))
	b.expect(1, ms.ACSubmittedEDINStatus, "0302 02e4")
	b.expect(1, ms.ACSubmittedEDINs, "020103")
	b.expect(1, ms.EDINotificationIndicator, "0a0100")
}

func TestOldSubmissionsMakeRoom(t *testing.T) {
	t.Parallel()
	b := open(t, t.TempDir(), invoice("a"))
	for i := range 3 {
		must(b.Submit(t.Context(), outgoing(edim(mill, press, "order"))))
		b.entries[len(b.entries)-1].size = maxSubmittedBytes / 2 * int64(2-i)
	}
	if got := b.numbers(ms.ListArgument{Class: ms.StoredMessage}); !slices.Equal(got, []ms.SequenceNumber{1, 3, 4}) {
		t.Errorf("the store holds %v", got)
	}
}

// Any content is kept and given back, whatever can be made of it.
func FuzzContent(f *testing.F) {
	for _, m := range samples() {
		if m, ok := m.(*mts.Message); ok {
			f.Add(must(io.ReadAll(m.Content)))
		}
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		h, _, _, err := separate(carrying(press, mill, nil))
		check(t, err)
		h.Created = noon
		e := &entry{header: h, size: int64(len(content)), path: filepath.Join(t.TempDir(), "content")}
		check(t, os.WriteFile(e.path, content, 0o600))
		check(t, e.withContent(e.describe))
		told, err := e.tell(ms.Select(available...))
		check(t, err)
		must(ms.Marshal(&ms.FetchResult{Entry: &told}))
		if got, _ := told.Octets(ms.AttrContent); !bytes.Equal(got, content) {
			t.Errorf("got %x", got)
		}
	})
}
