package secure

import (
	"bytes"
	"fmt"
	"slices"

	"example.com/edibridge/x400/mts"
)

// The numbers of the standard extensions (X.411 Figure 2).
const (
	originatorCertificate = 15
	messageToken          = 16
	confidentiality       = 17
	integrityCheck        = 18
	originCheck           = 19
	securityLabel         = 20
	redirectionHistory    = 25
)

// Understands reports whether [Verify] does what an extension calls for, so that
// the extension may be critical. Encryption and security labels are not understood.
func Understands(x mts.Extension) bool {
	return isOneOf(x, originatorCertificate, messageToken, integrityCheck, originCheck)
}

func isOneOf(x mts.Extension, numbers ...int) bool {
	return x.Private == "" && slices.Contains(numbers, x.Standard)
}

// extensions are those of an envelope and of one recipient together, as a
// delivery envelope has them. So no check is missed for standing in the wrong list.
type extensions []mts.Extension

// get returns the extension with a number, or nil.
func (all extensions) get(number int) (*mts.Extension, error) {
	var found *mts.Extension
	for _, x := range all {
		switch {
		case !isOneOf(x, number):
		case found == nil:
			found = &x
		case !bytes.Equal(found.Value, x.Value):
			return nil, fmt.Errorf("extension %d stands twice, with different values", number)
		default:
			found.Criticality |= x.Criticality
		}
	}
	return found, nil
}

// replace returns a new list, as the old one may be shared with other envelopes.
func replace(old []mts.Extension, with ...mts.Extension) []mts.Extension {
	kept := slices.DeleteFunc(slices.Clone(old), func(x mts.Extension) bool {
		return isOneOf(x, originatorCertificate, integrityCheck, originCheck)
	})
	return append(kept, with...)
}
