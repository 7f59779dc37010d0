package p3_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/transport/p3"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
)

var buyer = address.Name{Country: "GB", ADMD: "TESTADMD", PRMD: "ALPHA-PRMD", Organization: "ALPHA", Surname: "Buyer"}

// recorded returns each side's packets. None of these recordings splits a unit.
func recorded(tb testing.TB, name string) (initiator, responder [][]byte) {
	tb.Helper()
	sides := map[string][][]byte{}
	for line := range strings.Lines(string(testkit.ReadFile(tb, testkit.Shared(tb, "x400", "captures", name+".hex")))) {
		f := strings.Fields(line)
		sides[f[1]] = append(sides[f[1]], testkit.Unhex(tb, f[2]))
	}
	return sides["I"], sides["R"]
}

// play sends the packets to the MTA, and returns its answer to each.
func play(t *testing.T, m *mta, packets [][]byte) (answers [][]byte) {
	t.Helper()
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", m.address)
	must(t, err)
	defer conn.Close()
	must(t, conn.SetDeadline(time.Now().Add(testkit.Patience)))
	for _, packet := range packets {
		must(t, errorOf(conn.Write(packet)))
		answer, err := testkit.ReadTPKT(conn)
		must(t, err)
		answers = append(answers, answer)
	}
	return answers
}

// standIn answers each packet with the next of answers, and passes on what it heard.
func standIn(t *testing.T, answers [][]byte) (*p3.Dialer, <-chan []byte) {
	ln, heard := listen(t), make(chan []byte, len(answers))
	t.Cleanup(func() { _ = ln.Close() })
	go func() {
		defer close(heard)
		conn, err := ln.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		for _, answer := range answers {
			packet, err := testkit.ReadTPKT(conn)
			if err != nil {
				return
			}
			heard <- packet
			_, _ = conn.Write(answer) // the client's own error tells of a failure
		}
	}()
	return &p3.Dialer{Endpoint: osi.Endpoint{Address: ln.Addr().String()}, User: buyer, Password: "buyerpw", MTAPassword: "alphapw"}, heard
}

func admitting(want string) func(*mta) {
	return func(m *mta) {
		m.server.Authenticate = func(_ context.Context, c p3.Caller) (p3.Mailbox, bool) { return m, c.HasPassword(want) }
	}
}

func TestTheServerTakesAThirdPartysSubmission(t *testing.T) {
	sent, _ := recorded(t, "public-p3-submit")
	isode, _ := recorded(t, "isode-rose-p3") // for the transport connection, which the sample lacks
	m := startMTA(t, admitting("xxxxxxxx"))
	answers := play(t, m, append(isode[:1:1], sent...))
	notes := m.notes()
	if len(notes) != 1 || !strings.Contains(notes[0], "RWY IN USE 23") || !bytes.Contains(answers[2], []byte("\x16\x02s1")) {
		t.Fatalf("got %q, and answered %x", notes, answers[2])
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	e := m.submitted[0].(*mts.Message).Envelope
	got := fmt.Sprint(e.Originator.CommonName, " ", e.Recipients[0].Name.CommonName, " ", e.ContentType)
	if got != "VDTIATIS VDPPCATS interpersonal-messaging-1988" || e.Recipients[0].Indicators&mts.OriginatorNonDeliveryReport == 0 {
		t.Errorf("got %s: %+v", got, e)
	}
}

func TestTheServerAnswersAsISODEDoes(t *testing.T) {
	sent, want := recorded(t, "isode-rose-p3")
	refusals := make(chan error, 2)
	refusals <- nil
	refusals <- &p3.Error{Problem: p3.OriginatorInvalid}
	m := startMTA(t, admitting("buyerpw"), func(m *mta) { m.answer = func(context.Context, string) error { return <-refusals } })
	got := play(t, m, sent[:len(want)])
	if notes := m.notes(); len(notes) != 1 || !strings.Contains(notes[0], "UNB+UNOA:2+ALPHA") {
		t.Errorf("got %q", notes)
	}
	for i, what := range map[int]string{3: "error", 4: "reject", 5: "release"} {
		if !bytes.Equal(got[i], want[i]) {
			t.Errorf("%s: got %x, want %x", what, got[i], want[i])
		}
	}
}

func TestTheServerRefusesAsISODEDoes(t *testing.T) {
	sent, want := recorded(t, "isode-rose-p3-refuse")
	got := play(t, startMTA(t, admitting("other")), sent[:2])
	if aare := want[1][len(want[1])-0x28:]; aare[0] != 0x61 || !bytes.HasSuffix(got[1], aare) {
		t.Errorf("got %x, want it to end in %x", got[1], aare)
	}
}

func TestTheClientGetsThroughISODEsAnswers(t *testing.T) {
	sent, answers := recorded(t, "isode-rose-p3")
	d, heard := standIn(t, answers)
	a := dial(t, d)
	submitted, err := a.Submit(t.Context(), outgoing("order"))
	must(t, err)
	if got := fmt.Sprint(submitted.ID, " ", submitted.Time); got != "[/C=GB/ADMD=TESTADMD/PRMD=ALPHA-PRMD/;0001] 2026-12-21 12:00:00 +0000 UTC" {
		t.Errorf("got %s", got)
	}
	_ = wantProblem(t, errorOf(a.Submit(t.Context(), outgoing("order"))), p3.OriginatorInvalid)
	_ = wantProblem(t, a.CancelDeferred(t.Context(), submitted.ID), p3.OperationUnsupported)
	must(t, a.Close(t.Context()))

	var ours [][]byte
	for packet := range heard {
		ours = append(ours, packet)
	}
	_, bind, found := bytes.Cut(bytes.TrimRight(sent[1], "\x00"), []byte{0xb0, 0x41})
	if !found || !bytes.HasSuffix(ours[1], bind) || !bytes.Equal(ours[5], sent[5]) {
		t.Errorf("our bind %x or release %x differs from ISODE's", ours[1], ours[5])
	}
}

func TestTheClientReadsISODEsRefusal(t *testing.T) {
	_, answers := recorded(t, "isode-rose-p3-refuse")
	d, _ := standIn(t, answers)
	if _, err := d.Dial(t.Context()); !errors.Is(err, osi.ErrAuthentication) {
		t.Errorf("got %v", err)
	}
}

func TestASubmissionWithAnUnreadableResultIsNotRepeated(t *testing.T) {
	_, answers := recorded(t, "isode-rose-p3")
	answers[2] = bytes.Replace(answers[2], []byte{0x64, 0x26}, []byte{0x65, 0x26}, 1)
	d, _ := standIn(t, answers[:3])
	if submitted, err := dial(t, d).Submit(t.Context(), outgoing("order")); err != nil || submitted.ID != (mts.Identifier{}) {
		t.Errorf("got %+v, %v", submitted, err)
	}
}
