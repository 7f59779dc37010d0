package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound/httpapi"
)

// reloads is what it takes to follow the configuration file.
type reloads struct {
	load  func() (*config.Config, error)
	asked <-chan os.Signal
	// atStart is what fixedValues gave before any port was opened.
	atStart []string

	// mu lets one configuration at a time come into force.
	mu     sync.Mutex
	latest *config.Config
	// apply is nil until the store has been read.
	apply func(*config.Config) error
}

var errStopping = errors.New("the gateway is stopping")

// begin puts the latest configuration in force, and each later one, until ctx ends.
func (k *core) begin(ctx context.Context) error {
	r := &k.reloads
	r.mu.Lock()
	defer r.mu.Unlock()
	r.apply = func(c *config.Config) error {
		if ctx.Err() != nil {
			return fmt.Errorf("%w: %w", errStopping, ctx.Err())
		}
		return k.putInForce(ctx, c)
	}
	if err := r.apply(r.latest); err != nil {
		r.apply = nil
		return err
	}
	return nil
}

// end follows the end of begin's context, and returns once all work has ended.
func (k *core) end() {
	k.reloads.mu.Lock()
	defer k.reloads.mu.Unlock()
	k.crew.wait()
}

func (k *core) followReloads(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-k.reloads.asked:
			k.reload(ctx)
		}
	}
}

func (k *core) reload(ctx context.Context) {
	k.announceReload()
	defer k.announceReloaded()
	r := &k.reloads
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.latest.IsSandbox() {
		k.log.Info("a sandbox has no configuration to reload")
		return
	}
	waiting, err := k.takeUp(ctx)
	if err != nil {
		k.life.Reloaded(err, k.life.LastReload().NeedRestart...)
		for line := range strings.Lines(err.Error()) {
			k.log.Error("the new configuration is refused, and the old one stays in force", "fault", strings.TrimSpace(line))
		}
		return
	}
	k.life.Reloaded(nil, waiting...)
	if len(waiting) > 0 {
		k.log.Warn("these keys need a restart, and keep their old values until then", "keys", strings.Join(waiting, ", "))
	}
	k.log.Info("configuration reloaded", "partners", len(r.latest.Partners), "routes", len(r.latest.Routes))
}

// takeUp reads the file, and returns the keys of it that need a restart.
func (k *core) takeUp(ctx context.Context) (waiting []string, err error) {
	r := &k.reloads
	c, err := r.load()
	if err != nil {
		return nil, err
	}
	if recordsOf(c) != recordsOf(r.latest) {
		return nil, fmt.Errorf("mtas: the store holds the records of %s, which must not mix with those of %s; restart with another data folder", recordsOf(r.latest), recordsOf(c))
	}
	waiting = keepFixed(c, r.latest, r.atStart)
	if r.apply != nil {
		err = r.apply(c)
	} else {
		k.web.Use(ctx, &httpapi.API{Config: c, Log: k.log})
	}
	if err != nil {
		return nil, err
	}
	r.latest = c
	return waiting, nil
}
