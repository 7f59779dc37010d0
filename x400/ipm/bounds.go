package ipm

import "fmt"

// The limits of this package, where X.420 sets none.
const (
	// MaxHeldSize is the most octets that [Decode] takes into memory: headings,
	// parameters, and the parts that no writer takes.
	MaxHeldSize = 16 << 20
	// MaxEntries is the most entries in all the lists of one object together,
	// body parts included. It leaves room for the 32767 recipients of a message.
	MaxEntries = 40000
	// MaxForwardings is the most IPMs that stand one inside another. Each takes up
	// to five of the 100 levels that BER may nest.
	MaxForwardings = 15
)

// maxPartSize keeps the sum of MaxEntries lengths from overflowing.
const maxPartSize = 1 << 46

// The bounds of X.420 and X.411, in characters where they are those of a text.
const (
	maxLocalIdentifier = 64
	maxFreeFormName    = 64
	maxTelephone       = 32
	maxSubject         = 128
	maxComment         = 256
	maxSupplementary   = 256
	maxCharacterSet    = 32767
	maxEnumerated      = 32767 // for the types that later editions may extend
)

var (
	errTooManyEntries     = fmt.Errorf("the lists have more entries than the limit of %d", MaxEntries)
	errTooManyForwardings = fmt.Errorf("more IPMs are forwarded one inside another than the limit of %d", MaxForwardings)
)
