//go:build long && linux

package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"example.com/edibridge/internal/testkit/natskit"
)

const (
	faultSecret       = "the-secret-of-the-fault-runner"
	faultGateway      = "S=edi;P=gateway;A=net;C=ZZ"
	faultCounterpart  = "S=orders;P=mill;A=net;C=ZZ"
	faultAssociations = 4

	faultSettings = `http: {listen: %[1]q}
x400: {mta_name: GATEWAY, address: "` + faultGateway + `", listen: %[2]q}
mtas: [{name: HUB, address: %[3]q, associations: %[4]d, timeout: 20s, max_retry_delay: 100ms, our_password: {file: secret}, their_password: {file: secret}}]
routes: [{default: true, address: "` + faultCounterpart + `", overdue_after: 5s}]
as2: {name: GATEWAY}
mail: {listen: %[5]q, address: ` + gatewayMailbox + `, trusted_relays: [127.0.0.1]}
nats: {listen: %[6]q}
partners:
  - name: alderbrook
    ids: [{id: "4012345000009"}, {id: ALDERBROOK}]
    tokens: [{file: secret}]
    always_acknowledge: true
    timeout: 2s
    max_retry_delay: 100ms
    as2: {name: ALDERBROOK}
    ebms: {}
    mail: {addresses: [` + alderMailbox + `]}
    folder: {in: in, settle: 20ms}
    webhook: {url: "http://%[7]s/edi", secret: {file: secret}}
`
)

// faultSite is the files and addresses of a gateway with every channel.
type faultSite struct {
	t                                  *testing.T
	config, data, folder               string
	http, p1, mta, smtp, nats, webhook string
}

func newFaultSite(t *testing.T, more string) *faultSite {
	t.Helper()
	dir := t.TempDir()
	s := &faultSite{
		t: t, data: filepath.Join(dir, "data"), folder: filepath.Join(dir, "in"),
		http: freeAddress(t), p1: freeAddress(t), mta: freeAddress(t), smtp: freeAddress(t), nats: freeAddress(t), webhook: freeAddress(t),
	}
	for _, folder := range []string{s.data, s.folder} {
		if err := os.Mkdir(folder, 0o700); err != nil {
			t.Fatal(err)
		}
	}
	writeFile(t, filepath.Join(dir, "secret"), faultSecret)
	s.config = writeFile(t, filepath.Join(dir, "gateway.yaml"), fmt.Sprintf(faultSettings, s.http, s.p1, s.mta, faultAssociations, s.smtp, s.nats, s.webhook)+more)
	return s
}

// faultService is a program that is started again whenever it ends, as by a service manager.
type faultService struct {
	logFile string

	mu      sync.Mutex
	running *os.Process
	ended   chan struct{}
	// paused is held to keep it from starting.
	paused sync.Mutex
}

// superviseService tells exited of each end that no signal has caused.
func superviseService(t *testing.T, program func(context.Context) *exec.Cmd, exited func(code int, started time.Time)) *faultService {
	t.Helper()
	s := &faultService{logFile: filepath.Join(t.TempDir(), "log")}
	log, err := os.Create(s.logFile)
	if err != nil {
		t.Fatal(err)
	}
	var supervising sync.WaitGroup
	supervising.Go(func() {
		for t.Context().Err() == nil {
			cmd, ended := program(t.Context()), make(chan struct{})
			// A test that times out runs no cleanup.
			cmd.Stderr, cmd.SysProcAttr = log, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
			s.paused.Lock()
			started, err := time.Now(), cmd.Start()
			s.paused.Unlock()
			if err != nil {
				return // the run then makes no progress, and fails for that
			}
			s.set(cmd.Process, ended)
			_ = cmd.Wait() // the state tells
			s.set(nil, nil)
			close(ended)
			if cmd.ProcessState.Exited() {
				exited(cmd.ProcessState.ExitCode(), started)
				time.Sleep(200 * time.Millisecond)
			}
		}
	})
	t.Cleanup(func() {
		supervising.Wait()
		log.Close()
		if text, _ := os.ReadFile(s.logFile); t.Failed() {
			t.Logf("a log ends:\n%s", text[max(0, len(text)-5000):])
		}
	})
	return s
}

func (s *faultService) set(running *os.Process, ended chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.running, s.ended = running, ended
}

// current waits for a process, and returns nil if ctx ends first.
func (s *faultService) current(ctx context.Context) (running *os.Process, ended <-chan struct{}) {
	for ; ctx.Err() == nil; time.Sleep(time.Millisecond) {
		s.mu.Lock()
		running, ended = s.running, s.ended
		s.mu.Unlock()
		if running != nil {
			break
		}
	}
	return running, ended
}

// kill ends a process by SIGKILL, and keeps the next from starting for a while.
func (s *faultService) kill(ctx context.Context, down time.Duration) {
	for ctx.Err() == nil {
		running, ended := s.current(ctx)
		s.paused.Lock()
		hit := running != nil && running.Kill() == nil
		if hit {
			<-ended
			time.Sleep(down)
		}
		if s.paused.Unlock(); hit {
			return
		}
	}
}

// startOutsideNATS returns a server, and the section that has a gateway keep its store there.
func startOutsideNATS(t *testing.T) (server *faultService, section string) {
	t.Helper()
	program, address, dir := natskit.Build(t), freeAddress(t), t.TempDir()
	settings := writeFile(t, filepath.Join(dir, "nats.conf"), fmt.Sprintf("listen: %q\njetstream {store_dir: %q, sync_interval: always}\n", address, dir))
	server = superviseService(t,
		func(ctx context.Context) *exec.Cmd { return exec.CommandContext(ctx, program, "-c", settings) },
		func(code int, _ time.Time) { t.Errorf("nats-server ended with %d", code) })
	return server, fmt.Sprintf("cluster: {urls: [\"nats://%s\"], replicas: 1, takeover_after: 3s}\n", address)
}

// faultDisk holds the data folder. It is a tmpfs where one may be mounted.
type faultDisk struct {
	path    string
	mounted bool
}

const faultDiskSize = "size=8g"

func newFaultDisk(t *testing.T, path string, mount bool) *faultDisk {
	t.Helper()
	d := &faultDisk{path: path, mounted: mount && syscall.Mount("tmpfs", path, "tmpfs", 0, faultDiskSize) == nil}
	if d.mounted {
		t.Cleanup(func() {
			if err := syscall.Unmount(path, syscall.MNT_DETACH); err != nil {
				t.Error(err)
			}
		})
	}
	return d
}

// fill leaves room for about so many bytes. Without a tmpfs, the process may write no file past that size.
func (d *faultDisk) fill(gateway *os.Process, room uint64) error {
	if !d.mounted {
		return unix.Prlimit(gateway.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: room, Max: room}, nil)
	}
	var disk syscall.Statfs_t
	if err := syscall.Statfs(d.path, &disk); err != nil {
		return err
	}
	return d.resize(fmt.Sprint("size=", (disk.Blocks-disk.Bfree)*uint64(disk.Bsize)+room))
}

// free has nothing to undo without a tmpfs, as the limit ends with its process.
func (d *faultDisk) free() error {
	if !d.mounted {
		return nil
	}
	return d.resize(faultDiskSize)
}

func (d *faultDisk) resize(size string) error {
	return syscall.Mount("tmpfs", d.path, "tmpfs", syscall.MS_REMOUNT, size)
}
