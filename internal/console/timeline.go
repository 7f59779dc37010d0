package console

import (
	"cmp"
	"slices"

	"example.com/edibridge/internal/ledger"
)

// entry is an event as the timeline shows it.
type entry struct {
	ledger.Event
	Label string
	Tone  tone
	// After is the time since the arrival.
	After string
}

type caption struct {
	label string
	tone  tone
}

var captions = map[ledger.EventKind]caption{
	ledger.EventAccepted:          {"Arrived", moving},
	ledger.EventReceived:          {"Arrived from X.400", moving},
	ledger.EventAttemptFailed:     {"An attempt failed", warning},
	ledger.EventSubmitted:         {"Handed to X.400", moving},
	ledger.EventDeliveryReport:    {"Delivered", moving},
	ledger.EventNonDeliveryReport: {"Not delivered", bad},
	ledger.EventPN:                {"Acknowledged", good},
	ledger.EventNN:                {"Negative notification", bad},
	ledger.EventFN:                {"Forwarded", moving},
	ledger.EventTurn:              {"Its turn", moving},
	ledger.EventCopy:              {"Report on a copy", quiet},
	ledger.EventCancelled:         {"Cancelled", quiet},
	ledger.EventResent:            {"Sent again", quiet},
	ledger.EventDeadline:          {"Overdue", warning},
	ledger.EventIgnored:           {"Passed over", quiet},
	ledger.EventFault:             {"Needs a person", bad},
	ledger.EventRefused:           {"Refused", bad},
	ledger.EventSent:              {"Sent", moving},
	ledger.EventHandedOver:        {"Handed to the partner", good},
	ledger.EventPartnerAck:        {"The partner answered", moving},
}

func timeline(r *ledger.Record) []entry {
	var entries []entry
	for i, e := range r.History {
		c := cmp.Or(captions[e.Kind], caption{capitalised(string(e.Kind)), quiet})
		switch ends := e.State.Final() && (i == 0 || r.History[i-1].State != e.State); {
		case ends:
			c.tone = toneOf(e.State)
		case e.Kind == ledger.EventNN && !e.State.Failed():
			c.tone = quiet // it is about a second copy
		}
		entries = append(entries, entry{Event: e, Label: c.label, Tone: c.tone})
		if after := e.Time.Sub(r.Received); i > 0 && after > 0 {
			entries[i].After = roughly(after)
		}
	}
	return entries
}

// stage is a stop on the way. Tone is empty for one that has not been reached.
type stage struct {
	Label string
	Tone  tone
	Next  bool
}

func stages(r *ledger.Record) []stage {
	labels, reached := []string{"In the gateway", "With X.400", "Delivered", "Acknowledged"}, 1
	switch {
	case r.Direction == ledger.FromX400:
		if labels = []string{"In the gateway", "With the partner", "Acknowledged"}; r.Terms.Forward != nil {
			labels[1] = "Forwarded"
		}
		if has(r, ledger.EventHandedOver) || has(r, ledger.EventPartnerAck) {
			reached = 2
		}
	case has(r, ledger.EventDeliveryReport), has(r, ledger.EventFN), has(r, ledger.EventNN):
		reached = 3
	case has(r, ledger.EventSubmitted):
		reached = 2
	}
	if r.State == ledger.Acknowledged {
		reached = len(labels)
	}
	all := make([]stage, len(labels))
	for i, label := range labels {
		if all[i] = (stage{Label: label, Next: i == reached}); i < reached {
			all[i].Tone = good
		}
	}
	if r.State.Failed() {
		return append(slices.Clip(all[:reached]), stage{Label: capitalised(string(r.State)), Tone: toneOf(r.State)})
	}
	return all
}
