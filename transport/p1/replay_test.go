package p1_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/p1"
	"example.com/edibridge/x400/mts"
)

// recording is one connection between two other implementations.
type recording struct {
	name                 string
	initiator, responder []unit
	caller, called       p1.Credentials
}

func (r recording) mode() p1.Mode {
	switch {
	case strings.Contains(r.name, "x410"):
		return p1.ModeX410
	case strings.Contains(r.name, "1984"):
		return p1.Mode1984
	}
	return p1.ModeNormal
}

var (
	alpha = p1.Credentials{Name: "ALPHA", Password: "alphapw"}
	beta  = p1.Credentials{Name: "BETA", Password: "betapw"}
)

func recordings(tb testing.TB, patterns ...string) (all []recording) {
	tb.Helper()
	for _, pattern := range patterns {
		paths, err := filepath.Glob(filepath.Join(testkit.Shared(tb, "x400", "captures"), pattern+".hex"))
		if len(paths) == 0 {
			tb.Fatalf("no recording is called %s: %v", pattern, err)
		}
		for _, path := range paths {
			name, streams := strings.TrimSuffix(filepath.Base(path), ".hex"), map[string][]byte{}
			for line := range strings.Lines(string(testkit.ReadFile(tb, path))) {
				f := strings.Fields(line)
				streams[f[0]+f[1]] = append(streams[f[0]+f[1]], testkit.Unhex(tb, f[2])...)
			}
			first := recording{name, units(tb, streams["1I"]), units(tb, streams["1R"]), alpha, beta}
			if name == "public-p1-bind" {
				first.caller = p1.Credentials{Name: "percival.smhs.co.uk", Password: "excalibur"}
				first.called = p1.Credentials{Name: "guinevere.smhs.co.uk", Password: "merlin"}
			}
			if all = append(all, first); streams["2I"] != nil {
				all = append(all, recording{name + "-back", units(tb, streams["2I"]), units(tb, streams["2R"]), beta, alpha})
			}
		}
	}
	return all
}

func units(tb testing.TB, stream []byte) (all []unit) {
	tb.Helper()
	for r := bytes.NewReader(stream); r.Len() > 0; {
		u, err := readUnit(r)
		must(tb, err)
		all = append(all, u)
	}
	return all
}

func (r recording) refused() bool { return r.responder[1].code == refuse }

// joined returns the octets of the last activity among the units.
func joined(tb testing.TB, mode p1.Mode, units []unit) (octets []byte) {
	tb.Helper()
	for _, u := range units {
		switch u.code {
		case activityStart:
			octets = nil
		case dataTransfer:
			if mode == p1.ModeNormal {
				octets = append(octets, u.segment(tb)...)
			} else {
				octets = append(octets, u.tsdu[4:]...)
			}
		}
	}
	return octets
}

// carried decodes the APDU in an activity's octets.
func carried(tb testing.TB, mode p1.Mode, octets []byte) (a arrival) {
	tb.Helper()
	if mode == p1.ModeNormal {
		v := ber.Decode(octets, "transfer")
		fields := v.Expect(ber.TagExternal).Sequence()
		fields.Required(ber.TagInteger, "context").Int(5, 5)
		octets = fields.Required(ber.Context(0), "apdu").Explicit().Encoded()
		must(tb, v.Err())
	}
	a.apdu, a.err = mts.Decode(bytes.NewReader(octets))
	if message, ok := a.apdu.(*mts.Message); ok {
		a.content, a.err = io.ReadAll(message.Content)
	}
	must(tb, a.err)
	return a
}

func needsAnswer(code int) bool {
	return slices.Contains([]int{transportConnect, connect, minorSync, activityEnd, discard, interrupt, finish}, code)
}

func serveRecording(tb testing.TB, r recording) *mta {
	return startMTA(tb, func(m *mta) {
		m.AuthenticateCaller = func(caller p1.Caller) (p1.Credentials, bool) {
			return r.called, caller.Credentials.Match(r.caller) && caller.Mode == r.mode() && !r.refused()
		}
	})
}

func TestResponderGetsThroughRecordings(t *testing.T) {
	t.Parallel()
	for _, r := range recordings(t, "pp-p1-*", "public-p1-bind",
		"isode-rtse-no-checkpoints", "isode-rtse-discard", "isode-rtse-user-abort", "isode-rtse-interrupt-resume", "isode-rtse-refuse") {
		t.Run(r.name, func(t *testing.T) {
			m := serveRecording(t, r)
			p := call(t, m.address)
			answers := r.responder
			for _, u := range r.initiator {
				if u.code == transportDisconnect {
					break // we have closed by now
				}
				if p.write(u.wire()); !needsAnswer(u.code) {
					continue
				}
				if len(answers) == 0 { // the public recording stops before the last answer
					p.expect(disconnect)
					break
				}
				// After the bind, which leaves choices, each answer has one right form.
				got := p.expect(answers[0].code)
				if u.code != transportConnect && u.code != connect && !bytes.Equal(got.wire(), answers[0].wire()) {
					t.Errorf("we answer %x, and the recording %x", got.wire(), answers[0].wire())
				}
				if u.code == connect && r.mode() != p1.ModeNormal && r.refused() {
					wantOctets(t, got, "3206 02 3103 800102")
				}
				answers = answers[1:]
			}
			p.expectEnd()
			m.stop()
			wantArrival(t, m, r)
		})
	}
}

func wantArrival(t *testing.T, m *mta, r recording) {
	t.Helper()
	if r.name == "isode-rtse-discard" {
		if a := receive(t, m.arrivals); a.err == nil {
			t.Error("the discarded message passed for complete")
		}
	}
	if octets := joined(t, r.mode(), r.initiator); octets != nil {
		want := carried(t, r.mode(), octets)
		m.expect(t, want.id(), want.content)
	}
	if len(m.arrivals) > 0 {
		t.Errorf("%q arrived besides", (<-m.arrivals).id())
	}
}

// ownVersion returns the recording's APDU for us to send. Our encoding is the
// shorter, so a message is padded to need the checkpoints that were answered.
func ownVersion(t *testing.T, r recording) arrival {
	t.Helper()
	octets := joined(t, r.mode(), r.initiator)
	if octets == nil {
		return arrival{}
	}
	a := carried(t, r.mode(), octets)
	if m, ok := a.apdu.(*mts.Message); ok {
		m.Content, m.ContentSize = bytes.NewReader(a.content), int64(len(a.content))
		a.content = append(a.content, make([]byte, max(0, len(octets)-len(external(t, m))))...)
		m.Content, m.ContentSize = bytes.NewReader(a.content), int64(len(a.content))
	}
	return a
}

func TestInitiatorGetsThroughRecordings(t *testing.T) {
	t.Parallel()
	for _, r := range recordings(t, "pp-p1-*", "public-p1-bind", "isode-rtse-no-checkpoints", "isode-rtse-refuse") {
		t.Run(r.name, func(t *testing.T) {
			sent := ownVersion(t, r)
			p, outcome := answer(t, func(address string) error {
				a, err := (&p1.Dialer{Address: address, Local: r.caller, Remote: r.called, Mode: r.mode(), Timeout: patience}).Dial(t.Context())
				if err != nil {
					return err
				}
				if sent.apdu != nil {
					err = a.Transfer(t.Context(), sent.apdu)
				}
				if closeErr := a.Close(t.Context()); err == nil && closeErr != nil {
					return fmt.Errorf("%w: %w", errRelease, closeErr)
				}
				return err
			})
			ours := playResponder(p, r)
			must(t, p.Close())

			var want error
			switch {
			case r.refused():
				want = p1.ErrAuthentication
			case r.name == "public-p1-bind": // it stops before the answer to the release
				want = errRelease
			}
			if err := receive(t, outcome); !errors.Is(err, want) {
				t.Fatalf("got %v, want %v", err, want)
			}
			if sent.apdu == nil {
				return
			}
			if got := carried(t, r.mode(), joined(t, r.mode(), ours)); got.id() != sent.id() || !bytes.Equal(got.content, sent.content) {
				t.Errorf("we sent %q with %d octets, want %q with %d", got.id(), len(got.content), sent.id(), len(sent.content))
			}
		})
	}
}

var errRelease = errors.New("release")

// playResponder requires the recorded initiator's steps of ours, and gives the
// recorded answers.
func playResponder(p *peer, r recording) (ours []unit) {
	answers, packetLimit := r.responder, 1<<16
	if bytes.HasSuffix(answers[0].wire(), []byte{0xc0, 1, 0x0b}) {
		packetLimit = 4 + 2048
	}
	for _, recorded := range r.initiator {
		if recorded.code == transportDisconnect {
			break
		}
		u := p.expect(recorded.code)
		ours = append(ours, u)
		if !slices.Contains([]int{transportConnect, connect, dataTransfer}, u.code) && !bytes.Equal(u.wire(), recorded.wire()) {
			p.tb.Errorf("we send %x, and the recording %x", u.wire(), recorded.wire())
		}
		if u.code == connect && r.mode() != p1.ModeNormal { // the mode, and the application protocol
			wantOctets(p.tb, u, "a003 800100 a1")
			wantOctets(p.tb, u, fmt.Sprintf("a316a014a1128005414c504841a1091607616c7068617077 %x", recorded.tsdu[len(recorded.tsdu)-3:]))
		}
		if len(u.packets[0]) > packetLimit {
			p.tb.Errorf("a packet of %d octets is past the agreed size", len(u.packets[0]))
		}
		if needsAnswer(u.code) && len(answers) > 0 {
			p.write(answers[0].wire())
			answers = answers[1:]
		}
	}
	return ours
}

func TestResponderRefusesOtherProtocolsInRecordings(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]struct{ octets, log string }{
		"isode-rose-p3":    {"a305 a103 020102", "application context"},
		"public-p3-submit": {"a305 a103 020102", "application context"},
	} {
		t.Run(name, func(t *testing.T) {
			r := recordings(t, name)[0]
			m := startMTA(t, func(m *mta) {
				m.Authenticate = func(p1.Credentials) (p1.Credentials, bool) { return beta, true }
			})
			p := call(t, m.address)
			if r.initiator[0].code != transportConnect { // this recording starts later
				r.initiator = slices.Concat(units(t, testkit.Unhex(t, "0300000b 06e00000000100")), r.initiator)
			}
			p.write(slices.Concat(r.initiator[0].wire(), r.initiator[1].wire()))
			p.read()
			wantOctets(t, p.expect(refuse), want.octets)
			p.expectEnd()
			m.awaitLog(t, want.log)
		})
	}
}

func TestInitiatorNamesX410Mode(t *testing.T) {
	t.Parallel()
	for _, r := range recordings(t, "pp-p1-x410-*") {
		p, outcome := answer(t, func(address string) error {
			_, err := dialerFor(address).Dial(t.Context())
			return err
		})
		for _, u := range r.responder[:2] {
			p.read()
			p.write(u.wire())
		}
		wantText(t, receive(t, outcome), "X.410-1984 mode")
	}
}
