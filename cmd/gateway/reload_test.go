//go:build unix && (long || race)

package main

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/internal/testkit/store"
)

// reloadInMidTransfer keeps every transfer waiting for a while after the reload.
func reloadInMidTransfer(t *testing.T, wait time.Duration) {
	t.Helper()
	in, outward, inward := install(t), newStall(t), newStall(t)
	in.edit("data: data\n", fmt.Sprintf("data: data\nmail: {listen: \"127.0.0.1:0\", address: %s, relay: {address: %q, tls: none}}\n", gatewayMailbox, freeAddress(t)))
	in.setPartner("mail: {addresses: [" + alderMailbox + "]}")
	in.edit("      - {id: BIRCHWATER,", "      - {id: ECHO}\n      - {id: BIRCHWATER,")
	calls, submissions := newTap(t, in.p1, inward.judge), newTap(t, in.mta, outward.judge)
	in.network(calls.address)
	in.edit(in.mta, submissions.address)
	gateway := in.serve()

	inward.armed.Store(true)
	echo := bulky(order("ECHO", 1), 10_000)
	gateway.post(echo, "")
	testkit.Eventually(t, "a transfer from the MTA", inward.holding.Load)
	outward.armed.Store(true)
	leaving := gateway.post(bulky(order("MILL", 2), 10_000), "")[0].ID
	testkit.Eventually(t, "a transfer to the MTA", outward.holding.Load)
	finishUpload := gateway.beginUpload(order("MILL", 3))
	login := "AUTH PLAIN " + base64.StdEncoding.EncodeToString([]byte("\x00alderbrook\x00"+gateway.token))
	mail := dialTo(t, gateway.SMTP)
	mail.smtp(220, "")
	mail.smtp(250, "EHLO alderbrook.example")
	mail.smtp(235, login)
	beginMail := func() {
		mail.smtp(250, "MAIL FROM:<"+alderMailbox+">")
		mail.smtp(250, "RCPT TO:<"+gatewayMailbox+">")
		mail.smtp(354, "DATA")
		mail.write(alderMail(""))
	}
	beginMail()

	writeFile(t, filepath.Join(in.dir, "secrets", "elm-token"), "the-token-of-a-new-partner")
	in.edit("partners:\n", "partners:\n  - {name: elm, ids: [{id: ELM}], tokens: [{file: secrets/elm-token}]}\n")
	in.edit("S=orders;", "S=purchasing;")
	gateway.hangUp(logReloaded)
	gateway.hangUp(logReloaded)
	elm := *gateway
	elm.token = "the-token-of-a-new-partner"
	fromElm := elm.post(strings.Replace(order("MILL+", 4), "4012345000009:14+MILL+", "ELM+MILL:ZZZ", 1), "")[0]
	time.Sleep(wait)
	inward.release()
	outward.release()

	ids := []ledger.ID{leaving, parse[ledger.Page](t, finishUpload()).Interchanges[0].ID, mailedID(t, mail.smtp(250, order("MILL", 5)+"\r\n."))}
	beginMail()
	ids = append(ids, mailedID(t, mail.smtp(250, order("MILL:ZZZ", 6)+"\r\n.")))
	for _, id := range ids {
		if r := gateway.record(id, untilFinal); r.State != ledger.Acknowledged || slices.Contains(store.Kinds(r), ledger.EventAttemptFailed) {
			t.Errorf("%+v", r)
		}
	}
	for _, r := range []*ledger.Record{elm.record(fromElm.ID, untilFinal), gateway.record(ids[3], "")} {
		if r.State != ledger.Acknowledged || !strings.Contains(r.X400.Recipient, "purchasing") {
			t.Errorf("it has not gone by the new route: %+v", r)
		}
	}
	if got := gateway.arrivals(); len(got) != 1 || string(gateway.get(got[0].ID, "/payload")) != echo {
		t.Errorf("from X.400 came %+v", got)
	}
	if seen := calls.seen(); len(seen) != 1 {
		t.Errorf("the MTA had to call again: %+v", seen)
	}

	writeFile(t, filepath.Join(in.dir, "secrets", "partner-token"), "the-token-that-replaces-it")
	gateway.hangUp(logReloaded)
	mail.smtp(421, "MAIL FROM:<"+alderMailbox+">")
	gateway.call(http.StatusUnauthorized, http.MethodGet, "", nil)

	in.edit("mail: {listen", "# mail: {listen")
	in.edit("mail: {addresses", "# mail: {addresses")
	gateway.hangUp(logReloaded)
	dialTo(t, gateway.SMTP).smtp(421, "")
}

func TestAReloadDropsNothingThatIsUnderWay(t *testing.T) {
	t.Parallel()
	reloadInMidTransfer(t, 0)
}

// manager plays systemd's end of NOTIFY_SOCKET.
func manager(t *testing.T) (wrapper []string, hear func(parts ...string)) {
	t.Helper()
	dir, err := os.MkdirTemp("", "notify") //nolint:usetesting // a test's own folder is too deep for a socket
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	socket, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: filepath.Join(dir, "socket")})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { socket.Close() })
	return []string{"/usr/bin/env", "NOTIFY_SOCKET=" + socket.LocalAddr().String()}, func(parts ...string) {
		t.Helper()
		said := make([]byte, 1000)
		_ = socket.SetReadDeadline(time.Now().Add(testkit.Patience))
		n, err := socket.Read(said)
		for _, part := range parts {
			if !strings.Contains(string(said[:n]), part) {
				t.Fatalf("the manager hears %q, %v; want %s", said[:n], err, part)
			}
		}
	}
}

func TestABadFileChangesNothingAndTheManagerIsTold(t *testing.T) {
	t.Parallel()
	in := install(t)
	wrapper, hear := manager(t)
	gateway := startUnder(t, wrapper, "serve", "--config", in.config)
	gateway.token = in.secret("partner-token")
	hear("READY=1")
	gateway.wantReadiness(`200 {"status":"ready"}`)

	for i, bad := range []struct{ old, new, fault string }{
		{"routes:", "rutes:", "rutes: unknown key"},
		{"secrets/partner-token", "secrets/none", "secrets/none"},
		{"data: data", "data: data\nretention: 29d", "shorter than duplicate_window"},
		{"name: SANDBOX", "name: PROVIDER", "PROVIDER"},
	} {
		in.edit(bad.old, bad.new)
		if bad.fault == "PROVIDER" {
			in.edit("mta: SANDBOX", "mta: PROVIDER")
			bad.fault = "must not mix"
		}
		gateway.hangUp(logRefused)
		hear("RELOADING=1")
		if hear("READY=1", "refused"); !strings.Contains(gateway.log(), bad.fault) {
			t.Errorf("the log lacks %q", bad.fault)
		}
		gateway.post(order("MILL", i+1), "")
		in.edit(bad.new, bad.old)
	}
	in.edit("mta: PROVIDER", "mta: SANDBOX")
	testkit.Eventually(t, "the outage", func() bool { return strings.Contains(askHealth(t, gateway.HTTP+"/readyz"), "mtas_down") })
	gateway.wantReadiness("200 ", `"mtas_down":["SANDBOX"]`, `"reload_failed":true`)

	in.edit("data: data", "data: elsewhere")
	in.edit("127.0.0.1:0", freeAddress(t))
	gateway.hangUp(logReloaded)
	hear("RELOADING=1")
	hear("READY=1", "need a restart")
	gateway.wantReadiness("200 ", `"need_restart":["data","http.listen"]`)

	// As a disk that takes no file.
	spool := filepath.Join(in.dir, "data", "spool")
	if err := os.Rename(spool, spool+".away"); err != nil {
		t.Fatal(err)
	}
	gateway.wantReadiness("503 ", `"reason":"store"`)
	if err := os.Rename(spool+".away", spool); err != nil {
		t.Fatal(err)
	}

	finishUpload := gateway.beginUpload(order("MILL", 9))
	if err := gateway.cmd.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	hear("STOPPING=1")
	gateway.wantReadiness("503 ", `"reason":"stopping"`)
	gateway.call(http.StatusServiceUnavailable, http.MethodPost, "", strings.NewReader(order("MILL", 10)))
	finishUpload()
	if err := gateway.cmd.Wait(); err != nil {
		t.Error(err)
	}
}

func TestAReloadTakesUpNewCertificates(t *testing.T) {
	t.Parallel()
	in := install(t)
	const files = "\n  tls: {certificate: own.crt, key: own.key}"
	in.edit("127.0.0.1:0", "127.0.0.1:0"+files)
	in.edit("listen: "+in.p1, "listen: "+in.p1+files)
	in.edit("data: data\n", "data: data\nconsole:\n  listen: 127.0.0.1:0"+files+"\n")
	use := func(name string) (roots *x509.CertPool) {
		keys, roots := testkit.Keys(t, name), x509.NewCertPool()
		writeFile(t, filepath.Join(in.dir, "own.crt"), string(keys.CertificatePEM()))
		writeFile(t, filepath.Join(in.dir, "own.key"), string(keys.KeyPEM()))
		roots.AddCert(keys.Certificate)
		return roots
	}
	use("gateway")
	gateway := in.serve()
	dialer := tls.Dialer{Config: &tls.Config{RootCAs: use("partner")}}
	for _, reloaded := range []bool{false, true} {
		if reloaded {
			gateway.hangUp(logReloaded)
		}
		for _, address := range []string{gateway.HTTP, gateway.Console, gateway.P1} {
			conn, err := dialer.DialContext(t.Context(), "tcp", strings.TrimPrefix(address, "https://"))
			if err == nil {
				conn.Close()
			}
			if (err == nil) != reloaded {
				t.Errorf("%s, reloaded %v: %v", address, reloaded, err)
			}
		}
	}
}

func TestHealthIsToldWhileTheStoreIsRead(t *testing.T) {
	t.Parallel()
	in, address := install(t), freeAddress(t)
	in.edit("127.0.0.1:0", address)
	in.serve().stop()
	// The start waits at this file until the test writes to it.
	marker := filepath.Join(in.dir, "data", "format")
	text := testkit.ReadFile(t, marker)
	if os.Remove(marker) != nil || syscall.Mkfifo(marker, 0o600) != nil {
		t.Fatal("no pipe")
	}
	gateway := &process{t: t, addresses: addresses{HTTP: "http://" + address}, cmd: command(t.Context(), "serve", "--config", in.config)}
	if err := gateway.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	defer gateway.stop()
	testkit.Eventually(t, "health", func() bool { return strings.HasPrefix(askHealth(t, gateway.HTTP+"/healthz"), "200 ") })
	gateway.wantReadiness("503 ", `"reason":"starting"`)
	gateway.call(http.StatusServiceUnavailable, http.MethodPost, "", strings.NewReader(order("MILL", 1)))
	if err := gateway.cmd.Process.Signal(syscall.SIGHUP); err != nil {
		t.Fatal(err)
	}
	writeFile(t, marker, string(text))
	testkit.Eventually(t, "readiness", func() bool { return strings.HasPrefix(askHealth(t, gateway.HTTP+"/readyz"), "200 ") })
}
