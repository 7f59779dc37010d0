package access

import (
	"bytes"
	"errors"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/x400/mts"
)

var editions = rapid.SampledFrom([]Edition{Edition1988, Edition1994})

func drawRegistration(t *rapid.T) Registration {
	return Registration{
		ContentTypes: rapid.SliceOfN(rapid.SampledFrom([]mts.ContentType{2, 22, 35}), 0, 2).Draw(t, "content types"),
		InformationTypes: mts.InformationTypes{
			BuiltIn:  mts.BuiltInTypes(rapid.SampledFrom([]int{0, 1, 5, 1023}).Draw(t, "built-in")),
			Extended: rapid.SliceOfN(rapid.Just(mts.OID("2.6.7.11.0")), 0, 1).Draw(t, "extended"),
		},
		MaxContentLength: rapid.SampledFrom([]int64{0, 1, 70000}).Draw(t, "length"),
	}
}

func TestARegistrationReadsBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want, edition := drawRegistration(t), editions.Draw(t, "edition")
		data, _ := want.node(edition).Bytes()
		v := ber.Decode(data, "register")
		if got, ok := readRegistration(v, edition); !ok || v.Err() != nil || !cmp.Equal(want, got, cmpopts.EquateEmpty()) {
			t.Fatalf("got %+v, %v, %v", got, ok, v.Err())
		}
	})
}

// tshark knows only the forms of 1994, so these are written out from the ASN.1.
func TestTheFormsOf1988(t *testing.T) {
	r := EDIRegistration(mts.InformationTypes{BuiltIn: mts.TypeIA5Text, Extended: []mts.OID{"2.6.7.11.0"}})
	r.MaxContentLength = 500
	const types = "650c 80020520 a406 060456070b00"
	controls, _ := controlsNode(Controls{HoldOthers: true, InformationTypes: r.InformationTypes}, Controls{}, Edition1988)
	for want, n := range map[string]*ber.Node{
		"311f" + types + "a104 020201f4 a309 460123 460102 460116": r.node(Edition1988),
		"3112 81020640" + types: controls,
	} {
		if got, err := n.Bytes(); !bytes.Equal(got, testkit.Unhex(t, want)) {
			t.Errorf("got %x, want %s: %v", got, want, err)
		}
	}
}

func TestNewControlsReplaceTheOldAtTheOtherEnd(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		edition := editions.Draw(t, "edition")
		var theirs Controls
		for range 4 {
			r := drawRegistration(t)
			want := Controls{
				HoldMessages: rapid.Bool().Draw(t, "messages"), HoldOthers: rapid.Bool().Draw(t, "others"),
				LowestPriority:   rapid.SampledFrom([]*mts.Priority{nil, new(mts.PriorityNormal), new(mts.PriorityUrgent)}).Draw(t, "priority"),
				MaxContentLength: r.MaxContentLength, ContentTypes: r.ContentTypes, InformationTypes: r.InformationTypes,
			}
			n, ok := controlsNode(want, theirs, edition)
			if !ok {
				theirs = Controls{}
				n, _ = controlsNode(want, theirs, edition)
			}
			data, _ := n.Bytes()
			var err error
			if theirs, err = theirs.Update(data); err != nil || !cmp.Equal(want, theirs, cmpopts.EquateEmpty()) {
				t.Fatalf("got %+v, want %+v: %v", theirs, want, err)
			}
		}
	})
}

func TestControlsSayWhyTheyHold(t *testing.T) {
	m := &mts.Message{ContentSize: 10, Envelope: mts.Envelope{
		ContentType: mts.ContentEDI, Priority: mts.PriorityNonUrgent, InformationTypes: mts.InformationTypes{Extended: []mts.OID{"2.6.7.11.0"}},
	}}
	for _, c := range []struct {
		controls Controls
		apdu     mts.APDU
		want     Waiting
	}{
		{Controls{HoldOthers: true, MaxContentLength: 10, ContentTypes: []mts.ContentType{35}, InformationTypes: m.InformationTypes}, m, Waiting{}},
		{Controls{HoldMessages: true}, &mts.Report{}, Waiting{}},
		{Controls{HoldOthers: true}, &mts.Probe{}, Waiting{Others: true}},
		{Controls{MaxContentLength: 9}, m, Waiting{Messages: true, LongContent: true}},
		{Controls{LowestPriority: new(mts.PriorityNormal)}, m, Waiting{Messages: true, LowPriority: true}},
		{Controls{ContentTypes: []mts.ContentType{22}}, m, Waiting{Messages: true}},
		{Controls{InformationTypes: mts.InformationTypes{BuiltIn: mts.TypeIA5Text}}, m, Waiting{Messages: true}},
	} {
		data, _ := WaitingNode(c.controls.Holds(c.apdu)).Bytes()
		if got, err := ReadWaiting(data); err != nil || got != c.want {
			t.Errorf("%+v: got %+v, %v", c.controls, got, err)
		}
	}
}

func TestAnUnknownErrorIsNotTakenForAPermanentOne(t *testing.T) {
	for _, err := range []error{&rose.Error{Code: 0}, &rose.Error{Code: 99}, rose.ResourceLimitation} {
		if _, ok := errors.AsType[*Error](Explain(err, SubmissionControlViolated)); ok {
			t.Errorf("%v was explained", err)
		}
	}
}

func FuzzArgumentsAndErrors(f *testing.F) {
	r := EDIRegistration(mts.InformationTypes{BuiltIn: mts.TypeIA5Text})
	controls, _ := controlsNode(Controls{MaxContentLength: 5, ContentTypes: r.ContentTypes, InformationTypes: r.InformationTypes}, Controls{}, Edition1994)
	for _, n := range []*ber.Node{r.node(Edition1988), r.node(Edition1994), controls, WaitingNode(Waiting{Messages: true})} {
		data, _ := n.Bytes()
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, edition := range []Edition{Edition1988, Edition1994} {
			readRegistration(ber.Decode(data, "register"), edition)
		}
		if controls, err := (Controls{}).Update(data); err == nil && (controls.MaxContentLength < 0 || controls.MaxContentLength >= MaxContentLength) {
			t.Fatalf("got %+v", controls)
		}
		_, _ = ReadWaiting(data)
		for _, problem := range []Problem{RecipientImproperlySpecified, SecurityError, OperationRefused} {
			err := Explain(&rose.Error{Code: meanings[problem].code, Parameter: data}, SubmissionControlViolated)
			if got, ok := errors.AsType[*Error](err); !ok || got.Problem != problem {
				t.Fatalf("%s became %v", problem, err)
			}
		}
	})
}
