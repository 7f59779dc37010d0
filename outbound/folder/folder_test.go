package folder

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/internal/testkit/store"
	"example.com/edibridge/mapping"
	"example.com/edibridge/outbound"
)

func TestAFileAppearsOnceWhereverACrashComes(t *testing.T) {
	s := store.New(t)
	for crash, c := range map[string]struct {
		before  func(to sender, p *outbound.Parcel, hidden, name string) error
		appears bool
	}{
		"never": {func(sender, *outbound.Parcel, string, string) error { return nil }, true},
		"while writing": {func(_ sender, _ *outbound.Parcel, hidden, _ string) error {
			return os.WriteFile(hidden, []byte("half"), 0o600)
		}, true},
		"before the rename": {func(to sender, p *outbound.Parcel, _, _ string) error {
			return to.stage(t.Context(), p, to.filesOf(t.Context(), p)[0])
		}, true},
		"after the partner took it": {func(to sender, p *outbound.Parcel, _, name string) error {
			_, err := to.Send(t.Context(), p)
			return errors.Join(err, os.Remove(name))
		}, false},
	} {
		to := sender{t.TempDir()}
		record := s.Put("../../BIRCH", crash, store.FromX400, func(d *ledger.Draft) { d.Arrival.ControlReference = "../x" })
		parcel := func() *outbound.Parcel {
			return &outbound.Parcel{Record: s.Record(record.ID), Task: ledger.TaskHandOver, Ledger: s.Ledger}
		}
		name := filepath.Join(to.dir, string(record.ID)+".dat")
		if err := c.before(to, parcel(), filepath.Join(to.dir, "."+filepath.Base(name)+".part"), name); err != nil {
			t.Fatal(err)
		}
		if _, err := to.Send(t.Context(), parcel()); err != nil {
			t.Fatal(err)
		}
		files, _ := filepath.Glob(filepath.Join(to.dir, "*"))
		if c.appears && (!slices.Equal(files, []string{name}) || string(testkit.ReadFile(t, name)) != crash) || !c.appears && len(files) > 0 {
			t.Errorf("a crash %s leaves %q", crash, files)
		}
	}
}

// A folder under a file's name stops its rename, as a crash would. The partner
// then takes all that has appeared.
func TestAttachmentsAppearOnceAndBeforeTheirInterchange(t *testing.T) {
	s := store.New(t)
	attachments := []mapping.Attachment{{Name: "../../x.edi", Data: []byte("first")}, {Name: "M\xfc\x00\r\n*.pdf", Data: []byte("second")}, {}}
	endings, contents := []string{"-1-x.edi.attachment", "-2-M_____.pdf.attachment", "-3.attachment", ".dat"}, []string{"first", "second", "", "payload"}
	for stop := range endings {
		to := sender{t.TempDir()}
		id := s.Put(endings[stop], "payload", store.FromX400, func(d *ledger.Draft) { d.Attach(attachments) }).ID
		path := func(i int) string { return filepath.Join(to.dir, string(id)+endings[i]) }
		sendAndTake := func(from, until int) error {
			_, err := to.Send(t.Context(), &outbound.Parcel{Record: s.Record(id), Task: ledger.TaskHandOver, Ledger: s.Ledger})
			for i := from; i < until; i++ {
				if got := testkit.ReadFile(t, path(i)); string(got) != contents[i] || os.Remove(path(i)) != nil {
					t.Errorf("%s holds %q", endings[i], got)
				}
			}
			return err
		}
		if err := os.Mkdir(path(stop), 0o700); err != nil {
			t.Fatal(err)
		}
		if sendAndTake(0, stop) == nil {
			t.Fatal("the rename was not stopped")
		}
		if early, _ := filepath.Glob(filepath.Join(to.dir, string(id)+"*")); len(early) != 1 {
			t.Errorf("stopped at %s, it has written %q", endings[stop], early)
		}
		if err := errors.Join(os.Remove(path(stop)), sendAndTake(stop, len(endings)), sendAndTake(0, 0)); err != nil {
			t.Fatal(err)
		}
		if left, _ := os.ReadDir(to.dir); len(left) > 0 {
			t.Errorf("stopped at %s, it has doubled %v", endings[stop], left)
		}
	}
}

func TestALinkInTheFolderIsNotFollowed(t *testing.T) {
	s, to, victim := store.New(t), sender{t.TempDir()}, filepath.Join(t.TempDir(), "victim")
	record := s.Put("BIRCH", "payload", store.FromX400)
	name := string(record.ID) + ".dat"
	err := errors.Join(os.Symlink(victim, filepath.Join(to.dir, "."+name+".part")), os.Symlink(victim, filepath.Join(to.dir, name)))
	_, sendErr := to.Send(t.Context(), &outbound.Parcel{Record: record, Task: ledger.TaskHandOver, Ledger: s.Ledger})
	if _, missing := os.Stat(victim); errors.Join(err, sendErr) != nil || missing == nil {
		t.Errorf("%v, %v; the link's target: %v", err, sendErr, missing)
	}
}
