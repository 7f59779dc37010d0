//go:build long

package p7

import (
	"context"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
)

// A fault strikes some operations, before or after the store has performed them.
func TestNothingIsLostDoubledOrReorderedWhateverFails(t *testing.T) {
	t.Parallel()
	const none, busy, cutBefore, cutAfter = 0, 1, 2, 3
	p := newProvider(t)
	p.offer = withoutAlerts
	var faults atomic.Pointer[chan int]
	strike := func(perform func() error) error {
		switch <-*faults.Load() {
		case busy:
			return ms.Refuse(ms.Fault{Problem: ms.Busy})
		case cutBefore:
			p.wire.cut()
			return ms.Refuse(ms.Fault{Problem: ms.Busy})
		case cutAfter:
			defer p.wire.cut()
		}
		return perform()
	}
	p.list = func(ctx context.Context, a ms.ListArgument) (r ms.ListResult, err error) {
		err = strike(func() (err error) { r, err = p.Store.List(ctx, a); return err })
		return r, err
	}
	p.fetch = func(ctx context.Context, a ms.FetchArgument) (r ms.FetchResult, err error) {
		err = strike(func() (err error) { r, err = p.Store.Fetch(ctx, a); return err })
		return r, err
	}
	p.remove = func(ctx context.Context, a ms.DeleteArgument) error {
		return strike(func() error { return p.Store.Delete(ctx, a) })
	}
	d := p.serve(Edition1988)
	rapid.Check(t, func(r *rapid.T) {
		script, in := make(chan int, 20), new(inbox)
		for range rapid.IntRange(1, patience-1).Draw(r, "faults") {
			for range rapid.IntRange(0, 5).Draw(r, "calm") {
				script <- none
			}
			script <- rapid.IntRange(busy, cutAfter).Draw(r, "fault")
		}
		close(script)
		faults.Store(&script)
		for _, apdu := range []mts.APDU{invoice("a"), report("b"), invoice("c")} {
			check(t, p.Deliver(apdu))
		}
		stop := run(t, NewLink(d, Options{Deliver: in.deliver, Poll: time.Millisecond}))
		p.awaitLeft(0)
		stop()
		testkit.Eventually(t, "the end of the association", func() bool { return p.wire.open.Load() == 0 })
		if !slices.Equal(in.taken, []string{"a", "report on b", "c"}) {
			r.Fatalf("Deliver took %q", in.taken)
		}
	})
}
