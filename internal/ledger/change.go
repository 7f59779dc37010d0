package ledger

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	// maxHistory bounds the events that change nothing, so that no peer can grow a record for ever.
	maxHistory = 50
	// maxDetail and maxEventsAtOnce keep one change within bus.MaxMeta.
	maxDetail       = 1000
	maxEventsAtOnce = 4
)

// Change is what one write adds to a record. Its methods keep the rules of the
// states, whatever order the answers come in.
type Change struct {
	record    *Record
	entry     entry
	documents []Document
	changed   bool
}

// State returns the record's state with the change so far.
func (c *Change) State() State { return c.entry.State }

// History returns the record's events with those of the change so far.
func (c *Change) History() []Event { return slices.Concat(c.record.History, c.entry.Events) }

// Note adds an event that leaves the state alone, unless the history has it already.
func (c *Change) Note(e Event) { c.Advance(c.entry.State, e) }

// Audit adds what a person or a program has asked for. No full history keeps that out.
func (c *Change) Audit(e Event) { c.add(e.bounded()) }

// Advance adds an event and moves the record to a state, if that is a step
// forward. A final state is never left, and Overdue only for a final one.
func (c *Change) Advance(to State, e Event) {
	if e = e.bounded(); to.rank() > c.entry.State.rank() {
		c.entry.State = to
	} else if !c.hasRoomFor(e) {
		return
	}
	c.add(e)
	if c.entry.State.Final() {
		c.entry.Deadline = time.Time{}
		c.Done(TaskSubmit)
		c.Done(TaskHandOver)
		c.Done(TaskForward)
	}
}

// Revoke is the one way out of a final state: from Acknowledged to Refused.
func (c *Change) Revoke(e Event) {
	if c.entry.State == Acknowledged {
		c.entry.State = Refused
		c.add(e.bounded())
	}
}

func (e Event) bounded() Event {
	if len(e.Detail) > maxDetail {
		e.Detail = strings.ToValidUTF8(e.Detail[:maxDetail], "") + "…"
	}
	if len(e.ForwardedTo) > maxDetail {
		e.ForwardedTo = ""
	}
	return e
}

// hasRoomFor keeps repeats out of the history. Events that explain nothing of
// the outcome get only half of it, so that they cannot crowd out those that do.
func (c *Change) hasRoomFor(e Event) bool {
	history, room := c.History(), maxHistory
	if e.Kind == EventAttemptFailed || e.Kind == EventIgnored {
		room /= 2
	}
	return len(history) < room && len(c.entry.Events) < maxEventsAtOnce &&
		!slices.ContainsFunc(history, func(known Event) bool { return known.Kind == e.Kind && known.Detail == e.Detail })
}

func (c *Change) add(e Event) {
	e.Time, e.State = now(), c.entry.State
	c.entry.Events, c.changed = append(c.entry.Events, e), true
}

func (s State) rank() int {
	switch s {
	case Accepted, Received:
		return 0
	case Submitted:
		return 1
	case Delivered:
		return 2
	case Forwarded:
		return 3
	case Overdue:
		return 4
	default:
		return 5
	}
}

// Submitted takes the record off the queue and starts its wait for a
// notification. An answer from X.400 proves submission as well as the MTA's
// confirmation does, and may come first, so both call this.
func (c *Change) Submitted() { c.SubmittedTo(c.record.X400.MTA, "") }

// SubmittedTo is [Change.Submitted] for the MTA that took it, which may be a
// backup, and the identifier that it gave the message, if it did.
func (c *Change) SubmittedTo(mta, identifier string) {
	if c.Done(TaskSubmit) {
		detail := fmt.Sprintf("The MTA %s took it.", mta)
		if identifier != "" {
			detail = fmt.Sprintf("The MTA %s took it as %.200q.", mta, identifier)
			c.Index(SubmissionKey(identifier))
		}
		c.entry.State, c.entry.Deadline = Submitted, now().Add(c.record.Terms.OverdueAfter)
		c.add(Event{Kind: EventSubmitted, Detail: detail})
	}
}

// Late marks the deadline as passed. An interchange from X.400 has no state for
// that, so it gets only the event.
func (c *Change) Late(detail string) {
	to := Overdue
	if c.record.Direction == FromX400 {
		to = c.entry.State
	}
	c.Advance(to, Event{Kind: EventDeadline, Detail: detail})
	c.entry.Deadline, c.changed = time.Time{}, true
}

// AttemptFailed notes a failure that will be tried again. Only a new kind of
// failure keeps its evidence, or retries would fill the store.
func (c *Change) AttemptFailed(task TaskKind, peer Peer, cause error, evidence ...Document) {
	before := len(c.entry.Events)
	c.Note(Event{Kind: EventAttemptFailed, Detail: fmt.Sprintf("The %s to %s failed: %v. It will be tried again.", task, peer, cause)})
	if len(c.entry.Events) > before {
		c.Keep(evidence...)
	}
}

// Acknowledge attaches the acknowledgement that goes with a final event.
func (c *Change) Acknowledge(ack Ack, text []byte) {
	c.entry.Ack = &ack
	c.Keep(Bytes(DocAck, text))
}

// Keep adds documents to the record.
func (c *Change) Keep(documents ...Document) {
	c.documents, c.changed = append(c.documents, documents...), c.changed || len(documents) > 0
}

// Owe gives the record a task, unless it has one of that kind.
func (c *Change) Owe(kind TaskKind) {
	if findTask(c.entry.Tasks, kind) == nil {
		c.entry.Tasks, c.changed = append(c.entry.Tasks, Task{Kind: kind, Since: now()}), true
	}
}

// Done takes a task away, and reports whether the record had it.
func (c *Change) Done(kind TaskKind) bool {
	had := findTask(c.entry.Tasks, kind) != nil
	c.entry.Tasks = slices.DeleteFunc(c.entry.Tasks, func(t Task) bool { return t.Kind == kind })
	c.changed = c.changed || had
	return had
}

// Postpone keeps a task from being tried again before a time.
func (c *Change) Postpone(kind TaskKind, until time.Time) {
	if task := findTask(c.entry.Tasks, kind); task != nil {
		task.NotBefore, c.changed = until.UTC(), true
	}
}
