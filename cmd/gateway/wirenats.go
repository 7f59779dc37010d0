package main

import (
	"context"
	"path/filepath"

	natsin "example.com/edibridge/inbound/nats"
	natsout "example.com/edibridge/outbound/nats"
	"example.com/edibridge/transport/bus"
)

// serveNATS runs the server that services connect to.
func (k *core) serveNATS(ctx context.Context) error {
	if k.ports.nats == nil {
		return nil
	}
	services, err := bus.StartServices(filepath.Join(k.intake.Load().Config().Data, "services"), k.log)
	if err != nil {
		return err
	}
	defer services.Close()
	server := &natsin.Server{
		Bus: services, Ledger: k.records, Current: k.intake.Load, Log: k.log,
		Publish: func(ctx context.Context, a *bus.Account, partner string, delivers bool) {
			natsout.Publisher{Account: a, Ledger: k.records, Partner: partner, Delivers: delivers, Log: k.log}.Run(ctx)
		},
	}
	k.accounts.Store(server)
	return server.Serve(ctx, k.ports.nats)
}

// reloadNATS makes the services' accounts follow k.intake. Call it after each change of that.
func (k *core) reloadNATS() {
	if server := k.accounts.Load(); server != nil {
		if err := server.Reload(); err != nil {
			k.log.Error("a service's account does not follow the new configuration", "error", err)
		}
	}
}
