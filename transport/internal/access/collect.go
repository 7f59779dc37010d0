package access

import (
	"context"
	"errors"
	"time"

	"example.com/edibridge/transport/osi"
)

// Failures lengthen the pause between collections up to the larger of these.
const (
	longestPause      = 5 * time.Minute
	longestPausePolls = 4
)

// Run collects at once and then at every Poll, until ctx ends or the link is
// closed. Each further failure in a row doubles the pause.
func (l *Link[S]) Run(ctx context.Context) {
	poll := l.config.Poll
	for failures := 0; ctx.Err() == nil && !l.closed(); {
		err := l.collect(ctx)
		waited := time.Duration(0)
		if err == nil {
			l.pause(ctx, poll, l.wakeIf(true))
			waited = poll
			if err = l.takeTrouble(); err == nil {
				failures = 0
				continue
			}
		}
		if ctx.Err() != nil || l.closed() {
			return
		}
		failures++
		pause := doubled(poll, failures, max(longestPause, longestPausePolls*poll))
		l.config.Logger.WarnContext(ctx, "cannot collect from the mailbox", "error", err, "pause", pause)
		// Another user's bind shows that a failure to bind is over.
		_, unbound := errors.AsType[*osi.Error](err)
		l.pause(ctx, pause-waited, l.wakeIf(unbound))
		if waited > 0 {
			l.retire()
		}
	}
}

func (l *Link[S]) collect(ctx context.Context) error {
	select {
	case <-l.wake: // this collection serves it
	default:
	}
	return l.use(ctx, func(ctx context.Context, association S, _ bool) error {
		if l.config.Collect == nil {
			return nil
		}
		return l.config.Collect(ctx, association)
	})
}

// wakeIf returns nil where there is nothing to fetch, since waking would then
// only risk another login.
func (l *Link[S]) wakeIf(allowed bool) <-chan struct{} {
	if !allowed || l.config.Collect == nil {
		return nil
	}
	return l.wake
}

func (l *Link[S]) pause(ctx context.Context, d time.Duration, wake <-chan struct{}) {
	select {
	case <-ctx.Done():
	case <-l.closing:
	case <-wake:
	case <-time.After(d):
	}
}

// Wake has [Link.Run] collect now, as after an alert, unless it is backing off.
func (l *Link[S]) Wake() { signal(l.wake) }

// Stall says that nothing more can be collected on the present association. It
// still serves [Link.Use] until [Link.Run] replaces it, after a pause.
func (l *Link[S]) Stall(cause error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.trouble = cause
}

func (l *Link[S]) takeTrouble() (err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	err, l.trouble = l.trouble, nil
	return err
}
