// Package store is one mailbox of an EDI message store (X.413, X.435 clause 18),
// kept in a folder.
//
// The MTS puts messages and reports in with [Store.Deliver], and is handed the
// user's submissions through [Settings.Submit]. A [Store] is a p7.Mailbox. For P3
// and P1 it is also a plain queue: see [Store.Next]. [Store.Run] performs the
// auto-actions that submit something.
//
// What a method has confirmed is on disk.
package store

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"example.com/edibridge/internal/durable"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
)

// Settings join a store to its MTS.
type Settings struct {
	// Submit hands the MTS a message or probe that has its identifier and trace.
	// It returns nil once the MTS has it for good, and may call [Store.Deliver].
	Submit func(ctx context.Context, apdu mts.APDU) error
	// Logger may be nil.
	Logger *slog.Logger
}

// Store is safe for concurrent use.
type Store struct {
	dir     string
	mts     func(context.Context, mts.APDU) error
	log     *slog.Logger
	release func() error

	mu      sync.Mutex
	closed  bool
	profile profile
	rules   rules
	next    ms.SequenceNumber
	// entries are the main entries, by number.
	entries []*entry
	// unsaved are the entries whose links are not all on disk. Those that are
	// missing can be found again as long as no entry is removed.
	unsaved map[*entry]bool
	// changed is closed, and replaced, when an entry is added or changes its stage.
	changed chan struct{}
}

var errClosed = errors.New("the message store is closed")

// Open claims the folder and reads its entries. The caller must close the store.
func Open(dir string, settings Settings) (*Store, error) {
	if settings.Submit == nil {
		return nil, errors.New("open the message store: its settings lack Submit")
	}
	release, err := durable.Claim(dir)
	if err != nil {
		return nil, err
	}
	s := &Store{dir: dir, mts: settings.Submit, log: settings.Logger, release: release, unsaved: map[*entry]bool{}, changed: make(chan struct{})}
	if s.log == nil {
		s.log = slog.New(slog.DiscardHandler)
	}
	if err := s.load(); err != nil {
		return nil, errors.Join(fmt.Errorf("open the message store: %w", err), release())
	}
	return s, nil
}

// Close gives up the folder, and ends every wait.
func (s *Store) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil
	}
	s.closed = true
	s.announce()
	return s.release()
}

// lock takes the mutex, unless the folder is no longer ours.
func (s *Store) lock() error {
	s.mu.Lock()
	if s.closed {
		s.mu.Unlock()
		return errClosed
	}
	return nil
}

func (s *Store) announce() {
	close(s.changed)
	s.changed = make(chan struct{})
}

// await calls found, under the lock, now and after each change until it reports true.
func (s *Store) await(ctx context.Context, found func() bool) error {
	for {
		if err := s.lock(); err != nil {
			return err
		}
		done, changed := found(), s.changed
		s.mu.Unlock()
		if done {
			return nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// Deliver stores a report, or a message with exactly one responsible recipient.
// That recipient is the user, under whichever name. The APDU must be whole, as P1 has it.
func (s *Store) Deliver(apdu mts.APDU) error {
	e, err := s.stage(apdu, ms.Delivery, time.Now())
	if err != nil {
		return fmt.Errorf("deliver to the message store: %w", err)
	}
	if err = s.lock(); err == nil {
		defer s.mu.Unlock()
		s.number(e)
		to := stageNew
		if len(s.forwardings(e)) > 0 {
			to = stageHeld
		}
		err = s.admit(e, to)
	}
	if err != nil {
		s.discard(e)
		return fmt.Errorf("deliver to the message store: %w", err)
	}
	return nil
}

// number gives an entry and its children their sequence numbers.
func (s *Store) number(e *entry) {
	for member := range e.family {
		member.number = s.next
		s.next++
	}
}

// admit makes an entry of one that is staged and has the highest number.
func (s *Store) admit(e *entry, to stage) error {
	if err := s.move(to, e); err != nil {
		return err
	}
	s.entries = append(s.entries, e)
	s.correlate(e)
	return nil
}

// from returns the index of the first main entry that has, or whose child has, at least the number.
func (s *Store) from(n ms.SequenceNumber) int {
	i, _ := slices.BinarySearchFunc(s.entries, n, func(e *entry, n ms.SequenceNumber) int { return int(e.last() - n) })
	return i
}

// visible yields the entries of a class from a number on, children too. It stops
// at an entry that waits to be forwarded, so that none is seen before an older one.
func (s *Store) visible(class ms.Class, from ms.SequenceNumber) func(func(*entry) bool) {
	return func(yield func(*entry) bool) {
		horizon := len(s.entries)
		if held := slices.IndexFunc(s.entries, (*entry).isHeld); held >= 0 && class != ms.Submission {
			horizon = held
		}
		for _, main := range s.entries[min(s.from(from), horizon):horizon] {
			if main.stage == stageStaged || main.stage == stageOwed || class != ms.StoredMessage && class != main.Class {
				continue
			}
			for e := range main.family {
				if e.number >= from && !yield(e) {
					return
				}
			}
		}
	}
}

func (s *Store) find(class ms.Class, n ms.SequenceNumber) (*entry, error) {
	for e := range s.visible(class, n) {
		if e.number == n {
			return e, nil
		}
		break
	}
	return nil, ms.Refuse(ms.Fault{Problem: ms.NoSuchEntry, Entry: n})
}
