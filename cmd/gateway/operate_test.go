package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

func TestOptionsCancelAndResendFromTheCommandLine(t *testing.T) {
	t.Parallel()
	gateway := startSandbox(t, t.TempDir())
	url := "--url=" + gateway.HTTP
	drawing := writeFile(t, filepath.Join(t.TempDir(), `Maß "2".pdf`), "%PDF\r\n--\x00")

	const reference = "../2026/7"
	sent := succeed(t, order("MILL", 1), "send", url, "--reference", reference, "--defer-until", "1d", "--attach", drawing, "-")
	held := strings.Fields(sent)[0]
	shown := succeed(t, "", "status", url, reference)
	if !strings.Contains(sent, "deferred until") || !strings.Contains(shown, held) || !strings.Contains(shown, `Maß "2".pdf, application/pdf, 9 bytes`) {
		t.Errorf("send says %s and status %s", sent, shown)
	}
	if offered := succeed(t, "", "__complete", "cancel", url, ""); !strings.HasPrefix(offered, held+"\taccepted") {
		t.Errorf("the shell is offered %q", offered)
	}
	if r := run(t, "", "cancel", url, "..", reference); r.code != exitRefused || !strings.HasPrefix(r.stdout, held+" cancelled") || !strings.Contains(r.stderr, "..: no interchange") {
		t.Errorf("an unknown name and a known one: %+v", r)
	}

	r := run(t, order("REFUSE", 2), "send", url, "--wait=1m", "--priority=urgent", "--obsoletes", held, "--attach", drawing, "-")
	refused := strings.Fields(r.stderr)[0]
	if r = run(t, "", "cancel", url, refused); r.code != exitRefused || !strings.Contains(r.stderr, "it is refused") {
		t.Errorf("too late: %+v", r)
	}
	r = run(t, "", "resend", url, "--wait=1m", "--json", refused)
	again := parse[ledger.Record](t, []byte(r.stdout))
	if r.code != exitRefused || string(again.ID) == refused || again.State != ledger.Refused || again.Options["obsoletes"] != held || string(gateway.get(again.ID, "/attachments/1")) != "%PDF\r\n--\x00" {
		t.Errorf("a new try: %+v", r)
	}

	succeed(t, order("MILL", 3)+order("MILL", 4), "send", url, "--wait=1m", "--reference=both", "--notifications=none", "-")
	today := again.Received.Local().Format(time.DateOnly)
	for args, want := range map[string]string{
		"both": "43", "--party MILL": "431", "--party 4012345000009:14 --state refused --state cancelled": "221",
		"--type ORDERS --control-reference 02 --limit 1 --date " + today: "2", "--until 2020-01-01": "",
	} {
		var got string
		for _, row := range regexp.MustCompile(` (\d) +ORDERS`).FindAllStringSubmatch(succeed(t, "", append([]string{"status", url}, strings.Fields(args)...)...), -1) {
			got += row[1]
		}
		if got != want {
			t.Errorf("status %s lists %q, want %q", args, got, want)
		}
	}
}

func TestADateIsALocalDay(t *testing.T) {
	t.Parallel()
	query := withLocalDays(map[string][]string{"date": {"2026-03-12"}})
	for name, day := range map[string]int{"since": 12, "until": 13} {
		if got, err := time.Parse(time.RFC3339, query.Get(name)); err != nil || !got.Equal(time.Date(2026, 3, day, 0, 0, 0, 0, time.Local)) || query.Has("date") {
			t.Errorf("%s: %v", name, query)
		}
	}
}

func TestJSONHoldsNothingThatATerminalObeys(t *testing.T) {
	t.Parallel()
	const text = "ä\u009b2J\x7f\u202e\U000e0041\n"
	var out strings.Builder
	if err := printJSON(&out, text); err != nil || out.String() != `"ä\u009b2J\u007f\u202e\udb40\udc41\n"`+"\n" || parse[string](t, []byte(out.String())) != text {
		t.Errorf("%q, %v", out.String(), err)
	}
}

func TestEveryHelpHasExamplesThatParse(t *testing.T) {
	call, word := regexp.MustCompile(`gateway ([^#<>|)\n]*)`), regexp.MustCompile(`"[^"]*"|\S+`)
	var visit func(*cobra.Command)
	visit = func(cmd *cobra.Command) {
		examples := call.FindAllStringSubmatch(cmd.Example, -1)
		if len(examples) == 0 {
			t.Errorf("%s has no example", cmd.CommandPath())
		}
		for _, example := range examples {
			words := word.FindAllString(example[1], -1)
			for i := range words {
				words[i] = strings.Trim(words[i], `"`)
			}
			found, args, err := newRoot().Find(words)
			if err == nil {
				err = found.ParseFlags(args)
			}
			if err == nil {
				err = found.ValidateArgs(found.Flags().Args())
			}
			if err != nil {
				t.Errorf("%s: %v", example[0], err)
			}
		}
		for _, inner := range cmd.Commands() {
			visit(inner)
		}
	}
	visit(newRoot())
}

func TestBashCompletes(t *testing.T) {
	t.Parallel()
	const library = "/usr/share/bash-completion/bash_completion"
	if _, err := os.Stat(library); err != nil {
		testkit.Missing(t, "bash-completion")
	}
	const script = `export ` + asGateway + `=1; program=$1; gateway() { "$program" "$@"; }; compopt() { :; }
source ` + library + `; source <(gateway completion bash)
COMP_WORDS=(gateway status --state und); COMP_CWORD=3; COMP_LINE="${COMP_WORDS[*]}"; COMP_POINT=${#COMP_LINE}
__start_gateway; echo "${COMPREPLY[*]}"`
	if got := string(testkit.Run(t, nil, "bash", "-c", script, "bash", os.Args[0])); got != "undeliverable\n" {
		t.Errorf("bash offers %q", got)
	}
}
