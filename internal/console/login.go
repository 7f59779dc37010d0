package console

import (
	"fmt"
	"math"
	"net/http"
	"regexp"
	"strings"

	"example.com/edibridge/config"
)

const cookieName = "edibridge-session"

// ownPage is where a login may lead, so that no link makes it lead to another site.
var ownPage = regexp.MustCompile(`^/(\?|interchanges\b)[[:graph:]]*$`)

type loginView struct {
	Name, Next, Problem string
	NoUsers             bool
}

func (c *Console) sessionOf(v *visit) *session {
	if v.config.IsSandbox() {
		return &c.anyone
	}
	cookie, err := v.Cookie(cookieName)
	if err != nil {
		return nil
	}
	return c.sessions.find(v.config, cookie.Value, v.now, v.Header.Get(refreshHeader) == "")
}

func nextPage(asked string) string {
	if path, _, _ := strings.Cut(asked, "?"); ownPage.MatchString(asked) && !strings.ContainsAny(path, `.\`) {
		return asked
	}
	return "/"
}

func (c *Console) loginPage(v *visit) error {
	next := nextPage(v.URL.Query().Get("next"))
	if c.sessionOf(v) != nil {
		return v.redirect(next)
	}
	return showLogin(v, http.StatusOK, loginView{Next: next})
}

func showLogin(v *visit, status int, view loginView) error {
	view.NoUsers = len(v.config.Operator.Users) == 0
	return render(v, status, frame{Page: "login", Title: "Log in"}, view)
}

func (c *Console) login(v *visit) error {
	if err := v.readForm(); err != nil {
		return err
	}
	view := loginView{Name: strings.TrimSpace(v.PostForm.Get("name")), Next: nextPage(v.PostForm.Get("next"))}
	var user *config.User
	wait := c.brake.try(v.RemoteAddr, view.Name, v.now, func() bool {
		user = v.config.Login(view.Name, v.PostForm.Get("password"))
		return user != nil
	})
	switch {
	case wait > 0:
		seconds := int(math.Ceil(wait.Seconds()))
		v.reply.Header().Set("Retry-After", fmt.Sprint(seconds))
		view.Problem = fmt.Sprintf("Too many wrong passwords have been tried. Wait %s.", counted(seconds, "second"))
		return showLogin(v, http.StatusTooManyRequests, view)
	case user == nil:
		// Not the name: people type their password into that field.
		c.Log.Warn("console login refused", "from", v.RemoteAddr)
		view.Problem = "The name or the password is wrong."
		return showLogin(v, http.StatusForbidden, view)
	}
	c.Log.Info("console login", "user", user.Name, "from", v.RemoteAddr)
	v.setCookie(c.sessions.begin(v.config, user, v.now), 0)
	return v.redirect(view.Next)
}

func (c *Console) logout(v *visit) error {
	if cookie, err := v.Cookie(cookieName); err == nil {
		c.sessions.end(cookie.Value)
	}
	v.setCookie("", -1)
	return v.redirect("/login")
}

// setCookie is lax, so that a link in an alert opens its page. No GET changes anything.
func (v *visit) setCookie(key string, maxAge int) {
	http.SetCookie(v.reply, &http.Cookie{
		Name: cookieName, Value: key, Path: "/", MaxAge: maxAge, HttpOnly: true, SameSite: http.SameSiteLaxMode,
		// The origin tells of a proxy that ends TLS.
		Secure: v.TLS != nil || strings.HasPrefix(v.Header.Get("Origin"), "https://"),
	})
}
