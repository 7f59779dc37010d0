package p7

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
)

func three(t testing.TB) *provider { return newProvider(t, invoice("a"), invoice("b"), invoice("c")) }

func TestACutAfterFetchAndBeforeDelete(t *testing.T) {
	t.Parallel()
	eachEdition(t, func(t *testing.T, edition Edition) {
		p, in := three(t), new(inbox)
		in.refuse = func(id string) error {
			if id == "b" {
				p.wire.cut()
			}
			return nil
		}
		run(t, NewLink(p.serve(edition), Options{Deliver: in.deliver, Poll: often}))
		p.awaitLeft(0)
		if in.expect(t, "a", "b", "c"); p.binds.Load() != 2 || p.contents.Load() != 3 {
			t.Errorf("%d binds and %d contents fetched, want 2 and 3", p.binds.Load(), p.contents.Load())
		}
	})
}

func TestAnEntryThatWasFetchedBeforeACrashComesAgain(t *testing.T) {
	t.Parallel()
	p, in := three(t), new(inbox)
	d := p.serve(Edition1988)
	ctx, crash := context.WithCancel(t.Context())
	first := NewLink(d, Options{Deliver: func(context.Context, mts.APDU) error {
		p.wire.cut()
		crash()
		return nil
	}})
	first.Run(ctx)
	if _ = first.Close(ctx); p.left() != 3 {
		t.Fatalf("%d entries are left", p.left())
	}
	run(t, NewLink(d, Options{Deliver: in.deliver}))
	p.awaitLeft(0)
	in.expect(t, "a", "b", "c")
}

func TestAFailureOfDeliverEndsTheRound(t *testing.T) {
	t.Parallel()
	p, in, failures := newProvider(t, invoice("a"), invoice("b"), message(bakery, mill, "c", "flour")), new(inbox), 0
	in.refuse = func(id string) error {
		if id == "b" && failures < patience {
			failures++
			return errors.New("the disk is full")
		}
		return nil
	}
	run(t, NewLink(p.serve(Edition1988), Options{Deliver: in.deliver, Poll: often}))
	p.awaitLeft(0)
	in.expect(t, "a", "b", "c")
}

func TestAnEntryThatKeepsFailingHoldsBackOnlyItsSender(t *testing.T) {
	t.Parallel()
	p, in := newProvider(t, invoice("a"), invoice("b"), message(bakery, mill, "c", "flour"), report("d")), new(inbox)
	var mended atomic.Bool
	in.refuse = func(id string) error {
		if id == "a" && !mended.Load() {
			return errors.New("its route is broken")
		}
		return nil
	}
	run(t, NewLink(p.serve(Edition1988), Options{Deliver: in.deliver, Poll: often}))
	p.awaitLeft(2)
	p.awaitMoreRounds()
	in.expect(t, "c", "report on d")
	mended.Store(true)
	p.awaitLeft(0)
	if in.expect(t, "c", "report on d", "a", "b"); p.log.count("level=ERROR") != 1 {
		t.Errorf("%d errors in the log", p.log.count("level=ERROR"))
	}
}

// spoil changes what the store says of entry 2.
func spoil(change func(*ms.FetchResult) error) func(*provider, *Dialer, *inbox) {
	return func(p *provider, _ *Dialer, _ *inbox) {
		p.fetch = func(ctx context.Context, a ms.FetchArgument) (ms.FetchResult, error) {
			result, err := p.Store.Fetch(ctx, a)
			if a.Number == 2 {
				err = change(&result)
			}
			return result, err
		}
	}
}

func replace(t ms.AttributeType, values ...[]byte) func(*provider, *Dialer, *inbox) {
	return spoil(func(r *ms.FetchResult) error {
		r.Entry.Attributes = slices.DeleteFunc(r.Entry.Attributes, func(a ms.Attribute) bool { return a.Type == t })
		if values != nil {
			r.Entry.Attributes = append(r.Entry.Attributes, ms.Attribute{Type: t, Values: values})
		}
		return nil
	})
}

func refuseWith(problem ms.Problem) func(*provider, *Dialer, *inbox) {
	return spoil(func(*ms.FetchResult) error { return ms.Refuse(ms.Fault{Problem: problem}) })
}

func TestABadEntryStaysIsLoggedOnceAndBlocksNoOther(t *testing.T) {
	t.Parallel()
	octets := func(size int) []byte { return encoded(ber.Octets(ber.TagOctetString, make([]byte, size))) }
	limited := func(size int) func(*provider, *Dialer, *inbox) {
		return func(p *provider, d *Dialer, in *inbox) {
			d.MaxSize = 100
			replace(ms.AttrContent, octets(size))(p, d, in)
		}
	}
	for name, c := range map[string]struct {
		arrange func(*provider, *Dialer, *inbox)
		cause   string
	}{
		"bad envelope":    {replace(ms.AttrMessageDeliveryEnvelope, []byte{0x30, 0}), "message-delivery-identifier"},
		"no envelope":     {replace(ms.AttrMessageDeliveryEnvelope), "0 delivery envelopes"},
		"no content":      {replace(ms.AttrContent), "its content"},
		"two contents":    {replace(ms.AttrContent, octets(1), octets(1)), "its content"},
		"another entry":   {spoil(func(r *ms.FetchResult) error { r.Entry.Number = 3; return nil }), "not answer with this entry"},
		"no entry":        {spoil(func(r *ms.FetchResult) error { r.Entry = nil; return nil }), "not answer with this entry"},
		"refused":         {refuseWith(ms.UnwillingToPerform), "unwilling-to-perform"},
		"always busy":     {refuseWith(ms.Busy), "busy"},
		"large, untold":   {limited(101), "101 octets"},
		"breaks the line": {limited(2 << 20), "larger than the limit"},
		"unacceptable": {func(_ *provider, _ *Dialer, in *inbox) {
			in.refuse = func(id string) error { return map[string]error{"b": fmt.Errorf("no route: %w", ErrUnacceptable)}[id] }
		}, "no route"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p, in := three(t), new(inbox)
			var settings Dialer
			c.arrange(p, &settings, in)
			d := p.serve(Edition1988)
			d.MaxSize = settings.MaxSize
			run(t, NewLink(d, Options{Deliver: in.deliver, Poll: often}))
			p.awaitLeft(1)
			fetched := p.contents.Load()
			p.awaitMoreRounds()
			in.expect(t, "a", "c")
			if p.contents.Load() != fetched || p.log.count("level=ERROR") != 1 || p.log.count(c.cause) == 0 {
				t.Errorf("%d more fetches, %d errors, %d lines with %q", p.contents.Load()-fetched, p.log.count("level=ERROR"), p.log.count(c.cause), c.cause)
			}
		})
	}
}

func TestAnEntryThatIsListedAsTooLargeIsNotFetched(t *testing.T) {
	t.Parallel()
	p, in := newProvider(t, message(press, mill, "big", strings.Repeat("x", 101)), message(press, mill, "fits", strings.Repeat("x", 100))), new(inbox)
	d := p.serve(Edition1988)
	d.MaxSize = 100
	run(t, NewLink(d, Options{Deliver: in.deliver}))
	p.awaitLeft(1)
	if in.expect(t, "fits"); p.contents.Load() != 1 || p.log.count("101 octets") != 1 {
		t.Errorf("%d contents fetched", p.contents.Load())
	}
}

func TestAnEntryThatCannotBeDeletedIsTakenOnceAndTriedAgainLater(t *testing.T) {
	t.Parallel()
	p, in := three(t), new(inbox)
	var later atomic.Bool
	p.remove = func(ctx context.Context, a ms.DeleteArgument) error {
		if a.Numbers[0] == 2 && !later.Load() {
			return ms.Refuse(ms.Fault{Problem: ms.DeleteRestriction, Entry: 2})
		}
		return p.Store.Delete(ctx, a)
	}
	link := NewLink(p.serve(Edition1988), Options{Deliver: in.deliver, Poll: often})
	link.collector.now = func() time.Time { return noon.Add(map[bool]time.Duration{true: asideFor}[later.Load()]) }
	stop := run(t, link)
	p.awaitLeft(1)
	p.awaitMoreRounds()
	later.Store(true)
	p.awaitLeft(0)
	stop()
	if in.expect(t, "a", "b", "c"); len(link.collector.notes) != 0 {
		t.Errorf("%d notes are kept", len(link.collector.notes))
	}
}

func TestANumberThatIsUsedAgainIsNotDeletedUnread(t *testing.T) {
	t.Parallel()
	p, other, in := newProvider(t, invoice("old")), newProvider(t, invoice("new")), new(inbox)
	// The store loses its data as it is asked to delete, and starts from 1 again.
	p.remove = func(context.Context, ms.DeleteArgument) error {
		p.list, p.fetch, p.remove = other.Store.List, other.Store.Fetch, other.Store.Delete
		return ms.Refuse(ms.Fault{Problem: ms.Unavailable})
	}
	run(t, NewLink(p.serve(Edition1988), Options{Deliver: in.deliver, Poll: often}))
	other.awaitLeft(0)
	in.expect(t, "old", "new")
}
