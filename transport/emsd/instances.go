package emsd

import (
	"crypto/sha256"

	"example.com/edibridge/transport/internal/esro"
)

// firstWithInstance is the lowest operation whose argument starts with an instance identifier.
const firstWithInstance = 32

// instances is the duplicate detection of RFC 2524 §4. It holds results alone, as
// an operation that failed has changed nothing.
type instances map[byte]instance

type instance struct {
	// digest tells a duplicate from the work of an invoker that has restarted.
	digest [sha256.Size]byte
	result []byte
}

// once performs an operation unless its result is known.
func (all instances) once(argument []byte, perform func() esro.Reply) esro.Reply {
	id, digest := argument[0], sha256.Sum256(argument)
	if known, ok := all[id]; ok && known.digest == digest {
		return esro.Reply{Data: known.result}
	}
	delete(all, id+128) // §4.1.2
	reply := perform()
	if !reply.IsError {
		all[id] = instance{digest, reply.Data}
	}
	return reply
}
