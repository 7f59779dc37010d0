//go:build long || race

package main

import (
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

func TestARestoredGatewayGoesOn(t *testing.T) {
	t.Parallel()
	in, file := install(t), filepath.Join(t.TempDir(), "monday.backup")
	// Too deep for the address of a socket.
	in.edit("data: data", "data: "+strings.Repeat("deep/", 25)+"data")
	network, gateway := in.network(""), in.serve()
	large := strings.Replace(order("MILL", 1), "PO-1", strings.Repeat("PO-1'FTX+AAI+++text", 40_000), 1)
	done := gateway.mustAcknowledge(large)
	network.stop()
	waiting := gateway.post(order("MILL", 2), "")[0].ID
	before := string(gateway.get(done.ID, ""))
	if got := parse[backupSummary](t, []byte(succeed(t, "", "backup", "--json", "--config", in.config, file))); got.Interchanges != 2 || got.Unfinished != 1 || got.Format != 1 {
		t.Errorf("%+v", got)
	}
	network = in.network("")
	used := gateway.mustAcknowledge(order("MILL", 3)).Ack.ControlNumber
	gateway.kill()
	network.kill()
	if r := run(t, "", "backup", "--config", in.config, "-"); r.code != 0 || !strings.Contains(r.stderr, "interchanges: 3") {
		t.Errorf("of a gateway that was killed: %d %s", r.code, r.stderr)
	}

	in.edit("data: deep", "data: new")
	succeed(t, string(testkit.ReadFile(t, file)), "restore", "--config", in.config, "-")
	in.network("")
	gateway = in.serve()
	if after := string(gateway.get(done.ID, "")); after != before || string(gateway.get(done.ID, "/payload")) != large || gateway.post(large, "")[0].ID != done.ID {
		t.Errorf("it was %s, and is %s", before, after)
	}
	if r := gateway.record(waiting, untilFinal); r.State != ledger.Acknowledged || r.Ack.ControlNumber < used+skippedNumbers/2 {
		t.Errorf("after the number %d: %+v, %+v", used, r, r.Ack)
	}
	if strings.Contains(gateway.log(), `"level":"ERROR"`) {
		t.Error("the restored gateway complains")
	}
}

func TestWhatBackupAndRestoreRefuseIsLeftUntouched(t *testing.T) {
	t.Parallel()
	data, dir, in := t.TempDir(), t.TempDir(), install(t)
	gateway, file := startSandbox(t, data), filepath.Join(dir, "sound")
	gateway.mustAcknowledge(order("MILL", 1))
	succeed(t, "", "backup", "--data", data, file)
	sound, fresh := string(testkit.ReadFile(t, file)), filepath.Join(dir, "fresh")
	notes := writeFile(t, filepath.Join(dir, "notes"), "not a backup")
	for want, args := range map[string][]string{
		"cut short":        {"restore", "--data", fresh, writeFile(t, filepath.Join(dir, "cut"), sound[:len(sound)-1])},
		"has changed":      {"restore", "--data", fresh, writeFile(t, filepath.Join(dir, "changed"), strings.Replace(sound, "PO-1", "PO-2", 1))},
		"newer release":    {"restore", "--data", fresh, writeFile(t, filepath.Join(dir, "newer"), strings.Replace(sound, `backup":1`, `backup":2`, 1))},
		"is no backup of":  {"restore", "--data", fresh, notes},
		"is not empty":     {"restore", "--data", dir, file},
		"must not mix":     {"restore", "--config", in.config, "--data", fresh, file},
		"is used up":       {"restore", "--skip", "100000000", "--data", fresh, file},
		"no gateway's":     {"backup", "--data", fresh, file},
		"is not replaced":  {"backup", "--data", data, notes},
		"is no plain file": {"backup", "--data", data, dir},
	} {
		if r := run(t, "", args...); r.code != exitRefused || !strings.Contains(r.stderr, want) {
			t.Errorf("%v: %+v; want %q", args, r, want)
		}
	}
	if left, _ := fs.Glob(os.DirFS(dir), "*"); len(left) != 5 || string(testkit.ReadFile(t, file)) != sound || string(testkit.ReadFile(t, notes)) != "not a backup" {
		t.Errorf("the folder has changed: %v", left)
	}
}

func TestRetentionLeavesWhatIsUnfinished(t *testing.T) {
	t.Parallel()
	in := install(t)
	in.edit("data: data", "data: data\nduplicate_window: 2s\nretention: 2s")
	in.network("")
	gateway := in.serve()
	silent := gateway.post(order("SILENT", 1), "")[0].ID
	done := gateway.post(order("MILL", 2), "")[0].ID
	testkit.Eventually(t, "the removal", func() bool { return strings.Contains(gateway.log(), "old records removed") })
	gateway.kill()
	gateway = in.serve()
	gateway.call(http.StatusNotFound, http.MethodGet, "/"+string(done), nil)
	if r := gateway.post(order("SILENT", 1), "")[0]; r.ID != silent || gateway.post(order("MILL", 2), "")[0].Duplicate {
		t.Errorf("%+v", r)
	}
	gateway.stopQuietly()
}
