package nats

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/reply"
	"example.com/edibridge/transport/bus"
)

// name returns the payload, which is an id or a reference.
func (c *call) name() string { return strings.TrimSpace(string(c.Data())) }

// status gives one record, or the list of all that have a reference.
func (c *call) status() error {
	if reference := c.headers.Get(referenceHeader); reference != "" {
		if c.name() != "" {
			return reply.Problemf(http.StatusBadRequest, "give either a payload or %s", referenceHeader)
		}
		records, err := c.intake.Named(c.ctx, c.partner, reference)
		if err == nil {
			c.answer(records, asList)
		}
		return err
	}
	if r, err := c.server.Ledger.Get(c.ctx, ledger.ID(strings.ToUpper(c.name()))); err == nil && r.Terms.Probe && strings.EqualFold(r.Partner, c.partner.Name) {
		c.answer([]*ledger.Record{r}, asProbe)
		return nil
	}
	r, err := c.intake.OneNamed(c.ctx, c.partner, c.name())
	if errors.Is(err, inbound.ErrAmbiguous) {
		return reply.Problemf(http.StatusConflict, "the reference stands for several interchanges; to list them, give it in %s", referenceHeader)
	} else if err == nil {
		c.answer([]*ledger.Record{r.WithoutContent()}, asRecord)
	}
	return err
}

// cancel is MessageCancel (T.330 §10.2.4), by either of the names of §10.1.4.1.
func (c *call) cancel() error {
	by := inbound.Actor{Partner: c.partner, Name: fmt.Sprintf("The partner %s, by NATS,", c.partner.Name)}
	records, err := c.intake.CancelNamed(c.ctx, by, c.name())
	if err == nil {
		c.answer(records, asList)
	}
	return err
}

// probe is MessageProbe (T.330 §10.2.2).
func (c *call) probe() (err error) {
	probe := inbound.Probe{Recipient: config.Party{ID: c.name()}}
	if c.name() == "" || strings.HasPrefix(c.name(), "{") {
		if probe, err = reply.ReadProbe(bytes.NewReader(c.Data())); err != nil {
			return err
		}
	} else if id, qualifier, ok := strings.Cut(c.name(), ":"); ok {
		probe.Recipient = config.Party{ID: id, Qualifier: qualifier}
	}
	// A partner could as well send to a recipient. To try addresses would tell it who has a mailbox.
	if !c.intake.Config().IsSandbox() && (!probe.Address.IsZero() || probe.MTA != "") {
		return reply.Problemf(http.StatusForbidden, "only the operator may name an address or an MTA; give the recipient's EDI id")
	}
	probe.Partner = c.partner.Name
	r, err := c.intake.Probe(c.ctx, probe)
	if err == nil {
		c.answer([]*ledger.Record{r}, asProbe)
	}
	return err
}

// receipt is ExplicitReceive (T.330 §10.2.3).
func (c *call) receipt() error {
	request, err := readReceipt(c.name())
	if err != nil {
		return err
	}
	r, err := c.intake.Record(c.ctx, c.partner, request.ID)
	if err != nil {
		return err
	}
	if r.Direction != ledger.FromX400 {
		return reply.Problemf(http.StatusNotFound, "this interchange is not from X.400, so it takes no receipt")
	}
	answer := inbound.Answer{Partner: c.partner, ID: r.ID, Task: ledger.TaskHandOver, Detail: fmt.Sprintf("The partner %s took it by NATS.", r.Partner)}
	if answer.Refusal, err = request.Refusal(c.partner.Name); err != nil {
		return err
	}
	if r, err = c.intake.Answered(c.ctx, answer); err == nil {
		c.answer([]*ledger.Record{r}, asRecord)
	}
	return err
}

type receipt struct {
	ID ledger.ID `json:"id"`
	reply.Receipt
}

// readReceipt is strict: a refusal that was not understood must not pass for a PN.
func readReceipt(text string) (r receipt, err error) {
	const hint = `send the id to take it, or {"id":"…","accept":false,"reason":"…"} to refuse it`
	if id := ledger.ID(strings.ToUpper(text)); id.Valid() {
		return receipt{ID: id}, nil
	}
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&r); err != nil {
		return r, reply.Problemf(http.StatusBadRequest, "the receipt cannot be read (%.200s); %s", err.Error(), hint)
	}
	if r.ID == "" || decoder.InputOffset() != int64(len(text)) {
		return r, reply.Problemf(http.StatusBadRequest, "a receipt is about one id; %s", hint)
	}
	return r, nil
}

func (c *call) ack() error {
	r, err := c.intake.OneNamed(c.ctx, c.partner, c.name())
	if err != nil {
		return err
	}
	if r.Ack == nil {
		return reply.Problemf(http.StatusNotFound, "the gateway has written no acknowledgement for it; the record's state is %s", r.State)
	}
	if _, size := c.server.Ledger.Open(c.ctx, r, ledger.DocAck); size > bus.MaxMessage {
		return reply.Problemf(http.StatusRequestEntityTooLarge, "the acknowledgement is larger than a message; get /v1/interchanges/%s/ack by HTTP", r.ID)
	}
	text, err := c.server.Ledger.Read(c.ctx, r, ledger.DocAck)
	if err == nil {
		c.sent(c.Respond(text))
	}
	return err
}
