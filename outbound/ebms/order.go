package ebms

import (
	"context"
	"errors"
	"slices"
	"sort"
	"strconv"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/soap"
)

// place is a message's SequenceNumber. A run goes from one reset to the next.
type place struct {
	Run    uint64 `json:"run,omitempty"`
	Number uint64 `json:"number,omitempty"`
	// Arrived counts the run's first messages, which the partner was then known to have.
	Arrived uint64 `json:"arrived,omitempty"`
}

// conversation is what has been sent in order under one ConversationId.
type conversation struct {
	ledger             *ledger.Ledger
	partner, cpaID, id string
}

func (c conversation) key(run, number uint64) ledger.Key {
	return ledger.NewKey("ebms-number", c.partner, c.cpaID, c.id, strconv.FormatUint(run, 10), strconv.FormatUint(number, 10))
}

// next starts a new run once a message is given up. The partner would else wait
// for that number for ever, and acknowledge all after it without passing any on.
func (c conversation) next(ctx context.Context) (place, error) {
	runs, err := c.count(ctx, func(run uint64) ledger.Key { return c.key(run, 0) })
	if runs == 0 || err != nil {
		return place{}, err
	}
	p := place{Run: runs - 1}
	if p.Number, err = c.count(ctx, func(number uint64) ledger.Key { return c.key(p.Run, number) }); err != nil {
		return p, err
	}
	sound, err := c.check(ctx, &p)
	if errors.Is(err, ledger.ErrDamaged) || errors.Is(err, ledger.ErrNotFound) || err == nil && (!sound || p.Number > soap.MaxOrderNumber) {
		return place{Run: runs}, nil
	}
	return p, err
}

// count returns how many of the keys for 0, 1, 2 and so on are in use.
func (c conversation) count(ctx context.Context, key func(uint64) ledger.Key) (uint64, error) {
	var failure error
	isFree := func(i int) bool {
		id, err := c.ledger.Find(ctx, key(uint64(i)))
		if err != nil {
			failure = err
		}
		return id == ""
	}
	bound := 1
	for !isFree(bound - 1) {
		bound *= 2
	}
	used := sort.Search(bound, isFree)
	return uint64(used), failure
}

// check sets p.Arrived, and reports whether no message before p has been given up.
func (c conversation) check(ctx context.Context, p *place) (sound bool, err error) {
	last, err := c.record(ctx, p.Run, p.Number-1)
	if err != nil {
		return false, err
	}
	noted, err := readNotes(ctx, c.ledger, last)
	if err != nil {
		return false, err
	}
	p.Arrived = noted.Arrived
	for number := p.Arrived; number < p.Number; number++ {
		switch r, err := c.record(ctx, p.Run, number); {
		case err != nil || isGivenUp(r):
			return false, err
		case number == p.Arrived && !r.Owes(ledger.TaskHandOver) && !r.Owes(ledger.TaskAck):
			p.Arrived++
		}
	}
	return true, nil
}

func (c conversation) record(ctx context.Context, run, number uint64) (*ledger.Record, error) {
	id, err := c.ledger.Find(ctx, c.key(run, number))
	if err != nil {
		return nil, err
	}
	return c.ledger.Get(ctx, id)
}

// isGivenUp is about what went to the partner: the interchange of a record from
// X.400, and the acknowledgement of any other.
func isGivenUp(r *ledger.Record) bool {
	has := func(kind ledger.EventKind) bool {
		return slices.ContainsFunc(r.History, func(e ledger.Event) bool { return e.Kind == kind })
	}
	if r.Direction == ledger.FromX400 {
		return r.State.Failed() && !has(ledger.EventHandedOver)
	}
	return !r.Owes(ledger.TaskAck) && has(ledger.EventFault)
}
