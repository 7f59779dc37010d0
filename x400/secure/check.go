package secure

import (
	"bytes"
	"crypto"
	_ "crypto/sha1" // for the algorithms below
	_ "crypto/sha256"
	_ "crypto/sha512"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

const sha256WithRSA mts.OID = "1.2.840.113549.1.1.11"

// algorithms are RSA with the padding of PKCS #1 v1.5, by their hash function.
var algorithms = map[mts.OID]crypto.Hash{
	"1.2.840.113549.1.1.5":  crypto.SHA1,
	"1.3.14.3.2.29":         crypto.SHA1, // an older number for the same
	sha256WithRSA:           crypto.SHA256,
	"1.2.840.113549.1.1.12": crypto.SHA384,
	"1.2.840.113549.1.1.13": crypto.SHA512,
}

var nullParameters = []byte{0x05, 0x00}

// Check is an algorithm and the signature made with it: the SIGNATURE of X.509.
type Check struct {
	Algorithm  mts.OID `json:"algorithm"`
	Parameters []byte  `json:"parameters,omitempty"` // one value in BER
	Value      []byte  `json:"value"`
}

func (c Check) hash() (crypto.Hash, error) {
	function, ok := algorithms[c.Algorithm]
	switch {
	case !ok:
		return 0, failf(pedi.DiagUnsupportedAlgorithm,
			"the algorithm %.64s is not supported: use RSA with SHA-1, SHA-256, SHA-384 or SHA-512", c.Algorithm)
	case len(c.Parameters) > 0 && !bytes.Equal(c.Parameters, nullParameters):
		return 0, failf(pedi.DiagUnsupportedAlgorithm, "the algorithm %s has parameters, and should have none", c.Algorithm)
	}
	return function, nil
}

func (c Check) identifier() *ber.Node {
	return ber.Constructed(ber.TagSequence, ber.ObjectID(ber.TagOID, c.Algorithm), ber.If(len(c.Parameters) > 0, ber.Raw(c.Parameters)))
}

func (c Check) encode() ([]byte, error) {
	return ber.Constructed(ber.TagSequence, c.identifier(), ber.BitString(ber.TagBitString, c.Value, 8*len(c.Value))).Bytes()
}

// decodeCheck takes the last two components of a SIGNATURE or SIGNED.
func decodeCheck(in *ber.Fields) Check {
	c := decodeAlgorithm(in.Required(ber.TagSequence, "algorithm-identifier"))
	c.Value, _ = in.Required(ber.TagBitString, "signature").BitString()
	in.End()
	return c
}

func decodeAlgorithm(v ber.Value) Check {
	in := v.Sequence()
	c := Check{Algorithm: in.Required(ber.TagOID, "algorithm").OID()}
	if parameters, ok := in.Next("parameters"); ok {
		c.Parameters = parameters.Definite()
	}
	in.End()
	return c
}

// element returns c as an EDIN holds it.
func (c Check) element() *pedi.IntegrityCheck {
	return &pedi.IntegrityCheck{
		Algorithm:  c.Algorithm,
		Parameters: c.Parameters,
		Signature:  pedi.BitString{Data: c.Value, Length: 8 * len(c.Value)},
	}
}
