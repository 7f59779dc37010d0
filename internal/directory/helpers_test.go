package directory

import (
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"example.com/edibridge/internal/testkit"
)

func TestMain(m *testing.M) {
	testkit.SeedRapid()
	goleak.VerifyTestMain(m)
}

const base = "ou=edi," + testkit.SlapdBase

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func open(tb testing.TB, s Settings) *Directory {
	tb.Helper()
	if s.Base == "" {
		s.Base = base
	}
	if s.Timeout == 0 {
		s.Timeout = testkit.Patience
	}
	d, err := New(s)
	must(tb, err)
	tb.Cleanup(func() { must(tb, d.Close()) })
	return d
}

func user(o, ediName string, more ...string) string {
	return fmt.Sprintf("dn: o=%s,%s\nobjectClass: organization\nobjectClass: ediUser\nobjectClass: mhsUser\no: %[1]s\nediName: %[3]s\nmhsORAddresses: O=%[1]s;A=X;C=GB\n%[4]s\n\n",
		o, base, ediName, strings.Join(more, "\n"))
}

func alias(ediName, target string) string {
	return fmt.Sprintf("dn: ediName=%s,%s\nobjectClass: alias\nobjectClass: ediUser\nediName: %[1]s\naliasedObjectName: %[3]s,%[2]s\n\n", ediName, base, target)
}

// listener counts and keeps its connections. It relays them to a URL, or is silent.
type listener struct {
	url string

	mu    sync.Mutex
	conns []net.Conn
	count int
}

func listen(tb testing.TB, target string) *listener {
	tb.Helper()
	ln, err := new(net.ListenConfig).Listen(tb.Context(), "tcp", "127.0.0.1:0")
	must(tb, err)
	l := &listener{url: "ldap://" + ln.Addr().String()}
	var accepting, relaying sync.WaitGroup
	accepting.Go(func() {
		for {
			client, err := ln.Accept()
			if err != nil {
				return
			}
			l.mu.Lock()
			l.count, l.conns = l.count+1, append(l.conns, client)
			if target != "" {
				if server, err := new(net.Dialer).DialContext(tb.Context(), "tcp", strings.TrimPrefix(target, "ldap://")); err == nil {
					l.conns = append(l.conns, server)
					relaying.Go(func() { _, _ = io.Copy(server, client) })
					relaying.Go(func() { _, _ = io.Copy(client, server) })
				}
			}
			l.mu.Unlock()
		}
	})
	tb.Cleanup(func() {
		ln.Close()
		accepting.Wait()
		l.cut()
		relaying.Wait()
	})
	return l
}

func (l *listener) cut() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, c := range l.conns {
		c.Close()
	}
}

func (l *listener) connections() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.count
}
