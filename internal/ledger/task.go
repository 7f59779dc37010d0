package ledger

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// TaskKind is something that the gateway has to send. A record has at most one
// task of each kind.
type TaskKind string

// The tasks toward an MTA.
const (
	TaskSubmit       TaskKind = "submission"
	TaskReport       TaskKind = "report"
	TaskNotification TaskKind = "notification"
	// TaskIPN is the receipt or non-receipt for an interpersonal message. It waits
	// until the records of its [ReceiptPlan] are final.
	TaskIPN TaskKind = "receipt-notification"
	// TaskResend submits once more what an MTA has taken.
	TaskResend TaskKind = "second-submission"
	// TaskForward goes to the MTA of [Terms.Forward].
	TaskForward TaskKind = "forwarding"
)

// The tasks toward a partner.
const (
	TaskHandOver TaskKind = "hand-over"
	TaskAck      TaskKind = "acknowledgement"
	// TaskReceipt is an MDN, and TaskOutcome one that waits until the records of
	// its [ReceiptPlan] are final.
	TaskReceipt TaskKind = "receipt"
	TaskOutcome TaskKind = "outcome-receipt"
)

// TaskTurn is no sending, but a wait for the messages that come before it in
// its [Turn]. It then gives way to [TaskSubmit].
const TaskTurn TaskKind = "turn"

// TaskFollow is no sending either. It waits until the record of its [ReceiptPlan]
// is final, and gives way to the [TaskNotification] of a further recipient.
const TaskFollow TaskKind = "follow"

// ForMTA reports whether the task goes to the record's MTA, and not to its partner.
func (k TaskKind) ForMTA() bool {
	return k == TaskSubmit || k == TaskResend || k == TaskReport || k == TaskNotification || k == TaskIPN || k == TaskForward
}

// Task is a task that is not done.
type Task struct {
	Kind  TaskKind  `json:"kind"`
	Since time.Time `json:"since"`
	// MTA is set if it is not the record's own.
	MTA string `json:"mta,omitempty"`
	// Tried is set once a submission may have reached the MTA.
	Tried bool `json:"tried,omitempty"`
	// NotBefore is set while it is deferred, or an answer to an earlier attempt is awaited.
	NotBefore time.Time `json:"not_before,omitzero"`
}

func findTask(tasks []Task, kind TaskKind) *Task {
	if at := slices.IndexFunc(tasks, func(t Task) bool { return t.Kind == kind }); at >= 0 {
		return &tasks[at]
	}
	return nil
}

// Task returns the record's task of a kind, if it has one.
func (r *Record) Task(kind TaskKind) (Task, bool) {
	if task := findTask(r.tasks, kind); task != nil {
		return *task, true
	}
	return Task{}, false
}

// Owes reports whether the record has a task of a kind.
func (r *Record) Owes(kind TaskKind) bool { return findTask(r.tasks, kind) != nil }

// Job is a task, with what it takes to choose its way.
type Job struct {
	ID   ID
	Task TaskKind
	Lane Lane
	// Channel is the one that the record came by.
	Channel      Channel
	Partner, MTA string
}

func (r *row) job(task Task) Job {
	t := r.traits.Value()
	return Job{ID: r.id, Task: task.Kind, Lane: t.lane, Channel: t.channel, Partner: t.partner, MTA: cmp.Or(task.MTA, t.mta)}
}

// WatchTasks calls found for every task, and then for each new one. Calls for
// one lane come in the order of storing; others may come at the same time. found
// must not block or use the ledger.
func (l *Ledger) WatchTasks(found func(Job)) {
	for _, s := range l.shards {
		s.mu.Lock()
		var owing []*row
		for r := range s.open {
			if len(r.tasks) > 0 {
				owing = append(owing, r)
			}
		}
		slices.SortFunc(owing, func(a, b *row) int { return cmp.Compare(a.owedAt, b.owedAt) })
		for _, r := range owing {
			for _, task := range r.tasks {
				found(r.job(task))
			}
		}
		s.onTask = found
		s.mu.Unlock()
	}
}

// Owing returns the records and errands with a task of a kind, oldest first.
func (l *Ledger) Owing(ctx context.Context, kind TaskKind, partner string) ([]ID, error) {
	var ids []ID
	for _, s := range l.shards {
		err := s.view(ctx, func() {
			for r := range s.open {
				if findTask(r.tasks, kind) != nil && strings.EqualFold(r.traits.Value().partner, partner) {
					ids = append(ids, r.id)
				}
			}
		})
		if err != nil {
			return nil, err
		}
	}
	slices.Sort(ids)
	return ids, nil
}

// Peer is an MTA or a partner, as a sentence names it.
type Peer string

// MTA returns the peer for an MTA's name.
func MTA(name string) Peer { return Peer("the MTA " + name) }

// Partner returns the peer for a partner's name.
func Partner(name string) Peer { return Peer("the partner " + name) }

// Subject returns the peer for the start of a sentence.
func (p Peer) Subject() string { return "T" + string(p[1:]) }

// key makes names match in any case, as they do in the configuration.
func (p Peer) key() string { return strings.ToLower(string(p)) }

// SetHoldup says why a peer cannot be reached, for the interchanges that wait
// for it. An empty reason clears it. It is not stored.
func (l *Ledger) SetHoldup(peer Peer, reason string) {
	if reason == "" {
		l.holdups.Delete(peer.key())
	} else {
		l.holdups.Store(peer.key(), reason)
	}
}

// Holdup returns why a peer cannot be reached, or nothing.
func (l *Ledger) Holdup(peer Peer) string {
	reason, _ := l.holdups.Load(peer.key())
	text, _ := reason.(string)
	return text
}

func (l *Ledger) explainHoldup(r *Record) {
	var peer Peer
	switch {
	case r.Owes(TaskSubmit) && !r.Terms.DeferUntil.After(time.Now()):
		peer = MTA(r.X400.MTA)
	case r.Owes(TaskForward):
		peer = MTA(r.Terms.Forward.MTA)
	case r.Owes(TaskHandOver):
		peer = Partner(r.Partner)
	}
	if reason, ok := l.holdups.Load(peer.key()); ok {
		r.Detail = fmt.Sprintf("It waits for %s: %s.", peer, reason)
	}
}

// PastDeadline returns the records whose deadline has passed unmarked.
func (l *Ledger) PastDeadline() []ID {
	var ids []ID
	now := time.Now().UnixMilli()
	for _, s := range l.shards {
		s.mu.Lock()
		ids = append(ids, s.pastDeadline(now)...)
		s.mu.Unlock()
	}
	slices.Sort(ids)
	return ids
}

// pastDeadline looks at no row while none can be due, so that a backlog costs no time.
func (s *shard) pastDeadline(now int64) (ids []ID) {
	if now < s.noDeadlineBefore {
		return nil
	}
	s.noDeadlineBefore = math.MaxInt64
	for r := range s.open {
		if r.deadline == 0 {
			continue
		}
		if s.noDeadlineBefore = min(s.noDeadlineBefore, r.deadline); r.deadline <= now {
			ids = append(ids, r.id)
		}
	}
	return ids
}

// PastDeadline reports whether the record's deadline has passed unmarked.
func (r *Record) PastDeadline() bool { return !r.deadline.IsZero() && !time.Now().Before(r.deadline) }

// watchers wait for one record to be final.
type watchers struct {
	final chan struct{}
	calls []func()
}

func (w *watchers) notify() {
	close(w.final)
	for _, call := range w.calls {
		call()
	}
}

// watch gives use the watchers of a record under the lock, or nil if it is final.
func (l *Ledger) watch(ctx context.Context, id ID, use func(*watchers)) error {
	s, r, err := l.locate(ctx, id)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if !r.state.Final() && s.watchers[r] == nil {
		s.watchers[r] = &watchers{final: make(chan struct{})}
	}
	use(s.watchers[r])
	return nil
}

// AwaitFinal returns when the record is in a final state, or with ctx's error.
func (l *Ledger) AwaitFinal(ctx context.Context, id ID) error {
	var found *watchers
	if err := l.watch(ctx, id, func(w *watchers) { found = w }); err != nil || found == nil {
		return err
	}
	select {
	case <-found.final:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// OnFinal calls call once the record is in a final state, which may be at once.
// call must not block or use the ledger.
func (l *Ledger) OnFinal(ctx context.Context, id ID, call func()) error {
	return l.watch(ctx, id, func(w *watchers) {
		if w == nil {
			call()
		} else {
			w.calls = append(w.calls, call)
		}
	})
}
