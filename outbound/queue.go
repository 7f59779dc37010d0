package outbound

import (
	"context"
	"sync"
	"time"

	"example.com/edibridge/internal/ledger"
)

// laneKey names the jobs that keep their order among each other.
type laneKey struct {
	ledger.Lane
	task ledger.TaskKind
	// only is set for what is said about one record, which waits for no other.
	only ledger.ID
}

func laneOf(job ledger.Job) laneKey {
	switch job.Task {
	case ledger.TaskSubmit, ledger.TaskForward, ledger.TaskHandOver, ledger.TaskAck:
		return laneKey{Lane: job.Lane, task: job.Task}
	default:
		return laneKey{only: job.ID}
	}
}

// lane is jobs that wait, oldest first.
type lane struct {
	key       laneKey
	waiting   []ledger.Job
	failures  int // of the oldest, in a row
	notBefore time.Time
	opened    time.Time
}

// queue gives one worker the lanes of a destination in turn, so that neither a
// backlog nor a refused interchange holds up other senders.
type queue struct {
	mu    sync.Mutex
	lanes map[laneKey]*lane
	turns []*lane // all lanes but the one being worked on
	added chan struct{}
	later map[*time.Timer]struct{}
}

func newQueue() *queue {
	return &queue{lanes: map[laneKey]*lane{}, added: make(chan struct{}, 1), later: map[*time.Timer]struct{}{}}
}

func (q *queue) add(job ledger.Job) {
	q.mu.Lock()
	defer q.mu.Unlock()
	key := laneOf(job)
	l := q.lanes[key]
	if l == nil {
		l = &lane{key: key, opened: time.Now()}
		q.lanes[key], q.turns = l, append(q.turns, l)
	}
	l.waiting = append(l.waiting, job)
	select {
	case q.added <- struct{}{}:
	default:
	}
}

// addLater adds a job after a while, in which it holds up no lane.
func (q *queue) addLater(job ledger.Job, wait time.Duration) {
	q.mu.Lock()
	defer q.mu.Unlock()
	var timer *time.Timer
	timer = time.AfterFunc(wait, func() {
		q.add(job)
		q.mu.Lock()
		defer q.mu.Unlock()
		delete(q.later, timer)
	})
	q.later[timer] = struct{}{}
}

func (q *queue) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for timer := range q.later {
		timer.Stop()
	}
}

// next waits for a lane that is due, and returns it with its oldest job,
// or nil once ctx has ended. The worker gives the lane back by done or retry.
func (q *queue) next(ctx context.Context) (*lane, ledger.Job) {
	for ctx.Err() == nil {
		l, job, pause := q.take()
		if l != nil {
			return l, job
		}
		select {
		case <-q.added:
		case <-time.After(pause):
		case <-ctx.Done():
		}
	}
	return nil, ledger.Job{}
}

func (q *queue) take() (due *lane, job ledger.Job, pause time.Duration) {
	q.mu.Lock()
	defer q.mu.Unlock()
	pause = time.Hour
	for i, l := range q.turns {
		if pause = min(pause, time.Until(l.notBefore)); pause <= 0 {
			// The lanes before it are few, and those after it may be very many.
			copy(q.turns[1:], q.turns[:i])
			q.turns = q.turns[1:]
			return l, l.waiting[0], 0
		}
	}
	return nil, ledger.Job{}, pause
}

// done drops the lane's oldest job.
func (q *queue) done(l *lane) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if l.waiting, l.failures = l.waiting[1:], 0; len(l.waiting) == 0 {
		delete(q.lanes, l.key)
	} else {
		q.turns = append(q.turns, l)
	}
}

// retry keeps the lane's oldest job, and the rest behind it.
func (q *queue) retry(l *lane, after time.Duration) {
	q.mu.Lock()
	defer q.mu.Unlock()
	l.notBefore, q.turns = time.Now().Add(after), append(q.turns, l)
}
