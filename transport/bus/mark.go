package bus

import (
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"sync"
)

// A mark's file is its version, end and lost, and a CRC-32 of those.
const (
	markVersion = 1
	markSize    = 1 + 8 + 8 + crc32.Size
)

// mark remembers how far a log has come, outside the server's files. After a
// crash the server cuts a block off at its first damaged entry, and nothing in
// the stream then shows that there were more.
//
// A mark is written after the entry's sync, and is not synced itself. So a power
// cut can leave it behind the log, but never ahead.
type mark struct {
	mu   sync.Mutex
	file *os.File
	end  Sequence
	// lost counts the entries that were found cut off, at this start and all before.
	lost uint64
}

// marks are those of an embedded server's logs.
type marks struct {
	dir string

	mu     sync.Mutex
	opened map[string]*mark
}

// open holds a stream's last sequence against its mark, once.
func (all *marks) open(name string, last Sequence) (*mark, error) {
	all.mu.Lock()
	defer all.mu.Unlock()
	if m := all.opened[name]; m != nil {
		return m, nil
	}
	if err := os.MkdirAll(all.dir, 0o700); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(filepath.Join(all.dir, name), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	m := &mark{file: file}
	if err := m.resume(last); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	if all.opened == nil {
		all.opened = map[string]*mark{}
	}
	all.opened[name] = m
	return m, nil
}

func (all *marks) close() {
	all.mu.Lock()
	defer all.mu.Unlock()
	for _, m := range all.opened {
		m.file.Close()
	}
}

// resume takes a file that is empty or torn for one that knows nothing.
func (m *mark) resume(last Sequence) error {
	var stored [markSize]byte
	if _, err := m.file.ReadAt(stored[:], 0); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if body := stored[:markSize-crc32.Size]; body[0] == markVersion && crc32.ChecksumIEEE(body) == binary.BigEndian.Uint32(stored[len(body):]) {
		m.end, m.lost = Sequence(binary.BigEndian.Uint64(body[1:])), binary.BigEndian.Uint64(body[9:])
	}
	if m.end <= last {
		m.end = last
		return m.write()
	}
	m.end, m.lost = last, m.lost+uint64(m.end-last)
	// New entries will take the lost ones' sequences, so this is the only trace.
	return errors.Join(m.write(), m.file.Sync())
}

func (m *mark) write() error {
	stored := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64([]byte{markVersion}, uint64(m.end)), m.lost)
	_, err := m.file.WriteAt(binary.BigEndian.AppendUint32(stored, crc32.ChecksumIEEE(stored)), 0)
	return err
}

func (m *mark) advance(to Sequence) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if to > m.end {
		m.end = to
		_ = m.write() // the entry is stored, and a mark may lag
	}
}

func (b *Bus) openMarks(logs []*Log) (err error) {
	for _, l := range logs {
		if l.mark, err = b.marks.open(l.name, Sequence(l.stream.CachedInfo().State.LastSeq)); err != nil {
			return l.wrap("mark the end of", err)
		}
	}
	return nil
}

// CutOff returns how many entries have ever been found missing from the log's end,
// with no gap to show for them. On a cluster it is zero.
func (l *Log) CutOff() uint64 {
	if l.mark == nil {
		return 0
	}
	return l.mark.lost
}

// Unreadable counts the entries at the log's end that are damaged or removed. On
// a cluster, whose logs hold entries of its own, it is zero.
func (l *Log) Unreadable(ctx context.Context) (count uint64, err error) {
	if l.mark == nil {
		return 0, nil
	}
	for at := Sequence(l.stream.CachedInfo().State.LastSeq); at > 0; at-- {
		if _, err := l.Get(ctx, at); !errors.Is(err, ErrNotFound) {
			return count, err
		}
		count++
	}
	return count, nil
}
