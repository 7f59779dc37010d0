package store

import (
	"testing"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// naming returns an EDIM that forwards another, relates to it and obsoletes it.
func naming(old *pedi.EDIM) *pedi.EDIM {
	m, id := forwarded(press, mill, "naming", old), old.Heading.ThisEDIM
	m.Heading.RelatedMessages = []pedi.RelatedMessage{{External: "2.999.2"}, {EDIM: id}}
	m.Heading.ObsoletedEDIMs = []pedi.Identifier{id, {User: press, Local: "unknown"}}
	return m
}

// X.435 §18.9.1.1 b) to d), §18.9.2 c) to e)
func TestEDIMsThatNameOthersAreCorrelated(t *testing.T) {
	t.Parallel()
	old := edim(press, mill, "old")
	b := open(t, t.TempDir(), incoming(old), incoming(naming(old)))
	must(b.Submit(t.Context(), outgoing(naming(old))))
	for _, b := range []*mailbox{b, b.crash()} {
		for _, attribute := range []ms.AttributeType{ms.ACForwardingEDIMs, ms.ACRelatingEDIMs, ms.ACObsoletingEDIMs} {
			b.expect(1, attribute, "020102", "020104")
			b.expect(2, attribute)
		}
		b.expect(1, ms.ACRelatedEDIMs)
		b.expect(2, ms.ACForwardedEDIMs)
		b.expect(3, ms.ACForwardedEDIMs, "020101")
		b.expect(2, ms.ACRelatedEDIMs, "0500", "3103 020101")
		b.expect(4, ms.ACObsoletedEDIMs, "3103 020101", "0500")
	}
	b.delete(2)
	b.crash().expect(1, ms.ACObsoletingEDIMs, "020102", "020104")
}

// X.435 §17.3.1.1 c), §17.3.3.4 d)
func TestTheUserStandsInAfterARedirectionOrAList(t *testing.T) {
	t.Parallel()
	buyers := address.Name{Country: "GB", ADMD: "EXAMPLE", Organization: "Buyers"}
	step := ber.Constructed(ber.TagSequence, marshalled(buyers.MarshalBinary()), ber.UTCTime(ber.TagUTCTime, noon))
	for name, history := range map[string]func(*mts.Message){
		"redirected": func(m *mts.Message) {
			redirection := ber.Constructed(ber.TagSequence, step, ber.Int(ber.TagEnumerated, 0))
			m.Recipients[0].Extensions = []mts.Extension{{Standard: 25, Value: encoded(ber.Constructed(ber.TagSequence, redirection))}}
		},
		"expanded": func(m *mts.Message) {
			m.Extensions = []mts.Extension{{Standard: 26, Value: encoded(ber.Constructed(ber.TagSequence, step))}}
		},
	} {
		b, subject := open(t, t.TempDir()), edim(press, buyers, "a")
		subject.Heading.Recipients = append(subject.Heading.Recipients, pedi.Recipient{Name: press})
		m := incoming(subject)
		history(m)
		b.register(ms.EDIAutoForward, 1, passing())
		b.deliver(m)
		sent := b.settle()
		if len(sent) != 2 {
			t.Fatalf("%s: %d submissions", name, len(sent))
		}
		if receiver, fn := sent[0].edim().Heading.EDINReceiver, sent[1].edin(); !receiver.FirstRecipient.Equal(buyers) || !fn.FirstRecipient.Equal(buyers) || !fn.Originator.Equal(mill) {
			t.Errorf("%s: the EDIN receiver is %+v, and the FN %+v", name, receiver, fn)
		}
	}
}

// X.435 §18.4 b)
func TestAnEntryIsNewUntilAnAttributeIsTold(t *testing.T) {
	t.Parallel()
	b := open(t, t.TempDir(), invoice("a"))
	b.holds(1)
	b.fetch(1, ms.EDIExpiryTime) // which it lacks
	b.expect(1, ms.AttrRetrievalStatus, "020100")
	b.expect(1, ms.AttrRetrievalStatus, "020101")
}
