package ledger

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"time"
)

// Message is an AS2, mail or X.400 message that has been taken. It is stored
// with the last of its interchanges, so a message that is known was stored whole.
type Message struct {
	Channel Channel `json:"channel"`
	// From is the partner or the MTA within which ID is unique.
	From string `json:"from"`
	ID   string `json:"id"`
	// Digest tells a repeat from other bytes under the same id.
	Digest string `json:"digest"`
	// Form tells whether a repeat asks for the same receipt.
	Form string `json:"form,omitempty"`
}

type messageKey [16]byte

func (m *Message) key() messageKey {
	sum := sha256.Sum256([]byte(string(m.Channel) + "\x00" + m.From + "\x00" + m.ID))
	return messageKey(sum[:16])
}

// Message returns the message that is stored with the record, or nil.
func (r *Record) Message() *Message { return r.message }

// FindMessage returns the record that holds a message with m's channel, sender
// and id from within the window, or nil.
func (l *Ledger) FindMessage(ctx context.Context, m Message, window time.Duration) (*Record, error) {
	key := m.key()
	var latest *row
	for _, s := range l.shards {
		err := s.view(ctx, func() {
			if r := s.messages[key]; r != nil && (latest == nil || r.id > latest.id) {
				latest = r
			}
		})
		if err != nil {
			return nil, err
		}
	}
	if latest == nil || time.Since(time.UnixMilli(latest.received)) >= window {
		return nil, nil
	}
	return l.Get(ctx, latest.id)
}

// ReceiptPlan says how a receipt that is not the answer to its request is sent.
type ReceiptPlan struct {
	// Records are the message's interchanges.
	Records []ID `json:"records"`
	// Request is the channel's own: where the receipt goes, and what it has to say.
	Request json.RawMessage `json:"request"`
}

// Document returns the plan as it is kept.
func (p ReceiptPlan) Document() (Document, error) {
	data, err := json.Marshal(p)
	plan := Bytes(DocReceiptPlan, data)
	plan.namesSince = earliest(p.Records)
	return plan, err
}

// ReceiptPlan returns the plan of a record with a receipt among its tasks.
func (l *Ledger) ReceiptPlan(ctx context.Context, r *Record) (ReceiptPlan, error) {
	var plan ReceiptPlan
	data, err := l.Read(ctx, r, DocReceiptPlan)
	if err != nil {
		return plan, err
	}
	if err := json.Unmarshal(data, &plan); err != nil {
		return plan, fmt.Errorf("%w: the plan of a receipt cannot be read: %w", ErrDamaged, err)
	}
	return plan, nil
}
