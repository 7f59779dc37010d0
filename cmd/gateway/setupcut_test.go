//go:build long && unix

package main

import (
	"bytes"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

// cutter cuts each direction once, when half of an interchange has passed.
type cutter struct {
	size      int64
	out, back atomic.Int64
}

func (c *cutter) passes(outward bool, packet []byte) bool {
	passed := &c.back
	if outward {
		passed = &c.out
	}
	after := passed.Add(int64(len(packet)))
	return after < c.size/2 || after-int64(len(packet)) >= c.size/2
}

func TestAConnectionCutInTheMiddleOf20MBLosesAndDoublesNothing(t *testing.T) {
	huge, err := io.ReadAll(hugeOrder(20))
	setupMust(t, err)
	file := strings.Replace(string(huge), "+BIRCH+", "+ECHO+", 1)
	for name, c := range map[string]struct {
		setup
		resumes bool
	}{
		"p1":         {setup{access: "p1"}, true},
		"p1-x410":    {setup{access: "p1-x410"}, true},
		"p1 two-way": {setup{access: "p1", mta: []string{"two_way: true", "poll: 100ms"}}, true},
		"p3":         {setup{access: "p3"}, false},
		"p7":         {setup{access: "p7"}, false},
		"p7 p2":      {setup{access: "p7", content: "p2"}, false},
	} {
		t.Run(name, func(t *testing.T) {
			here, cuts := c.install(t), &cutter{size: int64(len(file))}
			callback := newTap(t, here.p1, func(fromCaller bool, packet []byte) bool { return cuts.passes(!fromCaller, packet) })
			network := here.provider("--gateway", callback.address)
			here.tapped(cuts.passes)
			gateway := here.serve()
			gateway.mustAcknowledge(file)
			if taken := strings.Count(network.log(), `"transfer taken"`); taken != 1 {
				t.Errorf("the recipient got it %d times", taken)
			}
			takeEcho(t, gateway, network, file)
			for direction, passed := range map[string]int64{"out": cuts.out.Load(), "back": cuts.back.Load()} {
				ratio := float64(passed) / float64(len(file))
				t.Logf("%s: %.2f times the interchange crossed the line", direction, ratio)
				if resumed := ratio < 1.25; resumed != c.resumes || ratio < 1 || ratio > 1.75 {
					t.Errorf("%s: want it to resume: %v", direction, c.resumes)
				}
			}
		})
	}
}

// The provider has the message and the gateway cannot know, so it submits it again.
func TestALostConfirmationBringsNoSecondAnswer(t *testing.T) {
	t.Parallel()
	for _, access := range []string{"p3", "p7"} {
		t.Run(access, func(t *testing.T) {
			t.Parallel()
			here, file := setup{access: access}.install(t), order("ECHO", 1)
			network := here.provider()
			var cut atomic.Bool
			here.tapped(func(fromCaller bool, packet []byte) bool {
				return fromCaller || !hasOperation(packet, opMessageSubmission) || cut.Swap(true)
			})
			gateway := here.serve()
			gateway.mustAcknowledge(file)
			gateway.mustAcknowledge(order("MILL", 2)) // its answers come after those to any second copy
			if takeEcho(t, gateway, network, file); !cut.Load() {
				t.Error("no confirmation was lost")
			}
		})
	}
}

func isDelete(fromCaller bool, packet []byte) bool {
	return fromCaller && hasOperation(packet, opDelete)
}

// The mailbox gets a report, a PN and the echo. The gateway dies as it asks to
// delete one of them, or as one is on its way.
func TestAP7EntryIsDeletedOnlyAfterItIsStored(t *testing.T) {
	t.Parallel()
	isEcho := func(fromCaller bool, packet []byte) bool {
		return !fromCaller && bytes.Contains(packet, []byte("UNB+"))
	}
	for name, c := range map[string]struct {
		moment tapJudge
		nth    int
		passes bool
		// stored is what the gateway must have on disk, and left what the mailbox still has.
		stored ledger.State
		echoes int
		left   int
	}{
		"the report is deleted":    {isDelete, 1, true, ledger.Delivered, 0, 2},
		"the PN is deleted":        {isDelete, 2, true, ledger.Acknowledged, 0, 1},
		"the PN is not deleted":    {isDelete, 2, false, ledger.Acknowledged, 0, 2},
		"the echo does not arrive": {isEcho, 1, false, ledger.Acknowledged, 0, 1},
		"the echo is not deleted":  {isDelete, 3, false, ledger.Acknowledged, 1, 1},
		"the echo is deleted":      {isDelete, 3, true, ledger.Acknowledged, 1, 0},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			here, file := setup{access: "p7"}.install(t), order("ECHO", 1)
			network := here.provider()
			reached, frozen, seen := make(chan struct{}), make(chan struct{}), 0
			here.tapped(func(fromCaller bool, packet []byte) bool {
				if !c.moment(fromCaller, packet) {
					return true
				}
				if seen++; seen != c.nth {
					return true
				}
				close(reached)
				select {
				case <-frozen:
				case <-t.Context().Done():
				}
				return c.passes
			})
			gateway := here.serve()
			id := gateway.post(file, "")[0].ID
			select {
			case <-reached:
			case <-time.After(testkit.Patience):
				t.Fatal("the moment never came")
			}
			// Frozen, it keeps its connection, so the store still acts on what passes.
			setupMust(t, gateway.cmd.Process.Signal(syscall.SIGSTOP))
			close(frozen)
			testkit.Eventually(t, fmt.Sprint(c.left, " entries"), func() bool { return here.entries() == c.left })
			gateway.kill()

			network.stop()
			gateway = here.serve()
			if r := gateway.record(id, ""); r.State != c.stored || len(gateway.arrivals()) != c.echoes {
				t.Fatalf("with the mailbox away, it is %s and there are %d echoes", r.State, len(gateway.arrivals()))
			}
			gateway.stop()
			network, gateway = here.provider(), here.serve()
			testkit.Eventually(t, "an empty mailbox", func() bool { return here.entries() == 0 })
			takeEcho(t, gateway, network, file)
			if r := gateway.record(id, ""); r.State != ledger.Acknowledged {
				t.Errorf("%+v", r)
			}
		})
	}
}

// addBackup returns a configuration for a sandbox that is to play it.
func (s *site) addBackup(address string) string {
	s.t.Helper()
	head, first, _ := strings.Cut(string(testkit.ReadFile(s.t, s.config)), "mtas:\n")
	second := strings.NewReplacer("PROVIDER", "SPARE", s.mta, address).Replace(first)
	writeFile(s.t, s.config, head+"mtas:\n"+first+"\n    backup: SPARE\n"+second)
	return writeFile(s.t, filepath.Join(s.dir, "spare.yaml"), head+"mtas:\n"+second+first)
}

// Both links collect, so each entry may be fetched twice.
func TestTwoHostsOfOneMailboxDoubleNothing(t *testing.T) {
	t.Parallel()
	const count = 20
	here := setup{access: "p7"}.install(t)
	network := here.provider()
	for i := range count {
		here.submitAsUser(order("ECHO", i+1), time.Time{})
	}
	testkit.Eventually(t, "the reports and echoes", func() bool { return here.entries() == 2*count })
	here.addBackup(newTap(t, here.mta, nil).address)
	gateway := here.serve()
	testkit.Eventually(t, "an empty mailbox", func() bool { return here.entries() == 0 })
	arrivals := gateway.arrivals()
	if len(arrivals) != count || slices.ContainsFunc(arrivals, func(r *ledger.Record) bool { return r.State != ledger.Received }) {
		t.Errorf("%d arrived: %+v", len(arrivals), arrivals)
	}
	if gateway.stop(); strings.Contains(network.log(), "notification received") {
		t.Error("an originator was sent a notification")
	}
	t.Log(strings.Count(gateway.log(), "dropping a second transfer"), "were fetched twice")
}

func TestTheBackupIsUsedWhileTheFirstMTAIsDown(t *testing.T) {
	t.Parallel()
	for _, access := range setupProtocols {
		t.Run(access, func(t *testing.T) {
			t.Parallel()
			here := setup{access: access}.install(t)
			asSpare := here.addBackup(freeAddress(t))
			network, gateway := start(t, "sandbox", "--config", asSpare, "--data", t.TempDir()), here.serve()

			takenBy := func(r *ledger.Record, mta string) bool {
				return slices.ContainsFunc(r.History, func(e ledger.Event) bool { return strings.Contains(e.Detail, "The MTA "+mta+" took it") })
			}
			file := order("ECHO", 1)
			if r := gateway.mustAcknowledge(file); !takenBy(r, "SPARE") {
				t.Errorf("%+v", r.History)
			}
			takeEcho(t, gateway, network, file)
			if !strings.Contains(gateway.log(), "its backup is used") {
				t.Error("the log does not tell of it")
			}

			here.provider()
			reference := 1
			testkit.Eventually(t, "the return to the first", func() bool {
				reference++
				return takenBy(gateway.mustAcknowledge(order("MILL", reference)), "PROVIDER")
			})
		})
	}
}
