package httpapi

import (
	"net/http"
	"net/url"

	"example.com/edibridge/internal/reply"
)

func (a *API) list(c *call) error { return a.page(c, a.Ledger.Search) }

// page answers with what a search finds among the records that the caller may see.
func (a *API) page(c *call, find reply.Search) error {
	values, err := c.query()
	if err != nil {
		return err
	}
	q, err := reply.ParseQuery(values)
	if err != nil {
		return err
	}
	if !c.caller.SeesAll {
		if q.Partner != "" && q.Partner != c.caller.Partner.Name {
			c.writeJSON(http.StatusOK, jsonType, reply.List(nil))
			return nil
		}
		q.Partner = c.caller.Partner.Name
	}
	page, err := q.Page(c.Context(), a.Ledger, find)
	if err == nil {
		c.writeJSON(http.StatusOK, jsonType, page)
	}
	return err
}

// query does not drop a parameter that it cannot read, as [url.URL.Query] would.
func (c *call) query() (url.Values, error) {
	values, err := url.ParseQuery(c.URL.RawQuery)
	if err != nil {
		return nil, problemf(http.StatusBadRequest, "the query cannot be read: %v", err)
	}
	return values, nil
}
