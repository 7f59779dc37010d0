package ledger

import (
	"slices"
	"time"

	"example.com/edibridge/interchange"
	"example.com/edibridge/transport/bus"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// The JSON names in this file are both the stored format and the API. Add to
// them freely; rename none.

// ID names a record. It is a ULID, so ids sort by time of arrival, and it is
// also the EDIM's user-relative identifier.
type ID string

// State is how far an interchange has come.
type State string

// The states on the way to X.400.
const (
	Accepted      State = "accepted"
	Submitted     State = "submitted"
	Delivered     State = "delivered"
	Forwarded     State = "forwarded"
	Overdue       State = "overdue"
	Acknowledged  State = "acknowledged"
	Refused       State = "refused"
	Undeliverable State = "undeliverable"
	Cancelled     State = "cancelled"
	// Received is the first state of an interchange from X.400.
	Received State = "received"
)

// States lists every state.
var States = []State{Accepted, Submitted, Delivered, Forwarded, Overdue, Acknowledged, Refused, Undeliverable, Cancelled, Received}

// Final reports whether nothing more is awaited.
func (s State) Final() bool { return s == Acknowledged || s.Failed() }

// Failed reports whether the interchange will not reach its recipient, so that
// the same bytes may be tried again.
func (s State) Failed() bool { return s == Refused || s == Undeliverable || s == Cancelled }

// Direction says which way an interchange crosses the gateway.
type Direction string

// The directions.
const (
	ToX400   Direction = "to-x400"
	FromX400 Direction = "from-x400"
)

// Channel is how an interchange came in.
type Channel string

// The channels. Those that can send have the names that the configuration uses.
const (
	ViaHTTP    Channel = "http"
	ViaAS2     Channel = "as2"
	ViaEbMS    Channel = "ebms"
	ViaMail    Channel = "mail"
	ViaNATS    Channel = "nats"
	ViaEMSD    Channel = "emsd"
	ViaConsole Channel = "console"
	ViaFolder  Channel = "folder"
	ViaX400    Channel = "x400"
)

// Party is an EDI id.
type Party struct {
	ID        string `json:"id"`
	Qualifier string `json:"qualifier"`
}

func (p Party) String() string {
	if p.Qualifier == "" {
		return p.ID
	}
	return p.ID + ":" + p.Qualifier
}

// Summary is what an envelope says, less its passwords.
type Summary struct {
	Syntax           interchange.Syntax `json:"syntax"`
	Sender           Party              `json:"sender"`
	Recipient        Party              `json:"recipient"`
	ControlReference string             `json:"control_reference"`
	MessageTypes     []string           `json:"message_types"`
	Messages         int                `json:"messages"`
	Test             bool               `json:"test"`
	AckRequested     bool               `json:"ack_requested"`
	Warnings         []string           `json:"warnings"`
}

// Summarize returns an envelope's summary, with more warnings after its own.
func Summarize(e *interchange.Envelope, more ...string) Summary {
	warnings := []string{}
	for _, w := range e.Warnings {
		warnings = append(warnings, w.String())
	}
	return Summary{
		Syntax:           e.Syntax,
		Sender:           Party{ID: e.Sender.ID, Qualifier: e.Sender.Qualifier},
		Recipient:        Party{ID: e.Recipient.ID, Qualifier: e.Recipient.Qualifier},
		ControlReference: e.ControlReference,
		MessageTypes:     append([]string{}, e.MessageTypes...),
		Messages:         e.Messages,
		Test:             e.Test,
		AckRequested:     e.AckRequested,
		Warnings:         append(warnings, more...),
	}
}

// Arrival is what is known when an interchange is taken in. It never changes.
type Arrival struct {
	Summary
	Direction Direction `json:"direction"`
	Channel   Channel   `json:"channel"`
	Partner   string    `json:"partner"`
	Received  time.Time `json:"received"`
	Size      int64     `json:"size"`
	SHA256    string    `json:"sha256"`
	X400      Route     `json:"x400"`
	// MessageID names the AS2, ebMS, mail or X.400 message that brought it.
	MessageID string `json:"message_id,omitempty"`
	// Reference is the sender's own name for it.
	Reference string `json:"reference,omitempty"`
	// Options are the others that the sender gave, by their names, with times in full.
	Options map[string]string `json:"options,omitempty"`
	// MediaType is the label that an ebMS message gave the payload.
	MediaType    string        `json:"media_type,omitempty"`
	Attachments  []Attachment  `json:"attachments,omitempty"`
	Conversation *Conversation `json:"ebms,omitempty"`
	// EDIM is set for what came from X.400.
	EDIM *EDIM `json:"edim,omitempty"`
}

// EDIM holds the identifiers in the heading of an EDIM or IPM.
type EDIM struct {
	ID        string   `json:"id"`
	User      string   `json:"user,omitempty"`
	Related   []string `json:"related,omitempty"`
	Obsoletes []string `json:"obsoletes,omitempty"`
}

// Forward says where a rule sends an EDIM on to, and whether responsibility goes with it.
type Forward struct {
	To     string `json:"to"`
	MTA    string `json:"mta"`
	Passes bool   `json:"passes,omitempty"`
}

// Conversation is an ebMS header's identifiers. The whole header is [DocEbMS].
type Conversation struct {
	CPAID          string `json:"cpa_id"`
	ConversationID string `json:"conversation_id"`
	MessageID      string `json:"message_id"`
	RefToMessageID string `json:"ref_to_message_id,omitempty"`
}

// Turn is a message's place in a conversation whose order is to be kept.
type Turn struct {
	Conversation Key    `json:"conversation"`
	Number       uint64 `json:"number"`
	// Starts is true for the first, and for the first after a reset.
	Starts bool `json:"starts,omitempty"`
}

// Route is the way that was chosen on X.400, with O/R addresses as text.
type Route struct {
	MTA        string `json:"mta"`
	Originator string `json:"originator"`
	Recipient  string `json:"recipient"`
}

// Terms are the settings that held at arrival, so that a later change of the
// configuration does not alter an interchange under way.
type Terms struct {
	OverdueAfter time.Duration `json:"overdue_after"`
	// Acknowledge is false where no acknowledgement can or may be written.
	Acknowledge       bool                      `json:"acknowledge"`
	AlwaysAcknowledge bool                      `json:"always_acknowledge,omitempty"`
	FunctionalAck     interchange.FunctionalAck `json:"functional_ack,omitempty"`
	// Thread is set for an interchange that came by mail.
	Thread           Thread  `json:"thread,omitzero"`
	Turn             *Turn   `json:"turn,omitempty"`
	Carrier          Carrier `json:"carrier,omitempty"`
	SettleByDelivery bool    `json:"settle_by_delivery,omitempty"`
	Sign             bool    `json:"sign,omitempty"`
	// Priority and DeferUntil are set if the sender asked for them.
	Priority   *mts.Priority `json:"priority,omitempty"`
	DeferUntil time.Time     `json:"defer_until,omitzero"`
	// Probe marks the errand of a probe.
	Probe bool `json:"probe,omitempty"`
	// Distinction is set by [Draft.Distinguish].
	Distinction Key `json:"distinction,omitempty"`

	// The rest are for an interchange from X.400: which notifications its
	// originator asked for, whether the partner's own acknowledgement decides, and
	// the X12 groups by which a 997 would name it.
	NotifyPositive  bool     `json:"notify_positive,omitempty"`
	NotifyNegative  bool     `json:"notify_negative,omitempty"`
	NotifyForwarded bool     `json:"notify_forwarded,omitempty"`
	Forward         *Forward `json:"forward,omitempty"`
	PartnerDecides  bool     `json:"partner_decides,omitempty"`
	Groups          []string `json:"groups,omitempty"`
	// Addressee stands for the message and the recipient that its originator named.
	// Sibling is the record before this one from the same message.
	Addressee Addressee `json:"addressee,omitzero"`
	Sibling   ID        `json:"sibling,omitempty"`
}

// Addressee tells one recipient of a message from another, whatever way each copy took.
type Addressee struct {
	Message   Key `json:"message"`
	Recipient Key `json:"recipient"`
}

// Thread is what a reply to a mail needs, beside its Message-ID.
type Thread struct {
	ReplyTo    string   `json:"reply_to,omitempty"`
	Subject    string   `json:"subject,omitempty"`
	References []string `json:"references,omitempty"`
}

// Ack describes the acknowledgement that the gateway wrote.
type Ack struct {
	ControlNumber int64 `json:"control_number"`
	Positive      bool  `json:"positive"`
	// Due is true if it is negative, or the interchange or partner asked for it.
	Due bool `json:"due"`
}

// Record is an interchange and its history.
type Record struct {
	ID    ID    `json:"id"`
	State State `json:"state"`
	// Duplicate marks the reply to a post of bytes that were known already.
	Duplicate bool `json:"duplicate"`
	Arrival
	Updated time.Time `json:"updated"`
	// Detail explains the state, or what holds up a queued interchange.
	Detail string `json:"detail"`
	Code   string `json:"code,omitempty"`
	Ack    *Ack   `json:"ack,omitempty"`
	// Pending lists what the gateway has still to send about it.
	Pending []TaskKind `json:"pending,omitempty"`
	// Evidence lists the messages and receipts that are kept with it.
	Evidence []DocumentName `json:"evidence,omitempty"`
	History  []Event        `json:"history,omitempty"`

	Terms Terms `json:"-"`
	// Heading is the heading, in BER, of an EDIM toward X.400. It holds the
	// envelope's passwords.
	Heading []byte `json:"-"`

	decodedHeading func() (pedi.Heading, error)

	documents []document
	tasks     []Task
	deadline  time.Time
	// entries counts those that make up the record, which lie in shard under key.
	entries      int
	message      *Message
	shard        *shard
	key          string
	lastOfThread bus.Sequence
}

// Ending returns the event that made the record final. Before that it is zero.
func (r *Record) Ending() Event {
	for _, e := range r.History {
		if e.State.Final() && e.State == r.State {
			return e
		}
	}
	return Event{}
}

// WasDownloaded reports whether the partner fetched the interchange while it waited.
func (r *Record) WasDownloaded() bool {
	return slices.ContainsFunc(r.History, func(e Event) bool { return e.Kind == EventDownloaded })
}

// IsErrand reports whether the record holds no interchange, but only something
// that is owed about a message: a report or a receipt. No search finds it.
func (r *Record) IsErrand() bool { return r.Direction == "" }
