package inbound_test

import (
	"errors"
	"slices"
	"testing"

	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// X.435 §17.1.1, §19.3
func TestAProbeHasTheLengthAndTypeOfItsEDIM(t *testing.T) {
	f := newFixture(t)
	r, err := f.intake.Probe(t.Context(), inbound.Probe{Address: birch, Size: 70_000, BodyPartType: pedi.X12EBCDIC})
	if err != nil {
		t.Fatal(err)
	}
	probe := f.apdu(r, ledger.DocAPDU).(*mts.Probe)
	content, err := pedi.Marshal(&pedi.EDIM{
		Heading: pedi.Heading{ThisEDIM: pedi.Identifier{User: probe.Originator, Local: string(r.ID)}, Recipients: []pedi.Recipient{{Name: birch}}, BodyPartType: pedi.X12EBCDIC},
		Payload: pedi.Payload{Data: make([]byte, 70_000)},
	})
	if err != nil || probe.ContentLength != int64(len(content)) || !slices.Equal(probe.InformationTypes.Extended, []mts.OID{mts.OID(pedi.X12EBCDIC)}) {
		t.Errorf("the probe is %+v, and the EDIM has %d octets: %v", probe, len(content), err)
	}
	for _, bad := range []inbound.Probe{{Address: birch, Size: -1}, {Address: birch, Size: 1 << 62}, {Address: birch, BodyPartType: "x12"}} {
		if _, err := f.intake.Probe(t.Context(), bad); !errors.As(err, new(*inbound.Refusal)) {
			t.Errorf("%+v gives %v", bad, err)
		}
	}
}
