package mts

import (
	"math"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/internal/orname"
)

const (
	redirectionHistory = 25 // the standard extension
	maxRedirections    = 512
)

// Redirection says that a message was turned away from one recipient to another.
type Redirection struct {
	Intended address.Name
	Time     time.Time
	Reason   RedirectionReason
}

// RedirectionReason says who chose the other recipient.
type RedirectionReason int

// The reasons for redirection.
const (
	RedirectedByRecipient RedirectionReason = iota
	RedirectedByOriginator
	RedirectedByDomain
	RedirectedByDirectory
	RedirectedByAlias
)

// Redirections reads the redirection history among the recipient's extensions,
// the oldest first. Errors match [ErrMalformed].
func (r Recipient) Redirections() ([]Redirection, error) {
	for _, x := range r.Extensions {
		if x.among([]int{redirectionHistory}) {
			return decodeWhole(x.Value, "redirection-history", func(v ber.Value) []Redirection {
				return decodeList(v.Expect(ber.TagSequence), 1, maxRedirections, decodeRedirection)
			})
		}
	}
	return nil, nil
}

// OriginallyIntended returns the recipient that the originator named, if the
// message was redirected, and otherwise the zero name. It serves a transferred
// message and a delivered one alike. Errors match [ErrMalformed].
func (r Recipient) OriginallyIntended() (address.Name, error) {
	if !r.Intended.IsZero() {
		return r.Intended, nil
	}
	history, err := r.Redirections()
	if len(history) == 0 {
		return address.Name{}, err
	}
	return history[0].Intended, nil
}

func decodeRedirection(v ber.Value) Redirection {
	f := v.Expect(ber.TagSequence).Sequence()
	intended := f.Required(ber.TagSequence, "intended-recipient-name").Sequence()
	r := Redirection{
		Intended: orname.Decode(intended.Required(orname.Tag, "intended-recipient")),
		Time:     intended.Required(ber.TagUTCTime, "redirection-time").UTCTime(),
		Reason:   RedirectionReason(f.Required(ber.TagEnumerated, "redirection-reason").Int(0, math.MaxInt32)),
	}
	intended.End()
	f.End()
	return r
}
