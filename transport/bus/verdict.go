package bus

import (
	"errors"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// isVerdict tells a leader's answer from silence, and from the answers that mean "not now".
func isVerdict(err error) bool {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	if !ok {
		return false
	}
	switch server.ErrorIdentifier(refusal.ErrorCode) {
	case 0, // a leader that steps down in mid-write gives no code
		server.JSClusterIncompleteErr, server.JSClusterNoPeersErrF, server.JSClusterNotActiveErr, server.JSClusterNotAssignedErr,
		server.JSClusterNotAvailErr, server.JSClusterNotLeaderErr, server.JSStreamOfflineErr, server.JSStreamTooManyRequests,
		// Another write with the key awaits its quorum.
		server.JSStreamWrongLastSequenceConstantErr:
		return false
	default:
		return true
	}
}

func isConflict(err error) bool {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && refusal.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence
}

// reachedNoStream reports whether a write is known to have gone nowhere.
func reachedNoStream(err error) bool {
	return errors.Is(err, jetstream.ErrNoStreamResponse) || errors.Is(err, nats.ErrReconnectBufExceeded)
}
