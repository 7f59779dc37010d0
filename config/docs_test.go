package config_test

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"go.yaml.in/yaml/v3"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/testkit"
)

var keyRow = regexp.MustCompile("(?m)^\\| `([^`]+)` \\|([^|]*)\\| \\S.* \\|$")

var yamlBlock = regexp.MustCompile("(?s)```yaml\n(.*?)```")

// manual returns the page's examples, and each key's entry in the column of defaults.
func manual(t *testing.T) (examples []string, defaults map[string]string) {
	page := string(testkit.ReadFile(t, testkit.Root(t, "docs", "configuration.md")))
	for _, block := range yamlBlock.FindAllStringSubmatch(page, -1) {
		examples = append(examples, block[1])
	}
	defaults = map[string]string{}
	for _, row := range keyRow.FindAllStringSubmatch(page, -1) {
		for _, key := range spelledOut(row[1]) {
			defaults[key] = strings.TrimSpace(row[2])
		}
	}
	return examples, defaults
}

// spelledOut returns the keys that one such as {as2,mail}.keys stands for.
func spelledOut(key string) []string {
	before, rest, _ := strings.Cut(key, "{")
	choices, after, _ := strings.Cut(rest, "}")
	var keys []string
	for choice := range strings.SplitSeq(choices, ",") {
		keys = append(keys, before+choice+after)
	}
	return keys
}

func TestTheManualListsEveryKeyAndNoOther(t *testing.T) {
	_, defaults := manual(t)
	if d := cmp.Diff(slices.Sorted(slices.Values(config.AllKeys())), slices.Sorted(maps.Keys(defaults))); d != "" {
		t.Errorf("docs/configuration.md (-missing +unknown)\n%s", d)
	}
}

// set puts a value at a key's path, in the first entry of each list.
func set(section map[string]any, path string, value any) {
	key, rest, deeper := strings.Cut(path, ".")
	switch list, isList := strings.CutSuffix(key, "[]"); {
	case !deeper:
		section[key] = value
	case isList:
		set(section[list].([]any)[0].(map[string]any), rest, value)
	default:
		if section[key] == nil {
			section[key] = map[string]any{}
		}
		set(section[key].(map[string]any), rest, value)
	}
}

// merged returns the sections of some files, where a later one replaces an earlier.
func merged(t *testing.T, files ...string) map[string]any {
	tree := map[string]any{}
	for _, text := range files {
		if err := yaml.Unmarshal([]byte(text), &tree); err != nil {
			t.Fatal(err)
		}
	}
	return tree
}

func written(t *testing.T, tree map[string]any) string {
	text, err := yaml.Marshal(tree)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestWritingTheManualsDefaultsChangesNothing(t *testing.T) {
	t.Setenv("DEVICE_PASSWORD", devicePassword)
	t.Setenv("PROVIDER_PASSWORD", mtaPassword)
	dir := folder(t)
	examples, defaults := manual(t)
	const sections = `as2: {name: Q}
mail: {address: q@q.example, relay: {address: 'q.example:25'}}
forwarding: [{sender: {id: A}, to: S=other;C=DE}]
console: {tls: null}
nats: {tls: null}
emsd: {}
cluster: {urls: ['nats://q.example']}
directory: {url: 'ldap://q.example', base: o=q}`
	// No one set-up takes every key, so each leaves out what the other covers.
	for _, setUp := range []struct{ mtas, content, leftOut string }{
		{examples[0], "p35", `\.(edition|poll|body_part)$`},
		{examples[1], "p2", `\.(access|associations|content|security\..*)$`},
	} {
		tree := merged(t, examples[0], setUp.mtas, sections)
		set(tree, "partners[].as2.name", "A")
		set(tree, "partners[].ebms.agreements", []any{map[string]any{"cpa_id": "A"}})
		set(tree, "partners[].mail.addresses", []string{"a@a.example"})
		set(tree, "partners[].folder.in", "in")
		set(tree, "partners[].emsd", map[string]any{"address": "1", "password": map[string]any{"env": "DEVICE_PASSWORD"}})
		if setUp.content != "p35" {
			set(tree, "routes[].content", setUp.content)
		}
		least, leftOut := written(t, tree), regexp.MustCompile(setUp.leftOut)
		for key, cell := range defaults {
			if strings.HasPrefix(cell, "`") && !leftOut.MatchString(key) {
				set(tree, key, strings.Trim(cell, "`"))
			}
		}
		full := written(t, tree)
		if !strings.Contains(full, "max_retry_delay") || strings.Count(full, "aes-256-cbc") != 3 {
			t.Fatalf("the defaults are missing from\n%s", full)
		}
		if d := diff(load(t, dir, least), load(t, dir, full)); d != "" {
			t.Errorf("%s (-code +manual)\n%s", setUp.content, d)
		}
	}
}

func TestTheManualsPartnersHaveAChannelEach(t *testing.T) {
	t.Setenv("PROVIDER_PASSWORD", mtaPassword)
	examples, _ := manual(t)
	var got []config.Channel
	for _, p := range load(t, examplesFolder(t), written(t, merged(t, examples...))).Partners {
		got = append(got, p.DeliverBy)
	}
	if want := []config.Channel{config.ByAS2, config.ByMail, config.ByWebhook, config.ByFolder, config.ByEbMS}; !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}
