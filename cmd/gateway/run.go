package main

import (
	"cmp"
	"context"
	"errors"
	"sync"

	"golang.org/x/sync/errgroup"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound/httpapi"
	mtain "example.com/edibridge/inbound/mta"
	"example.com/edibridge/internal/datadir"
	"example.com/edibridge/internal/lifecycle"
)

// run joins the parts, calls ready, and returns when ctx ends or a part fails.
func (k *core) run(ctx context.Context, c *config.Config, ready func() error) error {
	k.life.Entered = k.announcePhase
	k.reloads.latest = c
	k.web.Life, k.web.Writable = &k.life, func() error { return k.dir.Writable() }
	k.web.Use(ctx, &httpapi.API{Config: c, Log: k.log})
	defer k.closeStore()

	// HTTP answers first and last, so that /healthz and /readyz tell of every phase.
	var always sync.WaitGroup
	var httpErr error
	ctx, stop := context.WithCancel(ctx)
	answering, stopAnswering := context.WithCancel(context.WithoutCancel(ctx))
	always.Go(func() {
		defer stop()
		httpErr = k.web.Serve(answering, k.ports.http)
	})
	always.Go(func() { k.followReloads(ctx) })

	err := k.openStore(ctx, c)
	if err == nil {
		err = k.work(ctx, c, ready)
	}
	err = unlessStopped(ctx, err)
	k.life.Enter(lifecycle.Stopping)
	stopAnswering()
	always.Wait()
	return errors.Join(err, httpErr)
}

// work is the time in which the store is open.
func (k *core) work(ctx context.Context, c *config.Config, ready func() error) (err error) {
	// The X.400 side stops last, so that a transfer under way can still finish.
	lifetime, stopLast := context.WithCancel(context.WithoutCancel(ctx))
	defer stopLast()
	last, lifetime := errgroup.WithContext(lifetime)
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	defer context.AfterFunc(lifetime, stop)()
	first, running := errgroup.WithContext(ctx)

	if c.IsSandbox() {
		if err := c.LoadSandboxKeys(datadir.Sandbox(c.Data)); err != nil {
			return err
		}
		network, err := openSandbox(sandboxSettings(c), k.log)
		if err != nil {
			return err
		}
		defer network.Close()
		last.Go(func() error { return network.Serve(lifetime, k.ports.sandboxMTA) })
	}
	last.Go(func() error { return k.records.Wait(lifetime) })

	if err = k.begin(running); err == nil {
		if k.ports.p1 != nil {
			responder := &mtain.Responder{Current: k.intake.Load, Log: k.log}
			last.Go(func() error { return responder.Serve(lifetime, k.ports.p1) })
		}
		for _, serve := range k.services() {
			first.Go(func() error { return serve(running) })
		}
		k.life.Enter(lifecycle.Running)
		first.Go(ready)
		err = first.Wait()
		k.end()
	}
	stopLast()
	return cmp.Or(last.Wait(), err)
}

// unlessStopped makes a signal during the start an orderly end.
func unlessStopped(ctx context.Context, err error) error {
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}
