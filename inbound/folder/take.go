package folder

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"example.com/edibridge/inbound"
	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/scan"
	"example.com/edibridge/internal/unpack"
)

const (
	refusedFolder = "refused"
	reasonSuffix  = ".reason.txt"
)

// take stores a file or sets it aside. Its error is one that holds for every file.
func (w *watcher) take(ctx context.Context, root *os.Root, file *sighting) error {
	err := w.store(ctx, root, file)
	_, refused := errors.AsType[*inbound.Refusal](err)
	switch abandoned := file.since.Add(w.partner.Folder.AbandonAfter); {
	case errors.Is(err, errBeingWritten):
		return nil
	case refused && mayGrow(err, file.Size()) && time.Now().Before(abandoned):
		file.notBefore = abandoned
		w.log.Info("a file is not whole, and waits for the rest", "file", file.Name(), "error", err)
		return nil
	case refused:
		w.log.Warn("file refused", "file", file.Name(), "error", err)
		w.intake.CountRejection(ledger.ViaFolder, err)
		err = setAside(root, file.Name(), err)
	case err == nil:
		// If it has changed since it was read, it is taken again, and its old part is a duplicate.
		if now, statErr := root.Lstat(file.Name()); statErr == nil && file.is(now) {
			err = root.Remove(file.Name())
		}
	case !errors.Is(err, inbound.ErrUnreadable):
		return err
	}
	if err != nil {
		file.notBefore = time.Now().Add(time.Minute)
		w.log.Error("a file stays in the folder", "file", file.Name(), "error", err)
	}
	return nil
}

var errBeingWritten = errors.New("the file is being written")

func (w *watcher) store(ctx context.Context, root *os.Root, seen *sighting) error {
	file, err := root.OpenFile(seen.Name(), openFlags, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return errBeingWritten
	} else if err != nil {
		return fmt.Errorf("%w: %w", inbound.ErrUnreadable, err)
	}
	defer file.Close()
	unchanged := func() bool {
		now, err := file.Stat()
		return err == nil && seen.is(now)
	}
	if !unchanged() || hasWriter(file) {
		return errBeingWritten
	}
	batch, err := w.intake.Begin(ctx, w.partner, ledger.ViaFolder)
	if err != nil {
		return err
	}
	defer batch.Close()
	if err = batch.Add(file); !unchanged() {
		return errBeingWritten
	} else if err != nil {
		return err
	}
	// All but the last byte of a file is a whole interchange too, and would be sent with other bytes.
	if batch.EndsShort() && time.Since(seen.since) < w.partner.Folder.AbandonAfter {
		return &inbound.Refusal{Cause: errEndsShort}
	}
	_, err = batch.Store(ctx)
	return err
}

var errEndsShort = errors.New("its last segment has no terminator")

// mayGrow reports whether more bytes could mend a refused file.
func mayGrow(refusal error, size int64) bool {
	const longestMark = 4 // of an encoding or a packed file
	fault, ok := errors.AsType[*interchange.Error](refusal)
	return size < longestMark || errors.Is(refusal, errEndsShort) ||
		(errors.Is(refusal, unpack.ErrArchive) || errors.As(refusal, new(*scan.Fault))) && errors.Is(refusal, io.ErrUnexpectedEOF) ||
		ok && !errors.Is(fault, interchange.ErrLimit) && fault.Offset >= size
}

// setAside moves a file under a name of its own, so that it replaces no earlier one.
func setAside(root *os.Root, name string, reason error) error {
	if err := root.MkdirAll(refusedFolder, 0o777); err != nil {
		return err
	}
	aside := filepath.Join(refusedFolder, fmt.Sprintf("%s-%s", ledger.NewID(), shorten(name)))
	text := fmt.Appendf(nil, "%q was refused at %s, and nothing of it was sent:\n%v\n", name, time.Now().UTC().Format(time.RFC3339), reason)
	if err := root.WriteFile(aside+reasonSuffix, text, 0o666); err != nil {
		return err
	}
	if err := root.Rename(name, aside); err != nil {
		return errors.Join(err, root.Remove(aside+reasonSuffix))
	}
	return nil
}

// shorten keeps the end of a name, so that with our additions it fits in 255 bytes.
func shorten(name string) string { return strings.ToValidUTF8(name[max(0, len(name)-200):], "") }
