package sandbox

import (
	"errors"
	"io"
	"log/slog"
	"slices"
	"time"

	"github.com/oklog/ulid/v2"

	"example.com/edibridge/internal/notice"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// script is a recipient id that picks an answer. Any other id gets a PN.
type script string

const (
	scriptRefuse  script = "REFUSE"
	scriptUnknown script = "UNKNOWN"
	scriptForward script = "FORWARD"
	scriptSilent  script = "SILENT"
	scriptEcho    script = "ECHO"
)

// deputy is the recipient that a forwarded EDIM ends at.
var deputy = address.Name{Country: "ZZ", ADMD: "sandbox", PRMD: "network", Surname: "deputy"}

// transfer is a message or probe that is being answered.
type transfer struct {
	envelope *mts.Envelope
	// heading is nil for a probe, and for content that is not an EDIM.
	heading *pedi.Heading
	// additional are the body parts beside the payload.
	additional []pedi.BodyPart
	// fault is why no recipient can have it.
	fault  mts.Diagnostic
	origin mapping.Origin
	// echo is the payload, if it is for ECHO.
	echo echoBuffer
	log  *slog.Logger
}

// answer reads an APDU to its end and returns what the network sends back.
func answer(apdu mts.APDU, mta string, now time.Time, log *slog.Logger) ([]mts.APDU, error) {
	t := &transfer{fault: mts.NoDiagnostic, origin: mapping.Origin{MTA: mta, Domain: mts.DomainOf(deputy), Time: now}, log: log}
	switch apdu := apdu.(type) {
	case *mts.Message:
		if err := t.read(apdu); err != nil {
			return nil, err
		}
	case *mts.Probe:
		t.envelope = &apdu.Envelope
	case *mts.Report:
		for _, entry := range apdu.Recipients {
			log.Info("report received", "subject", apdu.Subject.Local, "delivered", entry.Delivery != nil)
		}
		return nil, nil // X.411 has no report about a report
	}
	if t.envelope.ContentType != mts.ContentEDI {
		t.fault = mts.DiagnosticContentTypeNotSupported
	}
	var answers []mts.APDU
	for _, recipient := range t.envelope.Recipients {
		if recipient.Indicators&mts.Responsibility == 0 {
			continue
		}
		more, err := t.serve(recipient)
		if err != nil {
			return nil, err
		}
		answers = append(answers, more...)
	}
	return answers, nil
}

func (t *transfer) read(m *mts.Message) error {
	t.envelope = &m.Envelope
	if m.ContentType == mts.ContentEDI {
		object, err := pedi.DecodeTo(m.Content, t.echo.writerFor)
		if errors.Is(err, pedi.ErrMalformed) {
			t.fault = mts.DiagnosticContentSyntaxError
		} else if err != nil {
			return err
		}
		switch object := object.(type) {
		case *pedi.EDIM:
			t.heading, t.additional = &object.Heading, object.Additional
		case *pedi.EDIN:
			t.log.Info("notification received", "kind", object.Kind.String(), "subject", object.Subject.Local, "reason", object.Reason.String(), "remark", object.Supplementary)
		}
	}
	_, err := io.Copy(io.Discard, m.Content)
	return err
}

// serve acts as the recipient's MTA and then as its user agent.
func (t *transfer) serve(recipient mts.Recipient) ([]mts.APDU, error) {
	var asked pedi.Recipient
	if t.heading != nil {
		asked, _ = notice.Requests(t.heading, recipient.Name)
	}
	fault := t.fault
	// A probe has no interchange, so a surname can stand for the id.
	if script(asked.InterchangeRecipient.ID) == scriptUnknown || script(recipient.Name.Surname) == scriptUnknown {
		fault = mts.DiagnosticUnrecognisedORName
	}
	if fault != mts.NoDiagnostic {
		return []mts.APDU{t.report(recipient, fault)}, nil
	}
	var answers []mts.APDU
	if notice.WantsDeliveryReport(recipient) {
		answers = append(answers, t.report(recipient, mts.NoDiagnostic))
	}
	for _, n := range t.notifications(asked) {
		message, err := t.notify(n, recipient.Name)
		if err != nil {
			return nil, err
		}
		answers = append(answers, message)
	}
	if script(asked.InterchangeRecipient.ID) != scriptEcho || t.echo.tooLarge {
		return answers, nil
	}
	echo, err := t.echoFrom(asked)
	return append(answers, echo), err
}

var requestFor = map[pedi.Kind]pedi.Notifications{pedi.PN: pedi.RequestPN, pedi.NN: pedi.RequestNN, pedi.FN: pedi.RequestFN}

// notifications returns those of the recipient's script that were asked for (X.435 §17.3).
func (t *transfer) notifications(r pedi.Recipient) []pedi.EDIN {
	var scripted []pedi.EDIN
	switch id := script(r.InterchangeRecipient.ID); {
	case id == scriptSilent:
	case id == scriptRefuse:
		scripted = []pedi.EDIN{{
			Kind: pedi.NN, Initiator: pedi.ExternalUA,
			Reason: pedi.Reason{Code: pedi.NNUserNoBilateralAgreement}, Supplementary: "The sandbox refuses whatever is for REFUSE",
		}}
	case id == scriptEcho && t.echo.tooLarge:
		scripted = []pedi.EDIN{{Kind: pedi.NN, Reason: pedi.Reason{Code: pedi.NNUAMSCannotDeliverToUser, Diagnostic: pedi.DiagEDIMTooLargeForApplication}}}
	case id == scriptForward && r.ResponsibilityPassingAllowed:
		scripted = []pedi.EDIN{
			{Kind: pedi.FN, ForwardedTo: deputy, Reason: pedi.Reason{Code: pedi.FNUAMSOnwardRouting}},
			{Kind: pedi.PN, Originator: deputy},
		}
	default:
		scripted = []pedi.EDIN{{Kind: pedi.PN}}
	}
	return slices.DeleteFunc(scripted, func(n pedi.EDIN) bool { return r.Notifications&requestFor[n.Kind] == 0 })
}

func (t *transfer) notify(scripted pedi.EDIN, deliveredTo address.Name) (*mts.Message, error) {
	n := notice.Common(t.heading, deliveredTo, t.origin.Time)
	n.Kind, n.Initiator, n.Reason, n.Supplementary, n.ForwardedTo = scripted.Kind, scripted.Initiator, scripted.Reason, scripted.Supplementary, scripted.ForwardedTo
	if !scripted.Originator.IsZero() {
		n.Originator, n.FirstRecipient = scripted.Originator, n.Originator
	}
	return notice.Message(&n, t.envelope, t.heading.EDINReceiver.Name, ulid.Make().String(), t.origin)
}

func (t *transfer) report(recipient mts.Recipient, fault mts.Diagnostic) *mts.Report {
	return notice.Report(t.envelope, recipient, fault, ulid.Make().String(), t.origin)
}
