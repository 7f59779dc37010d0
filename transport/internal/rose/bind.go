package rose

import "example.com/edibridge/internal/ber"

// Bind is an alternative of the Bind PDU.
type Bind int

// The alternatives, by their tag numbers.
const (
	BindArgument Bind = 16
	BindResult   Bind = 17
	BindError    Bind = 18
)

// Wrap returns the PDU around a value.
func (b Bind) Wrap(value *ber.Node) *ber.Node { return ber.Explicit(ber.Context(int(b)), value) }

// Unwrap returns the value in the PDU. PP leaves the tag off a bind error, so a
// value without one is given as it is.
func (b Bind) Unwrap(pdu ber.Value) ber.Value {
	tag := ber.Context(int(b))
	if b == BindError && pdu.Tag != tag {
		return pdu
	}
	return pdu.Expect(tag).Explicit()
}
