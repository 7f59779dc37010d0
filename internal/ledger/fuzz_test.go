package ledger

import (
	"log/slog"
	"testing"

	"example.com/edibridge/transport/bus"
)

// FuzzEntry reads an entry as the index and a record do.
func FuzzEntry(f *testing.F) {
	d := Draft{ID: "01ARZ3NDEKTSV4RRFFQ69G5FAV", Arrival: Arrival{Direction: ToX400, Size: 4}, Tasks: []TaskKind{TaskSubmit}}
	seed, err := d.entry([]document{{Name: DocPayload, Size: 4}}).encode("key", nil)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(seed.Meta, []byte("body"))
	f.Add([]byte(`{"v":1,"state":"accepted","documents":[{"name":"ack","size":-1},{"name":"payload","size":9,"blob":{}}]}`), []byte("body"))
	f.Fuzz(func(t *testing.T, meta, body []byte) {
		e, err := decodeEntry(meta)
		if err != nil {
			return
		}
		_ = newShard(nil, slog.New(slog.DiscardHandler)).apply(bus.Entry{Sequence: 1, Key: "key", Meta: meta}) // only a panic is a fault
		var r Record
		if r.apply(e, body) != nil {
			return
		}
		for _, d := range r.documents {
			if d.Blob == nil && int64(len(d.inline)) != d.Size {
				t.Fatalf("%s has %d bytes of %d", d.Name, len(d.inline), d.Size)
			}
		}
	})
}

func FuzzCursor(f *testing.F) {
	f.Add(Cursor{}.String())
	f.Fuzz(func(t *testing.T, text string) {
		if c, err := ParseCursor(text); err == nil && c.String() != text || err != nil && c != (Cursor{}) {
			t.Fatalf("%q reads as %q, %v", text, c, err)
		}
	})
}
