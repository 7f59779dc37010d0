package config_test

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"math/big"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/testkit"
)

func TestMain(m *testing.M) {
	testkit.SeedRapid()
	os.Exit(m.Run())
}

// base is a sound file. Tests count on its line numbers.
const base = `x400:
  mta_name: GATEWAY
  address: S=edi;O=Quayside;A=viat;C=DE
mtas:
  - name: PROVIDER
    address: mta.example.com:102
    our_password: {file: secrets/mta-password}
    their_password: {file: secrets/mta-password}
partners:
  - name: alder
    ids:
      - id: ALDER
    tokens: [{file: secrets/partner-token}]
routes:
  - recipient: {id: MILL}
    address: S=orders;O=Birch;A=viat;C=DE
`

// edit returns base with a piece replaced, or with an ending if old is empty.
func edit(tb testing.TB, old, replacement string) string {
	tb.Helper()
	if old == "" {
		return base + replacement
	}
	if !strings.Contains(base, old) {
		tb.Fatalf("the file has no %q", old)
	}
	return strings.Replace(base, old, replacement, 1)
}

const (
	operatorToken = "operator-7c1f0b52d94e"
	partnerToken  = "partner-e83a6d20c5f1"
	mtaPassword   = "password-41b9f7a3"
)

// folder returns a new folder with the starter's secrets in it.
func folder(tb testing.TB) string {
	tb.Helper()
	dir := tb.TempDir()
	write(tb, dir, "secrets/operator-token", operatorToken+"\n")
	write(tb, dir, "secrets/partner-token", partnerToken+"\n")
	write(tb, dir, "secrets/mta-password", mtaPassword+"\n")
	return dir
}

func write(tb testing.TB, dir, name, text string) string {
	tb.Helper()
	path := filepath.Join(dir, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		tb.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

func load(tb testing.TB, dir, text string) *config.Config {
	tb.Helper()
	c, err := config.Load(write(tb, dir, "gateway.yaml", text))
	if err != nil {
		tb.Fatal(err)
	}
	return c
}

// faults returns the error for a file, with the folder's path left out.
func faults(tb testing.TB, dir, text string) string {
	tb.Helper()
	_, err := config.Load(write(tb, dir, "gateway.yaml", text))
	if err == nil {
		tb.Fatalf("this file is taken:\n%s", text)
	}
	return strings.ReplaceAll(err.Error(), dir+string(filepath.Separator), "")
}

// diff compares what two files mean.
func diff(want, got *config.Config) string {
	return cmp.Diff(want, got, cmp.AllowUnexported(config.Config{}, config.Partner{}, config.Secret{},
		config.PartnerAS2{}, config.PartnerMail{}, config.PartnerEbMS{}, config.ClientTLS{}, config.CA{}, config.NATSCredentials{}))
}

var today = time.Date(2026, 3, 12, 0, 0, 0, 0, time.UTC)

// certificate writes NAME.crt, NAME.der and NAME.key, valid for a day around today.
func certificate(tb testing.TB, dir, name string) *x509.Certificate {
	tb.Helper()
	check := func(err error) {
		if err != nil {
			tb.Fatal(err)
		}
	}
	public, private, err := ed25519.GenerateKey(nil)
	check(err)
	template := &x509.Certificate{SerialNumber: big.NewInt(1), NotBefore: today.AddDate(0, 0, -1), NotAfter: today.AddDate(0, 0, 1)}
	der, err := x509.CreateCertificate(nil, template, template, public, private)
	check(err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	check(err)
	write(tb, dir, name+".der", string(der))
	write(tb, dir, name+".crt", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})))
	write(tb, dir, name+".key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	parsed, err := x509.ParseCertificate(der)
	check(err)
	return parsed
}

const withTLS = "http:\n  tls: {certificate: server.crt, key: server.key}\n"
