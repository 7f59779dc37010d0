package sandbox

import (
	"cmp"
	"context"
	"errors"
	"time"

	"example.com/edibridge/internal/backoff"
	"example.com/edibridge/transport/p1"
	"example.com/edibridge/x400/mts"
)

const (
	maxRetryDelay = time.Second
	idleTime      = time.Minute
	closeTimeout  = 2 * time.Second
)

// carry empties a queue of an outbox, oldest first, until ctx ends. A parcel starts over
// after a failure, so the gateway may get an answer twice.
func (m *MTA) carry(ctx context.Context, from *outbox, q *queue, send func(context.Context, *parcel) error) {
	failures := 0
	for e, ok := q.next(ctx); ok; e, ok = q.next(ctx) {
		owed, err := from.read(e.name)
		if err == nil {
			err = send(ctx, &owed)
		}
		if err == nil {
			err = from.remove(e.name)
		}
		switch {
		case err == nil:
			failures = 0
		case errors.Is(err, errUnreadable):
			m.log.Error("leaving an answer unsent", "error", err)
		case ctx.Err() == nil:
			if failures++; failures == 1 {
				m.log.Warn("the gateway does not take its answers; they wait for it", "error", err)
			}
			if errors.Is(err, p1.ErrTransferRefused) {
				q.add(e)
			} else {
				q.putBack(e)
			}
			backoff.Sleep(ctx, backoff.Delay(failures, maxRetryDelay))
		}
	}
}

// callee is an MTA as it is called back.
type callee struct {
	p1.Credentials
	mode p1.Mode
}

func (m *MTA) calleeOf(owed *parcel) callee {
	gateway := &m.settings.Gateway
	switch {
	case owed.Gateway == "":
		return callee{gateway.Credentials, gateway.Mode}
	case m.settings.Strict:
		return callee{gateway.Credentials, owed.Mode}
	}
	return callee{p1.Credentials{Name: owed.Gateway, Password: owed.Password}, owed.Mode}
}

func (m *MTA) callBack(ctx context.Context, q *queue) {
	links := map[callee]*p1.Link{}
	m.carry(ctx, m.calls, q, func(ctx context.Context, owed *parcel) error {
		to, at := m.calleeOf(owed), m.settings.Gateway.Listener
		if links[to] == nil {
			links[to] = p1.NewLink(p1.Dialer{
				Address: at.Address, TLS: at.TLS, Called: at.Called, Calling: at.Calling, Mode: to.mode,
				Local: m.credentialsFor(to.Credentials), Remote: to.Credentials, Logger: m.log,
			}, idleTime)
		}
		for _, encoded := range owed.APDUs {
			if err := links[to].Transfer(ctx, encoded.decode); !m.isDisposedOf(err) {
				return err
			}
		}
		return nil
	})
	closing, cancel := context.WithTimeout(context.WithoutCancel(ctx), closeTimeout)
	defer cancel()
	for _, link := range links {
		// The gateway may be stopping too.
		_ = link.Close(closing)
	}
}

// isDisposedOf reports whether a transfer has succeeded, or never will.
func (m *MTA) isDisposedOf(err error) bool {
	if errors.Is(err, mts.ErrCannotDowngrade) {
		m.log.Warn("dropping an answer", "error", err)
		return true
	}
	return err == nil
}

func (m *MTA) deliver(_ context.Context, owed *parcel) error {
	box, err := m.mailboxes.open(cmp.Or(owed.Mailbox, gatewayMailbox))
	if err != nil {
		return err
	}
	for _, encoded := range owed.APDUs {
		if err := box.deliver(encoded); err != nil {
			return err
		}
		m.transfers.Wake(m.calleeOf(owed).Name)
	}
	return nil
}
