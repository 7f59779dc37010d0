//go:build long && unix

package main

import (
	"fmt"
	"io/fs"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/internal/testkit/natskit"
	"example.com/edibridge/internal/testkit/store"
)

func TestAReloadCutsNothingOffAsAStopWould(t *testing.T) {
	t.Parallel()
	reloadInMidTransfer(t, 12*time.Second)
}

func TestManyReloadsUnderLoadSendEachOnceAndInOrder(t *testing.T) {
	t.Parallel()
	for name, s := range map[string]setup{
		"p1": {access: "p1", mta: []string{"associations: 3"}}, "two-way": {access: "p1", mta: []string{"two_way: true", "poll: 100ms"}},
		"p3": {access: "p3"}, "p7": {access: "p7"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			site := s.install(t)
			network, gateway := site.provider(), site.serve()
			var ids []ledger.ID
			for round := range 40 {
				var file strings.Builder
				for i := range 5 {
					file.WriteString(order("MILL", 1+5*round+i))
				}
				for _, r := range gateway.post(file.String(), "") {
					ids = append(ids, r.ID)
				}
				gateway.hangUp(logReloaded)
			}
			for _, id := range ids {
				if r := gateway.record(id, untilFinal); r.State != ledger.Acknowledged || slices.Contains(store.Kinds(r), ledger.EventAttemptFailed) {
					t.Errorf("%+v", r)
				}
			}
			gateway.stopQuietly()
			left := gateway.submitted()
			if taken := strings.Count(network.log(), `"transfer taken"`); taken != len(ids) || !slices.Equal(left, ids) {
				t.Errorf("the MTA took %d of %d; in order: %v", taken, len(ids), slices.Equal(left, ids))
			}
		})
	}
}

// submitted returns the ids in the order in which an MTA took them.
func (p *process) submitted() (ids []ledger.ID) {
	for line := range strings.Lines(p.log()) {
		if strings.Contains(line, `"event":"submitted"`) {
			ids = append(ids, ledger.ID(at(p.t, []byte(line), "id")))
		}
	}
	return ids
}

func bytesIn(t *testing.T, dir string) (size int64) {
	t.Helper()
	err := filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info, err := entry.Info()
		if err == nil && info.Mode().IsRegular() {
			size += info.Size()
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return size
}

func (p *process) countRecords() int {
	p.t.Helper()
	return len(parse[ledger.Page](p.t, p.call(http.StatusOK, http.MethodGet, "?limit=1000", nil)).Interchanges)
}

func TestRetentionOutlastsKillsAndFreesTheDisk(t *testing.T) {
	t.Parallel()
	in := install(t)
	in.network("")
	gateway := in.serve()
	unfinished := map[ledger.ID]string{}
	for i := range 900 {
		file := bulky(order("MILL", i+1), 1000)
		if i%30 == 0 {
			file = bulky(file, 50_000)
		}
		if i%200 == 0 {
			file = strings.Replace(file, "MILL", "SILENT", 1)
			unfinished[gateway.post(file, "")[0].ID] = file
		} else {
			gateway.post(file, "")
		}
	}
	gateway.mustAcknowledge(order("MILL", 1000))
	gateway.stop()
	dir := filepath.Join(in.dir, "data", "nats")
	full, kills := bytesIn(t, dir), 0

	in.edit("data: data", "data: data\nduplicate_window: 1s\nretention: 1s")
	for gateway = in.serve(); ; gateway, kills = in.serve(), kills+1 {
		if log := gateway.log(); strings.Contains(log, `"level":"ERROR"`) {
			t.Fatalf("after %d kills the start complains", kills)
		}
		if gateway.countRecords() == len(unfinished) {
			break
		}
		// The kill comes when the next hundred, which are last in the list, begin to go.
		oldest := parse[ledger.Page](t, gateway.call(http.StatusOK, http.MethodGet, "?limit=1000&state=acknowledged", nil)).Interchanges
		if len(oldest) == 0 {
			break
		}
		doomed := oldest[max(0, len(oldest)-100)].ID
		for status := 0; status != http.StatusNotFound; {
			var err error
			if status, _, err = gateway.try(http.MethodGet, "/"+string(doomed), nil); err != nil || status >= http.StatusInternalServerError {
				t.Fatal(status, err)
			}
		}
		gateway.kill()
	}
	for id, file := range unfinished {
		if string(gateway.get(id, "/payload")) != file {
			t.Errorf("%s has changed", id)
		}
	}
	gateway.stop()
	in.serve().stopQuietly()
	left := bytesIn(t, dir)
	if t.Logf("over %d kills the store went from %d to %d bytes", kills, full, left); left > full/3 {
		t.Error("the disk is not freed")
	}
}

func TestAClusterReloadsExpiresAndIsRestored(t *testing.T) {
	old := newPair(t)
	old.start()
	active, standby := old.roles()
	done := active.post(order("MILL", 1), untilFinal)[0].ID
	silent := active.post(bulky(order("SILENT", 2), 40_000), "")[0].ID
	file := filepath.Join(t.TempDir(), "backup")
	succeed(t, "", "backup", "--config", active.config, file)
	if r := run(t, "", "backup", "--config", standby.config, file); r.code != exitRefused || !strings.Contains(r.stderr, "where the active gateway runs") {
		t.Errorf("at the standby: %+v", r)
	}

	// A standby takes over with the configuration of its last reload.
	writeFile(t, standby.config, string(testkit.ReadFile(t, standby.config))+"\nduplicate_window: 1s\nretention: 1s\n")
	standby.signal(syscall.SIGHUP)
	testkit.Eventually(t, "the reload", func() bool { return strings.Contains(standby.log(), logReloaded) })
	active.signal(syscall.SIGTERM)
	testkit.Eventually(t, "the removal", func() bool { return strings.Contains(standby.log(), "old records removed") })
	old.roles()
	standby.signal(syscall.SIGTERM)
	testkit.Eventually(t, "the way back", func() bool { return active.readiness() == "ready" })
	if n := active.countRecords(); n != 1 || strings.Contains(active.log(), "missing from the store") {
		t.Errorf("%d records are left, or the start complains", n)
	}

	fresh, web := natskit.Start(t), freeAddress(t)
	edits := []string{"/var/lib/edibridge", t.TempDir(), ":4081", "127.0.0.1:0", ":10103", "127.0.0.1:0", "mta.provider.example:102", freeAddress(t),
		"\":4080\"\n  tls: &tls", fmt.Sprintf("%q\nnats:\n  listen: 127.0.0.1:0\n  tls: &tls", web)}
	for i, url := range fresh.URLs {
		edits = append(edits, fmt.Sprintf("tls://nats-%d.nats:4222", i), url)
	}
	config := fresh.Edit("gateway.yaml", "restored.yaml", edits...)
	succeed(t, "", "restore", "--config", config, file)
	if r := run(t, "", "restore", "--config", config, file); r.code != exitRefused || !strings.Contains(r.stderr, "not empty") {
		t.Errorf("a second restore: %+v", r)
	}
	gateway := start(t, "serve", "--config", config)
	gateway.token = fresh.Secret("partner-token")
	if r := gateway.record(done, ""); r.State != ledger.Acknowledged || string(gateway.get(silent, "/payload")) != bulky(order("SILENT", 2), 40_000) {
		t.Errorf("%+v", r)
	}
}
