package ledger

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash"
	"io"
	"slices"

	"example.com/edibridge/transport/bus"
)

// blob names the chunks of a large content. They are stored before the entry
// that names them.
type blob struct {
	Name   string `json:"name"`
	Size   int64  `json:"size"`
	SHA256 string `json:"sha256"`
}

var chunkMeta = fmt.Appendf(nil, `{"v":%d}`, formatVersion)

func (l *Ledger) storeBlob(ctx context.Context, r io.Reader, size int64) (*blob, error) {
	b := &blob{Name: string(NewID()), Size: size}
	if err := l.storeChunks(ctx, b, r, make([]byte, min(size, bus.MaxBody))); err != nil {
		l.discard(ctx, b)
		return nil, err
	}
	return b, nil
}

// storeChunks waits for each chunk's sync, which keeps memory level.
func (l *Ledger) storeChunks(ctx context.Context, b *blob, r io.Reader, buffer []byte) error {
	digest := sha256.New()
	var last bus.Sequence
	for left := b.Size; left > 0; left -= int64(len(buffer)) {
		chunk := buffer[:min(left, int64(len(buffer)))]
		_, err := io.ReadFull(r, chunk)
		if err != nil {
			return fmt.Errorf("read what is to be stored: %w", err)
		}
		digest.Write(chunk)
		if last, err = l.blobs.Append(ctx, bus.Entry{Key: b.Name, Meta: chunkMeta, Body: chunk}, last); err != nil {
			return err
		}
	}
	b.SHA256 = hex.EncodeToString(digest.Sum(nil))
	return nil
}

// discard removes chunks that no entry names. What it misses, sweepBlobs finds.
func (l *Ledger) discard(ctx context.Context, b *blob) {
	if b == nil {
		return
	}
	if err := l.blobs.Remove(context.WithoutCancel(ctx), b.Name); err != nil {
		l.log.Warn("unused chunks stay until the next start", "error", err)
	}
}

// sweepBlobs removes the chunks that a crash left without their entry. It runs
// before anything is written.
func (l *Ledger) sweepBlobs(ctx context.Context) error {
	names, err := l.blobs.Keys(ctx)
	if err != nil {
		return err
	}
	named, damaged := map[string]bool{}, false
	for _, s := range l.shards {
		s.mu.Lock()
		for _, own := range s.blobs {
			for _, name := range own {
				named[name] = true
			}
		}
		damaged = damaged || s.hasGaps
		s.mu.Unlock()
	}
	// A lost entry may have named it, and it is then all that is left of that interchange.
	names = slices.DeleteFunc(names, func(name string) bool { return named[name] || damaged })
	for _, name := range names {
		l.log.Info("removing a payload that was stored in part and never accepted", "chunks", name)
		if err := l.blobs.Remove(ctx, name); err != nil {
			return err
		}
	}
	return nil
}

func (l *Ledger) readBlob(ctx context.Context, b *blob) io.Reader {
	var at bus.Sequence
	next := func() ([]byte, error) {
		chunk, err := l.blobs.Next(ctx, b.Name, at)
		at = chunk.Sequence
		l.noteMissingChunk(ctx, b, err)
		return chunk.Body, damagedIfMissing(err)
	}
	return &blobReader{next: next, left: b.Size, digest: sha256.New(), want: b.SHA256}
}

var errDigest = fmt.Errorf("%w: the stored bytes are not those that were accepted", ErrDamaged)

type blobReader struct {
	next   func() ([]byte, error)
	chunk  []byte
	left   int64 // beyond chunk
	digest hash.Hash
	want   string
	err    error
}

func (r *blobReader) Read(p []byte) (int, error) {
	for len(r.chunk) == 0 && r.err == nil {
		r.chunk, r.err = r.fetch()
	}
	if r.err != nil {
		return 0, r.err
	}
	n := copy(p, r.chunk)
	r.chunk = r.chunk[n:]
	return n, nil
}

func (r *blobReader) fetch() ([]byte, error) {
	if r.left == 0 {
		return nil, io.EOF
	}
	chunk, err := r.next()
	if err != nil {
		return nil, err
	}
	r.digest.Write(chunk)
	if r.left -= int64(len(chunk)); r.left <= 0 && hex.EncodeToString(r.digest.Sum(nil)) != r.want {
		return nil, errDigest
	}
	return chunk, nil
}
