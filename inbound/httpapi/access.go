package httpapi

import (
	"fmt"
	"net/http"

	"example.com/edibridge/internal/ledger"
)

// released returns the record that the path names, if the caller may have its bytes.
// A partner's first download from its inbox is stored before any byte leaves, and in
// a write that shuts out a withdrawal, so the originator is never told that it was discarded.
func (a *API) released(c *call) (*ledger.Record, error) {
	record, err := a.record(c)
	if err != nil || record.Direction != ledger.FromX400 {
		return record, err
	}
	isPartners := c.caller.Partner != nil && c.caller.Partner.Name == record.Partner
	if isPartners && c.Method == http.MethodGet && record.Owes(ledger.TaskHandOver) && !record.WasDownloaded() {
		err = a.Ledger.Update(c.Context(), record.ID, func(r *ledger.Record, change *ledger.Change) error {
			if record = r; r.Owes(ledger.TaskHandOver) {
				change.Note(ledger.Event{Kind: ledger.EventDownloaded, Detail: fmt.Sprintf("The partner %s has downloaded it. It waits for the receipt.", r.Partner)})
			}
			return nil
		})
	}
	if err == nil && record.State.Failed() && !c.caller.SeesAll { // X.435 §17.3.2.3
		return nil, problemf(http.StatusGone, "the interchange is %s, so only the operator can download it; the record says why", record.State)
	}
	return record, err
}
