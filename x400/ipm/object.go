package ipm

import (
	"fmt"
	"math"

	"example.com/edibridge/internal/ber"
)

func cannotEncode(err error) error { return fmt.Errorf("cannot encode the X.420 content: %w", err) }

func marshal(node *ber.Node) ([]byte, error) {
	if node.Size() > math.MaxInt32 {
		return nil, fmt.Errorf("cannot encode %d octets in memory: use Encode", node.Size())
	}
	encoded, err := node.Bytes()
	if err != nil {
		return nil, cannotEncode(err)
	}
	return encoded, nil
}
