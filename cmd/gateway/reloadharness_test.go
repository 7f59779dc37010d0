//go:build unix

package main

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/textproto"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit"
)

const (
	logReloaded = `"configuration reloaded"`
	logRefused  = "the old one stays in force"
)

// hangUp sends SIGHUP, and waits for one more such line in the log.
func (p *process) hangUp(outcome string) {
	p.t.Helper()
	before := strings.Count(p.log(), outcome)
	if err := p.cmd.Process.Signal(syscall.SIGHUP); err != nil {
		p.t.Fatal(err)
	}
	testkit.Eventually(p.t, outcome, func() bool { return strings.Count(p.log(), outcome) > before })
}

// askHealth returns the status and the body, or the error.
func askHealth(t *testing.T, url string) string {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	if err != nil {
		t.Fatal(err)
	}
	response, err := (&http.Client{Timeout: testkit.Patience}).Do(request)
	if err != nil {
		return err.Error()
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return fmt.Sprint(response.StatusCode, " ", strings.TrimSpace(string(body)))
}

func (p *process) wantReadiness(parts ...string) {
	p.t.Helper()
	got := askHealth(p.t, p.HTTP+"/readyz")
	for _, part := range parts {
		if !strings.Contains(got, part) {
			p.t.Errorf("/readyz says %s, without %s", got, part)
		}
	}
}

// dialogue is a connection that a test speaks on by hand.
type dialogue struct {
	*textproto.Conn
	t *testing.T
}

func dialTo(t *testing.T, address string) dialogue {
	t.Helper()
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
	if err == nil {
		err = conn.SetDeadline(time.Now().Add(2 * testkit.Patience))
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return dialogue{textproto.NewConn(conn), t}
}

func (d dialogue) write(text string) {
	d.t.Helper()
	if _, err := d.W.WriteString(text); err != nil || d.W.Flush() != nil {
		d.t.Fatal("the connection is gone")
	}
}

// smtp writes a line, unless that is empty, and returns the reply.
func (d dialogue) smtp(want int, line string) string {
	d.t.Helper()
	if line != "" {
		d.write(line + "\r\n")
	}
	code, said, err := d.ReadResponse(want)
	if err != nil {
		d.t.Fatalf("after %.40q: %v", line, err)
	}
	return fmt.Sprint(code, " ", said)
}

func (d dialogue) http(want int) []byte {
	d.t.Helper()
	response, err := http.ReadResponse(d.R, nil)
	if err != nil {
		d.t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != want {
		d.t.Fatalf("%s %s, %v", response.Status, body, err)
	}
	return body
}

// beginUpload returns once the gateway is reading the file, of which half has been sent.
func (p *process) beginUpload(file string) (finish func() []byte) {
	p.t.Helper()
	address := strings.TrimPrefix(p.HTTP, "http://")
	d := dialTo(p.t, address)
	d.write(fmt.Sprintf("POST /v1/interchanges HTTP/1.1\r\nHost: %s\r\nAuthorization: Bearer %s\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n", address, p.token, len(file)))
	d.http(http.StatusContinue)
	d.write(file[:len(file)/2])
	return func() []byte {
		p.t.Helper()
		d.write(file[len(file)/2:])
		return d.http(http.StatusAccepted)
	}
}

// stall holds up a tap in the middle of a large transfer.
type stall struct {
	armed, holding atomic.Bool
	passed         int
	released       chan struct{}
	release        func()
}

func newStall(t *testing.T) *stall {
	s := &stall{released: make(chan struct{})}
	s.release = sync.OnceFunc(func() { close(s.released) })
	context.AfterFunc(t.Context(), s.release)
	return s
}

func (s *stall) judge(fromCaller bool, packet []byte) bool {
	if fromCaller && s.armed.Load() {
		if s.passed += len(packet); s.passed > 50_000 {
			s.holding.Store(true)
			<-s.released
		}
	}
	return true
}

// bulky makes an order some 19 bytes longer for each segment.
func bulky(file string, segments int) string {
	return strings.Replace(file, "PO-1", strings.Repeat("PO-1'FTX+AAI+++text", segments), 1)
}
