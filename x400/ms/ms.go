// Package ms reads and writes what a user and a message store say to each
// other: the arguments, results and errors of X.413, and the auto-actions that
// X.435 adds for EDI.
//
// Fill in a value such as a [ListArgument] and give it to [Marshal]; give the
// answer's octets and a [ListResult] to [Unmarshal]. A zero field is an absent
// one. The editions of 1988 and 1994 share these types: a field that is marked
// 1994 must stay zero towards a peer that bound in the 1988 context.
//
// An attribute's values stay in BER, as their types are open. [Entry] has
// methods that read the common ones.
//
// Reading takes any valid BER, and passes over components that have no field
// here, such as extensions. The arguments that change a store are the exception:
// they record that something was passed over, so that it can be refused.
package ms

import (
	"errors"
	"fmt"
	"math"

	"example.com/edibridge/internal/ber"
)

// ErrMalformed marks a fault in an encoding, which another try cannot cure.
var ErrMalformed = errors.New("malformed X.413 value")

// OID is an object identifier in dotted form, such as "2.6.4.3.1".
type OID = ber.OID

// Value is a pointer to an argument, a result or a registration parameter.
type Value interface {
	node() *ber.Node
	decode(ber.Value)
}

// Marshal returns the BER of v. It refuses a field that is outside its bounds.
func Marshal(v Value) ([]byte, error) {
	encoded, err := v.node().Bytes()
	if err != nil {
		return nil, fmt.Errorf("encode an X.413 value: %w", err)
	}
	return encoded, nil
}

// Unmarshal reads the one value that fills data into v, which may keep parts of
// data. Its errors match [ErrMalformed].
func Unmarshal(data []byte, v Value) error { return read(data, v.decode) }

func read(data []byte, decode func(ber.Value)) error {
	root := ber.Decode(data, "")
	decode(root)
	if err := root.Err(); err != nil {
		return fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	return nil
}

// The upper bounds of X.413 and X.411.
const (
	maxMessages      = math.MaxInt32
	maxValues        = 32767
	maxPerEntry      = 1024
	maxSummaries     = 16
	maxClass         = 128
	maxAlert         = 128
	maxRegistration  = 32767
	maxRegistrations = 1024
	maxRecipients    = 32767
	maxPassword      = 62
	maxSupplementary = 256
)

// SequenceNumber names an entry. A store gives them out in ascending order, and
// none twice.
type SequenceNumber int

// LastSequenceNumber is the highest that there can be.
const LastSequenceNumber SequenceNumber = maxMessages

func (n SequenceNumber) node() *ber.Node { return integer(n, 0, maxMessages) }

func decodeNumber(v ber.Value) SequenceNumber {
	return SequenceNumber(decodeInteger(v, 0, maxMessages))
}

// Class is an entry-class: a part of the store that operations work on.
type Class int

// The entry-classes. All but Delivery are of 1994.
const (
	Delivery Class = iota
	Submission
	Draft
	StoredMessage // the three above together
	DeliveryLog
	SubmissionLog
	MessageLog
	AutoActionLog
)

func (c Class) node() *ber.Node { return integer(c, 0, maxClass) }

// field returns the class as the first component of an argument.
func (c Class) field() *ber.Node { return ber.If(c != Delivery, tagged(0, "entry-class", c.node())) }

func decodeClass(v ber.Value) Class { return Class(decodeInteger(v, 0, maxClass)) }
