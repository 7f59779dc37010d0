package mail

import (
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/time/rate"

	"example.com/edibridge/config"
)

const (
	failuresPerConnection = 3
	// A host may fail so often at once, and then once in each interval.
	failuresPerHost = 10
	failureInterval = 6 * time.Second
	hostsRemembered = 4096
)

// logins counts the failures of each host.
type logins struct {
	hosts *lru.Cache[netip.Prefix, *rate.Limiter]
}

func newLogins() (*logins, error) {
	hosts, err := lru.New[netip.Prefix, *rate.Limiter](hostsRemembered)
	if err != nil {
		return nil, fmt.Errorf("count failed logins: %w", err)
	}
	return &logins{hosts}, nil
}

func (l *logins) allowance(host netip.Addr) *rate.Limiter {
	fresh := rate.NewLimiter(rate.Every(failureInterval), failuresPerHost)
	if known, ok, _ := l.hosts.PeekOrAdd(site(host), fresh); ok {
		return known
	}
	return fresh
}

func (s *session) mayLogIn() bool { return s.isTLS || s.conn.host.IsLoopback() }

func (s *session) AuthMechanisms() []string {
	if !s.mayLogIn() {
		return nil
	}
	return []string{sasl.Plain, sasl.Login}
}

func (s *session) Auth(mechanism string) (sasl.Server, error) {
	switch {
	case !s.mayLogIn():
		return nil, needsTLS.say("A password is taken only after STARTTLS")
	case mechanism == sasl.Plain:
		return sasl.NewPlainServer(s.logIn), nil
	case mechanism == sasl.Login:
		return &loginServer{logIn: s.logIn}, nil
	}
	return nil, smtp.ErrAuthUnknownMechanism
}

// logIn takes the name to act as, which may be empty, the user name and the password.
func (s *session) logIn(actAs, user, password string) error {
	if s.config.IsSandbox() {
		return nil
	}
	allowance := s.logins.allowance(s.conn.host)
	if s.conn.failedLogins >= failuresPerConnection || allowance.Tokens() < 1 {
		s.conn.hangUp()
		return tooManyLogins.say("Too many logins have failed; try again later")
	}
	caller, _ := s.config.Identify(password, nil, time.Now())
	if p := caller.Partner; p != nil && s.names(user, p) && (actAs == "" || s.names(actAs, p)) {
		s.partner, s.token = p, password
		return nil
	}
	allowance.Allow()
	s.conn.failedLogins++
	// A name that is no partner's may be a password in the wrong box.
	log := s.log
	for i := range s.config.Partners {
		if p := &s.config.Partners[i]; s.names(user, p) {
			log = log.With("partner", p.Name)
		}
	}
	log.Warn("a mail login failed", "host", s.conn.host)
	return badLogin.say("The user name is a partner's name or address, and the password one of its tokens; these do not match")
}

func (s *session) names(user string, p *config.Partner) bool {
	return strings.EqualFold(user, p.Name) || s.config.FindMailPartner(user) == p
}

// loginServer is the LOGIN mechanism, of which the library has only the client.
type loginServer struct {
	logIn   sasl.PlainAuthenticator
	user    string
	hasUser bool
}

func (l *loginServer) Next(response []byte) (challenge []byte, done bool, err error) {
	switch {
	case l.hasUser:
		return nil, true, l.logIn("", l.user, string(response))
	case response == nil:
		return []byte("Username:"), false, nil
	}
	l.user, l.hasUser = string(response), true
	return []byte("Password:"), false, nil
}
