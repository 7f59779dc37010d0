package emsd

import (
	"context"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"example.com/edibridge/transport/internal/esro"
)

// Device is someone who may call.
type Device struct {
	Name string
	// Login changes with the credentials, so that nothing goes to where old ones came from.
	Login string
}

// Submitted is a whole message of an authenticated device.
type Submitted struct {
	Message
	ID     LocalID
	Device Device
	From   netip.AddrPort
}

// Backend is the centre behind a [Server]. Its methods are called concurrently.
type Backend interface {
	Authenticate(Credentials) (Device, bool)
	// MaxLength is the longest content that is taken. A device that sends more gets a submission control.
	MaxLength() int
	// Submit returns nil once the message is safe. An [Error] is passed on; after any other, the device is to try again.
	Submit(context.Context, Submitted) error
}

// maxLinks bounds the addresses of one device that are remembered, and so its half-assembled messages.
const maxLinks = 64

// link is a device at one address.
type link struct {
	device *device
	peer   netip.AddrPort
	// heard is guarded by the server's lock.
	heard time.Time
	out   *outgoing

	// mu is held through a submission, so that a duplicate waits for its result.
	mu   sync.Mutex
	done instances
	in   incoming
	id   LocalID
}

// Server is an EMSD-SA.
type Server struct {
	agent
	backend   Backend
	log       *slog.Logger
	ids       *ids
	strangers rate.Sometimes

	mu      sync.Mutex
	devices map[Device]*device
	links   map[netip.AddrPort]*link
}

// NewServer returns a server on a socket, which the caller closes after [Server.Serve].
func NewServer(conn *net.UDPConn, settings Settings, b Backend, log *slog.Logger) *Server {
	s := &Server{
		backend: b, log: log, ids: newIDs(), strangers: rate.Sometimes{Interval: time.Second},
		devices: map[Device]*device{}, links: map[netip.AddrPort]*link{},
	}
	s.agent = newAgent(conn, settings, map[operation]performer{
		opSubmit: s.submit, opDeliveryControl: s.deliveryControl, opDeliveryVerify: s.deliveryVerify, opGetConfiguration: configuration,
	})
	return s
}

// Serve answers until ctx ends, and returns when the submissions under way have.
func (s *Server) Serve(ctx context.Context) error { return s.endpoint.Run(ctx) }

// admit returns the link of a caller with good credentials, and notes where its device is.
func (s *Server) admit(peer netip.AddrPort, c Credentials) *link {
	who, ok := s.backend.Authenticate(c)
	if !ok {
		s.strangers.Do(func() { s.log.Warn("EMSD credentials refused", "from", peer, "address", c.Address.Digits) })
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	d, l := s.device(who), s.links[peer]
	if l == nil || l.device != d {
		if l != nil {
			s.forget(l)
		}
		if len(d.links) == maxLinks {
			s.forget(slices.MinFunc(slices.Collect(maps.Keys(d.links)), func(a, b *link) int { return a.heard.Compare(b.heard) }))
		}
		l = &link{device: d, peer: peer, out: newOutgoing(), done: instances{}}
		s.links[peer], d.links[l] = l, struct{}{}
	}
	l.heard = time.Now()
	d.moveTo(l)
	return l
}

func (s *Server) forget(l *link) {
	delete(s.links, l.peer)
	delete(l.device.links, l)
	if l.device.at == l {
		l.device.moveTo(nil)
	}
}

func (s *Server) linkAt(peer netip.AddrPort) *link {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.links[peer]
}

func (s *Server) submit(ctx context.Context, in esro.Invocation) esro.Reply {
	argument, err := parseSubmitArgument(in.Argument[1:])
	if err != nil {
		s.strangers.Do(func() { s.log.Warn("an EMSD submission cannot be read", "from", in.Peer, "error", err) })
		return refusal(errViolation)
	}
	// The first segment's credentials stand for all (§3.4.2), but earn no other a larger reply.
	var l *link
	switch {
	case !argument.isLater():
		if l = s.admit(in.Peer, argument.Security.credentials()); l == nil {
			return refusal(Error{SecurityError, WrongCredentials})
		}
	case !argument.Segment.isInBounds():
		return refusal(errViolation)
	default:
		if l = s.linkAt(in.Peer); l == nil {
			return refusal(Error{Code: ResourceError})
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	reply := l.done.once(in.Argument, func() esro.Reply { return s.take(ctx, l, argument) })
	reply.Trusted = !argument.isLater()
	return reply
}

// take runs under the link's lock.
func (s *Server) take(ctx context.Context, l *link, argument load) esro.Reply {
	whole, err := l.in.add(argument, s.settings.Patience())
	if err != nil {
		return refusal(err)
	}
	id := l.id
	if !argument.isLater() {
		if id = s.ids.next(); argument.Segment != nil {
			l.id = id
		}
	}
	reply, limit := result(submitResult(id)), s.backend.MaxLength()
	switch {
	case whole == nil && l.in.size <= limit:
		return reply
	case whole == nil || len(whole.Content) > limit:
		l.in = incoming{}
		reply = refusal(Error{Code: SubmissionControlViolated})
		reply.Ended = func(ctx context.Context, _ bool) { s.announceLimit(ctx, l, limit) }
		return reply
	}
	if err := s.backend.Submit(ctx, Submitted{*whole, id, l.device.Device, l.peer}); err != nil {
		return refusal(notTaken(argument, err))
	}
	reply.Ended = func(ctx context.Context, acknowledged bool) {
		if !acknowledged {
			s.verifySubmission(ctx, l, id)
		}
	}
	return reply
}

func (s *Server) announceLimit(ctx context.Context, l *link, limit int) {
	if _, err := s.invoke(ctx, l.peer, opSubmissionControl, submissionControlArgument(control{Controls: Controls{MaxLength: &limit}})); err != nil {
		s.log.Debug("a device did not take a submission control", "partner", l.device.Name, "error", err)
	}
}

// verifySubmission only informs the operator. The message is stored, and to drop it
// could lose one that the device has since sent again and had a result for.
func (s *Server) verifySubmission(ctx context.Context, l *link, id LocalID) {
	data, err := s.invoke(ctx, l.peer, opSubmissionVerify, verifyArgument(MessageID{Local: id}))
	if err != nil {
		return
	}
	if verdict, err := parseVerifyResult(data, dropMessage); err == nil && verdict == dropMessage {
		s.log.Warn("a device does not know that its message was taken; it goes on all the same", "partner", l.device.Name, "message_id", id.String())
	}
}

// SetConfiguration invokes that operation, which the standard gives no content.
func (s *Server) SetConfiguration(ctx context.Context, who Device) error {
	s.mu.Lock()
	l := s.device(who).at
	s.mu.Unlock()
	if l == nil {
		return ErrAway
	}
	data, err := s.invoke(ctx, l.peer, opSetConfiguration, null())
	if err != nil {
		return err
	}
	return parseNull(data)
}
