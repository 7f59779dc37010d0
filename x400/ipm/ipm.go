package ipm

import (
	"time"

	"example.com/edibridge/x400/address"
)

// IPM is an interpersonal message.
type IPM struct {
	Heading Heading     `json:"heading"`
	Body    []*BodyPart `json:"body"`
}

// Forwarded is an IPM inside another.
type Forwarded struct {
	DeliveryTime time.Time `json:"delivery_time,omitzero"`
	// DeliveryEnvelope is the BER of an OtherMessageDeliveryFields (X.411
	// §8.3.1.1), tagged as a SET.
	DeliveryEnvelope Octets `json:"delivery_envelope,omitempty"`
	IPM              IPM    `json:"ipm"`
}

// Identifier names an IPM.
type Identifier struct {
	User  address.Name `json:"user,omitzero"`
	Local string       `json:"user_relative_identifier"` // up to 64 characters of a PrintableString
}

// IsZero reports whether id has neither part.
func (id Identifier) IsZero() bool { return id.Local == "" && id.User.IsZero() }

// Descriptor is an O/R descriptor. It may name a user for people only.
type Descriptor struct {
	Name      address.Name `json:"formal_name,omitzero"`
	FreeForm  string       `json:"free_form_name,omitzero"`
	Telephone string       `json:"telephone_number,omitzero"`
}

// IsZero reports whether the descriptor is absent.
func (d Descriptor) IsZero() bool { return d.Name.IsZero() && d.FreeForm == "" && d.Telephone == "" }

// Heading is the heading of an IPM.
type Heading struct {
	ThisIPM          Identifier   `json:"this_ipm"`
	Originator       Descriptor   `json:"originator,omitzero"`
	AuthorizingUsers []Descriptor `json:"authorizing_users,omitempty"`
	Primary          []Recipient  `json:"primary_recipients,omitempty"`
	Copy             []Recipient  `json:"copy_recipients,omitempty"`
	BlindCopy        []Recipient  `json:"blind_copy_recipients,omitempty"`
	RepliedTo        Identifier   `json:"replied_to_ipm,omitzero"`
	Obsoleted        []Identifier `json:"obsoleted_ipms,omitempty"`
	Related          []Identifier `json:"related_ipms,omitempty"`
	Subject          string       `json:"subject,omitzero"` // up to 128 characters of T.61
	ExpiryTime       time.Time    `json:"expiry_time,omitzero"`
	ReplyRecipients  []Descriptor `json:"reply_recipients,omitempty"`
	Importance       Importance   `json:"importance,omitzero"`
	AutoForwarded    bool         `json:"auto_forwarded,omitzero"`
	Extensions       []Extension  `json:"extensions,omitempty"`
}

// Recipient is one recipient of an IPM and what is asked of it.
type Recipient struct {
	Descriptor
	Notifications  Notifications `json:"notification_requests,omitzero"`
	ReplyRequested bool          `json:"reply_requested,omitzero"`
	Extensions     []Extension   `json:"recipient_extensions,omitempty"`
}

// IsZero reports whether r has no field set.
func (r Recipient) IsZero() bool {
	return r.Descriptor.IsZero() && r.Notifications == 0 && !r.ReplyRequested && len(r.Extensions) == 0
}

// Notifications is a set of notification requests.
type Notifications uint16

// The notification requests. A request for a receipt should come with one for a non-receipt.
const (
	RequestRN Notifications = 1 << iota
	RequestNRN
	RequestReturn // of the IPM, in a non-receipt
)

// Importance is how much an IPM matters to its originator.
type Importance int

// The degrees of importance.
const (
	Low Importance = iota - 1
	Normal
	High
)

// Extension is an IPMS extension, kept as it was read. None is critical. Its
// Value is nil for the default, NULL.
type Extension Instance
