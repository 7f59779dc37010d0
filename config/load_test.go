package config_test

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"pgregory.net/rapid"

	"example.com/edibridge/config"
)

func TestIDsStayText(t *testing.T) {
	dir := folder(t)
	for _, id := range []string{"0042", "NO", "off", "true", "NULL", "null", "~", "1e3", "0x1F", "1_000", "12.50", "12:30", "2026-03-12", ".inf", "004012345000009000001"} {
		text := strings.NewReplacer("id: ALDER", "{id: "+id+", qualifier: "+id+"}", "MILL", id).Replace(base)
		c, want := load(t, dir, text), config.Party{ID: id, Qualifier: id}
		if got := c.Partners[0].IDs[0]; got != want || c.RouteTo(want) == nil {
			t.Errorf("%s is read as %v and %v", id, got, c.Routes[0].Recipient)
		}
	}
}

func TestAnyQuotedIDIsKept(t *testing.T) {
	dir := folder(t)
	rapid.Check(t, func(r *rapid.T) {
		id := rapid.StringMatching(`[!-~À-ÿ]([ -~À-ÿ]{0,33}[!-~])?`).Draw(r, "id")
		if got := load(t, dir, edit(t, "ALDER", strconv.Quote(id))).Partners[0].IDs[0].ID; got != id {
			r.Fatalf("%q is read as %q", id, got)
		}
	})
}

func TestValues(t *testing.T) {
	dir := folder(t)
	c := load(t, dir, edit(t, "partners:", `    selectors: {transport: 0401, session: 0X0a01, presentation: Mta}
    timeout: 1h 30m
data: store
duplicate_window: 7d
control_numbers: {first: 0042}
limits: {file_size: 500 MB, interchange_size: 1.5MiB}
partners:`)+"    recipient_acknowledges: Yes\n    mta: provider\n")
	mta, route := c.MTAs[0], c.Routes[0]
	got := fmt.Sprintf("%q %v %v %d %d %d %v %s", mta.Selectors, mta.Timeout, c.DuplicateWindow, c.ControlNumbers,
		c.Limits.FileSize, c.Limits.InterchangeSize, route.RecipientAcknowledges, route.MTA)
	if want := `{"0401" "\n\x01" "Mta"} 1h30m0s 168h0m0s {42 999999999} 500000000 1572864 true PROVIDER`; got != want {
		t.Errorf("got %s", got)
	}
	if c.Data != filepath.Join(dir, "store") || !c.Partners[0].Address.Equal(c.X400.Address) || c.IsSandbox() {
		t.Errorf("the store is %s, the partner's address %s", c.Data, c.Partners[0].Address)
	}
}

func TestOwnKeysReplaceMergedOnes(t *testing.T) {
	t.Setenv("SPARE_PASSWORD", "spare")
	text := strings.NewReplacer(
		"  - name: PROVIDER", "  - &first\n    timeout: 9s\n    name: PROVIDER",
		"partners:", "  - {name: SPARE, <<: [*first, {timeout: 1s, idle: 2s}], our_password: {env: SPARE_PASSWORD}}\npartners:",
	).Replace(base) + "    mta: SPARE\n"
	spare := load(t, folder(t), text).FindMTA("spare")
	if spare.OurPassword.Reveal() != "spare" || spare.TheirPassword.Reveal() != mtaPassword || spare.Timeout != 9*time.Second || spare.Idle != 2*time.Second {
		t.Errorf("got %+v", spare)
	}
}

func encoded(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	saved, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return saved
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	dir, clean := folder(t), edit(t, "ALDER", "MÜLLER")
	want := load(t, dir, clean)
	as := func(e encoding.Encoding) func(string) string {
		return func(text string) string { return encoded(t, e, strings.ReplaceAll(text, "\n", "\r\n")) }
	}
	for name, save := range map[string]func(string) string{
		"CRLF":                  as(unicode.UTF8),
		"a byte-order mark":     as(unicode.UTF8BOM),
		"UTF-16LE":              as(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":              as(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16LE with no mark": as(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-16BE with no mark": as(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"CR":                    strings.NewReplacer("\n", "\r").Replace,
		"trailing blanks":       strings.NewReplacer("\n", " \t\n\t\n").Replace,
		"tabs after colons":     strings.NewReplacer(": ", ":\t").Replace,
		"no last line end":      strings.TrimSpace,
		"Ctrl-Z":                func(text string) string { return text + "\x1a" },
	} {
		write(t, dir, "secrets/partner-token", save(partnerToken+"\n"))
		if d := diff(want, load(t, dir, save(clean))); d != "" {
			t.Errorf("%s: %s", name, d)
		}
	}
	legacy := encoded(t, charmap.Windows1252, clean)
	for text, want := range map[string]string{
		legacy:            "gateway.yaml:12: this line is in a legacy code page; save the file as UTF-8",
		"\ufeff" + legacy: "gateway.yaml:12: this line is in a legacy code page; save the file as UTF-8",
		encoded(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), clean): "gateway.yaml:1: the file is binary or in UTF-32; save it as UTF-8 text",
	} {
		if got := faults(t, dir, text); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

var faultLine = regexp.MustCompile(`^[1-9]\d*: .`)

// checkAnyFile wants faults that have a line, or settings that can be used.
func checkAnyFile(t interface{ Fatalf(string, ...any) }, path string) {
	c, err := config.Load(path)
	if err != nil {
		for line := range strings.Lines(err.Error()) {
			if !faultLine.MatchString(strings.TrimPrefix(line, path+":")) || strings.Contains(line, partnerToken) || strings.Contains(line, mtaPassword) {
				t.Fatalf("the fault is %q", line)
			}
		}
		return
	}
	if _, ok := c.Identify("", nil, today); ok {
		t.Fatalf("a caller without credentials is known")
	}
	for _, p := range c.Partners {
		if !p.CanSendBy(p.DeliverBy) || p.AS2 != nil && c.AS2 == nil || p.Mail != nil && c.Mail == nil {
			t.Fatalf("the partner %+v cannot be served", p)
		}
	}
	for _, m := range c.MTAs {
		if m.Shows(nil, today) && m.TheirPassword.Reveal() == "" {
			t.Fatalf("anyone can call as %q", m.Name)
		}
	}
	for i, route := range c.Routes {
		recipient := config.Party{ID: "\x00"}
		if !route.Default {
			recipient = *route.Recipient
		}
		if _, err := route.Address.MarshalBinary(); err != nil || c.FindMTA(route.MTA) == nil || c.RouteTo(recipient) != &c.Routes[i] {
			t.Fatalf("the route %+v cannot be used: %v", route, err)
		}
	}
}

func TestAnyTypoGivesAFaultWithALineOrSoundSettings(t *testing.T) {
	dir := channelFolder(t)
	rapid.Check(t, func(r *rapid.T) {
		sound := rapid.SampledFrom([]string{base, everyChannel, everySetUp}).Draw(r, "file")
		at := rapid.IntRange(0, len(sound)-3).Draw(r, "place")
		text := sound[:at] + rapid.StringMatching(`[-:#&*{}\[\],"' \t\na0]{0,2}`).Draw(r, "typed") + sound[at+rapid.IntRange(0, 3).Draw(r, "dropped"):]
		checkAnyFile(r, write(t, dir, "gateway.yaml", text))
	})
}

// leavesTheFolder keeps the fuzzer from naming a device or a pipe as a secret's file.
var leavesTheFolder = regexp.MustCompile(`\.\.|\\|(^|[^\w])/`)

func FuzzLoad(f *testing.F) {
	dir := channelFolder(f)
	f.Add(base)
	f.Add(everyChannel)
	f.Add(everySetUp)
	f.Add(config.Starter())
	f.Add(base + "  - &a {default: yes, address: C=DE, <<: {overdue_after: 1d}}\nlimits: {file_size: 1GB}\n")
	f.Fuzz(func(t *testing.T, text string) {
		if !leavesTheFolder.MatchString(strings.NewReplacer("https://", "x", "ldap://", "x").Replace(text)) {
			checkAnyFile(t, write(t, dir, "gateway.yaml", text))
		}
	})
}
