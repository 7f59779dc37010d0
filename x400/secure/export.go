package secure

import (
	"crypto/sha256"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"
)

// ErrNoEvidence is the error of [Export] for a message that was not signed.
var ErrNoEvidence = errors.New("the message is not signed, so there is no evidence")

// File is one file of evidence.
type File struct {
	Name string
	Content
}

const exportIntroduction = `Evidence of a signed X.400 message (ITU-T X.411, 8.2.1.1.1.26, .28 and .29).

Each signature has three files: the signed octets (.signed), the signature (.sig)
and the signer's certificate (.pem). Run the commands below in this folder; each
pair must end with "Verified OK". Compare the fingerprint with one that you got
from the signer by another way: anyone can make a certificate with any name.
`

// Export returns the files with which openssl alone can verify a message's
// signatures, README.txt first. It reads the content once to see that they hold,
// and each .signed file reads it again when opened. Certificates' dates play no part.
func Export(proof Proof, content Content) ([]File, error) {
	if !proof.Signed() {
		return nil, ErrNoEvidence
	}
	sums, err := digests(proof.Signatures, content)
	if err != nil {
		return nil, fmt.Errorf("export the evidence: %w", err)
	}
	var text strings.Builder
	text.WriteString(exportIntroduction)
	var files []File
	seen := make(map[Kind]int)
	for i, s := range proof.Signatures {
		certificate, err := x509.ParseCertificate(s.Certificate)
		if err != nil {
			return nil, fmt.Errorf("export the evidence: the certificate of the %s: %w", s.Kind, err)
		}
		if !holds(s, certificate, sums[i]) {
			return nil, fmt.Errorf("export the evidence: the %s is not over this content", s.Kind)
		}
		name := string(s.Kind)
		if seen[s.Kind]++; seen[s.Kind] > 1 {
			name = fmt.Sprintf("%s-%d", name, seen[s.Kind])
		}
		signed := content.between(s.Before, s.After)
		if s.Kind == Token {
			signed = Bytes(s.Before)
		}
		files = append(files,
			File{name + ".signed", signed},
			File{name + ".sig", Bytes(s.Value)},
			File{name + ".pem", Bytes(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: s.Certificate}))})
		describe(&text, name, s, certificate, content.Size)
	}
	return append([]File{{"README.txt", Bytes([]byte(text.String()))}}, files...), nil
}

func describe(text *strings.Builder, name string, s Signature, certificate *x509.Certificate, size int64) {
	fingerprint := strings.ReplaceAll(fmt.Sprintf("% X", sha256.Sum256(certificate.Raw)), " ", ":")
	fmt.Fprintf(text, "\n%s\nSigner: %q\nSHA-256 fingerprint: %s\n", name, certificate.Subject, fingerprint)
	if s.Kind != Token {
		fmt.Fprintf(text, "The message's content is the %d octets from offset %d of the .signed file.\n", size, len(s.Before))
	}
	digest := strings.ToLower(strings.ReplaceAll(algorithms[s.Algorithm].String(), "-", ""))
	fmt.Fprintf(text, "\n    openssl x509 -in %[1]s.pem -pubkey -noout -out %[1]s.pub\n", name)
	fmt.Fprintf(text, "    openssl dgst -%[2]s -verify %[1]s.pub -signature %[1]s.sig %[1]s.signed\n", name, digest)
}
