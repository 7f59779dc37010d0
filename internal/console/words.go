package console

import (
	"cmp"
	"fmt"
	"html/template"
	"regexp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/dustin/go-humanize"

	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/mapping"
)

var words = template.FuncMap{
	"moment": moment, "ago": ago, "size": size, "number": number, "counted": counted,
	"iso":        func(t time.Time) string { return t.UTC().Format(time.RFC3339) },
	"title":      func(s ledger.State) string { return capitalised(string(s)) },
	"splitAfter": strings.SplitAfter,
	"tone":       toneOf, "types": typesOf, "syntax": syntaxName, "channel": channelName, "linked": linked, "sentence": sentence,
}

// tone is a colour's meaning, and its class in the style sheet. Words always go with it.
type tone string

const (
	good    tone = "good"
	moving  tone = "moving"
	warning tone = "warning"
	bad     tone = "bad"
	quiet   tone = "quiet"
)

func toneOf(s ledger.State) tone {
	switch s {
	case ledger.Acknowledged:
		return good
	case ledger.Overdue:
		return warning
	case ledger.Refused, ledger.Undeliverable:
		return bad
	case ledger.Cancelled:
		return quiet
	default:
		return moving
	}
}

func moment(t time.Time) string { return t.Local().Format("2 Jan 2006, 15:04:05") }

// when is a moment as a sentence has it.
func when(t time.Time) string { return t.Local().Format("2 Jan 2006 at 15:04") }

func ago(t time.Time) string {
	if since := time.Since(t); since >= time.Minute {
		return roughly(since) + " ago"
	}
	return "just now"
}

// roughly gives a length of time in the largest unit of which it has two.
func roughly(d time.Duration) string {
	switch {
	case d >= 2*day:
		return counted(int(d/day), "day")
	case d >= 2*time.Hour:
		return counted(int(d/time.Hour), "hour")
	case d >= time.Minute:
		return counted(int(d/time.Minute), "minute")
	case d >= time.Second:
		return counted(int(d/time.Second), "second")
	}
	return fmt.Sprintf("%d ms", d.Milliseconds())
}

func size(bytes int64) string { return humanize.IBytes(uint64(bytes)) }

func number(n int) string { return humanize.Comma(int64(n)) }

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return number(n) + " " + noun
}

func capitalised(text string) string {
	first, width := utf8.DecodeRuneInString(text)
	if width == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + text[width:]
}

// sentence makes one of an error's text.
func sentence(text string) string { return capitalised(strings.TrimSuffix(text, ".")) + "." }

func typesOf(r *ledger.Record) string {
	const shown = 3
	if more := len(r.MessageTypes) - shown; more > 0 {
		return fmt.Sprintf("%s and %d more", strings.Join(r.MessageTypes[:shown], ", "), more)
	}
	return strings.Join(r.MessageTypes, ", ")
}

func syntaxName(s interchange.Syntax) string {
	if s == mapping.PapiNet {
		return "papiNet"
	}
	return cmp.Or(strings.ToUpper(string(s)), "Unreadable")
}

var channelNames = map[ledger.Channel]string{
	ledger.ViaHTTP: "HTTP", ledger.ViaAS2: "AS2", ledger.ViaEbMS: "ebMS", ledger.ViaNATS: "NATS", ledger.ViaEMSD: "EMSD", ledger.ViaX400: "X.400", ledger.ViaConsole: "the console",
}

func channelName(c ledger.Channel) string { return cmp.Or(channelNames[c], string(c)) }

var recordInText = regexp.MustCompile(`\brecord ([0-9A-HJKMNP-TV-Z]{26})\b`)

// phrase is some text, and the id of a record after it.
type phrase struct {
	Text string
	ID   ledger.ID
}

// linked finds the records that a sentence names.
func linked(text string) (phrases []phrase) {
	from := 0
	for _, at := range recordInText.FindAllStringSubmatchIndex(text, -1) {
		phrases, from = append(phrases, phrase{text[from:at[2]], ledger.ID(text[at[2]:at[3]])}), at[3]
	}
	return append(phrases, phrase{Text: text[from:]})
}
