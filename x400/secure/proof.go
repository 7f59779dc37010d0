package secure

import (
	"crypto/x509"
	"hash"
	"io"
	"slices"

	"example.com/edibridge/x400/pedi"
)

// Proof holds the signatures of one message, as made or as found valid. With the
// content, it is all that [Export] needs. It is zero for an unsigned message.
type Proof struct {
	Signatures []Signature `json:"signatures,omitempty"`
}

// Signature is one signature, and what it was made over.
type Signature struct {
	Kind Kind `json:"kind"`
	Check
	// Before and After stand around the content in the signed octets. For a
	// [Token] they are all of them.
	Before []byte `json:"before"`
	After  []byte `json:"after,omitempty"`
	// Certificate is the signer's, in DER.
	Certificate []byte `json:"certificate"`
}

// Kind says which argument of X.411 a signature is.
type Kind string

// The kinds of signature.
const (
	// Integrity is the content integrity check, on its own or from a token.
	Integrity Kind = "content-integrity-check"
	// Origin is the message origin authentication check.
	Origin Kind = "message-origin-authentication-check"
	// Token is the message token, which covers no content by itself.
	Token Kind = "message-token"
)

// Signed reports whether a signature covers the content.
func (p Proof) Signed() bool { return p.find(Integrity, Origin) != nil }

// Require returns an authentication failure unless a signature covers the
// content. Without it, whoever can change a message can also strip its checks.
func (p Proof) Require() error {
	if p.Signed() {
		return nil
	}
	return failf(pedi.DiagAuthenticationFailure, "the message is not signed, and it has to be")
}

// Signer returns the certificate of whoever signed the content, or nil.
func (p Proof) Signer() *x509.Certificate {
	s := p.find(Integrity, Origin)
	if s == nil {
		return nil
	}
	certificate, err := x509.ParseCertificate(s.Certificate)
	if err != nil {
		return nil
	}
	return certificate
}

func (p Proof) find(kinds ...Kind) *Signature {
	for i, s := range p.Signatures {
		if slices.Contains(kinds, s.Kind) {
			return &p.Signatures[i]
		}
	}
	return nil
}

// digests hashes the signed octets of each signature, in one pass over the content.
func digests(signatures []Signature, content Content) ([][]byte, error) {
	hashes := make([]hash.Hash, len(signatures))
	var overContent []io.Writer
	for i, s := range signatures {
		function, err := s.hash()
		if err != nil {
			return nil, err
		}
		hashes[i] = function.New()
		hashes[i].Write(s.Before)
		if s.Kind != Token {
			overContent = append(overContent, hashes[i])
		}
	}
	if len(overContent) > 0 {
		if err := content.copyTo(io.MultiWriter(overContent...)); err != nil {
			return nil, err
		}
	}
	sums := make([][]byte, len(signatures))
	for i, s := range signatures {
		hashes[i].Write(s.After)
		sums[i] = hashes[i].Sum(nil)
	}
	return sums, nil
}
