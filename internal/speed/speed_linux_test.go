package speed

import (
	"bytes"
	"errors"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"example.com/edibridge/transport/bus"
)

// rounds of the work take turns with the baseline, so that both meet the same machine.
const rounds = 5

// compare returns the medians of two rates, and of their ratios.
func compare(work, baseline func() float64) (worked, base, ratio float64) {
	var works, bases, ratios []float64
	for range rounds {
		b, w := baseline(), work()
		works, bases, ratios = append(works, w), append(bases, b), append(ratios, w/b)
	}
	return median(works), median(bases), median(ratios)
}

// againstBare loads a gateway, and returns its rate, the baseline's, their ratio and the CPU time of one interchange.
func againstBare(gateway *process, baseline *bare, count, bareCount int, until goal) (rate, base, ratio float64, each time.Duration) {
	count, bareCount = count / *shrink, bareCount / *shrink
	before := gateway.cpu()
	gateway.profiled(func() {
		rate, base, ratio = compare(func() float64 { return gateway.rate(count, until) }, func() float64 { return baseline.rate(bareCount) })
	})
	return rate, base, ratio, ((gateway.cpu() - before) / time.Duration(rounds*count)).Round(time.Microsecond)
}

func BenchmarkAccept(b *testing.B) {
	const row = "%.0f/s beside %.0f/s bare: %.2f (%v of CPU each)"
	b.Run("disk", func(b *testing.B) {
		rate, base, ratio, each := againstBare(install(b).serve(nil), startBare(b, nil), 8000, 8000, accepted)
		figure(b, ratio >= 0.8, "0.8", row, rate, base, ratio, each)
	})
	b.Run("slow-disk", func(b *testing.B) {
		rate, base, ratio, each := againstBare(install(b).serve(slowDisk(b)), startBare(b, slowDisk(b)), 3000, 400, accepted)
		figure(b, ratio >= 4, "4", row, rate, base, ratio, each)
	})
}

// Each sender waits for its acknowledgement, so no backlog can grow.
func BenchmarkTrip(b *testing.B) {
	rate, base, ratio, each := againstBare(startSandbox(b, nil), startBare(b, nil), 4000, 8000, acknowledged)
	figure(b, ratio >= 0.2, "0.2", "%.0f/s beside %.0f/s bare: %.2f (%v of CPU each)", rate, base, ratio, each)
}

func BenchmarkOneInterchange(b *testing.B) {
	measure := func(b *testing.B, on disk, fsync time.Duration) {
		gateway := startSandbox(b, on)
		var trips []time.Duration
		for range 31 {
			time.Sleep(50 * time.Millisecond)
			trips = append(trips, gateway.post(1, 1, acknowledged))
		}
		limit := 10*fsync + 10*time.Millisecond
		figure(b, median(trips) <= limit, limit.String(), "%v, where an fsync takes %v", median(trips).Round(10*time.Microsecond), fsync)
	}
	b.Run("disk", func(b *testing.B) { measure(b, nil, fsyncTime(b)) })
	b.Run("slow-disk", func(b *testing.B) { measure(b, slowDisk(b), fsyncTime(b)+5*time.Millisecond) })
}

func fsyncTime(b *testing.B) time.Duration {
	b.Helper()
	file, err := os.Create(filepath.Join(b.TempDir(), "synced"))
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	var times []time.Duration
	for range 101 {
		_, err := file.Write(make([]byte, orderSize))
		start := time.Now()
		if err := errors.Join(err, file.Sync()); err != nil {
			b.Fatal(err)
		}
		times = append(times, time.Since(start))
	}
	return median(times).Round(10 * time.Microsecond)
}

func BenchmarkLargeInterchange(b *testing.B) {
	large := 500 / *shrink
	gateway, baseline := startSandbox(b, nil), startBare(b, nil)
	carry := func(megabytes int) float64 {
		start := time.Now()
		reply := gateway.call(http.MethodPost, gateway.HTTP+"/v1/interchanges?wait=5m", hugeOrder(megabytes))
		if !bytes.Contains(reply, []byte(acknowledged.reply)) {
			b.Fatalf("%s", reply)
		}
		return time.Since(start).Seconds()
	}
	var larges, smalls, bares []float64
	gateway.profiled(func() {
		for range 3 {
			bares = append(bares, baseline.publish(large*1_000_000/bus.MaxBody, bus.MaxBody, 1).Seconds())
			larges, smalls = append(larges, carry(large)), append(smalls, carry(large/10), carry(large/10), carry(large/10))
		}
	})
	took, small, base, peak := median(larges), median(smalls), median(bares), gateway.megabytes("VmHWM")
	figure(b, peak < 200, "200 MB", "%d MB: a peak of %.0f MB resident", large, peak)
	figure(b, took/base <= 10, "10", "%.2f s beside %.2f s bare: %.1f times", took, base, took/base)
	figure(b, math.Abs(took/small-10) <= 2, "8 to 12", "%.2f s for a tenth of the size: %.1f times", small, took/small)
}

func BenchmarkManyRecords(b *testing.B) {
	fill := func(count int) (*installation, *process) {
		in := install(b)
		network, gateway := in.network(), in.serve(nil)
		gateway.post(count, senders, acknowledged)
		network.end(syscall.SIGTERM)
		return in, gateway
	}
	many := 200_000 / *shrink
	_, small := fill(many / 10)
	in, large := fill(many)
	for _, ending := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM} {
		large.end(ending)
		start := time.Now()
		large = in.serve(nil)
		large.call(http.MethodGet, large.HTTP+"/readyz", nil)
		took := time.Since(start).Round(10 * time.Millisecond)
		figure(b, took <= 10*time.Second, "10s", "%d records, %s: ready in %v, with %.0f MB resident", many, ending, took, large.megabytes("VmRSS"))
	}
	count := 3000 / *shrink
	large.profiled(func() {
		rate, base, ratio := compare(func() float64 { return large.rate(count, accepted) }, func() float64 { return small.rate(count, accepted) })
		figure(b, ratio >= 0.8, "0.8", "accepts %.0f/s beside %.0f/s with a tenth of the records: %.2f", rate, base, ratio)
	})
}

func BenchmarkBacklog(b *testing.B) {
	const rest = 20 * time.Second
	in, queued := install(b), 100_000 / *shrink
	gateway := in.serve(nil)
	atRest := func(count int) (megabytes, share float64) {
		gateway.post(count, senders, accepted)
		time.Sleep(2 * rest)
		before := gateway.cpu()
		time.Sleep(rest)
		return gateway.megabytes("VmRSS"), float64(gateway.cpu()-before) / float64(rest)
	}
	early, _ := atRest(queued / 10)
	var late, share float64
	gateway.profiled(func() { late, share = atRest(queued - queued/10) })
	each := (late - early) * 1e6 / float64(queued-queued/10)
	figure(b, each < orderSize/4, "a quarter of a payload", "%d queued: %.0f MB resident beside %.0f MB for a tenth: %.0f bytes each", queued, late, early, each)
	b.Logf("a peak of %.0f MB while they came", gateway.megabytes("VmHWM"))
	figure(b, share < 0.02, "2%", "%.1f%% of a core while they wait", 100*share)

	in.network()
	start := time.Now()
	gateway.awaitSettled()
	drained, usual := float64(queued)/time.Since(start).Seconds(), gateway.rate(queued/10, acknowledged)
	figure(b, drained >= 0.8*usual, "0.8", "drained at %.0f/s beside %.0f/s with no backlog: %.2f", drained, usual, drained/usual)
}

func BenchmarkIdle(b *testing.B) {
	gateway := startSandbox(b, nil)
	gateway.post(1, 1, acknowledged)
	time.Sleep(10 * time.Second)
	gateway.profiled(func() {})
	resident := gateway.megabytes("VmRSS")
	figure(b, resident < 60, "60 MB", "%.0f MB resident, with every channel and the sandbox", resident)
}
