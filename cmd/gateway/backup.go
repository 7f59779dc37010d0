package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"example.com/edibridge/internal/backup"
	"example.com/edibridge/internal/datadir"
	"example.com/edibridge/internal/durable"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/transport/bus"
)

// backupSummary is the result of backup and restore.
type backupSummary struct {
	Format            int       `json:"format"`
	Time              time.Time `json:"time"`
	Interchanges      int       `json:"interchanges"`
	Unfinished        int       `json:"unfinished"`
	NextControlNumber int64     `json:"next_control_number,omitempty"`
}

func summaryOf(b *ledger.Backup) backupSummary {
	return backupSummary{Format: b.Format, Time: b.Time, Interchanges: b.Interchanges, Unfinished: b.Unfinished}
}

func (s backupSummary) String() string {
	return fmt.Sprintf("the backup of %s (interchanges: %d, unfinished: %d)", s.Time.Format(time.RFC3339), s.Interchanges, s.Unfinished)
}

// storeFlags name a gateway's store as those of serve do.
func storeFlags(cmd *cobra.Command) *daemon {
	d, flags := &daemon{level: slog.LevelWarn}, cmd.Flags()
	flags.StringVar(&d.config, "config", "", "the gateway's configuration `file`")
	flags.StringVar(&d.data, "data", "", `the data `+"`folder`"+` (default: the configuration's, or "`+sandboxData+`")`)
	flags.BoolVar(&d.asJSON, "json", false, "print the result as JSON")
	return d
}

func backupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Write the store into one file, whether the gateway runs or not",
		Long: `Write every record, as it stands at one moment, into one file, or to standard
output for -. Run it on the gateway's machine, as the gateway's user.

The file holds payloads and their passwords in the clear. It holds neither the
configuration nor any key.`,
		Example: "  gateway backup --config gateway.yaml monday.backup\n  gateway backup --data /var/lib/edibridge - | gzip > monday.backup.gz",
		Args:    takes(1, 1),
	}
	d := storeFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		c, err := d.settings(cmd)
		if err != nil {
			return err
		}
		ctx, stop := untilSignal(cmd)
		defer stop()
		var written *ledger.Backup
		write := func(w io.Writer) (err error) {
			written, err = copyBackup(ctx, c.Data, w, d.logger(cmd))
			return err
		}
		out := cmd.OutOrStdout()
		switch {
		case args[0] != "-":
			err = replaceBackup(args[0], write)
		case isTerminal(out):
			err = usagef("a backup is no text; name a file, or redirect the output")
		default:
			err, out = write(out), cmd.ErrOrStderr()
		}
		if err != nil {
			return err
		}
		if d.asJSON {
			return printJSON(out, summaryOf(written))
		}
		_, err = fmt.Fprintf(out, "Wrote %s.\n", summaryOf(written))
		return err
	}
	return cmd
}

// replaceBackup gives the file its name only once it is whole and on disk.
func replaceBackup(path string, write func(io.Writer) error) error {
	if err := mayReplace(path); err != nil {
		return err
	}
	file, err := os.CreateTemp(filepath.Dir(path), ".backup-*"+durable.PartSuffix)
	if err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	defer os.Remove(file.Name())
	if err := errors.Join(write(file), file.Sync(), file.Close()); err != nil {
		return err
	}
	return durable.Rename(file.Name(), path)
}

func mayReplace(path string) error {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is no plain file; name one, or write - for standard output", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if _, err := backup.NewReader(file); errors.Is(err, backup.ErrNoBackup) {
		return fmt.Errorf("%s exists and is no backup, so it is not replaced; name another file", path)
	}
	return nil
}

// copyBackup checks the backup on its way, as a restore will.
func copyBackup(ctx context.Context, data string, w io.Writer, log *slog.Logger) (*ledger.Backup, error) {
	use, err := datadir.UseOf(data)
	if err != nil {
		return nil, err
	}
	conn, err := datadir.DialForBackup(ctx, data)
	switch {
	case err != nil && use == datadir.ForCluster:
		return nil, fmt.Errorf("no active gateway has %s, and the records are on a cluster; take the backup where the active gateway runs", data)
	case err != nil:
		return copyStopped(ctx, data, use, w, log)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	b, err := ledger.CheckBackup(io.TeeReader(patientConn{conn}, w))
	if errors.Is(err, backup.ErrCutShort) {
		return nil, errors.New("the gateway has broken the backup off; its log says why")
	}
	return b, err
}

func copyStopped(ctx context.Context, data string, use datadir.Use, w io.Writer, log *slog.Logger) (b *ledger.Backup, err error) {
	k := new(core)
	defer k.closeStore()
	if k.dir, err = datadir.Open(data, use); err != nil {
		return nil, fmt.Errorf("no gateway gives a backup, and the folder cannot be opened. If one is starting, wait until it is ready: %w", err)
	}
	if k.store, err = bus.Embed(ctx, k.dir.Bus, log); err != nil {
		return nil, err
	}
	if k.records, err = ledger.Open(ctx, k.store, log); err != nil {
		return nil, err
	}
	from, into := io.Pipe()
	var writing sync.WaitGroup
	defer writing.Wait()
	defer from.Close()
	writing.Go(func() { into.CloseWithError(k.records.Backup(ctx, into, string(use))) })
	return ledger.CheckBackup(io.TeeReader(from, w))
}
