package emsd

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"reflect"
	"sync/atomic"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/internal/esro"
)

func TestEverySizeCrossesALossyLinkOnceEachWay(t *testing.T) {
	c, lossy := startCentre(t, patient, MaxContent), testkit.Lossy(1, 30*time.Millisecond)
	client := c.dial(patient, scaleLogin, func(fromCaller bool, datagram []byte) []time.Duration {
		if len(datagram) > 1200 {
			t.Errorf("a datagram has %d bytes", len(datagram))
		}
		return lossy(fromCaller, datagram)
	})
	sizes := []int{0, 1, 1130, 1150, 1200, 5000, MaxContent}
	for i, size := range sizes {
		id, err := client.Submit(t.Context(), message(size))
		if err = errors.Join(err, c.Deliver(t.Context(), scale, parcel(fmt.Sprint(size), size))); err != nil {
			t.Fatal(size, err)
		}
		submitted, delivered := c.seen()
		if want := message(size).Content; submitted[i].ID != id || !bytes.Equal(submitted[i].Content, want) || !bytes.Equal(delivered[i].Content, want) {
			t.Errorf("%d bytes did not arrive as they left", size)
		}
	}
	c.wantCounts(len(sizes), len(sizes))
	if _, err := client.Submit(t.Context(), message(MaxContent+1)); !errors.Is(err, ErrTooLong) {
		t.Error(err)
	}
	if err := errors.Join(client.GetConfiguration(t.Context()), c.SetConfiguration(t.Context(), scale)); err != nil {
		t.Error(err)
	}
}

func TestEachFaultGetsItsError(t *testing.T) {
	c := startCentre(t, patient, MaxContent)
	client, good := c.dial(patient, scaleLogin, nil), &security{Credentials: scaleLogin}
	for i, fault := range []struct {
		name string
		load
		want error
	}{
		{"a wrong password", load{Security: &security{Credentials: Credentials{scaleLogin.Address, "wrong"}}}, Error{SecurityError, WrongCredentials}},
		{"no credentials", load{}, Error{SecurityError, WrongCredentials}},
		{"a bad checksum", load{Security: &security{scaleLogin, new(1)}}, Error{SecurityError, WrongChecksum}},
		{"33 segments announced", load{Security: good, Segment: &segment{true, 1, 33}}, errViolation},
		{"a segment before its first", load{Segment: &segment{false, 1, 1}}, Error{Code: ResourceError}},
		{"the first of 32", load{Security: good, Segment: &segment{true, 1, 32}}, nil},
		{"the 32nd segment", load{Segment: &segment{false, 1, 31}}, nil},
		{"a 33rd segment", load{Segment: &segment{false, 1, 32}}, errViolation},
		{"the first of 2", load{Security: &security{scaleLogin, new(1)}, Segment: &segment{true, 2, 2}}, nil},
		{"a segment of the dropped message", load{Segment: &segment{false, 1, 1}}, Error{Code: ResourceError}},
		{"a third of 2", load{Segment: &segment{false, 2, 2}}, errViolation},
		{"a bad checksum of segments", load{Segment: &segment{false, 2, 1}}, Error{SecurityError, WrongChecksum}},
	} {
		fault.Type, fault.Content = FirstBilateral, []byte("UNB")
		if _, err := client.raw(t.Context(), fault.load, byte(i)); !errors.Is(err, fault.want) {
			t.Errorf("%s: %v, want %v", fault.name, err, fault.want)
		}
	}
	if _, err := client.invoke(t.Context(), client.centre, opDeliveryVerify, verifyArgument(MessageID{Text: "a@b"})); !errors.Is(err, Error{Code: MessageIdentifierInvalid}) {
		t.Error(err)
	}
	packed := esro.Invocation{Peer: client.centre, SAP: opSubmit.sap, Operation: opSubmit.value, Encoding: 1, Argument: []byte("packed")}
	if reply, err := client.endpoint.Invoke(t.Context(), packed); err != nil || Code(reply.Error) != ProtocolVersionNotRecognized {
		t.Error(reply, err)
	}
	c.wantCounts(0, 0)
}

func TestAnInstanceIsPerformedOnce(t *testing.T) {
	c := startCentre(t, patient, MaxContent)
	client, l := c.dial(patient, scaleLogin, nil), load{Security: &security{Credentials: scaleLogin}, Type: FirstBilateral}
	first, err := client.raw(t.Context(), l, 1)
	again, errAgain := client.raw(t.Context(), l, 1)
	if err != nil || errAgain != nil || !bytes.Equal(first, again) {
		t.Errorf("%x, %v; then %x, %v", first, err, again, errAgain)
	}
	c.wantCounts(1, 0)
	for _, instance := range []byte{129, 1} { // the first lets the second expire
		if _, err := client.raw(t.Context(), l, instance); err != nil {
			t.Error(err)
		}
	}
	c.wantCounts(3, 0)
}

func TestAMessageThatWasNotStoredComesAgainWhole(t *testing.T) {
	c := startCentre(t, patient, MaxContent)
	client := c.dial(patient, scaleLogin, nil)
	for _, size := range []int{10, 3000} {
		c.failOnce(errors.New("the disk is full"))
		if _, err := client.Submit(t.Context(), message(size)); err != nil {
			t.Error(err)
		}
	}
	c.wantCounts(2, 0)
}

func TestALostAcknowledgementBringsASubmissionVerify(t *testing.T) {
	c := startCentre(t, hasty, MaxContent)
	var verified atomic.Bool
	send := encoded(t, verifyResult(sendMessage))
	client := c.dial(patient, scaleLogin, func(fromCaller bool, datagram []byte) []time.Duration {
		if fromCaller && bytes.HasSuffix(datagram, send) {
			verified.Store(true)
		}
		if datagram[0] == 3 {
			return nil
		}
		return passed
	})
	if _, err := client.Submit(t.Context(), message(10)); err != nil {
		t.Fatal(err)
	}
	testkit.Eventually(t, "send-message", verified.Load)
	c.wantCounts(1, 0)
}

func TestADeliveryWhoseResultsAreLostIsSettledByVerify(t *testing.T) {
	c := startCentre(t, hasty, MaxContent)
	client := c.dial(Settings{Interval: 20 * time.Millisecond, Retransmissions: 20}, scaleLogin, func(fromCaller bool, datagram []byte) []time.Duration {
		if fromCaller && datagram[0] == 1 {
			return nil
		}
		return passed
	})
	testkit.Eventually(t, "the call", func() bool { _, err := client.Control(t.Context(), Controls{}); return err == nil })
	testkit.Eventually(t, "the delivery", func() bool { return c.Deliver(t.Context(), scale, parcel("a@b", 10)) == nil })
	c.wantCounts(0, 1)
}

func TestDeliveryControlsHoldMessagesBack(t *testing.T) {
	c := startCentre(t, patient, MaxContent)
	client := c.dial(patient, scaleLogin, nil)
	if err := c.Deliver(t.Context(), scale, parcel("a@b", 100)); !errors.Is(err, ErrAway) {
		t.Fatal(err)
	}
	for why, controls := range map[Reasons]Controls{0: {Permitted: new(Submission)}, LongContent: {MaxLength: new(99)}, LowPriority: {LowestPriority: new(Urgent)}} {
		waiting, err := client.Control(t.Context(), controls)
		if err != nil || !reflect.DeepEqual(waiting, Waiting{Delivery, why, []ContentType{FirstBilateral}}) {
			t.Errorf("%+v, %v", waiting, err)
		}
		if err := c.Deliver(t.Context(), scale, parcel("a@b", 100)); !errors.Is(err, ErrHeld) {
			t.Error(err)
		}
		if waiting, err := client.Control(t.Context(), Controls{Remove: true}); err != nil || waiting.Operations != 0 {
			t.Errorf("%+v, %v", waiting, err)
		}
	}
	for range 2 {
		if err := c.Deliver(t.Context(), scale, parcel("a@b", 100)); err != nil {
			t.Error(err)
		}
	}
	client.mu.Lock()
	client.controls.MaxLength = new(1) // as after a restart of the centre
	client.mu.Unlock()
	if err := c.Deliver(t.Context(), scale, parcel("c@d", 100)); !errors.Is(err, Error{Code: DeliveryControlViolated}) {
		t.Error(err)
	}
	c.wantCounts(0, 1)
}

func TestALongSubmissionBringsASubmissionControl(t *testing.T) {
	c := startCentre(t, patient, 100)
	client := c.dial(patient, scaleLogin, nil)
	if _, err := client.Submit(t.Context(), message(101)); !errors.Is(err, Error{Code: SubmissionControlViolated}) {
		t.Error(err)
	}
	testkit.Eventually(t, "the control", func() bool {
		client.mu.Lock()
		defer client.mu.Unlock()
		return reflect.DeepEqual(client.limits, Controls{MaxLength: new(100)})
	})
	if _, err := client.Submit(t.Context(), message(100)); err != nil {
		t.Error(err)
	}
	c.wantCounts(1, 0)
}

func TestNoUnauthenticatedDatagramGetsALargerAnswer(t *testing.T) {
	c := startCentre(t, hasty, MaxContent)
	conn, err := new(net.Dialer).DialContext(t.Context(), "udp", c.address)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	arguments := [][]byte{nil, {0}, {5, 0}, {0x30, 0}, {0, 0x30, 0}}
	for _, s := range everyType.Example(1) {
		arguments = append(arguments, encoded(t, s.node), append([]byte{0}, encoded(t, s.node)...))
	}
	answered, buffer := 0, make([]byte, 2000)
	for _, op := range []operation{opSubmit, opDeliver, opDeliveryControl, opDeliveryVerify, opGetConfiguration, opSubmissionVerify} {
		credit := map[byte]int{}
		for i, argument := range arguments {
			datagram := append([]byte{byte(op.sap) << 4, byte(i), op.value}, argument...)
			if credit[byte(i)], err = conn.Write(datagram); err != nil {
				t.Fatal(err)
			}
		}
		// Once a last one is answered all have been read, and after the drain all answers are sent.
		for _, last := range []byte{254, 255} {
			credit[last], _ = conn.Write([]byte{0x90, last, 7, 5, 0}) // the read tells of a failure
			for buffer[1] != last {
				_ = conn.SetReadDeadline(time.Now().Add(testkit.Patience))
				n, err := conn.Read(buffer)
				if credit[buffer[1]] -= n; err != nil || credit[buffer[1]] < 0 {
					t.Fatalf("%v: %x is too much, %v", op, buffer[:n], err)
				}
				answered++
			}
			c.endpoint.Drain(t.Context())
		}
	}
	if c.Server.mu.Lock(); answered < 5*len(arguments) || len(c.links)+len(c.devices) > 0 {
		t.Errorf("%d answers, and %d links remain", answered, len(c.links))
	}
	c.Server.mu.Unlock()
}

func TestHalfAssembledMessagesAreBounded(t *testing.T) {
	c := startCentre(t, patient, MaxContent)
	for port := range 3 * maxLinks {
		first := load{&security{Credentials: scaleLogin}, &segment{true, 1, 32}, FirstBilateral, make([]byte, 1000)}
		peer := netip.AddrPortFrom(netip.IPv6Loopback(), uint16(port))
		if reply := c.submit(t.Context(), esro.Invocation{Peer: peer, Argument: append([]byte{0}, encoded(t, submitArgument(first))...)}); reply.IsError {
			t.Fatal(reply)
		}
	}
	if len(c.links) != maxLinks {
		t.Errorf("%d messages are held", len(c.links))
	}
	var in incoming
	part := make([]byte, MaxContent/2+1)
	_, err := in.add(load{Segment: &segment{true, 1, 32}, Content: part}, time.Hour)
	if _, past := in.add(load{Segment: &segment{false, 1, 1}, Content: part}, time.Hour); err != nil || !errors.Is(past, errViolation) || in.parts != nil {
		t.Errorf("%v, then %v", err, past)
	}
	_, err = in.add(load{Segment: &segment{true, 1, 2}}, -time.Second)
	if _, late := in.add(load{Segment: &segment{false, 1, 1}}, time.Hour); err != nil || !errors.Is(late, Error{Code: ResourceError}) {
		t.Errorf("%v, then %v", err, late)
	}
}

func TestLocalIDsStayUniqueAndInBoundsAcrossARestart(t *testing.T) {
	t.Parallel()
	seen := map[LocalID]bool{}
	for _, count := range []int{maxMessageNumber + 10, 10} {
		for g := newIDs(); count > 0; count-- {
			id := g.next()
			if seen[id] || id.Number > maxMessageNumber || id.Time > time.Now().Unix() {
				t.Fatalf("%v", id)
			}
			seen[id] = true
		}
	}
}
