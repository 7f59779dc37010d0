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

// releaseMemory collects garbage while there is traffic, and a few times after it.
// A JetStream block buffer that is out of use takes several collections to go, and
// counts as live until then. Left alone, the heap would grow with all that is written.
func releaseMemory(ctx context.Context) error {
	const (
		leastPause = time.Second
		// Collections are this many times their own length apart, so a large index costs no more.
		spacing    = 25
		worthwhile = 32 << 20
		rounds     = 6
	)
	allocated := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	var noted uint64
	for pause, left := leastPause, 0; backoff.Sleep(ctx, pause); {
		if metrics.Read(allocated); allocated[0].Value.Uint64()-noted >= worthwhile {
			noted, left = allocated[0].Value.Uint64(), rounds
		}
		start := time.Now()
		if left > 0 {
			left--
			debug.FreeOSMemory()
		}
		pause = max(leastPause, spacing*time.Since(start))
	}
	return nil
}
