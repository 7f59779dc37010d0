package esro

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"
)

// ErrFailure means that an operation got no reply. It may have been performed all the same.
var ErrFailure = errors.New("no answer came")

// call is an invocation of ours. It stays after its end, so that a late reply is
// acknowledged, and is not taken for that of a later one.
type call struct {
	threeWay bool
	reply    chan pdu
	ended    time.Time
	// taken is true if the invoker has the reply.
	taken bool
}

// Invoke sends an operation until its result or error comes.
func (e *Endpoint) Invoke(ctx context.Context, in Invocation) (Reply, error) {
	c := &call{threeWay: e.settings.ThreeWay(in.SAP), reply: make(chan pdu, 1)}
	x, err := e.reserve(ctx, unmapped(in.Peer), c)
	if err != nil {
		return Reply{}, err
	}
	p, err := e.transmit(ctx, x, in, c)
	e.mu.Lock()
	c.ended, c.taken = time.Now(), err == nil
	e.mu.Unlock()
	if err != nil {
		return Reply{}, err
	}
	if c.threeWay {
		e.acknowledge(x)
	}
	return Reply{IsError: p.kind == kindError, Error: p.value, Data: p.data}, nil
}

func (e *Endpoint) transmit(ctx context.Context, x exchange, in Invocation, c *call) (pdu, error) {
	p := pdu{kind: kindInvoke, reference: x.reference, sap: in.SAP, encoding: in.Encoding, value: in.Operation, data: in.Argument}
	datagrams, err := p.datagrams(e.settings.DatagramSize)
	if err != nil {
		return pdu{}, err
	}
	for range e.settings.Retransmissions + 1 {
		e.send(x.peer, datagrams...)
		select {
		case reply := <-c.reply:
			if reply.kind == kindFailure {
				return pdu{}, fmt.Errorf("%w: %s reports the ESRO failure %d", ErrFailure, x.peer, reply.value)
			}
			return reply, nil
		case <-time.After(e.settings.Interval):
		case <-ctx.Done():
			return pdu{}, context.Cause(ctx)
		case <-e.stopped:
			return pdu{}, net.ErrClosed
		}
	}
	return pdu{}, fmt.Errorf("%w from %s within %s", ErrFailure, x.peer, e.settings.lifetime())
}

// reserve waits while all of the peer's reference numbers are in use or resting.
func (e *Endpoint) reserve(ctx context.Context, peer netip.AddrPort, c *call) (exchange, error) {
	for {
		e.mu.Lock()
		for range 256 {
			e.reference++
			if x := (exchange{peer, e.reference}); e.calls[x] == nil {
				e.calls[x] = c
				e.mu.Unlock()
				return x, nil
			}
		}
		e.mu.Unlock()
		select {
		case <-time.After(e.settings.Interval):
		case <-ctx.Done():
			return exchange{}, context.Cause(ctx)
		case <-e.stopped:
			return exchange{}, net.ErrClosed
		}
	}
}

// replied runs under the lock.
func (e *Endpoint) replied(x exchange, p pdu) {
	c := e.calls[x]
	if c.ended.IsZero() {
		select {
		case c.reply <- p:
		default:
		}
		return
	}
	if c.ended = time.Now(); c.taken && c.threeWay && p.kind != kindFailure {
		e.acknowledge(x)
	}
}

func (e *Endpoint) acknowledge(x exchange) {
	e.send(x.peer, pdu{kind: kindAck, reference: x.reference}.encode())
}
