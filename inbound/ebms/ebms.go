// Package ebms is the ebMS 2.0 channel's way in, by papiNet's profile.
//
// [Handler] authenticates the caller as the HTTP API does, reads the message and
// holds it against its agreement. A business message goes to
// [inbound.Intake.Take]. Its Acknowledgment, like every other answer, goes back
// on the connection or, through the ledger, to the partner's URL.
package ebms

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ebxml"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/protect"
	"example.com/edibridge/papinet"
	"example.com/edibridge/soap"
	"example.com/edibridge/transport/smime"
)

type handler struct {
	config *config.Config
	intake *inbound.Intake
	ledger *ledger.Ledger
	log    *slog.Logger
}

// Handler returns the handler of POST /ebms. Its caller bounds each wait for the
// request's body and for the reply.
func Handler(c *config.Config, intake *inbound.Intake, l *ledger.Ledger, log *slog.Logger) http.Handler {
	return &handler{config: c, intake: intake, ledger: l, log: log}
}

// exchange is one request and its answer.
type exchange struct {
	*handler
	request *http.Request
	reply   http.ResponseWriter
	now     time.Time
	partner *config.Partner

	wire ebxml.Wire
	// outer is the S/MIME around the whole message.
	outer   smime.Protection
	message *soap.Message
	// agreement is nil if the CPAId is not known.
	agreement *config.Agreement
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	x := &exchange{handler: h, request: r, reply: w, now: time.Now().UTC().Truncate(time.Millisecond)}
	if err := x.serve(r.Context()); err != nil {
		x.fail(err)
	}
}

// serve returns an error only if it has not answered.
func (x *exchange) serve(ctx context.Context) error {
	if err := x.authenticate(); err != nil {
		return err
	}
	body, release, err := x.intake.ReadRequest(x.request)
	if err != nil {
		return err
	}
	defer release()
	inner, err := x.unwrap(body)
	if err != nil {
		return err
	}
	if papinet.IsDocument(inner.Body) {
		return x.takeV1R10(ctx, inner)
	}
	faults, err := x.read(inner)
	if err != nil {
		return err
	}
	if faults = append(faults, x.breaches()...); len(faults) > 0 {
		return x.reject(ctx, x.withExpiry(faults)...)
	}
	if err := x.settle(ctx); err != nil {
		return err
	}
	if x.message.Kind() == soap.KindBusiness {
		return x.take(ctx)
	}
	return x.attend(ctx)
}

func (x *exchange) authenticate() error {
	token, certificate := inbound.MessagingCredentials(x.request)
	switch caller, known := x.config.Identify(token, certificate, x.now); {
	case caller.Partner != nil && caller.Partner.EbMS != nil:
		x.partner = caller.Partner
		return nil
	case known:
		return inbound.StatusErrorf(http.StatusForbidden, "the credentials are not those of a partner that has ebms in the gateway's configuration")
	case token != "" || certificate != nil:
		return inbound.StatusErrorf(http.StatusUnauthorized, "the token or the client certificate is not known")
	default:
		return inbound.StatusErrorf(http.StatusUnauthorized, "send the partner's token (as bearer token or basic password) or client certificate")
	}
}

func (x *exchange) opening() smime.OpenOptions {
	return protect.Opening(ebxml.Keys(x.config), &x.partner.EbMS.Protection, x.now)
}

func (x *exchange) unwrap(body []byte) (inner ebxml.Wire, err error) {
	x.wire = ebxml.Wire{ContentType: x.request.Header.Get("Content-Type"), Body: body}
	if inner, x.outer, err = x.wire.Unwrap(x.opening()); err == nil {
		return inner, nil
	}
	// An Acknowledgment with a signature that cannot be checked is as good as one with none.
	lenient := x.opening()
	lenient.AllowUntrusted = true
	if inner, _, failure := x.wire.Unwrap(lenient); failure == nil {
		if m, _ := soap.Read(inner.ContentType, inner.Body, ebxml.Limits(x.config)); m != nil && m.Kind() == soap.KindAcknowledgment {
			return inner, nil
		}
	}
	return inner, &soap.Fault{Code: soap.Client, Reason: "the S/MIME around the message cannot be opened: " + err.Error()}
}

// read returns the faults that an ebMS error message can tell.
func (x *exchange) read(inner ebxml.Wire) (faults []soap.Error, err error) {
	x.message, err = soap.Read(inner.ContentType, inner.Body, ebxml.Limits(x.config))
	if invalid, ok := errors.AsType[*soap.Invalid](err); ok {
		return invalid.Errors, nil
	}
	return nil, err
}

// breaches finds the agreement, and returns where the message departs from it.
func (x *exchange) breaches() (faults []soap.Error) {
	m := x.message
	if x.agreement = ebxml.Agreement(x.partner.EbMS, m.Header.CPAID); m.Header.CPAID == "" {
		return nil // reading has found that
	} else if x.agreement == nil {
		return []soap.Error{errorf(soap.ValueNotRecognized, soap.HeaderLocation("CPAId"), "the CPAId %.200q is not among the agreements of the partner %s", m.Header.CPAID, x.partner.Name)}
	}
	if m.SyncReply && x.agreement.SyncReply == config.Never {
		faults = append(faults, errorf(soap.Inconsistent, "", "the message has SyncReply, and the agreement says never"))
	}
	if m.Kind() != soap.KindBusiness {
		return faults
	}
	switch has, agreed := m.Header.DuplicateElimination, x.agreement.DuplicateElimination; {
	case has && agreed == config.Never:
		faults = append(faults, errorf(soap.Inconsistent, soap.HeaderLocation("DuplicateElimination"), "the message has DuplicateElimination, and the agreement says never"))
	case !has && agreed == config.Always:
		faults = append(faults, errorf(soap.Inconsistent, soap.HeaderLocation(), "the message lacks DuplicateElimination, and the agreement says always"))
	}
	return faults
}

func (x *exchange) withExpiry(faults []soap.Error) []soap.Error {
	if expired := x.message.Expired(x.now); expired != nil {
		return append([]soap.Error{*expired}, faults...)
	}
	return faults
}
