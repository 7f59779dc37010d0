package ebms

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"strconv"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ebxml"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/soap"
)

func newMessageID() string { return ebxml.MessageID(string(ledger.NewID())) }

func errorf(code soap.ErrorCode, location, format string, args ...any) soap.Error {
	return soap.Error{Code: code, Severity: soap.SeverityError, Location: location, Description: fmt.Sprintf(format, args...)}
}

// isSynchronous is true, whatever the message says, where no other way is known.
func (x *exchange) isSynchronous() bool {
	return x.message.SyncReply || x.agreement == nil || x.agreement.SyncReply == config.Always || x.partner.EbMS.URL == ""
}

// answerable returns the message with what an answer that goes on its own needs.
func (x *exchange) answerable() (m inbound.Message, err error) {
	h := x.message.Header
	m = inbound.Message{Partner: x.partner, Channel: ledger.ViaEbMS, ID: h.MessageID}
	m.Request, err = json.Marshal(ebxml.Origin{
		From: h.From, To: h.To, CPAID: h.CPAID, ConversationID: h.ConversationID, MessageID: h.MessageID, Timestamp: h.Timestamp.UnixMilli(),
	})
	return m, err
}

func (x *exchange) reject(ctx context.Context, faults ...soap.Error) error {
	x.note("ebMS message refused", &soap.Invalid{Errors: faults})
	return x.answer(ctx, x.message.Reject(newMessageID(), x.now, faults...))
}

// answer sends a reply, or nothing if that is nil, to a message that is not stored.
func (x *exchange) answer(ctx context.Context, reply *soap.Message) error {
	if reply == nil {
		return x.respond(nil)
	}
	wire, err := ebxml.Write(reply)
	if err != nil {
		return err
	}
	if m, err := x.answerable(); err == nil && !x.isSynchronous() && x.intake.SendAnswer(ctx, m, wire.Bytes()) == nil {
		return x.respond(nil)
	}
	x.write(http.StatusOK, wire)
	return nil
}

// respond ends the request with a stored message, or with none.
func (x *exchange) respond(stored []byte) error {
	if stored == nil {
		x.reply.WriteHeader(http.StatusNoContent)
		return nil
	}
	wire, err := ebxml.Parse(stored)
	if err == nil {
		x.write(http.StatusOK, wire)
	}
	return err
}

func (x *exchange) write(status int, wire ebxml.Wire) {
	header := x.reply.Header()
	header.Set("Content-Type", wire.ContentType)
	header.Set("Content-Length", strconv.Itoa(len(wire.Body)))
	maps.Copy(header, http.Header{"SOAPAction": {ebxml.SOAPAction}}) // some handlers do not find Soapaction
	x.reply.WriteHeader(status)
	_, _ = x.reply.Write(wire.Body) // a caller that has left sends its message again
}

// fail answers with a SOAP fault.
func (x *exchange) fail(err error) {
	x.note("ebMS message refused", err)
	status := http.StatusInternalServerError // SOAP 1.1 §6.2
	fault, isFault := errors.AsType[*soap.Fault](err)
	switch {
	case errors.As(err, new(*soap.PeerFault)):
		x.reply.WriteHeader(http.StatusNoContent)
		return
	case !isFault:
		told := inbound.Explain(err)
		told.SetHeaders(x.reply.Header())
		if status, fault = told.Status, (&soap.Fault{Code: soap.Client, Reason: told.Error()}); status >= http.StatusInternalServerError {
			fault.Code = soap.Server
		}
	case errors.Is(err, soap.ErrLimit):
		status = http.StatusRequestEntityTooLarge
	}
	x.write(status, ebxml.Wire{ContentType: soap.EnvelopeType, Body: fault.Envelope()})
}

// note writes the operator's only trace of a message that leaves no record.
func (x *exchange) note(what string, cause error) {
	attrs := []slog.Attr{slog.String("from", x.request.RemoteAddr)}
	if x.partner != nil {
		attrs = append(attrs, slog.String("partner", x.partner.Name))
	}
	if x.message != nil {
		attrs = append(attrs, slog.String("message_id", fmt.Sprintf("%.200s", x.message.Header.MessageID)))
	}
	if cause != nil {
		attrs = append(attrs, slog.String("error", fmt.Sprintf("%.2000v", cause)))
	}
	x.log.LogAttrs(x.request.Context(), slog.LevelWarn, what, attrs...)
}
