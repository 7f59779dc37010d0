// Package as2 is the AS2 channel's way in (RFC 4130).
//
// [Handler] reads a request whole, finds the partner by its AS2 name, and opens
// the message with that partner's certificates. A message goes to
// [inbound.Intake.Take], and gets its MDN in the answer or, through the ledger,
// in a request of its own. An MDN for something that the gateway sent goes to
// [inbound.Intake.Answered].
package as2

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"golang.org/x/sync/semaphore"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/protect"
	"example.com/edibridge/transport/as2"
	"example.com/edibridge/transport/smime"
)

const (
	// freeInflation is what any message may unpack to without waiting for its turn.
	freeInflation = 256 << 10
	turnTimeout   = 5 * time.Second
)

type handler struct {
	config *config.Config
	intake *inbound.Intake
	ledger *ledger.Ledger
	log    *slog.Logger
	// inflating counts the messages that may unpack to limits.message_size. The
	// intake counts only the bytes that came, which may be a thousandth of that.
	inflating *semaphore.Weighted
}

// Handler returns the handler of POST /as2. Its caller bounds each wait for the
// request's body and for the reply.
func Handler(c *config.Config, intake *inbound.Intake, l *ledger.Ledger, log *slog.Logger) http.Handler {
	turns := max(1, int64(c.Limits.MessageMemory/c.Limits.MessageSize)/2)
	return &handler{config: c, intake: intake, ledger: l, log: log, inflating: semaphore.NewWeighted(turns)}
}

// exchange is one request and its answer.
type exchange struct {
	*handler
	request *http.Request
	reply   http.ResponseWriter
	wire    as2.Wire
	// partner is who the request says that it is from, and nil if that is unknown.
	partner *config.Partner
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	x := &exchange{handler: h, request: r, reply: w}
	if err := x.serve(r.Context()); err != nil {
		x.fail(err)
	}
}

// serve returns an error only if it has not answered.
func (x *exchange) serve(ctx context.Context) error {
	body, release, err := x.intake.ReadRequest(x.request)
	if err != nil {
		return err
	}
	defer release()
	x.wire = as2.FromHTTP(x.request.Header, body)
	envelope, err := x.wire.Envelope()
	if err != nil {
		return &inbound.StatusError{Status: http.StatusBadRequest, Cause: err}
	}
	if err := x.findPartner(envelope); err != nil {
		return x.refuse(ctx, x.wire.Receipt(), err)
	}
	message, done, err := x.open(ctx)
	defer done()
	if errors.Is(err, inbound.ErrBusy) {
		return err
	}
	if request := message.Receipt.Request; request.ReturnURL != "" && !x.partner.AS2.AllowsReceiptURL(request.ReturnURL) {
		return inbound.StatusErrorf(http.StatusForbidden, "the URL in Receipt-Delivery-Option is not one that is agreed for %q; "+
			"ask for a synchronous MDN, or have the gateway's operator add it to receipt_urls", envelope.From)
	}
	switch {
	case err != nil:
		return x.refuse(ctx, message.Receipt, err)
	case message.MDN != nil:
		return x.settle(ctx, message.MDN)
	default:
		return x.take(ctx, message)
	}
}

func (x *exchange) findPartner(envelope as2.Envelope) error {
	if string(envelope.To) != x.config.AS2.Name {
		return fmt.Errorf("%w: AS2-To %q is not this gateway's name", smime.ErrAuthentication, envelope.To)
	}
	if x.partner = x.config.FindAS2Partner(string(envelope.From)); x.partner == nil {
		return fmt.Errorf("%w: AS2-From %q is not a partner's name", smime.ErrAuthentication, envelope.From)
	}
	return nil
}

// open reads the message. One that unpacks to much more than it brought is read
// again in its turn, which lasts until done is called.
func (x *exchange) open(ctx context.Context) (message *as2.Message, done func(), err error) {
	limit := int64(x.config.Limits.MessageSize)
	options := protect.Opening(x.config.AS2.Keys, &x.partner.AS2.Protection, time.Now())
	options.MaxDepth = x.config.Limits.MIMEDepth
	options.MaxSize = min(limit, max(freeInflation, int64(len(x.wire.Body))))
	message, err = as2.Read(x.wire, options)
	if options.MaxSize == limit || !errors.Is(err, smime.ErrTooLarge) || !errors.Is(err, smime.ErrDecompression) {
		return message, func() {}, err
	}
	ctx, cancel := context.WithTimeout(ctx, turnTimeout)
	defer cancel()
	if x.inflating.Acquire(ctx, 1) != nil {
		return nil, func() {}, fmt.Errorf("%w: it is unpacking as much as limits.message_memory allows", inbound.ErrBusy)
	}
	options.MaxSize = limit
	message, err = as2.Read(x.wire, options)
	return message, func() { x.inflating.Release(1) }, err
}

// authenticate asks for the partner's credentials, unless its signature has verified.
func (x *exchange) authenticate(signer *x509.Certificate) error {
	if signer != nil || x.config.IsSandbox() {
		return nil
	}
	token, certificate := inbound.MessagingCredentials(x.request)
	switch caller, known := x.config.Identify(token, certificate, time.Now()); {
	case caller.Partner == x.partner:
		return nil
	case known:
		return inbound.StatusErrorf(http.StatusForbidden, "the credentials are not those of %q", x.partner.AS2.Name)
	case token != "" || certificate != nil:
		return inbound.StatusErrorf(http.StatusUnauthorized, "the token or the client certificate is not known")
	default:
		return inbound.StatusErrorf(http.StatusUnauthorized, "sign the message, or send the partner's token (as bearer token or basic password) or client certificate")
	}
}
