package p7

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
)

func TestCollectsOldestFirstAcrossPagesWhateverTheStatus(t *testing.T) {
	t.Parallel()
	eachEdition(t, func(t *testing.T, edition Edition) {
		p, in := newProvider(t, report("ord-1")), new(inbox)
		want := []string{"report on ord-1"}
		for i := range pageSize + 5 {
			want = append(want, fmt.Sprint("inv-", i))
			check(t, p.Deliver(invoice(want[i+1])))
		}
		must(p.Store.Fetch(t.Context(), ms.FetchArgument{Number: 2, Attributes: ms.Select(ms.AttrContent)}))
		must(p.Store.Fetch(t.Context(), ms.FetchArgument{Number: 3}))
		in.refuse = func(id string) error {
			if left := len(want) - len(in.taken); p.left() != left {
				t.Errorf("while %s is handed over %d entries are left, want %d", id, p.left(), left)
			}
			return nil
		}
		run(t, NewLink(p.serve(edition), Options{Deliver: in.deliver, Poll: never}))
		p.awaitLeft(0)
		in.expect(t, want...)
		if p.binds.Load() != 1 || p.lists.Load() != 2 {
			t.Errorf("%d binds and %d lists, want 1 and 2", p.binds.Load(), p.lists.Load())
		}
	})
}

func TestAnAlertCollectsWithoutAnotherLogin(t *testing.T) {
	t.Parallel()
	eachEdition(t, func(t *testing.T, edition Edition) {
		p, in := newProvider(t), new(inbox)
		run(t, NewLink(p.serve(edition), Options{Deliver: in.deliver, Poll: never, Idle: never}))
		testkit.Eventually(t, "the first round", func() bool { return p.lists.Load() == 1 })
		for _, id := range []string{"a", "b"} {
			check(t, p.Deliver(invoice(id)))
			p.awaitLeft(0)
		}
		in.expect(t, "a", "b")
		if p.binds.Load() != 1 {
			t.Errorf("%d binds", p.binds.Load())
		}
	})
}

func TestPollsOnTheAssociationThatItHas(t *testing.T) {
	t.Parallel()
	p, in := newProvider(t), new(inbox)
	p.offer = withoutAlerts
	run(t, NewLink(p.serve(Edition1988), Options{Deliver: in.deliver, Poll: often, Idle: never}))
	p.awaitMoreRounds()
	check(t, p.Deliver(invoice("a")))
	p.awaitLeft(0)
	if in.expect(t, "a"); p.binds.Load() != 1 {
		t.Errorf("%d binds", p.binds.Load())
	}
}

func TestCollectsBeforeItUnbindsAndThenBindsOnlyToSubmit(t *testing.T) {
	t.Parallel()
	p, in := newProvider(t), new(inbox)
	p.offer = withoutAlerts
	p.list = func(ctx context.Context, a ms.ListArgument) (ms.ListResult, error) {
		if p.lists.Load() == 0 {
			defer func() { check(t, p.Deliver(invoice("late"))) }()
		}
		return p.Store.List(ctx, a)
	}
	link := NewLink(p.serve(Edition1988), Options{Deliver: in.deliver, Poll: never, Idle: 500 * time.Millisecond})
	run(t, link)
	testkit.Eventually(t, "an unbind", func() bool { return p.binds.Load() == 1 && p.wire.open.Load() == 0 })
	in.expect(t, "late")
	if p.lists.Load() != 3 || p.log.count("not released") != 0 {
		t.Errorf("%d lists, want the first, one that finds the entry and one that finds none; log:\n%s", p.lists.Load(), &p.log.text)
	}

	check(t, p.Deliver(invoice("waiting")))
	time.Sleep(100 * time.Millisecond) // gives a wrong login its chance
	if p.binds.Load() != 1 {
		t.Fatalf("%d binds before the poll is due", p.binds.Load())
	}
	must(link.Submit(t.Context(), order))
	p.awaitLeft(0)
	if in.expect(t, "late", "waiting"); p.binds.Load() != 2 {
		t.Errorf("%d binds, want one for both the submission and the collection", p.binds.Load())
	}
}

func TestNoSubmissionFailsOrDoublesForTheIdleUnbind(t *testing.T) {
	t.Parallel()
	p := newProvider(t)
	var taken atomic.Int32
	p.take = func(mts.APDU) error {
		taken.Add(1)
		return nil
	}
	link := NewLink(p.serve(Edition1988), Options{Deliver: new(inbox).deliver, Poll: never, Idle: time.Millisecond})
	run(t, link)
	var senders sync.WaitGroup
	for sender := range 2 {
		senders.Go(func() {
			for i := range 30 {
				time.Sleep(time.Duration(i%8+sender) * time.Millisecond)
				if _, err := link.Submit(t.Context(), order); err != nil {
					t.Error(err)
				}
			}
		})
	}
	if senders.Wait(); taken.Load() != 60 {
		t.Errorf("the MTS got %d of 60", taken.Load())
	}
}

func TestSubmitGivesTheIdentifierThatReportsName(t *testing.T) {
	t.Parallel()
	eachEdition(t, func(t *testing.T, edition Edition) {
		p, in := newProvider(t), new(inbox)
		p.take = func(apdu mts.APDU) error { return p.Deliver(report(apdu.(*mts.Message).ID.Local)) }
		link := NewLink(p.serve(edition), Options{Deliver: in.deliver, Poll: never})
		run(t, link)
		id := must(link.Submit(t.Context(), order))
		p.awaitLeft(0)
		in.expect(t, "report on "+id.Local)
	})
}

func TestDeliverMaySubmit(t *testing.T) {
	t.Parallel()
	p := newProvider(t, invoice("a"))
	var link *Link
	link = NewLink(p.serve(Edition1988), Options{Poll: never, Deliver: func(ctx context.Context, _ mts.APDU) error {
		_, err := link.Submit(ctx, order)
		return err
	}})
	run(t, link)
	p.awaitLeft(0)
	if got := must(p.Summarize(t.Context(), ms.SummarizeArgument{Class: ms.Submission})).Count; got != 1 {
		t.Errorf("%d submissions", got)
	}
}

func TestARefusedPasswordIsTriedOnce(t *testing.T) {
	t.Parallel()
	p := newProvider(t, invoice("a"))
	d := p.serve(Edition1988)
	d.Password = "wrong-word"
	outcomes := make(chan error, 10)
	link := NewLink(d, Options{Deliver: new(inbox).deliver, Poll: often, Reached: func(err error) { outcomes <- err }})
	run(t, link)
	if err := <-outcomes; !errors.Is(err, osi.ErrAuthentication) {
		t.Fatalf("Reached got %v", err)
	}
	testkit.Eventually(t, "more polls", func() bool { return p.log.count("cannot collect") >= 3 })
	if _, err := link.Submit(t.Context(), order); !errors.Is(err, osi.ErrAuthentication) || p.binds.Load() != 1 {
		t.Errorf("%v after %d binds", err, p.binds.Load())
	}
	if p.log.count("wrong-word") != 0 {
		t.Error("the password is in the log")
	}
}

func TestCloseFinishesTheEntryInProgressAndNoOther(t *testing.T) {
	t.Parallel()
	p, in, entered := newProvider(t, invoice("a"), invoice("b")), new(inbox), make(chan struct{})
	link := NewLink(p.serve(Edition1988), Options{Deliver: in.deliver, Poll: never})
	in.refuse = func(string) error {
		close(entered)
		testkit.Eventually(t, "Close", link.closing.Load)
		return nil
	}
	stop := run(t, link)
	<-entered
	stop()
	if in.expect(t, "a"); p.left() != 1 {
		t.Errorf("%d entries are left", p.left())
	}
	if _, err := link.Submit(t.Context(), order); !errors.Is(err, net.ErrClosed) {
		t.Errorf("got %v after Close", err)
	}
}

func TestAnEntryThatWasTakenIsDeletedThoughRunIsStopped(t *testing.T) {
	t.Parallel()
	p := newProvider(t, invoice("a"), invoice("b"))
	ctx, cancel := context.WithCancel(t.Context())
	link := NewLink(p.serve(Edition1988), Options{Deliver: func(context.Context, mts.APDU) error {
		cancel()
		return nil
	}})
	link.Run(ctx)
	if check(t, link.Close(t.Context())); p.left() != 1 {
		t.Errorf("%d entries are left", p.left())
	}
}

func TestWithoutDeliverNothingIsCollected(t *testing.T) {
	t.Parallel()
	p := newProvider(t, invoice("a"))
	link := NewLink(p.serve(Edition1988), Options{})
	link.Run(t.Context())
	must(link.Submit(t.Context(), order))
	if check(t, link.Close(t.Context())); p.lists.Load() != 0 || p.binds.Load() != 1 {
		t.Errorf("%d lists and %d binds", p.lists.Load(), p.binds.Load())
	}
}
