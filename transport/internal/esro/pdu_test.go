package esro

import (
	"bytes"
	"net/netip"
	"reflect"
	"testing"
	"time"

	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"example.com/edibridge/internal/testkit"
)

func TestMain(m *testing.M) {
	testkit.SeedRapid()
	goleak.VerifyTestMain(m)
}

// The octets are worked out from the tables of RFC 2188 §4.4.
var layouts = map[string]pdu{
	"50 07 21 aa":    {kind: kindInvoke, sap: 5, value: 33},
	"90 07 42 aa":    {kind: kindInvoke, sap: 9, encoding: 1, value: 2},
	"35 07 23 82 aa": {kind: kindInvoke, sap: 3, value: 35, segment: firstSegment | 2},
	"01 07 aa":       {kind: kindResult},
	"91 07 01 aa":    {kind: kindResult, encoding: 2, segment: 1},
	"02 07 04 aa":    {kind: kindError, value: 4},
	"12 07 83 04 aa": {kind: kindError, value: 4, segment: firstSegment | 3},
	"03 07":          {kind: kindAck},
	"13 07":          {kind: kindAck, value: 1},
	"04 07 03":       {kind: kindFailure, value: 3},
}

func TestPDUsFollowTheTables(t *testing.T) {
	for text, p := range layouts {
		want := testkit.Unhex(t, text)
		if p.reference, p.data = 7, []byte{}; p.kind < kindAck {
			p.data = []byte{0xaa}
		}
		if got, err := decode(want); err != nil || !reflect.DeepEqual(got, p) || !bytes.Equal(p.encode(), want) {
			t.Errorf("%s: read %+v, %v; wrote %x", text, got, err, p.encode())
		}
	}
	for _, text := range []string{"", "50", "50 07", "55 07 21", "55 07 21 80", "55 07 21 00", "02 07", "04 07", "06 07 00", "08 07 00"} {
		if p, err := decode(testkit.Unhex(t, text)); err == nil {
			t.Errorf("%q was read as %+v", text, p)
		}
	}
}

func TestConcatenatedPDUsAreSeparated(t *testing.T) {
	if got := separate(testkit.Unhex(t, "08 02 0307 03 0108aa")); !reflect.DeepEqual(got, [][]byte{{3, 7}, {1, 8, 0xaa}}) {
		t.Errorf("got %x", got)
	}
	if got := separate(testkit.Unhex(t, "08 02 0307 04 0108aa")); got != nil {
		t.Errorf("a length past the end gave %x", got)
	}
}

func TestSegmentsAddUpInAnyOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(20, 200).Draw(t, "size")
		want := pdu{kind: kind(rapid.IntRange(0, 2).Draw(t, "kind")), data: rapid.SliceOfN(rapid.Byte(), size, 1000).Draw(t, "data")}
		datagrams, err := want.datagrams(size)
		if err != nil {
			t.Fatal(err)
		}
		all, order := assemblies{}, rapid.Permutation(datagrams).Draw(t, "order")
		order = append([][]byte{order[0]}, order...)
		for i, datagram := range order {
			p, err := decode(datagram)
			got, whole := all.add(assemblyKey{}, p, time.Now())
			if err != nil || len(datagram) > size || whole != (i == len(order)-1) || whole && !reflect.DeepEqual(got, want) {
				t.Fatalf("datagram %d of %d bytes: %v, %v, %+v", i, len(datagram), err, whole, got)
			}
		}
	})
}

func TestHalfAssembledOperationsAreBounded(t *testing.T) {
	all, began, part := assemblies{}, time.Now(), make([]byte, 1400)
	key := func(port int) assemblyKey {
		return assemblyKey{exchange: exchange{peer: netip.AddrPortFrom(netip.IPv6Loopback(), uint16(port))}}
	}
	for port := range 2 * maxAssemblies {
		for number := range 1 + port%maxSegments {
			all.add(key(port), pdu{segment: byte(number + 1), data: part}, began.Add(time.Duration(port)))
			if a := all[key(port)]; len(all) > maxAssemblies || a != nil && len(a.parts)*len(part) > maxData {
				t.Fatalf("%d operations are held, the last with %d segments", len(all), len(a.parts))
			}
		}
	}
	if all[key(0)] != nil || all[key(2*maxAssemblies-1)] == nil {
		t.Error("the oldest did not give way to the newest")
	}
}

func FuzzDatagram(f *testing.F) {
	for text := range layouts {
		f.Add(testkit.Unhex(f, text))
	}
	f.Add(testkit.Unhex(f, "08 05 55072182aa 05 55072101bb"))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		all := assemblies{}
		for _, encoded := range separate(datagram) {
			p, err := decode(encoded)
			if err != nil {
				continue
			}
			if again, err := decode(p.encode()); err != nil || !reflect.DeepEqual(again, p) {
				t.Fatalf("%+v came back as %+v, %v", p, again, err)
			}
			if p.segment != 0 {
				if whole, _ := all.add(assemblyKey{kind: p.kind}, p, time.Now()); len(whole.data) > len(datagram) {
					t.Fatalf("%d bytes came of %d", len(whole.data), len(datagram))
				}
			}
		}
	})
}
