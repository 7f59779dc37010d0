package httpapi

import (
	"net/http"

	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/reply"
)

func (c *call) actor() inbound.Actor {
	if c.caller.SeesAll {
		return inbound.Actor{Name: "The operator, by HTTP,"}
	}
	return inbound.Actor{Partner: c.caller.Partner, Name: "The partner " + c.caller.Partner.Name + ", by HTTP,"}
}

func (a *API) cancel(c *call) error {
	records, err := a.Intake.CancelNamed(c.Context(), c.actor(), c.name())
	if err == nil {
		c.writeJSON(http.StatusOK, jsonType, reply.List(records))
	}
	return err
}

func (a *API) resend(c *call) error {
	wait, err := parseWait(c.URL.Query().Get("wait"))
	if err != nil {
		return err
	}
	record, err := a.record(c)
	if err != nil {
		return err
	}
	if record, err = a.Intake.Resend(c.Context(), c.actor(), record.ID); err != nil {
		return err
	}
	records := []*ledger.Record{record}
	a.await(c, records, wait)
	c.reply.Header().Set("Location", "/v1/interchanges/"+string(record.ID))
	c.writeJSON(http.StatusAccepted, jsonType, reply.List(records))
	return nil
}
