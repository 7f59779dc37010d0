package ledger

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"
	"unique"

	"example.com/edibridge/transport/bus"
)

// catchUpTimeout bounds the wait for the index to show a write.
const catchUpTimeout = 30 * time.Second

// shard is one log and its index.
type shard struct {
	log    *bus.Log
	logger *slog.Logger
	// writing is shared by the writers. Retention and a backup take it to shut them out.
	writing     sync.RWMutex
	removalNote note[removal]

	mu         sync.Mutex
	applied    bus.Sequence
	removal    removal // changed only under both locks
	skipped    uint64  // the entries that the log did not give
	hasGaps    bool
	written    bus.Sequence  // the last entry known to be in the log
	changed    chan struct{} // closed at the next entry; nil while no one waits
	rows       []*row        // by id
	shortlists shortlists
	threads    map[string]*thread
	messages   map[messageKey]*row
	keys       map[Key]ID
	open       map[*row]struct{} // those that are not final, or have tasks
	watchers   map[*row]*watchers
	blobs      map[*row][]string
	onTask     func(Job)
	feeds      []*Feed

	// unchecked are the blobs that entries name, until findGaps has run.
	unchecked []namedBlob
	checked   bool

	backlogs backlogs
	// noDeadlineBefore is in Unix milliseconds, and may be too early.
	noDeadlineBefore int64
}

// thread is every try with the same bytes from the same partner.
type thread struct {
	key    string
	last   bus.Sequence
	latest *row
}

// row is what the index holds of a record: enough to search and to schedule.
type row struct {
	id               ID
	traits           unique.Handle[traits]
	controlReference string
	callerReference  string
	groups           string // as joinList gives them, or empty
	size             int64  // of the payload and its attachments
	received         int64  // Unix milliseconds, as is deadline
	deadline         int64
	updated          int64 // the last event
	namesSince       int64 // the earliest record that its receipt names, or zero
	state            State
	taken            bool // a PN has come, even if too late to count
	forGood          bool // retention leaves it alone
	tasks            []Task
	owedAt           bus.Sequence // the last entry that gave it a task
	entries          []bus.Sequence
	thread           *thread
	// sameThread is the earlier try with these bytes.
	sameThread *row
}

// traits are what many records have in common, and are held once.
type traits struct {
	lane         Lane
	direction    Direction
	channel      Channel
	partner      string
	mta          string
	messageTypes string // as joinList gives them
}

type reference struct {
	direction        Direction
	partner          string
	lane             Lane
	controlReference string
}

func referenceOf(a *Arrival) reference {
	return reference{a.Direction, a.Partner, a.Lane(), a.ControlReference}
}

func (r *row) reference() reference {
	t := r.traits.Value()
	return reference{t.direction, t.partner, t.lane, r.controlReference}
}

func newShard(log *bus.Log, logger *slog.Logger) *shard {
	return &shard{
		log: log, logger: logger, shortlists: shortlists{},
		threads:  map[string]*thread{},
		messages: map[messageKey]*row{}, keys: map[Key]ID{}, watchers: map[*row]*watchers{},
		open: map[*row]struct{}{}, blobs: map[*row][]string{},
	}
}

// reach notes the end of the log as it was at the start.
func (s *shard) reach(last bus.Sequence) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.skipTo(last)
	if s.removal.Entries > 0 && s.hasGaps {
		s.logger.Error("entries are missing from the store, or damaged", "count", s.skipped-s.removal.Entries)
	}
}

// skipTo takes as many gaps for granted as retention has made. Which those were is not kept.
func (s *shard) skipTo(at bus.Sequence) {
	if at <= s.applied {
		return
	}
	if s.removal.Entries == 0 {
		s.logger.Error("entries are missing from the store, or damaged", "first", s.applied+1, "last", at)
	}
	s.skipped += uint64(at - s.applied)
	s.applied, s.hasGaps = at, s.hasGaps || s.skipped > s.removal.Entries
}

// apply takes the log's next entry into the index.
func (s *shard) apply(stored bus.Entry) error {
	e, err := decodeEntry(stored.Meta)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.skipTo(stored.Sequence - 1)
	s.applied = stored.Sequence
	if s.changed != nil {
		close(s.changed)
		s.changed = nil
	}
	t := s.threads[stored.Key]
	if t == nil {
		t = &thread{key: stored.Key}
		s.threads[t.key] = t
	}
	t.last = stored.Sequence

	r := s.find(e.ID)
	if r == nil && e.Arrival != nil {
		r = s.insert(e, t)
	}
	if r == nil {
		s.logger.Error("the store has events for an interchange that it lacks", "id", e.ID)
		s.hasGaps = true
		return nil
	}
	for _, d := range e.Documents {
		if d.Blob != nil {
			s.blobs[r] = append(s.blobs[r], d.Blob.Name)
		}
		r.namesSince = cmp.Or(d.NamesSince, r.namesSince)
	}
	r.entries = append(r.entries, stored.Sequence)
	for _, key := range e.Keys {
		s.keys[key] = max(s.keys[key], r.id)
	}
	s.noteBlobs(e)
	s.advance(r, e)
	s.tellFeeds(r)
	return nil
}

func (s *shard) advance(r *row, e *entry) {
	before := r.tasks
	for _, event := range e.Events {
		r.updated = max(r.updated, event.Time.UnixMilli())
	}
	// The order of a conversation is known from the keys of all its messages.
	r.forGood = r.forGood || e.ForGood || e.Terms != nil && e.Terms.Turn != nil
	r.taken = r.taken || slices.ContainsFunc(e.Events, func(e Event) bool { return e.Kind == EventPN })
	r.state, r.tasks, r.deadline = unique.Make(e.State).Value(), e.Tasks, 0
	if !e.Deadline.IsZero() {
		r.deadline = e.Deadline.UnixMilli()
		s.noDeadlineBefore = min(s.noDeadlineBefore, r.deadline)
	}
	s.backlogs.move(r, before)
	if r.state.Final() && len(r.tasks) == 0 {
		delete(s.open, r)
	} else {
		s.open[r] = struct{}{}
	}
	for _, task := range r.tasks {
		if findTask(before, task.Kind) != nil {
			continue
		}
		if r.owedAt = s.applied; s.onTask != nil {
			s.onTask(r.job(task))
		}
	}
	if w := s.watchers[r]; w != nil && r.state.Final() {
		delete(s.watchers, r)
		w.notify()
	}
}

func (s *shard) insert(e *entry, t *thread) *row {
	a := e.Arrival
	r := &row{
		id: e.ID, controlReference: a.ControlReference, callerReference: a.Reference, received: a.Received.UnixMilli(), thread: t,
		traits: unique.Make(traits{a.Lane(), a.Direction, a.Channel, a.Partner, a.X400.MTA, joinList(a.MessageTypes)}),
	}
	r.size = a.TotalSize()
	if len(e.Terms.Groups) > 0 {
		r.groups = joinList(e.Terms.Groups)
	}
	at, _ := s.search(e.ID)
	s.rows = slices.Insert(s.rows, at, r)
	s.shortlists.add(r)
	r.sameThread, t.latest = t.latest, r
	if e.Message != nil {
		s.messages[e.Message.key()] = r
	}
	return r
}

func (s *shard) search(id ID) (int, bool) {
	return searchRows(s.rows, id)
}

func (s *shard) find(id ID) *row {
	if at, ok := s.search(id); ok {
		return s.rows[at]
	}
	return nil
}

// view runs read under the lock, once the index shows every write made so far.
func (s *shard) view(ctx context.Context, read func()) error {
	// A write that seemed to fail may yet have been stored.
	settled, err := s.log.Settle(ctx)
	if err != nil {
		return err
	}
	s.mu.Lock()
	if written := max(s.written, settled); s.applied < written {
		ctx, cancel := context.WithTimeout(ctx, catchUpTimeout)
		defer cancel()
		for s.applied < written {
			if s.changed == nil {
				s.changed = make(chan struct{})
			}
			changed := s.changed
			s.mu.Unlock()
			select {
			case <-changed:
			case <-ctx.Done():
				return fmt.Errorf("wait for the ledger's index: %w", context.Cause(ctx))
			}
			s.mu.Lock()
		}
	}
	defer s.mu.Unlock()
	read()
	return nil
}

// append writes an entry after the thread's last one. After bus.ErrConflict the
// next view shows the entry that came between.
func (s *shard) append(ctx context.Context, about *entry, e bus.Entry, after bus.Sequence) error {
	s.writing.RLock()
	defer s.writing.RUnlock()
	if err := s.admit(about, e.Key, after); err != nil {
		return err
	}
	sequence, err := s.log.Append(ctx, e, after)
	if errors.Is(err, bus.ErrConflict) {
		last, err := s.log.Last(ctx, e.Key)
		if err != nil {
			return err
		}
		if sequence = last.Sequence; sequence <= after {
			return fmt.Errorf("%w: entry %d has gone from the log", ErrDamaged, after)
		}
	}
	s.mu.Lock()
	s.written = max(s.written, sequence)
	s.mu.Unlock()
	return err
}
