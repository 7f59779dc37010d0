// Package ebms is the ebMS 2.0 channel's way out: documents, interchanges and
// acknowledgements as reliable messages, and the answers to what partners sent.
package ebms

import (
	"bytes"
	"context"
	"net/http"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ebxml"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/outbound"
)

// Destinations returns the ways to a partner by ebMS. Answers have their own, so
// that they do not wait behind a large message.
func Destinations(c *config.Config, p *config.Partner) []outbound.Destination {
	if !p.CanSendBy(config.ByEbMS) {
		return nil
	}
	return []outbound.Destination{
		outbound.ToPartner(p, config.ByEbMS, messageSender{newLink(c, p)}),
		outbound.ReceiptsTo(p, ledger.ViaEbMS, answerSender{newLink(c, p)}),
	}
}

// link is the connection to a partner's message service handler.
type link struct {
	config *config.Config
	agreed *config.PartnerEbMS
	poster *outbound.Poster
}

func newLink(c *config.Config, p *config.Partner) link {
	return link{config: c, agreed: p.EbMS, poster: outbound.NewPoster(p.EbMS.CA.Pool(), p.Timeout)}
}

func (l link) post(ctx context.Context, wire ebxml.Wire) (*outbound.Reply, error) {
	// Go would write Soapaction, which some handlers do not find.
	request := http.Request{Header: http.Header{"Content-Type": {wire.ContentType}, "SOAPAction": {ebxml.SOAPAction}}}
	if l.agreed.Username != "" {
		request.SetBasicAuth(l.agreed.Username, l.agreed.Password.Reveal())
	}
	return l.poster.Post(ctx, l.agreed.URL, request.Header, bytes.NewReader(wire.Body), int64(len(wire.Body)))
}

func (l link) Close(context.Context) error {
	l.poster.Close()
	return nil
}

func readWire(ctx context.Context, p *outbound.Parcel, name ledger.DocumentName) (ebxml.Wire, error) {
	stored, err := p.Ledger.Read(ctx, p.Record, name)
	if err != nil {
		return ebxml.Wire{}, err
	}
	return ebxml.Parse(stored)
}

// answerSender sends the answers that do not go back on their request's
// connection, and the error message for what X.400 has not taken.
type answerSender struct{ link }

func (s answerSender) Send(ctx context.Context, p *outbound.Parcel) (outbound.Result, error) {
	result := outbound.Result{How: "by ebMS"}
	var wire ebxml.Wire
	var err error
	if p.Task == ledger.TaskReceipt {
		wire, err = readWire(ctx, p, ledger.DocReceiptOut)
	} else if wire, err = failureOf(ctx, p); err == nil && wire.Body == nil {
		return outbound.Result{Needless: true}, nil
	}
	if err != nil {
		return result, err
	}
	reply, err := s.post(ctx, wire)
	if err == nil && !reply.Succeeded() {
		err = reply.Failure()
	}
	return result, err
}

// failureOf returns the error message for a parcel's message, or none if that has arrived.
func failureOf(ctx context.Context, p *outbound.Parcel) (ebxml.Wire, error) {
	plan, err := p.Ledger.ReceiptPlan(ctx, p.Record)
	if err != nil {
		return ebxml.Wire{}, err
	}
	origin, err := ebxml.OriginOf(plan)
	if err != nil {
		return ebxml.Wire{}, err
	}
	r, err := p.Ledger.Get(ctx, plan.Records[0])
	if err != nil || !r.State.Failed() {
		return ebxml.Wire{}, err
	}
	return ebxml.Write(origin.Message().Reject(ebxml.MessageID(string(p.ID)+"-error"), r.Ending().Time, ebxml.Failure(r)))
}
