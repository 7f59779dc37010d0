package p1_test

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/p1"
	"example.com/edibridge/x400/mts"
)

var modes = []p1.Mode{p1.ModeNormal, p1.ModeX410, p1.Mode1984}

// mailbox is what waits at the server for a caller.
type mailbox struct {
	parcels  chan mts.APDU
	outcomes chan error
}

func newMailbox() *mailbox { return &mailbox{make(chan mts.APDU, 64), make(chan error, 64)} }

func (b *mailbox) pull(context.Context, p1.Credentials) (*p1.Parcel, error) {
	select {
	case apdu := <-b.parcels:
		return &p1.Parcel{APDU: apdu, Done: func(err error) { b.outcomes <- err }}, nil
	default:
		return nil, nil
	}
}

// twoWay returns a server with a mailbox, and a dialer that collects into inbox.
func twoWay(tb testing.TB) (m *mta, box *mailbox, d *p1.Dialer, inbox *mta) {
	tb.Helper()
	box, inbox = newMailbox(), &mta{arrivals: make(chan arrival, 64)}
	m = startMTA(tb, func(m *mta) { m.Pull = box.pull })
	d = m.dialer()
	d.Handle = inbox.record
	return m, box, d, inbox
}

func TestCollectTakesAllThatWaits(t *testing.T) {
	t.Parallel()
	for _, mode := range modes {
		m, box, d, inbox := twoWay(t)
		d.Mode = mode
		for i := range 3 {
			box.parcels <- message(strconv.Itoa(i), noise(i*segment))
		}
		link := newLink(t, d, 0)
		must(t, link.Collect(t.Context()))
		if len(inbox.arrivals) != 3 || len(box.outcomes) != 3 {
			t.Fatalf("%v: %d arrived and %d were settled when Collect returned", mode, len(inbox.arrivals), len(box.outcomes))
		}
		for i := range 3 {
			inbox.expect(t, strconv.Itoa(i), noise(i*segment))
			must(t, <-box.outcomes)
		}
		must(t, link.Collect(t.Context()))
		must(t, send(t, link, "out"))
		m.expect(t, "out", nil)

		box.parcels <- report("later", "out")
		m.Wake("alder")
		inbox.expect(t, "later", nil)
		must(t, link.Close(t.Context()))
		wantBinds(t, m, 1)
		m.awaitLog(t, "was released")
	}
}

func TestBothSidesSendAtOnce(t *testing.T) {
	t.Parallel()
	m, box, d, inbox := twoWay(t)
	link := newLink(t, d, 0)
	const each = 50
	var running sync.WaitGroup
	running.Go(func() {
		for i := range each {
			box.parcels <- message(strconv.Itoa(i), nil)
			m.Wake(alder.Name)
			time.Sleep(time.Duration(i) * 10 * time.Microsecond)
		}
	})
	for i := range each {
		must(t, send(t, link, strconv.Itoa(i)))
	}
	running.Wait()
	for i := range each {
		m.expect(t, strconv.Itoa(i), nil)
		inbox.expect(t, strconv.Itoa(i), nil)
		must(t, receive(t, box.outcomes))
	}
	wantBinds(t, m, 1)
}

func TestParcelThatIsNotTakenStaysWithItsOwner(t *testing.T) {
	t.Parallel()
	m, box, d, inbox := twoWay(t)
	d.MaxAPDUSize = segment
	box.parcels <- message("large", noise(2*segment))
	box.parcels <- message("small", nil)
	a := dial(t, d)
	must(t, a.Collect(t.Context()))
	if err := receive(t, box.outcomes); !errors.Is(err, p1.ErrTransferRefused) {
		t.Errorf("got %v", err)
	}
	must(t, a.Collect(t.Context()))
	inbox.expect(t, "small", nil)
	must(t, receive(t, box.outcomes))

	box.parcels <- message("unsent", nil)
	m.Wake(alder.Name)
	testkit.Eventually(t, "the parcel is pulled", func() bool { return len(box.parcels) == 0 })
	must(t, a.Close(t.Context()))
	wantText(t, receive(t, box.outcomes), "before the caller gave the turn")
}

func TestMonologueCollectsNothing(t *testing.T) {
	t.Parallel()
	m, box, _, _ := twoWay(t)
	box.parcels <- message("waiting", nil)
	link := newLink(t, m.dialer(), 0)
	must(t, send(t, link, "out"))
	if wantText(t, link.Collect(t.Context()), "no Handle"); len(box.parcels) != 1 {
		t.Error("a parcel was pulled for a monologue")
	}
}

func TestCallerMayGiveTheFirstTurn(t *testing.T) {
	t.Parallel()
	ours, _ := handshake(t)
	m, box, _, _ := twoWay(t)
	box.parcels <- message("waiting", nil)
	p := call(t, m.address)
	p.write(slices.Concat(ours[0], patched(t, patched(t, ours[1], "810110 820100", "810110 820101"), "1a0100 1402", "1a0115 1402")))
	p.read()
	p.expect(accept, activityStart, dataTransfer, activityEnd)
	p.say(sayEndAck1)
	p.expect(giveControl)
	must(t, receive(t, box.outcomes))
}

func TestCollectGivesUpOnAPeerThatKeepsTheTurn(t *testing.T) {
	t.Parallel()
	_, ours := handshake(t)
	p, outcome := answer(t, func(address string) error {
		d := dialerFor(address)
		d.Handle, d.Timeout = new(mta).record, brief
		return newLink(t, d, 0).Collect(t.Context())
	})
	p.write(slices.Concat(ours[0], ours[1], framed([]byte{giveControlAck, 0})))
	p.expect(transportConnect, connect, giveControl, pleaseTokens, abort)
	wantText(t, receive(t, outcome), "kept the turn")
}

func TestTsharkDecodesTwoWayAlternate(t *testing.T) {
	t.Parallel()
	m, box, d, inbox := twoWay(t)
	capture := testkit.NewCapture(t)
	d.Address, d.TPDUSize = capture.Relay(m.address), 2048
	link := newLink(t, d, 0)
	must(t, link.Transfer(t.Context(), (&maker{id: "out", content: opaque(t, 10)}).make))
	content := opaque(t, 2*segment)
	box.parcels <- report("report", "out")
	box.parcels <- message("back", content)
	m.Wake(alder.Name)
	inbox.expect(t, "report", nil)
	inbox.expect(t, "back", content)
	must(t, link.Close(t.Context()))

	var got []string
	for _, frame := range capture.Fields("rtse.dialogueMode", "p1.local_identifier", "cotp.tpdu_size") {
		got = slices.Concat(got, frame["cotp.tpdu_size"], frame["rtse.dialogueMode"], frame["p1.local_identifier"])
	}
	if want := []string{"2048", "2048", "1", "out", "report", "out", "back"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestLinkRunsTransfersSideBySide(t *testing.T) {
	t.Parallel()
	const lanes = 3
	entered, proceed := make(chan struct{}, 2*lanes), make(chan struct{})
	m := startMTA(t, handleWith(func(context.Context, *mts.Message) error {
		entered <- struct{}{}
		<-proceed
		return nil
	}))
	d := m.dialer()
	d.Associations = lanes
	link := newLink(t, d, 0)
	for range lanes {
		must(t, send(t, link, "good"))
	}
	wantBinds(t, m, 1)
	outcomes := make(chan error)
	for range 2 * lanes {
		go func() { outcomes <- send(t, link, "held") }()
	}
	for range lanes {
		receive(t, entered)
	}
	close(proceed)
	for range 2 * lanes {
		must(t, receive(t, outcomes))
	}
	wantBinds(t, m, lanes)
	must(t, link.Close(t.Context()))
}

func TestOnlyMode1984Downgrades(t *testing.T) {
	t.Parallel()
	m := startMTA(t)
	for _, mode := range modes {
		d := m.dialer()
		d.Mode = mode
		a, sent := dial(t, d), message("m", nil)
		sent.Correlator = "ours"
		must(t, a.Transfer(t.Context(), sent))
		if got := receive(t, m.arrivals).apdu.(*mts.Message).Correlator; (got == "") != (mode == p1.Mode1984) {
			t.Errorf("%v: the correlator is %q", mode, got)
		}
		sent.LatestDelivery = noon
		if err := a.Transfer(t.Context(), sent); mode != p1.Mode1984 {
			m.expect(t, "m", nil)
		} else if !errors.Is(err, mts.ErrCannotDowngrade) {
			t.Errorf("got %v", err)
		}
		wantText(t, a.Transfer(t.Context(), streamed("short", zeros{}, 10)), "read the APDU")
	}
}

func TestBindWithoutPasswords(t *testing.T) {
	t.Parallel()
	for _, reply := range []p1.Credentials{{}, {Name: birch.Name}} {
		m := startMTA(t, func(m *mta) {
			m.Authenticate = func(c p1.Credentials) (p1.Credentials, bool) { return reply, c.Password == "" }
		})
		for _, mode := range modes {
			for _, local := range []p1.Credentials{{}, {Name: alder.Name}} {
				dial(t, &p1.Dialer{Address: m.address, Mode: mode, Local: local, Remote: p1.Credentials{Name: birch.Name}})
			}
			if _, err := (&p1.Dialer{Address: m.address, Mode: mode, Remote: birch}).Dial(t.Context()); !errors.Is(err, p1.ErrAuthentication) {
				t.Errorf("%v: with a password expected, got %v", mode, err)
			}
		}
	}
}
