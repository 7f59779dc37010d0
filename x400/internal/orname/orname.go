// Package orname puts O/R names into the BER trees of the other X.400 packages,
// and takes them out.
package orname

import (
	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/address"
)

// Tag is the tag of an ORName where no other replaces it.
var Tag = ber.Application(0)

// Encode returns n under an implicit tag.
func Encode(tag ber.Tag, n address.Name) *ber.Node {
	key, isUsual := usualOf(n)
	if known, ok := written.get(key); ok && isUsual {
		return known.Implicit(tag)
	}
	encoded, err := n.MarshalBinary()
	if err != nil {
		return ber.Invalid(err)
	}
	node := ber.Raw(encoded)
	if isUsual {
		written.put(key, node)
	}
	return node.Implicit(tag)
}

// Decode reads an ORName or ORAddress under any tag. A fault is recorded in v.
func Decode(v ber.Value) address.Name {
	encoded := v.Encoded()
	isShort := len(encoded) <= maxRemembered
	if isShort {
		if known, ok := read.get(string(encoded)); ok {
			return known.name()
		}
	}
	var n address.Name
	if err := n.UnmarshalBinary(encoded); err != nil {
		v.Fail(err)
	} else if key, isUsual := usualOf(n); isUsual && isShort {
		read.put(string(encoded), key)
	}
	return n
}
