package sandbox

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"example.com/edibridge/internal/testkit"
)

func TestMain(m *testing.M) {
	testkit.SeedRapid()
	goleak.VerifyTestMain(m)
}

func TestAJournalKeepsWhatWasPutAcrossCompactionsAndTornWrites(t *testing.T) {
	path := filepath.Join(t.TempDir(), "journal")
	rapid.Check(t, func(t *rapid.T) {
		os.Remove(path)
		j, err := openJournal(path)
		j.slack = 10
		want := map[string]string{}
		for range 8 {
			name := rapid.SampledFrom([]string{"a", "b", "c"}).Draw(t, "name")
			switch rapid.IntRange(0, 2).Draw(t, "step") {
			case 0:
				want[name] = strings.Repeat("x", rapid.SampledFrom([]int{0, 1, 5, 5000}).Draw(t, "size"))
				err = errors.Join(err, j.put(name, []byte(want[name])))
			case 1:
				delete(want, name)
				if err = errors.Join(err, j.strike(name, false)); j.isWasteful() {
					t.Errorf("%d bytes hold %d", j.size, j.kept)
				}
			case 2:
				_, torn := j.file.WriteAt([]byte(name+" a line that is cut sho"), j.size)
				err = errors.Join(err, torn, j.close(), j.load())
			}
		}
		defer j.close()
		if got := j.names(); err != nil || !slices.Equal(got, slices.Sorted(maps.Keys(want))) {
			t.Fatalf("%q, %v", got, err)
		}
		for name, text := range want {
			if got, err := j.get(name); string(got) != text || err != nil {
				t.Errorf("%s has %d bytes, want %d: %v", name, len(got), len(text), err)
			}
		}
	})
}
