package metrics

import (
	"time"

	"example.com/edibridge/internal/ledger"
)

var (
	kept     = describe("records", "Interchanges in the store.", "direction", "state")
	depth    = describe("queue_depth", "Tasks that are due for a peer.", "kind", "peer")
	age      = describe("queue_oldest_age_seconds", "How long the oldest of them has been due, or 0.", "kind", "peer")
	peerUp   = describe("peer_up", "0 if the last attempt could not reach the peer.", "kind", "peer")
	onBackup = describe("mta_on_backup", "1 if the last attempt could not reach the MTA, and went to its backup.", "peer")
	deferred = describe("deferred_tasks", "Tasks that wait for a set time, a receipt or another interchange, and are in no queue.")
	orphaned = describe("orphaned_tasks", "Tasks that are due for a peer that is not in the configuration.")
)

func (s scrape) census(c ledger.Census) {
	counts := map[ledger.Class]int{}
	for _, w := range ways {
		for _, state := range w.states {
			counts[ledger.Class{Direction: w.direction, State: state}] = 0
		}
	}
	for class, n := range c.Records {
		counts[ledger.Class{Direction: class.Direction, State: class.State}] += n
	}
	for class, n := range counts {
		s.gauge(kept, float64(n), string(class.Direction), string(class.State))
	}

	unclaimed := 0
	for _, q := range c.Queues {
		unclaimed += q.Depth
	}
	for _, mta := range s.config.MTAs {
		unclaimed -= s.peer(c, ledger.MTA(mta.Name), "mta", mta.Name)
		s.gauge(onBackup, truth(s.records.Health(c, ledger.MTA(mta.Name)).OnBackup), mta.Name)
	}
	for i := range s.config.Partners {
		name := s.config.Partners[i].Name
		unclaimed -= s.peer(c, ledger.Partner(name), "partner", name)
	}
	s.gauge(orphaned, float64(unclaimed))
	s.gauge(deferred, float64(c.Deferred))
}

// peer returns the depth of the peer's queues.
func (s scrape) peer(c ledger.Census, peer ledger.Peer, labels ...string) int {
	h, waited := s.records.Health(c, peer), time.Duration(0)
	if h.Depth > 0 {
		waited = max(time.Since(h.Oldest), 0)
	}
	s.gauge(peerUp, truth(h.Holdup == ""), labels...)
	s.gauge(depth, float64(h.Depth), labels...)
	s.gauge(age, waited.Seconds(), labels...)
	return h.Depth
}
