// Package backup is the file that holds a copy of the store.
//
// It is one line of JSON, the [Header]; then each entry as four lengths, in four
// bytes each with the high one first, followed by its log's name, its key, its
// metadata and its body; then four lengths of zero; and last the SHA-256 of all
// that came before.
package backup

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io"
	"time"

	"example.com/edibridge/transport/bus"
)

// format is the version of the file's layout.
const format = 1

const (
	// signature starts the header of every format.
	signature = `{"edibridge_backup":`
	maxHeader = 4 << 10
	maxName   = 256
)

// The reasons to refuse a file.
var (
	ErrNoBackup = errors.New("it is no backup of a gateway; if it is compressed or encrypted, undo that first")
	ErrCutShort = errors.New("the backup is cut short")
	ErrChanged  = errors.New("the backup has changed since it was written")
)

// Header describes a backup.
type Header struct {
	Format int       `json:"edibridge_backup"`
	Time   time.Time `json:"time"`
	// Use is what the records are about, in the words of a data folder.
	Use string `json:"use"`
	// Interchanges counts the records, and Unfinished those that are not final or still owe something.
	Interchanges int `json:"interchanges"`
	Unfinished   int `json:"unfinished"`
}

// Entry is one of a log, without its sequence.
type Entry struct {
	Log string
	bus.Entry
}

// Writer writes a backup, which is whole only after [Writer.Close].
type Writer struct {
	file   io.Writer
	out    *bufio.Writer // it keeps its first error
	digest hash.Hash
}

// NewWriter begins a backup of the present format.
func NewWriter(file io.Writer, h Header) (*Writer, error) {
	w := &Writer{file: file, digest: sha256.New()}
	w.out, h.Format = bufio.NewWriterSize(io.MultiWriter(file, w.digest), 64<<10), format
	return w, json.NewEncoder(w.out).Encode(h)
}

// Add writes an entry.
func (w *Writer) Add(e Entry) (err error) {
	parts := [][]byte{[]byte(e.Log), []byte(e.Key), e.Meta, e.Body}
	var lengths []byte
	for _, part := range parts {
		lengths = binary.BigEndian.AppendUint32(lengths, uint32(len(part)))
	}
	for _, part := range append([][]byte{lengths}, parts...) {
		_, err = w.out.Write(part)
	}
	return err
}

// Close writes the end and the digest.
func (w *Writer) Close() error {
	if err := w.Add(Entry{}); err != nil {
		return err
	}
	if err := w.out.Flush(); err != nil {
		return err
	}
	_, err := w.file.Write(w.digest.Sum(nil))
	return err
}

// Reader reads a backup. Nothing that it gives is sure before [Reader.Next] has returned [io.EOF].
type Reader struct {
	Header
	in     *bufio.Reader
	digest hash.Hash
}

// NewReader reads the header.
func NewReader(file io.Reader) (*Reader, error) {
	r := &Reader{in: bufio.NewReaderSize(file, maxHeader), digest: sha256.New()}
	line, err := r.in.ReadSlice('\n')
	switch start := line[:min(len(line), len(signature))]; {
	case err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull):
		return nil, err
	case !bytes.HasPrefix([]byte(signature), start):
		return nil, ErrNoBackup
	case errors.Is(err, io.EOF):
		return nil, ErrCutShort
	}
	r.digest.Write(line)
	switch err := json.Unmarshal(line, &r.Header); {
	case r.Format > format:
		return nil, fmt.Errorf("the backup has format %d, and this release reads up to %d; run a newer release", r.Format, format)
	case err != nil || r.Format < 1:
		return nil, ErrChanged
	}
	return r, nil
}

// Next returns the next entry, or [io.EOF] once the whole file has proved to be sound.
func (r *Reader) Next() (Entry, error) {
	var parts [4][]byte
	lengths, err := r.read(4 * len(parts))
	if err != nil {
		return Entry{}, err
	}
	for i, most := range [...]uint32{maxName, maxName, bus.MaxMeta, bus.MaxBody} {
		length := binary.BigEndian.Uint32(lengths[4*i:])
		if length > most {
			return Entry{}, ErrChanged
		}
		if parts[i], err = r.read(int(length)); err != nil {
			return Entry{}, err
		}
	}
	if len(parts[0]) == 0 {
		return Entry{}, r.end()
	}
	return Entry{string(parts[0]), bus.Entry{Key: string(parts[1]), Meta: parts[2], Body: parts[3]}}, nil
}

func (r *Reader) read(size int) ([]byte, error) {
	data := make([]byte, size)
	_, err := io.ReadFull(r.in, data)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, ErrCutShort
	}
	r.digest.Write(data)
	return data, err
}

func (r *Reader) end() error {
	want := r.digest.Sum(nil)
	got, err := r.read(len(want))
	if err != nil {
		return err
	}
	if _, err = r.in.ReadByte(); err == nil || !bytes.Equal(got, want) {
		return ErrChanged
	}
	return err
}
