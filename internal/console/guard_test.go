package console

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/mux"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
)

// eachRoute walks the router, so that a new route cannot go untested.
func (f *fixture) eachRoute(id ledger.ID, visit func(method, path string)) {
	f.t.Helper()
	err := f.console.routes().(*mux.Router).Walk(func(route *mux.Route, _ *mux.Router, _ []*mux.Route) error {
		path, _ := route.GetPathTemplate()
		methods, err := route.GetMethods()
		visit(methods[0], strings.NewReplacer("{id}", string(id), "files/{name}", "files/payload", "{name}", "console.css").Replace(path))
		return err
	})
	if err != nil {
		f.t.Fatal(err)
	}
}

func TestEveryRouteIsGuarded(t *testing.T) {
	f := newFixture(t, load(t, settings))
	id := f.accept(order("4711")).ID
	f.eachRoute(id, func(method, path string) {
		r := f.request(method, path, nil).lacks("4711")
		if policy := r.Header().Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
			t.Errorf("%s has the policy %q", path, policy)
		}
		switch to := r.Header().Get("Location"); path {
		case "/login", "/static/console.css":
		case "/metrics":
			r.shows(http.StatusUnauthorized)
		default:
			if !strings.HasPrefix(to, "/login") {
				t.Errorf("%s needs no login: %d %s", r.what, r.Code, to)
			}
		}
	})

	f.login("chief")
	others := f.form(recordPath(id) + "/cancel")
	f.cookie = nil
	f.login("clerk")
	own := f.form(recordPath(id) + "/cancel")
	f.eachRoute(id, func(method, path string) {
		if method != http.MethodPost {
			return
		}
		f.post(path, own, "Sec-Fetch-Site: cross-site").shows(http.StatusForbidden, "another site")
		f.post(path, own, "Sec-Fetch-Site: same-site").shows(http.StatusForbidden, "another site")
		f.post(path, own, "Origin: http://127.0.0.1:9").shows(http.StatusForbidden, "another site")
		if path != "/login" && path != "/send" {
			f.post(path, nil).shows(http.StatusForbidden, "out of date")
			f.post(path, others).shows(http.StatusForbidden, "out of date")
		}
	})
	if history := f.Record(id).History; len(history) != 1 {
		t.Errorf("something was done: %+v", history)
	}
	f.get("/send").shows(http.StatusNotFound)
	f.post("/send", own).shows(http.StatusNotFound)

	f.get("/metrics").shows(http.StatusUnauthorized)
	f.get("/metrics", "Authorization: Bearer "+secret("partner")).shows(http.StatusUnauthorized)
	f.get("/metrics", "Authorization: bearer "+secret("metrics")).shows(http.StatusOK, "the metrics")
}

func TestTheSandboxAnswersOnlyToLoopbackNames(t *testing.T) {
	f := newFixture(t, config.Sandbox())
	for _, host := range []string{"localhost", "LOCALHOST:4081", "127.0.0.2:80", "[::1]:4081", "[::1]"} {
		f.get("/", "Host: "+host).shows(http.StatusOK, "Overview")
	}
	f.get("/metrics").shows(http.StatusOK, "the metrics")
	f.eachRoute("0", func(method, path string) {
		for _, host := range []string{"site.example:4081", "localhost.site.example", "127.0.0.1.site.example:4081", ""} {
			f.request(method, path, nil, "Host: "+host).shows(http.StatusMisdirectedRequest)
		}
	})
}

func TestSessionsEnd(t *testing.T) {
	f := newFixture(t, load(t, settings))
	for name, end := range map[string]func(){
		"logging out": func() { f.post("/logout", f.form("/")).leadsTo("/login") },
		"an hour in which only the page refreshes itself": func() {
			f.ahead += sessionIdle - time.Minute
			f.get("/", refreshHeader+": 1").shows(http.StatusOK)
			f.ahead += 2 * time.Minute
		},
		"a working day": func() {
			for range 23 {
				f.ahead += sessionLife / 24
				f.get("/").shows(http.StatusOK)
			}
			f.ahead += sessionLife / 24
		},
		"a new password": func() { f.reload(load(t, strings.Replace(settings, "{file: clerk}", "{file: other}", 1))) },
		"no such user":   func() { f.reload(load(t, strings.Replace(settings, "name: clerk", "name: temp", 1))) },
		"many later logins": func() {
			first := f.cookie
			for range sessionsPerUser {
				f.login("clerk")
			}
			f.cookie = first
		},
	} {
		f.reload(load(t, settings))
		f.login("clerk")
		f.reload(load(t, settings))
		f.get("/").shows(http.StatusOK, "clerk")
		if end(); f.get("/").Code != http.StatusSeeOther {
			t.Errorf("the session outlives %s", name)
		}
	}
}

func TestLogin(t *testing.T) {
	f := newFixture(t, load(t, settings))
	f.tryLogin("clerk", secret("chief")).shows(http.StatusForbidden, "The name or the password is wrong.").lacks(secret("chief"))
	if f.tryLogin("nobody", secret("clerk")).shows(http.StatusForbidden, "The name or the password is wrong."); f.cookie != nil {
		t.Error("a refused login has a cookie")
	}
	if f.tryLogin(" Clerk ", secret("clerk")).leadsTo("/"); !f.cookie.HttpOnly || f.cookie.SameSite != http.SameSiteLaxMode || f.cookie.Secure {
		t.Errorf("the cookie is %v", f.cookie)
	}
	if f.tryLogin("clerk", secret("clerk"), "Origin: https://127.0.0.1:4081"); !f.cookie.Secure {
		t.Errorf("behind a proxy with TLS, the cookie is %v", f.cookie)
	}
	for next, want := range map[string]string{
		"/interchanges?q=a.b": "/interchanges?q=a.b", "/?span=7d": "/?span=7d",
		"//site.example": "/", "https://site.example": "/", `/\site.example`: "/", `/interchanges/../\site`: "/", "/interchanges\t": "/",
	} {
		f.post("/login", url.Values{"name": {"clerk"}, "password": {secret("clerk")}, "next": {next}}).leadsTo(want)
	}
	f.reload(load(t, regexp.MustCompile(`  users:.*`).ReplaceAllString(settings, "")))
	f.get("/login").shows(http.StatusOK, "operator.users")
}

func TestGuessingIsSlowed(t *testing.T) {
	f := newFixture(t, load(t, settings))
	f.login("chief")
	for range guessesPerAddress {
		f.tryLogin("clerk", "guess").shows(http.StatusForbidden)
	}
	if r := f.tryLogin("clerk", secret("clerk")).shows(http.StatusTooManyRequests, "Wait "); r.Header().Get("Retry-After") == "" {
		t.Error("there is no Retry-After")
	}
	f.login("chief") // who has logged in from this address before
	f.ahead += guessInterval
	f.login("clerk")

	refused := 0
	for i := range 2 * guessesPerName {
		if f.from = fmt.Sprintf("127.0.1.%d:1", i); f.tryLogin("CHIEF", "guess").Code == http.StatusForbidden {
			refused++
		}
	}
	if refused != guessesPerName {
		t.Errorf("many addresses had %d guesses at one name", refused)
	}
	f.from = "127.0.0.1:2"
	f.login("chief")

	if networkOf("[2001:db8::1]:1") != networkOf("[2001:db8::2]:2") || networkOf("[::ffff:127.0.0.1]:1") == networkOf("[::ffff:127.0.0.2]:1") {
		t.Error("a caller is not one IPv4 address, or one IPv6 network")
	}
}
