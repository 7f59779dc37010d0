package mail

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"example.com/edibridge/config"
)

const (
	// mailTimeout bounds a connection that brings no mail to its end, however busy it keeps.
	mailTimeout = 30 * time.Minute
	// shutdownGrace is for a mail that is under way.
	shutdownGrace = 5 * time.Second
	// maxUnanswered bounds a command line. It has room for a TLS handshake and for read-ahead.
	maxUnanswered = 128 << 10
	// maxSkipped is how much of an oversized mail is read for the sake of the reply.
	maxSkipped = 1 << 30
)

var (
	errLongCommand = errors.New("a command is too long")
	// errPaused is a timeout, as TLS reads on after no other error.
	errPaused = os.ErrDeadlineExceeded
)

// door bounds the connections of a listener.
type door struct {
	*office
	listener net.Listener
	running  context.Context
	warning  rate.Sometimes

	mu     sync.Mutex
	open   int
	byHost map[netip.Prefix]int
}

func newDoor(running context.Context, listener net.Listener, o *office) *door {
	return &door{office: o, listener: listener, running: running, warning: rate.Sometimes{Interval: time.Minute}, byHost: map[netip.Prefix]int{}}
}

func (d *door) admit() (net.Conn, *receiver, error) {
	for {
		conn, err := d.listener.Accept()
		if err != nil {
			return nil, nil, err
		}
		r := d.inForce()
		if r.config.Mail == nil {
			turnAway(conn, switchedOff)
			continue
		}
		remote, _ := netip.ParseAddrPort(conn.RemoteAddr().String()) // the zero address has no rights
		host := remote.Addr().Unmap().WithZone("")
		limit := d.enter(host, r.config)
		if limit == "" {
			c := &connection{Conn: conn, host: host, patience: r.config.Limits.SenderTimeout, room: maxUnanswered, until: time.Now().Add(mailTimeout)}
			unwatch := context.AfterFunc(d.running, c.stop)
			c.leave = sync.OnceFunc(func() { unwatch(); d.leave(host) })
			return c, r, nil
		}
		d.warning.Do(func() {
			d.log.Warn("mail connections are turned away, as too many are open", "host", host, "limit", limit)
		})
		turnAway(conn, r.config.Mail.Hostname+" has too many connections ("+limit+"); try again later")
	}
}

const switchedOff = "This server takes no mail now"

func turnAway(conn net.Conn, why string) {
	if conn.SetWriteDeadline(time.Now().Add(time.Second)) == nil {
		fmt.Fprintf(conn, "421 4.3.2 %s\r\n", why)
	}
	conn.Close()
}

// site is what counts as one host: in IPv6, each has a whole /64.
func site(host netip.Addr) netip.Prefix {
	return netip.PrefixFrom(host, min(host.BitLen(), 64)).Masked()
}

// enter counts a caller, or returns the key of the limit that keeps it out.
func (d *door) enter(host netip.Addr, c *config.Config) (limit string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	switch most := c.Limits.Connections; {
	case d.open >= most.SMTP:
		return "limits.connections.smtp"
	case d.byHost[site(host)] >= most.SMTPPerHost && !host.IsLoopback() && !c.Mail.Trusts(host):
		return "limits.connections.smtp_per_host"
	}
	d.open++
	d.byHost[site(host)]++
	return ""
}

func (d *door) leave(host netip.Addr) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.open--
	if d.byHost[site(host)]--; d.byHost[site(host)] == 0 {
		delete(d.byHost, site(host))
	}
}

// connection keeps the deadlines and bounds of one caller, beneath TLS.
type connection struct {
	net.Conn
	host     netip.Addr
	patience time.Duration
	leave    func()
	// failedLogins outlives a session, which STARTTLS replaces.
	failedLogins int
	// unfinished is true from a mail's recipient until its content has been read.
	unfinished atomic.Bool
	// paused fails each read, from a mail's end that the library missed until its reply.
	paused atomic.Bool

	mu sync.Mutex
	// room is how much may be read before a reply is written or a mail's bytes are taken.
	room   int64
	until  time.Time
	inMail bool
	// stopped is when the server began to stop, or zero.
	stopped time.Time
	// fault ends all reading, so that the rest of a broken mail is never read as commands.
	fault error
}

func (c *connection) Read(p []byte) (int, error) {
	if c.paused.Load() {
		return 0, errPaused
	}
	if err := c.prepareRead(); err != nil {
		return 0, err
	}
	n, err := c.Conn.Read(p)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.room, c.fault = c.room-int64(n), err
	return n, err
}

func (c *connection) prepareRead() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.fault != nil:
	case c.room <= 0:
		c.fault = errLongCommand
	default:
		c.fault = c.SetReadDeadline(c.readDeadline())
	}
	return c.fault
}

func (c *connection) readDeadline() time.Time {
	end := c.until
	if !c.stopped.IsZero() {
		if end = c.stopped; c.inMail {
			end = end.Add(shutdownGrace)
		}
	}
	if silence := time.Now().Add(c.patience); silence.Before(end) {
		return silence
	}
	return end
}

func (c *connection) Write(p []byte) (int, error) {
	c.mu.Lock()
	c.room = maxUnanswered
	patience := c.patience
	if !c.stopped.IsZero() {
		patience = time.Second
	}
	err := c.SetWriteDeadline(time.Now().Add(patience))
	c.mu.Unlock()
	if err != nil {
		return 0, err
	}
	n, err := c.Conn.Write(p)
	if err != nil { // the library would go on with a caller that reads no replies
		c.Close()
	}
	return n, err
}

func (c *connection) Close() error {
	c.leave()
	return c.Conn.Close()
}

// stop shortens the waits that have begun. It fails only on a closed connection.
func (c *connection) stop() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stopped = time.Now()
	_ = c.SetReadDeadline(c.readDeadline())
	_ = c.SetWriteDeadline(c.stopped.Add(shutdownGrace))
}

// hangUp ends the connection after the next reply.
func (c *connection) hangUp() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.fault = io.EOF
}

func (c *connection) setInMail(inMail bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.inMail = inMail
}

func (c *connection) allow(bytes int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.room = bytes
}

// renew gives a caller whose mail was taken the time for another.
func (c *connection) renew() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.until = time.Now().Add(mailTimeout)
}

// mailReader gives the connection room for as long as a mail's bytes are taken.
type mailReader struct {
	io.Reader
	conn *connection
}

func (r mailReader) Read(p []byte) (int, error) {
	r.conn.allow(maxUnanswered)
	return r.Reader.Read(p)
}
