package emsd

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"

	"example.com/edibridge/transport/internal/esro"
)

// Receiver returns nil once a delivered message is safe. An [Error] is passed on;
// after any other, the centre is to try again. It gets one message at a time, and
// none that is among the last 4,096 that it took.
type Receiver func(context.Context, MessageID, Message) error

// submitTries bounds the attempts at one message.
const submitTries = 4

// Client is an EMSD-UA. It is safe for concurrent use.
type Client struct {
	agent
	conn        *net.UDPConn
	centre      netip.AddrPort
	credentials Credentials
	receive     Receiver
	out         *outgoing
	stop        context.CancelFunc
	stopped     chan error

	mu        sync.Mutex
	submitted *recent[LocalID, bool]
	// limits are the centre's controls, and controls our own.
	limits, controls Controls

	// receiving is held through a delivery.
	receiving sync.Mutex
	done      instances
	in        incoming
	inID      MessageID
	taken     *recent[takenMessage, bool]
}

type takenMessage struct {
	id     MessageID
	digest [sha256.Size]byte
}

// Dial opens a socket that hears only the centre at a HOST:PORT. Nothing is sent yet.
func Dial(ctx context.Context, address string, s Settings, credentials Credentials, receive Receiver) (*Client, error) {
	if _, err := (&security{Credentials: credentials}).node(tagMailbox).Bytes(); err != nil {
		return nil, fmt.Errorf("the credentials do not fit EMSD: %w", err)
	}
	dialed, err := new(net.Dialer).DialContext(ctx, "udp", address)
	if err != nil {
		return nil, err
	}
	conn := dialed.(*net.UDPConn)
	c := &Client{
		conn: conn, centre: conn.RemoteAddr().(*net.UDPAddr).AddrPort(), credentials: credentials, receive: receive, out: newOutgoing(),
		stopped: make(chan error, 1), submitted: newRecent[LocalID, bool](remembered), done: instances{}, taken: newRecent[takenMessage, bool](remembered),
	}
	c.agent = newAgent(conn, s, map[operation]performer{
		opDeliver: c.deliver, opSubmissionControl: c.submissionControl, opSubmissionVerify: c.submissionVerify, opSetConfiguration: configuration,
	})
	ctx, c.stop = context.WithCancel(context.WithoutCancel(ctx))
	go func() { c.stopped <- c.endpoint.Run(ctx) }()
	return c, nil
}

// Close first lets the centre learn of the deliveries that were taken, unless ctx ends. Call it once.
func (c *Client) Close(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 2*c.settings.Patience())
	defer cancel()
	c.endpoint.Drain(ctx)
	c.stop()
	return errors.Join(<-c.stopped, c.conn.Close())
}

// Submit returns once the centre has taken responsibility. It tries four times while
// that may help. After [ErrNoAnswer] the centre may have the message all the same.
func (c *Client) Submit(ctx context.Context, m Message) (id LocalID, err error) {
	c.mu.Lock()
	_, held := c.limits.hold(Submission, len(m.Content))
	c.mu.Unlock()
	if held {
		return id, Error{Code: SubmissionControlViolated}
	}
	for tries := 1; ; tries++ {
		id, err = c.submitOnce(ctx, m)
		refused, isRefusal := errors.AsType[Error](err)
		if tries == submitTries || !refused.Temporary() && !errors.Is(err, ErrNoAnswer) {
			return id, err
		}
		if isRefusal {
			select {
			case <-time.After(c.settings.Interval << tries):
			case <-ctx.Done():
				return id, err
			}
		}
	}
}

func (c *Client) submitOnce(ctx context.Context, m Message) (id LocalID, err error) {
	room := func(empty load) int { return c.settings.DatagramSize - int(submitArgument(empty).Size()) }
	err = c.out.send(ctx, m, c.credentials, room, func(part load, instance byte) error {
		data, err := c.invoke(ctx, c.centre, opSubmit, submitArgument(part), instance)
		if err != nil {
			return err
		}
		got, err := parseSubmitResult(data)
		if err == nil && part.isLater() && got != id {
			return Error{Code: MessageError} // the centre began anew, and lacks some segments
		}
		id = got
		return err
	})
	if err != nil {
		return LocalID{}, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.submitted.put(id, true)
	return id, nil
}

// Control changes what the centre may deliver, and returns what that holds back.
// With no change, it tells the centre where the device is.
func (c *Client) Control(ctx context.Context, change Controls) (Waiting, error) {
	// Before the centre has them, as its first delivery may overtake its result.
	c.mu.Lock()
	c.controls.apply(change)
	c.mu.Unlock()
	data, err := c.invoke(ctx, c.centre, opDeliveryControl, deliveryControlArgument(control{change, &security{Credentials: c.credentials}}))
	if err != nil {
		return Waiting{}, err
	}
	return parseControlResult(data)
}

// GetConfiguration invokes that operation, which the standard gives no content.
func (c *Client) GetConfiguration(ctx context.Context) error {
	data, err := c.invoke(ctx, c.centre, opGetConfiguration, null())
	if err != nil {
		return err
	}
	return parseNull(data)
}

func (c *Client) deliver(ctx context.Context, in esro.Invocation) esro.Reply {
	d, err := parseDeliverArgument(in.Argument[1:])
	if err != nil {
		return refusal(errViolation)
	}
	c.receiving.Lock()
	defer c.receiving.Unlock()
	return trusted(c.done.once(in.Argument, func() esro.Reply {
		whole, err := c.in.add(d.load, c.settings.Patience())
		if err != nil {
			return refusal(err)
		}
		id, reply := d.ID, result(null())
		if d.isLater() {
			id = c.inID
		} else if d.Segment != nil {
			c.inID = id
		}
		if whole == nil {
			return reply
		}
		if err := c.take(ctx, id, *whole); err != nil {
			return refusal(notTaken(d.load, err))
		}
		reply.Ended = func(ctx context.Context, acknowledged bool) {
			if !acknowledged {
				c.verifyDelivery(ctx, id)
			}
		}
		return reply
	}))
}

func (c *Client) take(ctx context.Context, id MessageID, m Message) error {
	key := takenMessage{id, sha256.Sum256(m.Content)}
	if _, again := c.taken.get(key); again {
		return nil
	}
	c.mu.Lock()
	_, held := c.controls.hold(Delivery, len(m.Content))
	c.mu.Unlock()
	if held {
		return Error{Code: DeliveryControlViolated}
	}
	if err := c.receive(ctx, id, m); err != nil {
		return err
	}
	c.taken.put(key, true)
	return nil
}

// verifyDelivery may fail without harm: the message then comes again, and is known.
func (c *Client) verifyDelivery(ctx context.Context, id MessageID) {
	_, _ = c.invoke(ctx, c.centre, opDeliveryVerify, verifyArgument(id))
}

func (c *Client) submissionControl(_ context.Context, in esro.Invocation) esro.Reply {
	change, err := parseSubmissionControlArgument(in.Argument)
	if err != nil {
		return refusal(errViolation)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.limits.apply(change.Controls)
	return trusted(result(controlResult(Waiting{})))
}

func (c *Client) submissionVerify(_ context.Context, in esro.Invocation) esro.Reply {
	id, err := parseVerifyArgument(in.Argument)
	if err != nil {
		return refusal(errViolation)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, known := c.submitted.get(id.Local); known {
		return trusted(result(verifyResult(sendMessage)))
	}
	return trusted(result(verifyResult(dropMessage)))
}
