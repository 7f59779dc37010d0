package ledger_test

import (
	"context"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/internal/testkit/store"
)

func TestTheIndexGivesNoAnswerThatAWriteInDoubtCouldChange(t *testing.T) {
	s, wire := store.Shared(t, testkit.Patience)
	briefly := func() context.Context {
		ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
		t.Cleanup(cancel)
		return ctx
	}
	d := store.Draft("ALDER", []byte("payload"))
	d.Message = &ledger.Message{Channel: ledger.ViaX400, From: "MTA", ID: "1"}
	wire.Cut(true)
	if _, err := s.Add(briefly(), d, time.Hour); err == nil {
		t.Fatal("a write passed a cut wire")
	}
	if r, err := s.FindMessage(briefly(), *d.Message, time.Hour); err == nil {
		t.Errorf("with the write still on its way, the index found %v", r)
	}
	wire.Cut(false)
	if r, err := s.FindMessage(t.Context(), *d.Message, time.Hour); err != nil || r == nil || r.ID != d.ID {
		t.Errorf("afterwards it found %+v, %v", r, err)
	}
	if again := s.Put("ALDER", "payload"); again.ID != d.ID || !again.Duplicate {
		t.Errorf("the sender's next try gave %+v", again)
	}
}
