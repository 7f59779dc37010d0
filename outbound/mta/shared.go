package mta

import (
	"context"
	"sync"
	"time"

	"example.com/edibridge/internal/backoff"
	"example.com/edibridge/x400/mts"
)

const closeTimeout = 5 * time.Second

// sharedLink is a link that lasts as long as any worker may use it.
type sharedLink struct {
	link
	users sync.WaitGroup
	// after, unless nil, is the released of the link that this one replaces.
	after    <-chan struct{}
	released chan struct{}
}

func (l *sharedLink) Submit(ctx context.Context, makeAPDU func() (mts.APDU, error)) (mts.Identifier, error) {
	if l.after != nil {
		select {
		case <-l.after:
		case <-ctx.Done():
			return mts.Identifier{}, context.Cause(ctx)
		}
	}
	return l.link.Submit(ctx, makeAPDU)
}

func (l *sharedLink) serve(running context.Context) error {
	defer close(l.released)
	if l.after != nil {
		<-l.after // that link has been relieved, and each of its waits has a deadline
	}
	// Close ends a collection in order, where the end of its context would abort it.
	ctx, abort := context.WithCancel(context.WithoutCancel(running))
	var collecting sync.WaitGroup
	defer collecting.Wait()
	defer abort()
	collecting.Go(func() { l.Run(ctx) })
	l.users.Wait()
	defer context.AfterFunc(running, func() {
		backoff.Sleep(ctx, closeTimeout)
		abort()
	})()
	return l.Close(ctx)
}
