// Package emsd is Efficient Mail Submission and Delivery (RFC 2524), which
// carries a short message in three UDP datagrams.
//
// A device has a [Client]: [Dial] opens it, [Client.Submit] sends a message, and
// its [Receiver] gets what is delivered. The centre has a [Server], which gives
// each submission to its [Backend] and answers once that returns.
// [Server.Deliver] reaches a device where it last called from.
//
// Passwords and content travel in clear.
package emsd

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/netip"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/esro"
)

// Message is what is submitted or delivered.
type Message struct {
	Type ContentType
	// Content is the encoding of an [IPM], or any octets under a bilateral type.
	Content []byte
}

// Settings fit the protocol to a link. A zero field has its default.
type Settings struct {
	// Interval is the pause before a datagram is sent again: 2 seconds.
	Interval time.Duration
	// Retransmissions is how often that is done: 8.
	Retransmissions int
	// DatagramSize bounds the UDP payloads that are sent: 1,200 bytes.
	DatagramSize int
}

// MinDatagramSize lets ESRO's 127 segments hold a 32nd of the longest content.
const MinDatagramSize = 128

func (s Settings) withDefaults() Settings {
	return Settings{cmp.Or(s.Interval, 2*time.Second), cmp.Or(s.Retransmissions, 8), max(cmp.Or(s.DatagramSize, 1200), MinDatagramSize)}
}

// Patience is how long an operation waits for its reply.
func (s Settings) Patience() time.Duration {
	s = s.withDefaults()
	return s.Interval * time.Duration(s.Retransmissions+1)
}

// operation is a row of table 1.
type operation struct {
	sap   esro.SAP
	value byte
}

var (
	opSubmit            = operation{5, 33}
	opDeliver           = operation{3, 35}
	opDeliveryControl   = operation{9, 2}
	opSubmissionControl = operation{7, 4}
	opSubmissionVerify  = operation{7, 6}
	opDeliveryVerify    = operation{9, 5}
	opGetConfiguration  = operation{9, 7}
	opSetConfiguration  = operation{7, 8}
)

// agent is what a client and a server have in common.
type agent struct {
	endpoint *esro.Endpoint
	settings Settings
}

type performer func(context.Context, esro.Invocation) esro.Reply

func newAgent(conn *net.UDPConn, s Settings, performers map[operation]performer) agent {
	s = s.withDefaults()
	return agent{settings: s, endpoint: esro.New(conn, esro.Settings{
		Interval: s.Interval, Retransmissions: s.Retransmissions, DatagramSize: s.DatagramSize,
		ThreeWay: func(sap esro.SAP) bool { return sap == opSubmit.sap || sap == opDeliver.sap },
		Perform: func(ctx context.Context, in esro.Invocation) esro.Reply {
			perform := performers[operation{in.SAP, in.Operation}]
			switch {
			case in.Encoding != esro.BER: // §6.1 keeps PER for later versions
				return refusal(Error{Code: ProtocolVersionNotRecognized})
			case perform == nil, in.Operation >= firstWithInstance && len(in.Argument) == 0:
				return refusal(errViolation)
			}
			return perform(ctx, in)
		},
	})}
}

// invoke returns an operation's result. instance is empty where there is no duplicate detection.
func (a agent) invoke(ctx context.Context, peer netip.AddrPort, op operation, argument *ber.Node, instance ...byte) ([]byte, error) {
	encoded, err := argument.Bytes()
	if err != nil {
		return nil, fmt.Errorf("write the argument: %w", err)
	}
	reply, err := a.endpoint.Invoke(ctx, esro.Invocation{Peer: peer, SAP: op.sap, Operation: op.value, Argument: append(instance, encoded...)})
	if err == nil && reply.IsError {
		err = readError(reply.Error, reply.Data)
	}
	return reply.Data, err
}

func null() *ber.Node { return ber.Null(ber.TagNull) }

// configuration performs getConfiguration and setConfiguration, for which appendix A has only NULLs.
func configuration(_ context.Context, in esro.Invocation) esro.Reply {
	if parseNull(in.Argument) != nil {
		return refusal(errViolation)
	}
	return result(null())
}
