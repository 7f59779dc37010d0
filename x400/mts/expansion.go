package mts

import (
	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/internal/orname"
)

const (
	expansionHistory = 26 // the standard extension
	maxExpansions    = 512
)

// Lists returns the distribution lists that were expanded on a message's way, the
// oldest first (X.411 §8.3.1.1.1.7). Errors match [ErrMalformed].
func (e *Envelope) Lists() ([]address.Name, error) {
	for _, x := range e.Extensions {
		if x.among([]int{expansionHistory}) {
			return decodeWhole(x.Value, "dl-expansion-history", func(v ber.Value) []address.Name {
				return decodeList(v.Expect(ber.TagSequence), 1, maxExpansions, decodeExpansion)
			})
		}
	}
	return nil, nil
}

func decodeExpansion(v ber.Value) address.Name {
	f := v.Expect(ber.TagSequence).Sequence()
	list := orname.Decode(f.Required(orname.Tag, "dl"))
	f.Required(ber.TagUTCTime, "dl-expansion-time").UTCTime()
	f.End()
	return list
}
