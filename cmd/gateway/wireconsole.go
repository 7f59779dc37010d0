package main

import (
	"context"

	"example.com/edibridge/internal/console"
	"example.com/edibridge/internal/metrics"
)

func (k *core) serveConsole(ctx context.Context) error {
	if k.ports.console == nil {
		return nil
	}
	return console.New(console.Parts{
		Current: k.intake.Load, Ledger: k.records, Life: &k.life, Log: k.log,
		Metrics: metrics.Handler(k.records, &k.life, k.intake.Load),
	}).Serve(ctx, k.ports.console)
}
