package secure

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"

	"example.com/edibridge/internal/ber"
)

// The identifier octets that stand before the content in the signed octets.
const (
	sequenceOctet = 0x30
	contentOctet  = 0x04
)

var tagContentID = ber.Application(10)

// frame sets the octets around the content: both checks sign, in DER, a SEQUENCE
// of the algorithm, the content and any further fields (X.411 Figure 2).
func frame(kind Kind, c Check, algorithm *ber.Node, size int64, further ...*ber.Node) (Signature, error) {
	before, err := join(algorithm)
	if err != nil {
		return Signature{}, err
	}
	after, err := join(further...)
	if err != nil {
		return Signature{}, err
	}
	before = append(before, header(contentOctet, size)...)
	before = append(header(sequenceOctet, int64(len(before))+size+int64(len(after))), before...)
	return Signature{Kind: kind, Check: c, Before: before, After: after}, nil
}

func frameOrigin(c Check, size int64, contentID string, label *ber.Node) (Signature, error) {
	return frame(Origin, c, c.identifier(), size, ber.If(contentID != "", ber.String(tagContentID, contentID)), label)
}

func join(nodes ...*ber.Node) ([]byte, error) {
	var joined []byte
	for _, n := range nodes {
		if n == nil {
			continue
		}
		encoded, err := n.Bytes()
		if err != nil {
			return nil, fmt.Errorf("encode the signed fields: %w", err)
		}
		joined = append(joined, encoded...)
	}
	return joined, nil
}

func header(identifier byte, length int64) []byte {
	const longForm = 0x80
	if length < longForm {
		return []byte{identifier, byte(length)}
	}
	octets := bytes.TrimLeft(binary.BigEndian.AppendUint64(nil, uint64(length)), "\x00")
	return append([]byte{identifier, longForm | byte(len(octets))}, octets...)
}

// maxLabelSize bounds the work of putting a label in order.
const maxLabelSize = 64 << 10

// inOrder returns a security label with its fields and its categories in the
// order of DER, which an MTA on the way need not have kept.
func inOrder(v ber.Value) *ber.Node {
	if v.Tag != ber.TagSet {
		return ber.Raw(v.Definite())
	}
	members := slices.SortedFunc(v.Elements(), func(a, b ber.Value) int {
		return cmp.Or(cmp.Compare(a.Tag, b.Tag), bytes.Compare(a.Encoded(), b.Encoded()))
	})
	return ber.List(ber.TagSet, members, inOrder)
}
