package rtse

import (
	"bytes"
	"io"
	"testing"

	"pgregory.net/rapid"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/internal/presentation"
)

func TestOpeningComesBackAsSent(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tag := rapid.SampledFrom([]ber.Tag{tagRequest, tagAccept}).Draw(t, "tag")
		checkpoint, window := rapid.IntRange(0, maxParameter).Draw(t, "checkpoint"), rapid.IntRange(1, maxParameter).Draw(t, "window")
		octets := rapid.SliceOf(rapid.Byte()).Draw(t, "user data")
		data, err := opening{checkpoint: checkpoint, window: window}.encode(tag, ber.Explicit(tagOpen, ber.Octets(ber.TagOctetString, octets))).Bytes()
		if err != nil {
			t.Fatal(err)
		}
		got, err := parseOpening(ber.Decode(data, ""), tag)
		if err != nil || got.checkpoint != checkpoint || got.window != window || got.alternate ||
			!bytes.Equal(ber.Decode(got.userData, "").Octets(), octets) {
			t.Fatalf("got %+v and %v", got, err)
		}
	})
}

func TestOpeningDefaults(t *testing.T) {
	got, err := parseOpening(ber.Decode(testkit.Unhex(t, "b004 a302 8000"), ""), tagRequest)
	if err != nil || got.checkpoint != 0 || got.window != 3 || got.alternate || got.userData != nil {
		t.Errorf("got %+v and %v", got, err)
	}
}

func TestAbortReasons(t *testing.T) {
	for rtab, want := range map[string]string{
		"b603800106": "at its user's request",
		"3603800104": "protocol error", // ISODE's tag
		"b603800108": "no reason given",
		"":           "no reason given",
	} {
		if got := describeAbort(testkit.Unhex(t, rtab)); got != want {
			t.Errorf("%s: got %q, want %q", rtab, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"b00f 80013f 810103 820101 a304a0020500", "b106 a204a0020500", "b004 a302a100", "b205 a103020102", "b603800106"} {
		f.Add(testkit.Unhex(f, seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, tag := range []ber.Tag{tagRequest, tagAccept} {
			if got, err := parseOpening(ber.Decode(data, ""), tag); err == nil && (got.window < 1 || got.checkpoint < 0 || !bytes.Contains(data, got.userData)) {
				t.Fatalf("%x gives %+v", data, got)
			}
		}
		if !bytes.Contains(data, parseReject(data)) || describeAbort(data) == "" {
			t.Fatalf("%x is misread as a rejection or an abort", data)
		}
	})
}

// FuzzDeliver holds the streaming reader of an EXTERNAL against the one in memory.
func FuzzDeliver(f *testing.F) {
	for _, seed := range []string{"2807 020101 a002 0500", "2880 06025101 020101 a080 a0800400 0000 0000 0000", "2809 020101 0700 81020500"} {
		f.Add(testkit.Unhex(f, seed))
	}
	contexts := presentation.Propose("2.999.1")
	f.Fuzz(func(t *testing.T, data []byte) {
		var got []byte
		var readErr error
		err := deliver(bytes.NewReader(data), contexts, func(_ ber.OID, apdu io.Reader) error {
			got, readErr = io.ReadAll(apdu)
			return nil
		})
		if readErr != nil && err == nil {
			t.Fatalf("the transfer is taken in spite of %v", readErr)
		}
		external := ber.Decode(data, "").Expect(ber.TagExternal)
		if want := contexts.Value(external); external.Err() == nil && err == nil && !bytes.Equal(got, want.Encoded) {
			t.Fatalf("got %x, want %x", got, want.Encoded)
		}
	})
}
