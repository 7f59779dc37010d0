package p1

import (
	"context"
	"crypto/sha256"
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"example.com/edibridge/transport/internal/rtse"
)

// maxBroken is how many broken associations may wait to be recovered.
const maxBroken = 64

var (
	errNotRecoverable = errors.New("the caller asks to recover an association that is not known, or not its own")
	errNoRecovery     = errors.New("the caller did not recover it in time")
)

// claim is all that a request for recovery must match, as it has no credentials.
// It is a digest so that the time of a look-up tells nothing of the key.
type claim [sha256.Size]byte

func claimOf(key rtse.Key, c connection) claim {
	host, _, _ := net.SplitHostPort(c.Remote.String())
	var certificate [sha256.Size]byte
	if c.Certificate != nil {
		certificate = sha256.Sum256(c.Certificate.Raw)
	}
	return sha256.Sum256([]byte(string(certificate[:]) + host + "\x00" + string(key)))
}

// recoverable holds the associations that a new connection may take over. Each
// stays with its own goroutine, on whose stack a handler may be reading.
type recoverable struct {
	byClaim sync.Map // of *berth
	broken  atomic.Int32
}

// berth is where new connections meet an association.
type berth struct {
	offers  chan *offer
	gone    chan struct{}                 // closed when the association has ended for good
	request atomic.Pointer[rtse.Incoming] // that of its present connection
	inUse   *offer                        // nil while that is the first
}

// offer is a new connection, whose goroutine waits while it is in use.
type offer struct {
	connection
	finished chan error
}

// enrol makes the visit recoverable if it may be, until the result is called.
func (r *recoverable) enrol(v *visit) (leave func()) {
	key, secret := v.association.Key()
	if !secret || v.RecoveryTime < 0 {
		return func() {}
	}
	b, claim := &berth{offers: make(chan *offer), gone: make(chan struct{})}, claimOf(key, v.current)
	b.request.Store(v.current.request)
	if _, taken := r.byClaim.LoadOrStore(claim, b); taken {
		return func() {}
	}
	v.association.Mend = func(ctx context.Context) (*rtse.Association, error) {
		fresh, err := r.mend(ctx, v, b)
		logRecovery(ctx, v.logger, err)
		return fresh, err
	}
	return func() {
		r.byClaim.Delete(claim)
		close(b.gone)
		b.letGo()
	}
}

func (b *berth) letGo() {
	if b.inUse != nil {
		b.inUse.finished <- nil
		b.inUse = nil
	}
}

// mend waits for the caller to come back. Meanwhile the visit holds no place.
func (r *recoverable) mend(ctx context.Context, v *visit, b *berth) (*rtse.Association, error) {
	defer r.broken.Add(-1)
	if r.broken.Add(1) > maxBroken {
		return nil, errors.New("too many others wait to be recovered")
	}
	v.current.Leave()
	b.letGo()
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-time.After(positiveOr(v.RecoveryTime, defaultRecoveryTime)):
		return nil, errNoRecovery
	case o := <-b.offers:
		b.request.Store(o.request) // before the answer, after which the next break may come
		fresh, err := o.accept(ctx, v.association)
		if err != nil {
			o.finished <- err
			return nil, err
		}
		v.current, b.inUse = o.connection, o
		return fresh, nil
	}
}

func (c connection) accept(ctx context.Context, broken *rtse.Association) (*rtse.Association, error) {
	if !c.request.Continues(broken) {
		return nil, c.cannotRecover(ctx)
	}
	if err := c.Admit(); err != nil {
		return nil, errors.Join(err, c.request.Reject(ctx, rtse.Busy, nil))
	}
	return c.request.AcceptRecovery(ctx, broken)
}

func (c connection) cannotRecover(ctx context.Context) error {
	return errors.Join(errNotRecoverable, c.request.Reject(ctx, rtse.CannotRecover, nil))
}

// handOver gives a new connection to the association that it asks for, and
// returns when that is done with it.
func (r *recoverable) handOver(ctx context.Context, c connection) error {
	found, _ := r.byClaim.Load(claimOf(c.request.Recover, c))
	b, known := found.(*berth)
	if !known {
		return c.cannotRecover(ctx)
	}
	_ = b.request.Load().Close() // we may not have noticed the break yet
	binding, cancel := c.Binding(ctx)
	defer cancel()
	o := &offer{connection: c, finished: make(chan error, 1)}
	select {
	case b.offers <- o:
		return <-o.finished
	case <-b.gone:
	case <-binding.Done():
	}
	return c.cannotRecover(ctx)
}
