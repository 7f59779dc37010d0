package outbound

import (
	"errors"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"example.com/edibridge/config"
)

const (
	// uncounted is the size up to which a message leaves whatever the others hold,
	// so that partners who hang on large ones delay no ordinary invoice.
	uncounted   = 256 << 10
	memoryPause = 250 * time.Millisecond
)

var errNoMemory = errors.New("as much is being sent as limits.message_memory allows")

// memory counts the bytes of the outgoing messages that are held whole. It is
// apart from the count of those that come in, as a receipt must not wait for the
// message that it answers.
type memory struct {
	mu          sync.Mutex
	held, limit int64
}

func (m *memory) setLimit(limit config.Size) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.limit = int64(limit)
}

// take lets one that is past the limit go alone, for its sender to refuse.
func (m *memory) take(size int64) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.held > 0 && m.held+size > m.limit {
		return false
	}
	m.held += size
	return true
}

func (m *memory) giveBack(size int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.held -= size
}

// paces holds each peer's limiter across configurations, by its name in lower case.
type paces map[string]*rate.Limiter

// of spreads the attempts evenly: at most a second's share leaves at once.
func (p paces) of(peer string, perMinute int) *rate.Limiter {
	if perMinute == 0 {
		return nil
	}
	if perSecond := rate.Limit(perMinute) / 60; p[peer] == nil || p[peer].Limit() != perSecond {
		p[peer] = rate.NewLimiter(perSecond, max(1, perMinute/60))
	}
	return p[peer]
}
