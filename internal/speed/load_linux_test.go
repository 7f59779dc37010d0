package speed

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"time"
)

const (
	senders     = 64
	orderSize   = 4096
	longestWait = 20 * time.Minute
	lineOfText  = "FTX+AAI+++A line of text about the goods ordered'\n"
)

// goal is how far a post waits for its interchange to come.
type goal struct{ query, reply string }

var (
	accepted     = goal{"", `"duplicate":false`}
	acknowledged = goal{"?wait=60s", `"state":"acknowledged","duplicate":false`}
)

func senderID(i int) string { return fmt.Sprintf("SENDER%02d", i) }

var (
	references atomic.Int64
	orderLines = strings.Repeat(lineOfText, orderSize/len(lineOfText)-1)
)

// appendOrder adds an interchange of about orderSize bytes that no other is like.
func appendOrder(to []byte, sender int) []byte {
	return fmt.Appendf(to, "UNB+UNOA:3+%s+MILL+260312:0915+%d'UNH+1+ORDERS:D:96A:UN'%sUNT+%d+1'UNZ+1+%[2]d'",
		senderID(sender), references.Add(1), orderLines, len(orderLines)/len(lineOfText)+2)
}

// hugeOrder makes an interchange of so many megabytes as it is read.
func hugeOrder(megabytes int) io.Reader {
	const perMegabyte = 1_000_000 / len(lineOfText)
	reference, megabyte := references.Add(1), strings.Repeat(lineOfText, perMegabyte)
	parts := []io.Reader{strings.NewReader(fmt.Sprintf("UNB+UNOA:3+ALDER+MILL+260312:0915+%d'UNH+1+ORDERS:D:96A:UN'", reference))}
	for range megabytes {
		parts = append(parts, strings.NewReader(megabyte))
	}
	return io.MultiReader(append(parts, strings.NewReader(fmt.Sprintf("UNT+%d+1'UNZ+1+%d'", megabytes*perMegabyte+2, reference)))...)
}

// sender writes HTTP by hand, as it shares the machine with what it measures.
type sender struct {
	number         int
	conn           net.Conn
	replies        *bufio.Reader
	order, request []byte
	reply          bytes.Buffer
}

func (s *sender) post(until goal) error {
	s.order = appendOrder(s.order[:0], s.number)
	s.request = fmt.Appendf(s.request[:0], "POST /v1/interchanges%s HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n%s",
		until.query, token, len(s.order), s.order)
	if _, err := s.conn.Write(s.request); err != nil {
		return err
	}
	response, err := http.ReadResponse(s.replies, nil)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	s.reply.Reset()
	if _, err := s.reply.ReadFrom(response.Body); err != nil {
		return err
	}
	if response.StatusCode != http.StatusAccepted || !bytes.Contains(s.reply.Bytes(), []byte(until.reply)) {
		return fmt.Errorf("%s: %s", response.Status, &s.reply)
	}
	return nil
}

// post sends count orders over some connections, each with a sender id of its own.
func (p *process) post(count, connections int, until goal) time.Duration {
	p.b.Helper()
	all := make([]*sender, connections)
	for i := range all {
		conn, err := new(net.Dialer).DialContext(p.b.Context(), "tcp", strings.TrimPrefix(p.HTTP, "http://"))
		if err == nil {
			err = conn.SetDeadline(time.Now().Add(longestWait))
		}
		if err != nil {
			p.b.Fatal(err)
		}
		defer conn.Close()
		all[i] = &sender{number: i, conn: conn, replies: bufio.NewReader(conn)}
	}
	start := time.Now()
	if err := sideBySide(connections, count, func(i int) error { return all[i].post(until) }); err != nil {
		p.b.Fatal(err)
	}
	return time.Since(start)
}

func (p *process) rate(count int, until goal) float64 {
	p.b.Helper()
	return float64(count) / p.post(count, senders, until).Seconds()
}
