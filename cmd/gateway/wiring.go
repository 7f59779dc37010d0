package main

import (
	"context"
	"net/http"
	"runtime"
	"slices"
	"sync"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	as2in "example.com/edibridge/inbound/as2"
	ebmsin "example.com/edibridge/inbound/ebms"
	folderin "example.com/edibridge/inbound/folder"
	"example.com/edibridge/inbound/httpapi"
	mailin "example.com/edibridge/inbound/mail"
	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/directory"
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
		k.finishRequests,
		k.expireRecords,
		k.serveBackups,
		k.serveMail,
		k.serveNATS,
		k.serveEMSD,
		k.serveConsole,
		releaseMemory,
	}
}

func (k *core) finishRequests(ctx context.Context) error {
	<-ctx.Done()
	k.web.Drain(context.WithoutCancel(ctx))
	return nil
}

func (k *core) serveMail(ctx context.Context) error {
	if k.ports.smtp == nil {
		return nil
	}
	return mailin.Serve(ctx, k.ports.smtp, k.intake.Load, k.log)
}

// crew is the work that a configuration starts, and that the next one takes over.
type crew struct {
	dispatcher *outbound.Dispatcher
	links      *mtaout.Links
	names      *directory.Directory
	// stopFolders returns once no folder is watched.
	stopFolders func()
	running     sync.WaitGroup
}

// wait follows the end of the context that the last configuration was given.
func (w *crew) wait() {
	if w.dispatcher != nil {
		w.dispatcher.Wait()
	}
	w.running.Wait()
	if w.names != nil {
		w.names.Close()
	}
}

// putInForce has all new work go by c, until ctx ends or the next call. What is
// under way ends by the configuration that it began with. An error changes nothing.
func (k *core) putInForce(ctx context.Context, c *config.Config) error {
	w := &k.crew
	intake, err := k.newIntake(ctx, c)
	if err != nil {
		return err
	}
	ber.SetMaxDepth(c.Limits.BERDepth)
	k.intake.Store(intake)
	k.reloadNATS()

	api := &httpapi.API{Config: c, Intake: intake, Ledger: k.records, Log: k.log}
	api.Posts = map[string]http.Handler{"/ebms": ebmsin.Handler(c, intake, k.records, k.log)}
	if c.AS2 != nil {
		api.Posts["/as2"] = as2in.Handler(c, intake, k.records, k.log)
	}
	k.web.Use(ctx, api)

	links := mtaout.New(c, intake, k.log)
	if w.links == nil {
		w.dispatcher, w.stopFolders = outbound.NewDispatcher(k.records, k.log), func() {}
	} else {
		links.Succeed(w.links)
	}
	w.links = links
	w.dispatcher.Use(ctx, c, slices.Concat(links.Destinations(), toPartners(c), k.toDevices(c)))
	w.running.Go(func() { links.Run(ctx) })

	watching, stop := context.WithCancel(ctx)
	stopEarlier, stopped := w.stopFolders, make(chan struct{})
	w.stopFolders = func() {
		stop()
		<-stopped
	}
	w.running.Go(func() {
		defer close(stopped)
		stopEarlier()
		folderin.Watch(watching, c, intake, k.log)
	})
	return nil
}

func (k *core) newIntake(ctx context.Context, c *config.Config) (intake *inbound.Intake, err error) {
	if earlier := k.intake.Load(); earlier != nil {
		intake = earlier.Successor(c)
	} else {
		intake = inbound.New(c, k.records, k.dir.Spool, k.log)
	}
	var names *directory.Directory
	if c.Directory != nil {
		if names, err = openDirectory(c.Directory); err != nil {
			return nil, err
		}
		intake.UseDirectory(names)
		// An upload may go on using an intake long after it has been replaced.
		runtime.AddCleanup(intake, func(d *directory.Directory) { d.Close() }, names)
	}
	if err := intake.ResumeOrder(ctx); err != nil {
		return nil, err
	}
	k.crew.names = names
	return intake, nil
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
