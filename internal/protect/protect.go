// Package protect turns the S/MIME settings of the configuration into the
// options of package smime for the channels, and its X.400 key into that of
// package secure.
//
// A channel calls [Opening] for what a partner sends and [Sealing] for what
// goes to it, and then sets what is its own, such as Mail or MaxSize.
package protect

import (
	"crypto/x509"
	"errors"
	"fmt"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/transport/smime"
	"example.com/edibridge/x400/secure"
)

// Identities returns the gateway's keys, which all decrypt.
func Identities(keys []config.KeyPair) []smime.Identity {
	identities := make([]smime.Identity, len(keys))
	for i, key := range keys {
		identities[i] = smime.Identity{Certificate: key.Certificate(), Key: key.PrivateKey()}
	}
	return identities
}

// Signer returns the key that signs, or nil if the gateway has none.
func Signer(keys []config.KeyPair) *smime.Identity {
	if len(keys) == 0 {
		return nil
	}
	return &Identities(keys[:1])[0]
}

// Certificates returns those that a partner may sign with.
func Certificates(agreed *config.Protection) []*x509.Certificate { return Parsed(agreed.Certificates) }

// X400Key returns the key that signs on X.400, or nil if the gateway has none.
func X400Key(c *config.Config) *secure.Key {
	if len(c.X400.Keys) == 0 {
		return nil
	}
	return &secure.Key{Certificate: c.X400.Keys[0].Certificate(), Signer: c.X400.Keys[0].PrivateKey()}
}

// CheckX400Key says why the key that is to sign on X.400 cannot, if there is one.
func CheckX400Key(c *config.Config) error {
	key := X400Key(c)
	if key == nil {
		return nil
	}
	if err := key.Check(); err != nil {
		return fmt.Errorf("x400.keys[0]: %w; put a key first whose certificate is for digital signatures", err)
	}
	return nil
}

// Parsed returns certificates of the configuration as those of X.509.
func Parsed(configured []config.Certificate) []*x509.Certificate {
	certificates := make([]*x509.Certificate, len(configured))
	for i, certificate := range configured {
		certificates[i] = certificate.X509()
	}
	return certificates
}

// Opening returns the options for a message from a partner.
func Opening(keys []config.KeyPair, agreed *config.Protection, now time.Time) smime.OpenOptions {
	return smime.OpenOptions{
		Keys:             Identities(keys),
		Signers:          Certificates(agreed),
		Now:              now,
		RequireSigned:    agreed.RequireSigned,
		RequireEncrypted: agreed.RequireEncrypted,
	}
}

// Sealing returns the options for a message to a partner. It fails rather than
// protect less than was agreed; the operator can mend the cause.
func Sealing(keys []config.KeyPair, agreed *config.Protection, now time.Time) (smime.SealOptions, error) {
	options := smime.SealOptions{
		Digest: smime.Digest(agreed.Digest),
		PSS:    agreed.PSS,
		Cipher: smime.Cipher(agreed.Cipher),
		OAEP:   agreed.OAEP,
		Now:    now,
	}
	switch agreed.Compress {
	case config.CompressBeforeSigning:
		options.Compression = smime.CompressBeforeSigning
	case config.CompressAfterSigning:
		options.Compression = smime.CompressAfterSigning
	case config.CompressNone:
	}
	if agreed.Base64 {
		options.Encoding = smime.Base64
	}
	if agreed.Sign {
		if options.Signer = Signer(keys); options.Signer == nil {
			return smime.SealOptions{}, errors.New("the gateway has no key to sign with")
		}
	}
	if agreed.Encrypt {
		if options.Recipient = agreed.EncryptionCertificate(now); options.Recipient == nil {
			return smime.SealOptions{}, errors.New("none of the partner's certificates is within its dates, so nothing can be encrypted for it")
		}
	}
	return options, nil
}
