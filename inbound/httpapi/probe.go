package httpapi

import (
	"net/http"
	"strings"

	"github.com/gorilla/mux"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/reply"
)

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
	probe, err := reply.ReadProbe(c)
	if err != nil {
		return err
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
