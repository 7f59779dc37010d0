package p1_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"testing"
	"testing/iotest"
	"time"

	"pgregory.net/rapid"

	"example.com/edibridge/transport/p1"
	"example.com/edibridge/x400/mts"
)

func TestAnySizeArrivesWhole(t *testing.T) {
	t.Parallel()
	m := startMTA(t)
	a := dial(t, m.dialer())
	overhead := len(external(t, message("m", noise(1000)))) - 1000
	rapid.Check(t, func(rt *rapid.T) {
		// Most sizes end close to the end of a segment.
		size := max(0, rapid.IntRange(0, 18).Draw(rt, "segments")*segment-overhead+rapid.IntRange(-12, 400).Draw(rt, "more"))
		content := noise(size)
		if err := a.Transfer(t.Context(), message("m", content)); err != nil {
			rt.Fatal(err)
		}
		if got := <-m.arrivals; got.err != nil || !bytes.Equal(got.content, content) {
			rt.Fatalf("got %d octets and %v, want %d", len(got.content), got.err, size)
		}
	})
}

func TestFailedContentIsNeverCompleted(t *testing.T) {
	t.Parallel()
	m := startMTA(t)
	a := dial(t, m.dialer())
	errDisk := errors.New("the disk failed")
	const size = 3 * segment
	failAfter := func(n int64, err error) io.Reader {
		return io.MultiReader(io.LimitReader(zeros{}, n), iotest.ErrReader(err))
	}
	for _, c := range []struct {
		content io.Reader
		want    error
		begun   bool
	}{
		{failAfter(0, errDisk), errDisk, false},
		{failAfter(2*segment, errDisk), errDisk, true},
		{failAfter(size, errDisk), errDisk, true}, // as from a digest checked at the end
		{failAfter(2*segment, fmt.Errorf("%w: %w", errDisk, io.EOF)), errDisk, true},
		{io.LimitReader(zeros{}, size-1), io.ErrUnexpectedEOF, true},
		{io.LimitReader(zeros{}, size+1), nil, true},
	} {
		err := a.Transfer(t.Context(), streamed("bad", c.content, size))
		if err == nil || c.want != nil && !errors.Is(err, c.want) || errors.Is(err, p1.ErrTransferRefused) {
			t.Errorf("got %v, want %v", err, c.want)
		}
		if c.begun {
			wantCutOff(t, receive(t, m.arrivals))
		}
		must(t, a.Transfer(t.Context(), message("good", nil)))
		m.expect(t, "good", nil)
	}
}

// wantCutOff also rules out the errors that callers of io.ReadFull take for an end.
func wantCutOff(tb testing.TB, a arrival) {
	tb.Helper()
	if a.err == nil || errors.Is(a.err, io.EOF) || errors.Is(a.err, io.ErrUnexpectedEOF) || errors.Is(a.err, mts.ErrMalformed) {
		tb.Errorf("content that was cut off ends with %v", a.err)
	}
}

func TestInvalidAPDUIsNotSent(t *testing.T) {
	t.Parallel()
	m := startMTA(t)
	a := dial(t, m.dialer())
	wantText(t, a.Transfer(t.Context(), &mts.Probe{}), "encode an MTS APDU")
	must(t, a.Transfer(t.Context(), report("good", "subject")))
	m.expect(t, "good", nil)
	must(t, a.Close(t.Context()))
	must(t, a.Close(t.Context()))
	wantText(t, a.Transfer(t.Context(), report("late", "subject")), "has ended")
}

func transferOf(tb testing.TB, apdu mts.APDU) func(*p1.Association) error {
	return func(a *p1.Association) error { return a.Transfer(tb.Context(), apdu) }
}

func TestSmallAPDUIsOneWrite(t *testing.T) {
	t.Parallel()
	p, outcome := accepting(t, 63, transferOf(t, message("small", noise(2000))))
	first := make([]byte, 1<<16)
	n, err := p.Read(first)
	must(t, err)
	if all := units(t, first[:n]); len(all) != 3 || all[2].code != activityEnd {
		t.Errorf("the first read has %d units, want the whole activity", len(all))
	}
	p.say(sayEndAck1)
	must(t, receive(t, outcome))
}

func saySerial(prefix string, serial int) string {
	digits := strconv.Itoa(serial)
	return fmt.Sprintf("%s%02x 2a%02x%x", prefix, len(digits)+2, len(digits), digits)
}

func TestSenderKeepsToCheckpointSizeAndWindow(t *testing.T) {
	t.Parallel()
	p, outcome := accepting(t, 2, transferOf(t, message("m", noise(5*2048))))
	p.expect(activityStart)
	checkpoints := func(serials ...string) {
		for _, serial := range serials {
			if n := len(p.expect(dataTransfer).segment(t)); n != 2048 {
				t.Errorf("a segment has %d octets", n)
			}
			if got := p.expect(minorSync).serial(); got != serial {
				t.Errorf("got checkpoint %s, want %s", got, serial)
			}
		}
	}
	checkpoints("1", "2", "3")
	must(t, p.SetReadDeadline(time.Now().Add(brief)))
	if u, err := readUnit(p); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("got code %#x and %v with the window full", u.code, err)
	}
	must(t, p.SetReadDeadline(time.Now().Add(patience)))

	// One ack covers those before it; a repeat, and a plea for the turn, change nothing.
	p.say(saySerial("020032", 3), saySerial("020032", 3), "0211 100101 c10c 610a3008020103a003020102")
	checkpoints("4", "5")
	p.expect(dataTransfer, activityEnd)
	p.say(saySerial("020032", 4), saySerial("02002a", 6))
	must(t, receive(t, outcome))
}

func TestOnlyTheRightAckConfirms(t *testing.T) {
	t.Parallel()
	for _, tsdu := range []string{
		saySerial("020032", 2), saySerial("02002a", 1), saySerial("02002a", 3), "02002a00", "02003a00", "0a00", sayStart,
	} {
		p, outcome := accepting(t, 1, transferOf(t, message("m", noise(1024))))
		p.expect(activityStart, dataTransfer, minorSync, dataTransfer, activityEnd)
		p.say(tsdu)
		wantOctets(t, p.expect(abort), "b603 800104")
		if err := receive(t, outcome); err == nil || errors.Is(err, p1.ErrTransferRefused) {
			t.Errorf("%s: got %v", tsdu, err)
		}
	}
}

func TestRefusalStandsIfThePeerThenLeaves(t *testing.T) {
	t.Parallel()
	p, outcome := accepting(t, 63, transferOf(t, message("m", nil)))
	p.expect(activityStart, dataTransfer, activityEnd)
	p.say("0200 3003 320101")
	p.expect(discard)
	must(t, p.Close())
	if err := receive(t, outcome); !errors.Is(err, p1.ErrTransferRefused) {
		t.Errorf("got %v", err)
	}
}

func TestSenderWithoutCheckpoints(t *testing.T) {
	t.Parallel()
	content := noise(5 * segment)
	errDisk := errors.New("the disk failed")
	p, outcome := accepting(t, 0, func(a *p1.Association) error {
		if err := a.Transfer(t.Context(), message("whole", content)); err != nil {
			return err
		}
		return a.Transfer(t.Context(), streamed("bad", io.MultiReader(bytes.NewReader(content), iotest.ErrReader(errDisk)), 5*segment))
	})
	if got := carried(t, p1.ModeNormal, p.expect(activityStart, dataTransfer).segment(t)); !bytes.Equal(got.content, content) {
		t.Error("the content changed")
	}
	p.expect(activityEnd)
	p.say(sayEndAck1)
	p.expect(activityStart)
	p.expectEnd()
	if err := receive(t, outcome); !errors.Is(err, errDisk) {
		t.Errorf("got %v", err)
	}
}

func TestSenderRefusesToRunOutOfSerialNumbers(t *testing.T) {
	t.Parallel()
	_, outcome := accepting(t, 1, transferOf(t, streamed("huge", zeros{}, 1<<30)))
	wantText(t, receive(t, outcome), "too many checkpoints")
}

func TestCancelAbortsATransfer(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	p, outcome := accepting(t, 63, func(a *p1.Association) error { return a.Transfer(ctx, message("m", nil)) })
	p.expect(activityStart, dataTransfer, activityEnd)
	cancel()
	if err := receive(t, outcome); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	p.expect(abort)
	p.expectEnd()
}

// slow gives one segment's worth after each pause.
type slow struct{ pause time.Duration }

func (s slow) Read(p []byte) (int, error) {
	time.Sleep(s.pause * time.Duration(len(p)) / segment)
	return zeros{}.Read(p)
}

func TestTimeoutBoundsProgressNotTheTransfer(t *testing.T) {
	t.Parallel()
	const timeout, segments = time.Second, 30
	m := startMTA(t, func(m *mta) { m.Timeout = timeout })
	d := m.dialer()
	d.Timeout = timeout
	content := io.LimitReader(slow{timeout / 20}, segments*segment)
	must(t, dial(t, d).Transfer(t.Context(), streamed("slow", content, segments*segment)))
	m.expect(t, "slow", make([]byte, segments*segment))
}
