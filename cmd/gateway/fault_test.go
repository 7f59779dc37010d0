//go:build long && linux

package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

var (
	faultSeed  = flag.Uint64("faults.seed", 435, "the seed of the fault runner")
	faultKills = flag.Int("faults.kills", 10, "how often the fault runner kills the gateway")
	faultCount = flag.Int("faults.count", 1500, "the least number of interchanges that the fault runner has acknowledged")
	faultTmpfs = flag.Bool("faults.tmpfs", true, "keep the fault runner's data folder on a tmpfs, if one can be mounted")
)

func (p faultPlan) mustHold(t *testing.T) {
	t.Helper()
	book := p.run(t)
	if t.Logf("\n%s", book); len(book.findings) > 0 {
		t.Fail()
	}
}

func TestFaultsLoseNothing(t *testing.T) {
	faultPlan{seed: *faultSeed, kills: *faultKills, count: *faultCount, tmpfs: *faultTmpfs}.mustHold(t)
}

// Each kill here costs the wait for the lease, so this run is a tenth of the other.
func TestFaultsLoseNothingOnAnOutsideNATS(t *testing.T) {
	faultPlan{seed: *faultSeed, kills: max(1, *faultKills/10), count: max(500, *faultCount/10), outside: true}.mustHold(t)
}

func TestAnAnswerBeforeTheStoreIsCaught(t *testing.T) {
	hasty := buildHastyGateway(t)
	t.Run("by the fault runner", func(t *testing.T) {
		book := faultPlan{seed: *faultSeed, kills: 4, count: 500, tmpfs: *faultTmpfs, program: hasty}.run(t)
		if t.Logf("\n%s", book); !slices.ContainsFunc(book.findings, func(finding string) bool { return strings.HasPrefix(finding, "lost:") }) {
			t.Error("the runner has found no loss")
		}
	})
	t.Run("by strace", func(t *testing.T) {
		// The shell drops the test binary's name, which it gets as $0.
		if syncedBeforeAnswer(t, ledger.ViaHTTP, "sh", "-c", fmt.Sprintf(`exec %q "$@"`, hasty)) == nil {
			t.Error("the trace shows nothing wrong")
		}
	})
}

// The room that a disk has at the start must not become the store's limit.
func TestAGatewayThatStartsOnAFullishDiskUsesTheRoomMadeLater(t *testing.T) {
	data := t.TempDir()
	disk := newFaultDisk(t, data, true)
	if !disk.mounted {
		t.Skip("no tmpfs can be mounted")
	}
	if err := disk.resize("size=2m"); err != nil {
		t.Fatal(err)
	}
	gateway := startSandbox(t, data)
	if err := disk.free(); err != nil {
		t.Fatal(err)
	}
	gateway.call(http.StatusAccepted, http.MethodPost, "", hugeOrder(4))
}

// hastyWrite stores each arrival a moment after its answer, in order.
const hastyWrite = `package ledger

import (
	"context"
	"time"

	"example.com/edibridge/transport/bus"
)

var behind = make(chan func(), 1000)

func init() {
	go func() {
		for write := range behind {
			write()
		}
	}()
}

func (e *entry) appendHastily(ctx context.Context, s *shard, _ *entry, stored bus.Entry, after bus.Sequence) error {
	if e.Arrival == nil {
		return s.append(ctx, e, stored, after)
	}
	due := time.Now().Add(50 * time.Millisecond)
	behind <- func() {
		time.Sleep(time.Until(due))
		_ = s.append(context.Background(), e, stored, after)
	}
	return nil
}
`

// buildHastyGateway goes by an overlay, so that no release can hold that code.
func buildHastyGateway(t *testing.T) (program string) {
	t.Helper()
	const careful, hasty = "record.shard.append(ctx, ", "e.appendHastily(ctx, record.shard, "
	dir, update := t.TempDir(), testkit.Root(t, "internal", "ledger", "update.go")
	source := string(testkit.ReadFile(t, update))
	if strings.Count(source, careful) != 1 {
		t.Fatalf("%s no longer has one %q", update, careful)
	}
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": {
		update: writeFile(t, filepath.Join(dir, "update"), strings.Replace(source, careful, hasty, 1)),
		filepath.Join(filepath.Dir(update), "hasty.go"): writeFile(t, filepath.Join(dir, "hasty"), hastyWrite),
	}})
	if err != nil {
		t.Fatal(err)
	}
	program = filepath.Join(dir, "gateway")
	testkit.Run(t, nil, "go", "build", "-overlay", writeFile(t, filepath.Join(dir, "overlay.json"), string(overlay)), "-o", program, ".")
	return program
}
