package main

import (
	"log/slog"
	"sync/atomic"

	"example.com/edibridge/inbound"
	"example.com/edibridge/inbound/httpapi"
	natsin "example.com/edibridge/inbound/nats"
	"example.com/edibridge/internal/datadir"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/lifecycle"
	"example.com/edibridge/transport/bus"
	"example.com/edibridge/transport/emsd"
)

// core is what lasts as long as the process, across reloads.
type core struct {
	ports listeners
	log   *slog.Logger
	// life is the phase that /readyz tells, and the last reload's outcome.
	life lifecycle.State

	// These three are set by openStore.
	dir     *datadir.Dir
	store   *bus.Bus
	records *ledger.Ledger

	// intake goes by the configuration in force.
	intake atomic.Pointer[inbound.Intake]
	// accounts is set by serveNATS.
	accounts atomic.Pointer[natsin.Server]
	// devices is set by the first putInForce, where EMSD is on.
	devices *emsd.Server

	web     httpapi.Server
	reloads reloads
	crew    crew
	// wasReady is whether the service manager counts the start as done.
	wasReady atomic.Bool
}
