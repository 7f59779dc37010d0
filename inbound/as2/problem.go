package as2

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"

	"example.com/edibridge/inbound"
	"example.com/edibridge/transport/smime"
)

func statusOfRefusal(cause error) int {
	switch {
	case errors.Is(cause, smime.ErrTooLarge):
		return http.StatusRequestEntityTooLarge
	case errors.Is(cause, smime.ErrAuthentication), errors.Is(cause, smime.ErrInsufficientSecurity):
		return http.StatusForbidden
	case errors.As(cause, new(*inbound.Refusal)):
		return inbound.Explain(cause).Status
	default:
		return http.StatusBadRequest
	}
}

// fail answers in plain text, which AS2 software shows to its operator.
func (x *exchange) fail(err error) {
	p, level := inbound.Explain(err), slog.LevelWarn
	if p.Status >= http.StatusInternalServerError && x.request.Context().Err() == nil {
		level = slog.LevelError
	}
	x.note(level, err, slog.Int("status", p.Status))
	p.SetHeaders(x.reply.Header())
	http.Error(x.reply, p.Error(), p.Status)
}

// note writes the operator's only trace of a message that leaves no record.
func (x *exchange) note(level slog.Level, cause error, answer slog.Attr) {
	header := func(name string) string { return fmt.Sprintf("%.200s", x.request.Header.Get(name)) }
	x.log.LogAttrs(x.request.Context(), level, "AS2 message refused",
		slog.String("as2_from", header("AS2-From")), slog.String("message_id", header("Message-ID")),
		slog.String("from", x.request.RemoteAddr), answer, slog.Any("error", cause))
}
