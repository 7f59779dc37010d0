// Package emsd delivers interchanges and acknowledgements to a partner's device by EMSD.
package emsd

import (
	"context"
	"errors"
	"io"
	"strings"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/outbound"
	"example.com/edibridge/transport/emsd"
)

const (
	idDomain = "@edibridge"
	// originator is the gateway's address in an interpersonal message.
	originator = "0"
	// lookAgain is short, since a device that calls in may not stay, and a look sends nothing.
	lookAgain = time.Second
)

func messageID(p *outbound.Parcel) string { return p.Name() + idDomain }

// AckID returns the message id under which a record's acknowledgement is delivered.
func AckID(id ledger.ID) string {
	return messageID(&outbound.Parcel{Record: &ledger.Record{ID: id}, Task: ledger.TaskAck})
}

// IsAck tells the gateway's own acknowledgements from what came from X.400.
func IsAck(id emsd.MessageID) bool { return strings.HasSuffix(id.Text, AckID("")) }

// Destinations returns the devices of all partners. server is nil where the gateway does not listen.
func Destinations(c *config.Config, server *emsd.Server) (all []outbound.Destination) {
	for i := range c.Partners {
		if p := &c.Partners[i]; server != nil && p.CanSendBy(config.ByEMSD) {
			s := sender{server, p, emsd.ContentType(c.EMSD.ContentType)}
			all = append(all, outbound.ToPartner(p, config.ByEMSD, s), outbound.ReceiptsTo(p, ledger.ViaEMSD, repeater{s}))
		}
	}
	return all
}

type sender struct {
	server      *emsd.Server
	partner     *config.Partner
	contentType emsd.ContentType
}

func (s sender) Send(ctx context.Context, p *outbound.Parcel) (outbound.Result, error) {
	m, err := s.message(ctx, p)
	if err != nil {
		return outbound.Result{}, err
	}
	device := emsd.Device{Name: s.partner.Name, Login: s.partner.EMSD.Fingerprint()}
	err = s.server.Deliver(ctx, device, emsd.Parcel{Message: m, ID: emsd.MessageID{Text: messageID(p)}, Submitted: p.Received})
	switch refusal, isRefusal := errors.AsType[emsd.Error](err); {
	case err == nil && p.Task == ledger.TaskHandOver && len(p.Attachments) > 0:
		return outbound.Result{How: "by EMSD, without its attachments"}, nil
	case err == nil:
		return outbound.Result{How: "by EMSD"}, nil
	case errors.Is(err, emsd.ErrAway), errors.Is(err, emsd.ErrNoAnswer):
		err = outbound.RetryAfter(outbound.Unreachable(err), lookAgain)
	case errors.Is(err, emsd.ErrHeld):
		err = outbound.RetryAfter(err, lookAgain)
	case isRefusal && !refusal.Temporary():
		err = outbound.Refused(err)
	}
	return outbound.Result{}, err
}

func (s sender) message(ctx context.Context, p *outbound.Parcel) (m emsd.Message, err error) {
	content, size := p.Content(ctx)
	if size > emsd.MaxContent {
		return m, outbound.TooLarge(emsd.ErrTooLong)
	}
	m.Type = s.contentType
	if m.Content, err = io.ReadAll(content); err != nil || !s.partner.EMSD.IPM {
		return m, err
	}
	m, err = emsd.IPM{Originator: originator, Recipient: s.partner.EMSD.Address, MediaType: ledger.FormatOf(p.Syntax).MediaType, Body: m.Content}.Message()
	if len(m.Content) > emsd.MaxContent {
		return m, outbound.TooLarge(emsd.ErrTooLong)
	}
	return m, err
}

func (sender) Close(context.Context) error { return nil }

// repeater delivers the acknowledgement of the one record that an errand names.
type repeater struct{ sender }

func (r repeater) Send(ctx context.Context, p *outbound.Parcel) (outbound.Result, error) {
	plan, err := p.Ledger.ReceiptPlan(ctx, p.Record)
	if err != nil {
		return outbound.Result{}, err
	}
	record, err := p.Ledger.Get(ctx, plan.Records[0])
	if err != nil || record.Ack == nil {
		return outbound.Result{Needless: err == nil}, err
	}
	return r.sender.Send(ctx, &outbound.Parcel{Record: record, Task: ledger.TaskAck, Ledger: p.Ledger})
}
