// Package outbound is the one way out of the gateway.
//
// A [Dispatcher] takes each task off the ledger and gives it to the [Sender] of its
// destination. Every destination has a worker of its own, so one that is slow or
// dead delays no other. Between one sender and one recipient, interchanges leave
// in the order of their arrival.
//
// A destination that cannot be reached is left alone for a growing while. Any
// other failure delays that interchange's lane alone. Nothing for an MTA is given
// up for failed attempts: it may have arrived although its confirmation did not,
// and a refusal would make the partner send it again. What is for a partner is
// given up when the partner refuses it, or its time is over.
package outbound

import (
	"context"
	"hash/maphash"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
)

// Destination is where some tasks go.
type Destination struct {
	peer   ledger.Peer
	takes  func(ledger.Job) bool
	sender Sender
	// giveUpAfter is zero for never.
	maxRetryDelay, giveUpAfter time.Duration
	// carriesInterchanges is true if an outage is what holds up the peer's interchanges.
	carriesInterchanges bool
	// holdsWhole is true if the sender has a whole interchange in memory.
	holdsWhole bool
	// perMinute bounds the attempts of all the peer's destinations together, unless it is zero.
	perMinute int
}

// ToMTA returns the destination of everything for an MTA.
func ToMTA(mta *config.MTA, s Sender) Destination {
	return Destination{
		peer: ledger.MTA(mta.Name), sender: s, maxRetryDelay: mta.MaxRetryDelay, carriesInterchanges: true,
		takes: func(job ledger.Job) bool { return job.Task.ForMTA() && strings.EqualFold(job.MTA, mta.Name) },
	}
}

// Split returns n destinations that share the work of one and its sender, which
// must then serve them side by side. Each lane keeps to one of them.
func (d Destination) Split(n int) []Destination {
	seed, parts := maphash.MakeSeed(), make([]Destination, n)
	for i := range parts {
		parts[i] = d
		parts[i].takes = func(job ledger.Job) bool {
			return d.takes(job) && maphash.Comparable(seed, laneOf(job))%uint64(n) == uint64(i)
		}
	}
	return parts
}

// ToPartner returns the destination of the interchanges and acknowledgements
// that a partner gets by a channel. The choice is made as they leave, so what
// waits follows a change of the configuration.
func ToPartner(p *config.Partner, channel config.Channel, s Sender) Destination {
	d := partnerDestination(p, s, func(job ledger.Job) bool {
		return job.Task == ledger.TaskHandOver && p.DeliverBy == channel ||
			job.Task == ledger.TaskAck && p.AckChannel(config.Channel(job.Channel)) == channel
	})
	d.carriesInterchanges = p.DeliverBy == channel
	d.holdsWhole = channel == config.ByAS2 || channel == config.ByEbMS || channel == config.ByMail
	return d
}

// ReceiptsTo returns the destination of the receipts for a partner's messages on a channel.
func ReceiptsTo(p *config.Partner, channel ledger.Channel, s Sender) Destination {
	return partnerDestination(p, s, func(job ledger.Job) bool {
		return (job.Task == ledger.TaskReceipt || job.Task == ledger.TaskOutcome) && job.Channel == channel
	})
}

func partnerDestination(p *config.Partner, s Sender, takes func(ledger.Job) bool) Destination {
	return Destination{
		peer: ledger.Partner(p.Name), sender: s, maxRetryDelay: p.MaxRetryDelay, giveUpAfter: p.GiveUpAfter, perMinute: p.DeliveriesPerMinute,
		takes: func(job ledger.Job) bool { return strings.EqualFold(job.Partner, p.Name) && takes(job) },
	}
}

// Dispatcher carries out tasks, and marks the deadlines that pass.
type Dispatcher struct {
	ledger  *ledger.Ledger
	log     *slog.Logger
	running sync.WaitGroup
	// teams holds the latest workers of each peer, by its name in lower case.
	teams   map[string]*sync.WaitGroup
	relieve context.CancelFunc
	memory  *memory
	paces   paces
}

// NewDispatcher returns one that does nothing before [Dispatcher.Use].
func NewDispatcher(l *ledger.Ledger, log *slog.Logger) *Dispatcher {
	return &Dispatcher{ledger: l, log: log, teams: map[string]*sync.WaitGroup{}, relieve: func() {}, memory: new(memory), paces: paces{}}
}

// Use works by a configuration until ctx ends or the next call, which must not
// come at the same time. The workers of the call before finish the attempts that
// they have begun, and a peer's new workers start when its old ones have ended. So
// no two ever have the same task, and a slow peer delays no other.
func (d *Dispatcher) Use(ctx context.Context, c *config.Config, destinations []Destination) {
	d.relieve()
	var onDuty context.Context
	onDuty, d.relieve = context.WithCancel(ctx)
	s := &shift{config: c, ledger: d.ledger, log: d.log, onDuty: onDuty, gated: newQueue()}
	// What still holds is found again by the first attempt.
	for _, mta := range c.MTAs {
		d.ledger.SetHoldup(ledger.MTA(mta.Name), "")
	}
	for _, p := range c.Partners {
		d.ledger.SetHoldup(ledger.Partner(p.Name), "")
	}
	d.memory.setLimit(c.Limits.MessageMemory)
	earlier := maps.Clone(d.teams)
	for _, destination := range append(slices.Clip(destinations), followers()) {
		w := &worker{Destination: destination, ledger: d.ledger, queue: newQueue(), onDuty: onDuty, log: d.log.With("peer", destination.peer)}
		s.workers = append(s.workers, w)
		name := strings.ToLower(string(w.peer))
		w.memory, w.pace = d.memory, d.paces.of(name, w.perMinute)
		if d.teams[name] == earlier[name] {
			d.teams[name] = new(sync.WaitGroup)
		}
		team, before := d.teams[name], earlier[name]
		team.Add(1)
		d.running.Go(func() {
			defer team.Done()
			if before != nil {
				before.Wait()
			}
			w.run(ctx)
		})
	}
	d.running.Go(func() { s.openGates(onDuty) })
	d.running.Go(func() { watchDeadlines(onDuty, d.ledger, d.log) })
	d.ledger.WatchTasks(func(job ledger.Job) {
		switch job.Task {
		case ledger.TaskTurn: // the way in ends it
		case ledger.TaskOutcome, ledger.TaskIPN, ledger.TaskFollow:
			s.gated.add(job)
		default:
			s.route(job)
		}
	})
}

// Wait returns once the context of [Dispatcher.Use] and every attempt have ended.
func (d *Dispatcher) Wait() { d.running.Wait() }

// shift is the workers of one configuration.
type shift struct {
	onDuty  context.Context
	config  *config.Config
	ledger  *ledger.Ledger
	log     *slog.Logger
	workers []*worker
	// gated holds the receipts that wait for an outcome, until their gate is set up.
	gated    *queue
	reported sync.Map
}

// route runs under the ledger's lock.
func (s *shift) route(job ledger.Job) {
	if s.onDuty.Err() != nil {
		return // the next shift finds it in the ledger
	}
	if at := slices.IndexFunc(s.workers, func(w *worker) bool { return w.takes(job) }); at >= 0 {
		s.workers[at].queue.add(job)
		return
	}
	peer := ledger.MTA(job.MTA)
	if !job.Task.ForMTA() {
		if s.config.FindPartner(job.Partner) != nil {
			return // it waits in the inbox, or for its channel to be put back
		}
		peer = ledger.Partner(job.Partner)
	}
	if _, known := s.reported.LoadOrStore(peer, true); !known {
		s.log.Error("work waits for a peer that is not in the configuration; put it back under that name", "peer", peer)
		s.ledger.SetHoldup(peer, "it is not in the configuration")
	}
}

// openGates routes each receipt that waits for an outcome, once all the
// interchanges of its message have one.
func (s *shift) openGates(ctx context.Context) {
	for l, job := s.gated.next(ctx); l != nil; l, job = s.gated.next(ctx) {
		if err := s.gate(ctx, job); err != nil && ctx.Err() == nil {
			s.log.Error("a receipt cannot wait for its outcome", "id", job.ID, "error", err)
			s.gated.retry(l, time.Minute)
		} else {
			s.gated.done(l)
		}
	}
}

func (s *shift) gate(ctx context.Context, job ledger.Job) error {
	record, err := s.ledger.Get(ctx, job.ID)
	if err != nil {
		return err
	}
	plan, err := s.ledger.ReceiptPlan(ctx, record)
	if err != nil {
		return err
	}
	var awaited atomic.Int64
	awaited.Store(int64(len(plan.Records)))
	for _, id := range plan.Records {
		err := s.ledger.OnFinal(ctx, id, func() {
			if awaited.Add(-1) == 0 {
				s.route(job)
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}
