package store

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// samples are deliveries that between them have every field that becomes an attribute.
func samples() []mts.APDU {
	extensions := []pedi.Extension{{Type: "2.999.1", Value: []byte{2, 1, 7}}}
	earlier := pedi.Identifier{User: press, Local: "earlier"}
	full := edim(press, mill, "full")
	h := &full.Heading
	h.EDINReceiver, h.ExpiryTime, h.PreparationTime = pedi.EDINReceiver{Name: deputy}, noon.AddDate(1, 0, 0), noon
	h.RelatedMessages, h.ObsoletedEDIMs, h.Extensions = []pedi.RelatedMessage{{EDIM: earlier}}, []pedi.Identifier{earlier}, extensions
	h.ApplicationSecurity = pedi.ApplicationSecurity{Element: &pedi.BitString{Data: []byte{0xf0}, Length: 4}, Extensions: extensions}
	h.CrossReferences, h.MessageTypes = []pedi.CrossReference{{Application: []byte("x"), BodyPart: 1}}, []string{"ORDERS", "DESADV"}
	h.ServiceStringAdvice = &pedi.ServiceStringAdvice{ComponentSeparator: ':', ElementSeparator: '+', DecimalNotation: '.', SegmentTerminator: '\''}
	h.SyntaxIdentifier, h.InterchangeSender, h.ApplicationReference = pedi.SyntaxIdentifier{Identifier: "UNOA", Version: "3"}, pedi.Party{ID: "PRESS"}, "Paper orders"
	h.Recipients = []pedi.Recipient{{Name: press, ControlReference: "not ours"}, {
		Name: mill, Action: pedi.ForCopy, Notifications: pedi.RequestPN, NotificationSecurity: pedi.Proof, ReceptionSecurity: pedi.NonRepudiation,
		InterchangeRecipient: pedi.Party{ID: "MILL"}, Reference: pedi.Password{Value: "pw"}, ControlReference: "42", ProcessingPriority: "A",
		AcknowledgementRequest: true, CommunicationsAgreement: "EANCOM", Test: true, Authorization: pedi.Password{Value: "auth"}, Extensions: extensions,
	}}
	full.Additional = []pedi.BodyPart{{Data: pedi.Instance{Type: "2.999.2", Value: []byte{4, 1, 'x'}}}}

	first := incoming(full)
	first.ContentID, first.Priority, first.Indicators = "First", mts.PriorityUrgent, mts.ImplicitConversionProhibited|mts.DiscloseOtherRecipients
	first.InformationTypes = mts.InformationTypes{BuiltIn: mts.TypeIA5Text, Extended: []mts.OID{"2.6.7.11.0"}}
	history := ber.Constructed(ber.TagSequence, ber.Constructed(ber.TagSequence,
		ber.Constructed(ber.TagSequence, marshalled(deputy.MarshalBinary()), ber.UTCTime(ber.TagUTCTime, noon)), ber.Int(ber.TagEnumerated, 0)))
	first.Recipients[0].Extensions = []mts.Extension{{Standard: 25, Value: encoded(history)}}
	first.Recipients = append(first.Recipients, mts.Recipient{Name: deputy, Number: 2, Indicators: mts.MTAReport})

	apdus := []mts.APDU{first, incoming(forwarded(press, mill, "outer", forwarded(deputy, press, "middle", edim(press, deputy, "inner"))))}
	for _, n := range []pedi.EDIN{
		{Kind: pedi.PN, FirstRecipient: deputy, Security: pedi.SecurityElements{OriginalContent: []byte("x")}, CommonExtensions: extensions},
		{Kind: pedi.NN, Reason: pedi.Reason{Code: pedi.NNUserSyntaxError}, Initiator: pedi.ExternalUA},
		{Kind: pedi.FN, Reason: pedi.Reason{Code: pedi.FNUAMSOnwardRouting}, ForwardedTo: deputy},
	} {
		n.Subject, n.Originator, n.Time, n.Supplementary, n.Extensions = pedi.Identifier{User: mill, Local: "order"}, press, noon, "remark", extensions
		apdus = append(apdus, incoming(&n))
	}
	return append(apdus, carrying(press, mill, []byte("not X.435")))
}

// The library finds each attribute by its own table of identifiers, and writes
// the value with the tag of the type that it finds there.
func TestAnotherImplementationReadsEveryAttribute(t *testing.T) {
	t.Parallel()
	b := open(t, t.TempDir())
	b.register(ms.EDIAutoAcknowledge, 1, &ms.AcknowledgeParameter{})
	returning := report(must(b.Submit(t.Context(), outgoing(edim(mill, press, "order")))))
	returning.Returned, returning.ReturnedSize, returning.Correlator = strings.NewReader("back"), 4, "ours"
	b.deliver(append(samples(), returning, incoming(naming(edim(mill, press, "order"))))...)
	b.fetch(3, ms.AttrContent)
	b.settle()

	type question struct {
		As  ms.AttributeType `json:"as"`
		Hex string           `json:"hex"`
	}
	var questions []question
	for _, n := range b.numbers(ms.ListArgument{Class: ms.StoredMessage, Selector: ms.Selector{Children: true}}) {
		for _, a := range b.fetch(n, available...).Attributes {
			for _, value := range a.Values {
				questions = append(questions, question{a.Type, hex.EncodeToString(value)})
			}
		}
	}
	for _, offered := range b.Configuration().Attributes {
		if !slices.ContainsFunc(questions, func(q question) bool { return q.As == offered }) {
			t.Errorf("no entry has %s", offered)
		}
	}
	testkit.DecodeX435(t, must(pedi.Marshal(edim(mill, press, "any")))) // installs the library
	var answers []struct{ Name, Hex, Error string }
	check(t, json.Unmarshal(testkit.Run(t, must(json.Marshal(questions)), testkit.Tool(t, "node"), testkit.Root(t, "x400", "ms", "testdata", "judge.js")), &answers))
	// The library misreads these, whose tags it has wrong. In package p7, tshark judges them.
	misread := []ms.AttributeType{ms.AttrMessageDeliveryEnvelope, ms.AttrReportDeliveryEnvelope, ms.AttrCorrelatedReportList}
	for i, q := range questions {
		if answers[i].Hex != q.Hex && !slices.Contains(misread, q.As) {
			t.Errorf("%s %s: %s\n  ours %s\ntheirs %s", q.As, answers[i].Name, answers[i].Error, q.Hex, answers[i].Hex)
		}
	}
}

func TestAttributesHaveTheirFieldsValues(t *testing.T) {
	t.Parallel()
	b := open(t, t.TempDir(), samples()...)
	spelt := func(tag ber.Tag, text string) string { return hex.EncodeToString(encoded(ber.String(tag, text))) }
	named := func(n address.Name) string { return hex.EncodeToString(must(n.MarshalBinary())) }
	for n, attributes := range map[ms.SequenceNumber]map[ms.AttributeType][]string{
		1: {
			ms.EDIMessageType: {spelt(20, "ORDERS"), spelt(20, "DESADV")}, ms.EDIControlReference: {spelt(20, "42")}, ms.EDIProcessingPriority: {spelt(20, "A")},
			ms.EDICommunicationsAgreement: {spelt(20, "EANCOM")}, ms.EDIApplicationReference: {spelt(20, "Paper orders")},
			ms.EDIPreparationTime: {spelt(23, "260304120000Z")}, ms.EDIExpiryTime: {spelt(23, "270304120000Z")},
			ms.EDINotificationRequests: {"03020780"}, ms.EDIReceptionSecurity: {"03020640"}, ms.EDIInterchangeRecipient: {"3006 8004 4d494c4c"},
			ms.EDITestIndicator: {"0101ff"}, ms.EDIResponsibilityPassingAllowed: {"010100"}, ms.EDIBodyPartType: {"0604 56070b00"},
			ms.EDIBodyPart: {spelt(4, interchange)}, ms.EDIInterchangeLength: {"02012e"}, ms.EDIEntryType: {"0a0100"},
			ms.AttrContentType: {"0604 56070a00"}, ms.AttrDeliveredEITs: {"0604 56030402", "0604 56070b00"}, ms.AttrPriority: {"470102"},
			ms.AttrOriginatorName: {named(press)}, ms.AttrThisRecipientName: {named(mill)}, ms.AttrIntendedRecipientName: {named(deputy)},
		},
		2: {ms.AttrChildSequenceNumbers: {"020103"}, ms.EDIMBodyPart: {"020103"}, ms.EDIBodyPart: nil, ms.AttrParentSequenceNumber: nil},
		3: {ms.AttrParentSequenceNumber: {"020102"}, ms.EDIOriginator: {named(deputy)}, ms.EDIControlReference: nil},
		4: {ms.AttrParentSequenceNumber: {"020103"}, ms.EDIBodyPart: {spelt(4, interchange)}},
		5: {ms.EDIEntryType: {"0a0101"}, ms.EDINFirstRecipient: {named(deputy)}, ms.PNSupplementary: {spelt(20, "remark")}, ms.EDIBody: nil},
		6: {ms.EDIEntryType: {"0a0102"}, ms.NNReason: {"a103 800101"}, ms.EDINInitiator: {"0a0101"}},
		7: {ms.EDIEntryType: {"0a0103"}, ms.FNForwardedTo: {named(deputy)}, ms.FNReason: {"a003 800101"}},
		8: {ms.EDIEntryType: nil, ms.AttrContent: {spelt(4, "not X.435")}},
	} {
		for attribute, values := range attributes {
			b.expect(n, attribute, values...)
		}
	}
	second := must(b.List(t.Context(), ms.ListArgument{Attributes: []ms.Selection{{Type: ms.EDIMessageType, From: 2, Count: new(5)}}}))
	if got := second.Entries[0].Values(ms.EDIMessageType); len(got) != 1 || !bytes.HasSuffix(got[0], []byte("DESADV")) {
		t.Errorf("the values from the second on are %q", got)
	}
}

func TestSelectorsPick(t *testing.T) {
	t.Parallel()
	b := open(t, t.TempDir(), samples()...)
	teletex := func(text string) []byte { return encoded(ber.String(ber.TagTeletexString, text)) }
	test := func(kind ms.Test, t ms.AttributeType, value []byte) *ms.Filter {
		return &ms.Filter{Test: kind, Type: t, Value: value}
	}
	parts := func(parts ...ms.Substring) *ms.Filter {
		return &ms.Filter{Test: ms.Substrings, Type: ms.EDIApplicationReference, Parts: parts}
	}
	shouting := address.Name{Country: "de", ADMD: "example", Organization: "PRESS"}
	identifier := ber.Constructed(ber.TagSet, ber.String(ber.Context(1), "outer"), marshalled(shouting.MarshalBinary()).Implicit(ber.Context(0)))
	isEDIM, hasReason := test(ms.Equal, ms.EDIEntryType, encoded(ber.Int(ber.TagEnumerated, 0))), test(ms.Present, ms.NNReason, nil)
	type numbers = []ms.SequenceNumber
	for name, c := range map[string]struct {
		ms.Selector
		want numbers
	}{
		"all":        {ms.Selector{}, numbers{1, 2, 5, 6, 7, 8}},
		"children":   {ms.Selector{Children: true, Range: ms.Range{From: new(ms.SequenceNumber(3)), To: new(ms.SequenceNumber(5))}}, numbers{3, 4, 5}},
		"limit":      {ms.Selector{Limit: 2, Range: ms.Range{From: new(ms.SequenceNumber(3))}}, numbers{5, 6}},
		"too old":    {ms.Selector{Range: ms.Range{Since: time.Now().Add(time.Hour)}}, nil},
		"too new":    {ms.Selector{Range: ms.Range{Until: time.Now().Add(-time.Hour)}}, nil},
		"any value":  {ms.Selector{Filter: test(ms.Equal, ms.EDIMessageType, teletex(" desadv"))}, numbers{1}},
		"name":       {ms.Selector{Filter: test(ms.Equal, ms.EDINOriginator, must(shouting.MarshalBinary()))}, numbers{5, 6, 7}},
		"identifier": {ms.Selector{Filter: test(ms.Equal, ms.EDIThisEDIM, encoded(identifier))}, numbers{2}},
		"boolean":    {ms.Selector{Filter: test(ms.Equal, ms.EDITestIndicator, []byte{1, 1, 1})}, numbers{1}},
		"bits":       {ms.Selector{Filter: test(ms.Equal, ms.EDINotificationRequests, encoded(ber.Flags(ber.TagBitString, 7, 16)))}, numbers{2}},
		"at least":   {ms.Selector{Filter: test(ms.GreaterOrEqual, ms.AttrSequenceNumber, encoded(integer(7)))}, numbers{7, 8}},
		"at most":    {ms.Selector{Filter: test(ms.LessOrEqual, ms.EDIPreparationTime, encoded(ber.String(ber.TagUTCTime, "2603041300+0100")))}, numbers{1}},
		"substrings": {ms.Selector{Filter: parts(ms.Substring{Value: teletex("paper")}, ms.Substring{Place: ms.Anywhere, Value: teletex("ORD")}, ms.Substring{Place: ms.Final, Value: teletex("s")})}, numbers{1}},
		"misplaced":  {ms.Selector{Filter: parts(ms.Substring{Value: teletex("orders")})}, nil},
		"or":         {ms.Selector{Filter: &ms.Filter{Test: ms.Or, Filters: []ms.Filter{*isEDIM, *hasReason}}}, numbers{1, 2, 6}},
		"and":        {ms.Selector{Filter: &ms.Filter{Test: ms.And, Filters: []ms.Filter{*isEDIM, *hasReason}}}, nil},
		"not":        {ms.Selector{Filter: &ms.Filter{Test: ms.Not, Filters: []ms.Filter{*isEDIM}}}, numbers{5, 6, 7, 8}},
	} {
		if got := b.numbers(ms.ListArgument{Selector: c.Selector}); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}

	unless := func(f *ms.Filter) ms.DeleteArgument {
		return ms.DeleteArgument{Selector: &ms.Selector{Filter: &ms.Filter{Test: ms.Not, Filters: []ms.Filter{*f}}}}
	}
	for problem, argument := range map[ms.Problem]ms.DeleteArgument{
		ms.UnavailableAttribute:      unless(test(ms.Present, "2.999.3", nil)),
		ms.InappropriateForOperation: unless(test(ms.Present, ms.AttrContent, nil)),
		ms.InappropriateMatching:     unless(test(ms.GreaterOrEqual, ms.EDIOriginator, must(mill.MarshalBinary()))),
		ms.InvalidAttributeValue:     unless(test(ms.Equal, ms.AttrCreationTime, encoded(ber.String(ber.TagUTCTime, "noon")))),
		ms.NoSuchEntry:               {Numbers: numbers{1, 99}},
		ms.ChildEntrySpecified:       {Numbers: numbers{1, 3}},
		ms.UnsupportedClass:          {Class: ms.Draft, Numbers: numbers{1}},
	} {
		if refusal, ok := errors.AsType[*ms.Error](b.Delete(t.Context(), argument)); !ok || !refusal.Has(problem) {
			t.Errorf("got %v, want %v", refusal, problem)
		}
	}
	b.holds(1, 2, 5, 6, 7, 8)

	got := must(b.Summarize(t.Context(), ms.SummarizeArgument{Selector: ms.Selector{Limit: 5}, By: []ms.AttributeType{ms.EDIBodyPartType}}))
	if s := got.Summaries[0]; got.Count != 5 || got.Highest != 7 || *got.Next != 8 || s.Absent != 3 || len(s.Present) != 1 || s.Present[0].Count != 2 {
		t.Errorf("got %+v", got)
	}
}
