package ledger

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"time"

	"github.com/oklog/ulid/v2"

	"example.com/edibridge/transport/bus"
)

// entropy cannot be foretold from earlier ids, as the library's own can. Whoever
// knows the id of an EDIM can write a notification about it.
var entropy = &ulid.LockedMonotonicReader{MonotonicReader: ulid.Monotonic(rand.Reader, 0)}

// NewID returns an id that sorts after every earlier one of this process.
func NewID() ID { return ID(ulid.MustNew(ulid.Now(), entropy).String()) }

// Valid reports whether id is written as NewID writes it.
func (id ID) Valid() bool {
	parsed, err := ulid.ParseStrict(string(id))
	return err == nil && parsed.String() == string(id)
}

// Draft is an interchange that is about to be added.
type Draft struct {
	ID ID
	// Arrival needs its Size and SHA256; Add sets Received.
	Arrival Arrival
	Terms   Terms
	Heading []byte
	// Detail is the first line of the history.
	Detail string
	// Refusal, if set, ends the record at once. It is then no duplicate, and makes none.
	Refusal *Event
	// Documents hold the payload, with the size and digest of Arrival.
	Documents []Document
	Tasks     []TaskKind
	Message   *Message
	Keys      []Key
}

func (d *Draft) threadKey() string {
	a := &d.Arrival
	sum := sha256.Sum256([]byte(string(a.Direction) + "\x00" + a.Partner + "\x00" + a.SHA256 + string(d.Terms.Distinction)))
	return hex.EncodeToString(sum[:16])
}

// blocksRepeat reports whether the row makes a second one like it a repeat.
func (r *row) blocksRepeat(window time.Duration) bool {
	return r != nil && (r.taken || !r.state.Failed()) && (!r.state.Final() || time.Since(time.UnixMilli(r.received)) < window)
}

// Precedent is what the ledger knows of an interchange before it is added.
type Precedent struct {
	// SameBytes is the record that it duplicates.
	SameBytes ID
	// SameReference is a record with its parties and control reference, and other bytes.
	SameReference ID

	last bus.Sequence
}

// Precedent looks for records within the window, or unfinished, that did not fail.
func (l *Ledger) Precedent(ctx context.Context, d *Draft, window time.Duration) (Precedent, error) {
	var p Precedent
	a := &d.Arrival
	s, key := l.shardOf(a.Lane()), d.threadKey()
	err := s.view(ctx, func() {
		if t := s.threads[key]; t != nil {
			if p.last = t.last; t.latest.blocksRepeat(window) {
				p.SameBytes = t.latest.id
				return
			}
		}
		if a.ControlReference == "" {
			return
		}
		for _, r := range slices.Backward(s.shortlists[byControlReference(a.ControlReference)]) {
			if r.reference() == referenceOf(a) && r.blocksRepeat(window) {
				p.SameReference = r.id
				return
			}
		}
	})
	return p, err
}

// Add stores an interchange and returns once it is on disk. For a duplicate it
// stores nothing and returns the first record, marked.
func (l *Ledger) Add(ctx context.Context, d Draft, window time.Duration) (*Record, error) {
	if d.Refusal != nil {
		return l.addAlone(ctx, d, l.shardOf(d.Arrival.Lane()))
	}
	p, err := l.Precedent(ctx, &d, window)
	if err != nil || p.SameBytes != "" {
		return l.duplicate(ctx, &d, p, err)
	}
	documents, body, err := l.storeDraft(ctx, &d)
	if err != nil {
		return nil, err
	}
	for {
		record, err := l.write(ctx, Record{shard: l.shardOf(d.Arrival.Lane()), key: d.threadKey(), lastOfThread: p.last}, d.entry(documents), body)
		if !errors.Is(err, bus.ErrConflict) {
			return record, err
		}
		if p, err = l.Precedent(ctx, &d, window); err != nil || p.SameBytes != "" {
			l.discardAll(ctx, documents)
			return l.duplicate(ctx, &d, p, err)
		}
	}
}

// AddErrand stores what is owed, or is to be remembered, about a message that
// brought no new interchange. Of the draft's arrival only the channel, the
// message's id, the partner and the route count.
func (l *Ledger) AddErrand(ctx context.Context, d Draft) (*Record, error) {
	a := d.Arrival
	d.Arrival = Arrival{Channel: a.Channel, MessageID: a.MessageID, Partner: a.Partner, X400: a.X400}
	return l.addAlone(ctx, d, l.shardOf(Lane{Sender: Party{ID: string(d.ID)}}))
}

// addAlone gives a record a thread of its own.
func (l *Ledger) addAlone(ctx context.Context, d Draft, s *shard) (*Record, error) {
	documents, body, err := l.storeDraft(ctx, &d)
	if err != nil {
		return nil, err
	}
	return l.write(ctx, Record{shard: s, key: string(d.ID)}, d.entry(documents), body)
}

func (l *Ledger) duplicate(ctx context.Context, d *Draft, p Precedent, err error) (*Record, error) {
	if err != nil {
		return nil, err
	}
	record, err := l.Get(ctx, p.SameBytes)
	if err != nil {
		return nil, err
	}
	record.Duplicate = true
	l.CountDuplicate(d.Arrival.Channel)
	return record, nil
}

func (l *Ledger) storeDraft(ctx context.Context, d *Draft) ([]document, []byte, error) {
	documents, body, err := l.store(ctx, d.Documents)
	for _, stored := range documents {
		// A large payload has waited in a file since it was checked.
		if stored.Name == DocPayload && stored.Blob != nil && stored.Blob.SHA256 != d.Arrival.SHA256 {
			l.discardAll(ctx, documents)
			return nil, nil, errors.New("the payload has changed since it was checked")
		}
	}
	return documents, body, err
}

func (d *Draft) entry(documents []document) *entry {
	at := now()
	d.Arrival.Received = at
	first := Event{Time: at, State: Accepted, Kind: EventAccepted, Detail: d.Detail}
	e := &entry{ID: d.ID, Arrival: &d.Arrival, Terms: &d.Terms, Heading: d.Heading, Message: d.Message, Documents: documents, Keys: d.Keys}
	switch {
	case d.Arrival.Direction == ToX400, d.Terms.Probe:
	case d.Arrival.Direction == FromX400:
		first.State, first.Kind = Received, EventReceived
	default:
		first.State = Acknowledged // an errand awaits nothing
	}
	e.Events, e.State = []Event{first.bounded()}, first.State
	if d.Refusal != nil {
		last := d.Refusal.bounded()
		last.Time, last.State = at, Refused
		e.Events, e.State = append(e.Events, last), Refused
	}
	if !e.State.Final() && d.Terms.OverdueAfter > 0 {
		e.Deadline = cmp.Or(d.Terms.DeferUntil, at).Add(d.Terms.OverdueAfter)
	}
	for _, kind := range d.Tasks {
		task := Task{Kind: kind, Since: at}
		if kind == TaskSubmit {
			task.NotBefore = d.Terms.DeferUntil
		}
		if kind == TaskForward {
			task.MTA = d.Terms.Forward.MTA
		}
		e.Tasks = append(e.Tasks, task)
	}
	return e
}

// Fits reports whether the draft's envelope is small enough to be stored.
func (d *Draft) Fits() bool {
	const spare = 24 << 10 // for the events, the message and the caller's last warning
	const perDocument = 200
	stored, err := (&entry{Arrival: &d.Arrival, Terms: &d.Terms, Heading: d.Heading, Keys: d.Keys}).encode("", nil)
	return err == nil && len(stored.Meta)+perDocument*len(d.Arrival.Attachments) <= bus.MaxMeta-spare
}
