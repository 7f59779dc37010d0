package main

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"slices"

	"github.com/spf13/cobra"

	"example.com/edibridge/internal/client"
	"example.com/edibridge/internal/ledger"
)

func resendCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "resend ID...",
		Short: "Have a running gateway send interchanges again",
		Long: `Have a running gateway send interchanges again. ID is a record's id, or the
reference that it was sent with.

One that was refused, undeliverable or cancelled gets a new record, by today's
route. Any other toward X.400 goes as the same message: its recipient can tell it
for a duplicate, but is not obliged to. One from X.400 is handed to its partner
again. The output is as that of send.`,
		Example: "  gateway resend 01KCYB0V4M8Q6T2W9X3Z5A7C1E\n  gateway resend --wait 1m PO-4711",
	}
	target := remoteFlags(cmd, "wait this long for each outcome, and print its acknowledgement")
	cmd.ValidArgsFunction = target.completeIDs(math.MaxInt, ledger.Overdue, ledger.Refused, ledger.Undeliverable, ledger.Cancelled)
	return forEachName(cmd, target, func(gateway *client.Client, name string) ([]*ledger.Record, error) {
		return gateway.Resend(cmd.Context(), name, target.wait)
	})
}

func cancelCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "cancel ID...",
		Short: "Cancel interchanges that have not left a running gateway",
		Long: `Cancel interchanges that are still queued or deferred. ID is a record's id, or the
reference that it was sent with, which stands for every interchange that has it.

Once a transfer has begun it is too late, and the exit code is 1. Then send an
interchange with --obsoletes, or ask the recipient.`,
		Example: "  gateway cancel 01KCYB0V4M8Q6T2W9X3Z5A7C1E\n  gateway cancel PO-4711",
	}
	target := remoteFlags(cmd, "")
	cmd.ValidArgsFunction = target.completeIDs(math.MaxInt, ledger.Accepted, ledger.Overdue)
	return forEachName(cmd, target, func(gateway *client.Client, name string) ([]*ledger.Record, error) {
		return gateway.Cancel(cmd.Context(), name)
	})
}

// forEachName has a command act on each argument. A no for one does not stop the next.
func forEachName(cmd *cobra.Command, target *remote, act func(*client.Client, string) ([]*ledger.Record, error)) *cobra.Command {
	asJSON := jsonFlag(cmd)
	cmd.Args = takes(1, math.MaxInt)
	cmd.RunE = func(cmd *cobra.Command, names []string) error {
		if slices.Contains(names, "") {
			return usagef("an ID is empty")
		}
		gateway, err := target.connect()
		if err != nil {
			return err
		}
		defer gateway.Close()
		s := &sending{cmd: cmd, gateway: gateway, wait: target.wait, asJSON: *asJSON}
		for _, name := range names {
			records, err := act(gateway, name)
			if err == nil {
				err = s.report("", records)
			}
			switch {
			case err == nil:
			case client.HasStatus(err, http.StatusNotFound), client.HasStatus(err, http.StatusConflict), errors.Is(err, client.ErrFile):
				complain(cmd, fmt.Errorf("%s: %w", name, err))
				s.verdict = errReported
			default:
				return fmt.Errorf("%s: %w", name, err)
			}
		}
		return s.verdict
	}
	return cmd
}
