// Package sandbox is an X.400 network to rehearse against: one MTA with its
// mailboxes, and the user agents behind it.
//
// It takes messages and probes by P1, P3 and P7 on one port, and makes the
// reports and notifications that a real network would send. The interchange's
// recipient id picks them. An MTA is called back with them; a user, or an MTA in
// two-way alternate mode, finds them in its mailbox. Nothing is confirmed before
// its answers are on disk, so they are given even after a crash.
package sandbox

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"math"
	"net"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"example.com/edibridge/transport/osi"
	"example.com/edibridge/transport/p1"
	"example.com/edibridge/transport/p3"
	"example.com/edibridge/transport/p7"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
)

// Protocol is a way into the MTA.
type Protocol int

// The protocols.
const (
	P1 Protocol = iota + 1
	P3
	P7
)

// Settings say who the MTA is and whom it serves.
type Settings struct {
	// Dir holds the answers that are still owed, and the mailboxes.
	Dir string
	// Name is the name that the MTA binds with.
	Name    string
	Gateway Gateway
	// Strict admits only the gateway, which is then shown Password. Otherwise any
	// bind passes, and an MTA is shown its own password.
	Strict   bool
	Password string `json:"-"`

	// Only, Editions and Selectors are what a caller must use. Zero stands for any.
	Only      Protocol
	Editions  []p3.Edition
	Selectors osi.Selectors
	// TLS, unless nil, is required of every caller.
	TLS *tls.Config
	// MaxSize bounds a message's content. Zero means any size on P1, and 64 MiB on P3 and P7.
	MaxSize int64
}

// Gateway is the MTA's peer, as far as it is known before it calls.
type Gateway struct {
	// Credentials are what it binds with. As a user it has only the password.
	Credentials p1.Credentials
	// User is the owner of its mailbox.
	User address.Name
	// Listener is where MTAs are called back. With no address none is.
	Listener osi.Endpoint
	// Mode is for calling back with what was not sent by P1.
	Mode p1.Mode
	// Associations is how many calls it takes at once. Zero means one.
	Associations int
	// LeftMailbox says that it no longer collects, so what an earlier run kept
	// for it is to be sent to Listener.
	LeftMailbox bool
}

// MTA is the sandbox's one MTA.
type MTA struct {
	settings Settings
	log      *slog.Logger
	// calls wait for an association to the gateway, and deliveries for a mailbox.
	calls, deliveries *outbox
	mailboxes         *mailboxes
	transfers         *transfers
}

// Open claims the folder and finds the answers that are owed. The caller must
// close the MTA.
func Open(settings Settings, log *slog.Logger) (_ *MTA, err error) {
	m := &MTA{settings: settings, log: log}
	m.transfers = newTransfers(m)
	if m.calls, err = openOutbox(filepath.Join(settings.Dir, "answers"), max(settings.Gateway.Associations, 1), log); err != nil {
		return nil, err
	}
	if m.deliveries, err = openOutbox(filepath.Join(settings.Dir, "deliveries"), 1, log); err != nil {
		return nil, errors.Join(err, m.calls.release())
	}
	m.mailboxes = newMailboxes(m)
	if err := m.followGateway(); err != nil {
		return nil, errors.Join(err, m.Close())
	}
	return m, nil
}

// Close gives up the folder.
func (m *MTA) Close() error {
	return errors.Join(m.mailboxes.close(), m.deliveries.release(), m.calls.release())
}

// Serve takes associations on the listener, and gives answers, until ctx ends.
func (m *MTA) Serve(ctx context.Context, listener net.Listener) error {
	var couriers sync.WaitGroup
	defer couriers.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for _, q := range m.calls.queues {
		couriers.Go(func() { m.callBack(ctx, q) })
	}
	couriers.Go(func() { m.carry(ctx, m.deliveries, m.deliveries.queues[0], m.deliver) })
	server := &osi.Server{Protocols: m.protocols(), TLS: m.settings.TLS, Selectors: m.settings.Selectors, Logger: m.log}
	return server.Serve(ctx, listener)
}

func (m *MTA) protocols() []osi.Protocol {
	s := &m.settings
	m.transfers.MaxAPDUSize = math.MaxInt64 // content that is too long gets a report
	all := []osi.Protocol{
		P1: &m.transfers.Server,
		P3: &p3.Server{Name: s.Name, Editions: s.Editions, MaxSize: s.MaxSize, Authenticate: func(_ context.Context, c p3.Caller) (p3.Mailbox, bool) {
			box := m.login(c.User, c.Password, "p3")
			return &p3Session{session: session{box, c.User}}, box != nil
		}},
		P7: &p7.Server{Editions: s.Editions, MaxSize: s.MaxSize, Authenticate: func(_ context.Context, c p7.Caller) (p7.Mailbox, bool) {
			box := m.login(c.User, c.Password, "p7")
			return &p7Session{session{box, c.User}}, box != nil
		}},
	}
	if s.Only != 0 {
		return []osi.Protocol{all[s.Only]}
	}
	return all[P1:]
}

// take returns once the answers to an APDU are on disk, in a parcel that is addressed like to.
func (m *MTA) take(apdu mts.APDU, to parcel) error {
	now := time.Now().UTC()
	n := network{mta: m.settings.Name, maxSize: m.settings.MaxSize, spoolDir: m.calls.dir, log: m.log, byUser: to.byUser}
	answers, when, err := n.answer(apdu, now)
	message, isMessage := apdu.(*mts.Message)
	if to.Lane = when.lane; isMessage && when.at.After(now) {
		to.Due, to.Subject = when.at, message.ID.String()
	}
	if err != nil || len(answers) == 0 && to.Due.IsZero() {
		return err
	}
	var id string
	if isMessage {
		id = message.ID.Local
	}
	m.log.Debug("transfer taken", "from", to.Gateway, "id", id, "answers", len(answers))
	if to.Mailbox == "" {
		return m.calls.add(to, answers)
	}
	return m.deliveries.add(to, answers)
}

// followGateway moves what an earlier run owes the gateway to the way by which it is now reached.
func (m *MTA) followGateway() error {
	own, err := m.mailboxes.open(gatewayMailbox)
	switch {
	case err != nil:
		return err
	case m.settings.Gateway.Listener.Address == "":
		return m.calls.moveTo(m.deliveries, func(entry) bool { return true })
	case !m.settings.Gateway.LeftMailbox:
		return nil
	}
	forGateway := func(e entry) bool { return slices.Contains([]string{"", gatewayMailbox}, e.mailbox) }
	return errors.Join(own.emptyInto(m.calls), m.deliveries.moveTo(m.calls, forGateway))
}
