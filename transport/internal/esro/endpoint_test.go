package esro

import (
	"bytes"
	"context"
	"errors"
	"net"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit"
)

const threeWay, twoWay SAP = 5, 9

type socket struct {
	*net.UDPConn
	t *testing.T
}

func listen(t *testing.T) socket {
	t.Helper()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return socket{conn, t}
}

func (s socket) address() netip.AddrPort { return s.LocalAddr().(*net.UDPAddr).AddrPort() }

func (s socket) send(to netip.AddrPort, datagram ...byte) {
	s.t.Helper()
	if _, err := s.WriteToUDPAddrPort(datagram, to); err != nil {
		s.t.Fatal(err)
	}
}

func (s socket) next() []byte {
	s.t.Helper()
	buffer := make([]byte, 2000)
	_ = s.SetReadDeadline(time.Now().Add(testkit.Patience)) // the read tells
	n, err := s.Read(buffer)
	if err != nil {
		s.t.Fatal(err)
	}
	return buffer[:n]
}

func (s socket) want(datagram ...byte) {
	s.t.Helper()
	if got := s.next(); !bytes.Equal(got, datagram) {
		s.t.Fatalf("got %x, want %x", got, datagram)
	}
}

func start(t *testing.T, interval time.Duration, perform func(context.Context, Invocation) Reply) (*Endpoint, netip.AddrPort) {
	t.Helper()
	s := listen(t)
	e := New(s.UDPConn, Settings{interval, 2, 100, func(sap SAP) bool { return sap == threeWay }, perform})
	ended := make(chan error)
	go func() { ended <- e.Run(t.Context()) }()
	t.Cleanup(func() {
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
	return e, s.address()
}

func echo(_ context.Context, in Invocation) Reply {
	return Reply{IsError: in.Operation == 1, Error: 6 * in.Operation, Data: in.Argument, Trusted: true}
}

func TestLongResultsAndErrorsComeBack(t *testing.T) {
	invoker, _ := start(t, time.Minute, echo)
	_, performer := start(t, time.Minute, echo)
	argument := bytes.Repeat([]byte("edi"), 300)
	for operation, sap := range []SAP{threeWay, twoWay} {
		reply, err := invoker.Invoke(t.Context(), Invocation{Peer: performer, SAP: sap, Operation: byte(operation), Argument: argument})
		if err != nil || !bytes.Equal(reply.Data, argument) || reply.IsError != (operation == 1) || int(reply.Error) != 6*operation {
			t.Errorf("%+v, %v", reply, err)
		}
	}
}

func TestACopyGetsTheResultAgainAndIsNotPerformed(t *testing.T) {
	var performed atomic.Int32
	ended := make(chan bool, 2)
	_, performer := start(t, time.Minute, func(context.Context, Invocation) Reply {
		return Reply{Data: []byte{byte(performed.Add(1))}, Trusted: true, Ended: func(_ context.Context, ok bool) { ended <- ok }}
	})
	peer := listen(t)
	for range 2 {
		peer.send(performer, 0x50, 7, 33)
		peer.want(1, 7, 1)
	}
	peer.send(performer, 3, 7)
	if !<-ended {
		t.Error("the acknowledgement did not count")
	}
	peer.send(performer, 0x50, 7, 34)
	peer.want(1, 7, 2)
}

func TestAResultIsRetransmittedAndThenFails(t *testing.T) {
	ended := make(chan bool, 1)
	_, performer := start(t, time.Millisecond, func(context.Context, Invocation) Reply {
		return Reply{Trusted: true, Ended: func(_ context.Context, ok bool) { ended <- ok }}
	})
	peer := listen(t)
	peer.send(performer, 0x50, 7, 33)
	for range 3 {
		peer.want(1, 7)
	}
	if <-ended {
		t.Error("it counts as acknowledged")
	}
}

func TestTheInvokerRetransmitsAndThenFails(t *testing.T) {
	invoker, _ := start(t, time.Millisecond, echo)
	peer := listen(t)
	if _, err := invoker.Invoke(t.Context(), Invocation{Peer: peer.address(), SAP: threeWay}); !errors.Is(err, ErrFailure) {
		t.Error(err)
	}
	first := peer.next()
	peer.want(first...)
	peer.want(first...)
}

func TestTheInvokerAcknowledgesEachCopyAndHeedsAFailure(t *testing.T) {
	invoker, address := start(t, time.Minute, echo)
	peer, ended := listen(t), make(chan error, 1)
	invoke := func() byte {
		go func() {
			_, err := invoker.Invoke(t.Context(), Invocation{Peer: peer.address(), SAP: threeWay})
			ended <- err
		}()
		return peer.next()[1]
	}
	reference := invoke()
	for range 2 {
		peer.send(address, 1, reference)
		peer.want(3, reference)
	}
	if err := <-ended; err != nil {
		t.Error(err)
	}
	peer.send(address, 4, invoke(), 2)
	if err := <-ended; !errors.Is(err, ErrFailure) {
		t.Error(err)
	}
}

func TestAnUntrustedReplyIsSentOnceAndOnlyIfItIsNoLarger(t *testing.T) {
	var performed atomic.Int32
	e, performer := start(t, time.Millisecond, func(context.Context, Invocation) Reply {
		performed.Add(1)
		return Reply{Data: []byte{1, 2}}
	})
	peer := listen(t)
	peer.send(performer, 0x50, 7, 33)
	peer.send(performer, 0x50, 8, 33, 0)
	testkit.Eventually(t, "both operations", func() bool { return performed.Load() == 2 })
	e.Drain(t.Context())
	peer.send(performer, 0x50, 9, 33, 0)
	peer.want(1, 8, 1, 2)
	peer.want(1, 9, 1, 2)
}

func TestOperationsPastTheBoundGetAFailure(t *testing.T) {
	e, performer := start(t, time.Minute, func(ctx context.Context, _ Invocation) Reply {
		<-ctx.Done()
		return Reply{}
	})
	argument := make([]byte, 1<<16)
	callers := []socket{listen(t), listen(t)}
	for i := range maxArguments / len(argument) {
		e.receive(t.Context(), exchange{callers[i/256].address(), byte(i)}, pdu{data: argument}, 0)
	}
	peer := listen(t)
	peer.send(performer, 0x50, 7, 33, 0)
	peer.want(4, 7, outOfResources)
}
