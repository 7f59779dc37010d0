package p7

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"example.com/edibridge/transport/internal/access"
	"example.com/edibridge/transport/internal/dial"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
)

const (
	defaultIdle = 30 * time.Second
	// partingGrace is how long an idle association waits for its last collection to start.
	partingGrace = time.Second
	// alertID keeps clear of the low numbers that a user's own registrations have.
	alertID = 16
)

// ErrUnacceptable in an error from [Options.Deliver] says that the fault is this
// entry's own, and that those after it need not wait for it.
var ErrUnacceptable = errors.New("the entry cannot be taken")

// Options says how a [Link] collects.
type Options struct {
	// Deliver takes a [*mts.Message] or a [*mts.Report], as [mts.DecodeDelivery]
	// describes; a report's Destination is the user, and its returned content is
	// not fetched. It is called for one at a time, the oldest first, and has the
	// endpoint's timeout. If it is nil, nothing is collected.
	//
	// The entry is deleted only after Deliver has returned nil, so after a crash it
	// may come again. An error leaves it in the mailbox and ends the round. From
	// its fourth failure in a row on, it holds back only the later messages of its
	// own originator or, if it is a report, the later reports. See also [ErrUnacceptable].
	Deliver func(ctx context.Context, apdu mts.APDU) error
	// Poll is the time between the collections of [Link.Run]; zero means five minutes.
	// Idle is how long an association is kept without traffic; zero means 30 seconds.
	Poll, Idle time.Duration
	// NoAlerts keeps the link from registering auto-alert. It still heeds any alert.
	NoAlerts bool
	// Register, unless nil, is passed to the MTS after the first bind. A refusal is
	// logged and stops nothing, since providers also register by contract.
	Register *Registration
	// Reached, unless nil, is told the outcome of each attempt to bind.
	Reached func(error)
}

// Link keeps at most one association to a message store, for submission and
// collection alike. It is safe for concurrent use.
//
// After a refused password it does not bind for 15 minutes, and for twice as
// long after each further refusal, up to 8 hours. Meanwhile it repeats the error.
type Link struct {
	link      *access.Link[*Association]
	dialer    Dialer
	logger    *slog.Logger
	idle      time.Duration
	collector *collector // nil if nothing is collected
	closing   atomic.Bool

	// Binds take turns, so these need no lock.
	alertSettled bool
	register     *Registration // nil once settled

	// submitting is shared by submissions, and held alone to unbind when idle.
	submitting sync.RWMutex

	mu        sync.Mutex
	idleTimer *time.Timer
	idleFrom  time.Time
}

// NewLink returns a link that has not bound yet. Close it after use.
func NewLink(dialer Dialer, options Options) *Link {
	l := &Link{dialer: dialer, logger: orDiscard(dialer.Logger).With("address", dialer.Address), idle: options.Idle, alertSettled: options.NoAlerts, register: options.Register}
	if l.idle <= 0 {
		l.idle = defaultIdle
	}
	config := access.LinkConfig[*Association]{Dial: l.dial, Poll: options.Poll, Idle: l.idle, Reached: options.Reached, Logger: l.logger}
	if options.Deliver != nil {
		l.collector = &collector{
			deliver: options.Deliver, user: dialer.User, maxSize: access.MaxSize(dialer.MaxSize), timeout: dial.Timeout(dialer.Endpoint),
			logger: l.logger, stopping: l.closing.Load, now: time.Now, notes: map[ms.SequenceNumber]*note{},
		}
		config.Collect, config.Idle = l.collect, l.idle+partingGrace
	}
	l.link = access.NewLink(config)
	return l
}

func (l *Link) dial(ctx context.Context) (*Association, *rose.Conn, error) {
	a, err := l.dialer.dial(ctx, l.link.Wake)
	if err != nil {
		return nil, nil, err
	}
	if l.register != nil {
		if err := a.Register(ctx, *l.register); err != nil {
			l.logger.WarnContext(ctx, "the store did not take our registration", "error", err)
		}
		if ctx.Err() == nil { // a store that hangs up on the request would do so again
			l.register = nil
		}
	}
	if l.collector != nil && !l.alertSettled && a.conn.Err() == nil && slices.Contains(a.offer.AutoActions, ms.AutoAlert) {
		if err := l.askForAlerts(ctx, a); err != nil {
			l.logger.InfoContext(ctx, "the store sends no alerts; new entries wait for the next poll", "error", err)
		}
		// A store that hangs up on the request would do so again.
		l.alertSettled = ctx.Err() == nil
	}
	if err := a.conn.Err(); err != nil {
		a.conn.Abort()
		return nil, nil, &osi.Error{Layer: osi.LayerBind, Address: l.dialer.Address, Err: fmt.Errorf("right after the bind: %w", err)}
	}
	l.rest(a)
	return a, a.conn, nil
}

func (l *Link) askForAlerts(ctx context.Context, a *Association) error {
	parameter, err := ms.Marshal(&ms.AlertParameter{})
	if err == nil {
		_, err = a.RegisterMS(ctx, ms.RegisterArgument{Register: []ms.Registration{{Action: ms.AutoAlert, ID: alertID, Parameter: parameter}}})
	}
	return err
}

// rest starts the idle time anew. At its end Run is woken for a last collection.
func (l *Link) rest(a *Association) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.idleTimer != nil {
		l.idleTimer.Stop()
	}
	if l.idleFrom = time.Now(); l.collector == nil || l.closing.Load() {
		return
	}
	l.idleTimer = time.AfterFunc(l.idle, func() {
		if a.conn.Err() == nil { // or waking would cost a login
			l.link.Wake()
		}
	})
}

func (l *Link) idleAt(t time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return t.Sub(l.idleFrom) >= l.idle
}

func (l *Link) collect(ctx context.Context, a *Association) error {
	began := time.Now()
	taken, err := l.collector.round(ctx, a)
	// What was taken is likely to be answered, so it keeps the association.
	if err == nil && taken == 0 && l.submitting.TryLock() {
		defer l.submitting.Unlock()
		if l.idleAt(began) {
			if err := a.Close(ctx); err != nil {
				l.logger.DebugContext(ctx, "the association was not released in order", "error", err)
			}
			return nil
		}
	}
	l.rest(a)
	return err
}

// Submit submits the message or probe that makeAPDU returns, and gives the
// identifier that reports will name. It has the errors of [Dialer.Dial] and
// [Association.Submit]: give up on an [*Error] that is permanent, and try again
// later after any other.
//
// If an association kept from earlier proves dead, it binds again and calls
// makeAPDU once more, which must then give the same APDU with its content from
// the start. After [Link.Close] the error matches [net.ErrClosed].
func (l *Link) Submit(ctx context.Context, makeAPDU func() (mts.APDU, error)) (mts.Identifier, error) {
	l.submitting.RLock() // the endpoint's timeout bounds an unbind
	defer l.submitting.RUnlock()
	var submitted mts.Submitted
	err := l.link.Use(ctx, func(ctx context.Context, a *Association) error {
		defer l.rest(a)
		apdu, err := makeAPDU()
		if err != nil {
			return fmt.Errorf("make the APDU: %w", err)
		}
		submitted, err = a.Submit(ctx, apdu)
		return err
	})
	return submitted.ID, err
}

// Run collects at once and then at every Poll, until ctx ends or the link is
// closed; it binds only if the link is not bound. It also collects after a bind
// for a submission, on an alert, and before it unbinds after Idle. Each further
// failure in a row doubles the pause, up to five minutes or four times Poll.
//
// An entry that cannot be read, is too large or is unacceptable is logged once,
// stays in the mailbox, and is tried again every hour.
//
// Call it once at a time. It returns at once if there is no Deliver.
func (l *Link) Run(ctx context.Context) {
	if l.collector != nil {
		l.link.Run(ctx)
	}
}

// Close waits for the submissions and the one entry in progress, and unbinds.
// When ctx ends it aborts them instead. Either way nothing is left open, and
// [Link.Run] returns.
func (l *Link) Close(ctx context.Context) error {
	l.closing.Store(true)
	l.mu.Lock()
	if l.idleTimer != nil {
		l.idleTimer.Stop()
	}
	l.mu.Unlock()
	return failed("release", l.link.Close(ctx))
}
