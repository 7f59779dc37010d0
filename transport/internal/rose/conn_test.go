package rose

import (
	"bytes"
	"context"
	"errors"
	"net"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/session"
	"example.com/edibridge/transport/internal/tpkt"
)

const syntax ber.OID = "2.999.2"

var echo = Operation{Syntax: syntax, Code: 1}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// withPeer runs a test in made-up time, with a Conn that echoes and the bare other end.
func withPeer(t *testing.T, test func(t *testing.T, c *Conn, p peer)) {
	synctest.Test(t, func(t *testing.T) {
		application, null := acse.Context{Name: "2.999.0", Bind: "2.999.1", Others: []ber.OID{syntax}}, ber.Null(ber.TagNull)
		near, far := net.Pipe()
		defer far.Close()
		accepted := make(chan *acse.Association)
		go func() {
			defer close(accepted)
			if in, err := acse.Listen(t.Context(), tpkt.New(far, time.Hour)); err == nil && in.Require(t.Context(), application, session.Duplex) == nil {
				a, _ := in.Accept(t.Context(), session.Duplex, null)
				accepted <- a
			}
		}()
		a, _, err := acse.Open(t.Context(), tpkt.New(near, time.Minute), acse.Request{Context: application, Units: session.Duplex}, null)
		must(t, err)
		c := New(a, Config{Timeout: time.Minute, MaxSize: 1000})
		defer c.Abort()
		c.Start(func(_ context.Context, in Invocation) (*ber.Node, error) {
			if in.Operation != echo {
				return nil, ErrNoAnswer
			}
			return ber.Raw(in.Argument), nil
		})
		test(t, c, peer{t, <-accepted})
	})
}

type peer struct {
	t *testing.T
	*acse.Association
}

func (p peer) send(hex string) {
	p.t.Helper()
	must(p.t, p.SendData(p.t.Context(), syntax, ber.Raw(testkit.Unhex(p.t, hex))))
}

func (p peer) next() []byte {
	p.t.Helper()
	event, err := p.Receive(p.t.Context())
	must(p.t, err)
	return event.Values[0].Encoded
}

type outcome struct {
	result []byte
	err    error
}

func invoke(ctx context.Context, c *Conn) <-chan outcome {
	done := make(chan outcome, 1)
	go func() {
		result, err := c.Invoke(ctx, echo, nil)
		done <- outcome{result, err}
	}()
	synctest.Wait()
	return done
}

func TestWhatCannotBeActedOnIsRejected(t *testing.T) {
	withPeer(t, func(t *testing.T, _ *Conn, p peer) {
		p.send("a106 020109 020102") // stays open
		for _, c := range [][2]string{
			{"a106 020109 020101", "a406 020109 810100"},
			{"a503 020101", "a405 0500 800100"},
			{"a103 020101", "a406 020101 800101"},
			{"a109 020101 800105 020101", "a406 020101 810105"},
			{"a203 020107", "a406 020107 820100"},
			{"a306 020107 020101", "a406 020107 830100"},
			{"a108 020101 020101 0500", "a20a 020101 3005 020101 0500"},
		} {
			p.send(c[0])
			if got := p.next(); !bytes.Equal(got, testkit.Unhex(t, c[1])) {
				t.Errorf("%s: got %x, want %s", c[0], got, c[1])
			}
		}
	})
}

func TestAnswersFindTheirInvocationsAndOnlySoManyAreOpen(t *testing.T) {
	withPeer(t, func(t *testing.T, c *Conn, p peer) {
		var calls []<-chan outcome
		for range maxOutstanding {
			calls = append(calls, invoke(t.Context(), c))
			p.next()
		}
		invoke(t.Context(), c)
		brief, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if p.Await(brief) == nil {
			t.Fatal("one invocation too many was sent")
		}
		p.send("a406 020101 820102") // about a result of ours, not about invocation 1
		p.send("a406 020103 810103")
		p.send("a306 020102 020107")
		p.send("a20a 020101 3005 020101 0500")
		first, second, third := <-calls[0], <-calls[1], <-calls[2]
		if remote, ok := errors.AsType[*Error](second.err); !ok || remote.Code != 7 || len(first.result) != 2 || !errors.Is(third.err, ResourceLimitation) {
			t.Errorf("got %v, %v, %v", first, second, third)
		}
		p.next()
	})
}

func TestOnlySilenceEndsTheWaitForAnAnswer(t *testing.T) {
	withPeer(t, func(t *testing.T, c *Conn, p peer) {
		start, call := time.Now(), invoke(t.Context(), c)
		p.next()
		time.Sleep(40 * time.Second)
		p.send("a106 020109 020102")
		go func() { _, _ = p.Receive(t.Context()) }()
		err := (<-call).err
		if !errors.Is(err, os.ErrDeadlineExceeded) || !errors.Is(err, ErrEnded) || errors.Is(err, ErrNotSent) || time.Since(start) != 100*time.Second {
			t.Errorf("got %v after %v", err, time.Since(start))
		}
		if err := (<-invoke(t.Context(), c)).err; !errors.Is(err, ErrNotSent) {
			t.Errorf("got %v", err)
		}
	})
}

func TestAnAnswerJustBeforeTheEndCounts(t *testing.T) {
	withPeer(t, func(t *testing.T, c *Conn, p peer) {
		call := invoke(t.Context(), c)
		p.next()
		p.send("a203 020101")
		must(t, p.Close())
		must(t, (<-call).err)
	})
}

func TestGivingUpOnOneInvocationSparesTheOthers(t *testing.T) {
	withPeer(t, func(t *testing.T, c *Conn, p peer) {
		ctx, cancel := context.WithCancel(t.Context())
		first := invoke(ctx, c)
		p.next()
		second := invoke(t.Context(), c)
		p.next()
		cancel()
		if err := (<-first).err; !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
		p.send("a203 020101")
		p.send("a203 020102")
		must(t, (<-second).err)
	})
}

func TestUnbindWaitsForWhatIsOpen(t *testing.T) {
	withPeer(t, func(t *testing.T, c *Conn, p peer) {
		call, unbound := invoke(t.Context(), c), make(chan error)
		p.next()
		go func() { unbound <- c.Unbind(t.Context()) }()
		synctest.Wait()
		p.send("a203 020101")
		must(t, (<-call).err)
		if event, err := p.Receive(t.Context()); err != nil || event.Kind != session.Finish {
			t.Fatalf("got %v, %v", event.Kind, err)
		}
		must(t, p.GrantRelease(t.Context(), acse.Information{}))
		must(t, <-unbound)
	})
}

func TestTheAssociationIsAborted(t *testing.T) {
	for name, provoke := range map[string]func(*testing.T, *Conn, peer){
		"unbind with an invocation unanswered": func(t *testing.T, c *Conn, p peer) {
			p.send("a106 020109 020102")
			synctest.Wait()
			go func() { _ = c.Unbind(t.Context()) }()
		},
		"an idle peer":        func(t *testing.T, c *Conn, _ peer) { go func() { _ = c.Hold(t.Context(), time.Minute) }() },
		"an unreadable reply": func(_ *testing.T, _ *Conn, p peer) { p.send("a200") },
		"a general reject":    func(_ *testing.T, _ *Conn, p peer) { p.send("a405 0500 800102") },
		"an oversize APDU": func(t *testing.T, _ *Conn, p peer) {
			must(t, p.SendData(t.Context(), syntax, ber.Octets(ber.TagOctetString, make([]byte, 1001))))
		},
	} {
		withPeer(t, func(t *testing.T, c *Conn, p peer) {
			provoke(t, c, p)
			_, err := p.Receive(t.Context())
			if _, aborted := errors.AsType[*acse.AbortError](err); !aborted {
				t.Errorf("%s: got %v", name, err)
			}
		})
	}
}
