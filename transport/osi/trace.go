package osi

import (
	"bufio"
	"errors"
	"log/slog"
	"net"
	"os"
	"sync"
	"time"
)

// FileTracer writes each connection as a pcap file that Wireshark decodes with
// no settings: the clear text, under made-up TCP headers with the responder on
// port 102. Only their owner can read the files.
//
// Passwords in binds, and in changes of credentials, are always overwritten with
// as many letters X. The messages themselves are in the file.
type FileTracer struct {
	// Dir is made if it is missing. Nothing is ever removed from it.
	Dir string
	// KeepInterchangePasswords leaves message content exactly as it was sent.
	// Otherwise the passwords of UNB and ISA, and their copies in an X.435
	// heading, are overwritten where they can be found: in plain content, in
	// the first 256 KiB of each APDU.
	KeepInterchangePasswords bool
	// Logger, unless nil, is told of a file that cannot be written. The
	// association goes on regardless.
	Logger *slog.Logger
}

// TraceTo returns a tracer that writes into dir.
func TraceTo(dir string) *FileTracer { return &FileTracer{Dir: dir} }

// Trace makes it a [Tracer]. The file is complete once the connection is closed.
func (t *FileTracer) Trace(conn net.Conn, outgoing bool) net.Conn {
	c := &tracedConn{Conn: conn, tracer: t, outgoing: outgoing}
	c.filter.interchanges = !t.KeepInterchangePasswords
	return c
}

type tracedConn struct {
	net.Conn
	tracer   *FileTracer
	outgoing bool

	mu     sync.Mutex
	filter filter
	file   *os.File // nil until there is something to write
	pcap   *pcap
	ended  bool
}

func (c *tracedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.record(!c.outgoing, p[:n])
	return n, err
}

// Write records first, or the answer could stand before the question.
func (c *tracedConn) Write(p []byte) (int, error) {
	c.record(c.outgoing, p)
	return c.Conn.Write(p)
}

func (c *tracedConn) Close() error {
	c.mu.Lock()
	if !c.ended {
		c.end(c.save(c.filter.finish()))
	}
	c.mu.Unlock()
	return c.Conn.Close()
}

func (c *tracedConn) record(fromInitiator bool, data []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ended {
		return
	}
	if err := c.save(c.filter.add(fromInitiator, data)); err != nil {
		c.end(err)
	}
}

func (c *tracedConn) save(packets []*packet) error {
	if len(packets) == 0 {
		return nil
	}
	if c.file == nil {
		if err := c.create(packets[0].at); err != nil {
			return err
		}
	}
	for _, p := range packets {
		c.pcap.write(p)
	}
	return c.pcap.out.Flush()
}

func (c *tracedConn) create(at time.Time) (err error) {
	if err := os.MkdirAll(c.tracer.Dir, 0o700); err != nil {
		return err
	}
	direction, initiator, responder := "in", c.RemoteAddr(), c.LocalAddr()
	if c.outgoing {
		direction, initiator, responder = "out", responder, initiator
	}
	if c.file, err = os.CreateTemp(c.tracer.Dir, at.UTC().Format("20060102T150405.000Z")+"-"+direction+"-*.pcap"); err != nil {
		return err
	}
	c.pcap = newPcap(bufio.NewWriter(c.file), initiator, responder, at)
	return nil
}

func (c *tracedConn) end(err error) {
	if c.ended = true; c.file != nil {
		err = errors.Join(err, c.file.Close())
	}
	if err != nil && c.tracer.Logger != nil {
		c.tracer.Logger.Warn("cannot write an X.400 trace", "error", err)
	}
}
