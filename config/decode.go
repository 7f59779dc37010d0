package config

import (
	"cmp"
	"encoding"
	"errors"
	"fmt"
	"net/netip"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"go.yaml.in/yaml/v3"
)

const (
	nullTag  = "!!null"
	mergeTag = "!!merge"

	// maxMergeDepth stops a section that merges itself.
	maxMergeDepth = 8
	// maxSteps stops aliases that multiply each other.
	maxSteps = 1_000_000
)

// loader is a value that names something outside the file.
type loader interface{ load(dir string) error }

// decode fills target from node. The YAML library's own decoding would stop at
// the first bad address, forget the lines, and read an id such as NULL as nothing.
func (f *file) decode(node *yaml.Node, target reflect.Value, key string) {
	node = f.follow(node)
	if target.Kind() != reflect.String && node.ShortTag() == nullTag {
		return
	}
	f.given[key] = true
	earlierFaults := len(f.faults)
	if section, isSwitch := reflect.TypeAssert[**ClientTLS](target.Addr()); isSwitch && node.Kind == yaml.ScalarNode {
		f.switchTLS(node, section, key)
		return
	}
	if target.Kind() == reflect.Pointer {
		target.Set(reflect.New(target.Type().Elem()))
		target = target.Elem()
	}
	pointer := target.Addr().Interface()
	_, isText := pointer.(encoding.TextUnmarshaler)
	if _, hasKeys := pointer.(*Certificate); hasKeys && node.Kind == yaml.MappingNode {
		isText = false
	}
	switch {
	case target.Kind() == reflect.Struct && !isText:
		f.decodeSection(node, target, key)
	case target.Kind() == reflect.Slice && !isText:
		f.decodeList(node, target, key)
	case node.Kind != yaml.ScalarNode:
		f.fail(key, "write a single value here, in quotes if it has brackets or a colon")
	default:
		if err := decodeScalar(node.Value, target); err != nil {
			f.fail(key, "%v", err)
		}
	}
	if outside, ok := pointer.(loader); ok && len(f.faults) == earlierFaults {
		if err := outside.load(f.dir); err != nil {
			f.fail(key, "%v", err)
		}
	}
}

// switchTLS reads the true or false that may stand for the section.
func (f *file) switchTLS(node *yaml.Node, section **ClientTLS, key string) {
	var on bool
	if err := decodeScalar(node.Value, reflect.ValueOf(&on).Elem()); err != nil {
		f.fail(key, "%v", err)
	} else if on {
		*section = &ClientTLS{}
	}
}

// follow returns the node that an alias stands for, and nothing once the steps are spent.
func (f *file) follow(node *yaml.Node) *yaml.Node {
	if f.steps++; f.steps > maxSteps {
		return &yaml.Node{Kind: yaml.ScalarNode, Tag: nullTag}
	}
	return cmp.Or(node.Alias, node)
}

func (f *file) decodeList(node *yaml.Node, target reflect.Value, key string) {
	if node.Kind != yaml.SequenceNode {
		f.fail(key, `write a list here, with "- " before each entry`)
		return
	}
	target.Set(reflect.MakeSlice(target.Type(), len(node.Content), len(node.Content)))
	for i, item := range node.Content {
		itemKey := fmt.Sprintf("%s[%d]", key, i)
		f.lines[itemKey] = item.Line
		if item.ShortTag() == nullTag {
			f.fail(itemKey, "this entry is empty; fill it in or remove it")
		}
		f.decode(item, target.Index(i), itemKey)
	}
}

func (f *file) decodeSection(node *yaml.Node, target reflect.Value, key string) {
	fields, known := fieldsOf(target.Type()), keysOf(target.Type())
	_, isSecret := reflect.TypeAssert[*Secret](target.Addr())
	if section, ok := reflect.TypeAssert[defaulter](target.Addr()); ok {
		section.setDefaults()
	}
	if node.Kind != yaml.MappingNode {
		if isSecret {
			f.fail(key, secretHint)
		}
		f.fail(key, `write keys and their values here, as "key: value"; the keys are %s`, strings.Join(known, ", "))
		return
	}
	seen := map[string]int{}
	for _, e := range f.entries(node, key, 0) {
		index := slices.Index(known, e.name)
		if index < 0 && isSecret {
			f.fail(key, secretHint) // the unknown key may be the secret itself
			continue
		}
		fieldKey := strings.TrimPrefix(key+"."+quoteIfOdd(e.name), ".")
		f.lines[fieldKey] = e.line
		switch {
		case index < 0:
			f.fail(fieldKey, "unknown key; %s", suggest(e.name, known))
		case seen[e.name] != 0:
			f.fail(fieldKey, "this key is on line %d already; remove one of them", seen[e.name])
		default:
			seen[e.name] = e.line
			f.decode(e.value, target.FieldByIndex(fields[index].Index), fieldKey)
		}
	}
}

// entry is a key and its value.
type entry struct {
	name  string
	line  int
	value *yaml.Node
}

// entries returns a section's own keys, then those that it lacks and takes from
// others by YAML's "<<".
func (f *file) entries(node *yaml.Node, key string, depth int) []entry {
	if node.Kind != yaml.MappingNode || depth > maxMergeDepth {
		f.fail(key, "<< takes the alias of another section; write it as <<: *name")
		return nil
	}
	var entries []entry
	var merged []*yaml.Node
	taken := map[string]bool{}
	for pair := range slices.Chunk(node.Content, 2) {
		switch name, value := f.follow(pair[0]), pair[1]; {
		case name.ShortTag() != mergeTag:
			entries, taken[name.Value] = append(entries, entry{name.Value, pair[0].Line, value}), true
		case value.Kind == yaml.SequenceNode:
			merged = append(merged, value.Content...)
		default:
			merged = append(merged, value)
		}
	}
	for _, section := range merged {
		for _, e := range f.entries(f.follow(section), key, depth+1) {
			if !taken[e.name] {
				entries, taken[e.name] = append(entries, e), true
			}
		}
	}
	return entries
}

func decodeScalar(text string, target reflect.Value) error {
	if err := checkPasted(text); err != nil {
		return err
	}
	switch value := target.Addr().Interface().(type) {
	case *netip.Prefix:
		var err error
		*value, err = parseHosts(text)
		return err
	case encoding.TextUnmarshaler:
		return value.UnmarshalText([]byte(text))
	case *time.Duration:
		var err error
		if *value, err = ParseDuration(text); err != nil {
			return fmt.Errorf("%q is no length of time; write one such as 90s, 15m, 4h or 30d", text)
		}
	case *bool:
		word := strings.ToLower(text)
		if *value = slices.Contains([]string{"true", "yes", "on"}, word); !*value && !slices.Contains([]string{"false", "no", "off"}, word) {
			return fmt.Errorf("%q is neither true nor false; write one of those", text)
		}
	case *int, *int64:
		n, err := strconv.ParseInt(text, 10, target.Type().Bits())
		if err != nil {
			return fmt.Errorf("%q is no whole number; write digits only", text)
		}
		target.SetInt(n)
	default:
		target.SetString(strings.TrimSpace(text))
	}
	return nil
}

var passwordInURL = regexp.MustCompile(`(?s)://.*@`)

// checkPasted refuses what a word processor leaves in a value. In a route's id
// it would quietly send that recipient's interchanges down the default route.
func checkPasted(text string) error {
	if strings.Contains(text, "-----BEGIN") {
		return errors.New("a key or certificate is kept outside this file; save it, and write its path here")
	}
	shown := passwordInURL.ReplaceAllString(text, "://***@")
	if strings.TrimLeft(text, "“”„‘’‚«") != text {
		return fmt.Errorf(`%q is in typographic quotes; write straight ones (")`, shown)
	}
	unseen := func(r rune) bool {
		return !unicode.IsPrint(r) || r == unicode.ReplacementChar
	}
	if strings.ContainsFunc(strings.TrimSpace(text), unseen) {
		return fmt.Errorf("%+q holds an invisible or damaged character; type the value again, on one line", shown)
	}
	return nil
}
