package soap

import (
	"slices"
	"time"
)

// unknown stands in for a value that a reply needs and the original lacked.
const unknown = "unknown"

// Expired gives a TimeToLiveExpired error once now is past TimeToLive, and else nil (ebMS §3.1.6.4).
func (m *Message) Expired(now time.Time) *Error {
	end := m.Header.TimeToLive
	if end.IsZero() || !now.After(end) {
		return nil
	}
	return &Error{
		Code:        TimeToLiveExpired,
		Severity:    SeverityError,
		Location:    HeaderLocation("MessageData", "TimeToLive"),
		Description: "the message expired at " + end.UTC().Format(time.RFC3339Nano),
	}
}

// Reply starts a message of the ebMS [Service] that answers m: the parties are swapped, and the CPA
// and the conversation stay. A required value that m lacks is given as "unknown".
func (m *Message) Reply(action, messageID string, now time.Time) *Message {
	return &Message{Header: Header{
		From:           m.Header.To.orUnknown(),
		To:             m.Header.From.orUnknown(),
		CPAID:          orUnknown(m.Header.CPAID),
		ConversationID: orUnknown(m.Header.ConversationID),
		Service:        Service,
		Action:         action,
		MessageID:      messageID,
		RefToMessageID: m.Header.MessageID,
		Timestamp:      now,
	}}
}

func orUnknown(value string) string {
	if isBlank(value) {
		return unknown
	}
	return value
}

func (p Party) orUnknown() Party {
	p.IDs = slices.DeleteFunc(slices.Clone(p.IDs), func(id PartyID) bool { return isBlank(id.Value) })
	if len(p.IDs) == 0 {
		p.IDs = []PartyID{{Type: unknown, Value: unknown}}
	}
	return p
}

// MayReject reports whether an error message about m may be sent. None may about a message
// that itself reports an error, or two handlers would never stop (ebMS §4.2.4.1).
func (m *Message) MayReject() bool {
	return m.Kind() != KindMessageError && highestSeverity(m.Errors) != SeverityError
}

// WantsAck reports whether m asks for an acknowledgment and may have one.
// An acknowledgment or an error message may not (ebMS §6.3.1.4).
func (m *Message) WantsAck() bool {
	asked := slices.ContainsFunc(m.AckRequested, func(r AckRequested) bool { return r.Actor.isOurs() })
	return asked && m.Kind() != KindAcknowledgment && m.MayReject()
}

// Acknowledge makes the message with an Acknowledgment for each AckRequested, or nil unless
// [Message.WantsAck]. It is never signed; digests, as from [Message.Digests], are optional.
func (m *Message) Acknowledge(messageID string, now time.Time, digests ...Digest) *Message {
	if !m.WantsAck() {
		return nil
	}
	reply := m.Reply(ActionAcknowledgment, messageID, now)
	reply.Acknowledgments = m.acknowledgments(now, digests)
	return reply
}

func (m *Message) acknowledgments(now time.Time, digests []Digest) []Acknowledgment {
	if !m.WantsAck() {
		return nil
	}
	var all []Acknowledgment
	for _, request := range m.AckRequested {
		if request.Actor.isOurs() {
			all = append(all, Acknowledgment{
				Actor:          request.Actor,
				Timestamp:      now,
				RefToMessageID: orUnknown(m.Header.MessageID),
				From:           m.Header.To.orUnknown(),
				References:     slices.Clone(digests),
			})
		}
	}
	return all
}

// Reject makes the error message about m, or nil unless [Message.MayReject].
// Without errs it reports the code Unknown.
func (m *Message) Reject(messageID string, now time.Time, errs ...Error) *Message {
	if !m.MayReject() {
		return nil
	}
	reply := m.Reply(ActionMessageError, messageID, now)
	reply.Errors = slices.Clone(errs)
	if len(errs) == 0 {
		reply.Errors = []Error{{Code: Unknown, Severity: SeverityError}}
	}
	return reply
}

// Pong answers a Ping, and acknowledges it too if it asks for that. It is nil for any other message.
func (m *Message) Pong(messageID string, now time.Time) *Message {
	if m.Kind() != KindPing {
		return nil
	}
	reply := m.Reply(ActionPong, messageID, now)
	reply.Acknowledgments = m.acknowledgments(now, nil)
	return reply
}

// AnswerStatus answers a StatusRequest, and acknowledges it too if it asks for that. It is nil for a
// message without one. The time of receipt is left out for StatusUnauthorized and StatusNotRecognized.
func (m *Message) AnswerStatus(messageID string, now time.Time, status Status, received time.Time) *Message {
	if m.StatusRequest == nil {
		return nil
	}
	reply := m.Reply(ActionStatusResponse, messageID, now)
	reply.Acknowledgments = m.acknowledgments(now, nil)
	reply.StatusResponse = &StatusResponse{RefToMessageID: orUnknown(m.StatusRequest.RefToMessageID), Status: status}
	if status.tellsOfReceipt() {
		reply.StatusResponse.Timestamp = received
	}
	return reply
}
