package metrics

import (
	"slices"

	"github.com/prometheus/client_golang/prometheus"

	"example.com/edibridge/internal/ledger"
)

var (
	entered         = describe("interchanges_total", "Interchanges that have come into a state.", "direction", "channel", "state")
	duplicates      = describe("duplicates_total", "Interchanges and messages that were known already, and were not sent again.", "channel")
	rejected        = describe("rejected_total", "Requests that were turned away for what their files held, and left no record.", "channel")
	faults          = describe("faults_total", "Faults of the gateway's own that a history records.")
	acknowledgement = describe("acknowledgement_seconds", "Time from arrival, or the end of a deferral, to the state acknowledged.", "direction")
)

// way is a direction, with the channels and states that it has. Each of their
// series starts at 0, or increase() would miss its first event.
type way struct {
	direction ledger.Direction
	channels  []ledger.Channel
	states    []ledger.State
}

var ways = []way{
	{
		ledger.ToX400,
		[]ledger.Channel{ledger.ViaHTTP, ledger.ViaAS2, ledger.ViaEbMS, ledger.ViaMail, ledger.ViaNATS, ledger.ViaEMSD, ledger.ViaConsole, ledger.ViaFolder},
		slices.DeleteFunc(slices.Clone(ledger.States), func(s ledger.State) bool { return s == ledger.Received }),
	},
	{ledger.FromX400, []ledger.Channel{ledger.ViaX400}, []ledger.State{ledger.Received, ledger.Acknowledged, ledger.Refused}},
}

func (s scrape) tally(t ledger.Tally) {
	for _, w := range ways {
		for _, channel := range w.channels {
			for _, state := range w.states {
				t.Entered[ledger.Class{Direction: w.direction, Channel: channel, State: state}] += 0
			}
			// What is refused from X.400 has a record, with its NN.
			if s.counter(duplicates, t.Duplicates[channel], string(channel)); w.direction == ledger.ToX400 {
				s.counter(rejected, t.Rejected[channel], string(channel))
			}
		}
		h := t.Acknowledged[w.direction]
		s.to <- prometheus.MustNewConstHistogram(acknowledgement, h.Count, h.Seconds, h.Buckets(), string(w.direction))
	}
	for class, n := range t.Entered {
		s.counter(entered, n, string(class.Direction), string(class.Channel), string(class.State))
	}
	s.counter(faults, t.Faults)
}
