package client

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"os"
	"strings"

	"example.com/edibridge/internal/unpack"
)

// TokenVariable holds the bearer token where no file is named. A flag's value
// would show in the list of processes.
const TokenVariable = "GATEWAY_TOKEN"

// Credentials are the paths of the files that prove who calls and who answers.
// Each may be empty.
type Credentials struct {
	TokenFile string
	// Authority is trusted in place of the system's roots.
	Authority string
	// Key is looked for in the file of Certificate if it is empty.
	Certificate, Key string
}

// Token returns the secret, from its file or the environment.
func (c Credentials) Token() (string, error) {
	if c.TokenFile == "" {
		return strings.TrimSpace(os.Getenv(TokenVariable)), nil
	}
	text, err := readText(c.TokenFile)
	return strings.TrimSpace(string(text)), err
}

func (c Credentials) tls() (*tls.Config, error) {
	settings := &tls.Config{MinVersion: tls.VersionTLS12}
	if c.Authority != "" {
		roots, err := readText(c.Authority)
		if err != nil {
			return nil, err
		}
		if settings.RootCAs = x509.NewCertPool(); !settings.RootCAs.AppendCertsFromPEM(roots) {
			return nil, fmt.Errorf("%s holds no PEM certificate", c.Authority)
		}
	}
	if c.Certificate == "" {
		return settings, nil
	}
	certificate, err := readText(c.Certificate)
	if err != nil {
		return nil, err
	}
	key, err := readText(cmp.Or(c.Key, c.Certificate))
	if err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(certificate, key)
	if err != nil {
		return nil, fmt.Errorf("read the client certificate %s and its key: %w", c.Certificate, err)
	}
	settings.Certificates = []tls.Certificate{pair}
	return settings, nil
}

func readText(path string) ([]byte, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(unpack.Text(bytes.NewReader(data)))
}
