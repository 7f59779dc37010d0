package ipm

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"
)

// Octets are a few octets, shown in hexadecimal.
type Octets []byte

// MarshalText returns the octets in hexadecimal.
func (o Octets) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, o), nil }

// Format writes the kind and size whatever the verb, since an interchange holds passwords.
func (p BodyPart) Format(f fmt.State, _ rune) {
	_, _ = fmt.Fprintf(f, "%v (%d octets)", p.Kind, p.size())
}

// MarshalJSON returns the part's parameters and its size.
func (p BodyPart) MarshalJSON() ([]byte, error) {
	shown := struct {
		Kind          Kind       `json:"kind"`
		Extended      bool       `json:"extended,omitzero"`
		Size          *int64     `json:"size,omitzero"`
		CharacterSets []int      `json:"character_sets,omitempty"`
		File          File       `json:"file,omitzero"`
		Forwarded     *Forwarded `json:"forwarded,omitzero"`
		Other
	}{p.Kind, p.Extended, nil, p.CharacterSets, p.File, p.Forwarded, p.Other}
	if p.Kind != Message {
		shown.Size = new(p.size())
	}
	// It is for the caller's encoder to say whether <, > and & are escaped.
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(shown)
	return bytes.TrimSpace(out.Bytes()), err
}

// nameOf returns names[n], or else a name made of the prefix and n.
func nameOf(n int, prefix string, names ...string) string {
	if n >= 0 && n < len(names) {
		return names[n]
	}
	return fmt.Sprintf("%s-%d", prefix, n)
}

func (n Notifications) names() []string {
	set := []string{}
	for bit := 0; n>>bit != 0; bit++ {
		if n>>bit&1 != 0 {
			set = append(set, nameOf(bit, "bit", "rn", "nrn", "ipm-return", "an-supported", "suppress-an"))
		}
	}
	return set
}

// String returns the names in X.420, joined by commas.
func (n Notifications) String() string { return strings.Join(n.names(), ",") }

// MarshalJSON returns a list of the names in X.420.
func (n Notifications) MarshalJSON() ([]byte, error) { return json.Marshal(n.names()) }

// String returns the name in X.420.
func (i Importance) String() string { return nameOf(int(i-Low), "importance", "low", "normal", "high") }

// MarshalText returns [Importance.String].
func (i Importance) MarshalText() ([]byte, error) { return []byte(i.String()), nil }

// String returns the name in X.420, or "reason-N".
func (r Reason) String() string {
	return nameOf(int(r), "reason", "ipm-discarded", "ipm-auto-forwarded")
}

// MarshalText returns [Reason.String].
func (r Reason) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// String returns the name in X.420, or "reason-N". It is empty for no reason.
func (r DiscardReason) String() string {
	if r == 0 {
		return ""
	}
	return nameOf(int(r-Expired), "reason", "ipm-expired", "ipm-obsoleted", "user-subscription-terminated", "ipm-deleted")
}

// MarshalText returns [DiscardReason.String].
func (r DiscardReason) MarshalText() ([]byte, error) { return []byte(r.String()), nil }
