package httpapi_test

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/inbound/httpapi"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/lifecycle"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/internal/testkit/store"
)

const settings = `
x400: {mta_name: GATEWAY, address: "S=edi;A=net;C=ZZ"}
mtas: [{name: MTA, address: "127.0.0.1:1", our_password: {file: alder}, their_password: {file: alder}}]
operator: {tokens: [{file: operator}]}
routes: [{default: true, address: "S=birch;A=net;C=ZZ"}]
limits: {file_size: 100KiB, interchange_size: 50KiB, sender_timeout: 1s}
partners:
  - name: alder
    ids: [{id: ALDER}]
    tokens: [{file: alder}]
  - name: elm
    ids: [{id: ELM}]
    tokens: [{file: elm}]
`

const withTLS = `    certificates: [elm.crt, expired.crt]
http: {tls: {certificate: server.crt, key: server.key}}
`

func token(caller string) string { return caller + "-0123456789abcdef" }

type fixture struct {
	*store.Store
	t      testing.TB
	url    string
	pairs  map[string]tls.Certificate
	intake *inbound.Intake
}

func newFixture(t testing.TB, more string) *fixture {
	t.Helper()
	f := &fixture{Store: store.New(t), t: t, pairs: map[string]tls.Certificate{}}
	files := fstest.MapFS{"gateway.yaml": {Data: []byte(settings + more)}}
	for _, caller := range []string{"alder", "elm", "operator"} {
		files[caller] = &fstest.MapFile{Data: []byte(token(caller))}
	}
	for name, life := range map[string]time.Duration{"server": time.Hour, "elm": time.Hour, "stranger": time.Hour, "expired": -time.Minute} {
		f.pairs[name] = selfSigned(t, files, name, life)
	}
	dir := t.TempDir()
	if err := os.CopyFS(dir, files); err != nil {
		t.Fatal(err)
	}
	c, err := config.Load(filepath.Join(dir, "gateway.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	if f.url = "http://" + listener.Addr().String(); c.HTTP.TLS != nil {
		f.url = "https://" + listener.Addr().String()
	}
	f.intake = inbound.New(c, f.Ledger, t.TempDir(), store.Quiet)
	api := &httpapi.API{Config: c, Intake: f.intake, Ledger: f.Ledger, Log: store.Quiet}
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error)
	server := &httpapi.Server{Life: new(lifecycle.State)}
	server.Use(ctx, api)
	server.Life.Enter(lifecycle.Running)
	go func() { served <- server.Serve(ctx, listener) }()
	t.Cleanup(func() {
		if stop(); <-served != nil {
			t.Error("Serve failed")
		}
	})
	return f
}

func selfSigned(t testing.TB, files fstest.MapFS, name string, life time.Duration) tls.Certificate {
	t.Helper()
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		t.Fatal(err)
	}
	template := &x509.Certificate{NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(life), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	der, certErr := x509.CreateCertificate(rand.Reader, template, template, public, private)
	key, keyErr := x509.MarshalPKCS8PrivateKey(private)
	certPEM, keyPEM := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})
	pair, err := tls.X509KeyPair(certPEM, keyPEM)
	if err = errors.Join(certErr, keyErr, err); err != nil {
		t.Fatal(err)
	}
	files[name+".crt"], files[name+".key"] = &fstest.MapFile{Data: certPEM}, &fstest.MapFile{Data: keyPEM}
	return pair
}

type reply struct {
	status int
	header http.Header
	body   string
}

// call sends "METHOD PATH" with a caller's token, or with the certificate "name.crt".
func (f *fixture) call(caller, line string, body io.Reader, header ...string) reply {
	f.t.Helper()
	method, path, _ := strings.Cut(line, " ")
	request, err := http.NewRequestWithContext(f.t.Context(), method, f.url+path, body)
	if err != nil {
		f.t.Fatal(err)
	}
	secure := &tls.Config{RootCAs: x509.NewCertPool()}
	secure.RootCAs.AddCert(f.pairs["server"].Leaf)
	if name, ok := strings.CutSuffix(caller, ".crt"); ok {
		secure.Certificates = []tls.Certificate{f.pairs[name]}
	} else if caller != "" {
		request.Header.Set("Authorization", "Bearer "+token(caller))
	}
	for _, field := range header {
		name, value, _ := strings.Cut(field, ": ")
		request.Header.Set(name, value)
	}
	client := &http.Client{Timeout: testkit.Patience, Transport: &http.Transport{TLSClientConfig: secure, DisableKeepAlives: true}}
	response, err := client.Do(request)
	if err != nil {
		f.t.Fatal(err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		f.t.Fatal(err)
	}
	r := reply{response.StatusCode, response.Header, string(text)}
	f.isAsDescribed(request, r)
	return r
}

func (f *fixture) page(r reply, status int) (page ledger.Page) {
	f.t.Helper()
	if err := json.Unmarshal([]byte(r.body), &page); err != nil || r.status != status || page.Interchanges == nil {
		f.t.Fatalf("%d %s: %v", r.status, r.body, err)
	}
	return page
}

func (f *fixture) post(caller, file string, header ...string) []*ledger.Record {
	f.t.Helper()
	return f.page(f.call(caller, "POST /v1/interchanges", strings.NewReader(file), header...), http.StatusAccepted).Interchanges
}

// isProblem checks an RFC 9457 document.
func (f *fixture) isProblem(r reply, status int, detail string) {
	f.t.Helper()
	var problem struct {
		Status        int
		Title, Detail string
	}
	err := json.Unmarshal([]byte(r.body), &problem)
	if err != nil || r.status != status || problem.Status != status || problem.Title == "" || !strings.Contains(problem.Detail, detail) || r.header.Get("Content-Type") != "application/problem+json" {
		f.t.Errorf("%d %s; want %d with %q", r.status, r.body, status, detail)
	}
}

func order(sender string, reference int) string {
	return fmt.Sprintf("UNB+UNOA:3+%s:ZZZ+BIRCH+260312:0915+%03d'UNH+1+ORDERS:D:96A:UN'BGM+220+PO-1+9'UNT+3+1'UNZ+1+%03[2]d'", sender, reference)
}
