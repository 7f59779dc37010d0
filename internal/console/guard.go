package console

import (
	"crypto/subtle"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

const (
	contentPolicy = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; " +
		"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
	// maxForm bounds a form that holds no file.
	maxForm = 16 << 10
	// refreshHeader marks a page's own refresh, which is no sign of a person.
	refreshHeader = "Console-Refresh"
)

var errStaleForm = faultf(http.StatusForbidden, "This form is out of date", "Nothing was done. Go back, load the page again, and try once more.")

// guard stands before every route.
func (c *Console) guard(next http.Handler) http.Handler {
	origins := http.NewCrossOriginProtection()
	origins.SetDenyHandler(c.open(func(*visit) error {
		return faultf(http.StatusForbidden, "This came from another site", "Nothing was done. Only the console's own pages may ask for an action.")
	}))
	next = origins.Handler(next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", contentPolicy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "same-origin")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("Cache-Control", "no-store")
		// A site whose name is made to point at loopback would be the same origin as the sandbox, which has no login.
		if c.Current().Config().IsSandbox() && !namesLoopback(r.Host) {
			http.Error(w, "a sandbox answers only to localhost and to loopback addresses", http.StatusMisdirectedRequest)
			return
		}
		next.ServeHTTP(w, r)
	})
}

func namesLoopback(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	address, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return err == nil && address.IsLoopback() || strings.EqualFold(host, "localhost")
}

// open serves a page that needs no session.
func (c *Console) open(handle func(*visit) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		v := c.newVisit(w, r)
		if err := handle(v); err != nil {
			c.fail(v, err)
		}
	})
}

// private serves a page to those who are logged in, and in the sandbox to anyone.
func (c *Console) private(handle func(*visit) error) http.Handler {
	return c.open(func(v *visit) error {
		if v.session = c.sessionOf(v); v.session != nil {
			return handle(v)
		}
		if v.URL.Path == "/" || v.URL.Path == "/logout" {
			return v.redirect("/login")
		}
		return v.redirect("/login?next=" + url.QueryEscape(v.URL.RequestURI()))
	})
}

// action serves a form of the session's own.
func (c *Console) action(handle func(*visit) error) http.Handler {
	return c.private(func(v *visit) error {
		if err := v.readForm(); err != nil {
			return err
		}
		if !v.session.gave(v.PostForm.Get("token")) {
			return errStaleForm
		}
		return handle(v)
	})
}

func (s *session) gave(token string) bool {
	return subtle.ConstantTimeCompare([]byte(token), []byte(s.formToken)) == 1
}
