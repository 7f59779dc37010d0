package speed

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"example.com/edibridge/internal/testkit"
)

var (
	profiles = flag.String("profile", "", "write the gateway's profiles into this `folder`")
	shrink   = flag.Int("shrink", 1, "divide every count and size by this, for a quick look")
)

// scratch holds the gateway's binary, which is built once.
var scratch string

func TestMain(m *testing.M) {
	if dir := os.Getenv(bareStore); dir != "" {
		if err := serveBare(dir); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		return
	}
	var err error
	if scratch, err = os.MkdirTemp("", "speed"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	code := m.Run()
	os.RemoveAll(scratch)
	os.Exit(code)
}

var building sync.Once

func binary(b *testing.B) string {
	b.Helper()
	building.Do(func() {
		args := []string{"build", "-o", scratch}
		if *profiles != "" {
			args = append(args, "-tags", "profile")
		}
		build := exec.CommandContext(b.Context(), "go", append(args, testkit.Root(b, "cmd", "gateway"))...)
		build.Env = append(os.Environ(), "CGO_ENABLED=0")
		if output, err := build.CombinedOutput(); err != nil {
			b.Fatalf("%v: %s", err, output)
		}
	})
	return filepath.Join(scratch, "gateway")
}

// disk is the command line that goes before a program's own.
type disk []string

// slowDisk adds 5 ms to every fsync.
func slowDisk(b *testing.B) disk {
	b.Helper()
	return disk{
		testkit.Tool(b, "strace"), "-D", "-f", "-qq", "--seccomp-bpf", "-o", os.DevNull,
		"-e", "trace=fsync,fdatasync", "-e", "signal=none", "-e", "inject=fsync,fdatasync:delay_exit=5000",
	}
}

func (d disk) command(b *testing.B, line ...string) *exec.Cmd {
	line = slices.Concat(d, line)
	cmd := exec.CommandContext(b.Context(), line[0], line[1:]...)
	cmd.Cancel = nil // each is stopped in order, by its cleanup
	return cmd
}

// figure prints a row of the table. A miss fails the benchmark, unless the run is shrunk.
func figure(b *testing.B, holds bool, target, format string, args ...any) {
	b.Helper()
	b.ReportMetric(0, "ns/op")
	verdict := "holds"
	if !holds {
		if verdict = "MISSED"; *shrink == 1 {
			b.Fail()
		}
	}
	b.Logf("%s; target %s: %s", fmt.Sprintf(format, args...), target, verdict)
}

func median[T ~int64 | ~float64](values []T) T {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}
