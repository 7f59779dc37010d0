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
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/outbound"
	"example.com/edibridge/x400/mts"
)

const closeTimeout = 5 * time.Second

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
	links    map[*config.MTA]link
}

// New returns links that have not bound yet. The caller must run them.
func New(c *config.Config, receiver Receiver, log *slog.Logger) *Links {
	l := &Links{config: c, receiver: receiver, log: log, links: map[*config.MTA]link{}}
	for i := range c.MTAs {
		mta := &c.MTAs[i]
		take := func(ctx context.Context, apdu mts.APDU) error { return receiver.Transfer(ctx, mta.Name, apdu) }
		l.links[mta] = newLink(c, mta, take, log.With("mta", mta.Name))
	}
	return l
}

// Destinations returns one for each association that an MTA may have.
func (l *Links) Destinations() (all []outbound.Destination) {
	for mta := range l.links {
		all = append(all, outbound.ToMTA(mta, &sender{Links: l, mta: mta}).Split(mta.Associations)...)
	}
	return all
}

// Run collects until ctx ends, and then ends every association.
func (l *Links) Run(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	for mta, link := range l.links {
		// Close ends a collection in order, where the end of its context would abort it.
		collecting, stop := context.WithCancel(context.WithoutCancel(ctx))
		running.Go(func() { link.Run(collecting) })
		running.Go(func() {
			defer stop()
			<-ctx.Done()
			closing, cancel := context.WithTimeout(context.WithoutCancel(ctx), closeTimeout)
			defer cancel()
			if err := link.Close(closing); err != nil {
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
