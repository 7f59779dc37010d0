package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/backoff"
	"example.com/edibridge/internal/lifecycle"
	"example.com/edibridge/transport/bus"
)

const maxJoinDelay = 2 * time.Second

// leadCluster returns once this gateway is the active one. That may be never.
func (k *core) leadCluster(ctx context.Context, c *config.Config) (err error) {
	stop := k.ports.turnAway()
	defer func() { err = errors.Join(err, stop()) }()
	for failures := 1; ; failures++ {
		if k.store, err = joinCluster(c, k.log); !errors.Is(err, bus.ErrUnavailable) {
			break
		}
		if failures == 1 {
			k.log.Warn("waiting for the NATS cluster", "error", err)
		}
		if !backoff.Sleep(ctx, backoff.Delay(failures, maxJoinDelay)) {
			return ctx.Err()
		}
	}
	if err != nil {
		return err
	}
	err = k.store.Lead(ctx, func(holder string) {
		k.life.Enter(lifecycle.Standby)
		k.log.Info("standing by", "active", holder)
	})
	if err == nil {
		k.life.Enter(lifecycle.Starting)
		k.log.Info("this gateway is the active one")
	}
	return err
}

func joinCluster(c *config.Config, log *slog.Logger) (*bus.Bus, error) {
	host, err := os.Hostname()
	if err != nil {
		return nil, fmt.Errorf("name this gateway: %w", err)
	}
	s := c.Cluster
	return bus.Join(bus.Cluster{
		URLs: s.URLs, TLS: s.TLS.Config(), User: s.User, Password: s.Password.Reveal(), Credentials: s.Credentials.Reveal(),
		Replicas: s.Replicas, Lease: s.TakeoverAfter, Holder: fmt.Sprintf("process %d on %s", os.Getpid(), host), Use: string(recordsOf(c)),
	}, log)
}

// tryCluster logs in to each server, and changes nothing.
func (f *findings) tryCluster(ctx context.Context, c *config.Config) {
	for _, url := range c.Cluster.URLs {
		one, server := *c, *c.Cluster
		one.Cluster, server.URLs = &server, []string{url}
		store, err := joinCluster(&one, slog.New(slog.DiscardHandler))
		if err == nil {
			err = store.Reach(ctx)
			store.Close()
		}
		f.add("cluster", err, url+" took the login, and its JetStream answers")
	}
}
