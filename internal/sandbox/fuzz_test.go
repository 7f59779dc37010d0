package sandbox

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
)

func FuzzJournal(f *testing.F) {
	f.Add([]byte("a one\nb two\na\nc torn"))
	f.Fuzz(func(t *testing.T, data []byte) {
		path := filepath.Join(t.TempDir(), "journal")
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		j, err := openJournal(path)
		if err != nil {
			t.Fatal(err)
		}
		defer j.close()
		for _, name := range j.names() {
			if text, err := j.get(name); err != nil || !bytes.Contains(data, []byte(name+" "+string(text)+"\n")) {
				t.Fatalf("%q has %q, %v", name, text, err)
			}
		}
	})
}
