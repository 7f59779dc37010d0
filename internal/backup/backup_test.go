package backup_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"example.com/edibridge/internal/backup"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/bus"
)

func TestMain(m *testing.M) {
	testkit.SeedRapid()
	os.Exit(m.Run())
}

func write(entries ...backup.Entry) ([]byte, error) {
	var file bytes.Buffer
	w, err := backup.NewWriter(&file, backup.Header{Time: time.Unix(435, 0).UTC(), Use: "tests"})
	for _, e := range entries {
		err = errors.Join(err, w.Add(e))
	}
	err = errors.Join(err, w.Close())
	return file.Bytes(), err
}

func read(file []byte) (entries []backup.Entry, err error) {
	r, err := backup.NewReader(bytes.NewReader(file))
	for err == nil {
		var e backup.Entry
		if e, err = r.Next(); err == nil {
			entries = append(entries, e)
		}
	}
	if errors.Is(err, io.EOF) {
		return entries, nil
	}
	return nil, err
}

func sample(tb testing.TB) []byte {
	file, err := write(backup.Entry{Log: "blobs", Entry: bus.Entry{Key: "key", Meta: []byte("{}"), Body: []byte("body")}}, backup.Entry{Log: "numbers"})
	if err != nil {
		tb.Fatal(err)
	}
	return file
}

func TestWhatIsWrittenIsRead(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		data, name := rapid.SliceOf(rapid.Byte()), rapid.StringN(1, 40, 100)
		want := rapid.SliceOf(rapid.Custom(func(t *rapid.T) backup.Entry {
			return backup.Entry{Log: name.Draw(t, "log"), Entry: bus.Entry{Key: name.Draw(t, "key"), Meta: data.Draw(t, "meta"), Body: data.Draw(t, "body")}}
		})).Draw(t, "entries")
		file, writeErr := write(want...)
		got, err := read(file)
		if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" || err != nil || writeErr != nil {
			t.Fatal(diff, err, writeErr)
		}
	})
}

func TestEveryCutAndEveryChangedBitIsRefused(t *testing.T) {
	file := sample(t)
	for at := range file {
		if _, err := read(file[:at]); !errors.Is(err, backup.ErrCutShort) {
			t.Errorf("cut at %d: %v", at, err)
		}
		for bit := range 8 {
			changed := bytes.Clone(file)
			changed[at] ^= 1 << bit
			if _, err := read(changed); err == nil {
				t.Errorf("bit %d of byte %d may change", bit, at)
			}
		}
	}
}

func TestARefusalNamesItsCause(t *testing.T) {
	file := string(sample(t))
	for text, want := range map[string]string{
		file + "\n": "has changed", file + file: "has changed", strings.ReplaceAll(file, "\n", "\r\n"): "has changed",
		"\x1f\x8b\x08" + file: "compressed", "\ufeff" + file: "no backup", strings.Repeat("x", 1<<20): "no backup",
		strings.Replace(file, `backup":1`, `backup":2`, 1): "newer release",
	} {
		if _, err := read([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q: %v; want %q", text, err, want)
		}
	}
}

func FuzzReader(f *testing.F) {
	f.Add(sample(f))
	f.Fuzz(func(t *testing.T, file []byte) {
		if _, err := read(file); err == nil && !bytes.Equal(file, sample(t)) {
			t.Error("a file that no writer made is taken")
		}
	})
}
