package outbound

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"golang.org/x/time/rate"

	"example.com/edibridge/internal/backoff"
	"example.com/edibridge/internal/ledger"
)

// shutdownGrace lets a transfer under way finish, so that a planned stop does
// not cause a second copy.
const shutdownGrace = 5 * time.Second

// worker empties the queue of one destination.
type worker struct {
	Destination
	ledger *ledger.Ledger
	queue  *queue
	log    *slog.Logger
	// onDuty ends when no further attempt is to begin.
	onDuty context.Context
	// outages counts the attempts in a row that did not reach the destination.
	outages int
	memory  *memory
	// pace is nil where there is no limit.
	pace *rate.Limiter
}

func (w *worker) run(running context.Context) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(running))
	defer cancel()
	defer context.AfterFunc(running, func() {
		backoff.Sleep(ctx, shutdownGrace)
		cancel()
	})()
	defer w.queue.close()
	for l, job := w.queue.next(w.onDuty); l != nil; l, job = w.queue.next(w.onDuty) {
		if w.pace != nil && w.pace.Wait(w.onDuty) != nil {
			break
		}
		err := w.attempt(ctx, job, l.opened)
		switch paused, isPaused := errors.AsType[pausedError](err); {
		case err == nil:
			w.queue.done(l)
		case isPaused:
			w.queue.retry(l, paused.pause)
		case errors.As(err, new(unreachableError)):
			w.queue.retry(l, 0)
			backoff.Sleep(w.onDuty, backoff.Delay(w.outages, w.maxRetryDelay))
		default:
			l.failures++
			w.queue.retry(l, backoff.Delay(l.failures, w.maxRetryDelay))
		}
	}
	if err := w.sender.Close(ctx); err != nil {
		w.log.Warn("the connection did not end in order", "error", err)
	}
}

// attempt returns nil if the job may leave its lane.
func (w *worker) attempt(ctx context.Context, job ledger.Job, queued time.Time) error {
	record, err := w.ledger.Get(ctx, job.ID)
	if err != nil {
		w.log.Error("a queued record cannot be read", "id", job.ID, "error", err)
		return err
	}
	task, owed := record.Task(job.Task)
	if !owed {
		return nil
	}
	if wait := time.Until(task.NotBefore); wait > 0 {
		w.queue.addLater(job, wait)
		return nil
	}
	if job.Task == ledger.TaskOutcome {
		task.Since = queued // the wait for X.400 does not count against the partner
	}
	if size := record.TotalSize(); w.holdsWhole && job.Task == ledger.TaskHandOver && size > uncounted {
		if !w.memory.take(size) {
			return pausedError{errNoMemory, memoryPause}
		}
		defer w.memory.giveBack(size)
	}
	a := attempt{worker: w, task: job.Task, isLast: w.giveUpAfter > 0 && time.Since(task.Since) >= w.giveUpAfter}
	if a.isLast && !task.NotBefore.IsZero() {
		a.failure = errors.New("no receipt has come")
	} else {
		err := w.ledger.WhileLeading(ctx, func(ctx context.Context) {
			a.result, a.failure = w.sender.Send(ctx, &Parcel{Record: record, Task: job.Task, Ledger: w.ledger})
		})
		if err != nil {
			return err
		}
		w.noteReach(a.failure)
	}
	if a.failure != nil && ctx.Err() != nil {
		return a.failure
	}
	w.insist(ctx, job.ID, func(r *ledger.Record, c *ledger.Change) error { return a.record(ctx, r, c) })
	switch {
	case a.failure == nil && a.result.Await > 0:
		w.queue.addLater(job, a.result.Await)
	case a.failure != nil && !a.ends():
		return a.failure
	}
	return nil
}

// insist stores what an attempt did, however long the store is away. To go on
// without that would be to send the parcel again.
func (w *worker) insist(ctx context.Context, id ledger.ID, change func(*ledger.Record, *ledger.Change) error) {
	for failures := 1; ; failures++ {
		err := w.ledger.Update(ctx, id, change)
		if err == nil {
			return
		}
		w.log.Error("the result of an attempt cannot be stored", "id", id, "error", err)
		if errors.Is(err, ledger.ErrDamaged) || !backoff.Sleep(ctx, backoff.Delay(failures, w.maxRetryDelay)) {
			return
		}
	}
}

// noteReach tells the log and the waiting records when the destination goes or returns.
func (w *worker) noteReach(failure error) {
	var reason string
	switch {
	case errors.As(failure, new(unreachableError)):
		if w.outages++; w.outages == 1 {
			w.log.Warn("the peer cannot be reached; what is for it waits", "error", failure)
		}
		reason = failure.Error()
	case w.outages > 0:
		w.log.Info("the peer is reached again", "attempts", w.outages+1)
		w.outages = 0
	default:
		return
	}
	if w.carriesInterchanges && w.onDuty.Err() == nil {
		w.ledger.SetHoldup(w.peer, reason)
	}
}
