package cotp

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/internal/tpkt"
)

func TestDataUnitsKeepToTheAgreedSize(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		code := rapid.SampledFrom([]byte{0, 7, 8, 11, 12, 13, 16}).Draw(rt, "size code")
		agreed := map[byte]byte{0: 0, 7: 7, 8: 8, 11: 11, 12: 11, 13: 11, 16: 11}[code]
		limit := map[byte]int{0: 65531, 7: 128, 8: 256, 11: 2048}[agreed]
		size := max(0, rapid.IntRange(0, 3).Draw(rt, "TPDUs")*(limit-3)+rapid.IntRange(-2, 2).Draw(rt, "more"))
		tsdu := bytes.Repeat([]byte("0123456"), size/7+1)[:size]

		// The connection hears itself: first the request, then its own confirmation.
		script := &testkit.Script{}
		script.Input = &script.Output
		c := &Conn{packets: tpkt.New(script, time.Minute)}
		must := func(err error) {
			if err != nil {
				rt.Fatal(err)
			}
		}
		must(c.send(t.Context(), tpdu{code: codeConnect, source: [2]byte{4, 7}, sizeCode: code}))
		c, err := Accept(t.Context(), c.packets, nil)
		must(err)
		confirm, err := c.expect(t.Context(), codeConfirm)
		must(err)
		if confirm.destination != [2]byte{4, 7} || confirm.sizeCode != agreed {
			rt.Fatalf("the confirmation is %+v", confirm)
		}
		must(c.Queue(t.Context(), bytes.NewReader(tsdu), int64(size)))
		must(c.Flush(t.Context()))
		if packets := max(1, (size+limit-4)/(limit-3)); script.Output.Len() != size+7*packets {
			rt.Fatalf("%d octets took %d, want %d packets", size, script.Output.Len(), packets)
		}
		got, err := c.Receive(t.Context(), size)
		if err != nil || !bytes.Equal(got, tsdu) {
			rt.Fatalf("got %d octets, want %d: %v", len(got), size, err)
		}
	})
}

var faulty = map[string]string{
	"06e000":               "shorter",
	"03e00000":             "shorter",
	"08e00000000100c205":   "shorter",
	"09e00000000100c00106": "size code",
	"021080":               "not in class 0",
	"0470000100":           "rejected a TPDU",
	"06800001000001":       "congestion",
}

func TestFaultsAreNamed(t *testing.T) {
	for octets, want := range faulty {
		if _, err := parse(testkit.Unhex(t, octets)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", octets, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(testkit.Unhex(f, "11e00000003700 c10141 c2034d5441 c0010b"))
	f.Add(testkit.Unhex(f, "02f080 1500"))
	for octets := range faulty {
		f.Add(testkit.Unhex(f, octets))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		first, err := parse(data)
		if err != nil || first.code == codeData {
			return
		}
		second, err := parse(first.encode())
		if err != nil || !bytes.Equal(second.called, first.called) || second.size() != first.size() || first.size() < 128 {
			t.Fatalf("%+v comes back as %+v: %v", first, second, err)
		}
	})
}
