//go:build long && linux

package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/edibridge/internal/backoff"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

const (
	faultTimeout    = 30 * time.Second
	faultRetryPause = 50 * time.Millisecond
	faultLanes      = 3
	// faultBacklog holds the senders back, so that the faults meet every stage of the trip.
	faultBacklog = 300

	tallyKills    = "kills of the gateway"
	tallyExits    = "exits of the gateway for a full disk"
	tallyOutages  = "outages of the MTA"
	tallyRestarts = "kills of the NATS server"
)

// faultPlan says what a run does.
type faultPlan struct {
	seed         uint64
	kills, count int
	// outside keeps the store on a nats-server, which is killed too. Otherwise the disk fills.
	outside, tmpfs bool
	// program, if set, stands in for the gateway.
	program string
}

// faultRun is a gateway between senders, an MTA and a partner.
type faultRun struct {
	faultPlan
	*faultSite
	book            *faultBook
	hub             *faultMTA
	partner         *faultPartner
	gateway, server *faultService
	disk            *faultDisk
	// freed is when the disk was last made free, in Unix nanoseconds, or the end of time while it is full.
	freed   atomic.Int64
	numbers atomic.Int64
}

// run returns the book, with what is wrong among its findings.
func (p faultPlan) run(t *testing.T) *faultBook {
	t.Helper()
	r, section := &faultRun{faultPlan: p, book: newFaultBook(p.seed)}, ""
	if p.outside {
		r.server, section = startOutsideNATS(t)
	}
	r.faultSite = newFaultSite(t, section)
	r.disk = newFaultDisk(t, r.data, p.tmpfs && !p.outside)
	r.hub, r.partner = startFaultMTA(r.faultSite, r.book), startFaultPartner(r.faultSite, r.book)
	r.gateway = superviseService(t, r.command, r.exited)
	t.Logf("seed %d, on a tmpfs: %t", p.seed, r.disk.mounted)

	var faults, senders sync.WaitGroup
	var enough atomic.Bool
	ctx, cancel := context.WithCancel(t.Context())
	defer func() { cancel(); faults.Wait(); senders.Wait() }()
	for _, channel := range faultChannels {
		for i := range faultLanes {
			send := r.sender(channel)
			senders.Go(func() { r.feed(ctx, channel, fmt.Sprint(strings.ToUpper(string(channel)), "-", i), send, &enough) })
		}
	}
	r.startFaults(ctx, &faults)
	r.await("the faults", &faults)
	r.until("the senders", func() bool { return r.book.counted(tallyPromised) >= p.count })
	enough.Store(true)
	r.await("the last acknowledgements", &senders)
	r.audit()
	return r.book
}

func (r *faultRun) command(ctx context.Context) *exec.Cmd {
	cmd := command(ctx, "serve", "--config", r.config, "--json", "--log-level", "error")
	if r.program != "" {
		cmd.Path = r.program
	}
	return cmd
}

func (r *faultRun) exited(code int, started time.Time) {
	if r.book.count(tallyExits); code != exitRefused || started.UnixNano() > r.freed.Load() {
		r.book.findf("the gateway ended with %d, and its disk had room", code)
	}
}

// until waits for as long as interchanges move.
func (r *faultRun) until(what string, done func() bool) {
	r.t.Helper()
	for moved, since, told := 0, time.Now(), time.Now(); !done(); time.Sleep(100 * time.Millisecond) {
		if now := r.book.counted(tallyPromised) + r.book.moves(); now != moved {
			moved, since = now, time.Now()
		} else if time.Since(since) > 3*testkit.Patience {
			r.t.Fatalf("nothing moves while waiting for %s:\n%s", what, r.book)
		}
		if time.Since(told) > time.Minute {
			told = time.Now()
			r.t.Logf("%d acknowledged and %d kills so far", r.book.counted(tallyPromised), r.book.counted(tallyKills))
		}
	}
}

func (r *faultRun) await(what string, group *sync.WaitGroup) {
	r.t.Helper()
	var done atomic.Bool
	go func() { group.Wait(); done.Store(true) }() // run ends the group, at the latest
	r.until(what, done.Load)
}

// feed sends a lane's interchanges one after the other, each until it is acknowledged.
func (r *faultRun) feed(ctx context.Context, channel ledger.Channel, lane string, send faultSender, enough *atomic.Bool) {
	for sent := 0; (sent == 0 || !enough.Load()) && ctx.Err() == nil; sent++ {
		// The wait is bounded, as what a faulty gateway has lost never arrives.
		if r.book.counted(tallyPromised)-r.book.counted(tallyArrived) > faultBacklog {
			backoff.Sleep(ctx, time.Second)
		}
		it, file := r.newItem(channel, lane)
		offer, err := send(it, file)
		if err == nil {
			err = r.insist(ctx, it, offer)
		}
		if err != nil {
			r.book.findf("%s was not taken: %v", it, err)
			return
		}
		r.book.locked(func() { it.promised = true })
		r.book.count(tallyPromised)
		r.book.count("acknowledged by " + string(channel))
	}
}

func (r *faultRun) newItem(channel ledger.Channel, lane string) (*faultItem, string) {
	it := &faultItem{number: int(r.numbers.Add(1)), lane: lane, channel: channel, verdict: ledger.Acknowledged}
	dice := r.book.dice("item", it.number)
	if channel != ledger.ViaX400 && dice.IntN(10) == 0 {
		it.verdict = []ledger.State{ledger.Refused, ledger.Undeliverable}[dice.IntN(2)]
	}
	lines := dice.IntN(50)
	if dice.IntN(300) == 0 {
		lines = 35_000 // more than one entry of the store holds, and less than a NATS message
	}
	file := faultFile(it, lines)
	r.book.locked(func() { r.book.bySHA256[faultDigest([]byte(file))] = it })
	return it, file
}

func (r *faultRun) insist(ctx context.Context, it *faultItem, offer faultOffer) error {
	for {
		r.book.locked(func() { it.tries++ })
		attempt, cancel := context.WithTimeout(ctx, faultTimeout)
		err := offer(attempt)
		if cancel(); err == nil || errors.Is(err, errForGood) || !backoff.Sleep(ctx, 2*faultRetryPause) {
			return err
		}
	}
}

func (r *faultRun) startFaults(ctx context.Context, faults *sync.WaitGroup) {
	upTo := func(dice *rand.Rand, most time.Duration) time.Duration {
		return time.Duration(dice.Int64N(int64(most)))
	}
	// Each kind strikes when the count of acknowledgements passes its marks.
	schedule := func(what string, times int, strike func(*rand.Rand)) {
		dice, marks := r.book.dice(what), make([]int, times)
		for i := range marks {
			marks[i] = 1 + dice.IntN(r.count)
		}
		slices.Sort(marks)
		faults.Go(func() {
			for _, mark := range marks {
				for r.book.counted(tallyPromised) < mark && ctx.Err() == nil {
					time.Sleep(5 * time.Millisecond)
				}
				strike(dice)
				r.book.count(what)
			}
		})
	}
	schedule(tallyKills, r.kills, func(dice *rand.Rand) {
		// Where two marks lie close together, the second kill meets the start.
		backoff.Sleep(ctx, upTo(dice, 200*time.Millisecond))
		r.gateway.kill(ctx, 0)
	})
	schedule(tallyOutages, 1+r.kills/10, func(dice *rand.Rand) { r.hub.beDown(ctx, upTo(dice, 3*time.Second)) })
	schedule("hangs of the partner", 1+r.kills/10, func(dice *rand.Rand) { r.partner.hang(ctx, time.Second+upTo(dice, 3*time.Second)) })
	if r.outside {
		schedule(tallyRestarts, 1+r.kills, func(dice *rand.Rand) { r.server.kill(ctx, upTo(dice, 3*time.Second)) })
	} else {
		schedule("full disks", 1+r.kills/20, func(dice *rand.Rand) { r.fillDisk(ctx, dice) })
	}
}

// fillDisk keeps the disk full until the gateway has ended, and then for a part of its next start.
func (r *faultRun) fillDisk(ctx context.Context, dice *rand.Rand) {
	room, longer := 1+dice.Uint64N(64<<10), time.Duration(dice.Int64N(int64(time.Second)))
	r.freed.Store(1<<63 - 1)
	for exits := r.book.counted(tallyExits); r.book.counted(tallyExits) == exits && ctx.Err() == nil; {
		// It fails if more has been written meanwhile, or the process is gone.
		if running, ended := r.gateway.current(ctx); running != nil && r.disk.fill(running, room) == nil {
			select {
			case <-ended:
			case <-ctx.Done():
			}
		}
		backoff.Sleep(ctx, faultRetryPause)
	}
	backoff.Sleep(ctx, longer)
	if err := r.disk.free(); err != nil {
		r.t.Error(err)
	}
	r.freed.Store(time.Now().UnixNano())
}
