package p1_test

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"testing"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/p1"
	"example.com/edibridge/x400/mts"
)

// SPDU codes, as the recordings have them.
const (
	dataTransfer   = 0x01
	finish         = 0x09
	disconnect     = 0x0a
	refuse         = 0x0c
	connect        = 0x0d
	accept         = 0x0e
	abort          = 0x19
	interrupt      = 0x119 // the code of abort, after a token SPDU
	interruptAck   = 0x1a
	resume         = 0x1d
	pleaseTokens   = 0x02
	giveControl    = 0x15
	giveControlAck = 0x16
	activityEnd    = 0x29
	activityEndAck = 0x2a
	activityStart  = 0x2d
	exception      = 0x30
	minorSync      = 0x31
	minorSyncAck   = 0x32
	discard        = 0x39
	discardAck     = 0x3a
)

// Two TPDU codes, kept apart from those of SPDUs.
const (
	transportConnect    = 0x1e0
	transportDisconnect = 0x180
)

// unit is a CR, CC or DR, or a whole TSDU. The tests read the wire with this
// code of their own, so that a fault in the layers cannot hide itself.
type unit struct {
	code    int
	tsdu    []byte
	packets [][]byte
}

func (u unit) wire() []byte { return bytes.Join(u.packets, nil) }

// serial is that of a synchronization SPDU.
func (u unit) serial() string { return string(u.tsdu[6:]) }

// segment returns the octets in a DATA TRANSFER.
func (u unit) segment(tb testing.TB) []byte {
	tb.Helper()
	userData := ber.Decode(u.tsdu[4:], "user-data")
	pdv := userData.Explicit().Sequence()
	pdv.Required(ber.TagInteger, "context").Int(3, 3)
	octets := pdv.Required(ber.Context(0), "value").Explicit().Expect(ber.TagOctetString).Octets()
	must(tb, userData.Err())
	return octets
}

func readUnit(r io.Reader) (u unit, err error) {
	for {
		packet, err := testkit.ReadTPKT(r)
		if err != nil {
			return u, err
		}
		u.packets = append(u.packets, packet)
		if packet[5] != 0xf0 {
			u.code = 0x100 | int(packet[5])
			return u, nil
		}
		if u.tsdu = append(u.tsdu, packet[7:]...); packet[6]&0x80 != 0 {
			break
		}
	}
	if u.code = int(u.tsdu[0]); u.code <= 2 && u.tsdu[1] == 0 && len(u.tsdu) > 2 {
		if u.code = int(u.tsdu[2]); u.code == abort {
			u.code = interrupt
		}
	}
	return u, nil
}

// framed puts a TSDU into one packet.
func framed(tsdu []byte) []byte {
	size := len(tsdu) + 7
	return append([]byte{3, 0, byte(size >> 8), byte(size), 2, 0xf0, 0x80}, tsdu...)
}

// peer is a scripted end of a connection.
type peer struct {
	net.Conn
	tb testing.TB
}

func newPeer(tb testing.TB, conn net.Conn, err error) *peer {
	tb.Helper()
	must(tb, err)
	tb.Cleanup(func() { _ = conn.Close() })
	must(tb, conn.SetDeadline(time.Now().Add(patience)))
	return &peer{conn, tb}
}

func call(tb testing.TB, address string) *peer {
	tb.Helper()
	conn, err := new(net.Dialer).DialContext(tb.Context(), "tcp", address)
	return newPeer(tb, conn, err)
}

// answer runs initiator against a new listener. It returns the responder's end,
// and a channel for the initiator's outcome.
func answer(tb testing.TB, initiator func(address string) error) (*peer, <-chan error) {
	tb.Helper()
	ln := listen(tb)
	outcome := make(chan error, 1)
	go func() { outcome <- initiator(ln.Addr().String()) }()
	conn, err := ln.Accept()
	return newPeer(tb, conn, err), outcome
}

func (p *peer) write(data []byte) {
	p.tb.Helper()
	_, err := p.Write(data)
	must(p.tb, err)
}

// say sends TSDUs that are given in hexadecimal.
func (p *peer) say(tsdus ...string) {
	p.tb.Helper()
	for _, tsdu := range tsdus {
		p.write(framed(testkit.Unhex(p.tb, tsdu)))
	}
}

func (p *peer) read() unit {
	p.tb.Helper()
	u, err := readUnit(p)
	must(p.tb, err)
	return u
}

// expect reads units with these codes, and returns the last.
func (p *peer) expect(codes ...int) (u unit) {
	p.tb.Helper()
	for _, code := range codes {
		if u = p.read(); u.code != code {
			p.tb.Fatalf("got code %#x, want %#x: %.60x", u.code, code, u.wire())
		}
	}
	return u
}

func (p *peer) expectEnd() {
	p.tb.Helper()
	if u, err := readUnit(p); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		p.tb.Fatalf("got %.60x and %v, want the connection closed", u.wire(), err)
	}
}

func wantOctets(tb testing.TB, u unit, octets string) {
	tb.Helper()
	if !bytes.Contains(u.wire(), testkit.Unhex(tb, octets)) {
		tb.Errorf("%s is not in %x", octets, u.wire())
	}
}

// handshake returns what our initiator sends to bind as alder, and what our
// responder answers. Scripts start from them, changed or not.
func handshake(tb testing.TB) (ourCall, ourAnswer [2][]byte) {
	tb.Helper()
	m := startMTA(tb)
	defer m.stop()
	responder := call(tb, m.address)
	initiator, outcome := answer(tb, func(address string) error {
		a, err := dialerFor(address).Dial(tb.Context())
		if err == nil {
			_ = a.Close(tb.Context())
		}
		return err
	})
	for i := range ourCall {
		ourCall[i] = initiator.read().wire()
		responder.write(ourCall[i])
		ourAnswer[i] = responder.read().wire()
		initiator.write(ourAnswer[i])
	}
	initiator.expect(finish)
	must(tb, initiator.Close())
	must(tb, receive(tb, outcome))
	return ourCall, ourAnswer
}

// patched replaces octets that occur once.
func patched(tb testing.TB, data []byte, from, to string) []byte {
	tb.Helper()
	if n := bytes.Count(data, testkit.Unhex(tb, from)); n != 1 {
		tb.Fatalf("%s occurs %d times in %x", from, n, data)
	}
	return bytes.Replace(data, testkit.Unhex(tb, from), testkit.Unhex(tb, to), 1)
}

// bound returns a scripted initiator that has bound to m.
func bound(tb testing.TB, m *mta) *peer {
	tb.Helper()
	ourCall, _ := handshake(tb)
	p := call(tb, m.address)
	p.write(slices.Concat(ourCall[0], ourCall[1]))
	p.read()
	p.expect(accept)
	return p
}

// accepting returns a scripted responder that has accepted a bind with the
// checkpoint size given and a window of 3, and the outcome of use.
func accepting(tb testing.TB, checkpoint int, use func(*p1.Association) error) (*peer, <-chan error) {
	tb.Helper()
	_, ourAnswer := handshake(tb)
	p, outcome := answer(tb, func(address string) error {
		a, err := dialerFor(address).Dial(tb.Context())
		if err != nil {
			return err
		}
		ended, cancel := context.WithCancel(tb.Context())
		cancel()
		defer a.Close(ended)
		return use(a)
	})
	p.expect(transportConnect)
	p.write(ourAnswer[0])
	p.expect(connect)
	p.write(patched(tb, ourAnswer[1], "80013f 810110", fmt.Sprintf("8001%02x 810103", checkpoint)))
	return p, outcome
}

// TSDUs for scripts.
const (
	sayStart   = "0100 2d05 2903020101"
	sayEnd1    = "0100 2903 2a0131"
	sayEndAck1 = "0200 2a03 2a0131"
	sayDiscard = "0100 3903 320105"
)

// external returns the octets of an activity that carries apdu.
func external(tb testing.TB, apdu mts.APDU) []byte {
	tb.Helper()
	r, size, err := mts.Encode(apdu)
	must(tb, err)
	octets, err := ber.Constructed(ber.TagExternal, ber.Int(ber.TagInteger, 5), ber.StreamedExplicit(ber.Context(0), size, r)).Bytes()
	must(tb, err)
	return octets
}

// sayData returns the TSDU for a segment.
func sayData(tb testing.TB, octets []byte) string {
	tb.Helper()
	userData, err := ber.Constructed(ber.Application(1), ber.Constructed(ber.TagSequence,
		ber.Int(ber.TagInteger, 3), ber.Explicit(ber.Context(0), ber.Octets(ber.TagOctetString, octets)))).Bytes()
	must(tb, err)
	return "01000100" + hex.EncodeToString(userData)
}
