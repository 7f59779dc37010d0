// Package folder writes interchanges and acknowledgements into a partner's folder.
//
// A file is written under a hidden name, noted in the ledger, and then renamed.
// So the partner never sees half a file, and never a second copy: if the hidden
// file of a noted parcel has gone, its rename is done, whether or not the partner
// has taken it since.
//
// Attachments take the same steps one by one, before their interchange. The note
// names the last file that was staged, so all before that one are done.
package folder

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/durable"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/mailparts"
	"example.com/edibridge/mapping"
	"example.com/edibridge/outbound"
)

// fileMode leaves it to the folder's group and the umask who may read.
const fileMode = 0o666

// Destinations returns the partner's folder, if it has one.
func Destinations(p *config.Partner) []outbound.Destination {
	if !p.CanSendBy(config.ByFolder) {
		return nil
	}
	return []outbound.Destination{outbound.ToPartner(p, config.ByFolder, sender{p.Folder.Out})}
}

type sender struct{ dir string }

func (s sender) Send(ctx context.Context, p *outbound.Parcel) (outbound.Result, error) {
	// A missing folder may be a share that is not mounted, so it is not made.
	if _, err := os.Stat(s.dir); err != nil {
		return outbound.Result{}, outbound.Unreachable(err)
	}
	note, err := p.Ledger.Read(ctx, p.Record, ledger.DocNotes)
	if err != nil && !errors.Is(err, ledger.ErrNoDocument) {
		return outbound.Result{}, err
	}
	files := s.filesOf(ctx, p)
	staged := slices.IndexFunc(files, func(f file) bool { return f.hidden() == string(note) })
	var previous string
	for i := max(0, staged); i < len(files); i++ {
		if i == staged {
			err = s.resume(files[i])
		} else {
			err = s.write(ctx, p, files[i], previous)
		}
		if err != nil {
			return outbound.Result{}, err
		}
		previous = files[i].hidden()
	}
	return outbound.Result{How: "as the file " + filepath.Base(files[len(files)-1].path)}, nil
}

type file struct {
	path    string
	content func() (io.Reader, int64)
}

func (f file) hidden() string {
	return filepath.Join(filepath.Dir(f.path), "."+filepath.Base(f.path)+durable.PartSuffix)
}

// filesOf returns a parcel's files in the order of their appearance.
func (s sender) filesOf(ctx context.Context, p *outbound.Parcel) (files []file) {
	if p.Task == ledger.TaskHandOver {
		for i, a := range p.Attachments {
			name := mailparts.NumberedName(p.Name(), i+1, mailparts.Outgoing(mapping.Attachment{Name: a.Name}).Name)
			name = strings.TrimSuffix(name, mailparts.AttachmentSuffix) + mailparts.AttachmentSuffix
			open := func() (io.Reader, int64) { return p.Ledger.Open(ctx, p.Record, ledger.DocAttachment(i+1)) }
			files = append(files, file{filepath.Join(s.dir, name), open})
		}
	}
	name := p.Name() + "." + ledger.FormatOf(p.Syntax).Extension
	return append(files, file{filepath.Join(s.dir, name), func() (io.Reader, int64) { return p.Content(ctx) }})
}

// resume finishes a file that an earlier attempt has noted.
func (s sender) resume(f file) error {
	if err := durable.Rename(f.hidden(), f.path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return durable.SyncDir(s.dir)
}

// write takes a file through every step. previous is the note of the file before it.
func (s sender) write(ctx context.Context, p *outbound.Parcel, f file, previous string) error {
	if err := s.stage(ctx, p, f); err != nil {
		return err
	}
	err := durable.Rename(f.hidden(), f.path)
	if errors.Is(err, fs.ErrNotExist) {
		// Something else has removed it. The next attempt must not take that for the rename.
		return errors.Join(fmt.Errorf("a hidden file was removed before its rename: %w", err), p.Keep(ctx, ledger.Bytes(ledger.DocNotes, []byte(previous))))
	}
	return err
}

func (s sender) stage(ctx context.Context, p *outbound.Parcel, f file) error {
	content, _ := f.content()
	if err := durable.Stage(f.hidden(), content, fileMode); err != nil {
		return err
	}
	if err := durable.SyncDir(s.dir); err != nil {
		return err
	}
	return p.Keep(ctx, ledger.Bytes(ledger.DocNotes, []byte(f.hidden())))
}

func (sender) Close(context.Context) error { return nil }
