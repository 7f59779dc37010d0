package ipm_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"os"
	"reflect"
	"slices"
	"testing"
	"testing/iotest"
	"time"

	"pgregory.net/rapid"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ipm"
)

func TestMain(m *testing.M) {
	testkit.SeedRapid()
	os.Exit(m.Run())
}

func encode(t rapid.TB, o ipm.Object) []byte {
	t.Helper()
	r, size, err := ipm.Encode(o)
	if err != nil {
		t.Fatal(err)
	}
	encoded, err := io.ReadAll(r)
	if err != nil || int64(len(encoded)) != size {
		t.Fatalf("%d octets of %d: %v", len(encoded), size, err)
	}
	return encoded
}

func decode(t rapid.TB, encoded []byte) ipm.Object {
	t.Helper()
	o, err := ipm.Decode(iotest.HalfReader(bytes.NewReader(encoded)), nil)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func wantSame[T any](t rapid.TB, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		shownGot, _ := json.Marshal(got)
		shownWant, _ := json.Marshal(want)
		t.Errorf("got  %s\nwant %s", shownGot, shownWant)
	}
}

var (
	alder = address.Name{Country: "DE", ADMD: "POSTNET", Organization: "Alderbrook"}
	birch = address.Name{Country: "FI", ADMD: "WIRE", CommonName: "Birchwater"}
	noon  = time.Date(2026, 3, 12, 12, 0, 0, 0, time.UTC)
)

// maker draws the values of one object.
type maker struct{ *rapid.T }

func oneOf[T any](m maker, values ...T) T { return rapid.SampledFrom(values).Draw(m.T, "choice") }

func some[T any](m maker, draw func() T) (items []T) {
	for range oneOf(m, 0, 0, 1, 3) {
		items = append(items, draw())
	}
	return items
}

func (m maker) flag() bool { return oneOf(m, false, true) }
func (m maker) printable() string {
	return rapid.StringMatching(`[a-zA-Z0-9 '()+=?]{0,32}`).Draw(m.T, "text")
}
func (m maker) teletex() string {
	return rapid.StringMatching(`[a-z äÖßé<&]{0,64}`).Draw(m.T, "text")
}
func (m maker) time() time.Time { return oneOf(m, time.Time{}, noon) }

func (m maker) identifier() ipm.Identifier {
	return ipm.Identifier{User: oneOf(m, address.Name{}, alder, birch), Local: m.printable()}
}

func (m maker) descriptor() ipm.Descriptor {
	return ipm.Descriptor{Name: oneOf(m, address.Name{}, alder, birch), FreeForm: m.teletex(), Telephone: m.printable()}
}

func (m maker) extension() ipm.Extension {
	return ipm.Extension{Type: oneOf[ipm.OID](m, "1.2.3", "2.6.1.5.0"), Value: oneOf(m, nil, ipm.Octets("\x30\x03\x02\x01\x07"))}
}

func (m maker) recipient() ipm.Recipient {
	return ipm.Recipient{
		Descriptor: m.descriptor(), Notifications: ipm.Notifications(rapid.Uint16().Draw(m.T, "requests")),
		ReplyRequested: m.flag(), Extensions: some(m, m.extension),
	}
}

func (m maker) message(depth int) *ipm.IPM {
	return &ipm.IPM{
		Heading: ipm.Heading{
			ThisIPM: m.identifier(), Originator: m.descriptor(), AuthorizingUsers: some(m, m.descriptor),
			Primary: some(m, m.recipient), Copy: some(m, m.recipient), BlindCopy: some(m, m.recipient),
			RepliedTo: m.identifier(), Obsoleted: some(m, m.identifier), Related: some(m, m.identifier),
			Subject: m.teletex(), ExpiryTime: m.time(), ReplyRecipients: oneOf(m, nil, []ipm.Descriptor{{Name: alder}}),
			Importance: oneOf(m, ipm.Low, ipm.Normal, ipm.High), AutoForwarded: m.flag(), Extensions: some(m, m.extension),
		},
		Body: some(m, func() *ipm.BodyPart { return m.part(depth) }),
	}
}

func (m maker) part(depth int) *ipm.BodyPart {
	p := &ipm.BodyPart{Kind: ipm.Kind(rapid.IntRange(0, int(ipm.Message)-depth/2).Draw(m.T, "kind"))}
	p.Data = append(p.Data, rapid.SliceOf(rapid.Byte()).Draw(m.T, "data")...)
	switch p.Kind {
	case ipm.Opaque:
		p.Data, p.Other = []byte("\x30\x03\x02\x01\x07"), oneOf(m, ipm.Other{Tag: 3}, ipm.Other{Tag: 12, Primitive: true}, ipm.Other{Type: "1.2.3"},
			ipm.Other{Type: "1.2.3", Parameters: ipm.Instance{Type: "1.2.4", Value: ipm.Octets("\x05\x00")}})
	case ipm.GeneralText:
		p.CharacterSets = rapid.SliceOfN(rapid.IntRange(1, 32767), 1, 4).Draw(m.T, "sets")
	case ipm.FileTransfer:
		text := rapid.String()
		p.File = ipm.File{Name: text.Draw(m.T, "name"), MediaType: text.Draw(m.T, "type"), ContentID: text.Draw(m.T, "id")}
	case ipm.Message:
		p.Data, p.Extended = nil, m.flag()
		p.Forwarded = &ipm.Forwarded{DeliveryTime: m.time(), DeliveryEnvelope: oneOf(m, nil, ipm.Octets("\x31\x03\x46\x01\x02")), IPM: *m.message(depth + 1)}
	default:
		p.Extended = m.flag()
	}
	p.Size = int64(len(p.Data))
	return p
}

var anyObject = rapid.Custom(func(t *rapid.T) ipm.Object {
	m := maker{t}
	if m.flag() {
		return m.message(0)
	}
	n := &ipm.IPN{Subject: m.identifier(), Originator: m.descriptor(), IntendedRecipient: m.descriptor(), Extensions: some(m, m.extension)}
	switch oneOf(m, "receipt", "non-receipt", "other") {
	case "receipt":
		n.Receipt = &ipm.Receipt{Time: noon, Automatic: m.flag(), Supplementary: m.printable(), Extensions: some(m, m.extension)}
	case "non-receipt":
		n.NonReceipt = &ipm.NonReceipt{
			Reason: oneOf(m, ipm.Discarded, ipm.AutoForwarded, 9), Discard: oneOf(m, 0, ipm.Expired, ipm.Deleted),
			Comment: m.printable(), Returned: oneOf(m, nil, m.message(1)), Extensions: some(m, m.extension),
		}
	default:
		n.Other = []ipm.Extension{m.extension()}
	}
	return n
})

func TestAnyObjectSurvives(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		o := anyObject.Draw(t, "object")
		wantSame(t, decode(t, encode(t, o)), o)
	})
}

// loosen writes the structure again with indefinite lengths and text in segments.
// It leaves alone what an opaque part holds, which is kept as it comes.
func loosen(v ber.Value) []byte {
	first := v.Encoded()[0]
	switch {
	case bytes.Equal(v.Encoded(), []byte("\x30\x03\x02\x01\x07")):
	case v.Constructed:
		return slices.Concat([]byte{first, 0x80}, slices.Concat(ber.ListOf(v, loosen)...), []byte{0, 0})
	case v.Tag == ber.TagIA5String, v.Tag == ber.TagGeneralString, v.Tag == ber.TagTeletexString, v.Tag == ber.TagOctetString:
		out := []byte{first | 0x20, 0x80}
		for segment := range slices.Chunk(v.Octets(), 3) {
			out = append(append(out, 4, byte(len(segment))), segment...)
		}
		return append(out, 0, 0)
	}
	return v.Encoded()
}

func TestAnyFormOfBERReadsTheSame(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		o := anyObject.Draw(t, "object")
		wantSame(t, decode(t, loosen(ber.Decode(encode(t, o), ""))), o)
	})
}

func TestAnyCutIsMalformed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		encoded := encode(t, anyObject.Draw(t, "object"))
		cut := encoded[:rapid.IntRange(0, len(encoded)-1).Draw(t, "length")]
		if _, err := ipm.Decode(bytes.NewReader(cut), nil); !errors.Is(err, ipm.ErrMalformed) {
			t.Fatalf("got %v", err)
		}
	})
}

func TestAnyPartSurvivesAsInstances(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := maker{t}.part(0)
		parameters, data, err := p.Instances()
		if basicOnly := p.Kind == ipm.Opaque && p.Other.Type == ""; basicOnly != (err != nil) {
			t.Fatalf("%v gives %v", p, err)
		}
		if err == nil {
			got := ipm.PartOf(parameters, data)
			p.Extended = got.Extended
			wantSame(t, got, p)
		}
	})
}

func FuzzDecode(f *testing.F) {
	for seed := range 12 {
		f.Add(encode(f, anyObject.Example(seed)))
	}
	for _, c := range foreignParts {
		f.Add(withPart(f, c.encoded))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		o, err := ipm.Decode(bytes.NewReader(data), nil)
		if err != nil {
			if !errors.Is(err, ipm.ErrMalformed) {
				t.Fatalf("not marked as malformed: %v", err)
			}
			return
		}
		if _, err := json.Marshal(o); err != nil {
			t.Fatal(err)
		}
		// A peer's value may be past its bound, and then cannot be written.
		if _, _, err := ipm.Encode(o); err == nil {
			again := encode(t, decode(t, encode(t, o)))
			wantSame(t, encode(t, decode(t, again)), again)
		}
	})
}
