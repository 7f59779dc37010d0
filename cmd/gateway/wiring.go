package main

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	as2in "example.com/edibridge/inbound/as2"
	ebmsin "example.com/edibridge/inbound/ebms"
	folderin "example.com/edibridge/inbound/folder"
	"example.com/edibridge/inbound/httpapi"
	mailin "example.com/edibridge/inbound/mail"
	mtain "example.com/edibridge/inbound/mta"
	"example.com/edibridge/internal/datadir"
	"example.com/edibridge/internal/directory"
	"example.com/edibridge/internal/lifecycle"
	"example.com/edibridge/outbound"
	as2out "example.com/edibridge/outbound/as2"
	ebmsout "example.com/edibridge/outbound/ebms"
	folderout "example.com/edibridge/outbound/folder"
	mailout "example.com/edibridge/outbound/mail"
	mtaout "example.com/edibridge/outbound/mta"
	"example.com/edibridge/outbound/webhook"
)

// services last as long as the process, beside the channels. Each begins once the
// store is read and k.intake is set, and runs until its context ends. One that is
// switched off returns nil at once; an error stops the gateway.
func (k *core) services() []func(context.Context) error {
	return []func(context.Context) error{
		k.announceStop,
	}
}

func (k *core) announceStop(ctx context.Context) error {
	<-ctx.Done()
	k.life.Enter(lifecycle.Stopping)
	k.log.Info("stopping")
	return nil
}

// runGateway joins the parts, calls ready, and returns when ctx ends or a part fails.
func runGateway(ctx context.Context, c *config.Config, ports listeners, log *slog.Logger, ready func() error) error {
	k := &core{ports: ports, log: log}
	defer k.closeStore()
	if err := k.openStore(ctx, c); err != nil {
		return unlessStopped(ctx, err)
	}
	if c.IsSandbox() {
		if err := c.LoadSandboxKeys(datadir.Sandbox(c.Data)); err != nil {
			return err
		}
	}
	records, dir := k.records, k.dir

	intake := inbound.New(c, records, dir.Spool, log)
	if c.Directory != nil {
		names, err := openDirectory(c.Directory)
		if err != nil {
			return err
		}
		defer names.Close()
		intake.UseDirectory(names)
	}
	k.intake.Store(intake)
	links := mtaout.New(c, intake, log)
	api := &httpapi.API{Config: c, Intake: intake, Ledger: records, Log: log}
	responder := &mtain.Responder{Config: c, Intake: intake, Log: log}
	api.Posts = map[string]http.Handler{"/ebms": ebmsin.Handler(c, intake, records, log)}
	if c.AS2 != nil {
		api.Posts["/as2"] = as2in.Handler(c, intake, records, log)
	}
	if err := intake.ResumeOrder(ctx); err != nil {
		return unlessStopped(ctx, err)
	}

	// The X.400 side stops last, so that a transfer under way can still finish.
	lifetime, stopLast := context.WithCancel(context.WithoutCancel(ctx))
	defer stopLast()
	last, lifetime := errgroup.WithContext(lifetime)
	if c.IsSandbox() {
		network, err := openSandbox(sandboxSettings(c), log)
		if err != nil {
			return err
		}
		defer network.Close()
		last.Go(func() error { return network.Serve(lifetime, ports.sandboxMTA) })
	}
	if ports.p1 != nil {
		last.Go(func() error { return responder.Serve(lifetime, ports.p1) })
	}
	last.Go(func() error { return records.Wait(lifetime) })

	first, running := errgroup.WithContext(ctx)
	first.Go(func() error { return api.Serve(running, ports.http) })
	first.Go(func() error {
		// The links outlast the dispatcher, which lets a submission under way finish.
		linked, unlink := context.WithCancel(context.WithoutCancel(running))
		var collecting sync.WaitGroup
		collecting.Go(func() { links.Run(linked) })
		outbound.Run(running, c, records, slices.Concat(links.Destinations(), toPartners(c)), log)
		unlink()
		collecting.Wait()
		return nil
	})
	if c.Mail != nil {
		first.Go(func() error { return mailin.Serve(running, ports.smtp, c, intake, log) })
	}
	first.Go(func() error {
		folderin.Watch(running, c, intake, log)
		return nil
	})
	for _, serve := range k.services() {
		first.Go(func() error { return serve(running) })
	}
	k.life.Enter(lifecycle.Running)
	first.Go(ready)
	first.Go(func() error {
		select {
		case <-running.Done():
			return nil
		case <-lifetime.Done():
			return context.Cause(lifetime)
		}
	})
	err := first.Wait()
	stopLast()
	if lastErr := last.Wait(); err == nil {
		err = lastErr
	}
	return err
}

func openDirectory(d *config.Directory) (*directory.Directory, error) {
	return directory.New(directory.Settings{
		URL: d.URL, StartTLS: d.StartTLS, Roots: d.CA.Pool(), BindDN: d.BindDN, Password: d.Password.Reveal(),
		Base: d.Base, Timeout: d.Timeout, Cache: d.Cache,
	})
}

// toPartners lists every way out to a partner.
func toPartners(c *config.Config) (all []outbound.Destination) {
	for i := range c.Partners {
		p := &c.Partners[i]
		all = slices.Concat(all, as2out.Destinations(c, p), ebmsout.Destinations(c, p), mailout.Destinations(c, p), webhook.Destinations(p), folderout.Destinations(p))
	}
	return all
}

// unlessStopped makes a signal during the start an orderly end.
func unlessStopped(ctx context.Context, err error) error {
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}
