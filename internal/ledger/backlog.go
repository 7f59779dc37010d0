package ledger

import (
	"cmp"
	"sync"
)

// Backlog is the interchanges that wait to leave for one peer, deferred ones too.
// Reports, notifications, receipts and acknowledgements are no part of it.
type Backlog struct {
	Interchanges int
	Bytes        int64
}

// Backlog returns what waits for a peer. It takes the same short time however
// much that is, and may lag the latest writes.
func (l *Ledger) Backlog(peer Peer) (sum Backlog) {
	key := peer.key()
	for _, s := range l.shards {
		s.backlogs.mu.Lock()
		part := s.backlogs.byPeer[key]
		s.backlogs.mu.Unlock()
		sum.Interchanges, sum.Bytes = sum.Interchanges+part.Interchanges, sum.Bytes+part.Bytes
	}
	return sum
}

// TotalSize is the size of the payload and its attachments.
func (a *Arrival) TotalSize() int64 {
	size := a.Size
	for _, attachment := range a.Attachments {
		size += attachment.Size
	}
	return size
}

// backlogs is one shard's part. It has its own lock, so that no arrival waits for a search.
type backlogs struct {
	mu     sync.Mutex
	byPeer map[string]Backlog
}

// move follows a change of a row's tasks.
func (b *backlogs) move(r *row, before []Task) {
	if was, is := r.awaitedPeer(before), r.awaitedPeer(r.tasks); was != is {
		b.add(was, -1, -r.size)
		b.add(is, 1, r.size)
	}
}

func (b *backlogs) add(peer Peer, interchanges int, bytes int64) {
	if peer == "" {
		return
	}
	key := peer.key()
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.byPeer == nil {
		b.byPeer = map[string]Backlog{}
	}
	old := b.byPeer[key]
	b.byPeer[key] = Backlog{old.Interchanges + interchanges, old.Bytes + bytes}
}

// awaitedPeer returns whom the row's interchange has still to reach, or nothing.
func (r *row) awaitedPeer(tasks []Task) Peer {
	t := r.traits.Value()
	for _, task := range tasks {
		switch {
		case t.direction == "": // an errand holds no interchange
		case task.Kind == TaskSubmit, task.Kind == TaskTurn, task.Kind == TaskForward:
			return MTA(cmp.Or(task.MTA, t.mta))
		case task.Kind == TaskHandOver:
			return Partner(t.partner)
		}
	}
	return ""
}
