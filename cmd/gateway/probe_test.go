package main

import (
	"strings"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/x400/pedi"
)

func TestAProbeTakesItsSizeAndTypeFromAFile(t *testing.T) {
	t.Parallel()
	const file = "UNB+UNOC:3+ALDER+MILL+260312:0915+1'UNH+1+ORDERS:D:96A:UN'UNT+2+1'UNZ+1+1'"
	var got ledger.ProbeRequest
	err := probeLike(&got, strings.NewReader(file), strings.NewReader(file))
	if want := (ledger.ProbeRequest{Size: int64(len(file)), BodyPartType: string(pedi.EDIFACT8859(1))}); err != nil || got != want {
		t.Errorf("got %+v, want %+v: %v", got, want, err)
	}
	if err := probeLike(&got, strings.NewReader(file+file), strings.NewReader(file+file)); err == nil || !strings.Contains(err.Error(), "2 interchanges") {
		t.Errorf("two interchanges give %v", err)
	}
}
