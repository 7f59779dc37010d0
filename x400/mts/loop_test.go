package mts_test

import (
	"strings"
	"testing"

	"example.com/edibridge/x400/mts"
)

// hop reads "name" or "name:what was done".
func hop(text string) (name string, e mts.TraceElement) {
	name, done, _ := strings.Cut(text, ":")
	e.Rerouted = done == "rerouted"
	e.Actions = map[string]mts.OtherActions{"redirected": mts.Redirected, "expanded": mts.DLOperation}[done]
	if done == "converted" {
		e.Converted.BuiltIn = mts.TypeIA5Text
	}
	return name, e
}

func TestLoops(t *testing.T) {
	domain := func(name string) mts.Domain { return mts.Domain{Country: "GB", ADMD: name} }
	for _, c := range []struct {
		domains, mtas string
		want          bool
	}{
		{"", "", false},
		{"far near", "", false},
		{"US far", "", true},
		{"far us near far", "", true},
		{"us far us", "", true},
		{"us:redirected far", "", true}, // what we did ourselves is no reason to come back
		{"us:rerouted far", "", false},
		{"us far:redirected near", "", false},
		{"us far:expanded", "", false},
		{"us far:converted", "", false},
		{"us far:rerouted", "", false},
		{"far:redirected us near", "", true},
		{"far us", "other", false},
		{"far us", "ME other", true},
		{"far us", "me", true},
		{"far us:redirected", "me other:redirected", false},
		{"far us:redirected", "other:redirected me other", true},
		{"us far:redirected", "me", false},
		{strings.Repeat("far near ", 256), "", true},
	} {
		var trace []mts.TraceElement
		var internal []mts.InternalTraceElement
		for text := range strings.FieldsSeq(c.domains) {
			name, e := hop(text)
			e.Domain = domain(name)
			trace = append(trace, e)
		}
		for text := range strings.FieldsSeq(c.mtas) {
			name, e := hop(text)
			e.Domain = domain("us")
			internal = append(internal, mts.InternalTraceElement{TraceElement: e, MTA: name})
		}
		if got := mts.Loops(trace, internal, domain("us"), "me"); got != c.want {
			t.Errorf("%.40q and %q: got %v", c.domains, c.mtas, got)
		}
	}
}
