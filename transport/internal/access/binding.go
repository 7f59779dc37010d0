package access

import (
	"errors"
	"time"

	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/transport/internal/tpkt"
)

// binding is one association of a link.
type binding[S any] struct {
	association S
	conn        *rose.Conn
	nudge       chan struct{}
	gone        chan struct{}
	unbindErr   error // set before gone is closed

	// The link's lock guards these.
	users    int
	retiring bool
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (l *Link[S]) release(b *binding[S]) {
	l.mu.Lock()
	defer l.mu.Unlock()
	b.users--
	signal(b.nudge)
}

// retire has the association released as soon as its users are done.
func (l *Link[S]) retire() *binding[S] {
	l.mu.Lock()
	defer l.mu.Unlock()
	if b := l.current; b != nil {
		b.retiring = true
		signal(b.nudge)
	}
	return l.current
}

// keep owns an association until it has ended.
func (l *Link[S]) keep(b *binding[S]) {
	defer close(b.gone)
	for l.life.Err() == nil && b.conn.Err() == nil {
		left, done := l.timeLeft(b)
		if done {
			break
		}
		select {
		case <-l.life.Done():
		case <-b.conn.Done():
		case <-b.nudge:
		case <-time.After(left):
		}
	}
	if err := b.conn.Err(); peerLeft(err) {
		l.config.Logger.Debug("the provider ended the association", "error", err)
	} else if err != nil {
		l.config.Logger.Warn("the association broke", "error", err)
	}
	if err := b.conn.Unbind(l.life); err != nil && !peerLeft(err) {
		l.config.Logger.Debug("the association was not released in order", "error", err)
		b.unbindErr = err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.current = nil
}

func (l *Link[S]) timeLeft(b *binding[S]) (left time.Duration, done bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if b.users > 0 {
		return l.config.Idle, false
	}
	left = l.config.Idle - b.conn.Quiet()
	b.retiring = b.retiring || left <= 0
	return left, b.retiring
}

func peerLeft(err error) bool {
	_, aborted := errors.AsType[*acse.AbortError](err)
	return aborted || errors.Is(err, tpkt.ErrClosed) || errors.Is(err, rose.ErrReleased)
}
