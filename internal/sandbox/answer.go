package sandbox

import (
	"errors"
	"hash/crc32"
	"io"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/oklog/ulid/v2"

	"example.com/edibridge/internal/notice"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ipm"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
	"example.com/edibridge/x400/secure"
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

// network is what lies behind the MTA, for one caller.
type network struct {
	mta      string
	maxSize  int64
	spoolDir string
	// byUser says that the caller has a mailbox, and so only one address.
	byUser bool
	log    *slog.Logger
}

// transfer is a message or probe that is being answered.
type transfer struct {
	network
	envelope *mts.Envelope
	// heading is that of an EDIM, or made from that of an IPM. Otherwise it is nil.
	heading *pedi.Heading
	// One of edim and letter is set with it.
	edim   *pedi.EDIM
	letter *letter
	// fault is why no recipient can have it.
	fault  mts.Diagnostic
	origin mapping.Origin
	// echo is an EDIM's payload, if it is for ECHO.
	echo echoBuffer
}

// envelopeOf returns nil for a report.
func envelopeOf(apdu mts.APDU) *mts.Envelope {
	switch apdu := apdu.(type) {
	case *mts.Message:
		return &apdu.Envelope
	case *mts.Probe:
		return &apdu.Envelope
	}
	return nil
}

// turn is when answers are given: at a time, and after the earlier ones of their lane.
type turn struct {
	at   time.Time
	lane uint32
}

// lane is the same for all that one EDI sender has for one recipient.
func (t *transfer) lane() uint32 {
	if t.edim == nil || len(t.heading.Recipients) == 0 {
		return 0
	}
	return crc32.ChecksumIEEE([]byte(t.heading.InterchangeSender.ID + "\x00" + t.heading.Recipients[0].InterchangeRecipient.ID))
}

// answer reads an APDU to its end, and returns what the network sends back and when.
func (n network) answer(apdu mts.APDU, now time.Time) (answers []mts.APDU, when turn, err error) {
	t := &transfer{network: n, envelope: envelopeOf(apdu), origin: mapping.Origin{MTA: n.mta, Domain: mts.DomainOf(deputy)}}
	if report, ok := apdu.(*mts.Report); ok {
		for _, entry := range report.Recipients {
			n.log.Info("report received", "subject", report.Subject.Local, "delivered", entry.Delivery != nil)
		}
		return nil, turn{}, nil // X.411 has no report about a report
	}
	t.origin.Time, t.fault = deliveryTime(t.envelope, now)
	defer func() { t.letter.discard() }()
	if err := t.read(apdu); err != nil {
		return nil, turn{}, err
	}
	for _, recipient := range t.envelope.Recipients {
		if recipient.Indicators&mts.Responsibility == 0 {
			continue
		}
		more, err := t.serve(recipient)
		if err != nil {
			return nil, turn{}, err
		}
		answers = append(answers, more...)
	}
	return answers, turn{t.origin.Time, t.lane()}, nil
}

// deliveryTime returns when a message is delivered or, with a diagnostic, given up.
func deliveryTime(e *mts.Envelope, now time.Time) (time.Time, mts.Diagnostic) {
	notBeforeNow := func(t time.Time) time.Time { return slices.MaxFunc([]time.Time{now, t}, time.Time.Compare) }
	at := notBeforeNow(e.DeferredDelivery)
	if !e.LatestDelivery.IsZero() && e.LatestDelivery.Before(at) {
		return notBeforeNow(e.LatestDelivery), mts.DiagnosticMaximumTimeExpired
	}
	return at, mts.NoDiagnostic
}

// counter counts what is written to it.
type counter int64

func (c *counter) Write(p []byte) (int, error) {
	*c += counter(len(p))
	return len(p), nil
}

func (t *transfer) read(apdu mts.APDU) (err error) {
	kind := t.envelope.ContentType
	if t.envelope.ExtendedContentType != "" || !slices.Contains([]mts.ContentType{mts.ContentEDI, mts.ContentIPM1984, mts.ContentIPM1988}, kind) {
		t.fault = mts.DiagnosticContentTypeNotSupported
	}
	var size counter
	switch apdu := apdu.(type) {
	case *mts.Probe:
		size = counter(apdu.ContentLength)
	case *mts.Message:
		content := io.TeeReader(apdu.Content, &size)
		if err = t.decode(content); errors.Is(err, pedi.ErrMalformed) || errors.Is(err, ipm.ErrMalformed) {
			t.fault, err = mts.DiagnosticContentSyntaxError, nil
		}
		if err == nil {
			_, err = io.Copy(io.Discard, content)
		}
	}
	if t.maxSize > 0 && int64(size) > t.maxSize {
		t.fault = mts.DiagnosticContentTooLong
	}
	return err
}

func (t *transfer) decode(content io.Reader) error {
	switch {
	case t.fault != mts.NoDiagnostic:
		return nil
	case t.envelope.ContentType != mts.ContentEDI:
		return t.decodeLetter(content)
	}
	object, err := pedi.DecodeTo(content, t.echo.writerFor)
	switch object := object.(type) {
	case *pedi.EDIM:
		t.edim, t.heading = object, &object.Heading
	case *pedi.EDIN:
		t.logNotification("notification received", object)
	}
	return err
}

func (t *transfer) logNotification(what string, n *pedi.EDIN) {
	t.log.Info(what, "kind", n.Kind.String(), "subject", n.Subject.Local, "reason", n.Reason.String(), "remark", n.Supplementary)
}

func (t *transfer) faultFor(recipient mts.Recipient, id script) mts.Diagnostic {
	// The sandbox trusts no signer, so it takes a signature as read.
	isUnsupported := func(x mts.Extension) bool {
		return x.Criticality&(mts.ForTransfer|mts.ForDelivery) != 0 && !secure.Understands(x)
	}
	switch {
	// A probe has no interchange, so a surname can stand for the id.
	case id == scriptUnknown, script(recipient.Name.Surname) == scriptUnknown:
		return mts.DiagnosticUnrecognisedORName
	case slices.ContainsFunc(slices.Concat(t.envelope.Extensions, recipient.Extensions), isUnsupported):
		return mts.DiagnosticUnsupportedCriticalFunction
	}
	return t.fault
}

// serve acts as the recipient's MTA and then as its user agent.
func (t *transfer) serve(recipient mts.Recipient) (answers []mts.APDU, err error) {
	var asked pedi.Recipient
	if t.heading != nil {
		asked = notice.Asked(t.heading, recipient)
	}
	id := script(asked.InterchangeRecipient.ID)
	if t.letter != nil {
		id = t.letter.id
	}
	if fault := t.faultFor(recipient, id); fault != mts.NoDiagnostic {
		return t.report(recipient, fault), nil
	}
	if answers = t.report(recipient, mts.NoDiagnostic); t.heading == nil {
		return answers, nil
	}
	scripted := t.notifications(id, asked)
	for _, n := range scripted {
		if asked.Notifications&requestFor[n.Kind] == 0 {
			continue
		}
		more, err := t.notify(n, recipient)
		if err != nil {
			return nil, err
		}
		answers = append(answers, more...)
	}
	// The echo of a forwarded EDIM would be forwarded again.
	if id != scriptEcho || scripted[0].Kind != pedi.PN || asked.Action != pedi.ForAction || t.edim != nil && t.edim.Forwarded != nil {
		return answers, nil
	}
	echo, err := t.echoFrom(asked, recipient.Name)
	return append(answers, echo), err
}

var requestFor = map[pedi.Kind]pedi.Notifications{pedi.PN: pedi.RequestPN, pedi.NN: pedi.RequestNN, pedi.FN: pedi.RequestFN}

// notifications returns those of a script, whether or not they were asked for (X.435 §17.3).
func (t *transfer) notifications(id script, asked pedi.Recipient) []pedi.EDIN {
	_, err := secure.Prepare(asked, secure.Proof{}, secure.Content{}, nil)
	switch reason, cannotSign := secure.ReasonFor(err); {
	case id == scriptSilent:
		return nil
	case cannotSign:
		return []pedi.EDIN{{Kind: pedi.NN, Reason: reason, Supplementary: "The sandbox has no key to sign with"}}
	case t.hasCriticalExtension(asked):
		return []pedi.EDIN{{Kind: pedi.NN, Reason: pedi.Reason{Code: pedi.NNUAMSMessageDiscarded, Diagnostic: pedi.DiagUnsupportedExtension}}}
	case id == scriptRefuse:
		return []pedi.EDIN{{
			Kind: pedi.NN, Initiator: pedi.ExternalUA,
			Reason: pedi.Reason{Code: pedi.NNUserNoBilateralAgreement}, Supplementary: "The sandbox refuses whatever is for REFUSE",
		}}
	case id == scriptEcho && t.tooLargeToEcho():
		return []pedi.EDIN{{Kind: pedi.NN, Reason: pedi.Reason{Code: pedi.NNUAMSCannotDeliverToUser, Diagnostic: pedi.DiagEDIMTooLargeForApplication}}}
	case id == scriptForward && asked.ResponsibilityPassingAllowed:
		return []pedi.EDIN{
			{Kind: pedi.FN, ForwardedTo: deputy, Reason: pedi.Reason{Code: pedi.FNUAMSOnwardRouting}},
			{Kind: pedi.PN, Originator: deputy},
		}
	}
	return []pedi.EDIN{{Kind: pedi.PN}}
}

// hasCriticalExtension is X.435 §7.2 for a recipient that knows no extension.
func (t *transfer) hasCriticalExtension(asked pedi.Recipient) bool {
	extensions := slices.Concat(t.heading.Extensions, t.heading.ApplicationSecurity.Extensions, asked.Extensions)
	return slices.ContainsFunc(extensions, func(x pedi.Extension) bool { return x.Critical })
}

// notify returns nothing if the notification is not for the caller.
func (t *transfer) notify(scripted pedi.EDIN, recipient mts.Recipient) ([]mts.APDU, error) {
	n := notice.Common(t.heading, recipient.Name, t.origin.Time)
	n.Kind, n.Initiator, n.Reason, n.Supplementary, n.ForwardedTo = scripted.Kind, scripted.Initiator, scripted.Reason, scripted.Supplementary, scripted.ForwardedTo
	if !scripted.Originator.IsZero() {
		n.Originator = scripted.Originator
	}
	if first := notice.FirstRecipient(t.heading, recipient, notice.AskedIn(t.envelope, t.heading, recipient)); !first.Equal(n.Originator) {
		n.FirstRecipient = first
	}
	receiver := t.heading.EDINReceiver.Name
	// An MTA may serve any address, but the originator of an echo is the sandbox's own.
	if !receiver.IsZero() && !receiver.Equal(t.envelope.Originator) && (t.byUser || strings.HasPrefix(n.Subject.Local, echoPrefix) && t.edim.Forwarded != nil) {
		t.logNotification("notification sent to its EDIN receiver", &n)
		return nil, nil
	}
	wrap := notice.Message
	if t.letter != nil {
		wrap = notice.Receipt
	}
	message, err := wrap(&n, t.envelope, receiver, ulid.Make().String(), t.origin)
	return []mts.APDU{message}, err
}

// report returns one if it is due. A user is told only what it has asked for itself.
func (t *transfer) report(recipient mts.Recipient, fault mts.Diagnostic) []mts.APDU {
	wanted := fault != mts.NoDiagnostic || notice.WantsDeliveryReport(recipient)
	if t.byUser {
		wanted = wanted && recipient.Indicators&(mts.OriginatorReport|mts.OriginatorNonDeliveryReport) != 0
	}
	if !wanted {
		return nil
	}
	return []mts.APDU{notice.Report(t.envelope, recipient, fault, ulid.Make().String(), t.origin)}
}
