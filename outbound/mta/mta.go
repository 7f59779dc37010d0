// Package mta is the gateway's own associations to X.400: P1 to a neighbour, or
// P3 or P7 to a mailbox.
//
// [Links.Destinations] send interchanges, reports and notifications. What comes
// the other way over the same associations goes to a [Receiver].
package mta

import (
	"context"
	"log/slog"
	"sync"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/outbound"
	"example.com/edibridge/x400/mts"
)

// Receiver is the way into the gateway.
type Receiver interface {
	// Transfer returns nil once what an MTA has sent is on disk.
	Transfer(ctx context.Context, mta string, apdu mts.APDU) error
	// NotSubmitted ends a record whose message will never be taken.
	NotSubmitted(ctx context.Context, mta string, id ledger.ID, why mts.NonDelivery, cause error) error
}

// Links are the ways to all the MTAs of a configuration.
type Links struct {
	config   *config.Config
	receiver Receiver
	log      *slog.Logger
	links    map[*config.MTA]*sharedLink
}

// New returns links that have not bound yet. The caller must run them.
func New(c *config.Config, receiver Receiver, log *slog.Logger) *Links {
	l := &Links{config: c, receiver: receiver, log: log, links: map[*config.MTA]*sharedLink{}}
	for i := range c.MTAs {
		mta := &c.MTAs[i]
		take := func(ctx context.Context, apdu mts.APDU) error { return receiver.Transfer(ctx, mta.Name, apdu) }
		l.links[mta] = &sharedLink{link: newLink(c, mta, take, log.With("mta", mta.Name)), released: make(chan struct{})}
	}
	return l
}

// Succeed has each link wait until that of an earlier configuration to the same MTA
// has been released. A provider may allow no second association, and a mailbox
// must have one collector. Call it first, if at all.
func (l *Links) Succeed(earlier *Links) {
	for mta, link := range l.links {
		if before := earlier.links[earlier.config.FindMTA(mta.Name)]; before != nil {
			link.after = before.released
		}
	}
}

// Destinations returns one for each association that an MTA may have. Call it
// once, before [Links.Run], and give them all to the dispatcher.
func (l *Links) Destinations() (all []outbound.Destination) {
	for mta := range l.links {
		s := &sender{Links: l, mta: mta}
		for _, link := range s.uses() {
			link.users.Add(mta.Associations)
		}
		all = append(all, outbound.ToMTA(mta, s).Split(mta.Associations)...)
	}
	return all
}

// Run collects by each link until the dispatcher has closed the destinations that
// use it, and then ends its associations in order. Once ctx has ended, a transfer
// under way has a few seconds for that.
func (l *Links) Run(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	for mta, link := range l.links {
		running.Go(func() {
			if err := link.serve(ctx); err != nil {
				l.log.Debug("the association did not end in order", "mta", mta.Name, "error", err)
			}
		})
	}
}

// Try binds to an MTA and releases the association. It sends and collects nothing.
// Its error says which layer failed, and what to change.
func Try(ctx context.Context, c *config.Config, mta *config.MTA, log *slog.Logger) (err error) {
	var association interface{ Close(context.Context) error }
	switch mta.Access {
	case config.AccessP3:
		association, err = new(p3Dialer(mta, log)).Dial(ctx)
	case config.AccessP7:
		association, err = new(p7Dialer(mta, log)).Dial(ctx)
	default:
		association, err = new(p1Dialer(c, mta, log)).Dial(ctx)
	}
	if err != nil {
		return advised(mta, err)
	}
	return association.Close(ctx)
}
