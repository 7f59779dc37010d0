package sandbox

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"sync"

	"example.com/edibridge/internal/sandbox/store"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
)

const (
	// gatewayMailbox keeps its name when the gateway changes its access.
	gatewayMailbox = "gateway"
	maxMailboxes   = 100
)

// mailboxes opens each mailbox when it is first needed.
type mailboxes struct {
	mta     *MTA
	running sync.WaitGroup

	mu     sync.Mutex
	opened map[string]*mailbox
}

// mailbox is a message store, and what the MTA knows of its user.
type mailbox struct {
	mta     *MTA
	name    string
	store   *store.Store
	account *account
	stop    context.CancelFunc
}

func newMailboxes(m *MTA) *mailboxes { return &mailboxes{mta: m, opened: map[string]*mailbox{}} }

func (all *mailboxes) open(name string) (_ *mailbox, err error) {
	all.mu.Lock()
	defer all.mu.Unlock()
	if box := all.opened[name]; box != nil {
		return box, nil
	}
	if len(all.opened) == maxMailboxes {
		return nil, fmt.Errorf("the sandbox serves at most %d mailboxes in one run", maxMailboxes)
	}
	m := all.mta
	box, dir := &mailbox{mta: m, name: name}, filepath.Join(m.settings.Dir, "mailboxes", filepath.Base(name))
	if box.account, err = readAccount(dir); err != nil {
		return nil, err
	}
	submit := func(_ context.Context, apdu mts.APDU) error { return m.take(apdu, parcel{Mailbox: name, byUser: true}) }
	if box.store, err = store.Open(dir, store.Settings{Submit: submit, Logger: m.log}); err != nil {
		return nil, err
	}
	all.opened[name] = box
	return box, nil
}

// start has the store perform its auto-actions, from its user's first login on.
func (all *mailboxes) start(box *mailbox) {
	all.mu.Lock()
	defer all.mu.Unlock()
	if box.stop == nil {
		ctx, stop := context.WithCancel(context.Background())
		box.stop = stop
		all.running.Go(func() { box.store.Run(ctx) })
	}
}

func (all *mailboxes) close() (err error) {
	for _, box := range all.opened {
		if box.stop != nil {
			box.stop()
		}
	}
	all.running.Wait()
	for _, box := range all.opened {
		err = errors.Join(err, box.store.Close())
	}
	return err
}

// login returns nil if the user may not have a mailbox with that password.
func (m *MTA) login(user address.Name, password, protocol string) *mailbox {
	name := gatewayMailbox
	if !user.Equal(m.settings.Gateway.User) {
		if m.settings.Strict {
			return nil
		}
		name = fmt.Sprintf("%.12x", sha256.Sum256([]byte(strings.ToLower(user.String()))))
	}
	box, err := m.mailboxes.open(name)
	if err != nil {
		m.log.Error("a mailbox cannot be opened", "user", user.String(), "error", err)
		return nil
	}
	if !box.account.admits(password, &m.settings) {
		return nil
	}
	m.log.Debug("login", "protocol", protocol, "name", user.String())
	m.mailboxes.start(box)
	return box
}

func (box *mailbox) deliver(encoded encodedAPDU) error {
	apdu, err := encoded.decode()
	if err != nil {
		return err
	}
	if m, ok := apdu.(*mts.Message); ok && !box.account.takes(m) {
		// Its originator is the sandbox's own agent, so this line stands for the report.
		box.mta.log.Warn("a message is not delivered, as the user has not registered for its type or size", "message", m.ID.String())
		return nil
	}
	return box.store.Deliver(apdu)
}

// oldest returns no APDU if the mailbox is empty.
func (box *mailbox) oldest(ctx context.Context) (ms.SequenceNumber, mts.APDU, error) {
	atOnce, cancel := context.WithCancel(ctx)
	cancel()
	number, apdu, err := box.store.Next(atOnce, 0)
	if errors.Is(err, atOnce.Err()) {
		err = nil
	}
	return number, apdu, err
}

// emptyInto turns each entry into a parcel, with a name that sorts before any ULID.
func (box *mailbox) emptyInto(calls *outbox) error {
	for {
		number, apdu, err := box.oldest(context.Background())
		if apdu == nil || err != nil {
			return err
		}
		if err := calls.addAs(fmt.Sprintf("00-%010d", number), parcel{}, []mts.APDU{apdu}); err != nil {
			return err
		}
		if err := box.store.Remove(number); err != nil {
			return err
		}
	}
}
