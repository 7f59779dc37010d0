package console

import (
	"fmt"
	"html"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/lifecycle"
	"example.com/edibridge/internal/testkit/store"
)

const (
	settings = `
x400: {mta_name: GATEWAY, address: "S=edi;A=net;C=ZZ"}
mtas: [{name: MTA, address: "127.0.0.1:1", their_password: {file: other}}]
routes: [{default: true, address: "S=birch;A=net;C=ZZ"}]
partners:
  - {name: alder, ids: [{id: A1}, {id: A2}], tokens: [{file: partner}]}
operator:
  metrics_tokens: [{file: metrics}]
  users: [{name: clerk, password: {file: clerk}}, {name: chief, password: {file: chief}}]
`
	site = "http://127.0.0.1:4081"
)

func secret(name string) string { return name + "-0123456789abcdef" }

func load(tb testing.TB, text string) *config.Config {
	tb.Helper()
	dir, files := tb.TempDir(), fstest.MapFS{"gateway.yaml": {Data: []byte(text)}}
	for _, name := range []string{"partner", "metrics", "clerk", "chief", "other"} {
		files[name] = &fstest.MapFile{Data: []byte(secret(name))}
	}
	if err := os.CopyFS(dir, files); err != nil {
		tb.Fatal(err)
	}
	c, err := config.Load(filepath.Join(dir, "gateway.yaml"))
	if err != nil {
		tb.Fatal(err)
	}
	return c
}

// fixture is a console, and one browser's cookie. Nothing leaves its ledger.
type fixture struct {
	*store.Store
	t       *testing.T
	console *Console
	intake  *inbound.Intake
	ahead   time.Duration
	cookie  *http.Cookie
	from    string
}

func newFixture(t *testing.T, c *config.Config) *fixture {
	t.Helper()
	return fixtureOn(t, store.New(t), c)
}

func fixtureOn(t *testing.T, s *store.Store, c *config.Config) *fixture {
	f := &fixture{Store: s, t: t, from: "127.0.0.1:50000"}
	f.reload(c)
	f.console = New(Parts{
		Current: func() *inbound.Intake { return f.intake }, Ledger: f.Ledger, Life: new(lifecycle.State), Log: store.Quiet,
		Metrics: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "the metrics") }),
	})
	f.console.now = func() time.Time { return time.Now().Add(f.ahead) }
	return f
}

func (f *fixture) reload(c *config.Config) {
	f.intake = inbound.New(c, f.Ledger, f.t.TempDir(), store.Quiet)
}

type reply struct {
	*httptest.ResponseRecorder
	t    *testing.T
	what string
}

func (f *fixture) request(method, path string, body io.Reader, header ...string) reply {
	r := httptest.NewRequestWithContext(f.t.Context(), method, site+path, body)
	if r.RemoteAddr = f.from; f.cookie != nil {
		r.AddCookie(f.cookie)
	}
	for _, field := range header {
		name, value, _ := strings.Cut(field, ": ")
		if r.Header.Set(name, value); name == "Host" {
			r.Host = value
		}
	}
	w := httptest.NewRecorder()
	f.console.ServeHTTP(w, r)
	return reply{w, f.t, method + " " + path}
}

func (f *fixture) get(path string, header ...string) reply {
	return f.request(http.MethodGet, path, nil, header...)
}

func (f *fixture) post(path string, form url.Values, header ...string) reply {
	return f.request(http.MethodPost, path, strings.NewReader(form.Encode()), append(header, "Content-Type: application/x-www-form-urlencoded")...)
}

func (f *fixture) tryLogin(name, password string, header ...string) reply {
	r := f.post("/login", url.Values{"name": {name}, "password": {password}}, header...)
	if cookie, err := http.ParseSetCookie(r.Header().Get("Set-Cookie")); err == nil {
		f.cookie = cookie
	}
	return r
}

func (f *fixture) login(name string) {
	f.t.Helper()
	f.tryLogin(name, secret(name)).leadsTo("/")
}

var (
	hiddenField = regexp.MustCompile(`<input type="hidden" name="(\w+)" value="([^"]*)">`)
	markup      = regexp.MustCompile(`<[^>]*>`)
	rowLink     = regexp.MustCompile(`class="mono whole" href="/interchanges/\w+">([^<]*)<`)
)

// form returns the hidden fields of a page.
func (f *fixture) form(path string) url.Values {
	f.t.Helper()
	form := url.Values{}
	for _, field := range hiddenField.FindAllStringSubmatch(f.get(path).shows(http.StatusOK).Body.String(), -1) {
		form.Set(field[1], field[2])
	}
	return form
}

func (r reply) text() string {
	return html.UnescapeString(markup.ReplaceAllString(r.Body.String(), ""))
}

func (r reply) shows(status int, texts ...string) reply {
	r.t.Helper()
	shown := r.text()
	if r.Code != status {
		r.t.Fatalf("%s: %d, want %d: %s", r.what, r.Code, status, strings.Fields(shown))
	}
	for _, text := range texts {
		if !strings.Contains(shown, text) {
			r.t.Errorf("%s lacks %q: %.3000s", r.what, text, strings.Join(strings.Fields(shown), " "))
		}
	}
	return r
}

// lacks looks at the markup too.
func (r reply) lacks(texts ...string) reply {
	r.t.Helper()
	for _, text := range texts {
		if strings.Contains(r.Body.String(), text) {
			r.t.Errorf("%s has %q", r.what, text)
		}
	}
	return r
}

func (r reply) leadsTo(path string) {
	r.t.Helper()
	if to := r.shows(http.StatusSeeOther).Header().Get("Location"); to != path {
		r.t.Errorf("%s leads to %q, want %q", r.what, to, path)
	}
}

// rows lists the control references in a page's lists.
func (r reply) rows() (references []string) {
	r.t.Helper()
	for _, link := range rowLink.FindAllStringSubmatch(r.shows(http.StatusOK).Body.String(), -1) {
		references = append(references, link[1])
	}
	return references
}

func (f *fixture) accept(file string) *ledger.Record {
	f.t.Helper()
	batch, err := f.intake.Begin(f.t.Context(), &f.intake.Config().Partners[0], ledger.ViaHTTP)
	if err != nil {
		f.t.Fatal(err)
	}
	defer batch.Close()
	if err := batch.Add(strings.NewReader(file)); err != nil {
		f.t.Fatal(err)
	}
	records, err := batch.Store(f.t.Context())
	if err != nil {
		f.t.Fatal(err)
	}
	return records[0]
}

func interchangeOf(sender, recipient, reference, messageType string) string {
	return fmt.Sprintf("UNB+UNOC:3+%s+%s+260312:0915+%s'UNH+1+%s:D:96A:UN'UNT+2+1'UNZ+1+%[3]s'", sender, recipient, reference, messageType)
}

func order(reference string) string { return interchangeOf("A1", "BIRCH", reference, "ORDERS") }

func reach(state ledger.State, kind ledger.EventKind, detail string) func(*ledger.Change) {
	return func(c *ledger.Change) {
		c.Submitted()
		c.Advance(state, ledger.Event{Kind: kind, Detail: detail})
	}
}
