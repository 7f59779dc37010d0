package ledger

import (
	"fmt"
	"strings"

	"example.com/edibridge/transport/bus"
)

const cursorVersion = "v1"

// Cursor is how far a [Feed] has come. Its zero value is the start.
type Cursor struct{ places [shardCount]place }

// place is the last step that a shard gave: its entry, and its [Step.Number].
type place struct {
	Sequence bus.Sequence
	Number   int
}

// String gives the stored form, which is one line of ASCII.
func (c Cursor) String() string {
	text := []byte(cursorVersion)
	for _, p := range c.places {
		text = fmt.Appendf(text, " %d.%d", p.Sequence, p.Number)
	}
	return string(text)
}

// ParseCursor reads what [Cursor.String] wrote.
func ParseCursor(text string) (Cursor, error) {
	var c Cursor
	fields := strings.Fields(text)
	for i := 0; i < shardCount && i+1 < len(fields); i++ {
		// The comparison below finds whatever this cannot read.
		_, _ = fmt.Sscanf(fields[i+1], "%d.%d", &c.places[i].Sequence, &c.places[i].Number)
	}
	if c.String() != text {
		return Cursor{}, fmt.Errorf("%.200q is no cursor of format %s, which this release reads", text, cursorVersion)
	}
	return c, nil
}
