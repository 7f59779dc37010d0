package p7

import (
	"io"
	"testing"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
)

// Whatever a user asks of the retrieval port is answered or refused, and never ends the association.
func FuzzRetrieval(f *testing.F) {
	selector := ms.Selector{Limit: 5, Filter: &ms.Filter{Test: ms.Not, Filters: []ms.Filter{{Type: ms.AttrOriginatorName, Value: must(bakery.MarshalBinary())}}}}
	for code, argument := range map[uint8]ms.Value{
		opSummarize:  &ms.SummarizeArgument{Selector: selector, By: []ms.AttributeType{ms.AttrPriority}},
		opList:       &ms.ListArgument{Selector: selector, Attributes: []ms.Selection{{Type: ms.AttrOriginatorName, From: 1, Count: new(1)}}},
		opFetch:      &ms.FetchArgument{Search: &selector, Attributes: ms.Select(ms.AttrContent, ms.EDIBody)},
		opDelete:     &ms.DeleteArgument{Numbers: []ms.SequenceNumber{1, 99}},
		opRegisterMS: &ms.RegisterArgument{Register: []ms.Registration{{Action: ms.AutoAlert, Parameter: must(ms.Marshal(&ms.AlertParameter{Filter: selector.Filter}))}}, WantRegistered: true},
	} {
		f.Add(code, must(ms.Marshal(argument)))
	}
	p := newProvider(f)
	v := &visit{mailbox: p, ports: portsOf(Edition1994, 0), dialect: dialects[Edition1994], logger: orDiscard(nil)}
	f.Fuzz(func(t *testing.T, code uint8, argument []byte) {
		if p.left() < 2 {
			check(t, p.Deliver(invoice("a")))
			check(t, p.Deliver(report("b")))
		}
		result, err := v.perform(t.Context(), rose.Invocation{Operation: v.dialect.operation(int(code)), Argument: argument})
		switch err.(type) { //nolint:errorlint // they must come unwrapped
		case nil:
			must(result.Bytes())
		case rose.Reject:
		case *rose.Error:
			if storeError(err).Has(ms.Unavailable) {
				t.Fatal("the store failed")
			}
		default:
			t.Fatal(err)
		}
	})
}

// Whatever a store answers to a fetch is either refused or whole.
func FuzzFetched(f *testing.F) {
	m := invoice("a")
	m.DeliveryTime = noon
	for t, apdu := range map[ms.AttributeType]mts.APDU{ms.AttrMessageDeliveryEnvelope: m, ms.AttrReportDeliveryEnvelope: report("b")} {
		f.Add(must(ms.Marshal(&ms.FetchResult{Entry: &ms.Entry{Attributes: []ms.Attribute{
			{Type: t, Values: [][]byte{must(mts.EncodeDeliveryEnvelope(apdu))}},
			{Type: ms.AttrContent, Values: [][]byte{encoded(ber.String(ber.TagOctetString, "content"))}},
		}}})))
	}
	r := &round{collector: &collector{user: mill, maxSize: 50}}
	f.Fuzz(func(t *testing.T, answer []byte) {
		var result ms.FetchResult
		if ms.Unmarshal(answer, &result) != nil || result.Entry == nil {
			return
		}
		got, _ := r.assemble(*result.Entry, true)
		if m, ok := got.apdu.(*mts.Message); ok && (m.ContentSize > r.maxSize || must(io.Copy(io.Discard, m.Content)) != m.ContentSize) {
			t.Fatalf("a message of %d octets", m.ContentSize)
		}
	})
}
