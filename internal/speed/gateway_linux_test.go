package speed

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit"
)

// process is a gateway or a sandbox MTA, at its usual log level.
type process struct {
	HTTP string `json:"http"`

	b       *testing.B
	cmd     *exec.Cmd
	profile string
}

func start(b *testing.B, on disk, args ...string) *process {
	b.Helper()
	p := &process{b: b, cmd: on.command(b, slices.Concat([]string{binary(b)}, args, []string{"--json"})...), profile: freeAddress(b)}
	log, err := os.Create(filepath.Join(b.TempDir(), "log"))
	if err != nil {
		b.Fatal(err)
	}
	defer log.Close()
	p.cmd.Stderr, p.cmd.Env = log, append(os.Environ(), "GATEWAY_PPROF="+p.profile)
	stdout, err := p.cmd.StdoutPipe()
	if err = errors.Join(err, p.cmd.Start()); err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { p.end(syscall.SIGTERM) })
	line, err := bufio.NewReader(stdout).ReadBytes('\n')
	if err = errors.Join(err, json.Unmarshal(line, p)); err != nil {
		b.Fatalf("%v: %s", err, testkit.ReadFile(b, log.Name()))
	}
	return p
}

func startSandbox(b *testing.B, on disk) *process {
	b.Helper()
	args := []string{"serve", "--data", b.TempDir()}
	for _, port := range []string{"http", "p1", "smtp", "console", "nats", "emsd", "sandbox"} {
		args = append(args, "--"+port+"-listen", "127.0.0.1:0")
	}
	return start(b, on, args...)
}

func (p *process) end(by syscall.Signal) {
	if p.cmd.ProcessState != nil {
		return
	}
	if err := errors.Join(p.cmd.Process.Signal(by), p.cmd.Wait()); err != nil && by != syscall.SIGKILL {
		p.b.Error(err)
	}
}

func freeAddress(b *testing.B) string {
	b.Helper()
	listener, err := new(net.ListenConfig).Listen(b.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		b.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

// megabytes returns a line of /proc/PID/status: VmRSS for now, or VmHWM for the peak.
func (p *process) megabytes(line string) float64 {
	p.b.Helper()
	status := testkit.ReadFile(p.b, fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	kibibytes, err := strconv.ParseFloat(string(regexp.MustCompile(line + `:\s*(\d+)`).FindSubmatch(status)[1]), 64)
	if err != nil {
		p.b.Fatal(err)
	}
	return kibibytes * 1024 / 1e6
}

// cpu returns the user and system time so far.
func (p *process) cpu() (total time.Duration) {
	p.b.Helper()
	const tick = 10 * time.Millisecond // USER_HZ
	stat := string(testkit.ReadFile(p.b, fmt.Sprintf("/proc/%d/stat", p.cmd.Process.Pid)))
	for _, field := range strings.Fields(stat[strings.LastIndexByte(stat, ')')+1:])[11:13] {
		ticks, err := strconv.Atoi(field)
		if err != nil {
			p.b.Fatal(err)
		}
		total += time.Duration(ticks) * tick
	}
	return total
}

func (p *process) call(method, url string, body io.Reader) []byte {
	p.b.Helper()
	request, err := http.NewRequestWithContext(p.b.Context(), method, url, body)
	if err != nil {
		p.b.Fatal(err)
	}
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := (&http.Client{Timeout: longestWait}).Do(request)
	if err != nil {
		p.b.Fatal(err)
	}
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode > http.StatusAccepted {
		p.b.Fatalf("%s: %s, %v: %s", url, response.Status, err, reply)
	}
	return reply
}

// profiled runs work, and with -profile writes where its time and memory went.
func (p *process) profiled(work func()) {
	p.b.Helper()
	if *profiles == "" {
		work()
		return
	}
	name := filepath.Join(*profiles, strings.ReplaceAll(p.b.Name(), "/", "-"))
	p.call(http.MethodPost, "http://"+p.profile+"/start", nil)
	work()
	for _, kind := range []string{"cpu", "heap"} {
		if err := os.WriteFile(name+"."+kind, p.call(http.MethodPost, "http://"+p.profile+"/"+kind, nil), 0o600); err != nil {
			p.b.Fatal(err)
		}
	}
}

// awaitSettled returns once no interchange is under way.
func (p *process) awaitSettled() {
	p.b.Helper()
	const underWay = "/v1/interchanges?limit=1&state=accepted,submitted,delivered"
	for end := time.Now().Add(longestWait); strings.Contains(string(p.call(http.MethodGet, p.HTTP+underWay, nil)), `"id"`); {
		if time.Sleep(250 * time.Millisecond); time.Now().After(end) {
			p.b.Fatal("the queue does not drain")
		}
	}
}

const token = "a-token-for-the-benchmarks-alone"

const settings = `
data: data
http: {listen: "127.0.0.1:0"}
x400: {mta_name: GATEWAY, address: "S=edi;P=gateway;A=sandbox;C=ZZ", listen: %q}
mtas:
  - {name: SANDBOX, address: %q, our_password: {file: secret}, their_password: {file: secret}, max_retry_delay: 2s, associations: 8}
partners:
  - {name: alderbrook, tokens: [{file: secret}], ids: [%s]}
routes:
  - {default: true, address: "S=recipient;P=network;A=sandbox;C=ZZ"}
`

// installation is a configured gateway, whose MTA can be stopped.
type installation struct {
	b      *testing.B
	config string
}

func install(b *testing.B) *installation {
	b.Helper()
	dir := b.TempDir()
	ids := make([]string, senders)
	for i := range ids {
		ids[i] = fmt.Sprintf("{id: %s}", senderID(i))
	}
	in := &installation{b, filepath.Join(dir, "gateway.yaml")}
	err := errors.Join(
		os.WriteFile(filepath.Join(dir, "secret"), []byte(token), 0o600),
		os.WriteFile(in.config, fmt.Appendf(nil, settings, freeAddress(b), freeAddress(b), strings.Join(ids, ", ")), 0o600),
	)
	if err != nil {
		b.Fatal(err)
	}
	return in
}

func (in *installation) serve(on disk) *process {
	return start(in.b, on, "serve", "--config", in.config)
}

func (in *installation) network() *process { return start(in.b, nil, "sandbox", "--config", in.config) }
