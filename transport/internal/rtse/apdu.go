package rtse

import (
	"fmt"

	"example.com/edibridge/internal/ber"
)

// The APDUs and their components (X.228 §9).
var (
	tagRequest = ber.Context(16)
	tagAccept  = ber.Context(17)
	tagReject  = ber.Context(18)
	tagAbort   = ber.Context(22)

	tagCheckpoint   = ber.Context(0)
	tagWindow       = ber.Context(1)
	tagDialogue     = ber.Context(2)
	tagProtocol     = ber.Context(4)
	tagRefuseReason = ber.Context(0)
	tagRequestData  = ber.Context(3)
	tagAcceptData   = ber.Context(2)
	tagRejectData   = ber.Context(1)
	tagOpen         = ber.Context(0)
	tagRecover      = ber.Context(1)
	tagAbortReason  = ber.Context(0)
)

const (
	monologue       = 0
	twoWayAlternate = 1
	defaultProtocol = 1 // P1 of 1984
	defaultWindow   = 3
	maxParameter    = 1<<31 - 1
)

// RefuseReason says why an association is rejected.
type RefuseReason int

// The reasons.
const (
	NoReason      RefuseReason = -1
	Busy          RefuseReason = 0
	CannotRecover RefuseReason = 1
)

// opening is an RTORQ or an RTOAC.
type opening struct {
	checkpoint int // in units of 1024 octets
	window     int
	alternate  bool
	protocol   int // only in X.410-1984 mode
	userData   []byte
	recover    Key
}

// encode takes the ConnectionData.
func (o opening) encode(tag ber.Tag, data *ber.Node) *ber.Node {
	dataTag, dialogue := tagAcceptData, monologue
	if tag == tagRequest {
		dataTag = tagRequestData
	}
	if o.alternate {
		dialogue = twoWayAlternate
	}
	return ber.Constructed(tag,
		ber.Int(tagCheckpoint, o.checkpoint),
		ber.Int(tagWindow, o.window),
		ber.If(tag == tagRequest, ber.Int(tagDialogue, dialogue)),
		ber.Explicit(dataTag, data),
		ber.If(o.protocol != 0, ber.Int(tagProtocol, o.protocol)))
}

// parseOpening reads apdu as the APDU that has the tag in normal mode.
func parseOpening(apdu ber.Value, tag ber.Tag) (opening, error) {
	o := opening{window: defaultWindow, protocol: defaultProtocol}
	fields := apdu.Set()
	if v, ok := fields.Optional(tagCheckpoint, "checkpointSize"); ok {
		o.checkpoint = v.Int(0, maxParameter)
	}
	if v, ok := fields.Optional(tagWindow, "windowSize"); ok {
		// A window of 0 goes with no checkpoints; taken at its word it would stop all data.
		o.window = max(1, v.Int(0, maxParameter))
	}
	dataTag := tagAcceptData
	if tag == tagRequest {
		dataTag = tagRequestData
		if v, ok := fields.Optional(tagDialogue, "dialogueMode"); ok {
			o.alternate = v.Int(monologue, twoWayAlternate) == twoWayAlternate
		}
	}
	connection := fields.Required(dataTag, "connectionData").Explicit()
	if v, ok := fields.Optional(tagProtocol, "applicationProtocol"); ok {
		o.protocol = v.Int(1, maxParameter)
	}
	if connection.Tag == tagRecover {
		o.recover = parseRecover(connection)
	} else if connection.Expect(tagOpen).Constructed { // else an implicit NULL: no user data
		o.userData = connection.Explicit().Encoded()
	}
	if err := apdu.Err(); err != nil {
		return o, fmt.Errorf("RTSE: %w", err)
	}
	return o, nil
}

func encodeReject(userData *ber.Node) *ber.Node {
	return ber.Constructed(tagReject, ber.Explicit(tagRejectData, userData))
}

// parseReject returns the user data of an RTORJ, or nil.
func parseReject(data []byte) []byte {
	apdu := ber.Decode(data, "RTORJ")
	v, ok := apdu.Expect(tagReject).Set().Optional(tagRejectData, "userDataRJ")
	if !ok {
		return nil
	}
	if userData := v.Explicit().Encoded(); apdu.Err() == nil {
		return userData
	}
	return nil
}

// AbortReason says why an association is aborted.
type AbortReason int

// The reasons that are sent.
const (
	localProblem      AbortReason = 0
	TemporaryProblem  AbortReason = 3
	protocolError     AbortReason = 4
	UserAbort         AbortReason = 6
	transferCompleted AbortReason = 7
)

var abortReasons = [...]string{
	"local system problem", "invalid parameter", "unrecognized activity", "temporary problem",
	"protocol error", "permanent problem", "at its user's request", "transfer completed",
}

// parseAbort gives the reason in an RTAB. Its tag is not checked, as it depends
// on the mode and ISODE gets it wrong.
func parseAbort(data []byte) (reason AbortReason, stated bool) {
	apdu := ber.Decode(data, "RTAB")
	reason = AbortReason(apdu.Set().Required(tagAbortReason, "abortReason").Int(0, len(abortReasons)-1))
	return reason, apdu.Err() == nil
}

func describeAbort(data []byte) string {
	if reason, stated := parseAbort(data); stated {
		return abortReasons[reason]
	}
	return "no reason given"
}
