package sandbox

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"example.com/edibridge/transport/p1"
	"example.com/edibridge/x400/mts"
)

// maxCallers bounds what is remembered where any name may bind.
const maxCallers = 1000

// transfers is the MTA's side of P1.
type transfers struct {
	p1.Server
	mta *MTA

	mu sync.Mutex
	// callers has the latest bind of each MTA.
	callers map[p1.Credentials]p1.Caller
	// lent says that the oldest answer is on its way. The next waits for it, to keep their order.
	lent atomic.Bool
}

func newTransfers(m *MTA) *transfers {
	t := &transfers{mta: m, callers: map[p1.Credentials]p1.Caller{}}
	t.AuthenticateCaller, t.Handle, t.Pull = t.authenticate, t.take, t.pull
	return t
}

func (m *MTA) credentialsFor(caller p1.Credentials) p1.Credentials {
	if m.settings.Strict {
		return p1.Credentials{Name: m.settings.Name, Password: m.settings.Password}
	}
	return p1.Credentials{Name: m.settings.Name, Password: caller.Password}
}

func (t *transfers) authenticate(caller p1.Caller) (reply p1.Credentials, ok bool) {
	if s := &t.mta.settings; s.Strict && !s.Gateway.Credentials.Match(caller.Credentials) {
		return p1.Credentials{}, false
	}
	t.mta.log.Debug("login", "protocol", caller.Mode.String(), "name", caller.Credentials.Name)
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.callers) >= maxCallers {
		clear(t.callers)
	}
	t.callers[caller.Credentials] = caller
	return t.mta.credentialsFor(caller.Credentials), true
}

func (t *transfers) take(_ context.Context, from p1.Credentials, apdu mts.APDU) error {
	t.mu.Lock()
	caller := t.callers[from]
	t.mu.Unlock()
	owed := parcel{Gateway: from.Name, Mode: caller.Mode}
	if !t.mta.settings.Strict {
		owed.Password = from.Password
	}
	if caller.TwoWay || t.mta.settings.Gateway.Listener.Address == "" {
		owed.Mailbox = gatewayMailbox
	}
	return t.mta.take(apdu, owed)
}

func (t *transfers) pull(ctx context.Context, caller p1.Credentials) (*p1.Parcel, error) {
	box, err := t.mta.mailboxes.open(gatewayMailbox)
	if err != nil {
		return nil, err
	}
	// Under the lock, so that a caller which finds nothing turns no other away.
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.lent.Load() {
		return nil, nil
	}
	number, apdu, err := box.oldest(ctx)
	if apdu == nil {
		return nil, err
	}
	t.lent.Store(true)
	return &p1.Parcel{APDU: apdu, Done: func(err error) {
		if t.mta.isDisposedOf(err) {
			err = box.store.Remove(number)
		}
		if t.lent.Store(false); err != nil && !errors.Is(err, p1.ErrTransferRefused) {
			t.mta.log.Debug("an answer stays in the mailbox", "error", err)
			t.Wake(caller.Name)
		}
	}}, nil
}
