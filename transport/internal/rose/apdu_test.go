package rose

import (
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/testkit"
)

func encode(a apdu) ([]byte, error) { return a.node(ber.If(a.value != nil, ber.Raw(a.value))).Bytes() }

func TestAnAPDUReadsBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := apdu{kind: kind(rapid.IntRange(1, 4).Draw(t, "kind")), id: rapid.Int64().Draw(t, "id"), hasID: true, code: rapid.IntRange(0, 39).Draw(t, "code")}
		switch absent := rapid.Bool().Draw(t, "absent"); {
		case want.kind == kindReject && absent:
			want.id, want.hasID = 0, false
		case want.kind == kindResult && absent:
			want.code = 0
		case want.kind != kindReject && !absent:
			want.value, _ = ber.Octets(ber.TagOctetString, rapid.SliceOf(rapid.Byte()).Draw(t, "value")).Bytes()
		}
		data, encodeErr := encode(want)
		if got, err := parse(data); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, want %+v: %v, %v", got, want, encodeErr, err)
		}
	})
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"a108 020103 020163 0500", "a20a 020101 3005 020103 0500", "a308 020102 020102 0500", "a406 020103 810101", "a405 0500 800100"} {
		f.Add(testkit.Unhex(f, seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		first, err := parse(data)
		if err != nil {
			return
		}
		again, encodeErr := encode(first)
		if second, err := parse(again); err != nil || second.kind != first.kind || second.id != first.id {
			t.Fatalf("%+v became %+v: %v, %v", first, second, encodeErr, err)
		}
	})
}
