package p3_test

import (
	"bytes"
	"context"
	"net"
	"slices"
	"strings"
	"testing"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/p3"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
)

// berContent is itself BER, since tshark looks into it.
const berContent = "\x04\x05order"

// wantFields wants each field to have these values, over all frames in order.
func wantFields(t *testing.T, capture *testkit.Capture, want map[string]string) {
	t.Helper()
	var fields []string
	for field := range want {
		fields = append(fields, field)
	}
	frames := capture.Fields(fields...)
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

func TestTsharkDecodesTheGatewaysTraffic(t *testing.T) {
	t.Parallel()
	m, capture, in := startMTA(t), testkit.NewCapture(t), make(inbox, 2)
	d := m.dialer()
	d.Address = capture.Relay(m.address)
	for _, d.Edition = range []p3.Edition{p3.Edition1988, p3.Edition1994} {
		link := newLink(t, d, p3.Options{Deliver: in.deliver})
		must(t, errorOf(link.Submit(t.Context(), making(berContent))))
		message, refusal := incoming("m1", berContent), report("s1")
		message.Recipients[0].Intended = address.Name{Country: "GB", ADMD: "QUILLNET", Organization: "Aspen"}
		message.Priority, message.InformationTypes, message.Trace[0].Converted = mts.PriorityUrgent, ourTypes, ourTypes
		message.Indicators, message.ConversionWithLossProhibited = mts.ImplicitConversionProhibited|mts.DiscloseOtherRecipients, true
		message.Recipients = append(message.Recipients, mts.Recipient{Name: birch})
		refusal.Recipients = append(refusal.Recipients, mts.RecipientReport{
			Name: birch, Intended: alder, Supplementary: "Gone", NonDelivery: &mts.NonDelivery{Reason: 1, Diagnostic: 4},
		})
		m.post(message, refusal)
		in.expect(t, berContent, "report on s1 for Alder")
		must(t, link.Close(t.Context()))
		testkit.Eventually(t, "an empty mailbox", func() bool { return m.held() == 0 })
	}
	d.Password = "wrong"
	if _, err := d.Dial(t.Context()); err == nil {
		t.Fatal("a wrong password was taken")
	}
	twice := func(s string) string { return s + " " + s }
	wantFields(t, capture, map[string]string{
		"p1.MTSBindResult_element":              "1 1",
		"p1.PAR_mts_bind_error":                 "2",
		"p1.MessageDeliveryResult_element":      "1 1",
		"p1.ReportDeliveryResult":               "0 0",
		"p1.organization_name":                  twice("Alder Alder Birch Birch Birch Alder Aspen Birch Birch Alder") + " Alder",
		"p1.built_in":                           twice("35 35 35"),
		"p1.local_identifier":                   "s1 m1 s1 s2 m1 s1",
		"p1.non_delivery_diagnostic_code":       "4 4",
		"p1.permissible_maximum_content_length": "67108864 67108864",
	})
}

// relabel swaps two abstract syntaxes in what passes. tshark hands the submission
// syntax to its P7 decoder, which lacks most of that port, but decodes all of P3
// under the syntax of any other port.
type relabel struct{ net.Conn }

var submissionOID, otherOID = []byte("\x06\x04\x56\x00\x02\x01"), []byte("\x06\x04\x56\x00\x02\x02")

func (relabel) Trace(conn net.Conn, _ bool) net.Conn { return relabel{conn} }

func (r relabel) Write(p []byte) (int, error) {
	return r.Conn.Write(bytes.ReplaceAll(p, submissionOID, otherOID))
}

func (r relabel) Read(p []byte) (int, error) {
	n, err := r.Conn.Read(p)
	copy(p, bytes.ReplaceAll(p[:n], otherOID, submissionOID))
	return n, err
}

func TestTsharkDecodesEachOperationAndError(t *testing.T) {
	t.Parallel()
	refusals, capture, ctx := make(chan error, 1), testkit.NewCapture(t), t.Context()
	m := startMTA(t, func(m *mta) {
		m.osi.Trace = relabel{}
		m.answer = func(context.Context, string) (err error) {
			if len(refusals) > 0 {
				err = <-refusals
			}
			return err
		}
	})
	d := m.dialer()
	d.Address, d.Edition, d.Trace = capture.Relay(m.address), p3.Edition1994, relabel{}
	a := dial(t, d)
	message := outgoing(berContent)
	message.Priority, message.DeferredDelivery, message.LatestDelivery, message.InformationTypes = mts.PriorityUrgent, noon, noon, ourTypes
	submitted, err := a.Submit(ctx, message)
	must(t, err)
	must(t, errorOf(a.Submit(ctx, &mts.Probe{Envelope: outgoing("").Envelope, ContentLength: 700})))
	must(t, a.CancelDeferred(ctx, submitted.ID))
	must(t, a.Register(ctx, p3.EDIRegistration(ourTypes)))
	must(t, a.ChangeCredentials(ctx, password, "other"))
	must(t, errorOf(a.DeliveryControl(ctx, p3.Controls{LowestPriority: new(mts.PriorityUrgent), InformationTypes: ourTypes})))
	m.control(p3.Controls{MaxContentLength: 5000})

	want := map[string]string{
		"p1.MessageSubmissionResult_element":      "1",
		"p1.ProbeSubmissionResult_element":        "1",
		"p1.CancelDeferredDeliveryResult_element": "1",
		"p1.RegisterResult":                       "0",
		"p1.RES_change_credentials_element":       "1",
		"p1.content_length":                       "700",
		"p1.built_in":                             "35 35 35 2 22",
		"p1.exclusively_acceptable_eits":          "3 3",
		"p1.permissible_lowest_priority":          "2",
		"p1.ImproperlySpecifiedRecipients":        "1",
		"p1.SecurityProblem":                      "21",
		"p1.refusal_reason":                       "21",
		"ros.invoke":                              "2",
	}
	special := []p3.Problem{p3.RecipientImproperlySpecified, p3.SecurityError, p3.OperationRefused, p3.ArgumentRejected}
	for _, problem := range append(special,
		p3.SubmissionControlViolated, p3.OriginatorInvalid, p3.ServiceNotSubscribed, p3.OldCredentialsIncorrect,
		p3.NewCredentialsUnacceptable, p3.IdentifierInvalid, p3.CancellationRejected, p3.RegisterRejected, p3.InconsistentRequest,
		p3.UnsupportedCriticalFunction, p3.ControlViolatesRegistration, p3.RemoteBindError,
	) {
		refusals <- &p3.Error{Problem: problem, Recipients: []address.Name{birch}, Code: 21}
		_ = wantProblem(t, a.CancelDeferred(ctx, submitted.ID), problem)
		if !slices.Contains(special, problem) {
			want["p1.PAR_"+strings.ReplaceAll(string(problem), "-", "_")+"_element"] = "1"
		}
	}
	must(t, a.Close(ctx))
	wantFields(t, capture, want)
}
