package emsd

import (
	"context"
	"log/slog"
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit"
)

var (
	scale      = Device{Name: "scale"}
	scaleLogin = Credentials{Address{Digits: "4711"}, "twelve-bytes"}
	// patient outlasts any stall of the machine, and hasty gives up at once.
	patient = Settings{Interval: 20 * time.Millisecond, Retransmissions: 3000}
	hasty   = Settings{Interval: 20 * time.Millisecond, Retransmissions: 2}
)

// centre is a server whose backend, and whose clients' receiver, keep what they get.
type centre struct {
	*Server
	t       *testing.T
	address string
	limit   int

	mu        sync.Mutex
	submitted []Submitted
	delivered []Message
	failure   error
}

func (*centre) Authenticate(c Credentials) (Device, bool) { return scale, c == scaleLogin }

func (c *centre) MaxLength() int { return c.limit }

func (c *centre) Submit(_ context.Context, s Submitted) (err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err, c.failure = c.failure, nil; err == nil {
		c.submitted = append(c.submitted, s)
	}
	return err
}

func (c *centre) failOnce(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.failure = err
}

func (c *centre) seen() ([]Submitted, []Message) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.submitted), slices.Clone(c.delivered)
}

func (c *centre) wantCounts(submissions, deliveries int) {
	c.t.Helper()
	if submitted, delivered := c.seen(); len(submitted) != submissions || len(delivered) != deliveries {
		c.t.Errorf("%d submissions and %d deliveries; want %d and %d", len(submitted), len(delivered), submissions, deliveries)
	}
}

func startCentre(t *testing.T, s Settings, limit int) *centre {
	t.Helper()
	t.Parallel()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	c, ended := &centre{t: t, address: conn.LocalAddr().String(), limit: limit}, make(chan error)
	c.Server = NewServer(conn, s, c, slog.New(slog.DiscardHandler))
	c.ids = &ids{} // no earlier run has to be waited out
	go func() { ended <- c.Serve(t.Context()) }()
	t.Cleanup(func() {
		if err := <-ended; err != nil {
			t.Error(err)
		}
		conn.Close()
	})
	return c
}

// dial goes through a relay if fate is set.
func (c *centre) dial(s Settings, login Credentials, fate testkit.Fate) *Client {
	c.t.Helper()
	address := c.address
	if fate != nil {
		address = testkit.UDPRelay(c.t, address, fate)
	}
	client, err := Dial(c.t.Context(), address, s, login, func(_ context.Context, _ MessageID, m Message) error {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.delivered = append(c.delivered, m)
		return nil
	})
	if err != nil {
		c.t.Fatal(err)
	}
	c.t.Cleanup(func() { client.Close(c.t.Context()) })
	return client
}

// raw submits an argument that [Client.Submit] would not write.
func (c *Client) raw(ctx context.Context, l load, instance byte) ([]byte, error) {
	return c.invoke(ctx, c.centre, opSubmit, submitArgument(l), instance)
}

func message(size int) Message {
	content := make([]byte, size)
	for i := range content {
		content[i] = byte(i % 251)
	}
	return Message{FirstBilateral, content}
}

func parcel(id string, size int) Parcel {
	return Parcel{Message: message(size), ID: MessageID{Text: id}}
}

var passed = []time.Duration{0}
