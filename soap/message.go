package soap

import "time"

// Message is one ebMS 2.0 message: the SOAP envelope's content and the attachments.
type Message struct {
	Header          Header
	AckRequested    []AckRequested
	Acknowledgments []Acknowledgment
	SyncReply       bool
	Order           *Order
	Errors          []Error // the ErrorList
	Manifest        []Reference
	StatusRequest   *StatusRequest
	StatusResponse  *StatusResponse

	// XMLSigned says that the envelope holds a ds:Signature. It is neither verified nor written.
	XMLSigned bool
	// SignedDigests are the references of that signature, unverified. They are not written.
	SignedDigests []Digest

	// Parts are the attachments in the order of the MIME package, without the envelope.
	Parts []Part
	// Warnings tell what Read found untidy but usable. They are not written.
	Warnings []string
}

// Header is the eb:MessageHeader.
type Header struct {
	From, To             Party
	CPAID                string
	ConversationID       string
	Service, ServiceType string
	Action               string
	MessageID            string
	RefToMessageID       string
	Timestamp            time.Time
	TimeToLive           time.Time // zero: the message does not expire
	DuplicateElimination bool
	Descriptions         []Description
	Other                []Element // children from other namespaces
}

// Party is a sender or a recipient. All its IDs name the same organisation.
type Party struct {
	IDs  []PartyID
	Role string
}

// PartyID is one name of a party. Without a Type, Value should be a URI.
type PartyID struct {
	Type, Value string
}

// Description is text for people. An empty Lang is written as "en".
type Description struct {
	Lang, Text string
}

// Actor is the SOAP node at which a header is aimed. The empty Actor is the last recipient.
type Actor string

// The actors that a message service handler at the end of the path plays, besides the empty one.
const (
	ActorNext       Actor = "http://schemas.xmlsoap.org/soap/actor/next"
	ActorNextMSH    Actor = "urn:oasis:names:tc:ebxml-msg:actor:nextMSH"
	ActorToPartyMSH Actor = "urn:oasis:names:tc:ebxml-msg:actor:toPartyMSH"
)

func (a Actor) isOurs() bool {
	return a == "" || a == ActorNext || a == ActorNextMSH || a == ActorToPartyMSH
}

// role tells which of the two handlers of ebMS an actor of ours stands for.
func (a Actor) role() Actor {
	switch a {
	case "":
		return ActorToPartyMSH
	case ActorNext:
		return ActorNextMSH
	default:
		return a
	}
}

// AckRequested asks Actor for an Acknowledgment.
type AckRequested struct {
	Actor  Actor
	Signed bool
}

// Acknowledgment says that the message RefToMessageID was received at Timestamp.
type Acknowledgment struct {
	Actor          Actor
	Timestamp      time.Time
	RefToMessageID string
	From           Party // optional: no IDs means the header's From
	References     []Digest
}

// Digest is a ds:Reference: the digest of the envelope (an empty URI) or of an attachment.
type Digest struct {
	URI       string
	Algorithm string // a URI, as in XML Signature
	Value     []byte // not in base64
	// Transforms are the ds:Transform elements that were applied before the digest was taken.
	Transforms []Element
}

// Order is the eb:MessageOrder: the message's place in its conversation, counted from 0
// up to [MaxOrderNumber] and then from 0 again. Reset starts the count, and goes with the Number 0.
type Order struct {
	Number uint64
	Reset  bool
}

// MaxOrderNumber is the highest SequenceNumber.
const MaxOrderNumber = 99_999_999

// Reference is an entry of the Manifest. Make the Href of an attachment with [CID].
type Reference struct {
	ID           string
	Href         string
	Role         string
	Schemas      []Schema
	Descriptions []Description
}

// Schema names a schema that a payload follows.
type Schema struct {
	Location, Version string
}

// StatusRequest asks what became of an earlier message.
type StatusRequest struct {
	RefToMessageID string
}

// StatusResponse answers a StatusRequest.
type StatusResponse struct {
	RefToMessageID string
	Status         Status
	Timestamp      time.Time // when the message was received; zero if it is unknown
}

// Status is the messageStatus of a StatusResponse.
type Status string

// The statuses of ebMS 2.0.
const (
	StatusUnauthorized  Status = "UnAuthorized"
	StatusNotRecognized Status = "NotRecognized"
	StatusReceived      Status = "Received"
	StatusProcessed     Status = "Processed"
	StatusForwarded     Status = "Forwarded"
)

func (s Status) isKnown() bool {
	return s == StatusUnauthorized || s == StatusNotRecognized || s.tellsOfReceipt()
}

func (s Status) tellsOfReceipt() bool {
	return s == StatusReceived || s == StatusProcessed || s == StatusForwarded
}

// Part is an attachment.
type Part struct {
	ContentID   string // without angle brackets
	ContentType string // whole, with its parameters
	Filename    string // the sender's own text: not safe as a path
	// Data has its transfer encoding undone. For a multipart/* part it is the body as it came.
	Data []byte
}
