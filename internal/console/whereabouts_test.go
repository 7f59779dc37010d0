package console

import (
	"strings"
	"testing"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit/store"
)

func TestWhereabouts(t *testing.T) {
	type change = func(*ledger.Change)
	s, toX400 := store.New(t), func(*ledger.Draft) {}
	note := func(kind ledger.EventKind) change {
		return func(c *ledger.Change) { c.Note(ledger.Event{Kind: kind, Detail: "Why."}) }
	}
	owe := func(task ledger.TaskKind) change { return func(c *ledger.Change) { c.Owe(task) } }
	late := func(c *ledger.Change) { c.Late("Why.") }
	handed := func(c *ledger.Change) { c.Done(ledger.TaskHandOver) }
	delivered, acknowledged := reach(ledger.Delivered, ledger.EventDeliveryReport, ""), reach(ledger.Acknowledged, ledger.EventPN, "")
	forwarding := func(d *ledger.Draft) {
		store.FromX400(d)
		d.Terms.Forward, d.Tasks = &ledger.Forward{To: "S=oak", MTA: "OTHER"}, []ledger.TaskKind{ledger.TaskForward}
	}
	for _, c := range []struct {
		draft   func(*ledger.Draft)
		changes []change
		down    ledger.Peer
		want    answer
	}{
		{toX400, nil, "", answer{"goes to the MTA MTA next", "", moving}},
		{toX400, nil, ledger.MTA("MTA"), answer{"keeps trying until the MTA MTA takes it", "Down.", warning}},
		{toX400, []change{late}, "", answer{"It is still in the gateway, which keeps trying", "Why.", warning}},
		{func(d *ledger.Draft) { d.Terms.DeferUntil = time.Now().Add(time.Hour) }, nil, ledger.MTA("MTA"), answer{"as its sender asked", "", moving}},
		{func(d *ledger.Draft) { d.Tasks = []ledger.TaskKind{ledger.TaskTurn} }, nil, "", answer{"messages that come before it", "", moving}},
		{toX400, []change{(*ledger.Change).Submitted}, "", answer{"The MTA MTA has it", "", moving}},
		{toX400, []change{(*ledger.Change).Submitted, late}, "", answer{"ask that MTA's operator", "", warning}},
		{toX400, []change{late, delivered}, "", answer{"waits for them to acknowledge it", "", moving}},
		{toX400, []change{delivered, late}, "", answer{"delivered to BIRCH, who has not acknowledged", "", warning}},
		{toX400, []change{reach(ledger.Forwarded, ledger.EventFN, "Why.")}, "", answer{"BIRCH has forwarded it", "Why.", moving}},
		{toX400, []change{acknowledged}, "", answer{"nothing is left to do", "", good}},
		{toX400, []change{reach(ledger.Acknowledged, ledger.EventDeliveryReport, "")}, "", answer{"It was delivered to BIRCH on", "", good}},
		{toX400, []change{acknowledged, owe(ledger.TaskAck)}, ledger.Partner("alder"), answer{"alder is still to be told", "The acknowledgement waits for the partner alder: down.", warning}},
		{toX400, []change{acknowledged, note(ledger.EventFault)}, "", answer{"It has reached BIRCH", "Why.", warning}},
		{toX400, []change{reach(ledger.Undeliverable, ledger.EventNonDeliveryReport, "No."), note(ledger.EventFault)}, "", answer{"could not be delivered to BIRCH", "No. Why.", bad}},
		{store.FromX400, nil, ledger.Partner("alder"), answer{"trying to hand it to the partner alder", "Down.", warning}},
		{store.FromX400, []change{handed, late}, "", answer{"waits for their acknowledgement", "Why.", warning}},
		{store.FromX400, []change{acknowledged, owe(ledger.TaskNotification)}, "", answer{"its sender on X.400 is still to be told", "", good}},
		{store.FromX400, []change{reach(ledger.Refused, ledger.EventRefused, "Why.")}, "", answer{"only its sender can send it again", "Why.", bad}},
		{forwarding, nil, ledger.MTA("OTHER"), answer{"A rule forwards it to S=oak", "Down.", warning}},
	} {
		r := s.Put("A", string(ledger.NewID()), c.draft)
		for _, change := range c.changes {
			r = s.Change(r.ID, change)
		}
		holdup := func(p ledger.Peer) string { return map[ledger.Peer]string{c.down: "down"}[p] }
		got := whereabouts(r, circumstances{time.Now(), holdup, &config.Partner{DeliverBy: config.ByWebhook}})
		if !strings.Contains(got.Sentence, c.want.Sentence) || got.Reason != c.want.Reason || got.Tone != c.want.Tone {
			t.Errorf("%+v, want %+v", got, c.want)
		}
	}
}
