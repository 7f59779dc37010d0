package console

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"html/template"
	"io"
	"io/fs"
	"net/http"
	"path"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/gorilla/mux"
)

//go:embed templates static
var embedded embed.FS

// pages are parsed on first use, so that the other commands do not wait for it.
var pages = sync.OnceValue(func() map[string]*template.Template {
	shared := template.Must(template.New("frame.html").Funcs(words).ParseFS(embedded, "templates/frame.html", "templates/parts.html"))
	all := map[string]*template.Template{}
	for _, name := range []string{"overview", "search", "record", "confirm", "send", "login", "fault"} {
		all[name] = template.Must(template.Must(shared.Clone()).ParseFS(embedded, "templates/"+name+".html"))
	}
	return all
})

// frame is what stands around every page.
type frame struct {
	Page, Title string
	// Query is the search box's text.
	Query string
	// Refresh is the pause before the page's live parts are fetched again, or zero.
	Refresh time.Duration

	// render sets the rest. FormToken is empty before a login.
	User, FormToken, Zone string
	Sandbox               bool
}

func render[View any](v *visit, status int, f frame, view View) error {
	if f.Sandbox, f.Zone = v.config.IsSandbox(), v.now.Local().Format("MST"); v.session != nil {
		f.User, f.FormToken = v.session.user, v.session.formToken
	}
	var page strings.Builder
	err := pages()[f.Page].Execute(&page, struct {
		frame
		View View
	}{f, view})
	if err != nil {
		return fmt.Errorf("render the page: %w", err)
	}
	v.reply.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.reply.WriteHeader(status)
	_, _ = io.WriteString(v, visible(page.String())) // an error means that the browser has gone
	return nil
}

// visible spells out the characters that would hide, or turn the text around them.
func visible(page string) string {
	var out strings.Builder
	out.Grow(len(page))
	for _, r := range page {
		const controlPictures = 0x2400
		switch {
		case unicode.IsGraphic(r) || r == '\n' || r == '\r' || r == '\t':
			out.WriteRune(r)
		case r < ' ':
			out.WriteRune(controlPictures + r)
		default:
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return out.String()
}

func serveStatic(w http.ResponseWriter, r *http.Request) {
	name := mux.Vars(r)["name"]
	content, err := fs.ReadFile(embedded, path.Join("static", name))
	if err != nil {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("ETag", fmt.Sprintf(`"%.12x"`, sha256.Sum256(content)))
	http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
}
