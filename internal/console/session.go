package console

import (
	"crypto/rand"
	"crypto/sha256"
	"maps"
	"slices"
	"sync"
	"time"

	"example.com/edibridge/config"
)

const (
	sessionIdle = time.Hour
	sessionLife = 12 * time.Hour
	// sessionsPerUser bounds memory. One more ends that user's oldest.
	sessionsPerUser = 20
)

type digest = [sha256.Size]byte

func digestOf(secret string) digest { return sha256.Sum256([]byte(secret)) }

type session struct {
	// user is empty in the sandbox.
	user string
	// password lets a new one end the session.
	password    digest
	formToken   string
	began, seen time.Time
}

func newSession() session { return session{formToken: rand.Text()} }

func (s *session) holds(c *config.Config, now time.Time) bool {
	return now.Sub(s.seen) < sessionIdle && now.Sub(s.began) < sessionLife &&
		slices.ContainsFunc(c.Operator.Users, func(u config.User) bool {
			return u.Name == s.user && digestOf(u.Password.Reveal()) == s.password
		})
}

// sessions are in memory alone, so a restart ends them. They go by the digest of
// their key, so that the time of a look-up tells nothing of one.
type sessions struct {
	mu    sync.Mutex
	byKey map[digest]session
}

func newSessions() *sessions { return &sessions{byKey: map[digest]session{}} }

// begin returns the key for the cookie.
func (all *sessions) begin(c *config.Config, u *config.User, now time.Time) string {
	all.mu.Lock()
	defer all.mu.Unlock()
	maps.DeleteFunc(all.byKey, func(_ digest, s session) bool { return !s.holds(c, now) })
	var own []digest
	for key, s := range all.byKey {
		if s.user == u.Name {
			own = append(own, key)
		}
	}
	if len(own) >= sessionsPerUser {
		delete(all.byKey, slices.MinFunc(own, func(a, b digest) int { return all.byKey[a].seen.Compare(all.byKey[b].seen) }))
	}
	s, key := newSession(), rand.Text()
	s.user, s.password, s.began, s.seen = u.Name, digestOf(u.Password.Reveal()), now, now
	all.byKey[digestOf(key)] = s
	return key
}

// find returns a copy of the session, or nil. byPerson counts the request as activity.
func (all *sessions) find(c *config.Config, key string, now time.Time, byPerson bool) *session {
	all.mu.Lock()
	defer all.mu.Unlock()
	s, ok := all.byKey[digestOf(key)]
	if !ok || !s.holds(c, now) {
		delete(all.byKey, digestOf(key))
		return nil
	}
	if byPerson {
		s.seen = now
		all.byKey[digestOf(key)] = s
	}
	return &s
}

func (all *sessions) end(key string) {
	all.mu.Lock()
	defer all.mu.Unlock()
	delete(all.byKey, digestOf(key))
}
