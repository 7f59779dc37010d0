package main

import (
	"log/slog"
	"sync/atomic"

	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
)

// core is what lasts as long as the process, across reloads.
type core struct {
	records *ledger.Ledger
	ports   listeners
	log     *slog.Logger
	// intake goes by the configuration in force.
	intake atomic.Pointer[inbound.Intake]
}
