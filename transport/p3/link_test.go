package p3_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/transport/p3"
	"example.com/edibridge/x400/mts"
)

func TestRunCollectsInOrderAndRegistersOnce(t *testing.T) {
	m, in := startMTA(t), make(inbox, 3)
	m.post(incoming("m1", "first"), report("s1"), incoming("m2", "second"))
	run(t, newLink(t, m.dialer(), p3.Options{
		Deliver: in.deliver, Poll: 20 * time.Millisecond, Idle: 10 * time.Millisecond, Register: new(p3.EDIRegistration(ourTypes)),
	}))
	in.expect(t, "first", "report on s1 for Alder", "second")
	testkit.Eventually(t, "later binds, and an empty mailbox", func() bool { return m.binds.Load() >= 3 && m.held() == 0 })
	if !slices.Equal(m.notes(), []string{"register"}) {
		t.Errorf("got %q", m.notes())
	}
}

func TestLargeMessagesCrossOnOneAssociation(t *testing.T) {
	const each = 12 // more than may be outstanding
	large := strings.Repeat("0123456789abcdef", 1<<16)
	m, in := startMTA(t), make(inbox, each)
	link := newLink(t, m.dialer(), p3.Options{Deliver: in.deliver})
	var senders sync.WaitGroup
	for range each {
		m.post(incoming("m", large))
		senders.Go(func() {
			if _, err := link.Submit(t.Context(), making(large)); err != nil {
				t.Error(err)
			}
		})
	}
	senders.Wait()
	all := slices.Repeat([]string{large}, each)
	in.expect(t, all...)
	must(t, link.Close(t.Context()))
	testkit.Eventually(t, "an empty mailbox", func() bool { return m.held() == 0 })
	if !slices.Equal(m.notes(), all) || m.binds.Load() != 1 {
		t.Errorf("%d submissions over %d binds", len(m.notes()), m.binds.Load())
	}
	if _, err := link.Submit(t.Context(), making("late")); !errors.Is(err, net.ErrClosed) {
		t.Errorf("got %v", err)
	}
}

func TestAFailedDeliveryStaysWithTheMTSAndHindersNoSubmission(t *testing.T) {
	m, in, failed := startMTA(t), make(inbox, 2), make(chan bool, 1)
	m.post(incoming("m1", "first"), incoming("m2", "second"))
	var calls atomic.Int32
	link := newLink(t, m.dialer(), p3.Options{Poll: 10 * time.Millisecond, Deliver: func(ctx context.Context, apdu mts.APDU) error {
		if calls.Add(1) == 1 {
			failed <- true
			return io.ErrShortWrite
		}
		return in.deliver(ctx, apdu)
	}})
	must(t, errorOf(link.Submit(t.Context(), making("before"))))
	receive(t, failed)
	must(t, errorOf(link.Submit(t.Context(), making("after"))))
	if m.held() != 2 || m.binds.Load() != 1 {
		t.Fatalf("%d are held after %d binds", m.held(), m.binds.Load())
	}
	run(t, link)
	in.expect(t, "first", "second")
}

func TestCloseWaitsForADeliveryAndAnswersIt(t *testing.T) {
	m, begun, proceed := startMTA(t), make(chan bool), make(chan bool)
	m.post(incoming("m1", "invoice"))
	link := newLink(t, m.dialer(), p3.Options{Deliver: func(ctx context.Context, _ mts.APDU) error {
		begun <- true
		<-proceed
		return ctx.Err()
	}})
	run(t, link)
	receive(t, begun)
	closed := make(chan error)
	go func() { closed <- link.Close(t.Context()) }()
	testkit.Eventually(t, "the link closing", func() bool {
		return errors.Is(errorOf(link.Submit(t.Context(), making("order"))), net.ErrClosed)
	})
	if m.held() != 1 {
		t.Error("the MTS was answered before Deliver returned")
	}
	close(proceed)
	must(t, receive(t, closed))
	testkit.Eventually(t, "an empty mailbox", func() bool { return m.held() == 0 })
}

func TestADeadAssociationIsReplacedOnce(t *testing.T) {
	var failures atomic.Int32
	m := startMTA(t, func(m *mta) {
		m.answer = func(context.Context, string) error {
			if failures.Add(-1) >= 0 {
				return io.ErrShortWrite
			}
			return nil
		}
	})
	link := newLink(t, m.dialer(), p3.Options{})
	must(t, errorOf(link.Submit(t.Context(), making("first"))))
	failures.Store(1)
	must(t, errorOf(link.Submit(t.Context(), making("second"))))
	failures.Store(9)
	_, err := link.Submit(t.Context(), making("third"))
	if _, refused := errors.AsType[*p3.Error](err); err == nil || refused || m.binds.Load() != 3 || !slices.Equal(m.notes(), []string{"first", "second"}) {
		t.Errorf("got %v and %q after %d binds", err, m.notes(), m.binds.Load())
	}
}

func TestARefusedPasswordIsNotTriedAgainSoon(t *testing.T) {
	m, reached := startMTA(t), make(chan error, 1)
	d := m.dialer()
	d.Password = "wrong"
	link := newLink(t, d, p3.Options{Poll: time.Millisecond, Reached: func(err error) { reached <- err }})
	run(t, link)
	for _, err := range []error{receive(t, reached), errorOf(link.Submit(t.Context(), making("a"))), errorOf(link.Submit(t.Context(), making("b")))} {
		if !errors.Is(err, osi.ErrAuthentication) {
			t.Errorf("got %v", err)
		}
	}
	if m.binds.Load() != 1 {
		t.Errorf("%d binds", m.binds.Load())
	}
}

func TestTheMTSHoldsWhatIsPastOurLimit(t *testing.T) {
	m, in := startMTA(t), make(inbox, 2)
	d := m.dialer()
	d.MaxSize = 5
	link := newLink(t, d, p3.Options{Deliver: in.deliver})
	must(t, errorOf(link.Submit(t.Context(), making("order"))))
	m.post(incoming("m1", "too long"), incoming("m2", "short"))
	in.expect(t, "short")
}

// heedless is a mailbox that ignores delivery controls.
type heedless struct{ *mta }

func (h heedless) Next(ctx context.Context, _ func(mts.APDU) bool) (mts.APDU, error) {
	return h.mta.Next(ctx, func(mts.APDU) bool { return true })
}

type logLines chan string

func (l logLines) Write(p []byte) (int, error) {
	l <- string(bytes.TrimSpace(p))
	return len(p), nil
}

func TestAnOversizeDeliveryHindersNoSubmission(t *testing.T) {
	m := startMTA(t, func(m *mta) {
		m.server.Authenticate = func(context.Context, p3.Caller) (p3.Mailbox, bool) {
			m.binds.Add(1)
			return heedless{m}, true
		}
	})
	m.post(incoming("m1", strings.Repeat("x", 2<<20)))
	d, lines := m.dialer(), make(logLines, 9)
	d.MaxSize, d.Logger = 100, slog.New(slog.NewTextHandler(lines, nil))
	link := newLink(t, d, p3.Options{Deliver: make(inbox, 1).deliver})
	must(t, errorOf(link.Submit(t.Context(), making("before"))))
	if line := receive(t, lines); !strings.Contains(line, "larger than the link's limit") {
		t.Error(line)
	}
	must(t, errorOf(link.Submit(t.Context(), making("after"))))
	if m.held() != 1 || m.binds.Load() != 1 {
		t.Errorf("%d are held after %d binds", m.held(), m.binds.Load())
	}
}
