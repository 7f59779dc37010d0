package httpapi

import (
	"context"
	"net/http"
	"time"

	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/lifecycle"
	"example.com/edibridge/internal/reply"
)

const readyTimeout = 5 * time.Second

// status is open to anyone, so it names no address and no cause.
type status struct {
	Status string `json:"status"`
	// MTAsDown are those that the last attempt to send did not reach.
	MTAsDown []string `json:"mtas_down,omitempty"`
	// ReloadFailed and NeedRestart are about the last reload.
	ReloadFailed bool     `json:"reload_failed,omitempty"`
	NeedRestart  []string `json:"need_restart,omitempty"`
}

// unready is the problem of a gateway that takes nothing now.
type unready struct {
	*reply.Problem
	Reason string `json:"reason"`
}

var phaseDetails = map[lifecycle.Phase]string{
	lifecycle.Starting: "the gateway is still reading its store; try again",
	lifecycle.Standby:  "the gateway is on standby, and another one has the store; try that one",
	lifecycle.Running:  "the gateway has only just started; try again",
	lifecycle.Stopping: "the gateway is stopping; try again",
}

// turnAway logs nothing, as a load balancer asks every few seconds.
func (c *call) turnAway(reason, detail string) {
	c.reply.Header().Set("Retry-After", inbound.RetryAfter(nil))
	c.writeJSON(http.StatusServiceUnavailable, "application/problem+json", unready{problemf(http.StatusServiceUnavailable, "%s", detail), reason})
}

// closedRoutes are those of a gateway that is not running.
func (a *API) closedRoutes() http.Handler {
	return a.open(func(c *call) error {
		if c.URL.Path == "/healthz" {
			return a.health(c)
		}
		phase := a.server.Life.Phase()
		c.turnAway(phase.String(), phaseDetails[phase])
		return nil
	})
}

func (a *API) health(c *call) error {
	c.writeJSON(http.StatusOK, jsonType, status{Status: "ok"})
	return nil
}

// readiness is not lost with an MTA: while that is down, interchanges are still taken.
func (a *API) readiness(c *call) error {
	ctx, cancel := context.WithTimeout(c.Context(), readyTimeout)
	defer cancel()
	err := a.Ledger.Ready(ctx)
	if err == nil && a.server.Writable != nil {
		err = a.server.Writable()
	}
	if err != nil {
		a.Log.Warn("the gateway is not ready", "error", err)
		c.turnAway("store", "the store cannot be written; the gateway's log says why")
		return nil
	}
	reload := a.server.Life.LastReload()
	ready := status{Status: "ready", ReloadFailed: reload.Err != nil, NeedRestart: reload.NeedRestart}
	for _, mta := range a.Config.MTAs {
		if h := a.Ledger.Health(ledger.Census{}, ledger.MTA(mta.Name)); h.Holdup != "" || h.OnBackup {
			ready.MTAsDown = append(ready.MTAsDown, mta.Name)
		}
	}
	c.writeJSON(http.StatusOK, jsonType, ready)
	return nil
}
