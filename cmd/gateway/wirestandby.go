package main

import (
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"time"
)

const (
	// smtpStandby is a greeting that has the sender try its next host. RFC 5321 §3.8
	smtpStandby = "421 4.3.2 This gateway is on standby\r\n"
	// turnAwayPause follows a failed accept, and bounds the writing of a last word.
	turnAwayPause = 100 * time.Millisecond
)

// turnAway hangs up on callers until stop, so that they try the active gateway
// and do not wait for this one. HTTP gives its own answer.
func (l *listeners) turnAway() (stop func() error) {
	var turning sync.WaitGroup
	var held []*net.TCPListener
	for _, listener := range []net.Listener{l.p1, l.smtp, l.console, l.nats} {
		if tcp, ok := listener.(*net.TCPListener); ok {
			held = append(held, tcp)
			turning.Go(func() { hangUp(tcp, map[bool]string{true: smtpStandby}[listener == l.smtp]) })
		}
	}
	setDeadlines := func(t time.Time) (err error) {
		for _, listener := range held {
			err = errors.Join(err, listener.SetDeadline(t))
		}
		return err
	}
	return func() error {
		err := setDeadlines(time.Now())
		turning.Wait()
		return errors.Join(err, setDeadlines(time.Time{}))
	}
}

func hangUp(listener net.Listener, lastWord string) {
	for {
		conn, err := listener.Accept()
		if errors.Is(err, os.ErrDeadlineExceeded) || errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			time.Sleep(turnAwayPause)
			continue
		}
		if conn.SetDeadline(time.Now().Add(turnAwayPause)) == nil {
			_, _ = io.WriteString(conn, lastWord) // the close says as much
		}
		conn.Close()
	}
}
