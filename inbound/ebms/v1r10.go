package ebms

import (
	"bytes"
	"cmp"
	"context"
	"net/http"

	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ebxml"
	"example.com/edibridge/papinet"
	"example.com/edibridge/soap"
)

// takeV1R10 stores a document in papiNet's older envelope. Its sender knows no
// ebMS and would take an error message for a success, so the HTTP status answers.
func (x *exchange) takeV1R10(ctx context.Context, inner ebxml.Wire) error {
	// Take finds every fault again, and tells it better.
	document, _ := papinet.ReadDocument(bytes.NewReader(inner.Body), "", papinet.Limits{Depth: x.config.Limits.XMLDepth})
	if document != nil && document.Header == nil {
		return inbound.StatusErrorf(http.StatusUnprocessableEntity, "it is a papiNet document with no ebMS envelope around it; post it to /v1/interchanges")
	}
	if agreed := x.partner.EbMS; agreed.RequireSigned && !x.outer.Signed || agreed.RequireEncrypted && !x.outer.Encrypted {
		return inbound.StatusErrorf(http.StatusForbidden, "the partner %s has to put S/MIME around a V1R10 envelope (require_signed or require_encrypted)", x.partner.Name)
	}
	x.message = new(soap.Message)
	if h := &x.message.Header; document != nil {
		*h = *document.Header
		h.CPAID, h.ConversationID = x.partner.EbMS.Agreements[0].CPAID, cmp.Or(h.ConversationID, h.MessageID)
	}
	m, err := x.answerable()
	if err != nil {
		return err
	}
	m.Files, m.TellOutcome = []inbound.File{{Content: inner.Body}}, x.partner.EbMS.URL != "" && m.ID != ""
	if x.outer.Signed {
		m.Evidence = x.wire.Bytes()
	}
	if _, err := x.intake.Take(ctx, m); err != nil {
		return err
	}
	return x.respond(nil)
}
