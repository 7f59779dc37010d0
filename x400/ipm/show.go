package ipm

import "encoding/hex"

// Octets are a few octets, shown in hexadecimal.
type Octets []byte

// MarshalText returns the octets in hexadecimal.
func (o Octets) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, o), nil }
