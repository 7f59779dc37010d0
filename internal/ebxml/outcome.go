package ebxml

import (
	"encoding/json"
	"fmt"
	"strings"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/soap"
	"example.com/edibridge/x400/pedi"
)

// SOAPAction is the value of that HTTP header in ebMS.
const SOAPAction = `"ebXML"`

// Origin is what a later answer to a message needs. It is the request of the
// message's [ledger.ReceiptPlan].
type Origin struct {
	From           soap.Party `json:"from"`
	To             soap.Party `json:"to"`
	CPAID          string     `json:"cpa_id"`
	ConversationID string     `json:"conversation_id"`
	MessageID      string     `json:"message_id"`
	// Timestamp is in milliseconds since 1970.
	Timestamp int64 `json:"timestamp"`
}

// OriginOf returns the origin in the plan of an ebMS message.
func OriginOf(plan ledger.ReceiptPlan) (o Origin, err error) {
	if err := json.Unmarshal(plan.Request, &o); err != nil {
		return o, fmt.Errorf("%w: the header to be answered cannot be read: %w", ledger.ErrDamaged, err)
	}
	return o, nil
}

// Message returns a business message with those values, to be answered.
func (o Origin) Message() *soap.Message {
	return &soap.Message{Header: soap.Header{From: o.From, To: o.To, CPAID: o.CPAID, ConversationID: o.ConversationID, MessageID: o.MessageID}}
}

// Failure returns the ebMS error for a record that did not reach its recipient.
func Failure(r *ledger.Record) soap.Error {
	code := soap.DeliveryFailure
	switch reason, diagnostic, _ := strings.Cut(r.Code, "/"); {
	case r.State != ledger.Refused:
	case reason == pedi.NNUAMSSecurityError.String():
		code = soap.SecurityFailure
	case diagnostic == pedi.DiagEDIMExpired.String():
		code = soap.TimeToLiveExpired
	}
	return soap.Error{Code: code, Severity: soap.SeverityError, Description: fmt.Sprintf("The message is %s. %s", r.State, r.Ending().Detail)}
}
