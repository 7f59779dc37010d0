package httpapi

import (
	"errors"
	"net/http"
	"strings"

	"github.com/gorilla/mux"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/reply"
)

func (a *API) probe(c *call) error {
	wait, err := parseWait(c.URL.Query().Get("wait"))
	if err != nil {
		return err
	}
	probe, err := reply.ReadProbe(c)
	if err != nil {
		return err
	}
	if !c.caller.SeesAll {
		// A partner could as well send to a recipient. To try addresses would tell it who has a mailbox.
		if !probe.Address.IsZero() || probe.MTA != "" {
			return problemf(http.StatusForbidden, "to name an address or an MTA needs the operator's token; give the recipient's EDI id")
		}
		probe.Partner = c.caller.Partner.Name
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
	record, err := a.Ledger.Get(c.Context(), ledger.ID(strings.ToUpper(mux.Vars(c.Request)["id"])))
	// Another's probe is answered as none at all.
	if errors.Is(err, ledger.ErrNotFound) || err == nil && (!record.Terms.Probe || !c.caller.SeesAll && record.Partner != c.caller.Partner.Name) {
		return problemf(http.StatusNotFound, "there is no such probe")
	} else if err != nil {
		return err
	}
	c.writeJSON(http.StatusOK, jsonType, record.Probe())
	return nil
}
