package mts

import (
	"bytes"

	"example.com/edibridge/internal/ber"
)

// MarshalBinary returns the BER of the MTSIdentifier.
func (id Identifier) MarshalBinary() ([]byte, error) {
	return encodeWhole("an MTS identifier", id.encode())
}

// UnmarshalBinary reads the BER of an MTSIdentifier, whatever its outer tag.
func (id *Identifier) UnmarshalBinary(data []byte) (err error) {
	*id, err = decodeWhole(data, "mts-identifier", decodeIdentifier)
	return err
}

// MarshalBinary returns the BER of the EncodedInformationTypes, and nothing for
// the zero value.
func (t InformationTypes) MarshalBinary() ([]byte, error) {
	if t.IsZero() {
		return nil, nil
	}
	return encodeWhole("information types", t.encode())
}

// UnmarshalBinary reads the BER of EncodedInformationTypes, whatever its outer tag.
func (t *InformationTypes) UnmarshalBinary(data []byte) (err error) {
	*t, err = decodeWhole(data, "encoded-information-types", informationTypesOf)
	return err
}

func (m *Message) content() *ber.Node {
	return ber.Streamed(ber.TagOctetString, m.ContentSize, m.Content).Named("content")
}

func (m *Message) hold(content ber.Value) {
	octets := content.Octets()
	m.Content, m.ContentSize = bytes.NewReader(octets), int64(len(octets))
}
