package main

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

// asGateway makes the test binary be the product, which saves linking another.
const asGateway = "EDIBRIDGE_TEST_AS_GATEWAY"

func TestMain(m *testing.M) {
	if os.Getenv(asGateway) != "" {
		main()
	}
	os.Exit(m.Run())
}

func command(ctx context.Context, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, os.Args[0], args...)
	cmd.Env = append(os.Environ(), asGateway+"=1", "GORACE=halt_on_error=1 atexit_sleep_ms=0", "GATEWAY_URL=", "GATEWAY_TOKEN=")
	return cmd
}

type result struct {
	stdout, stderr string
	code           int
}

// run runs a command to its end.
func run(t *testing.T, input string, args ...string) result {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	var stdout, stderr strings.Builder
	cmd := command(ctx, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(input), &stdout, &stderr
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatal(err)
	}
	return result{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// succeed runs a command that must exit with 0, and returns its output.
func succeed(t *testing.T, input string, args ...string) string {
	t.Helper()
	r := run(t, input, args...)
	if r.code != 0 {
		t.Fatalf("%v: %+v", args, r)
	}
	return r.stdout
}

// process is a running gateway or sandbox.
type process struct {
	addresses
	t       *testing.T
	cmd     *exec.Cmd
	logFile string
	token   string
}

func start(t *testing.T, args ...string) *process {
	t.Helper()
	return startUnder(t, nil, args...)
}

// startUnder puts a wrapper's command line, if there is one, before the gateway's.
func startUnder(t *testing.T, wrapper []string, args ...string) *process {
	t.Helper()
	p := &process{t: t, logFile: filepath.Join(t.TempDir(), "log")}
	p.cmd = command(context.WithoutCancel(t.Context()), append(args, "--json", "--log-level", "debug")...)
	if wrapper != nil {
		p.cmd.Path, p.cmd.Args = wrapper[0], append(wrapper, p.cmd.Args...)
	}
	log, err := os.Create(p.logFile)
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	p.cmd.Stderr = log
	stdout, err := p.cmd.StdoutPipe()
	if err = errors.Join(err, p.cmd.Start()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if p.cmd.ProcessState == nil {
			p.stop()
		}
		if log := p.log(); t.Failed() {
			t.Logf("the log of %v ends:\n%s", args, log[max(0, len(log)-3000):])
		}
	})
	defer time.AfterFunc(testkit.Patience, func() { _ = p.cmd.Process.Kill() }).Stop()
	line, err := bufio.NewReader(stdout).ReadBytes('\n')
	if err = errors.Join(err, json.Unmarshal(line, &p.addresses)); err != nil {
		t.Fatalf("%v did not start: %v", args, err)
	}
	return p
}

func startSandbox(t *testing.T, data string, more ...string) *process {
	t.Helper()
	const anyPort = "127.0.0.1:0"
	return start(t, append([]string{"serve", "--data", data, "--http-listen", anyPort, "--p1-listen", anyPort, "--smtp-listen", anyPort, "--console-listen", anyPort, "--nats-listen", anyPort, "--emsd-listen", anyPort, "--sandbox-listen", anyPort}, more...)...)
}

func (p *process) log() string { return string(testkit.ReadFile(p.t, p.logFile)) }

// stop sends SIGTERM, which must end the process with 0.
func (p *process) stop() {
	p.t.Helper()
	defer time.AfterFunc(testkit.Patience, func() { _ = p.cmd.Process.Kill() }).Stop()
	if err := errors.Join(p.cmd.Process.Signal(syscall.SIGTERM), p.cmd.Wait()); err != nil {
		p.t.Errorf("after SIGTERM: %v", err)
	}
}

func (p *process) kill() {
	p.t.Helper()
	if err := p.cmd.Process.Kill(); err != nil {
		p.t.Fatal(err)
	}
	_ = p.cmd.Wait() // it reports the signal
}

// open takes a path under /v1/interchanges, unless it starts with /v1.
func (p *process) open(method, path string, body io.Reader) (*http.Response, error) {
	if !strings.HasPrefix(path, "/v1/") {
		path = "/v1/interchanges" + path
	}
	request, err := http.NewRequestWithContext(p.t.Context(), method, p.HTTP+path, body)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+p.token)
	return (&http.Client{Timeout: 10 * testkit.Patience}).Do(request)
}

func (p *process) try(method, path string, body io.Reader) (status int, reply []byte, err error) {
	response, err := p.open(method, path, body)
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	reply, err = io.ReadAll(response.Body)
	return response.StatusCode, reply, err
}

func (p *process) call(want int, method, path string, body io.Reader) []byte {
	p.t.Helper()
	status, reply, err := p.try(method, path, body)
	if err != nil || status != want {
		p.t.Fatalf("%s %s: %d %s, %v; want %d", method, path, status, reply, err, want)
	}
	return reply
}

func parse[T any](t *testing.T, document []byte) (parsed T) {
	t.Helper()
	if err := json.Unmarshal(document, &parsed); err != nil {
		t.Fatalf("%v in %s", err, document)
	}
	return parsed
}

func (p *process) post(file, query string) []*ledger.Record {
	p.t.Helper()
	return parse[ledger.Page](p.t, p.call(http.StatusAccepted, http.MethodPost, query, strings.NewReader(file))).Interchanges
}

func (p *process) get(id ledger.ID, rest string) []byte {
	p.t.Helper()
	return p.call(http.StatusOK, http.MethodGet, "/"+string(id)+rest, nil)
}

func (p *process) record(id ledger.ID, query string) *ledger.Record {
	p.t.Helper()
	return parse[*ledger.Record](p.t, p.get(id, query))
}

const untilFinal = "?wait=60s"

func sample(t *testing.T, name string) string {
	t.Helper()
	return string(testkit.ReadFile(t, testkit.Root(t, "testdata", name)))
}

func order(recipient string, reference int) string {
	return fmt.Sprintf("UNB+UNOA:3+4012345000009:14+%s+260312:0915+%d'UNH+1+ORDERS:D:96A:UN'BGM+220+PO-1+9'UNT+3+1'UNZ+1+%[2]d'", recipient, reference)
}

func invoice(recipient string) string {
	return fmt.Sprintf("ISA*00*          *00*          *ZZ*BIRCHWATER     *ZZ*%-15s*260312*0915*^*00501*000000311*1*P*:~"+
		"GS*IN*BIRCHWATER*%[1]s*20260312*0915*17*X*005010~ST*810*0001~BIG*20260312*4711~SE*3*0001~GE*1*17~IEA*1*000000311~", recipient)
}

// freeAddress lies below the ports that the system hands out, so that no
// connection takes it before its listener starts.
func freeAddress(t *testing.T) string {
	t.Helper()
	for range 100 {
		address := fmt.Sprint("127.0.0.1:", 15000+rand.N(15000))
		if listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", address); err == nil {
			listener.Close()
			return address
		}
	}
	t.Fatal("no port is free")
	return ""
}

// installation is what gateway init wrote, moved to free ports.
type installation struct {
	t           *testing.T
	dir, config string
	p1, mta     string
}

func install(t *testing.T) *installation {
	t.Helper()
	in := &installation{t: t, dir: t.TempDir(), p1: freeAddress(t), mta: freeAddress(t)}
	in.config = filepath.Join(in.dir, "gateway.yaml")
	succeed(t, "", "init", "--config", in.config)
	in.edit("127.0.0.1:4080", "127.0.0.1:0")
	in.edit("127.0.0.1:10103", in.p1)
	in.edit("127.0.0.1:10102", in.mta)
	return in
}

func (in *installation) edit(old, replacement string) {
	in.t.Helper()
	text := testkit.ReadFile(in.t, in.config)
	if !bytes.Contains(text, []byte(old)) {
		in.t.Fatalf("the configuration lacks %q", old)
	}
	writeFile(in.t, in.config, strings.Replace(string(text), old, replacement, 1))
}

func (in *installation) secret(name string) string {
	return strings.TrimSpace(string(testkit.ReadFile(in.t, filepath.Join(in.dir, "secrets", name))))
}

func (in *installation) serve() *process {
	in.t.Helper()
	p := start(in.t, "serve", "--config", in.config)
	p.token = in.secret("partner-token")
	return p
}

// network starts the sandbox MTA. It calls the gateway at callback, if that is set.
func (in *installation) network(callback string) *process {
	in.t.Helper()
	return start(in.t, "sandbox", "--config", in.config, "--listen", in.mta, "--gateway", cmp.Or(callback, in.p1))
}

func writeFile(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// at follows a path of keys through JSON, taking the first element of a list.
func at(t *testing.T, document []byte, path ...string) string {
	t.Helper()
	for _, key := range path {
		if bytes.HasPrefix(document, []byte("[")) {
			document = parse[[]json.RawMessage](t, document)[0]
		}
		if document = parse[map[string]json.RawMessage](t, document)[key]; document == nil {
			return ""
		}
	}
	if bytes.HasPrefix(document, []byte(`"`)) {
		return parse[string](t, document)
	}
	return string(document)
}
