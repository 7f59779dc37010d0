package inbound_test

import (
	"errors"
	"testing"

	"example.com/edibridge/inbound"
)

func FuzzOptions(f *testing.F) {
	for _, text := range []string{"urgent", "pn, nn", "2026-03-12T09:15:00Z", "90m", "01ARZ3NDEKTSV4RRFFQ69G5FAV,x"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, name := range inbound.OptionNames() {
			if err := new(inbound.Options).Set(name, text); err != nil && (!errors.Is(err, inbound.ErrBadOption) || len(err.Error()) > 4000) {
				t.Fatalf("%s: %v", name, err)
			}
		}
	})
}
