package ledger

import (
	"context"
	"encoding/json"
	"fmt"

	"example.com/edibridge/x400/secure"
)

// The documents of X.400 security, each in JSON.
const (
	// DocProof is the [Signed] of the record's own content, which it leaves out.
	DocProof DocumentName = "proof"
	// DocNotificationProof is the [Signed] of the notification about it.
	DocNotificationProof DocumentName = "notification-proof"
	// DocProofOwed is the [secure.Receipt] that our notification has to give.
	DocProofOwed DocumentName = "proof-owed"
)

// Signed is the evidence of one signed message.
type Signed struct {
	Proof   secure.Proof `json:"proof"`
	Content []byte       `json:"content,omitempty"`
}

// JSON returns a value as a document.
func JSON[T Signed | secure.Receipt | Grounds](name DocumentName, value T) (Document, error) {
	data, err := json.Marshal(value)
	return Bytes(name, data), err
}

// ReadJSON returns what [JSON] kept, or the zero value if the record has no such document.
func ReadJSON[T Signed | secure.Receipt | Grounds](ctx context.Context, l *Ledger, r *Record, name DocumentName) (value T, err error) {
	if !r.Has(name) {
		return value, nil
	}
	data, err := l.Read(ctx, r, name)
	if err != nil {
		return value, err
	}
	if err := json.Unmarshal(data, &value); err != nil {
		return value, fmt.Errorf("%w: its %s cannot be read: %w", ErrDamaged, name, err)
	}
	return value, nil
}
