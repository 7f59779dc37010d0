package ledger

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"example.com/edibridge/transport/bus"
)

// note is a value about the store as a whole. It lies beside the control numbers,
// under a key of its own, and each write replaces it.
type note[T any] struct {
	log *bus.Log
	key string
}

var noteMeta = fmt.Appendf(nil, `{"v":%d}`, formatVersion)

// read returns the zero value if there is none.
func (n note[T]) read(ctx context.Context) (value T, err error) {
	stored, err := n.log.Last(ctx, n.key)
	if errors.Is(err, bus.ErrNotFound) {
		return value, nil
	} else if err != nil {
		return value, err
	}
	if string(stored.Meta) != string(noteMeta) {
		return value, fmt.Errorf("the note %q is not of format %d, which this release reads; run a newer release", n.key, formatVersion)
	}
	if err := json.Unmarshal(stored.Body, &value); err != nil {
		return value, fmt.Errorf("%w: the note %q cannot be read: %w", ErrDamaged, n.key, err)
	}
	return value, nil
}

// write is for one writer at a time.
func (n note[T]) write(ctx context.Context, value T) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	last, err := n.log.Last(ctx, n.key)
	if err != nil && !errors.Is(err, bus.ErrNotFound) {
		return err
	}
	if _, err := n.log.Append(ctx, bus.Entry{Key: n.key, Meta: noteMeta, Body: body}, last.Sequence); err != nil || last.Sequence == 0 {
		return err
	}
	return n.log.RemoveThrough(ctx, n.key, last.Sequence)
}
