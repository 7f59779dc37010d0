package ipm_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/x400/ipm"
	"example.com/edibridge/x400/mts"
)

// withPart has a heading with a sensitivity and a field that no edition has.
func withPart(tb testing.TB, part string) []byte {
	return testkit.Unhex(tb, "a080 310b 8d0101 6b03130141 9e0100 3080"+part+"0000 0000")
}

func body(parts ...*ipm.BodyPart) *ipm.IPM { return &ipm.IPM{Body: parts} }

// foreignParts are forms that we read and do not write. Each holds "AB".
var foreignParts = map[string]struct {
	encoded string
	want    ipm.BodyPart
}{
	"IA5 with a repertoire":     {"a009 3103800102 16024142", ipm.BodyPart{Kind: ipm.IA5Text}},
	"bilateral in segments":     {"ae06 040141 040142", ipm.BodyPart{Kind: ipm.Bilateral}},
	"teletex in pages":          {"a50d 3103800102 3006 140141 140142", ipm.BodyPart{Kind: ipm.Teletex}},
	"octet-aligned EXTERNAL":    {"af14 2812 060456010400 020101 070178 8104 16024142", ipm.BodyPart{Kind: ipm.IA5Text, Extended: true}},
	"arbitrary EXTERNAL":        {"af0f 280d 060456010409 8205 00 04024142", ipm.BodyPart{Kind: ipm.Bilateral, Extended: true}},
	"general text with no sets": {"af0e 280c 06045601040b a004 1b024142", ipm.BodyPart{Kind: ipm.GeneralText}},
	"file in two values, with a complete Latin-1 path": {
		"af80 a080 060456010b0c a080 3080 a480 b780 190164 19041b2d41e4 0000 0000 0000 0000 0000" +
			"2880 06045601040c a080 3080 280c 060528c27b0204 a003040141 2806 020103 810142 0000 0000 0000 0000",
		ipm.BodyPart{Kind: ipm.FileTransfer, File: ipm.File{Name: "ä"}},
	},
}

func TestFormsOfOtherSenders(t *testing.T) {
	for name, c := range foreignParts {
		t.Run(name, func(t *testing.T) {
			c.want.Data, c.want.Size = []byte("AB"), 2
			wantSame(t, decode(t, withPart(t, c.encoded)).(*ipm.IPM).Body, []*ipm.BodyPart{&c.want})
		})
	}
}

func TestCompressedFileIsNotTakenForItsContents(t *testing.T) {
	parameters := ipm.Instance{Type: "2.6.1.11.12", Value: testkit.Unhex(t, "300a a308 80022a03 a1020500")}
	data := ipm.Instance{Type: "2.6.1.4.12", Value: testkit.Unhex(t, "3005 2803 810141")}
	wantSame(t, ipm.PartOf(parameters, data), &ipm.BodyPart{Other: ipm.Other{Type: data.Type, Parameters: parameters}, Data: data.Value, Size: 7})
}

func TestUnknownNotificationIsTolerated(t *testing.T) {
	got := decode(t, testkit.Unhex(t, "a10f a002a900 6503800100 6b0413024944"))
	wantSame(t, got, ipm.Object(&ipm.IPN{Subject: ipm.Identifier{Local: "ID"}}))
}

func nested(depth int) *ipm.IPM {
	m := body(&ipm.BodyPart{Kind: ipm.FileTransfer, Data: []byte("deep")})
	m.Heading.Primary = []ipm.Recipient{{Descriptor: ipm.Descriptor{Name: birch}}}
	for range depth {
		m = body(&ipm.BodyPart{Kind: ipm.Message, Extended: true, Forwarded: &ipm.Forwarded{IPM: *m}})
	}
	return m
}

func TestPartsReachTheirWritersInOrder(t *testing.T) {
	m := body(&ipm.BodyPart{Kind: ipm.IA5Text, Data: []byte("\xe4\r\n")}, nested(ipm.MaxForwardings).Body[0],
		&ipm.BodyPart{Kind: ipm.Teletex, Data: []byte("kept")}, &ipm.BodyPart{Kind: ipm.Bilateral})
	var out bytes.Buffer
	var opened []*ipm.BodyPart
	open := func(p *ipm.BodyPart) io.Writer {
		if opened = append(opened, p); p.Kind == ipm.Teletex {
			return nil
		}
		fmt.Fprintf(&out, "<%v>", p.Kind)
		return &out
	}
	o, err := ipm.Decode(bytes.NewReader(encode(t, m)), open)
	if err != nil {
		t.Fatal(err)
	}
	wantSame(t, out.String(), "<ia5-text>\xe4\r\n<file-transfer>deep<bilaterally-defined>")
	if got := o.(*ipm.IPM).Body; got[0] != opened[0] || got[0].Size != 3 || got[0].Data != nil || string(got[2].Data) != "kept" {
		t.Errorf("got %v", got)
	}

	opened = nil
	if _, err := ipm.Decode(bytes.NewReader(encode(t, &ipm.IPN{NonReceipt: &ipm.NonReceipt{Returned: m}})), open); err != nil || opened != nil {
		t.Errorf("a returned IPM opens %v: %v", opened, err)
	}
}

func TestMalformedInputNamesItsFault(t *testing.T) {
	tooDeep := strings.Repeat("a980 3100 3080 31046b021300 3080", ipm.MaxForwardings+1)
	for want, data := range map[string][]byte{
		"expected an IPM":             {0x30, 0},
		"expected a body part":        withPart(t, "0400"),
		"ipm.body.0.data":             withPart(t, "a004 3100 0400"),
		"more data follows":           withPart(t, "af0e 280c 060456010409 8104 04000400"),
		"one inside another":          withPart(t, tooDeep),
		"more entries than the limit": withPart(t, strings.Repeat("8e00", ipm.MaxEntries+1)),
		"octets in memory":            encode(t, body(&ipm.BodyPart{Kind: ipm.Bilateral, Data: make([]byte, ipm.MaxHeldSize)})),
		"this-IPM":                    testkit.Unhex(t, "a004 3100 3000"),
		"choice [0] is missing":       testkit.Unhex(t, "a104 6b021300"),
		"subject-ipm is repeated":     testkit.Unhex(t, "a108 6b021300 6b021300"),
	} {
		if _, err := ipm.Decode(bytes.NewReader(data), nil); !errors.Is(err, ipm.ErrMalformed) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestEncodeNamesWhatItCannotWrite(t *testing.T) {
	for want, o := range map[string]ipm.Object{
		"no value":                  (*ipm.IPN)(nil),
		"heading: subject":          &ipm.IPM{Heading: ipm.Heading{Subject: strings.Repeat("a", 129)}},
		"user-relative-identifier":  &ipm.IPM{Heading: ipm.Heading{ThisIPM: ipm.Identifier{Local: "a@b"}}},
		"needs a formal name":       &ipm.IPM{Heading: ipm.Heading{ReplyRecipients: []ipm.Descriptor{{}}}},
		"needs a character set":     body(&ipm.BodyPart{Kind: ipm.GeneralText}),
		"there is no reader":        body(&ipm.BodyPart{Kind: ipm.IA5Text, Size: 3}),
		"not the tag of an opaque":  body(&ipm.BodyPart{}),
		"no kind of body part":      body(&ipm.BodyPart{Kind: 99}),
		"body: 0: the body part is": body(nil),
		"one inside another":        nested(ipm.MaxForwardings + 1),
		"exactly one":               &ipm.IPN{},
	} {
		if _, _, err := ipm.Encode(o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

type failingWriter struct{ err error }

func (w failingWriter) Write([]byte) (int, error) { return 0, w.err }

func TestFailuresOfTheCallerAreNotMalformedInput(t *testing.T) {
	broken := errors.New("broken")
	for name, c := range foreignParts {
		data := withPart(t, c.encoded)
		_, err := ipm.Decode(bytes.NewReader(data), func(*ipm.BodyPart) io.Writer { return failingWriter{broken} })
		errs := []error{err}
		for length := range data {
			_, err := ipm.Decode(io.MultiReader(bytes.NewReader(data[:length]), iotest.ErrReader(broken)), nil)
			errs = append(errs, err)
		}
		for _, err := range errs {
			if !errors.Is(err, broken) || errors.Is(err, ipm.ErrMalformed) {
				t.Errorf("%s: got %v", name, err)
			}
		}
	}
}

// endless yields whatever is in the caller's buffer.
type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func TestLargePartIsNeverInMemory(t *testing.T) {
	const size = 500 << 20
	for kind := ipm.IA5Text; kind < ipm.Message; kind++ {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		r, _, err := ipm.Encode(body(&ipm.BodyPart{Kind: kind, CharacterSets: []int{6}, Reader: io.LimitReader(endless{}, size), Size: size}))
		if err != nil {
			t.Fatal(err)
		}
		o, err := ipm.Decode(r, func(*ipm.BodyPart) io.Writer { return io.Discard })
		if err != nil {
			t.Fatal(err)
		}
		runtime.ReadMemStats(&after)
		wantSame(t, o.(*ipm.IPM).Body[0].Size, size)
		if used := after.TotalAlloc - before.TotalAlloc; used > 1<<20 && !testkit.Instrumented() {
			t.Errorf("%v: %d octets were allocated", kind, used)
		}
	}
}

func TestContentType(t *testing.T) {
	extension := []ipm.Extension{{Type: "1.2.3"}}
	forward := func(m *ipm.IPM) *ipm.IPM {
		return body(&ipm.BodyPart{Kind: ipm.Message, Forwarded: &ipm.Forwarded{IPM: *m}})
	}
	for want, objects := range map[mts.ContentType][]ipm.Object{
		2: {
			&ipm.IPM{Heading: ipm.Heading{Originator: ipm.Descriptor{Name: alder}}},
			forward(body(&ipm.BodyPart{Kind: ipm.IA5Text}, &ipm.BodyPart{Kind: ipm.Bilateral})),
			&ipm.IPN{NonReceipt: &ipm.NonReceipt{Discard: ipm.SubscriptionTerminated}},
		},
		22: {
			&ipm.IPM{Heading: ipm.Heading{Originator: ipm.Descriptor{Name: birch}}},
			&ipm.IPM{Heading: ipm.Heading{Extensions: extension}},
			&ipm.IPM{Heading: ipm.Heading{Copy: []ipm.Recipient{{Extensions: extension}}}},
			forward(body(&ipm.BodyPart{Kind: ipm.IA5Text, Extended: true})),
			body(&ipm.BodyPart{Kind: ipm.FileTransfer}),
			&ipm.IPN{Other: extension},
		},
	} {
		for i, o := range objects {
			if got := o.ContentType(); got != want {
				t.Errorf("object %d: got %v, want %v", i, got, want)
			}
		}
	}
}

func TestViewsHideTheOctets(t *testing.T) {
	m := body(&ipm.BodyPart{Kind: ipm.FileTransfer, File: ipm.File{Name: "a.edi"}, Data: []byte("SESAME")})
	m.Heading.Primary = []ipm.Recipient{{Descriptor: ipm.Descriptor{FreeForm: "Ann"}, Notifications: ipm.RequestRN | ipm.RequestNRN}}
	shown, err := json.Marshal(&ipm.IPN{NonReceipt: &ipm.NonReceipt{Discard: ipm.Expired, Returned: m}})
	if err != nil {
		t.Fatal(err)
	}
	wantSame(t, string(shown), `{"subject_ipm":{"user_relative_identifier":""},"non_receipt":{"non_receipt_reason":"ipm-discarded",`+
		`"discard_reason":"ipm-expired","returned_ipm":{"heading":{"this_ipm":{"user_relative_identifier":""},`+
		`"primary_recipients":[{"free_form_name":"Ann","notification_requests":["rn","nrn"]}]},`+
		`"body":[{"kind":"file-transfer","size":6,"file":{"name":"a.edi"}}]}}}`)
	wantSame(t, fmt.Sprintf("%s %x", m.Body, *m.Body[0]), "[file-transfer (6 octets)] file-transfer (6 octets)")
}
