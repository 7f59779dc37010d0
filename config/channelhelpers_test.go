package config_test

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"strings"
	"sync"
	"testing"
	"time"

	"example.com/edibridge/config"
)

const (
	webhookSecret = "webhook-9b1e47c0a6d3"
	relayPassword = "relay-5f02c8e1"
)

// withChannels returns base with keys added to its partner, from line 14, and sections added at its end.
func withChannels(partner, sections string) string {
	var keys strings.Builder
	for line := range strings.Lines(partner) {
		keys.WriteString("    " + strings.TrimSuffix(line, "\n") + "\n")
	}
	return strings.Replace(base, "routes:", keys.String()+"routes:", 1) + sections
}

// withoutToken keeps the numbers of the lines.
func withoutToken(text string) string {
	return strings.Replace(text, "tokens: [{file: secrets/partner-token}]", "#", 1)
}

const (
	ownKeys  = "keys: [{certificate: own.crt, key: own.key}]"
	bareAS2  = "as2: {name: QUAY}\n"
	ownAS2   = "as2: {name: QUAY, " + ownKeys + "}\n"
	bareMail = "mail: {address: edi@quay.example}\n"
	ownMail  = "mail: {address: edi@quay.example, relay: {address: 'smtp.example:25'}}\n"
	webhook  = "webhook: {url: 'https://a.example/hook', secret: {file: secrets/webhook}}\n"
)

// everyChannel sets each key of the channels to what it would not be anyway.
var everyChannel = withChannels(`deliver_by: webhook
give_up_after: 1d
max_retry_delay: 5s
timeout: 9s
own_acknowledgements: true
as2:
  name: Alder Brook
  url: https://a.example/as2
  ca: server.crt
  username: quay
  password: {file: secrets/relay}
  receipt_urls: [https://a.example/mdn]
  mdn: unsigned
  async_mdn: true
  mdn_timeout: 5m
  receipt_after: outcome
  certificates: [theirs.crt]
  require_signed: false
  require_encrypted: true
  sign: false
  encrypt: false
  compress: after-signing
  digest: sha512
  cipher: 3des
  pss: true
  oaep: true
  base64: true
mail:
  addresses: [EDI@a.example, invoices+x@a.example]
  receipt_after: outcome
  certificates: [theirs.crt]
  require_signed: true
  sign: true
  encrypt: true
  digest: sha1
webhook: {url: "https://a.example/hook", secret: {file: secrets/webhook}, ca: server.der}
folder: {in: a/in/, out: a/out, settle: 1s, abandon_after: 1m}
`, `    also_from: [S=other;C=DE]
limits: {message_size: 1MiB, message_memory: 2MiB}
as2:
  name: QUAY
  receipt_url: https://quay.example/as2
  `+ownKeys+`
mail:
  listen: :25
  address: edi@quay.example
  hostname: mx.quay.example
  tls: {certificate: server.crt, key: server.key}
  `+ownKeys+`
  trusted_relays: [192.0.2.25]
  relay: {address: "smtp.example:465", tls: implicit, username: edi, password: {file: secrets/relay}, ca: server.crt}
`)

// channelFolder holds the files that everyChannel names.
func channelFolder(tb testing.TB) string {
	dir := folder(tb)
	certificate(tb, dir, "server")
	rsaCertificate(tb, dir, "own", 0, today)
	rsaCertificate(tb, dir, "theirs", 1, today)
	write(tb, dir, "secrets/webhook", webhookSecret)
	write(tb, dir, "secrets/relay", relayPassword)
	return dir
}

func newKey() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) }

// rsaKeys are slow to make, so the tests share two.
var rsaKeys = [...]func() (*rsa.PrivateKey, error){sync.OnceValues(newKey), sync.OnceValues(newKey)}

// rsaCertificate writes NAME.crt and NAME.key for one of rsaKeys, valid for a day around a time.
func rsaCertificate(tb testing.TB, dir, name string, keyNumber int, around time.Time) *x509.Certificate {
	tb.Helper()
	key, err := rsaKeys[keyNumber]()
	if err != nil {
		tb.Fatal(err)
	}
	template := &x509.Certificate{Subject: pkix.Name{CommonName: name}, NotBefore: around.AddDate(0, 0, -1), NotAfter: around.AddDate(0, 0, 1)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		tb.Fatal(err)
	}
	write(tb, dir, name+".crt", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})))
	write(tb, dir, name+".key", string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})))
	parsed, err := x509.ParseCertificate(der)
	if err != nil {
		tb.Fatal(err)
	}
	return parsed
}

// channelsOf lists the channels that can send to a partner.
func channelsOf(p *config.Partner) string {
	var able []string
	for _, by := range []config.Channel{config.ByInbox, config.ByAS2, config.ByEbMS, config.ByMail, config.ByWebhook, config.ByFolder, "http", ""} {
		if p.CanSendBy(by) {
			able = append(able, string(by))
		}
	}
	return strings.Join(able, " ")
}

func wantFault(t *testing.T, dir, text, want string) {
	t.Helper()
	if got := faults(t, dir, text); !strings.HasPrefix(got, "gateway.yaml:"+want) || strings.Contains(got, "\n") {
		t.Errorf("\ngot  %s\nwant gateway.yaml:%s", got, want)
	}
}
