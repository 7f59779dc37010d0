package presentation

import (
	"errors"

	"example.com/edibridge/internal/ber"
)

// In X.410-1984 mode this layer adds a header to CP and CPA, and nothing else.
var tagX410Mode = ber.Context(1)

const x410Mode = 0

// ErrNormalMode says that the peer did not answer X.410-1984 mode in kind.
var ErrNormalMode = errors.New("presentation: the peer does not use X.410-1984 mode")

// EncodeX410 returns the CP or CPA around the components of an RTSE APDU.
func EncodeX410(apdu *ber.Node) ([]byte, error) {
	return ber.Constructed(ber.TagSet, ber.Constructed(tagMode, ber.Int(ber.Context(0), x410Mode)), apdu.Implicit(tagX410Mode)).Bytes()
}

// ParseX410 returns the RTSE APDU in a CP or CPA, under this layer's tag. Faults
// are recorded in it.
func ParseX410(data []byte) ber.Value {
	return ber.Decode(data, "X.410-connect").Expect(ber.TagSet).Set().Required(tagX410Mode, "x410-mode-parameters")
}
