package orname_test

import (
	"strings"
	"testing"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/internal/orname"
)

func TestNameUnderAnotherTag(t *testing.T) {
	name := address.Name{Country: "GB", Organization: "Acme"}
	data, err := orname.Encode(ber.Context(2), name).Bytes()
	if want := "\xa2\x0e\x30\x0c\x61\x04\x13\x02GB\x83\x04Acme"; string(data) != want || err != nil {
		t.Fatalf("got %x, %v", data, err)
	}
	v := ber.Decode(data, "originator")
	if got := orname.Decode(v); !got.Equal(name) || v.Err() != nil {
		t.Errorf("got %v, %v", got, v.Err())
	}
}

func TestFaultsReachTheTree(t *testing.T) {
	_, err := ber.Constructed(ber.TagSet, orname.Encode(orname.Tag, address.Name{Country: "GBR"})).Bytes()
	if err == nil || !strings.Contains(err.Error(), "no country") {
		t.Errorf("writing: %v", err)
	}
	v := ber.Decode([]byte("\x60\x00"), "originator")
	orname.Decode(v)
	if err := v.Err(); err == nil || !strings.Contains(err.Error(), "originator") || !strings.Contains(err.Error(), "built-in-standard-attributes") {
		t.Errorf("reading: %v", err)
	}
}

func TestANameIsNotTakenForOneThatCameBefore(t *testing.T) {
	const common = "S=orders;O=Acme;A=net;C=GB;"
	for range 2 {
		for _, more := range []string{"", "G=Ann;", "I=A;", "CN=Ann;", "OU1=Sales;", "P=acme;", "DDA:id=1;", "N-ID=1;", "PD-PC=1;", "T-TY=3;"} {
			name, err := address.Parse(more + common)
			want, _ := name.MarshalBinary()
			data, _ := orname.Encode(orname.Tag, name).Bytes()
			if got := orname.Decode(ber.Decode(data, "")); err != nil || string(data) != string(want) || got.String() != name.String() {
				t.Errorf("%s is written as %x and read as %s: %v", name, data, got, err)
			}
		}
	}
}
