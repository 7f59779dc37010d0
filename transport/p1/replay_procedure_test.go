package p1_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"testing"

	"example.com/edibridge/transport/p1"
	"example.com/edibridge/x400/mts"
)

// sameAs reads our next units, which must equal the recorded ones octet for octet.
func (p *peer) sameAs(recorded ...unit) {
	p.tb.Helper()
	for _, want := range recorded {
		if got := p.expect(want.code); want.code != dataTransfer && !bytes.Equal(got.wire(), want.wire()) {
			p.tb.Errorf("we send %x, and the recording %x", got.wire(), want.wire())
		}
	}
}

func (p *peer) play(recorded ...unit) {
	p.tb.Helper()
	for _, u := range recorded {
		p.write(u.wire())
	}
}

func (r recording) dialer(address string) *p1.Dialer {
	return &p1.Dialer{Address: address, Local: r.caller, Remote: r.called, Timeout: patience}
}

func (p *peer) acceptAs(r recording) (ourConnect unit) {
	p.tb.Helper()
	for _, u := range r.responder[:2] {
		ourConnect = p.read()
		p.play(u)
	}
	return ourConnect
}

func TestResponderTakesTurnsAsRecorded(t *testing.T) {
	t.Parallel()
	r := recordings(t, "isode-rtse-two-way-alternate")[0]
	back := carried(t, r.mode(), joined(t, r.mode(), r.responder))
	box := newMailbox()
	m := startMTA(t, func(m *mta) {
		m.Authenticate = func(caller p1.Credentials) (p1.Credentials, bool) { return beta, caller.Match(alpha) }
		m.Pull = box.pull
	})
	p := call(t, m.address)
	p.play(r.initiator[:5]...)
	p.read()
	p.expect(accept)
	p.sameAs(r.responder[2])
	box.parcels <- back.apdu
	m.Wake("alpha")
	p.sameAs(r.responder[3])
	p.play(r.initiator[5])
	p.sameAs(r.responder[4:8]...)
	p.play(r.initiator[6:8]...)
	p.sameAs(r.responder[8])
	p.play(r.initiator[8:10]...)
	p.sameAs(r.responder[9])
	must(t, receive(t, box.outcomes))
	wantArrival(t, m, r)
}

func TestInitiatorTakesTurnsAsRecorded(t *testing.T) {
	t.Parallel()
	r := recordings(t, "isode-rtse-two-way-alternate")[0]
	sent, inbox := ownVersion(t, r), &mta{arrivals: make(chan arrival, 1)}
	p, outcome := answer(t, func(address string) error {
		d := r.dialer(address)
		d.Handle = inbox.record
		link := p1.NewLink(*d, 0)
		err := link.Transfer(t.Context(), func() (mts.APDU, error) { return sent.apdu, nil })
		if got, want := <-inbox.arrivals, carried(t, r.mode(), joined(t, r.mode(), r.responder)); got.id() != want.id() {
			t.Errorf("got %q, want %q", got.id(), want.id())
		}
		return errors.Join(err, link.Close(t.Context()))
	})
	wantOctets(t, p.acceptAs(r), "810110 820101")
	p.sameAs(r.initiator[2:5]...)
	p.play(r.responder[2:4]...)
	p.sameAs(r.initiator[5])
	p.play(r.responder[4:8]...)
	p.sameAs(r.initiator[6])
	// This peer keeps the turn until it is asked. Only our priority differs.
	if got, want := p.expect(pleaseTokens).wire(), r.initiator[7].wire(); !bytes.Equal(got[:len(got)-1], want[:len(want)-1]) {
		t.Errorf("we ask with %x, and the recording %x", got, want)
	}
	p.play(r.responder[8])
	p.sameAs(r.initiator[8:10]...)
	p.play(r.responder[9])
	must(t, receive(t, outcome))
}

func TestInitiatorResumesAsRecorded(t *testing.T) {
	t.Parallel()
	r := recordings(t, "isode-rtse-interrupt-resume")[0]
	sent := ownVersion(t, r)
	p, outcome := answer(t, func(address string) error {
		a, err := r.dialer(address).Dial(t.Context())
		if err != nil {
			return err
		}
		return errors.Join(a.Transfer(t.Context(), sent.apdu), a.Close(t.Context()))
	})
	p.acceptAs(r)
	p.expect(activityStart)
	var octets []byte
	for range 2 {
		octets = append(octets, p.expect(dataTransfer).segment(t)...)
		p.expect(minorSync)
	}
	p.play(r.responder[2:4]...)
	p.say("0200 3003 320101") // what makes us interrupt; the recording's program needed no reason
	at := slices.IndexFunc(r.initiator, func(u unit) bool { return u.code == interrupt })
	for u := p.read(); !bytes.Equal(u.wire(), r.initiator[at].wire()); u = p.read() {
		if u.code != dataTransfer && u.code != minorSync {
			t.Fatalf("got %x before the interruption", u.wire())
		}
	}
	p.play(r.responder[4])
	r.initiator, r.responder = r.initiator[at+1:], r.responder[5:]
	octets = append(octets, joined(t, r.mode(), playResponder(p, r))...)
	must(t, receive(t, outcome))
	if got := carried(t, r.mode(), octets); !bytes.Equal(got.content, sent.content) {
		t.Error("the content changed")
	}
}

func TestExceptionAsRecorded(t *testing.T) {
	t.Parallel()
	r := recordings(t, "isode-rtse-exception")[0]
	last := len(r.initiator) - 1

	m := startMTA(t, func(m *mta) {
		m.Authenticate = func(p1.Credentials) (p1.Credentials, bool) { return beta, true }
		m.Handle = func(_ context.Context, _ p1.Credentials, apdu mts.APDU) error {
			_, err := io.CopyN(io.Discard, apdu.(*mts.Message).Content, 1024)
			return errors.Join(err, errors.New("no room"))
		}
	})
	p := call(t, m.address)
	p.play(r.initiator[:last]...)
	p.read()
	p.expect(accept)
	p.sameAs(r.responder[2:]...)
	p.play(r.initiator[last])
	p.expect(discardAck)

	p, outcome := answer(t, func(address string) error {
		a, err := r.dialer(address).Dial(t.Context())
		if err != nil {
			return err
		}
		return a.Transfer(t.Context(), message("m", noise(2500)))
	})
	p.acceptAs(r)
	p.sameAs(r.initiator[2:last]...)
	p.expect(dataTransfer, activityEnd)
	p.play(r.responder[2:]...)
	p.sameAs(r.initiator[last])
	must(t, p.Close())
	if err := receive(t, outcome); !errors.Is(err, p1.ErrTransferRefused) {
		t.Errorf("got %v", err)
	}
}

func TestResumptionOfSomethingElseIsRefused(t *testing.T) {
	t.Parallel()
	whole := external(t, message("m", noise(3000)))
	for _, resumption := range []string{
		"0100 1d0f 2108 2903020107 2a0131 2903020102", // another activity
		"0100 1d0f 2108 2903020101 2a0132 2903020102", // a point that was never set
	} {
		m := startMTA(t)
		p := bound(t, m)
		p.say(sayStart, sayData(t, whole[:1000]), saySerial("010031", 1), "0100 1903 320105", resumption)
		wantOctets(t, p.expect(minorSyncAck, interruptAck, exception), "320106")
		wantCutOff(t, receive(t, m.arrivals))
		p.say(sayDiscard, sayStart, sayData(t, external(t, message("afresh", nil))), sayEnd1)
		p.expect(discardAck, activityEndAck)
		m.expect(t, "afresh", nil)
	}
}

func TestResumptionLeavesOutWhatIsRepeated(t *testing.T) {
	t.Parallel()
	m, content := startMTA(t), noise(3000)
	p, whole := bound(t, m), external(t, message("m", content))
	p.say(sayStart, sayData(t, whole[:1000]), saySerial("010031", 1), sayData(t, whole[1000:1700]), saySerial("010031", 2),
		sayData(t, whole[1700:2000]), "0100 1903 320105", "0100 1d0f 2108 2903020101 2a0131 2903020102",
		sayData(t, whole[1000:1500]), saySerial("010031", 2), sayData(t, whole[1500:]), saySerial("010029", 3))
	p.expect(minorSyncAck, minorSyncAck, interruptAck, minorSyncAck, activityEndAck)
	m.expect(t, "m", content)
}

func TestLinkStartsAgainIfThePeerCannotResume(t *testing.T) {
	t.Parallel()
	_, ours := handshake(t)
	sent := &maker{id: "m", content: noise(1500)}
	p, outcome := answer(t, func(address string) error {
		return newLink(t, dialerFor(address), 0).Transfer(t.Context(), sent.make)
	})
	p.write(slices.Concat(ours[0], patched(t, ours[1], "80013f 810110", "800101 810103")))
	p.expect(transportConnect, connect, activityStart, dataTransfer, minorSync, dataTransfer, activityEnd)
	p.say(saySerial("020032", 1), "0200 3003 320100")
	p.expect(interrupt)
	p.say("0200 1a00")
	p.expect(resume, dataTransfer, activityEnd)
	p.say("0200 3003 320106")
	p.expect(discard)
	p.say("0200 3a00")
	p.expect(activityStart, dataTransfer, minorSync, dataTransfer, activityEnd)
	p.say(saySerial("02002a", 2))
	if must(t, receive(t, outcome)); sent.calls != 2 {
		t.Errorf("the APDU was made %d times, want 2", sent.calls)
	}
}

func TestDowngradeKeepsWhatPPSentIn1984(t *testing.T) {
	t.Parallel()
	r := recordings(t, "pp-p1-1984-message")[0]
	old, err := mts.Downgrade(ownVersion(t, r).apdu)
	if must(t, err); !bytes.Equal(external(t, old), external(t, ownVersion(t, r).apdu)) {
		t.Error("an envelope of 1984 was changed")
	}
}
