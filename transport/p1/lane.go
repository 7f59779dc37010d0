package p1

import (
	"context"
	"sync"
	"time"

	"example.com/edibridge/transport/internal/rtse"
)

// lane is a link's place for one association. Between calls the association
// belongs to watch.
type lane struct {
	association *Association
	wanted      chan struct{} // closed to get the association back
	want        sync.Once
	free        chan struct{} // closed when watch has let go of it
}

func (l *lane) alive() bool { return l.association != nil && l.association.transfer.Alive() }

// recall returns a channel that is ready once the lane may be used.
func (l *lane) recall() <-chan struct{} {
	l.want.Do(func() {
		if l.free == nil { // it is new, and nothing watches it
			l.free = make(chan struct{})
			close(l.free)
		} else {
			close(l.wanted)
		}
	})
	return l.free
}

// watch answers pleas for the turn, and releases the association when it is idle.
func (l *lane) watch(ctx context.Context, idle time.Duration) {
	defer close(l.free)
	a := l.association
	for l.alive() {
		signal, err := l.wait(ctx, idle)
		switch {
		case err != nil:
		case signal == rtse.TurnAsked:
			if err := a.lendTurn(ctx, l.wanted); err != nil && ctx.Err() == nil {
				a.logger.WarnContext(ctx, "P1 association broke", "error", err)
			}
		case signal == rtse.Quiet:
			err = a.Close(ctx)
		default:
			return
		}
		if err != nil {
			a.logger.DebugContext(ctx, "idle P1 association was not released in order", "error", err)
		}
	}
}

func (l *lane) wait(ctx context.Context, idle time.Duration) (rtse.Signal, error) {
	if l.association.receiver.handle != nil {
		return l.association.transfer.Wait(ctx, idle, l.wanted)
	}
	// In a monologue the peer has nothing to say, and not reading costs less.
	select {
	case <-l.wanted:
	case <-ctx.Done():
	case <-time.After(idle):
		return rtse.Quiet, nil
	}
	return rtse.Woken, nil
}
