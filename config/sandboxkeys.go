package config

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

const sandboxKeyBits = 2048

var errNoSandbox = errors.New("these settings come from a file, and are not the sandbox's")

// LoadSandboxKeys gives the sandbox its key for AS2, ebMS, mail and X.400, and
// its partner a certificate for the first three. It reads gateway.crt,
// gateway.key, partner.crt and partner.key in dir, and first makes those that
// are missing. It replaces no file, so partner.crt may be the user's own,
// without its key.
func (c *Config) LoadSandboxKeys(dir string) error {
	if !c.sandbox {
		return errNoSandbox
	}
	gateway, partner := sandboxPair(dir, "gateway"), sandboxPair(dir, "partner")
	if err := errors.Join(makeMissing(gateway, "GATEWAY", sandboxMailbox), makeMissing(partner, "PARTNER", sandboxPartnerMailbox)); err != nil {
		return fmt.Errorf("make the sandbox's keys: %w", err)
	}
	if err := gateway.load(""); err != nil {
		return fmt.Errorf("read the sandbox's keys: %w (remove %s and %s to get new ones)", err, gateway.CertificateFile, gateway.KeyFile)
	}
	certificate := Certificate{path: partner.CertificateFile}
	err := certificate.load("")
	if err == nil {
		err = checkRSA(certificate.parsed)
	}
	if err != nil {
		return fmt.Errorf("read the sandbox's keys: %w (remove %s to get a new one)", err, partner.CertificateFile)
	}
	c.AS2.Keys, c.Mail.Keys = []KeyPair{gateway}, []KeyPair{gateway}
	c.EbMS.Keys, c.X400.Keys = []KeyPair{gateway}, []KeyPair{gateway}
	for _, p := range c.Partners {
		if p.EbMS != nil {
			p.EbMS.Certificates = []Certificate{certificate}
		}
		if p.AS2 != nil {
			p.AS2.Certificates = []Certificate{certificate}
		}
		if p.Mail != nil {
			p.Mail.Certificates = []Certificate{certificate}
		}
	}
	return nil
}

func sandboxPair(dir, stem string) KeyPair {
	return KeyPair{CertificateFile: filepath.Join(dir, stem+".crt"), KeyFile: filepath.Join(dir, stem+".key")}
}

// makeMissing writes the key before its certificate, so a crash leaves at worst
// a key that the next start certifies.
func makeMissing(pair KeyPair, name, mailbox string) error {
	if !isMissing(pair.CertificateFile) {
		return nil
	}
	if isMissing(pair.KeyFile) {
		key, err := rsa.GenerateKey(rand.Reader, sandboxKeyBits)
		if err != nil {
			return err
		}
		der, err := x509.MarshalPKCS8PrivateKey(key)
		if err != nil {
			return err
		}
		if err := writeWhole(pair.KeyFile, &pem.Block{Type: "PRIVATE KEY", Bytes: der}, 0o600); err != nil {
			return err
		}
	}
	der, err := certify(pair.KeyFile, name, mailbox)
	if err != nil {
		return err
	}
	return writeWhole(pair.CertificateFile, &pem.Block{Type: "CERTIFICATE", Bytes: der}, 0o644)
}

func isMissing(path string) bool {
	_, err := os.Stat(path)
	return errors.Is(err, fs.ErrNotExist)
}

// certify returns a self-signed S/MIME certificate (RFC 8550 §4.4) for the key in a file.
func certify(keyFile, name, mailbox string) ([]byte, error) {
	text, err := readText(keyFile)
	if err != nil {
		return nil, err
	}
	private, err := parsePrivateKey(text)
	key, isRSA := private.(*rsa.PrivateKey)
	if err != nil || !isRSA {
		return nil, fmt.Errorf("%s holds no RSA key; remove it to get a new one", keyFile)
	}
	yesterday := time.Now().AddDate(0, 0, -1)
	// Some S/MIME software names a signer by this alone.
	keyID := sha256.Sum256(x509.MarshalPKCS1PublicKey(&key.PublicKey))
	template := &x509.Certificate{
		SubjectKeyId:          keyID[:20],
		Subject:               pkix.Name{CommonName: name, Organization: []string{"edibridge sandbox"}},
		EmailAddresses:        []string{mailbox},
		NotBefore:             yesterday,
		NotAfter:              yesterday.AddDate(10, 0, 0),
		KeyUsage:              x509.KeyUsageDigitalSignature | x509.KeyUsageKeyEncipherment,
		ExtKeyUsage:           []x509.ExtKeyUsage{x509.ExtKeyUsageEmailProtection},
		BasicConstraintsValid: true,
	}
	return x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
}

// writeWhole leaves the whole file on disk, or none under its name.
func writeWhole(path string, block *pem.Block, mode fs.FileMode) error {
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	draft, err := os.CreateTemp(dir, "."+filepath.Base(path)+"-*")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	if err := errors.Join(pem.Encode(draft, block), draft.Chmod(mode), draft.Sync(), draft.Close()); err != nil {
		return err
	}
	if err := os.Rename(draft.Name(), path); err != nil {
		return err
	}
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}
