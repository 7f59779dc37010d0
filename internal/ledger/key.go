package ledger

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
)

// Key finds a record by something other than its id, such as the identifier
// that a peer knows it by. It is stored in the same write as the fact that it
// stands for.
type Key string

// NewKey returns the key for some values. kind keeps apart the uses of keys, and
// is as much a part of the stored format as the values' order.
func NewKey(kind string, values ...string) Key {
	sum := sha256.Sum256(fmt.Appendf(nil, "%s%q", kind, values))
	return Key(hex.EncodeToString(sum[:16]))
}

// Index lets [Ledger.Find] find the record by a key.
func (c *Change) Index(key Key) {
	c.entry.Keys, c.changed = append(c.entry.Keys, key), true
}

// Find returns the newest record with a key, or the empty id.
func (l *Ledger) Find(ctx context.Context, key Key) (ID, error) {
	var newest ID
	for _, s := range l.shards {
		if err := s.view(ctx, func() { newest = max(newest, s.keys[key]) }); err != nil {
			return "", err
		}
	}
	return newest, nil
}
