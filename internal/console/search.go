package console

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
)

const (
	resultsPerPage = 50
	underWay       = "under-way"
)

var stateGroups = map[string][]ledger.State{
	underWay: slices.DeleteFunc(slices.Clone(ledger.States), ledger.State.Final),
	"failed": {ledger.Refused, ledger.Undeliverable},
}

// criteria are the search form's values, as they were typed.
type criteria struct{ Text, Party, Type, State, Direction, From, To string }

type searchView struct {
	criteria
	States  []ledger.State
	Records []*ledger.Record
	// Narrowed is true if anything is asked for.
	Narrowed bool
	Problem  string
	// Lost counts the matches whose records cannot be read.
	Lost int
	// Newest and Older are the paths of other pages, or empty.
	Newest, Older string
}

func criteriaOf(query url.Values) criteria {
	get := func(name string) string { return strings.TrimSpace(query.Get(name)) }
	return criteria{get("q"), get("party"), get("type"), get("state"), get("direction"), get("from"), get("to")}
}

// parseDay returns the start of a day in the gateway's own zone, and its end.
func parseDay(text string) (start, end time.Time, err error) {
	if text == "" {
		return start, end, nil
	}
	if start, err = time.ParseInLocation(time.DateOnly, text, time.Local); err != nil {
		return start, end, fmt.Errorf("%.40q is no date; write one such as 2026-03-12", text)
	}
	return start, start.AddDate(0, 0, 1), nil
}

// filters returns one for each way to read the criteria. A record has to match any one of them.
func (k criteria) filters(c *config.Config) ([]ledger.Filter, error) {
	f := ledger.Filter{States: stateGroups[k.State], Direction: ledger.Direction(k.Direction)}
	if k.State != "" && f.States == nil {
		f.States = []ledger.State{ledger.State(k.State)}
	}
	var err error
	if f.Since, _, err = parseDay(k.From); err != nil {
		return nil, err
	}
	if _, f.Until, err = parseDay(k.To); err != nil {
		return nil, err
	}
	all := either([]ledger.Filter{f}, k.Type, func(f ledger.Filter, text string) []ledger.Filter {
		f.MessageType = text
		return []ledger.Filter{f}
	})
	all = either(all, k.Party, func(f ledger.Filter, text string) []ledger.Filter { return asParty(c, f, text) })
	return either(all, k.Text, func(f ledger.Filter, text string) []ledger.Filter {
		byControl, byReference := f, f
		byControl.ControlReference, byReference.Reference = text, text
		return append(asParty(c, f, text), byControl, byReference)
	}), nil
}

// either narrows each filter in each of its ways, by the text as typed and in capitals.
func either(filters []ledger.Filter, text string, ways func(ledger.Filter, string) []ledger.Filter) (narrowed []ledger.Filter) {
	if text == "" {
		return filters
	}
	for _, f := range filters {
		for _, spelling := range slices.Compact([]string{text, strings.ToUpper(text)}) {
			narrowed = append(narrowed, ways(f, spelling)...)
		}
	}
	return narrowed
}

// asParty takes the text for an EDI id or a partner's name. A filter may hold one of each already.
func asParty(c *config.Config, f ledger.Filter, text string) (ways []ledger.Filter) {
	if p := c.FindPartner(text); p != nil && (f.Partner == "" || f.Partner == p.Name) {
		byPartner := f
		byPartner.Partner = p.Name
		ways = append(ways, byPartner)
	}
	if f.Party == "" {
		f.Party = text
		return append(ways, f)
	}
	bySender, byRecipient := f, f
	bySender.Sender, byRecipient.Recipient = text, text
	return append(ways, bySender, byRecipient)
}

// find returns up to limit ids, newest first.
func (c *Console) find(ctx context.Context, filters []ledger.Filter, cursor ledger.ID, limit int) (ids []ledger.ID, err error) {
	for _, f := range filters {
		f.Cursor = cursor
		found, err := c.Ledger.Search(ctx, f, limit)
		if err != nil {
			return nil, err
		}
		ids = append(ids, found...)
	}
	slices.SortFunc(ids, func(a, b ledger.ID) int { return cmp.Compare(b, a) })
	ids = slices.Compact(ids)
	return ids[:min(len(ids), limit)], nil
}

func isLost(err error) bool {
	return errors.Is(err, ledger.ErrNotFound) || errors.Is(err, ledger.ErrDamaged)
}

// briefs lets no damaged record take its list down with it.
func (c *Console) briefs(ctx context.Context, ids []ledger.ID) (records []*ledger.Record, lost int, err error) {
	for _, id := range ids {
		switch r, err := c.Ledger.Get(ctx, id); {
		case isLost(err):
			c.Log.Warn("a record is left out of a list", "id", id, "error", err)
			lost++
		case err != nil:
			return nil, 0, err
		default:
			records = append(records, r.Brief())
		}
	}
	return records, lost, nil
}

func (c *Console) search(v *visit) error {
	query := v.URL.Query()
	k, cursor := criteriaOf(query), ledger.ID(query.Get("before"))
	view, f := searchView{criteria: k, States: ledger.States, Narrowed: k != criteria{}}, frame{Page: "search", Title: "Interchanges", Query: k.Text}
	if id := ledger.ID(strings.ToUpper(k.Text)); id.Valid() {
		// A sender's own reference may be a ULID too.
		if _, err := v.intake.Record(v.Context(), nil, id); !errors.Is(err, ledger.ErrNotFound) {
			return v.redirect(recordPath(id))
		}
	}
	filters, err := k.filters(v.config)
	if err != nil {
		view.Problem = sentence(err.Error())
		return render(v, http.StatusBadRequest, f, view)
	}
	ids, err := c.find(v.Context(), filters, cursor, resultsPerPage+1)
	if err != nil {
		return err
	}
	if len(ids) == 1 && len(query) == 1 && k.Text != "" {
		return v.redirect(recordPath(ids[0]))
	}
	if query.Del("before"); cursor != "" {
		view.Newest = "/interchanges?" + query.Encode()
	}
	if len(ids) > resultsPerPage {
		ids = ids[:resultsPerPage]
		query.Set("before", string(ids[len(ids)-1]))
		view.Older = "/interchanges?" + query.Encode()
	}
	if view.Records, view.Lost, err = c.briefs(v.Context(), ids); err != nil {
		return err
	}
	return render(v, http.StatusOK, f, view)
}
