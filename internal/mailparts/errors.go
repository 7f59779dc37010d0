package mailparts

import (
	"errors"
	"fmt"
	"strings"
)

// Limits bound the work done for one mail. A field that is zero or less has
// its default.
type Limits struct {
	// Depth is how deep multiparts, forwarded mails and archives may nest. The default is 20.
	Depth int
	// Parts is the most MIME parts and archived files together. The default is 1,000.
	Parts int
	// Size is the most bytes of decoded and unpacked content together. An
	// archive counts, and so does what is in it. The default is 128 MiB.
	Size int64
}

// maxHeader bounds one header, whose parsed form is many times its size.
const maxHeader = 256 << 10

func (l Limits) withDefaults() Limits {
	if l.Depth <= 0 {
		l.Depth = 20
	}
	if l.Parts <= 0 {
		l.Parts = 1000
	}
	if l.Size <= 0 {
		l.Size = 128 << 20
	}
	return l
}

// Limit names what a LimitError counted.
type Limit string

// The limits. LimitHeader is fixed at 256 KiB.
const (
	LimitDepth  Limit = "levels of nesting"
	LimitParts  Limit = "parts and archived files"
	LimitSize   Limit = "bytes once unpacked"
	LimitHeader Limit = "bytes in one header"
)

// LimitError means that a mail is past a limit.
type LimitError struct {
	Limit Limit
	Max   int64
}

// Error names the limit.
func (e *LimitError) Error() string {
	return fmt.Sprintf("the mail has more than %d %s", e.Max, e.Limit)
}

// UnreadableError means that a part may hold an interchange, and cannot be opened.
type UnreadableError struct {
	// Name is as in Part.
	Name string
	Err  error
}

// Error names the part and the cause.
func (e *UnreadableError) Error() string { return fmt.Sprintf("cannot open %q: %v", e.Name, e.Err) }

// Unwrap returns the cause.
func (e *UnreadableError) Unwrap() error { return e.Err }

var errPGP = errors.New("it is encrypted with PGP, which is not read; use S/MIME")

// NotFoundError means that a mail holds no interchange and no papiNet document.
type NotFoundError struct {
	// Held describes each part that was passed over, without its content.
	Held []string
	// Cause is the likely reason and its remedy. It may be empty.
	Cause string
}

// Error gives the cause and the first few parts, to fit an SMTP reply.
func (e *NotFoundError) Error() string {
	const shown = 6
	text := "the mail holds no EDIFACT, X12 or TRADACOMS interchange and no papiNet document"
	if e.Cause != "" {
		text += ": " + e.Cause
	}
	if len(e.Held) > 0 {
		text += "; it holds " + strings.Join(e.Held[:min(shown, len(e.Held))], ", ")
	}
	if len(e.Held) > shown {
		text += fmt.Sprintf(" and %d more", len(e.Held)-shown)
	}
	return text
}

// A cause is why nothing was found. Of several, the highest is told.
type cause int

const (
	noCause cause = iota
	causeHTML
	causeQuoted
	causeOutlookItem
	causeWinmail
	causeReport
)

var causes = map[cause]string{
	causeHTML:        "its text is HTML only; attach the file, or send plain text",
	causeQuoted:      `an interchange quoted with ">" is not taken; attach the file`,
	causeOutlookItem: "a mail saved as an Outlook .msg file is not read; attach the interchange itself",
	causeWinmail:     "Outlook packed the attachments into winmail.dat; send as plain text or HTML, not Rich Text",
	causeReport:      "it is a delivery report or a receipt, and the mail that it returns is not taken",
}
