package esro

import (
	"context"
	"crypto/sha256"
	"time"
)

const (
	maxPerformers = 8192
	maxArguments  = 32 << 20
	// outOfResources is "out of remote resources" in table 25.
	outOfResources = 3
)

// performance is a peer's invocation, from its arrival until no copy is expected.
type performance struct {
	// digest tells a copy from a new use of the reference number, as by a peer that has restarted.
	digest                 [sha256.Size]byte
	repeated, acknowledged chan struct{}
	// answered is true once there is a reply, and settled once nothing more is to be done about it.
	answered, settled bool
}

// invoked runs under the lock. size is that of the PDU that came last.
func (e *Endpoint) invoked(ctx context.Context, x exchange, p pdu, size int) {
	digest := sha256.Sum256(p.encode())
	switch known := e.performances[x]; {
	case known != nil && known.digest == digest:
		if known.answered {
			signal(known.repeated)
		}
		return
	case known != nil && !known.answered:
		return
	case e.performers >= maxPerformers, e.arguments+len(p.data) > maxArguments:
		e.fail(x)
		return
	}
	run := &performance{digest: digest, repeated: make(chan struct{}, 1), acknowledged: make(chan struct{}, 1)}
	e.performances[x] = run
	e.performers++
	e.arguments += len(p.data)
	e.running.Go(func() {
		e.perform(ctx, x, &p, size, run)
		e.mu.Lock()
		defer e.mu.Unlock()
		if e.performers--; e.performances[x] == run {
			delete(e.performances, x)
		}
	})
}

// fail sends three octets, which no invocation is shorter than.
func (e *Endpoint) fail(x exchange) {
	e.send(x.peer, pdu{kind: kindFailure, reference: x.reference, value: outOfResources}.encode())
}

func (e *Endpoint) perform(ctx context.Context, x exchange, p *pdu, size int, run *performance) {
	reply := e.settings.Perform(ctx, Invocation{Peer: x.peer, SAP: p.sap, Operation: p.value, Encoding: p.encoding, Argument: p.data})
	e.mu.Lock()
	e.arguments, p.data = e.arguments-len(p.data), nil
	e.mu.Unlock()
	answer := pdu{kind: kindResult, reference: x.reference, data: reply.Data}
	if reply.IsError {
		answer.kind, answer.value = kindError, reply.Error
	}
	datagrams, err := answer.datagrams(e.settings.DatagramSize)
	if err != nil {
		e.fail(x)
		return
	}
	if !reply.Trusted {
		if len(datagrams) == 1 && len(datagrams[0]) <= size {
			e.send(x.peer, datagrams...)
		}
		return
	}
	e.set(&run.answered)
	e.send(x.peer, datagrams...)
	if e.settings.ThreeWay(p.sap) {
		acknowledged := e.awaitAck(ctx, x, run, datagrams)
		if reply.Ended != nil && ctx.Err() == nil {
			reply.Ended(ctx, acknowledged)
		}
		if acknowledged {
			datagrams = nil
		}
	}
	e.set(&run.settled)
	for rest := time.After(e.settings.lifetime()); ; {
		select {
		case <-run.repeated:
			e.sendIfCurrent(x, run, datagrams)
		case <-rest:
			return
		case <-ctx.Done():
			return
		}
	}
}

func (e *Endpoint) set(flag *bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	*flag = true
}

// sendIfCurrent keeps an old reply from passing for that of the reference number's next use.
func (e *Endpoint) sendIfCurrent(x exchange, run *performance, datagrams [][]byte) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.performances[x] == run {
		e.send(x.peer, datagrams...)
	}
}

// awaitAck is the state ACK-PDU Wait of table 12.
func (e *Endpoint) awaitAck(ctx context.Context, x exchange, run *performance, datagrams [][]byte) bool {
	for sent := 0; ; sent++ {
		select {
		case <-run.acknowledged:
			return true
		case <-run.repeated:
			sent = 0
		case <-time.After(e.settings.Interval):
			if sent >= e.settings.Retransmissions {
				return false
			}
		case <-ctx.Done():
			return false
		}
		e.sendIfCurrent(x, run, datagrams)
	}
}

// Drain waits until the handshake of each operation that is being performed has ended, or ctx has.
func (e *Endpoint) Drain(ctx context.Context) {
	for !e.isSettled() {
		select {
		case <-time.After(10 * time.Millisecond):
		case <-ctx.Done():
			return
		}
	}
}

func (e *Endpoint) isSettled() bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, run := range e.performances {
		if !run.settled {
			return false
		}
	}
	return true
}
