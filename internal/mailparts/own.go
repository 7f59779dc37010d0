package mailparts

import (
	"regexp"
	"strings"

	"example.com/edibridge/transport/mdn"
)

// Receipt is what the way in leaves for the MDN of a mail.
type Receipt struct {
	mdn.Receipt
	// LeftOut, if set, is a sentence on why the mail's attachments are not carried.
	LeftOut string `json:"left_out,omitempty"`
}

// Qualify adds to what an MDN says that the attachments were left out, if they were.
func (r Receipt) Qualify(o mdn.Outcome) mdn.Outcome {
	if r.LeftOut == "" {
		return o
	}
	if o.Text = strings.TrimSpace(o.Text + "\n" + r.LeftOut); o.Disposition == mdn.Processed {
		o.Disposition = mdn.Warning("attachments left out")
	}
	return o
}

// NoReply stands for the reply address of a mail that must not be answered.
const NoReply = "<>"

// OwnID returns the Message-ID of the gateway's mail for a parcel's name.
func OwnID(parcel, gateway string) string { return "<" + parcel + "@" + domainOf(gateway) + ">" }

func domainOf(mailbox string) string { return mailbox[strings.LastIndexByte(mailbox, '@')+1:] }

// Own is a mail that the gateway sent, as its Message-ID tells.
type Own struct {
	// Record is the id of its record.
	Record string
	// Kind is "ack", "receipt", or empty for an interchange.
	Kind string
}

const ownName = `([0-9A-Z]{26})(?:-(ack|receipt))?@([\w.-]+)`

var (
	ownID      = regexp.MustCompile(`^\s*<?` + ownName)
	returnedID = regexp.MustCompile(`(?m)^(?i:(?:Original-)?Message-ID):\s*<?` + ownName)
)

// ParseOwnID reads what [OwnID] wrote.
func ParseOwnID(messageID, gateway string) (Own, bool) {
	m := ownID.FindStringSubmatch(messageID)
	if m == nil || !strings.EqualFold(m[3], domainOf(gateway)) {
		return Own{}, false
	}
	return Own{Record: m[1], Kind: m[2]}, true
}

// Returned finds the header of a mail of the gateway's in the first 64 KiB of a
// body, which is where bounces of every make put it.
func Returned(body []byte, gateway string) (Own, bool) {
	for _, m := range returnedID.FindAllSubmatch(body[:min(len(body), 64<<10)], -1) {
		if strings.EqualFold(string(m[3]), domainOf(gateway)) {
			return Own{Record: string(m[1]), Kind: string(m[2])}, true
		}
	}
	return Own{}, false
}
