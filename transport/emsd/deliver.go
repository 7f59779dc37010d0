package emsd

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"example.com/edibridge/transport/internal/esro"
)

// The errors of [Server.Deliver] that cost no datagram. It may be called again at once.
var (
	ErrAway = errors.New("the device is out of reach, and has to call in")
	ErrHeld = errors.New("the device's delivery controls hold it back")
)

var errMoved = fmt.Errorf("%w: it has moved to another address", ErrAway)

const (
	// remembered bounds the message ids that are kept for the verify operations.
	remembered = 4096
	// heldFor is how long a message counts as waiting after the last call for its delivery.
	heldFor = time.Minute
	// maxRest bounds the pause after a delivery without an answer.
	maxRest = 10 * time.Minute
)

// device is guarded by the server's lock.
type device struct {
	Device
	links map[*link]struct{}
	// at is where it last called from. moved ends when that changes.
	at        *link
	moved     context.Context
	endMoved  context.CancelFunc
	rest      time.Duration
	restUntil time.Time
	controls  Controls
	held      map[MessageID]heldMessage
	// offered has what was sent, and whether the device has verified that it came.
	offered *recent[MessageID, bool]
	// waysBack has the address for each answer that a caller waits for.
	waysBack *recent[string, netip.AddrPort]
}

type heldMessage struct {
	contentType ContentType
	length      int
	asked       time.Time
}

func (s *Server) device(who Device) *device {
	if s.devices[who] == nil {
		s.devices[who] = &device{
			Device: who, links: map[*link]struct{}{}, endMoved: func() {}, held: map[MessageID]heldMessage{},
			offered: newRecent[MessageID, bool](remembered), waysBack: newRecent[string, netip.AddrPort](remembered),
		}
	}
	return s.devices[who]
}

func (d *device) moveTo(l *link) {
	if d.rest, d.restUntil = 0, (time.Time{}); d.at != l {
		d.endMoved()
		d.at = l
		d.moved, d.endMoved = context.WithCancel(context.Background())
	}
}

// AnswerAt has the message with a textual id go first to where a submission came
// from, although its device may have called from elsewhere since.
func (s *Server) AnswerAt(id string, origin Submitted) {
	s.mu.Lock()
	defer s.mu.Unlock()
	d := s.device(origin.Device)
	d.waysBack.put(id, origin.From)
	d.offered.put(MessageID{Text: id}, false) // it is wanted again, whatever was verified
}

// Parcel is a message to deliver.
type Parcel struct {
	Message
	// ID must be the same at each attempt, as the device tells a repeat by it.
	ID        MessageID
	Submitted time.Time
}

// Deliver returns nil once the device has taken the message.
func (s *Server) Deliver(ctx context.Context, who Device, p Parcel) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	l, moved, err := s.findWay(who, p)
	if l == nil {
		return err
	}
	if moved != nil {
		defer context.AfterFunc(moved, func() { cancel(errMoved) })()
	}
	d := delivery{ID: p.ID, Delivered: time.Now().Unix()}
	if p.ID.Text != "" && !p.Submitted.IsZero() {
		d.Submitted = p.Submitted.Unix()
	}
	room := func(empty load) int {
		d.load = empty
		return s.settings.DatagramSize - int(deliverArgument(d).Size())
	}
	// The password is never sent back: the address may no longer be the device's.
	err = l.out.send(ctx, p.Message, Credentials{}, room, func(part load, instance byte) error {
		d.load = part
		data, err := s.invoke(ctx, l.peer, opDeliver, deliverArgument(d), instance)
		if err != nil || len(data) == 0 { // §3.3.1 calls the result both NULL and empty
			return err
		}
		return parseNull(data)
	})
	if errors.Is(err, ErrNoAnswer) {
		s.noteSilence(l, p.ID)
	}
	return err
}

// findWay returns no link and no error for a message that the device has verified.
func (s *Server) findWay(who Device, p Parcel) (l *link, moved context.Context, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	d := s.device(who)
	if verified, _ := d.offered.get(p.ID); verified {
		d.offered.put(p.ID, false)
		return nil, nil, nil
	}
	delete(d.held, p.ID)
	if _, held := d.controls.hold(Delivery, len(p.Content)); held || d.at == nil || time.Now().Before(d.restUntil) {
		if len(d.held) < remembered {
			d.held[p.ID] = heldMessage{p.Type, len(p.Content), time.Now()}
		}
		if held {
			return nil, nil, ErrHeld
		}
		return nil, nil, ErrAway
	}
	d.offered.put(p.ID, false)
	peer, _ := d.waysBack.get(p.ID.Text)
	if l := s.links[peer]; l != nil && l.device == d {
		return l, nil, nil
	}
	return d.at, d.moved, nil
}

// noteSilence spares a link that is down: the pause doubles until the device is heard again.
func (s *Server) noteSilence(l *link, id MessageID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	d := l.device
	if _, ok := d.waysBack.get(id.Text); ok {
		d.waysBack.put(id.Text, netip.AddrPort{})
	}
	if d.at == l && time.Since(l.heard) > s.settings.Patience() {
		d.rest = min(max(2*d.rest, s.settings.Interval), maxRest)
		d.restUntil = time.Now().Add(d.rest)
	}
}

func (s *Server) deliveryControl(_ context.Context, in esro.Invocation) esro.Reply {
	c, err := parseDeliveryControlArgument(in.Argument)
	if err != nil {
		return refusal(errViolation)
	}
	l := s.admit(in.Peer, c.Security.credentials())
	if l == nil {
		return refusal(Error{SecurityError, WrongCredentials})
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	l.device.controls.apply(c.Controls)
	return trusted(result(controlResult(l.device.waiting())))
}

func (d *device) waiting() (w Waiting) {
	maps.DeleteFunc(d.held, func(_ MessageID, m heldMessage) bool { return time.Since(m.asked) > heldFor })
	for _, m := range d.held {
		if why, held := d.controls.hold(Delivery, m.length); held {
			w.Operations, w.Reasons, w.Types = Delivery, w.Reasons|why, append(w.Types, m.contentType)
		}
	}
	slices.Sort(w.Types)
	w.Types = slices.Compact(w.Types)
	return w
}

// deliveryVerify carries no credentials, so it counts only from where a device has shown them.
func (s *Server) deliveryVerify(_ context.Context, in esro.Invocation) esro.Reply {
	id, err := parseVerifyArgument(in.Argument)
	if err != nil {
		return refusal(errViolation)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if l := s.links[in.Peer]; l != nil {
		if _, known := l.device.offered.get(id); known {
			l.device.offered.put(id, true)
			return result(verifyResult(noReportSent))
		}
	}
	return refusal(Error{Code: MessageIdentifierInvalid})
}
