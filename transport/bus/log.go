package bus

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// The most that an [Entry] holds. JetStream allows 64 KiB of headers and 1 MiB in all.
const (
	MaxMeta = 60 << 10
	MaxBody = 512 << 10
)

// metaHeader carries Entry.Meta, so that a log can be replayed without its bodies.
const metaHeader = "Edi-Meta"

var (
	// ErrConflict means that the key has a later entry than the writer knew of.
	ErrConflict = errors.New("the key has a later entry")
	// ErrNotFound means that the log has no such entry.
	ErrNotFound = errors.New("the entry is not in the store")
	// ErrLost means that a log, or a part of it, has gone or cannot be read.
	ErrLost = errors.New("it is missing or damaged")
)

// Sequence is an entry's place in its log, counted from 1.
type Sequence uint64

// Entry is one synced write.
type Entry struct {
	Sequence Sequence
	Key      string // one NATS subject token
	Meta     []byte // one line of text
	Body     []byte
}

// Log is a JetStream stream that drops nothing by itself.
type Log struct {
	js     jetstream.JetStream
	stream jetstream.Stream
	name   string
	prefix string
	// shared is nil on an embedded server.
	shared *sharedLog
	// mark is nil on a cluster.
	mark *mark
}

func newLog(js jetstream.JetStream, name string) *Log {
	return &Log{js: js, name: "EDI_" + strings.ToUpper(name), prefix: "store." + name + "."}
}

func (l *Log) streamConfig() jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name:        l.name,
		Subjects:    []string{l.prefix + "*"},
		Storage:     jetstream.FileStorage,
		Retention:   jetstream.LimitsPolicy,
		Discard:     jetstream.DiscardNew,
		AllowDirect: true,
	}
}

// ask makes a request that can be repeated without harm, as it is in a cluster.
func (l *Log) ask(ctx context.Context, request func(context.Context) error) error {
	if l.shared != nil {
		return l.shared.persist(ctx, request)
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return request(ctx)
}

// Logs opens the logs with these lower-case names. It makes those that are
// missing only while all the others are empty: later, one that is missing was lost.
func (b *Bus) Logs(ctx context.Context, names ...string) ([]*Log, error) {
	if b.cluster != nil {
		return b.cluster.openLogs(ctx, names)
	}
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	var logs, missing []*Log
	inUse := false
	for _, name := range names {
		l := newLog(b.js, name)
		var err error
		if l.stream, err = b.js.Stream(ctx, l.name); errors.Is(err, jetstream.ErrStreamNotFound) {
			missing = append(missing, l)
		} else if err != nil {
			return nil, l.wrap("open", err)
		} else if l.stream.CachedInfo().State.LastSeq > 0 {
			inUse = true
		}
		logs = append(logs, l)
	}
	for _, l := range missing {
		if inUse {
			return nil, l.wrap("open", fmt.Errorf("%w, and others hold entries; restore the whole data folder", ErrLost))
		}
		var err error
		if l.stream, err = b.js.CreateStream(ctx, l.streamConfig()); err != nil {
			return nil, l.wrap("make", err)
		}
	}
	return logs, b.openMarks(logs)
}

func (l *Log) wrap(doing string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, jetstream.ErrMsgNotFound):
		err = ErrNotFound
	case isConflict(err):
		err = ErrConflict
	}
	return fmt.Errorf("%s the stream %s: %w", doing, l.name, err)
}

// Append stores e, provided that the last entry with its key is the one at
// after; zero stands for none. So one synced write is also a check for
// duplicates and for competing writers. After any error but [ErrConflict] the
// entry may or may not have been stored; [Log.Settle] ends that doubt.
func (l *Log) Append(ctx context.Context, e Entry, after Sequence) (Sequence, error) {
	if len(e.Meta) > MaxMeta || len(e.Body) > MaxBody || bytes.ContainsAny(e.Meta, "\r\n") {
		return 0, l.wrap("write to", errors.New("the entry is too large, or its metadata is more than a line"))
	}
	if l.shared != nil {
		at, err := l.shared.append(ctx, e, after)
		return at, l.wrap("write to", err)
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	msg := &nats.Msg{Subject: l.prefix + e.Key, Header: nats.Header{metaHeader: {string(e.Meta)}}, Data: e.Body}
	ack, err := l.js.PublishMsg(ctx, msg, jetstream.WithExpectLastSequencePerSubject(uint64(after)))
	if err != nil {
		return 0, l.wrap("write to", err)
	}
	l.mark.advance(Sequence(ack.Sequence))
	return Sequence(ack.Sequence), nil
}

// Get returns the entry at a sequence.
func (l *Log) Get(ctx context.Context, at Sequence) (Entry, error) {
	return l.read(ctx, func(ctx context.Context) (*jetstream.RawStreamMsg, error) {
		return l.stream.GetMsg(ctx, uint64(at))
	})
}

// Next returns the key's first entry after a sequence.
func (l *Log) Next(ctx context.Context, key string, after Sequence) (Entry, error) {
	return l.read(ctx, func(ctx context.Context) (*jetstream.RawStreamMsg, error) {
		return l.stream.GetMsg(ctx, uint64(after)+1, jetstream.WithGetMsgSubject(l.prefix+key))
	})
}

// Last returns the key's last entry.
func (l *Log) Last(ctx context.Context, key string) (Entry, error) {
	return l.read(ctx, func(ctx context.Context) (*jetstream.RawStreamMsg, error) {
		if l.shared != nil {
			// An old copy would have an answer too.
			if err := l.shared.barrier(ctx); err != nil {
				return nil, err
			}
		}
		return l.stream.GetLastMsgForSubject(ctx, l.prefix+key)
	})
}

func (l *Log) read(ctx context.Context, get getter) (Entry, error) {
	var msg *jetstream.RawStreamMsg
	err := l.ask(ctx, func(ctx context.Context) (err error) {
		if l.shared != nil {
			msg, err = l.shared.confirm(ctx, get)
		} else {
			msg, err = get(ctx)
		}
		return err
	})
	if err != nil {
		return Entry{}, l.wrap("read", err)
	}
	return l.entry(msg.Sequence, msg.Subject, msg.Header, msg.Data), nil
}

func (l *Log) entry(sequence uint64, subject string, header nats.Header, body []byte) Entry {
	return Entry{
		Sequence: Sequence(sequence),
		Key:      strings.TrimPrefix(subject, l.prefix),
		Meta:     []byte(header.Get(metaHeader)),
		Body:     body,
	}
}

// Keys returns every key that has an entry.
func (l *Log) Keys(ctx context.Context) ([]string, error) {
	counts, err := l.Counts(ctx)
	return slices.Collect(maps.Keys(counts)), err
}

// Counts returns the number of entries for each key that has any.
func (l *Log) Counts(ctx context.Context) (map[string]uint64, error) {
	var info *jetstream.StreamInfo
	err := l.ask(ctx, func(ctx context.Context) (err error) {
		info, err = l.stream.Info(ctx, jetstream.WithSubjectFilter(l.prefix+"*"))
		return err
	})
	if err != nil {
		return nil, l.wrap("list", err)
	}
	counts := map[string]uint64{}
	for subject, count := range info.State.Subjects {
		counts[strings.TrimPrefix(subject, l.prefix)] = count
	}
	return counts, nil
}

// Remove deletes every entry with the key.
func (l *Log) Remove(ctx context.Context, key string) error {
	return l.wrap("remove from", l.ask(ctx, func(ctx context.Context) error {
		return l.stream.Purge(ctx, jetstream.WithPurgeSubject(l.prefix+key))
	}))
}

// RemoveThrough deletes the key's entries up to a sequence, and with it.
func (l *Log) RemoveThrough(ctx context.Context, key string, last Sequence) error {
	return l.wrap("remove from", l.ask(ctx, func(ctx context.Context) error {
		return l.stream.Purge(ctx, jetstream.WithPurgeSubject(l.prefix+key), jetstream.WithPurgeSequence(uint64(last)+1))
	}))
}
