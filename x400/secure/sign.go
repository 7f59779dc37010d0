package secure

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/mts"
)

// Key is an RSA key of at least 1024 bits, and its certificate.
type Key struct {
	Certificate *x509.Certificate
	Signer      crypto.Signer
}

// Check returns an error that says why k cannot sign, if it cannot.
func (k *Key) Check() error {
	if k == nil || k.Certificate == nil || k.Signer == nil {
		return errors.New("signing needs a key and its certificate")
	}
	public, ok := k.Signer.Public().(*rsa.PublicKey)
	switch {
	case !ok:
		return errors.New("the signing key is not an RSA key")
	case public.N.BitLen() < minKeyBits:
		return fmt.Errorf("the signing key has %d bits, and needs %d", public.N.BitLen(), minKeyBits)
	case !public.Equal(k.Certificate.PublicKey):
		return fmt.Errorf("the certificate of %q is not that of the signing key", k.Certificate.Subject)
	case !maySign(k.Certificate):
		return fmt.Errorf("the key usage in the certificate of %q does not allow signing", k.Certificate.Subject)
	}
	return nil
}

// Sign adds to e the originator certificate, the message origin authentication
// check and each recipient's content integrity check, in place of any that it
// has. Both checks are critical for delivery, as X.411 recommends. The same
// arguments give the same signatures, so a retry is the same message.
//
// The content identifier is signed too, and must not change afterwards. After an
// error e is as it was.
func Sign(e *mts.Envelope, content Content, key *Key) (Proof, error) {
	if err := key.Check(); err != nil {
		return Proof{}, err
	}
	signatures, err := framesToSign(e, content.Size)
	if err != nil {
		return Proof{}, fmt.Errorf("sign the message: %w", err)
	}
	sums, err := digests(signatures, content)
	if err != nil {
		return Proof{}, fmt.Errorf("sign the message: %w", err)
	}
	values := make(map[Kind][]byte)
	for i := range signatures {
		s := &signatures[i]
		s.Certificate = key.Certificate.Raw
		if s.Value, err = key.Signer.Sign(rand.Reader, sums[i], crypto.SHA256); err != nil {
			return Proof{}, fmt.Errorf("sign the %s: %w", s.Kind, err)
		}
		if values[s.Kind], err = s.encode(); err != nil {
			return Proof{}, fmt.Errorf("encode the %s: %w", s.Kind, err)
		}
	}
	certificates, err := ber.Constructed(ber.TagSequence, ber.Raw(key.Certificate.Raw)).Bytes()
	if err != nil {
		return Proof{}, fmt.Errorf("encode the originator certificate: %w", err)
	}
	e.Extensions = replace(e.Extensions,
		mts.Extension{Standard: originatorCertificate, Value: certificates},
		mts.Extension{Standard: originCheck, Criticality: mts.ForDelivery, Value: values[Origin]})
	e.Recipients = slices.Clone(e.Recipients)
	for i, r := range e.Recipients {
		e.Recipients[i].Extensions = replace(r.Extensions,
			mts.Extension{Standard: integrityCheck, Criticality: mts.ForDelivery, Value: values[Integrity]})
	}
	return Proof{Signatures: signatures}, nil
}

func framesToSign(e *mts.Envelope, size int64) ([]Signature, error) {
	if len(e.Recipients) == 0 {
		return nil, errors.New("the envelope has no recipient yet")
	}
	labels, err := labelForms(e.Extensions)
	if err != nil {
		return nil, err
	}
	c := Check{Algorithm: sha256WithRSA, Parameters: nullParameters}
	integrity, err := frame(Integrity, c, c.identifier(), size)
	if err != nil {
		return nil, err
	}
	origin, err := frameOrigin(c, size, e.ContentID, labels[0])
	return []Signature{integrity, origin}, err
}

// labelForms returns the security label in DER and then as it came, since not
// every signer keeps to DER. For no label it returns one absent node.
func labelForms(all extensions) ([]*ber.Node, error) {
	x, err := all.get(securityLabel)
	switch {
	case err != nil:
		return nil, err
	case x == nil:
		return []*ber.Node{nil}, nil
	case len(x.Value) > maxLabelSize:
		return nil, fmt.Errorf("the security label has more than %d octets", maxLabelSize)
	}
	v := ber.Decode(x.Value, "message-security-label").Expect(ber.TagSet)
	forms := []*ber.Node{inOrder(v), ber.Raw(x.Value)}
	return forms, v.Err()
}
