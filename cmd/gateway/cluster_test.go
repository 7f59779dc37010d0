//go:build long && unix

package main

import (
	"io"
	"net"
	"net/http"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/internal/testkit/natskit"
)

func TestTwoGatewaysOnThreeServersLoseAndDoubleNothing(t *testing.T) {
	p := startPair(t)
	active, standby := p.roles()
	standby.turnsCallersAway()
	if out := succeed(t, "", "check", "--config", standby.config); strings.Count(out, "its JetStream answers") != natskit.Size {
		t.Errorf("check says:\n%s", out)
	}
	tr := p.startTraffic()
	tr.goesOn("at the start")

	active.signal(syscall.SIGKILL)
	tr.goesOn("after the active gateway was killed")

	active, _ = p.roles()
	active.signal(syscall.SIGTERM)
	tr.goesOn("after the active gateway was stopped")
	if code := active.exit(); code != 0 {
		t.Errorf("it ended with %d", code)
	}

	active, _ = p.roles()
	active.signal(syscall.SIGSTOP)
	p.balancer.HangUp()
	tr.goesOn("while the active gateway was frozen")
	active.signal(syscall.SIGCONT)
	if code := active.exit(); code != exitRefused || !strings.Contains(active.log(), "another gateway has taken over") {
		t.Errorf("the deposed gateway ended with %d", code)
	}

	for _, stream := range []string{p.busiestStream(), "EDI_LEASE"} {
		p.roles()
		leader := p.nats.Leader(stream)
		p.nats.Kill(leader)
		tr.goesOn("after the leader of " + stream + " was killed")
		p.nats.Restart(leader)
	}

	// Each has its turn, so one of them is the server that the active gateway uses.
	for server := range natskit.Size {
		p.nats.Streams()
		p.nats.Cut(server, true)
		tr.goesOn("while a server was cut off")
		p.nats.Cut(server, false)
	}

	p.nats.Streams()
	active, _ = p.roles()
	p.nats.Kill(0)
	p.nats.Kill(1)
	tr.isRefusedFor(active, 10*time.Second)
	p.nats.Restart(0)
	tr.goesOn("after the quorum came back")
	p.nats.Restart(1)

	tr.stop()
	p.nats.Streams()
	active, _ = p.roles()
	tr.checkRecords(active)
	// What the index says must also be what the streams say.
	active.signal(syscall.SIGTERM)
	active.exit()
	active, _ = p.roles()
	tr.checkRecords(active)
	tr.checkMTA()
}

func TestRecordsMoveToAClusterAndBackByBackup(t *testing.T) {
	p, file, data := newPair(t), filepath.Join(t.TempDir(), "backup"), t.TempDir()
	first := p.members[0]
	settings := string(testkit.ReadFile(t, first.config))
	alone := writeFile(t, first.config+".alone", regexp.MustCompile(`(?s)cluster:.*?\n\n`).ReplaceAllString(settings, ""))
	serveAlone := func(data string, more ...string) *process {
		gateway := start(t, append([]string{"serve", "--config", alone, "--data", data}, more...)...)
		gateway.token = first.token
		return gateway
	}
	gateway, large := serveAlone(data), strings.Replace(order("MILL", 1), "PO-1", strings.Repeat("PO-1'FTX+AAI+++text", 60_000), 1)
	old := gateway.record(gateway.post(large, "")[0].ID, untilFinal)
	gateway.stop()
	if r := run(t, "", "serve", "--config", first.config, "--data", data); r.code != exitRefused || !strings.Contains(r.stderr, "must not mix") {
		t.Errorf("a cluster's gateway on a folder with records: %+v", r)
	}
	p.nats.Streams()
	succeed(t, "", "backup", "--data", data, file)
	succeed(t, "", "restore", "--config", first.config, file)

	p.start()
	active, _ := p.roles()
	fresh := active.record(active.post(order("MILL", 2), "")[0].ID, untilFinal)
	if active.post(large, "")[0].ID != old.ID || fresh.State != ledger.Acknowledged || fresh.Ack.ControlNumber <= old.Ack.ControlNumber {
		t.Errorf("after %+v came %+v", old, fresh)
	}
	succeed(t, "", "backup", "--config", active.config, file)
	data = t.TempDir()
	succeed(t, "", "restore", "--config", alone, "--data", data, file)
	gateway = serveAlone(data, "--http-listen", "127.0.0.1:0", "--p1-listen", "127.0.0.1:0", "--smtp-listen", "127.0.0.1:0")
	if string(gateway.get(old.ID, "/payload")) != large || gateway.record(fresh.ID, "").State != ledger.Acknowledged {
		t.Error("the records did not come back")
	}
}

func (m *member) turnsCallersAway() {
	m.t.Helper()
	m.call(http.StatusServiceUnavailable, http.MethodPost, "", strings.NewReader(order("MILL", 1)))
	for address, want := range map[string]string{m.p1: "", m.smtp: smtpStandby} {
		conn, err := new(net.Dialer).DialContext(m.t.Context(), "tcp", address)
		if err == nil {
			defer conn.Close()
			err = conn.SetDeadline(time.Now().Add(testkit.Patience))
		}
		if err != nil {
			m.t.Fatal(err)
		}
		if got, err := io.ReadAll(conn); err != nil || string(got) != want {
			m.t.Errorf("the standby said %q, %v; want %q", got, err, want)
		}
	}
}

func (p *pair) busiestStream() (busiest string) {
	var most uint64
	for name, info := range p.nats.Streams() {
		if strings.HasPrefix(name, "EDI_LEDGER") && info.State.Msgs > most {
			busiest, most = name, info.State.Msgs
		}
	}
	return busiest
}

func (tr *traffic) isRefusedFor(active *member, outage time.Duration) {
	tr.t.Helper()
	testkit.Eventually(tr.t, "/readyz to tell of the store", func() bool { return active.readiness() == "store" })
	accepted := tr.acceptedSoFar()
	for end := time.Now().Add(outage); time.Now().Before(end); time.Sleep(500 * time.Millisecond) {
		active.call(http.StatusServiceUnavailable, http.MethodPost, "", strings.NewReader(order("NEVER", 1)))
		if tr.findReady() != nil || !reflect.DeepEqual(tr.acceptedSoFar(), accepted) {
			tr.t.Fatal("a gateway works without a quorum")
		}
	}
}

// checkRecords wants one record for each file, with its bytes, one outcome and a control number of its own.
func (tr *traffic) checkRecords(active *member) {
	t := tr.t
	t.Helper()
	numbers, files := map[int64]bool{}, map[string]bool{}
	for id, file := range tr.promised {
		r := active.record(id, untilFinal)
		if r.State != ends[r.Recipient.ID] || r.Ack == nil || numbers[r.Ack.ControlNumber] || files[file] || string(active.get(id, "/payload")) != file {
			t.Fatalf("%+v", r)
		}
		numbers[r.Ack.ControlNumber], files[file] = true, true
		outcomes := 0
		for i, e := range r.History {
			if e.State.Final() && !r.History[i-1].State.Final() {
				outcomes++
			}
		}
		if outcomes != 1 || r.State == ledger.Acknowledged && active.post(file, "")[0].ID != id {
			t.Errorf("it has %d outcomes, or is no longer known as a duplicate: %+v", outcomes, r)
		}
	}
	for cursor, more := "", true; more; more = cursor != "" {
		page := active.call(http.StatusOK, http.MethodGet, "?limit=100&cursor="+cursor, nil)
		for _, r := range parse[ledger.Page](t, page).Interchanges {
			// The same bytes after a refusal are a new try, so a lost answer can leave a failed record behind.
			if tr.promised[r.ID] == "" && !active.record(r.ID, untilFinal).State.Failed() {
				t.Errorf("no sender was told of this record: %+v", r)
			} else if tr.promised[r.ID] == "" {
				tr.retried[r.ID] = true
			}
		}
		cursor = string(parse[ledger.Page](t, page).NextCursor)
	}
}

// checkMTA wants each interchange there under one identifier. A fault may repeat the one transfer that it broke off.
func (tr *traffic) checkMTA() {
	const faults = 9
	copies, transfers := map[string]int{}, 0
	for line := range strings.Lines(tr.mta.log()) {
		if strings.Contains(line, `"msg":"transfer taken"`) {
			copies[at(tr.t, []byte(line), "id")]++
			transfers++
		}
	}
	if len(copies) != len(tr.promised)+len(tr.retried) || transfers-len(copies) > faults {
		tr.t.Errorf("the MTA took %d transfers of %d messages, for %d records", transfers, len(copies), len(tr.promised)+len(tr.retried))
	}
	tr.t.Logf("%d interchanges accepted, %d temporary refusals, %d failed records tried anew, %d transfers repeated under the same identifier",
		len(tr.promised), tr.deferred.Load(), len(tr.retried), transfers-len(copies))
}
