package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"time"

	"github.com/spf13/cobra"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/datadir"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/transport/bus"
)

const (
	// skippedNumbers, and one more for each second of a backup's age, are taken to
	// have been used since. The age keeps two restores of one backup apart.
	skippedNumbers   = 1_000_000
	maxControlNumber = 999_999_999
)

func restoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Make a new store from a backup",
		Long: `Check a whole backup, and then write it into a data folder that is empty or new.
With a cluster in the configuration, the records go there. FILE may be - for
standard input.

What was unfinished goes on at the next start, so the old gateway must be stopped.
Acknowledgements' control numbers skip ahead, past those used since the backup.`,
		Example: "  gateway restore --config gateway.yaml monday.backup\n  gunzip < monday.backup.gz | gateway restore --config gateway.yaml --data new-data -",
		Args:    takes(1, 1),
	}
	d := storeFlags(cmd)
	skip := cmd.Flags().Int64("skip", 0, "the `count` of control numbers to skip (default: a million, and one for each second of the backup's age)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *skip < 0 || *skip > maxControlNumber {
			return usagef("--skip takes a count from 0 to %d", maxControlNumber)
		}
		c, err := d.settings(cmd)
		if err == nil {
			err = datadir.CheckEmpty(c.Data)
		}
		if err != nil {
			return err
		}
		var result backupSummary
		err = readBackup(cmd, args[0], func(b *ledger.Backup, file io.Reader) error {
			if result = summaryOf(b); !cmd.Flag("skip").Changed {
				*skip = skippedNumbers + int64(max(time.Since(b.Time), 0)/time.Second)
			}
			if result.NextControlNumber, err = fitBackup(b, c, *skip); err != nil {
				return err
			}
			ctx, stop := untilSignal(cmd)
			defer stop()
			return restore(ctx, b, file, c, d.logger(cmd))
		})
		switch {
		case err != nil:
		case d.asJSON:
			err = printJSON(cmd.OutOrStdout(), result)
		default:
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "Restored %s.\nThe next acknowledgement has the control number %d.\n", result, result.NextControlNumber)
		}
		return err
	}
	return cmd
}

// readBackup gives use a backup that has been checked, and its file from the start.
func readBackup(cmd *cobra.Command, name string, use func(*ledger.Backup, io.Reader) error) error {
	return readInput(cmd, name, func(input io.Reader) (err error) {
		file, _ := input.(*os.File)
		start, err := file.Seek(0, io.SeekCurrent)
		if err != nil { // a pipe can be read only once
			if file, err = os.CreateTemp("", "gateway-"); err != nil {
				return err
			}
			// Without a name, no kill leaves it behind. Some systems remove only what is closed.
			if os.Remove(file.Name()) != nil {
				defer os.Remove(file.Name())
			}
			defer file.Close()
			input, start = io.TeeReader(input, file), 0
		}
		b, err := ledger.CheckBackup(input)
		if err != nil {
			return fmt.Errorf("%w; nothing was restored", err)
		}
		if _, err := file.Seek(start, io.SeekStart); err != nil {
			return err
		}
		return use(b, file)
	})
}

// fitBackup returns the next control number.
func fitBackup(b *ledger.Backup, c *config.Config, skip int64) (int64, error) {
	if datadir.Use(b.Use) != recordsOf(c) {
		return 0, fmt.Errorf("it holds the records of %s, which must not mix with those of %s; give the same --config as the gateway had", b.Use, recordsOf(c))
	}
	next, err := b.SkipNumbers(c.ControlNumbers.First, c.ControlNumbers.Last, skip)
	if err != nil {
		return 0, fmt.Errorf("with %d numbers skipped, %w; widen control_numbers, or give --skip a count above all that were used since the backup", skip, err)
	}
	return next, nil
}

func restore(ctx context.Context, b *ledger.Backup, file io.Reader, c *config.Config, log *slog.Logger) (err error) {
	k := &core{log: log}
	defer k.closeStore()
	if c.Cluster != nil {
		// Long enough to outlast the lease of a gateway that was killed.
		patience, cancel := context.WithTimeout(ctx, 3*c.Cluster.TakeoverAfter+10*time.Second)
		defer cancel()
		if err = k.leadCluster(patience, c); errors.Is(err, context.DeadlineExceeded) {
			return errors.New("the cluster does not answer, or a gateway is active on it; stop every gateway first")
		}
	} else if k.dir, err = datadir.Open(c.Data, useOf(c)); err == nil {
		k.store, err = bus.Embed(ctx, k.dir.Bus, log)
	}
	if err != nil {
		return err
	}
	if err = b.Restore(ctx, k.store, file); err != nil && !errors.Is(err, ledger.ErrNotEmpty) {
		return fmt.Errorf("the restore was broken off; empty the store before the next try: %w", err)
	}
	return err
}
