package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

func TestFaultsGetTheirExitCodeAndReason(t *testing.T) {
	t.Parallel()
	nowhere, missing := "http://"+freeAddress(t), filepath.Join(t.TempDir(), "missing")
	for _, c := range []struct {
		args, input string
		code        int
		want        string
	}{
		{"sned", "", exitUsage, "send"},
		{"inspect", "", exitUsage, "name a file"},
		{"inspect a b", "", exitUsage, "one too many"},
		{"inspect --jsn -", "", exitUsage, "unknown flag"},
		{"inspect " + missing, "", exitRefused, "no such file"},
		{"inspect " + t.TempDir(), "", exitRefused, "folder"},
		{"inspect -", "", exitRefused, "standard input: "},
		{"inspect -", "PK\x03\x04", exitRefused, "ZIP"},
		{"encode --to nonsense -", "", exitUsage, "--to"},
		{"encode -", order("A", 1) + order("A", 2), exitRefused, "2 interchanges"},
		{"decode -", order("A", 1), exitRefused, "malformed"},
		{"decode --json --payload -", "", exitUsage, "one of the two"},
		{"send --wait soon - --url " + nowhere, "", exitUsage, "--wait"},
		{"send --url ftp://x -", "", exitUsage, "not a gateway's address"},
		{"send --url " + nowhere + " -", order("A", 1), exitRefused, "no answer from the gateway"},
		{"status --state overdue ID --url " + nowhere, "", exitUsage, "either"},
		{"status --state late --url " + nowhere, "", exitUsage, "overdue"},
		{"status --date 12.3.2026 --url " + nowhere, "", exitUsage, "2026-03-12"},
		{"send --priority high - --url " + nowhere, "", exitUsage, "urgent"},
		{"send --defer-until= - --url " + nowhere, "", exitUsage, "--defer-until is empty"},
		{"send --attach a b c --url " + nowhere, "", exitUsage, "one file at a time"},
		{"send --attach " + missing + " - --url " + nowhere, "", exitRefused, "no such file"},
		{"cancel --url " + nowhere, "", exitUsage, "missing"},
		{"completion csh", "", exitUsage, "csh"},
		{"check --config " + missing, "", exitRefused, "gateway init"},
		{"serve --config=", "", exitUsage, "--config is empty"},
		{"serve --http-listen :0", "", exitUsage, "loopback"},
	} {
		if r := run(t, c.input, strings.Fields(c.args)...); r.code != c.code || r.stdout != "" || !strings.Contains(r.stderr, c.want) {
			t.Errorf("%s: %+v; want %d and %q", c.args, r, c.code, c.want)
		}
	}
}

func TestEncodeAndDecode(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"orders.edi", "invoice.x12", "order.tra"} {
		file := sample(t, name)
		object := succeed(t, "\ufeff"+file, "encode", "--to", "/C=DE/ADMD=viat/O=Birchwater/S=orders/", "-")
		if got := succeed(t, object, "decode", "--payload", "-"); got != file {
			t.Errorf("%s came back as %q", name, got)
		}
		const to = "S=orders;O=Birchwater;A=viat;C=DE"
		if got := at(t, []byte(succeed(t, object, "decode", "--json", "-")), "edim", "heading", "recipients", "recipient"); !strings.HasPrefix(got, to) {
			t.Errorf("the recipient is %q", got)
		}
		if shown := succeed(t, object, "decode", "-"); !strings.Contains(shown, "\n      recipient: "+to) {
			t.Errorf("decode shows %s", shown)
		}
	}
}

func TestDecodeShowsEveryVector(t *testing.T) {
	t.Parallel()
	vectors, err := filepath.Glob(filepath.Join(testkit.Shared(t, "x435", "vectors"), "*.ber"))
	if err != nil || len(vectors) == 0 {
		t.Fatalf("no vectors: %v", err)
	}
	for _, vector := range vectors {
		if kind, shown := filepath.Base(vector)[:4], succeed(t, "", "decode", vector); !strings.HasPrefix(shown, kind+":\n") {
			t.Errorf("%s: %s", vector, shown)
		}
	}
}

func TestSendAndStatus(t *testing.T) {
	t.Parallel()
	url, dir := "--url="+startSandbox(t, t.TempDir()).HTTP, t.TempDir()
	good, bad := writeFile(t, filepath.Join(dir, "good"), order("MILL", 42)), writeFile(t, filepath.Join(dir, "bad"), "UNB+")

	r := run(t, "", "send", url, bad, good)
	if r.code != exitRefused || !strings.Contains(r.stderr, bad+": refused: ") || !strings.Contains(r.stdout, "ORDERS 42 from") {
		t.Fatalf("a bad file and a good one: %+v", r)
	}
	id := strings.Fields(r.stdout)[0]
	r = run(t, "", "send", url, "--wait", "1m", good)
	if r.code != 0 || !regexp.MustCompile(`^UNB.*UCI\+42\+.*'$`).MatchString(r.stdout) || !strings.Contains(r.stderr, "duplicate") {
		t.Errorf("with --wait: %+v", r)
	}
	r = run(t, invoice("REFUSE"), "send", url, "--wait", "1m", "--json", "-")
	if line := []byte(r.stdout); r.code != exitRefused || at(t, line, "state") != "refused" || !strings.Contains(at(t, line, "acknowledgement"), "*R*") {
		t.Errorf("a refusal: %+v", r)
	}
	if r = run(t, order("SILENT", 1), "send", url, "--wait", "50ms", "-"); r.code != exitRefused || r.stdout != "" || !strings.Contains(r.stderr, "No outcome within 50ms") {
		t.Errorf("no outcome: %+v", r)
	}

	if list := succeed(t, "", "status", url, "--control-reference", "0042"); strings.Count(list, "\n") != 2 || !strings.Contains(list, id) {
		t.Errorf("the list is %s", list)
	}
	if page := parse[ledger.Page](t, []byte(succeed(t, "", "status", url, "--json"))); len(page.Interchanges) != 3 {
		t.Errorf("%d records", len(page.Interchanges))
	}
	if shown := succeed(t, "", "status", url, id); !strings.Contains(shown, "The MTA SANDBOX took it.") {
		t.Errorf("the record is %s", shown)
	}
	if r = run(t, "", "status", url, "nothing"); r.code != exitRefused || !strings.Contains(r.stderr, "no interchange has this id") {
		t.Errorf("an unknown id: %+v", r)
	}
}

func TestATerminalObeysNothingInAFile(t *testing.T) {
	t.Parallel()
	url, file := "--url="+startSandbox(t, t.TempDir()).HTTP, order("M\x1b[2J\tILL", 1)
	sent := succeed(t, file, "send", url, "-")
	for _, shown := range []string{sent, succeed(t, file, "inspect", "-"), succeed(t, "", "status", url), succeed(t, "", "status", url, strings.Fields(sent)[0])} {
		if strings.ContainsAny(shown, "\x1b\t") || !strings.Contains(shown, `M\x1b[2J\tILL`) {
			t.Errorf("%q", shown)
		}
	}
}

func TestInitCheckAndServe(t *testing.T) {
	t.Parallel()
	in := install(t)
	check := func(code int, want string) {
		t.Helper()
		if r := run(t, "", "check", "--config", in.config); r.code != code || !strings.Contains(r.stdout+r.stderr, want) {
			t.Errorf("check: %+v; want %d and %q", r, code, want)
		}
	}
	if r := run(t, "", "init", "--config", in.config); r.code != exitRefused {
		t.Errorf("init over a file: %+v", r)
	}
	if info, err := os.Stat(filepath.Join(in.dir, "secrets", "partner-token")); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the token's file: %v, %v", info, err)
	}
	check(exitRefused, "connection refused")

	// Without a file the sandbox takes any password, so it fits the starter too.
	network := start(t, "sandbox", "--data", filepath.Join(in.dir, "data"), "--listen", in.mta, "--gateway", in.p1)
	check(0, "took our name and password")
	gateway := in.serve()
	url, token := "--url="+gateway.HTTP, "--token-file="+filepath.Join(in.dir, "secrets", "partner-token")
	for _, name := range []string{"orders.edi", "invoice.x12", "order.tra"} {
		succeed(t, sample(t, name), "send", url, token, "--wait=1m", "-")
	}
	if r := run(t, "", "status", url); r.code != exitRefused || !strings.Contains(r.stderr, "--token-file") {
		t.Errorf("without a token: %+v", r)
	}
	if r := run(t, "", "serve", "--config", in.config, "--p1-listen", "127.0.0.1:0"); r.code != exitRefused || !strings.Contains(r.stderr, "another process") {
		t.Errorf("a second gateway on the folder: %+v", r)
	}
	network.stop()

	in.network("")
	writeFile(t, filepath.Join(in.dir, "secrets", "mta-password"), "another")
	check(exitRefused, "password")
	in.edit("overdue_after", "overdue")
	check(exitRefused, "overdue_after")
}

func TestAnMTAWithTheWrongPasswordSettlesNothing(t *testing.T) {
	t.Parallel()
	in := install(t)
	network := in.network(freeAddress(t))
	gateway := in.serve()
	id := gateway.post(order("MILL", 1), "")[0].ID
	testkit.Eventually(t, "submission", func() bool { return gateway.record(id, "").State == ledger.Submitted })
	network.stop()
	writeFile(t, filepath.Join(in.dir, "secrets", "mta-password"), "another")
	network = in.network("")
	testkit.Eventually(t, "the refused bind", func() bool { return strings.Contains(network.log(), "does not take its answers") })
	if r := gateway.record(id, ""); r.State != ledger.Submitted {
		t.Errorf("it is %s", r.State)
	}
}

func TestTheLineToTryWorks(t *testing.T) {
	t.Parallel()
	testkit.Tool(t, "curl")
	gateway := startSandbox(t, t.TempDir())
	c := config.Sandbox()
	c.HTTP.Listen = strings.TrimPrefix(gateway.HTTP, "http://")
	var banner strings.Builder
	if err := announce(&banner, c, false); err != nil {
		t.Fatal(err)
	}
	_, line, _ := strings.Cut(banner.String(), "Try:\n")
	reply, err := exec.CommandContext(t.Context(), "sh", "-c", "no_proxy='*' "+strings.TrimSpace(line)).Output()
	if err != nil || at(t, reply, "interchanges", "state") != "acknowledged" || at(t, reply, "interchanges", "warnings") != "[]" {
		t.Errorf("%s gave %s, %v", line, reply, err)
	}
}
