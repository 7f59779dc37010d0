//go:build long && unix

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/internal/testkit/natskit"
)

// pair is deploy/cluster on loopback: two gateways, three NATS servers, and the sandbox as the MTA.
type pair struct {
	t       *testing.T
	nats    *natskit.Cluster
	members [2]*member
	mta     *process
	// balancer leads the MTA's calls to the gateway that is ready.
	balancer *natskit.Wire
}

// member is a gateway that is started again whenever it ends, as by a service manager.
type member struct {
	process
	config, p1, smtp string

	mu      sync.Mutex
	running *os.Process
	exits   []int
}

func startPair(t *testing.T) *pair {
	t.Helper()
	p := newPair(t)
	p.start()
	return p
}

// newPair starts all but the gateways.
func newPair(t *testing.T) *pair {
	t.Helper()
	p, mta := &pair{t: t, nats: natskit.Start(t)}, freeAddress(t)
	for i := range p.members {
		web := freeAddress(t)
		m := &member{p1: freeAddress(t), smtp: freeAddress(t)}
		m.t, m.HTTP, m.token, m.logFile = t, "http://"+web, p.nats.Secret("partner-token"), filepath.Join(t.TempDir(), "log")
		edits := []string{
			"/var/lib/edibridge", t.TempDir(), ":4081", "127.0.0.1:0", ":10103", m.p1,
			// The console keeps the certificate.
			"\":4080\"\n  tls: &tls", fmt.Sprintf("%q\nnats:\n  listen: 127.0.0.1:0\n  tls: &tls", web),
			"mta.provider.example:102", mta + "\n    max_retry_delay: 1s",
			"recipient: {id: MILL, qualifier: ZZZ}", "default: true",
			"operator:\n", fmt.Sprintf("mail: {listen: %q, address: edi@quayside.example, relay: {address: %q}}\noperator:\n", m.smtp, freeAddress(t)),
		}
		for j, url := range p.nats.URLs {
			edits = append(edits, fmt.Sprintf("tls://nats-%d.nats:4222", j), url)
		}
		m.config, p.members[i] = p.nats.Edit("gateway.yaml", fmt.Sprintf("gateway-%d.yaml", i), edits...), m
	}
	p.balancer = natskit.NewWire(t, func() string {
		if m := p.findReady(); m != nil {
			return m.p1
		}
		return ""
	})
	p.mta = start(t, "sandbox", "--config", p.members[0].config, "--data", t.TempDir(), "--listen", mta, "--gateway", p.balancer.Address)
	return p
}

func (p *pair) start() {
	for _, m := range p.members {
		m.supervise()
	}
}

func (m *member) supervise() {
	log, err := os.Create(m.logFile)
	if err != nil {
		m.t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	var supervising sync.WaitGroup
	supervising.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(time.Second) {
			cmd := command(ctx, "serve", "--config", m.config, "--json")
			cmd.Stderr = log
			if cmd.Start() != nil {
				return
			}
			m.mu.Lock()
			m.running = cmd.Process
			m.mu.Unlock()
			_ = cmd.Wait() // the code is kept
			m.mu.Lock()
			m.exits = append(m.exits, cmd.ProcessState.ExitCode())
			m.mu.Unlock()
		}
	})
	m.t.Cleanup(func() {
		cancel()
		supervising.Wait()
		log.Close()
		if text := m.remarks(); m.t.Failed() {
			m.t.Logf("the log of %s ends:\n%s", filepath.Base(m.config), text[max(0, len(text)-6000):])
		}
	})
}

// remarks is the log without the routine.
func (m *member) remarks() string {
	var kept strings.Builder
	for line := range strings.Lines(m.log()) {
		if !strings.Contains(line, `"msg":"interchange `) && !strings.Contains(line, "is not ready") && !strings.Contains(line, "request refused") {
			kept.WriteString(line)
		}
	}
	return kept.String()
}

func (m *member) signal(s os.Signal) {
	m.t.Helper()
	m.mu.Lock()
	defer m.mu.Unlock()
	m.exits = nil
	if err := m.running.Signal(s); err != nil {
		m.t.Fatal(err)
	}
}

// exit waits for the code of the first end since the last signal.
func (m *member) exit() (code int) {
	m.t.Helper()
	testkit.Eventually(m.t, "a gateway's end", func() bool {
		m.mu.Lock()
		defer m.mu.Unlock()
		if len(m.exits) > 0 {
			code = m.exits[0]
		}
		return len(m.exits) > 0
	})
	return code
}

// ask returns the status of a GET, or zero if a frozen or dead gateway gives none.
func (m *member) ask(path string, reply any) int {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, m.HTTP+path, nil)
	if err != nil {
		return 0
	}
	request.Header.Set("Authorization", "Bearer "+m.token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0
	}
	defer response.Body.Close()
	if json.NewDecoder(response.Body).Decode(reply) != nil {
		return 0
	}
	return response.StatusCode
}

// readiness returns "ready", the reason why not, or nothing if there is no answer.
func (m *member) readiness() string {
	var problem struct{ Reason string }
	if m.ask("/readyz", &problem) == http.StatusOK {
		return "ready"
	}
	return problem.Reason
}

func (p *pair) findReady() *member {
	for _, m := range p.members {
		if m.readiness() == "ready" {
			return m
		}
	}
	return nil
}

// roles waits until one gateway is ready and the other stands by.
func (p *pair) roles() (active, standby *member) {
	p.t.Helper()
	testkit.Eventually(p.t, "an active gateway and a standby", func() bool {
		time.Sleep(100 * time.Millisecond)
		if active, standby = p.members[0], p.members[1]; active.readiness() != "ready" {
			active, standby = standby, active
		}
		return active.readiness() == "ready" && standby.readiness() == "standby"
	})
	return active, standby
}

// traffic is senders who post each file until a gateway has accepted it.
type traffic struct {
	*pair
	stop func()
	// deferred counts the answers that asked for another try.
	deferred atomic.Int64

	mu       sync.Mutex
	promised map[ledger.ID]string
	// accepted lists the ids for each recipient.
	accepted map[string][]ledger.ID
	// retried are the failed records whose sender got no answer, and posted again.
	retried map[ledger.ID]bool
}

// window is how many of a sender's interchanges may be unfinished, so that a slow machine builds no backlog.
const window = 3

// stateOf returns nothing if the gateway does not say in time.
func (m *member) stateOf(id ledger.ID) ledger.State {
	var r ledger.Record
	if m.ask("/v1/interchanges/"+string(id), &r) != http.StatusOK {
		return ""
	}
	return r.State
}

func (m *member) isWorkingOn(id ledger.ID) bool {
	state := m.stateOf(id)
	return state != "" && !state.Final()
}

func (p *pair) startTraffic() *traffic {
	tr := &traffic{pair: p, promised: map[ledger.ID]string{}, accepted: map[string][]ledger.ID{}, retried: map[ledger.ID]bool{}}
	var senders sync.WaitGroup
	var stopped atomic.Bool
	var references atomic.Int64
	for recipient := range ends {
		senders.Go(func() {
			for at := 0; !stopped.Load(); time.Sleep(150 * time.Millisecond) {
				if ids := tr.acceptedSoFar()[recipient]; len(ids) >= window && p.members[at].isWorkingOn(ids[len(ids)-window]) {
					continue
				}
				reference := int(references.Add(1))
				file := order(recipient, reference)
				if reference%40 == 0 {
					file = strings.Replace(file, "PO-1", strings.Repeat("PO-1'FTX+AAI+++text", 60_000), 1)
				}
				for !tr.post(p.members[at], file) && p.t.Context().Err() == nil {
					at = 1 - at
					time.Sleep(100 * time.Millisecond)
				}
			}
		})
	}
	tr.stop = func() {
		stopped.Store(true)
		senders.Wait()
	}
	p.t.Cleanup(tr.stop)
	return tr
}

// post gives up early, so that some writes lose their caller in mid-flight.
func (tr *traffic) post(m *member, file string) bool {
	ctx, cancel := context.WithTimeout(tr.t.Context(), 4*time.Second)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, m.HTTP+"/v1/interchanges", strings.NewReader(file))
	if err != nil {
		tr.t.Error(err)
		return false
	}
	request.Header.Set("Authorization", "Bearer "+m.token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return false
	}
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	if err != nil {
		return false
	}
	if response.StatusCode == http.StatusServiceUnavailable && response.Header.Get("Retry-After") != "" {
		tr.deferred.Add(1)
		return false
	}
	var page ledger.Page
	if err := json.Unmarshal(reply, &page); err != nil || response.StatusCode != http.StatusAccepted {
		tr.t.Error(errors.Join(err, fmt.Errorf("a sender got %d %s", response.StatusCode, reply)))
		return true
	}
	tr.mu.Lock()
	defer tr.mu.Unlock()
	r := page.Interchanges[0]
	tr.promised[r.ID], tr.accepted[r.Recipient.ID] = file, append(tr.accepted[r.Recipient.ID], r.ID)
	return true
}

func (tr *traffic) acceptedSoFar() map[string][]ledger.ID {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return maps.Clone(tr.accepted)
}

// goesOn waits until each sender has had a new interchange accepted, and that has made the whole trip.
func (tr *traffic) goesOn(after string) {
	tr.t.Helper()
	began, before := time.Now(), tr.acceptedSoFar()
	var fresh []ledger.ID
	for recipient := range ends {
		// The next answer may have been on its way already.
		next := len(before[recipient]) + 1
		testkit.Eventually(tr.t, "an acceptance "+after, func() bool { return len(tr.acceptedSoFar()[recipient]) > next })
		fresh = append(fresh, tr.acceptedSoFar()[recipient][next])
	}
	took := time.Since(began)
	for _, id := range fresh {
		testkit.Eventually(tr.t, "an outcome "+after, func() bool {
			time.Sleep(100 * time.Millisecond)
			return tr.members[0].stateOf(id).Final() || tr.members[1].stateOf(id).Final()
		})
	}
	tr.t.Logf("%s: each sender was served within %.1f s, and had an outcome within %.1f s", after, took.Seconds(), time.Since(began).Seconds())
}
