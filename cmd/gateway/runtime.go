package main

import (
	"os"
	"runtime"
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
