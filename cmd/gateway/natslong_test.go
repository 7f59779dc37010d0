//go:build long

package main

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

// natsShell runs lines with the stock client, in the repository's folder.
func natsShell(t *testing.T, url, token, lines string) string {
	t.Helper()
	bin := testkit.Root(t, ".ci", "bin")
	if _, err := os.Stat(filepath.Join(bin, "nats")); err != nil {
		testkit.Missing(t, "the nats client in .ci/bin")
	}
	home := t.TempDir()
	return string(testkit.Run(t, nil, "env", "-C", testkit.Root(t), "PATH="+bin+":"+os.Getenv("PATH"), "NATS_URL="+url, "NATS_TOKEN="+token,
		"NATS_TIMEOUT=1m", "XDG_CONFIG_HOME="+home, "TMPDIR="+home, "bash", "-eo", "pipefail", "-c", lines))
}

const wholeTrip = "accepted submitted delivered acknowledged"

func TestTheStockNATSClient(t *testing.T) {
	in := installServices(t)
	in.network("")
	gateway := in.serve()
	alder := func(lines string) string { return natsShell(t, gateway.NATS, gateway.token, lines) }
	cedar := func(lines string) string { return natsShell(t, gateway.NATS, cedarToken, lines) }

	if found := cedar("nats micro ls edibridge --json --timeout 5s"); strings.Count(found, `"partner"`) != 1 || !strings.Contains(found, `"cedar"`) {
		t.Errorf("cedar finds %s", found)
	}
	id := at(t, []byte(alder("nats request edi.v1.send --raw --no-templates --force-stdin < testdata/orders.edi")), "interchanges", "id")
	statesIn := func(output string) string {
		var states []string
		for line := range strings.Lines(strings.TrimSpace(output)) {
			if strings.TrimSpace(line) != "" && at(t, []byte(line), "id") == id {
				states = append(states, at(t, []byte(line), "state"))
			}
		}
		return strings.Join(states, " ")
	}
	if got := statesIn(alder("nats subscribe 'edi.v1.events.alderbrook.>' --all --raw --count 4")); got != wholeTrip {
		t.Errorf("the events of %s are %q", id, got)
	}

	// A consumer that starts later gets them too, and goes on where it was after a restart.
	const next = "nats consumer next EDI_EVENTS erp --raw --count 2"
	before := alder("nats consumer add EDI_EVENTS erp --pull --deliver all --ack explicit --defaults >&2\n" + next)
	u := gateway.onNATS(nats.Token(gateway.token))
	testkit.Eventually(t, "the consumer's acknowledgements", func() bool {
		consumer, err := u.js.Consumer(t.Context(), "EDI_EVENTS", "erp")
		return err == nil && consumer.CachedInfo().AckFloor.Stream == 2
	})
	gateway.stop()
	gateway = in.serve()
	if got := statesIn(before + alder(next)); got != wholeTrip {
		t.Errorf("a later consumer gets %q", got)
	}

	if got := at(t, []byte(cedar("nats stream info EDI_EVENTS --json")), "state", "messages"); got != "0" {
		t.Errorf("cedar's stream holds %s events", got)
	}
	if got := at(t, []byte(cedar("nats request edi.v1.status --raw "+id)), "status"); got != "404" {
		t.Errorf("cedar's status of another's record is %q", got)
	}
	if got := strings.Fields(cedar("nats stream ls --all --names")); !slices.Equal(slices.Sorted(slices.Values(got)), []string{"EDI_DELIVERIES", "EDI_EVENTS", "OBJ_deliveries", "OBJ_uploads"}) {
		t.Errorf("cedar's streams are %q", got)
	}
}

func TestTheLinesOfTheNATSPage(t *testing.T) {
	gateway := startSandbox(t, t.TempDir())
	var lines string
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(string(testkit.ReadFile(t, testkit.Root(t, "docs", "nats.md"))), -1) {
		if strings.Contains(block[1], "nats ") {
			lines += block[1]
		}
	}
	output := natsShell(t, gateway.NATS, "", lines+`cat "$TMPDIR/note.txt"`)
	for _, want := range []string{"edibridge", "edi.v1.events.sandbox.acknowledged", "+CONTRL:", `"result":"reachable"`, `"state":"cancelled"`, "took it by NATS", "Use the north gate."} {
		if !strings.Contains(output, want) {
			t.Errorf("the output lacks %q", want)
		}
	}
	if strings.Contains(output, "about:blank") || strings.Contains(gateway.log(), "Violation") || t.Failed() {
		t.Errorf("the lines gave:\n%s", output)
	}
}

func TestTheGoExampleForNATS(t *testing.T) {
	gateway := startSandbox(t, t.TempDir())
	output := testkit.Run(t, nil, "env", "-C", testkit.Root(t), "NATS_URL="+gateway.NATS, "go", "run", "./examples/nats", "testdata/orders.edi")
	var states []string
	for line := range strings.Lines(string(output)) {
		states = append(states, strings.TrimSuffix(strings.Fields(line)[1], ":"))
	}
	if strings.Join(states, " ") != wholeTrip {
		t.Errorf("it printed:\n%s", output)
	}
}

func TestNoEventOrDeliveryIsMissedOrDoubledAcrossKills(t *testing.T) {
	const kills, senders = 15, 3
	data, pauses := t.TempDir(), rand.New(rand.NewPCG(6, 1))
	for round := range kills {
		gateway := startSandbox(t, data)
		u := gateway.onNATS()
		var sending sync.WaitGroup
		for sender := range senders {
			sending.Go(func() {
				for i := range 300 {
					recipient := []string{"ECHO", "REFUSE", "FORWARD", fmt.Sprint("MILL", i)}[i%4]
					if _, err := u.try("send", order(recipient, 1+i+1000*(sender+senders*round))); err != nil {
						return
					}
				}
			})
		}
		before := u.count("EDI_EVENTS")
		testkit.Eventually(t, "events", func() bool { return u.count("EDI_EVENTS") > before })
		time.Sleep(time.Duration(pauses.IntN(300)) * time.Millisecond)
		gateway.kill()
		sending.Wait()
	}

	gateway := startSandbox(t, data)
	u := gateway.onNATS()
	list := func(query string) (all []*ledger.Record) {
		for page := (ledger.Page{NextCursor: "7ZZZZZZZZZZZZZZZZZZZZZZZZZ"}); page.NextCursor != ""; all = append(all, page.Interchanges...) {
			page = parse[ledger.Page](t, gateway.call(http.StatusOK, http.MethodGet, fmt.Sprint("?limit=1000&cursor=", page.NextCursor, query), nil))
		}
		return all
	}
	echoes := len(list("&direction=to-x400&recipient=ECHO"))
	var waiting []ledger.ID
	u.read("EDI_DELIVERIES", func(msg jetstream.Msg) bool {
		id := ledger.ID(msg.Headers().Get("Edi-Id"))
		if slices.Contains(waiting, id) {
			t.Errorf("%s is delivered twice", id)
		}
		waiting = append(waiting, id)
		return len(waiting) == echoes
	})
	for _, id := range waiting {
		u.ask("", "receipt", string(id))
	}
	var ids []ledger.ID
	for _, r := range list("") {
		ids = append(ids, r.ID)
	}
	states, events := u.states(ids...), 0
	for _, id := range ids {
		want := changesOf(gateway.record(id, ""))
		if events += len(want); !slices.Equal(states[id], want) {
			t.Errorf("the events of %s are %v, and its history has %v", id, states[id], want)
		}
	}
	if stored, left := u.count("EDI_EVENTS"), u.count("EDI_DELIVERIES"); stored != uint64(events) || left > 0 {
		t.Errorf("%d events are stored, want %d; %d deliveries are left", stored, events, left)
	}
	t.Logf("%d kills, %d records, %d events, %d deliveries", kills, len(ids), events, echoes)
}

// memoryOf reads a line of the process's status, in MB.
func (p *process) memoryOf(line string) float64 {
	p.t.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	if err != nil {
		testkit.Missing(p.t, "/proc")
	}
	kibibytes, _ := strconv.ParseFloat(string(regexp.MustCompile(line + `:\s*(\d+)`).FindSubmatch(status)[1]), 64)
	return kibibytes * 1024 / 1e6
}

func TestALargeFileComesInByNATS(t *testing.T) {
	gateway := startSandbox(t, t.TempDir())
	u, file := gateway.onNATS(), paddedOrder("MILL", 1, 300e6)
	u.put(jetstream.ObjectMeta{Name: "large"}, file)
	if sent := u.send("", "Edi-Object: large", "Edi-Wait: 100s"); sent.State != ledger.Acknowledged || sent.Size != int64(len(file)) {
		t.Errorf("sent: %+v", sent)
	}
	peak := gateway.memoryOf("VmHWM")
	if t.Logf("a peak of %.0f MB resident", peak); peak > 250 {
		t.Error("the file was held in memory")
	}
}

// The test's binary is larger than the product, so only the differences are told.
func TestWhatServicesAddToAnIdleGateway(t *testing.T) {
	const accounts = 20
	idle := func(in *installation, tokens ...string) float64 {
		gateway := in.serve()
		defer gateway.stop()
		for _, token := range tokens {
			gateway.onNATS(nats.Token(token)).Close()
		}
		time.Sleep(2 * time.Second)
		return gateway.memoryOf("VmRSS")
	}
	many, tokens := installServices(t), []string{}
	for i := range accounts {
		tokens = append(tokens, fmt.Sprint(cedarToken, i))
		file := writeFile(t, filepath.Join(many.dir, fmt.Sprint("token-", i)), tokens[i])
		many.edit("\npartners:\n", fmt.Sprintf("\npartners:\n  - {name: p%d, ids: [{id: P%[1]d}], tokens: [{file: %q}]}\n", i, file))
	}
	without, one, all := idle(install(t)), idle(installServices(t)), idle(many, tokens...)
	t.Logf("the server with one account adds %.1f MB, and each further account %.2f MB", one-without, (all-one)/accounts)
	if one-without > 15 || (all-one)/accounts > 2 {
		t.Error("that leaves too little of an idle gateway's 60 MB")
	}
}

func TestAReplyOnNATSFitsAMessage(t *testing.T) {
	const count = 2000
	var file strings.Builder
	for i := range count {
		file.WriteString(order("MILL", i+1))
	}
	list := parse[ledger.Page](t, startSandbox(t, t.TempDir()).onNATS().ask("", "send", file.String(), "Edi-Defer-Until: 1h")).Interchanges
	if len(list) != count || !list[count-1].ID.Valid() || list[0].State != ledger.Accepted || list[0].Syntax != "" {
		t.Errorf("%d records, the first %+v", len(list), list[0])
	}
}

func TestServicesLogInUnderTLS(t *testing.T) {
	in := installServices(t)
	// This server lends its certificate, which is for 127.0.0.1.
	lender := httptest.NewTLSServer(nil)
	lender.Close()
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	if err != nil {
		t.Fatal(err)
	}
	roots := writeFile(t, filepath.Join(in.dir, "nats.crt"), string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw})))
	writeFile(t, filepath.Join(in.dir, "nats.key"), string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	certificate, certificateKey := testkit.Keys(t, "cedar").Files(t)
	in.edit("nats: {", "nats: {tls: {certificate: nats.crt, key: nats.key}, ")
	in.edit("{name: cedar,", fmt.Sprintf("{name: cedar, certificates: [%q],", certificate))
	gateway := in.serve()

	found := natsShell(t, gateway.NATS, "", fmt.Sprintf("nats micro ls edibridge --json --timeout 5s --tlsca %q --tlscert %q --tlskey %q", roots, certificate, certificateKey))
	if !strings.Contains(found, `"cedar"`) {
		t.Errorf("by its certificate cedar finds %s", found)
	}
	gateway.onNATS(nats.RootCAs(roots), nats.Token(gateway.token)).send(order("MILL", 1))
	if _, err := gateway.tryNATS(nats.RootCAs(roots), nats.ClientCert(testkit.Keys(t, "stranger").Files(t))); !errors.Is(err, nats.ErrAuthorization) {
		t.Errorf("a stranger's certificate: %v", err)
	}
	// A client that does not ask for TLS is told to use it, before it shows its token.
	gateway.NATS = strings.Replace(gateway.NATS, "tls:", "nats:", 1)
	if _, err := gateway.tryNATS(nats.Token(gateway.token)); !errors.As(err, new(*tls.CertificateVerificationError)) {
		t.Errorf("a client without TLS: %v", err)
	}
}
