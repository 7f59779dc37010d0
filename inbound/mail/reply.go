package mail

import (
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"strings"

	"github.com/emersion/go-smtp"

	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/mailparts"
	"example.com/edibridge/transport/mdn"
	"example.com/edibridge/transport/smime"
)

// status is a reply code with its enhanced code (RFC 3463, RFC 4954 §6).
type status struct {
	code     int
	enhanced smtp.EnhancedCode
}

var (
	done            = status{250, smtp.EnhancedCode{2, 0, 0}}
	tooManyLogins   = status{421, smtp.EnhancedCode{4, 7, 0}}
	abandoned       = status{421, smtp.EnhancedCode{4, 5, 0}}
	closing         = status{421, smtp.EnhancedCode{4, 3, 2}}
	failed          = status{451, smtp.EnhancedCode{4, 3, 0}}
	busy            = status{451, smtp.EnhancedCode{4, 3, 2}}
	cutShort        = status{451, smtp.EnhancedCode{4, 4, 2}}
	badLogin        = status{535, smtp.EnhancedCode{5, 7, 8}}
	needsTLS        = status{538, smtp.EnhancedCode{5, 7, 11}}
	noSuchRecipient = status{550, smtp.EnhancedCode{5, 1, 1}}
	notAllowed      = status{550, smtp.EnhancedCode{5, 7, 1}}
	tooLarge        = status{552, smtp.EnhancedCode{5, 3, 4}}
	badContent      = status{554, smtp.EnhancedCode{5, 6, 0}}
	undecryptable   = status{554, smtp.EnhancedCode{5, 7, 5}}
	changed         = status{554, smtp.EnhancedCode{5, 7, 7}}
)

// A line may have 512 bytes (RFC 5321 §4.5.3.1.5). Clients often show only one.
const (
	lineWidth = 480
	maxLines  = 4
)

// say returns a reply of short ASCII lines, whatever the text holds.
func (s status) say(text string) *smtp.SMTPError {
	var lines []string
	for text = printable(text); len(text) > lineWidth && len(lines) < maxLines-1; {
		end := strings.LastIndexByte(text[:lineWidth], ' ')
		if end <= 0 {
			end = lineWidth
		}
		lines, text = append(lines, text[:end]), strings.TrimLeft(text[end:], " ")
	}
	if len(text) > lineWidth {
		text = text[:lineWidth] + "..."
	}
	// The library numbers only the last line, and RFC 2034 §4 wants all.
	var message strings.Builder
	for _, line := range lines {
		fmt.Fprintf(&message, "%d.%d.%d %s\n", s.enhanced[0], s.enhanced[1], s.enhanced[2], line)
	}
	return &smtp.SMTPError{Code: s.code, EnhancedCode: s.enhanced, Message: message.String() + text}
}

// printable writes all but printable ASCII as escapes.
func printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if r >= ' ' && r <= '~' {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return out.String()
}

// shorten bounds a caller's text for the log.
func shorten(text string) string { return fmt.Sprintf("%.300s", text) }

func stored(records []*ledger.Record, remark string) *smtp.SMTPError {
	const named = 40
	if remark != "" {
		remark = ". " + remark
	}
	if len(records) == 0 {
		return done.say("This mail is stored already, and is not sent on again" + remark)
	}
	var ids []string
	for _, r := range records[:min(len(records), named)] {
		if r.Duplicate {
			ids = append(ids, string(r.ID)+" (duplicate)")
		} else {
			ids = append(ids, string(r.ID))
		}
	}
	text := "Stored as " + strings.Join(ids, ", ")
	if len(records) > named {
		text += fmt.Sprintf(" and %d more", len(records)-named)
	}
	return done.say(text + remark)
}

// refusalOf returns the status of a fault that another try will not mend.
func refusalOf(err error) (s status, isRefusal bool) {
	refusal, isRefusal := errors.AsType[*inbound.Refusal](err)
	switch {
	case !isRefusal:
		return status{}, false
	case refusal.PastLimit, errors.Is(err, smime.ErrTooLarge), errors.As(err, new(*mailparts.LimitError)):
		return tooLarge, true
	case errors.Is(err, errStranger), errors.Is(err, smime.ErrAuthentication), errors.Is(err, smime.ErrInsufficientSecurity):
		return notAllowed, true
	case errors.Is(err, smime.ErrDecryption):
		return undecryptable, true
	case errors.Is(err, smime.ErrIntegrity):
		return changed, true
	}
	return badContent, true
}

// replyFor logs why a mail was not stored, and tells its sender.
func replyFor(err error, log *slog.Logger) *smtp.SMTPError {
	s, isRefusal := refusalOf(err)
	switch {
	case isRefusal:
		log.Warn("mail refused", "error", err)
		return s.say("Nothing was stored: " + err.Error())
	case errors.Is(err, inbound.ErrBusy):
		log.Warn("mail put off", "error", err)
		return busy.say("Try again later: " + err.Error())
	case errors.Is(err, inbound.ErrUnreadable):
		log.Info("a mail did not arrive whole", "error", err)
		return cutShort.say("The mail did not arrive whole; send it again")
	}
	log.Error("mail cannot be stored", "error", err)
	return failed.say("The gateway cannot store the mail now; try again later")
}

// negative returns what an MDN says of a refused mail.
func negative(cause error) mdn.Outcome {
	return mdn.Outcome{Disposition: mdn.DispositionFor(cause), Text: fmt.Sprintf("Nothing was stored: %.800s", printable(cause.Error()))}
}
