package ledger_test

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit/store"
)

func heapInUse() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// heapAtRest waits until JetStream has let go of the blocks that it has cached.
func heapAtRest() float64 {
	time.Sleep(25 * time.Second)
	return heapInUse()
}

// BenchmarkUpkeep holds each job against the time that it took to store the same
// records, one after the other. left/grown is the share of their heap that retention leaves.
func BenchmarkUpkeep(b *testing.B) {
	const records = 10_000
	timed := func(work func()) float64 {
		began := time.Now()
		work()
		return time.Since(began).Seconds()
	}
	for b.Loop() {
		s := store.New(b)
		empty := heapInUse()
		storing := timed(func() {
			for i := range records {
				finish(s, fmt.Sprint("SENDER", i%50), fmt.Sprintf("%1000d", i))
			}
		})
		full := heapAtRest()
		func() {
			began := time.Now()
			header, file := backUp(b, s)
			b.ReportMetric(time.Since(began).Seconds()/storing, "backup/store")
			b.ReportMetric(timed(func() { restored(b, header, file).Close() })/storing, "restore/store")
		}()
		b.ReportMetric(timed(func() {
			if n, err := s.Expire(b.Context(), instant()); n != records || err != nil {
				b.Fatal(n, err)
			}
		})/storing, "expire/store")
		b.ReportMetric((heapAtRest()-empty)/(full-empty), "left/grown")
	}
}
