package emsd

import (
	"sync"
	"time"
)

// ids hands out local message ids. It uses no second before the clock has reached
// it, nor the one in which it began, so none of an earlier run comes again.
type ids struct {
	mu   sync.Mutex
	last LocalID
}

func newIDs() *ids { return &ids{last: LocalID{time.Now().Unix(), maxMessageNumber}} }

func (g *ids) next() LocalID {
	g.mu.Lock()
	defer g.mu.Unlock()
	switch now := time.Now().Unix(); {
	case now > g.last.Time:
		g.last = LocalID{Time: now}
	case g.last.Number < maxMessageNumber:
		g.last.Number++
	default:
		g.last = LocalID{Time: g.last.Time + 1}
		// A clock that was set back is not waited for.
		time.Sleep(min(time.Until(time.Unix(g.last.Time, 0)), time.Second))
	}
	return g.last
}
