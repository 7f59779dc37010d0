package inbound

import (
	"crypto/x509"
	"net/http"
	"strings"
)

// HTTPCredentials returns a request's bearer token and client certificate, as
// far as it has them.
func HTTPCredentials(r *http.Request) (token string, certificate *x509.Certificate) {
	if scheme, rest, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		token = strings.TrimSpace(rest)
	}
	if r.TLS != nil && len(r.TLS.PeerCertificates) > 0 {
		certificate = r.TLS.PeerCertificates[0]
	}
	return token, certificate
}

// MessagingCredentials is as [HTTPCredentials], but takes a basic password as the
// token too: AS2 and ebMS software often has no other way to send one.
func MessagingCredentials(r *http.Request) (token string, certificate *x509.Certificate) {
	token, certificate = HTTPCredentials(r)
	if _, password, isBasic := r.BasicAuth(); isBasic {
		token = password
	}
	return token, certificate
}
