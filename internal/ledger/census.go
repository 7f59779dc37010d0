package ledger

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"
	"unique"
)

// Census is the state of the ledger at one time, from its index alone.
type Census struct {
	// Records counts the interchanges that are kept, without the errands.
	Records map[Class]int
	// Queues has what is due, in the order of peer and task. Empty ones are left out.
	Queues []Queue
	// Deferred counts the tasks whose time has not come, and which are in no queue.
	Deferred int
}

// Class is what interchanges are counted by.
type Class struct {
	Direction Direction
	Channel   Channel
	State     State
}

// Queue is the tasks of one kind that are due for one peer.
type Queue struct {
	// Name is that of an MTA if Task.ForMTA, and otherwise a partner's.
	Name  string
	Task  TaskKind
	Depth int
	// Oldest is when the task that has waited longest became due.
	Oldest time.Time
}

// Peer returns whom the queue is for.
func (q Queue) Peer() Peer {
	if q.Task.ForMTA() {
		return MTA(q.Name)
	}
	return Partner(q.Name)
}

// Health is how one destination stands.
type Health struct {
	// Holdup is why the last attempt did not reach it, or empty.
	Holdup string
	// OnBackup is true for an MTA that the last attempt did not reach, so that its backup was tried.
	OnBackup bool
	// Depth and Oldest are those of all its queues together.
	Depth  int
	Oldest time.Time
}

// Census counts the records and the queues.
func (l *Ledger) Census(ctx context.Context) (Census, error) {
	c := Census{Records: map[Class]int{}}
	// Under the locks, rows are counted only by what they hold at hand.
	states, waiting, now := map[stateGroup]int{}, map[taskGroup]*Queue{}, time.Now()
	for _, s := range l.shards {
		err := s.view(ctx, func() {
			for _, r := range s.rows {
				states[stateGroup{r.traits, r.state}]++
				c.Deferred += r.countTasks(waiting, now)
			}
		})
		if err != nil {
			return Census{}, err
		}
	}
	for group, n := range states {
		if t := group.traits.Value(); t.direction != "" {
			c.Records[Class{t.direction, t.channel, group.state}] += n
		}
	}
	queues := map[Queue]Queue{}
	for _, part := range waiting {
		key := Queue{Name: strings.ToLower(part.Name), Task: part.Task}
		part.add(queues[key].Depth, queues[key].Oldest)
		queues[key] = *part
	}
	c.Queues = slices.SortedFunc(maps.Values(queues), func(a, b Queue) int {
		return cmp.Or(cmp.Compare(a.Peer(), b.Peer()), cmp.Compare(a.Task, b.Task))
	})
	return c, nil
}

// awaitsOthers is true for the tasks that wait for other records, and not for a peer.
func (k TaskKind) awaitsOthers() bool {
	return k == TaskTurn || k == TaskFollow || k == TaskOutcome || k == TaskIPN
}

type stateGroup struct {
	traits unique.Handle[traits]
	state  State
}

type taskGroup struct {
	traits unique.Handle[traits]
	kind   TaskKind
	mta    string
}

func (q *Queue) add(depth int, oldest time.Time) {
	if depth > 0 && (q.Depth == 0 || oldest.Before(q.Oldest)) {
		q.Oldest = oldest
	}
	q.Depth += depth
}

func (r *row) countTasks(waiting map[taskGroup]*Queue, now time.Time) (deferred int) {
	for _, task := range r.tasks {
		if task.Kind.awaitsOthers() || task.NotBefore.After(now) {
			deferred++
			continue
		}
		group := taskGroup{r.traits, task.Kind, task.MTA}
		q := waiting[group]
		if q == nil {
			job := r.job(task)
			if q = (&Queue{Name: job.Partner, Task: task.Kind}); task.Kind.ForMTA() {
				q.Name = job.MTA
			}
			waiting[group] = q
		}
		due := task.Since
		if task.NotBefore.After(due) {
			due = task.NotBefore
		}
		q.add(1, due)
	}
	return deferred
}

// Count returns the number of interchanges in a state.
func (c Census) Count(state State) (n int) {
	for class, count := range c.Records {
		if class.State == state {
			n += count
		}
	}
	return n
}

// SetOnBackup sets [Health.OnBackup]. It is not stored.
func (l *Ledger) SetOnBackup(peer Peer, is bool) { l.onBackup.Store(peer.key(), is) }

// Health returns how a peer stands, with its queues as a census found them.
func (l *Ledger) Health(c Census, peer Peer) Health {
	onBackup, _ := l.onBackup.Load(peer.key())
	h := Health{Holdup: l.Holdup(peer), OnBackup: onBackup == true}
	for _, q := range c.Queues {
		if q.Peer().key() != peer.key() {
			continue
		}
		if h.Depth == 0 || q.Oldest.Before(h.Oldest) {
			h.Oldest = q.Oldest
		}
		h.Depth += q.Depth
	}
	return h
}

// Traffic counts the interchanges that arrived in each of n periods, of which the
// first begins at start. A period without any has a nil map.
func (l *Ledger) Traffic(ctx context.Context, start time.Time, period time.Duration, n int) ([]map[Class]int, error) {
	periods := make([]map[Class]int, n)
	from, step := start.UnixMilli(), max(period.Milliseconds(), 1)
	for _, s := range l.shards {
		err := s.view(ctx, func() {
			for _, r := range s.rows {
				at, t := (r.received-from)/step, r.traits.Value()
				if r.received < from || at >= int64(n) || t.direction == "" {
					continue
				}
				if periods[at] == nil {
					periods[at] = map[Class]int{}
				}
				periods[at][Class{t.direction, t.channel, r.state}]++
			}
		})
		if err != nil {
			return nil, err
		}
	}
	return periods, nil
}
