package main

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"example.com/edibridge/internal/backoff"
)

// syncingThreads is about how many threads wait for the disk at once under load.
const syncingThreads = 4

// allowForSyncs gives Go's scheduler more processors than there are cores. A thread in
// a short fsync keeps its processor, which on a small machine leaves the cores idle.
func allowForSyncs() {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + syncingThreads)
	}
}

// releaseMemory collects garbage while there is traffic, and for a while after it.
// JetStream holds what it has written for ten seconds, and its buffers then take
// several collections to go. Left alone, a burst's payloads would stay for minutes.
func releaseMemory(ctx context.Context) error {
	const (
		leastPause = 2 * time.Second
		// Under traffic, collections are this many times their own length apart.
		spacing = 25
		// traffic is the objects that a few hundred interchanges allocate. Retries stay far below it.
		traffic = 100_000
		held    = 12 * time.Second
		rounds  = 3
	)
	allocated := []metrics.Sample{{Name: "/gc/heap/allocs:objects"}}
	var noted uint64
	var busy time.Time
	for pause, left := leastPause, 0; backoff.Sleep(ctx, pause); {
		start := time.Now()
		if metrics.Read(allocated); allocated[0].Value.Uint64()-noted >= traffic {
			busy, left = start, rounds
		}
		if noted = allocated[0].Value.Uint64(); left > 0 {
			debug.FreeOSMemory()
			if start.Sub(busy) > held {
				left--
			}
		}
		if pause = leastPause; busy.Equal(start) {
			pause = min(max(pause, spacing*time.Since(start)), held)
		}
	}
	return nil
}
