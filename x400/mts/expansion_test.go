package mts_test

import (
	"errors"
	"testing"

	"example.com/edibridge/x400/mts"
)

// oneList names C=ZZ, A=net, O=dl, expanded on 12 March 2026.
var oneList = unhex("3026 3024 6013 3011 6104 13025a5a 6205 13036e6574 8302 646c 170d 3236303331323039323130305a")

func lists(history []byte) (int, string, error) {
	names, err := (&mts.Envelope{Extensions: []mts.Extension{{Standard: 26, Value: history}}}).Lists()
	if len(names) == 0 {
		return 0, "", err
	}
	return len(names), names[0].Organization, err
}

func TestAHistoryOfListsIsReadWholeOrNotAtAll(t *testing.T) {
	if n, first, err := lists(oneList); n != 1 || first != "dl" || err != nil {
		t.Errorf("got %d lists from %q on: %v", n, first, err)
	}
	for size := range oneList {
		if n, _, err := lists(oneList[:size]); n > 0 || !errors.Is(err, mts.ErrMalformed) {
			t.Errorf("%d octets give %d lists: %v", size, n, err)
		}
	}
}

func FuzzLists(f *testing.F) {
	f.Add(oneList)
	f.Fuzz(func(t *testing.T, history []byte) {
		if n, _, err := lists(history); (n == 0) != errors.Is(err, mts.ErrMalformed) {
			t.Errorf("got %d lists: %v", n, err)
		}
	})
}
