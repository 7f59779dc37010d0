package mts_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
)

func envelopeOf1984() mts.Envelope {
	return mts.Envelope{
		ID: mts.Identifier{Domain: mts.DomainOf(name("Alder")), Local: "1"}, Originator: name("Alder"), ContentType: mts.ContentEDI,
		ContentID: "77", Indicators: mts.ImplicitConversionProhibited, InformationTypes: mts.InformationTypes{BuiltIn: mts.TypeUnknown},
		Trace:      []mts.TraceElement{{Domain: mts.DomainOf(name("Alder")), Arrival: at(1)}},
		Recipients: []mts.Recipient{{Name: name("Birch"), Number: 1, Indicators: mts.Responsibility | mts.MTAReport}},
	}
}

func wantDowngrade(t *testing.T, modern, old mts.APDU) {
	t.Helper()
	before := encode(t, modern)
	got, err := mts.Downgrade(modern)
	if err != nil {
		t.Fatal(err)
	}
	wantSame(t, old, got)
	if !bytes.Equal(before, encode(t, modern)) {
		t.Error("the original changed")
	}
}

func TestDowngradeLeavesOutWhat1984Lacks(t *testing.T) {
	modern, old := envelopeOf1984(), envelopeOf1984()
	modern.Correlator, modern.InternalTrace = "ours", fullInternalTrace()
	modern.Extensions = []mts.Extension{{Standard: 15, Criticality: mts.ForSubmission}}
	modern.Indicators |= mts.NotificationType1
	modern.InformationTypes = mts.InformationTypes{Extended: []mts.OID{"2.6.7.11.0"}}
	modern.Trace[0].Actions = mts.Redirected
	modern.Originator.Organization, modern.Originator.Printable = "Leppä", &address.Name{Organization: "Alder"}
	modern.Originator.TerminalType = address.Telex
	modern.Recipients[0].Name.CommonName = "Orders"
	modern.Recipients[0].Extensions = []mts.Extension{{Private: "2.999.1"}}
	old.Recipients[0].Name.DomainDefined = []address.DomainDefined{{Type: "common", Value: "Orders"}}
	old.Bilateral = [][]byte{unhex("300d 6104 13024742 6203 130141 0500")}
	modern.Bilateral = append(slices.Clone(old.Bilateral), unhex("3014 6104 13024742 300a a003130141 a103130150 0500"))
	wantDowngrade(t, &mts.Probe{Envelope: modern, ContentLength: 9}, &mts.Probe{Envelope: old, ContentLength: 9})

	got, err := mts.Downgrade(&mts.Message{Envelope: modern, Content: strings.NewReader("EDIM"), ContentSize: 4})
	if err != nil || !bytes.Equal(encode(t, got), encode(t, &mts.Message{Envelope: old, Content: strings.NewReader("EDIM"), ContentSize: 4})) {
		t.Errorf("the message differs: %v", err)
	}
}

func TestDowngradeOfAReport(t *testing.T) {
	report := func(user mts.UserType, failure mts.NonDelivery) *mts.Report {
		e := envelopeOf1984()
		return &mts.Report{ID: e.ID, Destination: e.Originator, Trace: e.Trace, Subject: e.ID, ContentID: "77", Recipients: []mts.RecipientReport{
			{Name: name("Birch"), Number: 1, Arrival: at(2), Delivery: &mts.Delivery{Time: at(3), User: user}},
			{Name: name("Cedar"), Number: 2, Arrival: at(2), NonDelivery: &failure},
			{Name: name("Elder"), Number: 3, Arrival: at(2), NonDelivery: &mts.NonDelivery{Diagnostic: mts.DiagnosticLoopDetected}},
		}}
	}
	modern := report(mts.UserMS, mts.NonDelivery{Reason: 5, Diagnostic: mts.DiagnosticUnableToDowngrade})
	modern.ContentType, modern.Correlator, modern.InformationTypes = mts.ContentEDI, "ours", fullTypes()
	wantDowngrade(t, modern, report(mts.UserPrivate, mts.NonDelivery{Reason: 1, Diagnostic: mts.NoDiagnostic}))
}

func TestWhatCannotBeDowngraded(t *testing.T) {
	for want, change := range map[string]func(*mts.Envelope){
		"standard extension 19": func(e *mts.Envelope) { e.Extensions = []mts.Extension{{Standard: 19, Criticality: mts.ForDelivery}} },
		"private extension 2.999": func(e *mts.Envelope) {
			e.Recipients[0].Extensions = []mts.Extension{{Private: "2.999", Criticality: mts.ForTransfer}}
		},
		"latest-delivery-time":    func(e *mts.Envelope) { e.LatestDelivery = at(9) },
		"dl-expansion-prohibited": func(e *mts.Envelope) { e.DLExpansionProhibited = true },
		"content type 2.999":      func(e *mts.Envelope) { e.ExtendedContentType = "2.999" },
		"explicit conversion 8":   func(e *mts.Envelope) { e.Recipients[0].ExplicitConversion = new(mts.IA5TextToG3Facsimile) },
		"no printable form":       func(e *mts.Envelope) { e.Originator.Surname = "Leppä" },
		"network":                 func(e *mts.Envelope) { e.Recipients[0].Name.ISDNNumber = "1234" },
		"no O/R address":          func(e *mts.Envelope) { e.Originator = address.Name{DirectoryName: unhex("3000")} },
		"no room": func(e *mts.Envelope) {
			e.Originator.CommonName, e.Originator.DomainDefined = "Orders", slices.Repeat([]address.DomainDefined{{Type: "t", Value: "v"}}, 4)
		},
	} {
		e := envelopeOf1984()
		change(&e)
		if _, err := mts.Downgrade(&mts.Probe{Envelope: e}); !errors.Is(err, mts.ErrCannotDowngrade) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := mts.Downgrade((*mts.Report)(nil)); !errors.Is(err, mts.ErrCannotDowngrade) {
		t.Errorf("got %v", err)
	}
}
