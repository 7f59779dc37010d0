package soap_test

import (
	"crypto/sha256"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/soap"
)

func serviceMessage(t *testing.T, action string) *soap.Message {
	t.Helper()
	m := mustRead(t, withHeader(ackRequest))
	m.Header.Service, m.Header.Action = soap.Service, action
	return m
}

func TestAcknowledge(t *testing.T) {
	m := mustRead(t, plainEnvelope)
	equal(t, nil, m.Acknowledge("2", now))

	m.AckRequested = []soap.AckRequested{{Actor: soap.ActorNextMSH}, {Actor: "urn:hub"}, {Signed: true}}
	m.Attach(soap.Part{ContentID: "a b", Data: []byte("x")}, soap.Reference{})
	sum := sha256.Sum256([]byte("x"))
	digests := []soap.Digest{{URI: "cid:a%20b", Algorithm: "http://www.w3.org/2001/04/xmlenc#sha256", Value: sum[:]}}
	envelope := envelopeOf(t, m.Acknowledge("2", now, m.Digests()...))
	equal(t, &soap.Message{
		Header: soap.Header{
			From: m.Header.To, To: m.Header.From, CPAID: "cpa", ConversationID: "talk", Service: soap.Service,
			Action: "Acknowledgment", MessageID: "2", RefToMessageID: "1@birch", Timestamp: now,
		},
		Acknowledgments: []soap.Acknowledgment{
			{Actor: soap.ActorNextMSH, Timestamp: now, RefToMessageID: "1@birch", From: m.Header.To, References: digests},
			{Timestamp: now, RefToMessageID: "1@birch", From: m.Header.To, References: digests},
		},
	}, mustRead(t, string(envelope)))
	testkit.ValidateEbMS(t, envelope)
}

func TestWhichRepliesMayBeSent(t *testing.T) {
	carrying := func(severity soap.Severity) *soap.Message {
		m := mustRead(t, withHeader(ackRequest))
		m.Errors = []soap.Error{{Code: soap.Unknown, Severity: severity}}
		return m
	}
	type replies struct {
		Kind              soap.Kind
		Ack, Reject, Pong bool
	}
	for m, want := range map[*soap.Message]replies{
		carrying(soap.SeverityWarning):      {soap.KindBusiness, true, true, false},
		carrying(soap.SeverityError):        {soap.KindBusiness, false, false, false},
		serviceMessage(t, "Acknowledgment"): {soap.KindAcknowledgment, false, true, false},
		serviceMessage(t, "MessageError"):   {soap.KindMessageError, false, false, false},
		serviceMessage(t, "Ping"):           {soap.KindPing, true, true, true},
		serviceMessage(t, "Pong"):           {soap.KindPong, true, true, false},
		serviceMessage(t, "Dance"):          {soap.KindUnknown, true, true, false},
	} {
		equal(t, want, replies{m.Kind(), m.Acknowledge("2", now) != nil, m.Reject("2", now) != nil, m.Pong("2", now) != nil})
	}
}

func TestPongAndStatus(t *testing.T) {
	ping := serviceMessage(t, "Ping")
	equal(t, nil, ping.AnswerStatus("2", now, soap.StatusReceived, now))
	written := [][]byte{envelopeOf(t, ping.Pong("2", now))}
	pong := mustRead(t, string(written[0]))
	equal(t, soap.KindPong, pong.Kind())
	equal(t, "1@birch", pong.Acknowledgments[0].RefToMessageID)

	request := serviceMessage(t, "StatusRequest")
	request.StatusRequest = &soap.StatusRequest{RefToMessageID: "0@birch"}
	written = append(written, envelopeOf(t, request))
	earlier := now.Add(-time.Hour)
	for status, received := range map[soap.Status]time.Time{
		soap.StatusReceived: earlier, soap.StatusProcessed: earlier, soap.StatusForwarded: earlier,
		soap.StatusNotRecognized: {}, soap.StatusUnauthorized: {},
	} {
		envelope := envelopeOf(t, request.AnswerStatus("2", now, status, earlier))
		answer := mustRead(t, string(envelope))
		equal(t, soap.KindStatusResponse, answer.Kind())
		equal(t, &soap.StatusResponse{RefToMessageID: "0@birch", Status: status, Timestamp: received}, answer.StatusResponse)
		written = append(written, envelope)
	}
	testkit.ValidateEbMS(t, written...)
}

func TestExpired(t *testing.T) {
	m := mustRead(t, plainEnvelope)
	equal(t, nil, m.Expired(now))
	m.Header.TimeToLive = now
	equal(t, nil, m.Expired(now))
	equal(t, &soap.Error{
		Code: soap.TimeToLiveExpired, Severity: soap.SeverityError, Location: soap.HeaderLocation("MessageData", "TimeToLive"),
		Description: "the message expired at 2026-03-01T10:00:00Z",
	}, m.Expired(now.Add(1)))
}
