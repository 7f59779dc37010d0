package ms

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/x400/pedi"
)

var kinds = slices.Sorted(maps.Keys(generators))

func blank(like Value) Value { return reflect.New(reflect.TypeOf(like).Elem()).Interface().(Value) }

func example(kind string, seed int) Value { return rapid.Custom(generators[kind]).Example(seed) }

func TestValuesComeBackAsTheyWere(t *testing.T) {
	for _, kind := range kinds {
		t.Run(kind, rapid.MakeCheck(func(t *rapid.T) {
			want := generators[kind](t)
			encoded, got := must(Marshal(want)), blank(want)
			if err := Unmarshal(encoded, got); err != nil || !cmp.Equal(want, got) {
				t.Fatalf("%v\n%s", err, cmp.Diff(want, got))
			}
			if err := Unmarshal(encoded[:draw(t, rapid.IntRange(0, len(encoded)-1))], got); !errors.Is(err, ErrMalformed) {
				t.Fatalf("cut short: %v", err)
			}
		}))
	}
}

var refusals = map[string]*Error{
	"attribute-error":           {Code: CodeAttribute, Faults: []Fault{{Problem: UnavailableAttribute, Attribute: EDIBody}, {Problem: InappropriateMatching, Attribute: AttrContent}}},
	"auto-action-request-error": Refuse(Fault{Problem: UnavailableAutoAction, Action: AutoAlert}),
	"delete-error":              Refuse(Fault{Problem: DeleteRestriction, Entry: 7}),
	"sequence-number-error":     Refuse(Fault{Problem: NoSuchEntry, Entry: 300}),
	"range-error":               Refuse(Fault{Problem: RangeReversed}),
	"service-error":             {Code: CodeService, Faults: []Fault{{Problem: Unavailable}}, Supplementary: "back at noon"},
	"entry-class-error":         Refuse(Fault{Problem: UnsupportedClass, Class: Draft}),
	"invalid-parameters-error":  {Code: CodeInvalidParameters},
}

// The library reads the explicit tag of a CHOICE's alternative as an implicit one.
// That rules out whatever has a selector or a filter; tshark judges those in package p7.
var beyondTheLibrary = []string{"summarize/&ArgumentType", "list/&ArgumentType", "fetch/&ArgumentType", "delete/&ArgumentType", "delete/&ResultType"}

// retagMode changes how the CHOICE of a forwarding's mode is tagged.
func retagMode(parameter []byte, retag func(ber.Value) *ber.Node) []byte {
	return must(sequence(ber.ListOf(ber.Decode(parameter, ""), func(v ber.Value) *ber.Node {
		if v.Tag == ber.Context(3) || v.Tag == ber.Context(4) {
			return retag(v)
		}
		return v.Node()
	})...).Bytes())
}

func implicitly(v ber.Value) *ber.Node { return v.Explicit().Node().Implicit(v.Tag) }

func explicitly(v ber.Value) *ber.Node {
	return ber.Explicit(v.Tag, v.Node().Implicit(map[int]ber.Tag{3: ber.Application(0), 4: ber.TagSet}[v.Tag.Number()]))
}

func TestAnotherImplementationReadsAndWritesTheSameValues(t *testing.T) {
	type question struct {
		As  string `json:"as"`
		Hex string `json:"hex"`
	}
	var (
		questions []question
		wants     []any
	)
	for _, kind := range slices.DeleteFunc(slices.Clone(kinds), func(kind string) bool { return slices.Contains(beyondTheLibrary, kind) }) {
		for seed := range 20 {
			value := example(kind, seed)
			ours := must(Marshal(value))
			switch v := value.(type) {
			case *AlertParameter:
				v.Filter = nil
				ours = must(Marshal(v))
			case *ForwardParameter:
				v.Filter = nil
				ours = retagMode(must(Marshal(v)), implicitly)
			}
			questions, wants = append(questions, question{kind, hex.EncodeToString(ours)}), append(wants, value)
		}
	}
	for name, refusal := range refusals {
		questions, wants = append(questions, question{name + "/&ParameterType", hex.EncodeToString(must(MarshalError(refusal)))}), append(wants, refusal)
	}
	testkit.DecodeX435(t, must(pedi.Marshal(&pedi.EDIM{Heading: pedi.Heading{ThisEDIM: pedi.Identifier{User: mill}}}))) // installs the library
	var answers []struct{ Hex, Error string }
	if err := json.Unmarshal(testkit.Run(t, must(json.Marshal(questions)), testkit.Tool(t, "node"), "testdata/judge.js"), &answers); err != nil {
		t.Fatal(err)
	}
	for i, want := range wants {
		var got any
		theirs := testkit.Unhex(t, answers[i].Hex)
		if _, ok := want.(*ForwardParameter); ok {
			theirs = retagMode(theirs, explicitly)
		}
		if value, ok := want.(Value); ok {
			value = blank(value)
			if got = value; Unmarshal(theirs, value) != nil {
				got = nil
			}
		} else {
			got = UnmarshalError(want.(*Error).Code, theirs)
		}
		if !cmp.Equal(want, got) {
			t.Errorf("%s: %s\n  ours %s\ntheirs %s", questions[i].As, answers[i].Error, questions[i].Hex, answers[i].Hex)
		}
	}
}

func TestReadsAnyValidFormAndPassesOverExtensions(t *testing.T) {
	// Indefinite lengths, a segmented content, the SET out of order, value-count-exceeded and an extension.
	data := testkit.Unhex(t, "3180 a3023000 a203020109"+
		"a080 3080 020107 3180 3080 060456040301 3080 2480 04026162 040163 0000 0000 0000 0000 a0023100 0000 0000 0000")
	var got FetchResult
	if err := Unmarshal(data, &got); err != nil {
		t.Fatal(err)
	}
	if content, ok := got.Entry.Octets(AttrContent); !ok || string(content) != "abc" || got.Entry.Number != 7 || *got.Next != 9 {
		t.Errorf("got %q in %+v", content, got)
	}
	if _, ok := got.Entry.Int(AttrContent); ok {
		t.Error("octets were read as a number")
	}
}

func TestWhatWouldChangeAStoreIsNotPassedOver(t *testing.T) {
	for _, text := range []string{"3100", "3106 a104 3102 a900", "310b a102 3100 a205 3103 020101", "3106 a102 3100 a900"} {
		if err := Unmarshal(testkit.Unhex(t, text), &DeleteArgument{}); !errors.Is(err, ErrMalformed) {
			t.Errorf("the delete %s: got %v", text, err)
		}
	}
	for _, text := range []string{"3104 a502 3100", "310e a40c 300a a002 1600 a104 a002 3100"} {
		var a RegisterArgument
		if err := Unmarshal(testkit.Unhex(t, text), &a); err != nil || !a.Unread {
			t.Errorf("the registration %s: got %+v, %v", text, a, err)
		}
	}
}

func TestInvalidValuesAreRefusedWithTheirCause(t *testing.T) {
	for cause, value := range map[string]Value{
		"either a selector or sequence numbers": &DeleteArgument{},
		"both sequence numbers and times":       &ListArgument{Selector: Selector{Range: Range{From: new(SequenceNumber(1)), Since: noon}}},
		"limit: -1 is outside":                  &ListArgument{Selector: Selector{Limit: -1}},
		"it takes one filter":                   &AlertParameter{Filter: &Filter{Test: Not}},
		"limit of 16":                           &SummarizeArgument{By: make([]AttributeType, 17)},
		"limit of 62":                           &BindArgument{User: mill, Password: Password(strings.Repeat("x", 63))},
		"must not be empty":                     &FetchResult{Entry: &Entry{Attributes: []Attribute{{Type: AttrContent}}}},
		"passes responsibility to one name":     &ForwardParameter{Envelope: envelope},
		"takes no parameter":                    &RegisterArgument{Deregister: []Registration{{Action: AutoAlert, Parameter: one}}},
	} {
		if _, err := Marshal(value); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func TestErrorsNameTheirCause(t *testing.T) {
	for want, err := range map[string]error{
		`service-error (unavailable): "back at noon"`:      refusals["service-error"],
		"delete-error (delete-restriction-problem 7)":      refusals["delete-error"],
		"fetch-restriction-error (maximum-length-problem)": UnmarshalError(CodeFetchRestriction, testkit.Unhex(t, "3110 a00e 310c 310a a303020103 a203020164")),
		"security-error (problem-21)":                      UnmarshalError(CodeSecurity, testkit.Unhex(t, "020115")),
		"attribute-error":                                  UnmarshalError(CodeAttribute, []byte("garbage")),
		"error-99":                                         UnmarshalError(99, nil),
		"authentication-error":                             &BindError{},
	} {
		if err.Error() != want {
			t.Errorf("got %q, want %q", err, want)
		}
	}
}

func TestPasswordsAreNotShown(t *testing.T) {
	for _, value := range []any{BindArgument{User: mill, Password: "s3cret"}, &PasswordChange{"s3cret", "s3cret"}} {
		if shown := fmt.Sprintf("%v %#v %q %s", value, value, value, must(json.Marshal(value))); strings.Contains(shown, "s3cret") {
			t.Error(shown)
		}
	}
}

// What can be read and written again must then stay as it is.
func FuzzUnmarshal(f *testing.F) {
	var likes []Value
	for i, kind := range kinds {
		likes = append(likes, example(kind, 0))
		for seed := range 3 {
			f.Add(uint8(i), must(Marshal(example(kind, seed))))
		}
	}
	for _, refusal := range refusals {
		f.Add(uint8(refusal.Code), must(MarshalError(refusal)))
	}
	f.Fuzz(func(t *testing.T, kind uint8, data []byte) {
		if UnmarshalError(Code(kind), data).Error() == "" {
			t.Fatal("an error has no text")
		}
		value := blank(likes[int(kind)%len(likes)])
		if err := Unmarshal(data, value); err != nil {
			if !errors.Is(err, ErrMalformed) {
				t.Fatal(err)
			}
			return
		}
		first, err := Marshal(value)
		if err != nil {
			return
		}
		if err := Unmarshal(first, value); err != nil || !slices.Equal(first, must(Marshal(value))) {
			t.Fatalf("%x does not come back: %v", first, err)
		}
	})
}
