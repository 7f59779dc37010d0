package soap

// Service is the service of the messages that handlers exchange among themselves.
const Service = "urn:oasis:names:tc:ebxml-msg:service"

// The actions of [Service].
const (
	ActionAcknowledgment = "Acknowledgment"
	ActionMessageError   = "MessageError"
	ActionPing           = "Ping"
	ActionPong           = "Pong"
	ActionStatusRequest  = "StatusRequest"
	ActionStatusResponse = "StatusResponse"
)

// Kind is what a message is for.
type Kind string

// The kinds of message.
const (
	KindBusiness       Kind = "business message"
	KindAcknowledgment Kind = ActionAcknowledgment
	KindMessageError   Kind = ActionMessageError
	KindPing           Kind = ActionPing
	KindPong           Kind = ActionPong
	KindStatusRequest  Kind = ActionStatusRequest
	KindStatusResponse Kind = ActionStatusResponse
	KindUnknown        Kind = "unknown action" // of [Service]; answer it with NotSupported
)

// Kind goes by Service and Action. A business message may carry Acknowledgments and Errors too.
func (m *Message) Kind() Kind {
	if m.Header.Service != Service {
		return KindBusiness
	}
	switch kind := Kind(m.Header.Action); kind {
	case KindAcknowledgment, KindMessageError, KindPing, KindPong, KindStatusRequest, KindStatusResponse:
		return kind
	default:
		return KindUnknown
	}
}
