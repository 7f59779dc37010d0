//go:build long

package main

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"example.com/edibridge/internal/testkit"
)

func blocksOf(page, language string) (blocks []string) {
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(page, -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

// shell runs the manual's lines in the installation's folder, as its reader would.
func (in *installation) shell(gateway *process, script string) string {
	in.t.Helper()
	ctx, cancel := context.WithTimeout(in.t.Context(), testkit.Patience)
	defer cancel()
	self, err := os.Executable()
	setupMust(in.t, err)
	cmd := exec.CommandContext(ctx, testkit.Tool(in.t, "sh"), "-ec", `gateway() { "$0" "$@"; }`+"\n"+script, self)
	cmd.Dir, cmd.Env = in.dir, slices.Concat(command(ctx).Env, []string{"GATEWAY_URL=" + gateway.HTTP})
	out, err := cmd.CombinedOutput()
	if err != nil {
		in.t.Fatalf("%s%s%v", script, out, err)
	}
	return string(out)
}

// A second sandbox, behind TLS, stands for the provider.
func TestThePageOnConnectingWorksAsWritten(t *testing.T) {
	t.Parallel()
	page := string(testkit.ReadFile(t, testkit.Root(t, "docs", "x400.md")))
	scripts, in := blocksOf(page, "sh"), install(t)
	if len(scripts) != 4 || scripts[0] != "gateway sandbox --config gateway.yaml\ngateway serve --config gateway.yaml\n" {
		t.Fatalf("the page has other commands now: %q", scripts)
	}
	writeFile(t, in.config, blocksOf(page, "yaml")[0]+"http: {listen: '127.0.0.1:0'}\n")
	in.edit("127.0.0.1:10102", in.mta)
	try := func(sandboxFlags ...string) (network, gateway *process) {
		network, gateway = start(t, append([]string{"sandbox", "--config", in.config}, sandboxFlags...)...), in.serve()
		if out := in.shell(gateway, scripts[1]); !strings.Contains(out, "reachable: ") || !strings.Contains(out, "acknowledged") {
			t.Error(out)
		}
		takeEcho(t, gateway, network, string(testkit.ReadFile(t, filepath.Join(in.dir, "order.edi"))))
		gateway.stopQuietly()
		return network, gateway
	}
	network, _ := try()
	network.stop()

	certificate, key := testkit.Keys(t, "partner").Files(t)
	in.edit("data: rehearsal", "data: data")
	in.edit("name: SANDBOX", "name: PROVIDER\n    tls: {ca: '"+certificate+"'}")
	_, gateway := try("--data", t.TempDir(), "--tls-certificate", certificate, "--tls-key", key)
	in.shell(gateway, scripts[2])
	(&site{installation: in}).traces()
	writeFile(t, filepath.Join(in.dir, "secrets", "new-password"), "New-Passw0rd\n")
	in.shell(gateway, scripts[3])
	in.edit("secrets/mta-password", "secrets/new-password")
	in.shell(gateway, "gateway check")
}

func TestTheSandboxRefusesAFileThatLeadsElsewhere(t *testing.T) {
	t.Parallel()
	here := setup{access: "p7"}.install(t)
	here.edit(here.mta, strings.Replace(here.mta, "127.0.0.1", "0.0.0.0", 1))
	if r := run(t, "", "sandbox", "--config", here.config, "--listen", here.mta); r.code != 2 || !strings.Contains(r.stderr, "and not the sandbox") {
		t.Errorf("%+v", r)
	}
}
