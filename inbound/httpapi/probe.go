package httpapi

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"

	"github.com/gorilla/mux"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/pedi"
)

const maxProbeRequest = 16 << 10

// Only the operator may probe: a provider bills each, and it tells who has a mailbox.
var errNotOperator = problemf(http.StatusForbidden, "a probe needs the operator's token")

func (a *API) probe(c *call) error {
	if !c.caller.SeesAll {
		return errNotOperator
	}
	wait, err := parseWait(c.URL.Query().Get("wait"))
	if err != nil {
		return err
	}
	var request ledger.ProbeRequest
	decoder := json.NewDecoder(io.LimitReader(c, maxProbeRequest))
	if decoder.DisallowUnknownFields(); decoder.Decode(&request) != nil || (request.Address == "") == (request.Recipient.ID == "") {
		return problemf(http.StatusBadRequest, `the body is {"address":"an O/R address"} or {"recipient":{"id":"…","qualifier":"…"}}, with "mta" if there are several`)
	}
	probe := inbound.Probe{Recipient: config.Party(request.Recipient), MTA: request.MTA, Size: request.Size, BodyPartType: pedi.BodyPartType(request.BodyPartType)}
	if request.Address != "" {
		if probe.Address, err = address.Parse(request.Address); err != nil {
			return problemf(http.StatusUnprocessableEntity, "%v", err)
		}
	}
	record, err := a.Intake.Probe(c.Context(), probe)
	if err != nil {
		return err
	}
	records := []*ledger.Record{record}
	a.await(c, records, wait)
	c.writeJSON(http.StatusAccepted, jsonType, records[0].Probe())
	return nil
}

func (a *API) showProbe(c *call) error {
	if !c.caller.SeesAll {
		return errNotOperator
	}
	record, err := a.Ledger.Get(c.Context(), ledger.ID(strings.ToUpper(mux.Vars(c.Request)["id"])))
	if err != nil {
		return err
	}
	if !record.Terms.Probe {
		return problemf(http.StatusNotFound, "there is no such probe")
	}
	c.writeJSON(http.StatusOK, jsonType, record.Probe())
	return nil
}
