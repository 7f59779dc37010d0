package p1_test

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/transport/p1"
	"example.com/edibridge/x400/mts"
)

// cutter stands in a dialer's tracer, counts octets both ways, and breaks connections.
type cutter struct {
	// cut is asked about each read and write, with the octets passed so far.
	cut func(connection int32, passed int64, data []byte) bool
	// quiet leaves the far end unaware of the break.
	quiet       bool
	connections atomic.Int32
	passed      atomic.Int64
	tb          testing.TB
}

func (c *cutter) Trace(conn net.Conn, _ bool) net.Conn {
	c.tb.Cleanup(func() { _ = conn.Close() })
	return &cutConn{Conn: conn, cutter: c, number: c.connections.Add(1)}
}

type cutConn struct {
	net.Conn
	*cutter
	number int32
	broken bool
}

var errCut = &net.OpError{Op: "cut", Err: errors.New("the line is down")}

func (c *cutConn) breaks(data []byte) bool {
	c.broken = c.broken || c.cut(c.number, c.passed.Add(int64(len(data))), data)
	return c.broken
}

func (c *cutConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if c.breaks(p[:n]) {
		return 0, errCut
	}
	return n, err
}

func (c *cutConn) Write(p []byte) (int, error) {
	if !c.broken && c.breaks(p) {
		_, _ = c.Conn.Write(p[:len(p)/2])
	}
	if c.broken {
		return 0, errCut
	}
	return c.Conn.Write(p)
}

func (c *cutConn) Close() error {
	if c.quiet && c.broken {
		return nil
	}
	return c.Conn.Close()
}

// cutAt breaks the first connection after so many octets in all, the second after the next figure, and so on.
func cutAt(tb testing.TB, marks ...int64) *cutter {
	return &cutter{tb: tb, cut: func(connection int32, passed int64, _ []byte) bool {
		return int(connection) <= len(marks) && passed > marks[connection-1]
	}}
}

func wantNoMore(tb testing.TB, m *mta) {
	tb.Helper()
	if len(m.arrivals) > 0 {
		a := <-m.arrivals
		tb.Errorf("the handler also got %q, with %v", a.id(), a.err)
	}
}

func TestCutInTheMiddleOf20MB(t *testing.T) {
	t.Parallel()
	const size = 20_000_000
	m := startMTA(t, func(m *mta) { m.MaxAssociations = 1 })
	d, line, sent := m.dialer(), cutAt(t, size/2), &maker{id: "large", content: noise(size)}
	d.Trace = line
	link := newLink(t, d, 0)
	must(t, link.Transfer(t.Context(), sent.make))
	m.expect(t, "large", sent.content)
	again := line.passed.Load() - size
	t.Logf("%d octets more than the content crossed the line", again)
	if again > 18*segment || line.connections.Load() != 2 || sent.calls != 1 {
		t.Errorf("%d octets more, on %d connections, in %d tries", again, line.connections.Load(), sent.calls)
	}
	must(t, send(t, link, "next"))
	m.expect(t, "next", nil)
	must(t, link.Close(t.Context()))
	wantBinds(t, m, 1)
	wantNoMore(t, m)
}

func TestRecoveryInEachModeAndDirection(t *testing.T) {
	t.Parallel()
	content := noise(70 * segment)
	for _, mode := range modes[:2] {
		for _, quiet := range []bool{false, true} {
			m, box, d, inbox := twoWay(t)
			line := cutAt(t, 20*segment, 60*segment)
			line.quiet, d.Mode, d.Trace = quiet, mode, line
			must(t, dial(t, d).Transfer(t.Context(), message("out", content)))
			m.expect(t, "out", content)

			line = cutAt(t, 30*segment, 60*segment)
			line.quiet, d.Trace = quiet, line
			box.parcels <- message("back", content)
			must(t, dial(t, d).Collect(t.Context()))
			inbox.expect(t, "back", content)
			if must(t, receive(t, box.outcomes)); line.connections.Load() != 3 {
				t.Errorf("%d connections, want 3", line.connections.Load())
			}
			wantBinds(t, m, 2)
			wantNoMore(t, m)
			wantNoMore(t, inbox)
		}
	}
}

func TestLostConfirmationDoesNotRepeatTheAPDU(t *testing.T) {
	t.Parallel()
	m, content := startMTA(t), noise(20*segment)
	d := m.dialer()
	line := &cutter{tb: t, cut: func(connection int32, _ int64, data []byte) bool {
		return connection == 1 && bytes.Contains(data, []byte{2, 0xf0, 0x80, 2, 0, activityEndAck})
	}}
	d.Trace = line
	// The end cannot be sent, and so not confirmed, before five checkpoints are.
	if must(t, dial(t, d).Transfer(t.Context(), message("once", content))); line.connections.Load() != 2 {
		t.Errorf("%d connections, want 2", line.connections.Load())
	}
	m.expect(t, "once", content)
	wantNoMore(t, m)
}

func TestLinkRestartsWhereRecoveryIsRefused(t *testing.T) {
	t.Parallel()
	for _, mode := range modes[:2] {
		m := startMTA(t, func(m *mta) { m.RecoveryTime = -1 })
		d, sent := m.dialer(), &maker{id: "m", content: noise(30 * segment)}
		d.Mode, d.Trace = mode, cutAt(t, 20*segment)
		must(t, newLink(t, d, 0).Transfer(t.Context(), sent.make))
		cut, whole := receive(t, m.arrivals), receive(t, m.arrivals)
		if cut.err == nil {
			cut, whole = whole, cut
		}
		if wantCutOff(t, cut); whole.err != nil || !bytes.Equal(whole.content, sent.content) {
			t.Errorf("got %d octets and %v", len(whole.content), whole.err)
		}
		wantBinds(t, m, 2)
		m.awaitLog(t, "recover an association that is not known")
	}
}

func TestBrokenTransferWaitsOnlySoLong(t *testing.T) {
	t.Parallel()
	m := startMTA(t, func(m *mta) { m.RecoveryTime = time.Millisecond })
	d := m.dialer()
	d.Trace, d.RecoveryTime = cutAt(t, 20*segment), -1
	wantText(t, dial(t, d).Transfer(t.Context(), message("m", noise(30*segment))), "could not be resumed")
	wantCutOff(t, receive(t, m.arrivals))
	m.awaitLog(t, "did not recover it in time")
}

// elsewhere makes each caller after the first seem to come from another host.
type elsewhere struct {
	net.Listener
	calls int
}

type moved struct{ net.Conn }

func (moved) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 2), Port: 50000} }

func (l *elsewhere) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if l.calls++; l.calls > 1 && err == nil {
		conn = moved{conn}
	}
	return conn, err
}

func serveOn(tb testing.TB, server *osi.Server, ln net.Listener) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(tb.Context()))
	var running sync.WaitGroup
	running.Go(func() { _ = server.Serve(ctx, ln) })
	tb.Cleanup(func() {
		cancel()
		running.Wait()
	})
}

func certificate(tb testing.TB, name string) *tls.Certificate {
	id := testkit.Keys(tb, name)
	return &tls.Certificate{Certificate: [][]byte{id.Certificate.Raw}, PrivateKey: id.Key}
}

func TestOnlyTheSameCallerMayRecover(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		second    string
		otherHost bool
	}{{"partner", false}, {"gateway", false}, {"partner", true}} {
		m, ln := startMTA(t), listen(t)
		if c.otherHost {
			ln = &elsewhere{Listener: ln}
		}
		serveOn(t, &osi.Server{
			Protocols: []osi.Protocol{&m.Server},
			TLS:       &tls.Config{Certificates: []tls.Certificate{*certificate(t, "gateway")}, ClientAuth: tls.RequireAnyClientCert},
		}, ln)
		d, names := dialerFor(ln.Addr().String()), []string{"partner", c.second}
		d.Trace = cutAt(t, 20*segment)
		d.TLS = &tls.Config{InsecureSkipVerify: true, GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
			defer func() { names = names[1:] }()
			return certificate(t, names[0]), nil
		}}
		err := dial(t, d).Transfer(t.Context(), message("m", noise(30*segment)))
		if same := c.second == "partner" && !c.otherHost; same != (err == nil) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestGuessableReferenceIsNotWaitedFor(t *testing.T) {
	t.Parallel()
	r := recordings(t, "isode-rtse-exception")[0] // its reference is "alpha" and the time
	m := startMTA(t, func(m *mta) {
		m.Authenticate = func(p1.Credentials) (p1.Credentials, bool) { return beta, true }
		m.RecoveryTime = time.Hour
	})
	p := call(t, m.address)
	p.play(r.initiator[:5]...)
	p.read()
	p.expect(accept, minorSyncAck)
	must(t, p.Close())
	wantCutOff(t, receive(t, m.arrivals))
}

func TestTsharkReadsTheRequestToRecover(t *testing.T) {
	t.Parallel()
	m := startMTA(t, handleWith(func(_ context.Context, m *mts.Message) error {
		_, err := io.Copy(io.Discard, m.Content)
		return err
	}))
	d, dir := m.dialer(), t.TempDir()
	d.Trace = chain{osi.TraceTo(dir), cutAt(t, 20*segment)}
	a := dial(t, d)
	must(t, a.Transfer(t.Context(), message("m", noise(22*segment))))
	must(t, a.Close(t.Context()))
	files, err := os.ReadDir(dir)
	must(t, err)
	// It cannot decode the data, which starts in the middle of an APDU.
	out := testkit.Run(t, nil, testkit.Tool(t, "tshark"), "-n", "-r", filepath.Join(dir, files[1].Name()),
		"-Y", "(rtse.recover_element || ses.type == 29) && !_ws.malformed", "-T", "fields", "-e", "ses.type")
	if got, want := bytes.Fields(out), [][]byte{[]byte("13"), []byte("14"), []byte("1,29")}; !slices.EqualFunc(got, want, bytes.Equal) {
		t.Errorf("got %q, want %q", got, want)
	}
}

type chain []osi.Tracer

func (c chain) Trace(conn net.Conn, outgoing bool) net.Conn {
	for _, tracer := range c {
		conn = tracer.Trace(conn, outgoing)
	}
	return conn
}
