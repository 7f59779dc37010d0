// Package datadir owns the layout of the gateway's data folder.
package datadir

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"example.com/edibridge/internal/durable"
)

// format is the version of the folder as a whole.
const format = 1

const formatFile = "format"

// Dir is a data folder that this process alone is using.
type Dir struct {
	// Bus holds JetStream's files, and Spool the uploads that are being checked.
	Bus, Spool string

	path    string
	release func() error
}

// Sandbox returns the sandbox MTA's folder in a data folder. The MTA locks it
// for itself, so it can run beside a gateway that has the rest.
func Sandbox(path string) string { return filepath.Join(path, "sandbox") }

// Use is what a folder's records are about. A folder keeps to one use: what the
// sandbox has acknowledged must never pass for the duplicate of a real invoice,
// and a sandbox must neither show nor acknowledge real ones.
type Use string

// The uses.
const (
	ForSandbox   Use = "the sandbox"
	ForRehearsal Use = "a rehearsal against the sandbox MTA"
	ForX400      Use = "real MTAs"
	// ForCluster is a folder whose records are elsewhere.
	ForCluster Use = "a gateway on a NATS cluster"
)

// marker is the content of formatFile.
type marker struct {
	Format int `json:"format"`
	Use    Use `json:"use"`
}

// Check reports whether this release can open the folder for a use. It changes nothing.
func Check(path string, use Use) error {
	_, err := isMarked(path, use)
	return err
}

func isMarked(path string, use Use) (bool, error) {
	switch found, err := UseOf(path); {
	case errors.Is(err, errUnmarked):
		return false, nil
	case err != nil:
		return false, err
	case found != use:
		return false, fmt.Errorf("%s holds the records of %s, which must not mix with those of %s; name another folder with --data, or as data in the configuration", path, found, use)
	}
	return true, nil
}

var errUnmarked = errors.New("is no gateway's data folder; name one with --config or --data")

// UseOf returns the use of a folder that a gateway has had. It changes nothing.
func UseOf(path string) (Use, error) {
	name := filepath.Join(path, formatFile)
	text, err := os.ReadFile(name)
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("%s %w", path, errUnmarked)
	} else if err != nil {
		return "", fmt.Errorf("read the data folder: %w", err)
	}
	var found marker
	switch err := json.Unmarshal(text, &found); {
	case found.Format > format:
		return "", fmt.Errorf("%s has format %d, and this release reads up to %d; run a newer release", path, found.Format, format)
	case err != nil || found.Format < 1:
		return "", fmt.Errorf("%s holds no format number; is %s a gateway's data folder?", name, path)
	}
	return found.Use, nil
}

// CheckEmpty reports whether a folder is empty or not there. It changes nothing.
func CheckEmpty(path string) error {
	entries, err := os.ReadDir(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("read the data folder: %w", err)
	}
	for _, entry := range entries {
		if entry.Name() != "lost+found" { // a new volume has that
			return fmt.Errorf("%s is not empty: it holds %q; move the folder aside, or name another with --data", path, entry.Name())
		}
	}
	return nil
}

// Open claims a folder, and makes it if it is new. One of a newer format, or
// with another use, is refused untouched.
func Open(path string, use Use) (*Dir, error) {
	marked, err := isMarked(path, use)
	if err != nil {
		return nil, err
	}
	d := &Dir{path: path, Bus: filepath.Join(path, "nats"), Spool: filepath.Join(path, "spool")}
	if d.release, err = durable.Claim(path); err != nil {
		return nil, err
	}
	if err := d.prepare(path, use, marked); err != nil {
		return nil, errors.Join(fmt.Errorf("prepare the data folder: %w", err), d.Close())
	}
	return d, nil
}

func (d *Dir) prepare(path string, use Use, marked bool) error {
	if !marked {
		// Else a user's own folder of that name would be emptied below.
		if entries, _ := os.ReadDir(d.Spool); len(entries) > 0 {
			return fmt.Errorf("%s holds files that are not the gateway's; name a new folder", d.Spool)
		}
		text, err := json.Marshal(marker{format, use})
		if err != nil {
			return err
		}
		if err := durable.WriteFile(filepath.Join(path, formatFile), append(text, '\n')); err != nil {
			return err
		}
	}
	// What a crash left there was never answered.
	if err := os.RemoveAll(d.Spool); err != nil {
		return err
	}
	return errors.Join(durable.MkdirAll(d.Spool), durable.MkdirAll(d.Bus))
}

// Writable reports whether the folder's disk takes a new file.
func (d *Dir) Writable() error {
	// Room for less than this would fail the next interchange's write.
	const probeSize = 64 << 10
	file, err := os.CreateTemp(d.Spool, "probe")
	if err != nil {
		return err
	}
	_, err = file.Write(make([]byte, probeSize))
	return errors.Join(err, file.Close(), os.Remove(file.Name()))
}

// Close lets other processes have the folder.
func (d *Dir) Close() error { return d.release() }
