package rose

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/presentation"
	"example.com/edibridge/transport/internal/session"
)

// maxUnanswered bounds the invocations that the peer may leave open with us.
const maxUnanswered = 1024

// request is work for the performer's goroutine. The reader never writes, so
// that two ends which both send a large value cannot block each other.
type request struct {
	syntax  ber.OID
	apdu    apdu // an invoke to perform, or a reject to send
	release bool
}

func (c *Conn) read() {
	for more := true; more; {
		err := c.association.Await(c.life)
		if err == nil {
			c.setReceiving(true)
			more, err = c.receive()
			c.setReceiving(false)
		}
		if err != nil {
			c.end(err)
			return
		}
	}
}

func (c *Conn) setReceiving(receiving bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.receiving, c.heard, c.worked = receiving, time.Now(), time.Now()
}

func (c *Conn) receive() (more bool, err error) {
	if c.config.Oversize != nil {
		if skipped, err := c.association.Presentation.Session.SkipOversize(c.life); err != nil {
			return false, err
		} else if skipped > 0 {
			c.mu.Lock()
			c.dropped = true
			c.mu.Unlock()
			c.config.Oversize(skipped)
			return true, nil
		}
	}
	event, err := c.association.Receive(c.life)
	if err != nil {
		return false, err
	}
	switch event.Kind {
	case session.Data:
		for _, value := range event.Values {
			if err := c.dispatch(value); err != nil {
				return false, err
			}
		}
		return true, nil
	case session.Finish:
		return false, c.enqueue(request{release: true})
	case session.Disconnect:
		return false, ErrReleased
	default:
		return false, fmt.Errorf("ROSE: the peer sent %v on a duplex association", event.Kind)
	}
}

func (c *Conn) dispatch(value presentation.Value) error {
	a, err := parse(bytes.Clone(value.Encoded))
	reject := func(problem Reject) error {
		return c.enqueue(request{syntax: value.Syntax, apdu: apdu{kind: kindReject, id: a.id, hasID: a.hasID, code: int(problem)}})
	}
	switch {
	case err != nil && a.kind == 0:
		return reject(UnrecognizedPDU)
	case err != nil && a.kind == kindInvoke:
		return reject(MistypedPDU)
	case err != nil: // it may be the answer that someone waits for
		return fmt.Errorf("ROSE: %w", err)
	case a.kind == kindInvoke && a.linked:
		return reject(unrecognizedLinkedID)
	case a.kind == kindInvoke:
		switch duplicate, open := c.note(a.id); {
		case duplicate:
			return reject(DuplicateInvocation)
		case open > maxUnanswered:
			return fmt.Errorf("ROSE: the peer has more than %d invocations open", maxUnanswered)
		}
		return c.enqueue(request{syntax: value.Syntax, apdu: a})
	case a.kind == kindReject && Reject(a.code) >= unrecognizedResult:
		return nil // it is about an answer of ours, so the id is one of the peer's
	case a.kind == kindReject && (!a.hasID || Reject(a.code) < DuplicateInvocation):
		// A general problem does not say whose id it is, so no outcome is sure any more.
		return fmt.Errorf("ROSE: one of our APDUs was %s", Reject(a.code).Error())
	}
	switch waiting, ok := c.claim(a.id); {
	case ok:
		waiting.answer = a
		close(waiting.ready)
	case a.kind == kindResult:
		return reject(unrecognizedResult)
	case a.kind == kindError:
		return reject(unrecognizedError)
	}
	return nil
}

func (c *Conn) note(id int64) (duplicate bool, open int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	duplicate, c.open[id] = c.open[id], true
	return duplicate, len(c.open)
}

func (c *Conn) enqueue(r request) error {
	select {
	case c.queue <- r:
		return nil
	case <-c.Done():
		return c.Err()
	}
}

func (c *Conn) work(perform Performer) {
	for {
		select {
		case <-c.Done():
			return
		case r := <-c.queue:
			if r.release {
				c.grantRelease()
			} else if c.begin() {
				if err := c.answer(r, perform); err != nil {
					c.end(err)
				}
				c.finish()
			}
		}
	}
}

func (c *Conn) grantRelease() {
	c.stopStarting()
	if c.config.Releasing != nil {
		c.config.Releasing()
	}
	// The peer is done whether or not it hears this.
	_ = c.association.GrantRelease(c.life, acse.Information{})
	c.end(ErrReleased)
}

func (c *Conn) answer(r request, perform Performer) error {
	if r.apdu.kind == kindReject {
		return c.association.SendData(c.life, r.syntax, r.apdu.node(nil))
	}
	reply := apdu{kind: kindResult, id: r.apdu.id, hasID: true, code: r.apdu.code}
	value, err := perform(c.life, Invocation{Operation: Operation{Syntax: r.syntax, Code: r.apdu.code}, Argument: r.apdu.value})
	if errors.Is(err, ErrNoAnswer) {
		return nil
	} else if failure, ok := errors.AsType[*Error](err); ok {
		reply.kind, reply.code, value = kindError, failure.Code, ber.If(failure.Parameter != nil, ber.Raw(failure.Parameter))
	} else if problem, ok := errors.AsType[Reject](err); ok {
		reply.kind, reply.code = kindReject, int(problem)
	} else if err != nil {
		return err
	}
	c.mu.Lock()
	delete(c.open, reply.id)
	c.mu.Unlock()
	return c.association.SendData(c.life, r.syntax, reply.node(value))
}
