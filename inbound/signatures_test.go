package inbound_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
	"example.com/edibridge/x400/secure"
)

const changedContent = "report, nn security-error/message-integrity-failure"

// signed returns an EDIM whose checks are not critical.
func (f *fixture) signed(reference int) *incoming {
	f.t.Helper()
	in, key := f.incoming(order(reference)), testkit.Keys(f.t, "partner")
	content, err := pedi.Marshal(&in.edim)
	if err == nil {
		_, err = secure.Sign(&in.envelope, secure.Bytes(content), &secure.Key{Certificate: key.Certificate, Signer: key.Key})
	}
	if err != nil {
		f.t.Fatal(err)
	}
	for _, list := range [][]mts.Extension{in.envelope.Extensions, in.envelope.Recipients[0].Extensions} {
		for i := range list {
			list[i].Criticality = 0
		}
	}
	return in
}

func changed(in *incoming) *incoming {
	in.edim.Payload.Data = bytes.Replace(in.edim.Payload.Data, []byte("PO-1"), []byte("PO-7"), 1)
	return in
}

// forwardedWhole has the deputy forward an EDIM with its delivery envelope.
func (f *fixture) forwardedWhole(subject *incoming, passes bool) *incoming {
	f.t.Helper()
	envelope, err := subject.envelope.DeliveryFields(0)
	if err != nil {
		f.t.Fatal(err)
	}
	in := f.forwardedBy(deputy, subject, passes)
	in.edim.Forwarded.DeliveryTime, in.edim.Forwarded.DeliveryEnvelope = time.Now(), envelope
	return in
}

func withDeputy(c *config.Config) { c.Routes[0].AlsoFrom = []address.Name{deputy} }

// X.435 §17.1.3
func TestAnIntegrityCheckIsMadeWithoutAgreedCertificates(t *testing.T) {
	f := newFixture(t)
	f.wantOwed("a changed content", f.receive(changed(f.signed(1))), changedContent)
	bare := f.signed(3)
	bare.envelope.Extensions = nil
	for warning, in := range map[string]*incoming{"its signer is not verified": f.signed(2), "its signature is not verified": bare} {
		r := f.receive(in)
		f.wantOwed(warning, r, handedOver)
		if len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], warning) || strings.Contains(r.Detail, "verified") {
			t.Errorf("want %q; the record has %q and %q", warning, r.Warnings, r.Detail)
		}
	}
}

// X.435 §8.2.5
func TestTheEnvelopeOfAForwardedEDIMIsChecked(t *testing.T) {
	f := newFixture(t, withDeputy)
	f.wantOwed("as it was signed", f.receive(f.forwardedWhole(f.signed(1), true)), handedOver)
	f.wantOwed("changed", f.receive(f.forwardedWhole(changed(f.signed(2)), true)), changedContent)
	f.wantOwed("changed, two deep", f.receive(f.forwardedWhole(f.forwardedWhole(changed(f.signed(3)), true), true)), changedContent)
	f.wantOwed("changed by one who accepted responsibility", f.receive(f.forwardedWhole(changed(f.signed(4)), false)), handedOver)

	critical := f.signed(5)
	critical.envelope.Recipients[0].Extensions[0].Criticality = mts.ForDelivery
	f.wantOwed("critical, by an unknown signer", f.receive(f.forwardedWhole(critical, true)), "report, nn security-error/authentication-failure")

	unwritable := f.message(f.forwardedWhole(f.signed(6), true))
	content := strings.Replace(f.text(unwritable.Content), "ORDERS", "ORD\xff\xff\xff", 2)
	unwritable.Content = strings.NewReader(content)
	if r := f.transfer("SANDBOX", unwritable)[0]; !strings.Contains(strings.Join(r.Warnings, "\n"), "its signature is not verified") {
		t.Errorf("a heading that cannot be written again gives %+v", r.Brief())
	}
}

// X.435 §7.2
func TestACriticalExtensionGoesWithResponsibility(t *testing.T) {
	f := newFixture(t, withDeputy)
	const unsupported = "report, nn message-discarded/unsupported-extension"
	reference := 0
	for name, c := range map[string]struct {
		askedOf          address.Name
		passes, envelope bool
		want             string
	}{
		"passed on":                   {deputy, true, false, unsupported},
		"passed on with its envelope": {deputy, true, true, unsupported},
		"accepted by the forwarder":   {deputy, false, true, handedOver},
		"for another recipient":       {cedar, true, true, handedOver},
	} {
		reference++
		subject := f.incoming(order(reference))
		subject.asked.Name, subject.envelope.Recipients[0].Name = deputy, deputy
		subject.addRecipient(pedi.Recipient{Name: cedar})
		in := f.forwardedBy(deputy, subject, c.passes)
		if c.envelope {
			in = f.forwardedWhole(subject, c.passes)
		}
		inner := in.edim.Forwarded.EDIM.Heading.Recipients
		at := slices.IndexFunc(inner, func(r pedi.Recipient) bool { return r.Name.Equal(c.askedOf) })
		inner[at].Extensions = []pedi.Extension{{Type: "2.999.1", Critical: true}}
		f.wantOwed(name, f.receive(in), c.want)
	}
}
