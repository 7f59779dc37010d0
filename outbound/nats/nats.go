// Package nats keeps a partner's streams in step with the ledger.
//
// Both are derived, and hold all that it takes to go on after a crash. Each event
// carries the ledger's cursor, so the write of an event is also the note that it
// was written. The deliveries are the records that wait to be handed over: what
// is missing is added, and what waits no longer is removed.
package nats

import (
	"context"
	"log/slog"
	"time"

	"example.com/edibridge/internal/backoff"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/transport/bus"
)

const maxRetryDelay = 30 * time.Second

// Publisher serves one partner. Only one may run for it at a time.
type Publisher struct {
	Account *bus.Account
	Ledger  *ledger.Ledger
	Partner string
	// Delivers is false if what comes from X.400 goes by another channel.
	Delivers bool
	Log      *slog.Logger
}

// Run publishes until ctx ends. After a failure it starts anew from what the streams hold.
func (p Publisher) Run(ctx context.Context) {
	for failures := 1; ; failures++ {
		began := time.Now()
		err := p.follow(ctx)
		if ctx.Err() != nil {
			return
		}
		if time.Since(began) > 2*maxRetryDelay {
			failures = 1
		}
		p.Log.Error("events and deliveries for a service are held up", "partner", p.Partner, "error", err)
		backoff.Sleep(ctx, backoff.Delay(failures, maxRetryDelay))
	}
}

func (p Publisher) follow(ctx context.Context) error {
	events := &events{Publisher: p}
	cursor, err := events.resume(ctx)
	if err != nil {
		return err
	}
	feed, err := p.Ledger.Feed(ctx, p.Partner, cursor, time.Now().Add(-bus.EventAge))
	if err != nil {
		return err
	}
	defer feed.Close()
	// This comes after the feed's start, so that no change falls between the two.
	deliveries := &deliveries{Publisher: p, held: map[ledger.ID]delivery{}}
	if err := deliveries.resume(ctx); err != nil {
		return err
	}
	for {
		news, err := feed.Next(ctx)
		if err != nil {
			return err
		}
		if err := deliveries.update(ctx, news.Record); err != nil {
			return err
		}
		for _, step := range news.Steps {
			if err := events.publish(ctx, news.Record, step); err != nil {
				return err
			}
		}
	}
}
