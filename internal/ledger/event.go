package ledger

import "time"

// The JSON names in this file are both the stored format and the API.

// EventKind says what happened.
type EventKind string

// The kinds of event.
const (
	EventAccepted          EventKind = "accepted"
	EventAttemptFailed     EventKind = "attempt-failed"
	EventSubmitted         EventKind = "submitted"
	EventDeliveryReport    EventKind = "delivery-report"
	EventNonDeliveryReport EventKind = "non-delivery-report"
	EventPN                EventKind = "positive-notification"
	EventNN                EventKind = "negative-notification"
	EventFN                EventKind = "forwarded-notification"
	EventTurn              EventKind = "turn"
	// EventCopy is a report about a recipient that gets only a copy.
	EventCopy      EventKind = "copy-report"
	EventCancelled EventKind = "cancelled"
	EventResent    EventKind = "resent"
	EventDeadline  EventKind = "deadline"
	EventIgnored   EventKind = "ignored"
	EventFault     EventKind = "fault"
	EventReceived  EventKind = "received"
	EventRefused   EventKind = "refused"
	// EventSent is something that has left, and EventHandedOver an interchange
	// that the partner is known to have.
	EventSent       EventKind = "sent"
	EventHandedOver EventKind = "handed-over"
	// EventDownloaded is the partner's first download of what waits for its receipt.
	EventDownloaded EventKind = "downloaded"
	// EventPartnerAck is the partner's own CONTRL, TA1, 997 or 999.
	EventPartnerAck EventKind = "partner-acknowledgement"
)

// Event is one line of a history.
type Event struct {
	Time time.Time `json:"time"`
	// State is the record's state after the event.
	State State     `json:"state"`
	Kind  EventKind `json:"event"`
	// Detail is a sentence for the operator, and Code the standard's name for it.
	Detail      string `json:"detail"`
	Code        string `json:"code,omitempty"`
	ForwardedTo string `json:"forwarded_to,omitempty"`
}
