package emsd

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"
)

// ErrTooLong means that a message is past what EMSD carries.
var ErrTooLong = fmt.Errorf("EMSD carries at most %d bytes of content", MaxContent)

// outgoing numbers what one invoker sends to one performer.
type outgoing struct {
	// turn is held for a whole message, whose segments no other may interrupt (RFC 2524 §3.4.2).
	turn     chan struct{}
	instance byte
	sequence int64
}

// newOutgoing starts at random, so that a restart is unlikely to look like a duplicate.
func newOutgoing() *outgoing {
	return &outgoing{turn: make(chan struct{}, 1), instance: byte(rand.N(256)), sequence: rand.Int64N(1 << 14)}
}

// framing is at least what ESRO's header, the instance, the segment's numbers and
// longer lengths add to an argument without content.
const framing = 24

// segmentTries bounds the requests to send one segment again.
const segmentTries = 3

// send gives invoke the segments of m in turn. room is a datagram's size less that of an argument without content.
func (o *outgoing) send(ctx context.Context, m Message, from Credentials, room func(load) int, invoke func(l load, instance byte) error) error {
	if len(m.Content) > MaxContent {
		return ErrTooLong
	}
	select {
	case o.turn <- struct{}{}:
		defer func() { <-o.turn }()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	proof := &security{Credentials: from, Checksum: new(checksum(m.Content))}
	size := max(room(load{Security: proof, Type: FirstBilateral})-framing, MinDatagramSize/4)
	// Where 32 segments of a datagram each are too few, ESRO cuts them further.
	count := min(max((len(m.Content)+size-1)/size, 1), maxSegments)
	o.sequence = (o.sequence + 1) % (1 << 15)
	for i := range count {
		l := load{Type: m.Type, Content: m.Content[i*len(m.Content)/count : (i+1)*len(m.Content)/count]}
		if i > 0 {
			l.Segment = &segment{Sequence: o.sequence, Number: int64(i)}
		} else if l.Security = proof; count > 1 {
			l.Segment = &segment{First: true, Sequence: o.sequence, Number: int64(count)}
		}
		o.instance++
		err := invoke(l, o.instance)
		for tries := 1; count > 1 && tries < segmentTries && errors.Is(err, Error{Code: ResourceError}); tries++ {
			err = invoke(l, o.instance)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// incoming is the one message of a peer that may be half assembled.
type incoming struct {
	first load
	parts [][]byte
	size  int
	left  int
	due   time.Time
}

// awaits reports whether s is a later segment of the message at hand.
func (in *incoming) awaits(s *segment) bool {
	return in.left > 0 && s.Sequence == in.first.Segment.Sequence && time.Now().Before(in.due)
}

func (l load) isLater() bool { return l.Segment != nil && !l.Segment.First }

func (s *segment) isInBounds() bool {
	return s == nil || s.Number >= 1 && (s.Number < maxSegments || s.First && s.Number == maxSegments)
}

// add returns the whole message once l completes it. patience is the time for each segment.
func (in *incoming) add(l load, patience time.Duration) (whole *Message, err error) {
	s, place := l.Segment, 0
	switch {
	case !s.isInBounds():
		return nil, errViolation
	case s == nil:
		return checked(l, l.Content)
	case s.First:
		*in = incoming{first: l, parts: make([][]byte, s.Number), left: int(s.Number), due: time.Now().Add(patience * time.Duration(s.Number))}
	case !in.awaits(s):
		// A result would let the sender believe in a message whose start may have been dropped.
		return nil, Error{Code: ResourceError}
	case s.Number >= int64(len(in.parts)):
		return nil, errViolation
	default:
		place = int(s.Number)
	}
	if in.parts[place] == nil {
		in.left--
	}
	if in.size += len(l.Content) - len(in.parts[place]); in.size > MaxContent {
		*in = incoming{}
		return nil, errViolation
	}
	// The copy lets go of the rest of the datagram.
	if in.parts[place], in.first.Content = append([]byte{}, l.Content...), nil; in.left > 0 {
		return nil, nil
	}
	first, content := in.first, bytes.Join(in.parts, nil)
	*in = incoming{}
	return checked(first, content)
}

func checked(first load, content []byte) (*Message, error) {
	if len(content) > MaxContent {
		return nil, errViolation
	}
	if s := first.Security; s != nil && s.Checksum != nil && *s.Checksum != checksum(content) {
		return nil, Error{SecurityError, WrongChecksum}
	}
	return &Message{Type: first.Type, Content: content}, nil
}

// notTaken is the reply for a whole message that could not be taken. Its segments
// are gone, so one that may pass later has to come again from its start.
func notTaken(last load, err error) error {
	if e, ok := errors.AsType[Error](err); last.Segment != nil && (!ok || e.Code == ResourceError) {
		return Error{Code: MessageError}
	}
	return err
}
