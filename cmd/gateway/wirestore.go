package main

import (
	"context"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/datadir"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/transport/bus"
)

// openStore claims the data folder and reads the store. Call closeStore even after an error.
func (k *core) openStore(ctx context.Context, c *config.Config) (err error) {
	if k.dir, err = datadir.Open(c.Data, useOf(c)); err != nil {
		return err
	}
	if c.Cluster != nil {
		err = k.leadCluster(ctx, c)
	} else {
		k.store, err = bus.Embed(ctx, k.dir.Bus, k.log)
	}
	if err != nil {
		return err
	}
	k.records, err = ledger.Open(ctx, k.store, k.log)
	return err
}

func (k *core) closeStore() {
	if k.records != nil {
		k.records.Close()
	}
	if k.store != nil {
		k.store.Close()
	}
	if k.dir != nil {
		k.dir.Close()
	}
}

// useOf keeps a change of the cluster section from leaving the records behind unnoticed.
func useOf(c *config.Config) datadir.Use {
	if c.Cluster != nil {
		return datadir.ForCluster
	}
	return recordsOf(c)
}

// recordsOf tells a rehearsal by the name that the sandbox MTA has unless it is given another.
func recordsOf(c *config.Config) datadir.Use {
	switch {
	case c.IsSandbox():
		return datadir.ForSandbox
	case c.FindMTA(config.Sandbox().MTAs[0].Name) != nil:
		return datadir.ForRehearsal
	default:
		return datadir.ForX400
	}
}
