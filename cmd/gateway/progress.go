package main

import (
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/schollz/progressbar/v3"
)

// Less than this is over before a bar could be read.
const (
	manyFiles  = 10
	largeFiles = 8 << 20
)

// progress is a bar of the bytes sent. It is off the screen between two files,
// so that their lines stay whole. A nil one shows nothing.
type progress struct {
	// starts has the bytes before each file.
	starts []int64

	// The HTTP client reads on a goroutine of its own, and may go on after a refusal.
	mu      sync.Mutex
	bar     *progressbar.ProgressBar
	showing *countingReader
}

func newProgress(screen io.Writer, files []string) *progress {
	if !isTerminal(screen) || os.Getenv("TERM") == "dumb" {
		return nil
	}
	p, total := &progress{}, int64(0)
	for _, name := range files {
		p.starts = append(p.starts, total)
		if info, err := os.Stat(name); err == nil && info.Mode().IsRegular() {
			total += info.Size()
		}
	}
	if len(files) < manyFiles && total < largeFiles {
		return nil
	}
	// With one byte more the bar never ends by itself, and stays while the last file is stored.
	p.bar = progressbar.NewOptions64(total+1,
		progressbar.OptionSetWriter(screen), progressbar.OptionShowBytes(true), progressbar.OptionSetWidth(20),
		progressbar.OptionUseANSICodes(true),
	)
	p.starts = append(p.starts, total)
	return p
}

// show draws the bar, and moves it as the file is read.
func (p *progress) show(index int, file io.Reader) io.Reader {
	if p == nil {
		return file
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.showing = &countingReader{file: file, of: p, at: p.starts[index], end: p.starts[index+1]}
	// A terminal that cannot be written to is no reason to stop sending.
	_ = p.bar.Set64(p.showing.at)
	p.bar.Describe(fmt.Sprintf("file %d of %d", index+1, len(p.starts)-1))
	return p.showing
}

func (p *progress) hide() {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.showing = nil
	_ = p.bar.Clear()
}

type countingReader struct {
	file    io.Reader
	of      *progress
	at, end int64
}

func (r *countingReader) Read(buffer []byte) (int, error) {
	n, err := r.file.Read(buffer)
	r.of.mu.Lock()
	defer r.of.mu.Unlock()
	if r.at = min(r.at+int64(n), r.end); r.of.showing == r {
		_ = r.of.bar.Set64(r.at)
	}
	return n, err
}
