// Package inbound is the one way into the gateway.
//
// A channel's adapter authenticates its caller, calls [Intake.Begin], gives the
// [Batch] each file, and answers its caller once [Batch.Store] has returned: by
// then every interchange is on disk. A channel whose messages have ids and
// receipts calls [Intake.Take], which does the same for one message.
//
// Whatever comes from X.400 enters by [Intake.Transfer].
package inbound

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/directory"
	"example.com/edibridge/internal/ledger"
)

// turnTimeout lets a burst pass without sending its callers away.
const turnTimeout = 5 * time.Second

var (
	// ErrBusy means that too much is being read, or waits. A later try may pass.
	ErrBusy = errors.New("the gateway is busy")
	// ErrUnreadable wraps a failure of the reader that an adapter supplied.
	ErrUnreadable = errors.New("the file did not arrive whole")
)

// Refusal is a verdict on a file that another try will not change. Nothing of
// the batch has been stored.
type Refusal struct { //nolint:errname // it is the design's word for this verdict
	// PastLimit is true if the file is only too large.
	PastLimit bool
	Cause     error
}

func (r *Refusal) Error() string { return r.Cause.Error() }
func (r *Refusal) Unwrap() error { return r.Cause }

func refusef(format string, args ...any) *Refusal {
	return &Refusal{Cause: fmt.Errorf(format, args...)}
}

func pastLimitf(format string, args ...any) *Refusal {
	return &Refusal{PastLimit: true, Cause: fmt.Errorf(format, args...)}
}

// Intake takes in what arrives, from partners and from X.400.
type Intake struct {
	config   *config.Config
	ledger   *ledger.Ledger
	log      *slog.Logger
	spoolDir string
	// directory is nil where there is none.
	directory *directory.Directory
	uploads   *semaphore.Weighted
	// oneAtATime holds the partners that refuse reused references. Two of their
	// batches must not both pass that check before either is stored.
	oneAtATime map[*config.Partner]*sync.Mutex
	// memory counts the bytes of the messages that are held whole.
	memory *semaphore.Weighted
	// messages keeps two copies of one message from being taken side by side.
	messages *turns
	// refusals bounds the negative receipts that are stored for each partner.
	refusals map[*config.Partner]*rate.Limiter
	// requests holds the partners that have requests_per_minute.
	requests map[*config.Partner]*rate.Limiter
}

// New returns an intake that keeps large files in spoolDir while it checks them.
func New(c *config.Config, l *ledger.Ledger, spoolDir string, log *slog.Logger) *Intake {
	in := &Intake{
		config: c, ledger: l, log: log, spoolDir: spoolDir, messages: new(turns),
		uploads:    semaphore.NewWeighted(int64(c.Limits.Uploads)),
		oneAtATime: map[*config.Partner]*sync.Mutex{},
		memory:     semaphore.NewWeighted(int64(c.Limits.MessageMemory)),
		refusals:   map[*config.Partner]*rate.Limiter{},
		requests:   requestRates(c),
	}
	for i := range c.Partners {
		p := &c.Partners[i]
		in.refusals[p] = rate.NewLimiter(refusalsPerSecond, refusalBurst)
		if p.RefuseReusedReference {
			in.oneAtATime[p] = new(sync.Mutex)
		}
	}
	return in
}

// Successor returns the intake of a later configuration. As the two work side by
// side for a while, they share their locks, and the limits that have not changed.
func (in *Intake) Successor(c *config.Config) *Intake {
	next := New(c, in.ledger, in.spoolDir, in.log)
	next.messages = in.messages
	if c.Limits.Uploads == in.config.Limits.Uploads {
		next.uploads = in.uploads
	}
	if c.Limits.MessageMemory == in.config.Limits.MessageMemory {
		next.memory = in.memory
	}
	next.keepRequestRates(in)
	for p := range next.oneAtATime {
		if turn := in.oneAtATime[in.config.FindPartner(p.Name)]; turn != nil {
			next.oneAtATime[p] = turn
		}
	}
	return next
}

// Begin opens a batch for an authenticated partner. The caller must close it.
func (in *Intake) Begin(ctx context.Context, partner *config.Partner, channel ledger.Channel) (*Batch, error) {
	if err := in.checkRate(partner); err != nil {
		return nil, err
	}
	if err := acquire(ctx, in.uploads, 1, "limits.uploads"); err != nil {
		return nil, err
	}
	return &Batch{ctx: ctx, intake: in, partner: partner, channel: channel, spool: spool{dir: in.spoolDir}}, nil
}

// CountRejection tells the metrics of a batch's error, if that is a [Refusal].
// [Intake.Take] does so by itself.
func (in *Intake) CountRejection(channel ledger.Channel, err error) {
	if errors.As(err, new(*Refusal)) {
		in.ledger.CountRejection(channel)
	}
}

func acquire(ctx context.Context, room *semaphore.Weighted, amount int64, limit string) error {
	if room.TryAcquire(amount) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, turnTimeout)
	defer cancel()
	if room.Acquire(ctx, amount) != nil {
		return fmt.Errorf("%w: it is reading as much as %s allows", ErrBusy, limit)
	}
	return nil
}
