//go:build long && unix

package main

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit"
)

func TestConsoleUnderTLSAcrossReloads(t *testing.T) {
	const password = "a-long-made-up-password"
	in, old := install(t), testkit.Keys(t, "gateway")
	ending := old.Reissue(t, time.Now().Add(-time.Hour), time.Now().Add(10*24*time.Hour+time.Hour))
	certificate, key := old.Files(t)
	writeFile(t, filepath.Join(in.dir, "secrets", "clerk"), password)
	in.edit("\noperator:\n", fmt.Sprintf("\nconsole: {listen: \"127.0.0.1:0\", tls: {certificate: %q, key: %q}}\n", certificate, key)+
		"operator:\n  users: [{name: clerk, password: {file: secrets/clerk}}]\n")
	p := in.serve()

	roots := x509.NewCertPool()
	roots.AddCert(old.Certificate)
	roots.AddCert(ending.Certificate)
	jar, _ := cookiejar.New(nil)
	client := &http.Client{Jar: jar, Timeout: testkit.Patience, Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true}}
	ask := func(method, path, form, want string) *x509.Certificate {
		t.Helper()
		request, err := http.NewRequestWithContext(t.Context(), method, p.Console+path, strings.NewReader(form))
		if err != nil {
			t.Fatal(err)
		}
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		request.Header.Set("Authorization", "Bearer "+in.secret("operator-token"))
		response, err := client.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		if page, err := io.ReadAll(response.Body); err != nil || !strings.Contains(string(page), want) {
			t.Errorf("%s lacks %q: %v\n%s", path, want, err, page)
		}
		return response.TLS.PeerCertificates[0]
	}
	ask(http.MethodGet, "/metrics", "", "# TYPE edibridge_")
	ask(http.MethodGet, "/", "", "<h1>Log in</h1>")
	ask(http.MethodPost, "/login", "name=clerk&password="+password, "None ends within 30 days.")

	writeFile(t, certificate, string(ending.CertificatePEM()))
	p.hangUp(logReloaded)
	if shown := ask(http.MethodGet, "/", "", "10 days left"); !shown.Equal(ending.Certificate) {
		t.Error("after a reload, the console shows its old certificate")
	}
	in.edit("\noperator:\n", "\nno_such_key: 1\noperator:\n")
	p.hangUp(logRefused)
	ask(http.MethodGet, "/", "", "no_such_key")
}
