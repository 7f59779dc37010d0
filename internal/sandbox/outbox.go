package sandbox

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/oklog/ulid/v2"

	"example.com/edibridge/internal/durable"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/transport/p1"
	"example.com/edibridge/x400/mts"
)

const (
	parcelVersion = 1
	parcelSuffix  = ".json"
)

var errUnreadable = errors.New("its file cannot be read")

// parcel is the answers to one transfer, as they are stored.
type parcel struct {
	Version int `json:"v"`
	// Gateway and Mode are those of an MTA that called. Password is its password, if any bind passes.
	Gateway  string  `json:"gateway"`
	Password string  `json:"password,omitempty"`
	Mode     p1.Mode `json:"mode,omitzero"`
	// Mailbox is set if the caller collects its answers.
	Mailbox string `json:"mailbox,omitempty"`
	// Due is set for a message whose delivery is deferred, and Subject is then its identifier.
	Due     time.Time     `json:"due,omitzero"`
	Subject string        `json:"subject,omitempty"`
	APDUs   []encodedAPDU `json:"apdus"`

	byUser bool
}

type encodedAPDU []byte

func (e encodedAPDU) decode() (mts.APDU, error) {
	apdu, err := mts.Decode(bytes.NewReader(e))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errUnreadable, err)
	}
	return apdu, nil
}

// entry is what is held in memory of a parcel.
type entry struct {
	name, mailbox, subject string
	due                    time.Time
}

func (p *parcel) entry(name string) entry { return entry{name, p.Mailbox, p.Subject, p.Due} }

// outbox is a folder with a file for each parcel.
type outbox struct {
	dir     string
	release func() error

	mu      sync.Mutex
	waiting []entry
	added   chan struct{}
}

func openOutbox(dir string, log *slog.Logger) (*outbox, error) {
	o := &outbox{dir: dir, added: make(chan struct{}, 1)}
	var err error
	if o.release, err = durable.Claim(o.dir); err != nil {
		return nil, err
	}
	files, err := os.ReadDir(o.dir)
	if err != nil {
		return nil, errors.Join(err, o.release())
	}
	for _, file := range files {
		switch name := file.Name(); {
		case strings.HasSuffix(name, parcelSuffix):
			if p, err := o.read(name); err != nil {
				log.Error("leaving an answer unsent", "error", err)
			} else {
				o.queue(p.entry(name))
			}
		case strings.HasSuffix(name, durable.PartSuffix):
			// Its transfer was never confirmed. If it stays, it does no harm.
			_ = o.remove(name)
		}
	}
	return o, nil
}

func (o *outbox) add(p parcel, answers []mts.APDU) error {
	return o.addAs(ulid.Make().String(), p, answers)
}

func (o *outbox) addAs(name string, p parcel, answers []mts.APDU) error {
	p.Version = parcelVersion
	for _, apdu := range answers {
		encoded, err := notice.Encode(apdu)
		if err != nil {
			return err
		}
		p.APDUs = append(p.APDUs, encoded)
	}
	data, err := json.Marshal(p)
	if err != nil {
		return err
	}
	name += parcelSuffix
	if err := durable.WriteFile(filepath.Join(o.dir, name), data); err != nil {
		return fmt.Errorf("store the answers: %w", err)
	}
	o.queue(p.entry(name))
	return nil
}

func (o *outbox) queue(e entry) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.waiting = append(o.waiting, e)
	select {
	case o.added <- struct{}{}:
	default:
	}
}

// putBack keeps a parcel's place at the head.
func (o *outbox) putBack(e entry) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.waiting = slices.Insert(o.waiting, 0, e)
}

// next waits for a parcel that is due, and reports false once ctx has ended.
func (o *outbox) next(ctx context.Context) (entry, bool) {
	for ctx.Err() == nil {
		now, wait := time.Now(), time.Hour
		e, found := o.pick(func(e entry) bool {
			wait = min(wait, e.due.Sub(now))
			return !e.due.After(now)
		})
		if found {
			return e, true
		}
		select {
		case <-o.added:
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
	return entry{}, false
}

// pick takes the first entry that is wanted off the queue.
func (o *outbox) pick(wanted func(entry) bool) (entry, bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	i := slices.IndexFunc(o.waiting, wanted)
	if i < 0 {
		return entry{}, false
	}
	e := o.waiting[i]
	o.waiting = slices.Delete(o.waiting, i, i+1)
	return e, true
}

// withdraw drops the answers to a message that is still deferred, and reports whether there is one.
func (o *outbox) withdraw(mailbox string, subject mts.Identifier) (bool, error) {
	id, now := subject.String(), time.Now()
	e, found := o.pick(func(e entry) bool { return e.mailbox == mailbox && e.subject == id && e.due.After(now) })
	if !found {
		return false, nil
	}
	if err := o.remove(e.name); err != nil {
		o.queue(e)
		return false, err
	}
	return true, durable.SyncDir(o.dir)
}

// moveTo hands parcels to another outbox before either is in use. The names give their order.
func (o *outbox) moveTo(other *outbox, wanted func(entry) bool) error {
	for e, found := o.pick(wanted); found; e, found = o.pick(wanted) {
		if err := durable.Rename(filepath.Join(o.dir, e.name), filepath.Join(other.dir, e.name)); err != nil {
			return err
		}
		other.queue(e)
	}
	slices.SortFunc(other.waiting, func(a, b entry) int { return strings.Compare(a.name, b.name) })
	other.waiting = slices.CompactFunc(other.waiting, func(a, b entry) bool { return a.name == b.name })
	return nil
}

func (o *outbox) read(name string) (parcel, error) {
	var p parcel
	data, err := os.ReadFile(filepath.Join(o.dir, name))
	if err == nil {
		err = json.Unmarshal(data, &p)
	}
	if err == nil && p.Version != parcelVersion {
		err = fmt.Errorf("it has format %d", p.Version)
	}
	if err != nil {
		return p, fmt.Errorf("%s: %w: %w", name, errUnreadable, err)
	}
	return p, nil
}

// remove needs no sync: a parcel that comes back after a crash is only a repeat.
func (o *outbox) remove(name string) error { return os.Remove(filepath.Join(o.dir, name)) }
