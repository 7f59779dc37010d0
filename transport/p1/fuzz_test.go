package p1

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/transport/internal/rtse"
	"example.com/edibridge/transport/internal/service"
	"example.com/edibridge/transport/internal/tpkt"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
)

const endAck = "\x02\xf0\x80\x02\x00\x2a"

// initiate binds, sends a message and releases, against a scripted responder.
func initiate(tb testing.TB, answers []byte) (sent []byte, confirmed bool) {
	tb.Helper()
	name := address.Name{Country: "GB", ADMD: "QUILLNET", Organization: "Alder Stores"}
	bind, err := encodeBind(ModeNormal, rose.BindArgument, Credentials{Name: "ALDER", Password: "pw"})
	if err != nil {
		tb.Fatal(err)
	}
	script := &testkit.Script{Input: bytes.NewReader(answers)}
	transfer, _, err := rtse.Open(tb.Context(), tpkt.New(script, time.Minute), rtse.Request{Lower: acse.Request{Context: application}, Timeout: time.Minute}, bind)
	if err != nil {
		return script.Output.Bytes(), false
	}
	a := &Association{transfer: transfer, turn: newTurn()}
	err = a.Transfer(tb.Context(), &mts.Message{
		Envelope: mts.Envelope{
			ID: mts.Identifier{Domain: mts.DomainOf(name), Local: "1"}, Originator: name, ContentType: mts.ContentEDI,
			Trace:      []mts.TraceElement{{Domain: mts.DomainOf(name), Arrival: time.Date(2026, 3, 12, 12, 0, 0, 0, time.UTC)}},
			Recipients: []mts.Recipient{{Name: name, Number: 1, Indicators: mts.Responsibility | mts.MTAReport}},
		},
		Content: strings.NewReader("an EDIM"), ContentSize: 7,
	})
	if _ = a.Close(tb.Context()); transfer.Alive() {
		tb.Error("the association outlives Close")
	}
	return script.Output.Bytes(), err == nil
}

// respond serves a scripted initiator, and counts the APDUs that were taken whole.
func respond(tb testing.TB, calls []byte) (sent []byte, taken int) {
	tb.Helper()
	r := &responder{Server: &Server{
		RecoveryTime: -1,
		Authenticate: func(Credentials) (Credentials, bool) { return Credentials{}, true },
		Handle: func(_ context.Context, _ Credentials, apdu mts.APDU) (err error) {
			defer func() { // the server would swallow it
				if p := recover(); p != nil {
					tb.Errorf("panic: %v", p)
				}
			}()
			if message, ok := apdu.(*mts.Message); ok {
				_, err = io.Copy(io.Discard, message.Content)
			}
			if err == nil {
				taken++
			}
			return err
		},
	}}
	script := &testkit.Script{Input: bytes.NewReader(calls)}
	if in, err := acse.Listen(tb.Context(), tpkt.New(script, time.Minute)); err == nil {
		r.serve(tb.Context(), &service.Call{
			Incoming: in, Remote: script.RemoteAddr(), Timeout: time.Minute, BindBy: time.Now().Add(time.Minute),
			Logger: orDiscard(nil), Admit: func() error { return nil }, Leave: func() {},
		})
	}
	return script.Output.Bytes(), taken
}

// exchange lets each side get one step further in turn, until both are done.
func exchange(tb testing.TB) (calls, answers []byte) {
	tb.Helper()
	var confirmed bool
	for range 5 {
		calls, confirmed = initiate(tb, answers)
		answers, _ = respond(tb, calls)
	}
	if !confirmed {
		tb.Fatal("the seed exchange is not complete")
	}
	return calls, answers
}

func FuzzServer(f *testing.F) {
	calls, _ := exchange(f)
	f.Add(calls)
	end := bytes.Index(calls, []byte("\x03\x00\x00\x0e\x02\xf0\x80\x01\x00\x29"))
	f.Add(slices.Concat(calls[:end], testkit.Unhex(f, "0300000e02f080 010031032a0131 0300000e02f080 01003903320105"), calls[end:]))
	f.Fuzz(func(t *testing.T, calls []byte) {
		answers, taken := respond(t, calls)
		confirmed := 0
		for r := bytes.NewReader(answers); r.Len() > 0; {
			packet, err := testkit.ReadTPKT(r)
			if err != nil {
				t.Fatalf("we sent half a packet: %x", packet)
			}
			if bytes.HasPrefix(packet[4:], []byte(endAck)) {
				confirmed++
			}
		}
		if confirmed != taken {
			t.Fatalf("%d APDUs were taken and %d confirmed", taken, confirmed)
		}
	})
}

func FuzzInitiator(f *testing.F) {
	_, answers := exchange(f)
	f.Add(answers)
	f.Add(bytes.Replace(answers, []byte(endAck+"\x03\x2a\x01\x31"), []byte("\x02\xf0\x80\x02\x00\x30\x03\x32\x01\x05"), 1))
	f.Fuzz(func(t *testing.T, answers []byte) {
		sent, confirmed := initiate(t, answers)
		if !confirmed {
			return
		}
		// Whatever the peer made us agree to, what we sent must be a whole transfer.
		if _, taken := respond(t, sent); taken != 1 {
			t.Fatalf("a confirmed transfer holds %d APDUs", taken)
		}
	})
}

func FuzzBind(f *testing.F) {
	for _, seed := range []string{"b002 0500", "b00a a108 800141 a103 160170", "b00a a108 800141 a103 0401ff", "b203 020102", "020100"} {
		f.Add(testkit.Unhex(f, seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if code, ok := parseBindError(data); ok && code < 0 {
			t.Fatalf("%x gives %d", data, int(code))
		}
		first, err := parseBind(ModeNormal, rose.BindArgument, data)
		if err != nil || !isASCII(first.Name) || len(first.Password) > maxPasswordLength {
			return
		}
		node, encodeErr := encodeBind(ModeNormal, rose.BindArgument, first)
		again, bytesErr := node.Bytes()
		second, parseErr := parseBind(ModeNormal, rose.BindArgument, again)
		if err := errors.Join(encodeErr, bytesErr, parseErr); err != nil || !second.Match(first) {
			t.Fatalf("%v comes back as %v: %v", first, second, err)
		}
	})
}
