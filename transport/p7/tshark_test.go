package p7

import (
	"bytes"
	"errors"
	"maps"
	"net"
	"slices"
	"strings"
	"testing"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
)

// exercise uses every operation, and meets every error that the store gives.
func exercise(t *testing.T, p *provider, d Dialer) {
	ctx := t.Context()
	wrong := d
	wrong.Password = "wrong"
	if _, err := wrong.Dial(ctx); err == nil {
		t.Fatal("bound with a wrong password")
	}
	a := bound(t, d)
	must(a.RegisterMS(ctx, ms.RegisterArgument{
		Register:     []ms.Registration{{Action: ms.AutoAlert, ID: 7}},
		Deregister:   []ms.Registration{{Action: ms.AutoAlert, ID: 9}},
		ListDefaults: []ms.AttributeType{ms.AttrEntryType}, WantRegistered: d.Edition == Edition1994,
	}))
	submitted := must(a.Submit(ctx, must(order())))
	must(a.Submit(ctx, must(order())))
	check(t, p.Deliver(invoice("inv-1")))
	<-a.Alerts()
	check(t, p.Deliver(report(submitted.ID.Local)))
	<-a.Alerts()

	isMessage := ms.Filter{Type: ms.AttrEntryType, Value: encoded(ber.Int(ber.TagInteger, ms.DeliveredMessage))}
	filter := &ms.Filter{Test: ms.Or, Filters: []ms.Filter{
		{Test: ms.And, Filters: []ms.Filter{isMessage, {Test: ms.Present, Type: ms.AttrOriginatorName}}},
		{Test: ms.Not, Filters: []ms.Filter{{Test: ms.GreaterOrEqual, Type: ms.AttrSequenceNumber, Value: encoded(ber.Int(ber.TagInteger, 999))}}},
	}}
	must(a.Summarize(ctx, ms.SummarizeArgument{Selector: ms.Selector{Range: ms.Range{Since: noon.AddDate(-20, 0, 0)}}, By: []ms.AttributeType{ms.AttrEntryType}}))
	must(a.List(ctx, ms.ListArgument{
		Selector: ms.Selector{Children: true, Range: ms.Range{From: new(ms.SequenceNumber(2)), To: new(ms.SequenceNumber(77))}, Filter: filter, Limit: 1},
		Attributes: ms.Select(ms.AttrEntryType, ms.AttrRetrievalStatus, ms.AttrCreationTime, ms.AttrContentLength, ms.AttrContentType,
			ms.AttrOriginatorName, ms.AttrThisRecipientName, ms.AttrPriority, ms.AttrMessageIdentifier, ms.AttrMessageDeliveryTime, ms.AttrMessageSubmissionTime),
	}))
	must(a.Fetch(ctx, ms.FetchArgument{Number: 3, Attributes: ms.Select(ms.AttrMessageDeliveryEnvelope, ms.AttrContent)}))
	must(a.Fetch(ctx, ms.FetchArgument{
		Search:     &ms.Selector{Range: ms.Range{From: new(ms.SequenceNumber(4))}},
		Attributes: append(ms.Select(ms.AttrReportDeliveryEnvelope, ms.AttrSubjectSubmissionIdentifier), ms.Selection{Type: ms.AttrPerRecipientReportFields, From: 1, Count: new(5)}),
	}))
	if d.Edition == Edition1994 {
		must(a.List(ctx, ms.ListArgument{Class: ms.Submission, Attributes: ms.Select(ms.AttrReportSummary, ms.AttrCorrelatedReportList, ms.AttrRecipientNames)}))
	}
	check(t, a.Delete(ctx, ms.DeleteArgument{Numbers: []ms.SequenceNumber{3}}))
	check(t, a.Delete(ctx, ms.DeleteArgument{Selector: &ms.Selector{}}))

	refused := func(_ any, err error) {
		t.Helper()
		if _, ok := errors.AsType[*ms.Error](err); !ok {
			t.Fatalf("got %v, want a refusal", err)
		}
	}
	refused(a.Fetch(ctx, ms.FetchArgument{Number: 55}))
	refused(a.List(ctx, ms.ListArgument{Attributes: ms.Select(ms.AttrContent)}))
	refused(a.List(ctx, ms.ListArgument{Selector: ms.Selector{Range: ms.Range{From: new(ms.SequenceNumber(9)), To: new(ms.SequenceNumber(8))}}}))
	refused(a.RegisterMS(ctx, ms.RegisterArgument{Register: []ms.Registration{{Action: "2.6.4.4.3"}}}))
	refused(a.RegisterMS(ctx, ms.RegisterArgument{Register: []ms.Registration{{Action: ms.EDIAutoAcknowledge, ID: 2}}}))
	refused(a.RegisterMS(ctx, ms.RegisterArgument{ChangePassword: &ms.PasswordChange{Old: password, New: "other"}}))
	returning := report("ord-2")
	returning.Returned, returning.ReturnedSize = invoice("x").Content, invoice("x").ContentSize
	check(t, p.Deliver(returning))
	<-a.Alerts()
	refused(nil, a.Delete(ctx, ms.DeleteArgument{Numbers: []ms.SequenceNumber{6}}))
	if d.Edition == Edition1994 {
		refused(a.List(ctx, ms.ListArgument{Class: ms.Draft}))
	}
	check(t, a.Close(ctx))
}

// relabel gives abstract syntaxes 2.6.0.2.N other numbers on the wire, and their
// own again at the far end. No other octet changes.
type relabel map[byte]byte

type relabelled struct {
	net.Conn
	numbers relabel
}

func (r relabel) Trace(conn net.Conn, _ bool) net.Conn { return relabelled{conn, r} }

func syntax(number byte) []byte { return []byte{0x06, 0x04, 0x56, 0x00, 0x02, number} }

func (r relabelled) Write(p []byte) (int, error) {
	for own, shown := range r.numbers {
		p = bytes.ReplaceAll(p, syntax(own), syntax(shown))
	}
	return r.Conn.Write(p)
}

func (r relabelled) Read(p []byte) (int, error) {
	n, err := r.Conn.Read(p)
	for own, shown := range r.numbers {
		copy(p, bytes.ReplaceAll(p[:n], syntax(shown), syntax(own)))
	}
	return n, err
}

// tshark 4.0 has the types of 1999, but knows only the abstract syntaxes of 1988.
var asTsharkKnowsThem = map[Edition]relabel{Edition1988: {}, Edition1994: {17: 9, 13: 1, 15: 5, 16: 6}}

func record(t *testing.T, p *provider, edition Edition, numbers relabel) (Dialer, *testkit.Capture) {
	capture := testkit.NewCapture(t)
	p.server.Trace = numbers
	d := p.serve(edition)
	d.Address, d.Trace = capture.Relay(d.Address), numbers
	return d, capture
}

// wantFields wants each field to have these values, over all frames in order.
func wantFields(t *testing.T, capture *testkit.Capture, want map[string]string) {
	t.Helper()
	frames := capture.Fields(slices.Collect(maps.Keys(want))...)
	for field, values := range want {
		var got []string
		for _, frame := range frames {
			got = append(got, frame[field]...)
		}
		if joined := strings.Join(got, " "); joined != values {
			t.Errorf("%s: got %q, want %q", field, joined, values)
		}
	}
}

func TestTsharkReadsEveryOperationAndError(t *testing.T) {
	t.Parallel()
	eachEdition(t, func(t *testing.T, edition Edition) {
		p := newProvider(t)
		d, capture := record(t, p, edition, asTsharkKnowsThem[edition])
		exercise(t, p, d)
		want := map[string]string{
			"acse.aSO_context_name": strings.TrimSpace(strings.Repeat(" 2.6.0.1.4", 4)),
			"ros.errcode":           "28 21 25 22 29 27 23",
			"p7.unqualified_error":  "0",
			"p1.ia5_string":         "wrong s3cret-word s3cret-word other",

			"p7.MSBindResult_element":          "1",
			"p7.MSMessageSubmissionResult":     "0 0",
			"p7.SummarizeResult_element":       "1",
			"p7.ListResult_element":            "1",
			"p7.FetchResult_element":           "1 1",
			"p7.DeleteResult":                  "0 0",
			"p7.Register_MSResult":             "0",
			"p7.AlertResult_element":           "1 1 1",
			"p7.AutoActionType":                "2.6.4.4.1 2.6.4.4.2 2.6.7.14.1 2.6.7.14.2 2.6.7.14.3",
			"p7.registration_identifier":       "7 9 2",
			"p7.alert_registration_identifier": "7 7 7",

			"p7.count":           "2 1 1 5",
			"p7.lowest":          "3",
			"p7.highest":         "4",
			"p7.next":            "4",
			"p7.limit":           "1",
			"p7.precise":         "3 55",
			"p7.Filter":          "1 0 0 3",
			"p7.sequence_number": "3 3 4 55 6",
			"p7.EntryType":       "0 1 0 0",
			"p7.RetrievalStatus": "0",
			"p7.entry_class":     "",
			"p7.ReportSummary":   "",

			"p1.ContentLength":                "16",
			"p1.ExtendedContentType":          "2.6.7.10.0",
			"p1.built_in":                     "35 35 35",
			"p1.surname":                      "Orders Orders Orders Buying Orders Buying Buying Orders Buying Orders Buying Buying",
			"p1.non_delivery_diagnostic_code": "0 0",
		}
		if edition == Edition1994 {
			maps.Copy(want, map[string]string{
				"acse.aSO_context_name":      strings.TrimSpace(strings.Repeat(" 2.6.0.1.11", 4)),
				"ros.errcode":                want["ros.errcode"] + " 34",
				"p7.EntryClass":              "0 1 3",
				"p7.ListResult_element":      "1 1",
				"p7.Register_MSResult":       "1",
				"p7.registration_identifier": "7 9 7 2",
				"p7.sequence_number":         "3 3 4 1 2 55 6",
				"p7.entry_class":             "1 2 2",
				"p7.ReportSummary":           "7 2",
				"p7.report_entry":            "4",
				"p7.ReportLocation":          "1 0",
				"p1.surname":                 want["p1.surname"] + " Buying Buying",
			})
		}
		wantFields(t, capture, want)
	})
}

func TestTsharkReadsALinksTraffic(t *testing.T) {
	t.Parallel()
	p, in := newProvider(t, invoice("inv-1"), report("ord-1")), new(inbox)
	p.offer = withoutAlerts // tshark has no decoder for the parameter of any auto-action
	d, capture := record(t, p, Edition1988, nil)
	stop := run(t, NewLink(d, Options{Deliver: in.deliver, Poll: never}))
	p.awaitLeft(0)
	stop()
	wantFields(t, capture, map[string]string{
		"ros.opcode":                "21 21 22 22 23 23 22 22 23 23",
		"p1.local_identifier":       "inv-1 ord-1",
		"p7.precise":                "1 2",
		"pres.abstract_syntax_name": "2.2.1.0.1 2.6.0.2.9 2.6.0.2.1 2.6.0.2.5 2.6.0.2.6",
		"acse.rlre_element":         "1",
	})
}

// tshark's P7 decoder takes the implicit tags of a probe for explicit ones. Its P3
// decoder, which the syntax of the delivery port leads to, has the same types right.
func TestTsharkReadsAProbe(t *testing.T) {
	t.Parallel()
	d, capture := record(t, newProvider(t), Edition1988, relabel{1: 2})
	a := bound(t, d)
	submitted := must(a.Submit(t.Context(), &mts.Probe{Envelope: message(mill, bakery, "unused", "").Envelope, ContentLength: 4711}))
	check(t, a.Close(t.Context()))
	wantFields(t, capture, map[string]string{"p1.content_length": "4711", "p1.surname": "Orders Orders Flour", "p1.local_identifier": submitted.ID.Local})
}

func TestTheSyntaxesOf1994AreThoseOfX419(t *testing.T) {
	t.Parallel()
	d, capture := record(t, newProvider(t), Edition1994, nil)
	check(t, bound(t, d).Close(t.Context()))
	got := testkit.Run(t, nil, testkit.Tool(t, "tshark"), "-n", "-r", capture.File(), "-T", "fields", "-e", "pres.abstract_syntax_name")
	if want := "2.2.1.0.1,2.6.0.2.17,2.6.0.2.13,2.6.0.2.15,2.6.0.2.16"; strings.TrimSpace(string(got)) != want {
		t.Errorf("got %q, want %s", got, want)
	}
}
