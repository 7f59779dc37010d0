package outbound

import (
	"context"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
)

// followers is the destination of [ledger.TaskFollow], which sends nothing itself.
func followers() Destination {
	return Destination{
		peer: "the store", sender: follower{}, maxRetryDelay: time.Minute,
		takes: func(job ledger.Job) bool { return job.Task == ledger.TaskFollow },
	}
}

type follower struct{}

func (follower) Send(ctx context.Context, p *Parcel) (Result, error) {
	return Result{Needless: true}, p.Ledger.Update(ctx, p.ID, func(r *ledger.Record, c *ledger.Change) error {
		return notice.Follow(ctx, p.Ledger, r, c)
	})
}

func (follower) Close(context.Context) error { return nil }
