package sandbox

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/oklog/ulid/v2"

	"example.com/edibridge/internal/durable"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/transport/p1"
	"example.com/edibridge/x400/mts"
)

const parcelVersion = 1

var errUnreadable = errors.New("it cannot be read")

// parcel is the answers to one transfer, as they are stored.
type parcel struct {
	Version int `json:"v"`
	// Gateway and Mode are those of an MTA that called. Password is its password, if any bind passes.
	Gateway  string  `json:"gateway"`
	Password string  `json:"password,omitempty"`
	Mode     p1.Mode `json:"mode,omitzero"`
	// Mailbox is set if the caller collects its answers.
	Mailbox string `json:"mailbox,omitempty"`
	// Lane is the same for the answers that must keep their order.
	Lane uint32 `json:"lane,omitempty"`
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

func (p *parcel) entry(name string) entry { return entry{name, p.Mailbox, p.Subject, p.Lane, p.Due} }

// outbox is a folder with a journal of parcels, and a queue for each of its couriers.
type outbox struct {
	dir     string
	unclaim func() error
	journal *journal
	queues  []*queue
}

func openOutbox(dir string, couriers int, log *slog.Logger) (_ *outbox, err error) {
	o := &outbox{dir: dir, queues: make([]*queue, couriers)}
	if o.unclaim, err = durable.Claim(dir); err != nil {
		return nil, err
	}
	if o.journal, err = openJournal(filepath.Join(dir, "journal")); err != nil {
		return nil, errors.Join(err, o.unclaim())
	}
	// What a crash left half written does no harm if it stays.
	files, _ := os.ReadDir(dir)
	for _, file := range files {
		if strings.HasSuffix(file.Name(), durable.PartSuffix) {
			os.Remove(filepath.Join(dir, file.Name()))
		}
	}
	o.requeue(log)
	return o, nil
}

// requeue fills the queues from the journal, before they are in use. The names give the order.
func (o *outbox) requeue(log *slog.Logger) {
	for i := range o.queues {
		o.queues[i] = &queue{added: make(chan struct{}, 1)}
	}
	for _, name := range o.journal.names() {
		if p, err := o.read(name); err != nil {
			log.Error("leaving an answer unsent", "error", err)
		} else {
			o.queue(p.entry(name))
		}
	}
}

func (o *outbox) release() error { return errors.Join(o.journal.close(), o.unclaim()) }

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
	data, err := json.Marshal(p, jsontext.AllowInvalidUTF8(true))
	if err != nil {
		return err
	}
	if err := o.journal.put(name, data); err != nil {
		return fmt.Errorf("store the answers: %w", err)
	}
	o.queue(p.entry(name))
	return nil
}

func (o *outbox) queue(e entry) { o.queues[int(e.lane>>1)%len(o.queues)].add(e) }

func (o *outbox) pick(wanted func(entry) bool) (entry, bool) {
	for _, q := range o.queues {
		if e, found := q.pick(wanted); found {
			return e, true
		}
	}
	return entry{}, false
}

// withdraw drops the answers to a message that is still deferred, and reports whether there is one.
func (o *outbox) withdraw(mailbox string, subject mts.Identifier) (bool, error) {
	id, now := subject.String(), time.Now()
	e, found := o.pick(func(e entry) bool { return e.mailbox == mailbox && e.subject == id && e.due.After(now) })
	if !found {
		return false, nil
	}
	if err := o.journal.strike(e.name, true); err != nil {
		o.queue(e)
		return false, err
	}
	return true, nil
}

// moveTo hands parcels to another outbox before either is in use.
func (o *outbox) moveTo(other *outbox, wanted func(entry) bool) error {
	for e, found := o.pick(wanted); found; e, found = o.pick(wanted) {
		data, err := o.journal.get(e.name)
		if err == nil {
			err = other.journal.put(e.name, data)
		}
		if err == nil {
			err = o.remove(e.name)
		}
		if err != nil {
			return err
		}
	}
	other.requeue(slog.New(slog.DiscardHandler)) // what cannot be read was told of already
	return nil
}

func (o *outbox) read(name string) (parcel, error) {
	var p parcel
	data, err := o.journal.get(name)
	if err == nil {
		err = json.Unmarshal(data, &p)
	}
	if err == nil && p.Version != parcelVersion {
		err = fmt.Errorf("it has format %d", p.Version)
	}
	if err != nil {
		return p, fmt.Errorf("%.40q: %w: %w", name, errUnreadable, err)
	}
	return p, nil
}

// remove needs no sync: a parcel that comes back after a crash is only a repeat.
func (o *outbox) remove(name string) error { return o.journal.strike(name, false) }
