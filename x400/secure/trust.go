package secure

import (
	"bytes"
	"crypto/rsa"
	"crypto/x509"
	"math/big"
	"time"

	"example.com/edibridge/x400/pedi"
)

// minKeyBits is the smallest key that crypto/rsa takes.
const minKeyBits = 1024

// findSigner returns the trusted certificate whose key made a signature,
// whatever the signature is over.
func findSigner(s Signature, trusted []*x509.Certificate, now time.Time) (*x509.Certificate, error) {
	if len(trusted) == 0 {
		return nil, failf(pedi.DiagAuthenticationFailure, "the message has a %s, and no certificate of its sender is known to verify it with", s.Kind)
	}
	fault := failf(pedi.DiagAuthenticationFailure, "the %s was not made with the key of a trusted certificate", s.Kind)
	for _, certificate := range trusted {
		public, ok := certificate.PublicKey.(*rsa.PublicKey)
		// A renewed certificate may have the same key, so a fault is not the end.
		switch {
		case !ok || !madeBy(public, s.Value):
		case public.N.BitLen() < minKeyBits:
			fault = failf(pedi.DiagUnsupportedAlgorithm, "the key of %q has %d bits, and needs %d", certificate.Subject, public.N.BitLen(), minKeyBits)
		case now.Before(certificate.NotBefore) || now.After(certificate.NotAfter):
			fault = failf(pedi.DiagAuthenticationFailure, "the certificate of %q is valid only from %s to %s",
				certificate.Subject, certificate.NotBefore.Format(time.RFC3339), certificate.NotAfter.Format(time.RFC3339))
		case !maySign(certificate):
			fault = failf(pedi.DiagAuthenticationFailure, "the key usage in the certificate of %q does not allow signing", certificate.Subject)
		default:
			return certificate, nil
		}
	}
	return nil, fault
}

func maySign(certificate *x509.Certificate) bool {
	return certificate.KeyUsage == 0 || certificate.KeyUsage&(x509.KeyUsageDigitalSignature|x509.KeyUsageContentCommitment) != 0
}

// paddingStart is the least that PKCS #1 v1.5 puts before a digest.
var paddingStart = []byte{0, 1, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff}

// madeBy tells a changed message from an unknown signer, which X.435 gives
// different diagnostics: only the signer's key opens a signature to its padding.
// It accepts nothing; that is for [holds].
func madeBy(public *rsa.PublicKey, signature []byte) bool {
	if len(signature) != public.Size() {
		return false
	}
	opened := new(big.Int).Exp(new(big.Int).SetBytes(signature), big.NewInt(int64(public.E)), public.N)
	return bytes.HasPrefix(opened.FillBytes(make([]byte, len(signature))), paddingStart)
}

// holds reports whether s is the certificate's signature over a digest.
func holds(s Signature, certificate *x509.Certificate, digest []byte) bool {
	public, ok := certificate.PublicKey.(*rsa.PublicKey)
	return ok && rsa.VerifyPKCS1v15(public, algorithms[s.Algorithm], digest, s.Value) == nil
}
