package directory

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"
	"pgregory.net/rapid"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

func TestAccepts(t *testing.T) {
	t.Parallel()
	d := open(t, Settings{URL: testkit.Slapd(t, testkit.SlapdSample(t)+user("Picky", "PICKY",
		"mhsDeliverableContentTypes: 2.6.1.10.1",
		"ediCapabilities: Body-Part = 2.6.7.11.0; syntax=UNOB; syntax-version=4; version=D; release=96A; agency=UN; association=EAN008;",
		"ediCapabilities: body-part=edifact-8859-1"))})
	for _, c := range []struct {
		id     string
		change func(*Offer)
		lacks  string
	}{
		{"MILL", func(*Offer) {}, ""},
		{"MILL", func(o *Offer) { o.BodyPartType = "" }, ""},
		{"MILL", func(o *Offer) { o.MessageTypes = nil }, ""},
		{"MILL", func(o *Offer) { o.BodyPartType, o.MessageTypes = pedi.X12ISO646, []string{"850"} }, ""},
		{"MILL", func(o *Offer) { o.Size++ }, "mhsMaximumContentLength of 10000000 octets, and the content has 10000001"},
		{"MILL", func(o *Offer) { o.ContentType = mts.ContentIPM1988 }, "content type interpersonal-messaging-1988"},
		{"MILL", func(o *Offer) { o.BodyPartType = pedi.UNTDIISO646 }, "for the body part type untdi-ISO646"},
		{"MILL", func(o *Offer) { o.MessageTypes = []string{"ORDERS", "DESADV"} }, `message type "DESADV"`},
		{"MILL", func(o *Offer) { o.Syntax.Version = "4" }, `message type "INVOIC"`},
		{"CEDAR", func(o *Offer) { o.Size, o.BodyPartType = 1<<40, pedi.PrivateOctet }, ""},
		{"PICKY", func(*Offer) {}, "content type edi-messaging"},
		{"PICKY", func(o *Offer) { o.ContentType = mts.ContentIPM1988 }, `for the syntax "UNOA"`},
		{"PICKY", func(o *Offer) { o.ContentType, o.Syntax.Identifier = mts.ContentIPM1988, "UNOB" }, `for the syntax version "3"`},
		{"PICKY", func(o *Offer) { o.ContentType, o.BodyPartType = mts.ContentIPM1988, pedi.EDIFACT8859(1) }, ""},
	} {
		e, err := d.Lookup(t.Context(), c.id, "ZZZ")
		must(t, err)
		offer := Offer{
			BodyPartType: pedi.EDIFACTISO646, Syntax: pedi.SyntaxIdentifier{Identifier: "UNOA", Version: "3"},
			MessageTypes: []string{"ORDERS", "INVOIC"}, Size: 10_000_000, ContentType: mts.ContentEDI,
		}
		c.change(&offer)
		switch err := e.Accepts(offer); {
		case c.lacks == "" && err == nil:
		case c.lacks == "" || !errors.Is(err, ErrNotAccepted) || !Permanent(err) || !strings.Contains(err.Error(), c.lacks):
			t.Errorf("%s, %+v: got %v, want %q", c.id, offer, err, c.lacks)
		}
	}
}

func TestBadCapabilities(t *testing.T) {
	for text, words := range map[string]string{
		" ; ":                    "states nothing",
		"ORDERS":                 "not one of",
		"type=":                  "one value",
		"type=ORDERS,INVOIC":     "one value",
		"type=ORDERS syntax=A":   "semicolon",
		"type=ORDERS; type=DESA": "twice",
		"body-part=edifact":      "neither",
	} {
		if _, err := parseCapability(text); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%q: got %v, want %q", text, err, words)
		}
	}
}

func TestCapabilityReadsInAnyOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		word := rapid.StringMatching(`[A-Z0-9]{1,6}`)
		want := capability{rapid.SampledFrom(namedBodyParts).Draw(t, "body").String(), word.Draw(t, "syntax"), word.Draw(t, "version"), word.Draw(t, "type")}
		parts := rapid.Permutation([]string{
			"body-part=" + want.bodyPart, " syntax = " + want.syntax, "SYNTAX-VERSION=" + want.syntaxVersion, "type=" + want.messageType + " ",
		}).Draw(t, "parts")
		if got, err := parseCapability(strings.Join(parts, ";")); err != nil || got != want {
			t.Fatalf("got %v, %v; want %v", got, err, want)
		}
	})
}

func TestDifferentNamesHaveDifferentKeys(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		seen := make(map[key]name)
		for range 50 {
			n := name{id: rapid.StringMatching(`[a?:]{1,3}`).Draw(t, "id"), qualifier: rapid.StringMatching(`[a?:]{0,2}`).Draw(t, "qualifier")}
			if other, ok := seen[n.keys()[0]]; ok && other != n {
				t.Fatalf("%v and %v have the same EDI name", n, other)
			}
			seen[n.keys()[0]] = n
		}
	})
}

func FuzzText(f *testing.F) {
	f.Add("body-part=edifact-ISO646; type=ORDERS", "*)(ediName=\\")
	f.Fuzz(func(t *testing.T, text, id string) {
		if c, err := parseCapability(text); err == nil && c.bodyPart == "" {
			offer := Offer{Syntax: pedi.SyntaxIdentifier{Identifier: c.syntax, Version: c.syntaxVersion}, MessageTypes: []string{c.messageType}}
			if missing := missingCapability([]capability{c}, offer); missing != "" {
				t.Fatalf("%q does not cover itself: %s", text, missing)
			}
		}
		n := name{id: id}
		if !n.possible() {
			return
		}
		filter, err := ldap.CompileFilter(filterFor(n.keys()))
		must(t, err)
		equality := filter.Children[0].Children[0]
		if len(filter.Children) != 1 || equality.Tag != ldap.FilterEqualityMatch || fmt.Sprint(equality.Children[1].Value) != release.Replace(id) {
			t.Fatalf("%q changes the filter to %s", id, filterFor(n.keys()))
		}
	})
}
