package ipm

import "time"

// IPN is an interpersonal notification. It has one of Receipt, NonReceipt and
// Other. One that is read has none if its kind is unknown.
type IPN struct {
	Subject    Identifier `json:"subject_ipm"`
	Originator Descriptor `json:"ipn_originator,omitzero"`
	// IntendedRecipient is set if the IPM was meant for another than Originator.
	IntendedRecipient Descriptor  `json:"ipm_intended_recipient,omitzero"`
	Extensions        []Extension `json:"notification_extensions,omitempty"`

	Receipt    *Receipt    `json:"receipt,omitzero"`
	NonReceipt *NonReceipt `json:"non_receipt,omitzero"`
	// Other holds notifications of other types, such as an advice of absence.
	Other []Extension `json:"other_notifications,omitempty"`
}

// Receipt says that the recipient has the IPM.
type Receipt struct {
	Time          time.Time   `json:"receipt_time"`
	Automatic     bool        `json:"automatic,omitzero"`
	Supplementary string      `json:"suppl_receipt_info,omitzero"` // up to 256 characters of a PrintableString
	Extensions    []Extension `json:"rn_extensions,omitempty"`
}

// NonReceipt says that the recipient will not see the IPM.
type NonReceipt struct {
	Reason     Reason        `json:"non_receipt_reason"`
	Discard    DiscardReason `json:"discard_reason,omitzero"`
	Comment    string        `json:"auto_forward_comment,omitzero"` // up to 256 characters of a PrintableString
	Returned   *IPM          `json:"returned_ipm,omitzero"`
	Extensions []Extension   `json:"nrn_extensions,omitempty"`
}

// Reason is why an IPM was not received. Later editions may add others.
type Reason int

// The reasons for a non-receipt.
const (
	Discarded Reason = iota
	AutoForwarded
)

// DiscardReason is why an IPM was discarded. Zero is none, so each is one more
// than its number on the wire.
type DiscardReason int

// The reasons for a discard.
const (
	Expired DiscardReason = iota + 1
	Obsoleted
	SubscriptionTerminated
	Deleted // in the ISO text only
)
