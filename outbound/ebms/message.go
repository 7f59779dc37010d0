package ebms

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ebxml"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/protect"
	"example.com/edibridge/outbound"
	"example.com/edibridge/soap"
)

// notes are kept from one attempt to the next.
type notes struct {
	// MessageID is set once these are this channel's notes.
	MessageID string    `json:"ebms_message_id"`
	Time      time.Time `json:"time"`
	Attempts  int       `json:"attempts"`
	place

	// isOrdered is set only in new notes.
	isOrdered bool
}

// messageSender sends interchanges and acknowledgements (ebMS 2.0 §6.5).
type messageSender struct{ link }

func (s messageSender) Send(ctx context.Context, p *outbound.Parcel) (outbound.Result, error) {
	agreement := ebxml.AgreementOf(s.agreed, p.Record)
	m, err := describe(ctx, p)
	if err != nil {
		return outbound.Result{}, err
	}
	n, keys, err := notesOf(ctx, p, m, agreement)
	if err != nil {
		return outbound.Result{}, err
	}
	if n.Attempts > agreement.Retries {
		return outbound.Result{}, outbound.Exhausted(deliveryFailure(n.Attempts, errors.New("no Acknowledgment has come")))
	}
	wire, err := s.build(ctx, p, m, agreement, n)
	if err != nil {
		return outbound.Result{}, err
	}
	// The answer may come by inbound before the reply to this request does.
	n.Attempts++
	if err := keep(ctx, p, n, keys); err != nil {
		return outbound.Result{}, err
	}
	result, last, err := s.attempt(ctx, wire, n.MessageID, agreement)
	if s.agreed.Sign {
		result.Evidence = append(result.Evidence, ledger.Bytes(ledger.DocMessageOut, wire.Bytes()))
	}
	switch {
	case err == nil, last:
		return result, err
	case n.Attempts > agreement.Retries:
		return result, outbound.Exhausted(deliveryFailure(n.Attempts, err))
	default:
		return result, outbound.RetryAfter(err, agreement.RetryInterval)
	}
}

func deliveryFailure(attempts int, cause error) error {
	return fmt.Errorf("%s after attempt %d, the last of the agreement: %w", soap.DeliveryFailure, attempts, cause)
}

// attempt posts a message. last says that its error is the partner's last word.
func (s messageSender) attempt(ctx context.Context, wire ebxml.Wire, messageID string, a *config.Agreement) (result outbound.Result, last bool, err error) {
	result.How = "by ebMS"
	reply, err := s.post(ctx, wire)
	if err != nil {
		return result, false, err
	}
	answer := ebxml.Wire{ContentType: reply.Header.Get("Content-Type"), Body: reply.Body}
	m, signed, unread := s.read(answer)
	fault, isFault := errors.AsType[*soap.PeerFault](unread)
	switch {
	case m != nil && ebxml.Rejection(m) != nil && (m.Header.RefToMessageID == messageID || m.Header.RefToMessageID == ""):
		result.Evidence = []ledger.Document{ledger.Bytes(ledger.DocReceiptIn, answer.Bytes())}
		return result, true, outbound.Refused(ebxml.Rejection(m))
	case m != nil && ebxml.Acknowledges(m, messageID, a) && a.Ack == config.AckSigned && !signed:
		return result, false, errors.New("its Acknowledgment is not signed with one of its certificates, as the agreement wants")
	case m != nil && ebxml.Acknowledges(m, messageID, a):
		result.How, result.Evidence = "by ebMS, and confirmed that with an Acknowledgment", []ledger.Document{ledger.Bytes(ledger.DocReceiptIn, answer.Bytes())}
		if len(m.Parts) > 0 {
			result.How += "; the payload of that reply is not sent on, as only a post to /ebms is"
		}
	case reply.Status == http.StatusRequestEntityTooLarge:
		return result, true, outbound.TooLarge(reply.Failure())
	case isFault:
		// A wrong password or URL gives a Client fault too, and its owner can mend that.
		return result, false, fmt.Errorf("it answers %d: %w", reply.Status, fault)
	case !reply.Succeeded():
		return result, false, reply.Failure()
	case a.Ack != config.AckNone && errors.Is(unread, errSealed):
		return result, false, unread
	case a.Ack != config.AckNone:
		result.Await = a.RetryInterval
	}
	return result, false, nil
}

var errSealed = errors.New("the S/MIME around its reply cannot be opened")

// read is lenient: an answer with faults of its own still tells what it refers to.
func (s messageSender) read(answer ebxml.Wire) (m *soap.Message, signed bool, err error) {
	options := protect.Opening(ebxml.Keys(s.config), &s.agreed.Protection, time.Now())
	// To pass over an Acknowledgment for a signature that nobody asked for would end in an NN for what has arrived.
	options.AllowUntrusted = true
	inner, outer, err := answer.Unwrap(options)
	if err != nil {
		return nil, false, fmt.Errorf("%w: %w", errSealed, err)
	}
	m, err = soap.Read(inner.ContentType, inner.Body, ebxml.Limits(s.config))
	return m, outer.Signed, err
}

// readNotes returns none, whose MessageID is empty, before the first attempt by ebMS.
func readNotes(ctx context.Context, l *ledger.Ledger, r *ledger.Record) (notes, error) {
	stored, err := l.Read(ctx, r, ledger.DocNotes)
	if err != nil && !errors.Is(err, ledger.ErrNoDocument) {
		return notes{}, err
	}
	var n notes
	if json.Unmarshal(stored, &n) != nil {
		n = notes{} // another channel's
	}
	return n, nil
}

// notesOf returns the notes of an earlier attempt, or new ones with the keys that go with them.
func notesOf(ctx context.Context, p *outbound.Parcel, m *soap.Message, a *config.Agreement) (n notes, keys []ledger.Key, err error) {
	if n, err = readNotes(ctx, p.Ledger, p.Record); err != nil || n.MessageID != "" {
		return n, nil, err
	}
	n = notes{MessageID: m.Header.MessageID, Time: time.Now().UTC().Truncate(time.Millisecond)}
	// The partner would drop a second message under one id, and acknowledge it.
	if other, err := p.Ledger.Find(ctx, ebxml.SentKey(p.Partner, n.MessageID)); err != nil {
		return n, nil, err
	} else if other != "" || n.MessageID == "" {
		n.MessageID = ebxml.MessageID(p.Name())
	}
	keys = []ledger.Key{ebxml.SentKey(p.Partner, n.MessageID)}
	if !a.Ordered {
		return n, keys, nil
	}
	c := conversation{p.Ledger, strings.ToLower(p.Partner), a.CPAID, m.Header.ConversationID}
	n.place, err = c.next(ctx)
	n.isOrdered = true
	return n, append(keys, c.key(n.Run, n.Number)), err
}

func keep(ctx context.Context, p *outbound.Parcel, n notes, keys []ledger.Key) error {
	noted, err := json.Marshal(n)
	if err != nil {
		return err
	}
	return p.Ledger.Update(ctx, p.ID, func(_ *ledger.Record, c *ledger.Change) error {
		c.Keep(ledger.Bytes(ledger.DocNotes, noted))
		for _, key := range keys {
			c.Index(key)
		}
		if n.isOrdered {
			c.KeepForGood() // the conversation's next number is counted from these keys
		}
		return nil
	})
}
