// Package connlimit bounds the connections of an HTTP server, and lets the
// server tell a caller past the limit so.
package connlimit

import (
	"context"
	"net"
	"net/http"
	"sync"
	"time"
)

const (
	// maxSurplus connections past the limit may wait for their answer, each for
	// surplusLife. Any more are closed at once.
	maxSurplus  = 256
	surplusLife = 10 * time.Second
)

type surplusKey struct{}

type counter struct {
	limit func() int

	mu      sync.Mutex
	served  map[net.Conn]struct{}
	surplus map[net.Conn]*time.Timer
}

// Apply sets the server's ConnContext and ConnState. Its handler must ask
// [IsSurplus]. limit is called for each new connection.
func Apply(server *http.Server, limit func() int) {
	c := &counter{limit: limit, served: map[net.Conn]struct{}{}, surplus: map[net.Conn]*time.Timer{}}
	server.ConnContext, server.ConnState = c.enter, c.follow
}

// IsSurplus reports whether a request came on a connection past the limit. If
// so, the connection ends after the reply.
func IsSurplus(w http.ResponseWriter, r *http.Request) bool {
	if r.Context().Value(surplusKey{}) == nil {
		return false
	}
	w.Header().Set("Connection", "close")
	return true
}

func (c *counter) enter(ctx context.Context, conn net.Conn) context.Context {
	limit := c.limit()
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case len(c.served) < limit:
		c.served[conn] = struct{}{}
		return ctx
	case len(c.surplus) < maxSurplus:
		c.surplus[conn] = time.AfterFunc(surplusLife, func() { conn.Close() })
	default:
		conn.Close()
	}
	return context.WithValue(ctx, surplusKey{}, true)
}

func (c *counter) follow(conn net.Conn, state http.ConnState) {
	if state != http.StateClosed && state != http.StateHijacked {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if timer := c.surplus[conn]; timer != nil {
		timer.Stop()
	}
	delete(c.served, conn)
	delete(c.surplus, conn)
}
