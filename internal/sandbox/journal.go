package sandbox

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"example.com/edibridge/internal/durable"
)

// journalSlack is how much a journal may hold of what is struck out, beyond as much again as it keeps.
const journalSlack = 4 << 20

// journal keeps lines of text under names, in one file, so that writers share their
// syncs. "NAME TEXT" adds one, and "NAME" alone strikes it out.
type journal struct {
	path  string
	slack int64
	// inUse is held for writing while the file is replaced.
	inUse sync.RWMutex
	file  *os.File

	mu         sync.Mutex
	lines      map[string]extent
	size, kept int64

	syncing sync.Mutex
	synced  int64
}

type extent struct{ offset, length int64 }

func openJournal(path string) (*journal, error) {
	j := &journal{path: path, slack: journalSlack}
	return j, j.load()
}

// load passes over a last line without its end: that was never confirmed.
func (j *journal) load() (err error) {
	if j.file, err = os.OpenFile(j.path, os.O_RDWR|os.O_CREATE, 0o600); err != nil {
		return err
	}
	j.lines, j.size, j.kept, j.synced = map[string]extent{}, 0, 0, 0
	for lines := bufio.NewReader(j.file); err == nil; {
		var line []byte
		if line, err = lines.ReadBytes('\n'); err == nil {
			j.note(line)
		}
	}
	if errors.Is(err, io.EOF) {
		err = durable.SyncDir(filepath.Dir(j.path))
	}
	if err != nil {
		j.file.Close()
	}
	return err
}

func (j *journal) note(line []byte) {
	name, _, adds := bytes.Cut(line[:len(line)-1], []byte(" "))
	j.kept -= j.lines[string(name)].length
	if adds {
		j.lines[string(name)] = extent{j.size, int64(len(line))}
		j.kept += int64(len(line))
	} else {
		delete(j.lines, string(name))
	}
	j.size += int64(len(line))
}

func (j *journal) close() error { return j.file.Close() }

func (j *journal) names() []string {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.Sorted(maps.Keys(j.lines))
}

// put returns once the text, which has no line end, is on disk.
func (j *journal) put(name string, text []byte) error {
	return j.write(fmt.Appendf(nil, "%s %s\n", name, text), true)
}

// strike takes a line away. Without a sync, it may be back after a power cut.
func (j *journal) strike(name string, sync bool) error {
	if err := j.write([]byte(name+"\n"), sync); err != nil {
		return err
	}
	return j.compact()
}

func (j *journal) write(line []byte, sync bool) error {
	j.inUse.RLock()
	defer j.inUse.RUnlock()
	j.mu.Lock()
	_, err := j.file.WriteAt(line, j.size)
	if err == nil {
		j.note(line)
	}
	end := j.size
	j.mu.Unlock()
	if err != nil || !sync {
		return err
	}
	j.syncing.Lock()
	defer j.syncing.Unlock()
	if j.synced >= end {
		return nil
	}
	j.mu.Lock()
	end = j.size
	j.mu.Unlock()
	if err = j.file.Sync(); err == nil {
		j.synced = end
	}
	return err
}

func (j *journal) get(name string) ([]byte, error) {
	j.inUse.RLock()
	defer j.inUse.RUnlock()
	j.mu.Lock()
	at, found := j.lines[name]
	j.mu.Unlock()
	if !found {
		return nil, os.ErrNotExist
	}
	line := make([]byte, at.length)
	_, err := j.file.ReadAt(line, at.offset)
	return line[len(name)+1 : len(line)-1], err
}

func (j *journal) isWasteful() bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.size > 2*j.kept+j.slack
}

// compact writes the file anew, with only what it keeps, if that is worth while.
func (j *journal) compact() error {
	if !j.isWasteful() {
		return nil
	}
	j.inUse.Lock()
	defer j.inUse.Unlock()
	if !j.isWasteful() {
		return nil
	}
	var kept []io.Reader
	for _, at := range j.lines {
		kept = append(kept, io.NewSectionReader(j.file, at.offset, at.length))
	}
	if err := durable.Stage(j.path+durable.PartSuffix, io.MultiReader(kept...), 0o600); err != nil {
		return err
	}
	replaced := errors.Join(j.file.Close(), os.Rename(j.path+durable.PartSuffix, j.path))
	j.mu.Lock()
	defer j.mu.Unlock()
	return errors.Join(replaced, j.load())
}
