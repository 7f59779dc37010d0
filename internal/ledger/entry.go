package ledger

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	fastjson "github.com/go-json-experiment/json"
	jsonv1 "github.com/go-json-experiment/json/v1"

	"example.com/edibridge/transport/bus"
)

// formatVersion is in every stored entry.
const formatVersion = 1

// entry is the metadata of one write to a shard: an arrival, or a later change.
// The write's body is the documents that have no blob, one after the other.
type entry struct {
	Version int `json:"v"`
	ID      ID  `json:"id"`

	Arrival *Arrival `json:"arrival,omitempty"`
	Terms   *Terms   `json:"terms,omitempty"`
	Heading []byte   `json:"heading,omitempty"`
	Message *Message `json:"message,omitempty"`

	Events    []Event    `json:"events,omitempty"`
	Documents []document `json:"documents,omitempty"`
	Ack       *Ack       `json:"ack,omitempty"`
	Keys      []Key      `json:"keys,omitempty"`
	ForGood   bool       `json:"for_good,omitempty"`

	// State, Tasks and Deadline hold from this entry on.
	State    State     `json:"state"`
	Tasks    []Task    `json:"tasks,omitempty"`
	Deadline time.Time `json:"deadline,omitzero"`
}

// asWritten reads what encoding/json wrote. The faster reader halves the time of a start.
var asWritten = jsonv1.FormatDurationAsNano(true)

func decodeEntry(meta []byte) (*entry, error) {
	var e entry
	err := fastjson.Unmarshal(meta, &e, asWritten)
	switch {
	case e.Version > formatVersion:
		return nil, fmt.Errorf("it has format %d, and this release reads up to %d; run a newer release", e.Version, formatVersion)
	case err != nil:
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	case e.State == "" || (e.Arrival == nil) != (e.Terms == nil):
		return nil, fmt.Errorf("%w: an entry is incomplete", ErrDamaged)
	}
	return &e, nil
}

// apply folds an entry and its body into the record. It leaves the record's
// slices as they are, since its copies share them.
func (r *Record) apply(e *entry, body []byte) error {
	if e.Arrival != nil {
		r.ID, r.Arrival, r.Terms, r.Heading, r.message = e.ID, *e.Arrival, *e.Terms, e.Heading, e.Message
		r.decodedHeading = decodeOnce(e.Heading)
	}
	if e.Ack != nil {
		r.Ack = e.Ack
	}
	for _, event := range e.Events {
		if event.State != r.State || event.State == Received && event.tellsOfHandOver() {
			r.Detail, r.Code = event.Detail, event.Code
		}
		r.State, r.Updated = event.State, event.Time
	}
	r.History = slices.Concat(r.History, e.Events)
	r.State, r.tasks, r.deadline, r.Pending = e.State, e.Tasks, e.Deadline, nil
	for _, task := range r.tasks {
		r.Pending = append(r.Pending, task.Kind)
	}
	r.entries++
	return r.addDocuments(e.Documents, body)
}

// tellsOfHandOver picks the steps of an interchange that stays "received".
func (e Event) tellsOfHandOver() bool {
	return e.Kind == EventHandedOver || e.Kind == EventDeadline || e.Kind == EventAttemptFailed
}

func (e *entry) encode(key string, body []byte) (bus.Entry, error) {
	e.Version = formatVersion
	meta, err := json.Marshal(e)
	if err != nil {
		return bus.Entry{}, fmt.Errorf("encode a ledger entry: %w", err)
	}
	return bus.Entry{Key: key, Meta: meta, Body: body}, nil
}
