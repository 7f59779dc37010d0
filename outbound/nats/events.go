package nats

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/transport/bus"
)

const (
	idHeader     = "Edi-Id"
	cursorHeader = "Edi-Cursor"
)

// event is a change of state, with the fields that the record has in the API.
type event struct {
	ID ledger.ID `json:"id"`
	ledger.Event
	Number int `json:"number"`
	ledger.Arrival
	Ack *ledger.Ack `json:"ack,omitempty"`
}

type events struct {
	Publisher
	last uint64
}

// resume returns the cursor of the last event. If all have expired there is none,
// and none is needed: what is that old is not published again.
func (e *events) resume(ctx context.Context) (ledger.Cursor, error) {
	info, err := e.Account.Events.Info(ctx)
	if err != nil {
		return ledger.Cursor{}, fmt.Errorf("read the events: %w", err)
	}
	e.last = info.State.LastSeq
	for at := e.last; at >= max(info.State.FirstSeq, 1); at-- {
		msg, err := e.Account.Events.GetMsg(ctx, at)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			continue
		} else if err != nil {
			return ledger.Cursor{}, fmt.Errorf("read the last event: %w", err)
		}
		if text := msg.Header.Get(cursorHeader); text != "" {
			return ledger.ParseCursor(text)
		}
	}
	return ledger.Cursor{}, nil
}

func (e *events) publish(ctx context.Context, r *ledger.Record, step ledger.Step) error {
	body, err := json.Marshal(event{ID: r.ID, Event: step.Event, Number: step.Number, Arrival: r.Arrival, Ack: step.Ack})
	if err != nil {
		return err
	}
	msg := &nats.Msg{
		Subject: bus.EventPrefix + e.Partner + "." + string(step.State), Data: body,
		Header: nats.Header{idHeader: {string(r.ID)}, cursorHeader: {step.Cursor.String()}},
	}
	// The expected sequence shuts out a write that was given up for lost and then lands.
	stored, err := e.Account.JetStream.PublishMsg(ctx, msg, jetstream.WithExpectLastSequence(e.last))
	if err != nil {
		return fmt.Errorf("publish an event of %s: %w", r.ID, err)
	}
	e.last = stored.Sequence
	return nil
}
