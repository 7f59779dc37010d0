package mail

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"net/textproto"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/internal/testkit/store"
)

func TestMain(m *testing.M) {
	testkit.SeedRapid()
	goleak.VerifyTestMain(m)
}

const (
	token    = "a-token-of-some-length"
	settings = `
x400: {mta_name: GATEWAY, address: "S=edi;P=gateway;A=net;C=ZZ"}
mtas: [{name: MTA, address: "127.0.0.1:1", our_password: {file: token}, their_password: {file: token}}]
partners: [{name: alder, ids: [{id: ALDER}], tokens: [{file: token}]}]
routes: [{default: true, address: "S=birch;A=net;C=ZZ"}]
mail: {address: edi@quayside.example, tls: {certificate: %q, key: %q}}
limits: {%s}
`
	order = "UNB+UNOA:3+ALDER+BIRCH+260312:0915+1'UNH+1+ORDERS:D:96A:UN'BGM+220+PO-1+9'UNT+3+1'UNZ+1+1'\r\n"
)

// fixture is a server on loopback, which takes every caller to be at one address.
type fixture struct {
	*store.Store
	t       *testing.T
	address string
	intake  *inbound.Intake
	stop    context.CancelFunc
	wait    func()
}

func serve(t *testing.T, caller, limits string) *fixture {
	t.Helper()
	dir := t.TempDir()
	certificate, key := testkit.Keys(t, "gateway").Files(t)
	for name, text := range map[string]string{"token": token, "gateway.yaml": fmt.Sprintf(settings, certificate, key, limits)} {
		check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	c, err := config.Load(filepath.Join(dir, "gateway.yaml"))
	check(t, err)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	check(t, err)
	ctx, stop := context.WithCancel(t.Context())
	f := &fixture{Store: store.New(t), t: t, address: listener.Addr().String(), stop: stop}
	f.intake = inbound.New(c, f.Ledger, dir, store.Quiet)
	var running sync.WaitGroup
	running.Go(func() {
		if err := Serve(ctx, posingListener{listener, caller}, func() *inbound.Intake { return f.intake }, store.Quiet); err != nil {
			t.Error(err)
		}
	})
	f.wait = running.Wait
	t.Cleanup(f.wait)
	return f
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (f *fixture) wantRecords(want int) {
	f.t.Helper()
	if ids, err := f.Search(f.t.Context(), ledger.Filter{}, 10); err != nil || len(ids) != want {
		f.t.Errorf("the records are %v, %v; want %d", ids, err, want)
	}
}

type posingListener struct {
	net.Listener
	caller string
}

func (l posingListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	return posingConn{conn, l.caller}, err
}

type posingConn struct {
	net.Conn
	caller string
}

func (c posingConn) RemoteAddr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.AddrPortFrom(netip.MustParseAddr(c.caller), 1))
}

type client struct {
	t    *testing.T
	conn net.Conn
	text *textproto.Conn
}

func (f *fixture) connect() *client {
	f.t.Helper()
	conn, err := new(net.Dialer).DialContext(f.t.Context(), "tcp", f.address)
	check(f.t, err)
	f.t.Cleanup(func() { conn.Close() })
	check(f.t, conn.SetDeadline(time.Now().Add(testkit.Patience)))
	return &client{f.t, conn, textproto.NewConn(conn)}
}

func (f *fixture) greet() *client {
	f.t.Helper()
	c := f.connect()
	c.expect("220")
	c.say("EHLO alder.example", "250")
	return c
}

// expect returns the next reply, which must start as wanted. A closed connection is "gone".
func (c *client) expect(want string) string {
	c.t.Helper()
	code, text, err := c.text.ReadResponse(0)
	reply := fmt.Sprint(code, " ", text)
	if err != nil && !os.IsTimeout(err) {
		reply = "gone"
	}
	if !strings.HasPrefix(reply, want) {
		c.t.Fatalf("got %q, %v; want %q", reply, err, want)
	}
	return reply
}

func (c *client) write(text string) {
	c.t.Helper()
	_, err := c.conn.Write([]byte(text))
	check(c.t, err)
}

func (c *client) say(line, want string) string {
	c.t.Helper()
	c.write(line + "\r\n")
	return c.expect(want)
}

func (c *client) begin() *client {
	c.t.Helper()
	c.say("MAIL FROM:<edi@alder.example>", "250")
	c.say("RCPT TO:<EDI@quayside.example>", "250")
	return c
}
