package reply

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
)

const (
	defaultPageSize = 100
	maxPageSize     = 1000
)

// List returns records as a send or a cancellation answers with them.
func List(records []*ledger.Record) ledger.Page {
	page := ledger.Page{Interchanges: make([]*ledger.Record, len(records))}
	for i, record := range records {
		page.Interchanges[i] = record.Brief()
	}
	return page
}

// Query is a search, and the size of its page.
type Query struct {
	ledger.Filter
	Limit int
}

// Search finds the ids of up to limit records, as [ledger.Ledger.Search] does.
type Search func(ctx context.Context, f ledger.Filter, limit int) ([]ledger.ID, error)

// Page returns what a search finds.
func (q Query) Page(ctx context.Context, l *ledger.Ledger, find Search) (ledger.Page, error) {
	page := List(nil)
	ids, err := find(ctx, q.Filter, q.Limit+1)
	if err != nil {
		return page, err
	}
	if len(ids) > q.Limit {
		ids = ids[:q.Limit]
		page.NextCursor = ids[q.Limit-1]
	}
	for _, id := range ids {
		record, err := l.Get(ctx, id)
		if errors.Is(err, ledger.ErrNotFound) {
			continue // it has just reached the end of its retention
		} else if err != nil {
			return page, err
		}
		page.Interchanges = append(page.Interchanges, record.Brief())
	}
	return page, nil
}

// QueryNames lists the parameters of a search.
var QueryNames = []string{
	"state", "direction", "partner", "party", "sender", "recipient", "control_reference", "reference", "type", "date", "since", "until", "limit", "cursor",
}

// ParseQuery refuses what it does not know: a mistyped filter would pick every
// record. Its error is a [Problem].
func ParseQuery(values url.Values) (Query, error) {
	q := Query{Limit: defaultPageSize}
	if values.Get("date") != "" && values.Get("since")+values.Get("until") != "" {
		return q, Problemf(http.StatusBadRequest, "give either date, or since and until")
	}
	for name, texts := range values {
		if len(texts) > 1 && name != "state" {
			return q, Problemf(http.StatusBadRequest, "the parameter %.50q is given twice", name)
		}
		text := strings.Join(texts, ",")
		if text == "" {
			continue
		}
		if err := q.set(name, text); err != nil {
			return q, Problemf(http.StatusBadRequest, "the parameter %.50q is %.100q; %v", name, text, err)
		}
	}
	return q, nil
}

func (q *Query) set(name, text string) (err error) {
	switch name {
	case "state":
		q.States, err = parseStates(text)
	case "direction":
		if q.Direction = ledger.Direction(strings.ToLower(text)); q.Direction != ledger.ToX400 && q.Direction != ledger.FromX400 {
			err = fmt.Errorf("write %s or %s", ledger.ToX400, ledger.FromX400)
		}
	case "partner":
		q.Partner = text
	case "party":
		q.Party = text
	case "sender":
		q.Sender = text
	case "recipient":
		q.Recipient = text
	case "control_reference":
		q.ControlReference = text
	case "reference":
		q.Reference = text
	case "type":
		q.MessageType = text
	case "date":
		if q.Since, err = time.Parse(time.DateOnly, text); err != nil {
			return errors.New("write a date such as 2026-03-12")
		}
		q.Until = q.Since.AddDate(0, 0, 1)
	case "since":
		q.Since, err = parseMoment(text, 0)
	case "until":
		q.Until, err = parseMoment(text, 1)
	case "cursor":
		if q.Cursor = ledger.ID(text); !q.Cursor.Valid() {
			err = errors.New("give the next_cursor of the page before")
		}
	case "limit":
		if q.Limit, err = strconv.Atoi(text); err != nil || q.Limit < 1 {
			err = errors.New("write a number from 1")
		}
		q.Limit = min(q.Limit, maxPageSize)
	default:
		err = fmt.Errorf("the parameters are %s", strings.Join(QueryNames, ", "))
	}
	return err
}

func parseStates(text string) ([]ledger.State, error) {
	var states []ledger.State
	for name := range strings.SplitSeq(strings.ToLower(text), ",") {
		state := ledger.State(strings.TrimSpace(name))
		if !slices.Contains(ledger.States, state) {
			return nil, fmt.Errorf("write one or more of %v, with commas between", ledger.States)
		}
		states = append(states, state)
	}
	return states, nil
}

// parseMoment takes a bare date for its midnight in UTC, so many days later.
func parseMoment(text string, days int) (time.Time, error) {
	if ago, err := config.ParseDuration(text); err == nil {
		return time.Now().Add(-ago), nil
	}
	if date, err := time.Parse(time.DateOnly, text); err == nil {
		return date.AddDate(0, 0, days), nil
	}
	// An unescaped + of a time zone arrives as a space.
	if moment, err := time.Parse(time.RFC3339, strings.ReplaceAll(text, " ", "+")); err == nil {
		return moment, nil
	}
	return time.Time{}, errors.New("write a time such as 2026-03-12T09:00:00Z, a date, or an age such as 24h or 7d")
}
