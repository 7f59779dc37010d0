package secure

import (
	"crypto/x509"
	"fmt"
	"slices"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// claim is a signature that has yet to be verified, in each form that its signed
// octets may take.
type claim []Signature

// Verify verifies each signature that a message has for one of its recipients:
// the message token and the check inside it, the content integrity check, and
// the message origin authentication check.
//
// With none it returns the zero Proof and no error, and does not read the
// content. If any fails it returns an error for [ReasonFor].
//
// The signer's own certificate must be among trusted, and valid at now. Give
// only the certificates of this sender. One that the message carries is never
// trusted, nor is a chain built.
func Verify(e *mts.Envelope, recipient mts.Recipient, content Content, trusted []*x509.Certificate, now time.Time) (Proof, error) {
	claims, err := readClaims(e, recipient, content.Size)
	if err != nil {
		return Proof{}, err
	}
	signers := make([]*x509.Certificate, len(claims))
	for i, c := range claims {
		if _, err := c[0].hash(); err != nil {
			return Proof{}, fmt.Errorf("the %s cannot be verified: %w", c[0].Kind, err)
		}
		if signers[i], err = findSigner(c[0], trusted, now); err != nil {
			return Proof{}, err
		}
	}
	sums, err := digests(slices.Concat(claims...), content)
	if err != nil {
		return Proof{}, fmt.Errorf("verify the message: %w", err)
	}
	var proof Proof
	for i, c := range claims {
		s, err := c.settle(signers[i], sums[:len(c)])
		if err != nil {
			return Proof{}, err
		}
		proof.Signatures, sums = append(proof.Signatures, s), sums[len(c):]
	}
	return proof, nil
}

// CheckIntegrity is for a sender of whom no certificate is known. It holds a message
// against the certificate that it carries, which shows damage on the way and nothing
// of who signed. It reports whether that could be done; a changed content gives an
// error for [ReasonFor].
func CheckIntegrity(e *mts.Envelope, recipient mts.Recipient, content Content) (checked bool, err error) {
	carried := carriedCertificate(slices.Concat(e.Extensions, recipient.Extensions))
	if carried == nil {
		return false, nil
	}
	proof, err := Verify(e, recipient, content, []*x509.Certificate{carried}, carried.NotBefore)
	if reason, refused := ReasonFor(err); refused && reason.Diagnostic != pedi.DiagMessageIntegrityFailure {
		return false, nil
	}
	return proof.Signed(), err
}

// carriedCertificate returns nil if the message has none that can be read.
func carriedCertificate(all extensions) *x509.Certificate {
	x, _ := all.get(originatorCertificate)
	if x == nil {
		return nil
	}
	user := ber.Decode(x.Value, "originator-certificate").Expect(ber.TagSequence).Sequence().Required(ber.TagSequence, "userCertificate")
	certificate, _ := x509.ParseCertificate(user.Definite())
	return certificate
}

// settle returns the form of c that the signer signed.
func (c claim) settle(signer *x509.Certificate, sums [][]byte) (Signature, error) {
	for i, s := range c {
		if holds(s, signer, sums[i]) {
			s.Certificate = signer.Raw
			return s, nil
		}
	}
	diagnostic, what := pedi.DiagMessageIntegrityFailure, "the content"
	switch c[0].Kind {
	case Token:
		diagnostic, what = pedi.DiagTokenError, "the token"
	case Origin:
		what = "the content, its identifier or its label"
	case Integrity:
	}
	return Signature{}, failf(diagnostic, "the %s fails: %s is not what %q signed", c[0].Kind, what, signer.Subject)
}

func readClaims(e *mts.Envelope, recipient mts.Recipient, size int64) ([]claim, error) {
	all := extensions(slices.Concat(e.Extensions, recipient.Extensions))
	if slices.ContainsFunc(all, func(x mts.Extension) bool { return isOneOf(x, confidentiality) }) {
		return nil, errEncrypted
	}
	token, err := tokenClaims(all, recipient.Name, size)
	if _, refused := ReasonFor(err); refused {
		return nil, err
	} else if err != nil {
		return nil, failf(pedi.DiagTokenError, "the %s is faulty: %w", Token, err)
	}
	integrity, err := readCheck(all, integrityCheck, func(c Check) (claim, error) { return integrityClaim(c, size) })
	if err != nil {
		return nil, failf(pedi.DiagMessageIntegrityFailure, "the %s is faulty: %w", Integrity, err)
	}
	origin, err := readCheck(all, originCheck, func(c Check) (claim, error) { return originClaim(c, size, e.ContentID, all) })
	if err != nil {
		return nil, failf(pedi.DiagAuthenticationFailure, "the %s is faulty: %w", Origin, err)
	}
	// The check on its own comes first, as that is the one an EDIN gives back.
	return slices.Concat(integrity, token, origin), nil
}

// readCheck returns one claim, or none if the extension is absent.
func readCheck(all extensions, number int, forms func(Check) (claim, error)) ([]claim, error) {
	x, err := all.get(number)
	if x == nil {
		return nil, err
	}
	v := ber.Decode(x.Value, "value").Expect(ber.TagSequence)
	check := decodeCheck(v.Sequence())
	if err := v.Err(); err != nil {
		return nil, err
	}
	c, err := forms(check)
	return []claim{c}, err
}

// integrityClaim has two forms, since X.411 of 1999 lets the algorithm be left
// out of the signed octets and nothing tells whether it was.
func integrityClaim(c Check, size int64) (claim, error) {
	with, err := frame(Integrity, c, c.identifier(), size)
	if err != nil {
		return nil, err
	}
	without, err := frame(Integrity, c, nil, size)
	return claim{with, without}, err
}

func originClaim(c Check, size int64, contentID string, all extensions) (claim, error) {
	labels, err := labelForms(all)
	if err != nil {
		return nil, err
	}
	forms := make(claim, len(labels))
	for i, label := range labels {
		if forms[i], err = frameOrigin(c, size, contentID, label); err != nil {
			return nil, err
		}
	}
	return forms, nil
}
