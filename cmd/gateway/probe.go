package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"example.com/edibridge/internal/ledger"
)

const probeWait = 30 * time.Second

func probeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "probe ADDRESS",
		Short: "Ask X.400 whether an address can be reached",
		Long: `Have a running gateway send a probe, and wait for the report. No message is sent.

ADDRESS is an O/R address, or a recipient id (ID or ID:QUALIFIER) whose route is
to be tried. An O/R address or --mta needs the operator's token. The exit status
is 0 only if a message could be delivered.`,
		Example: "  gateway probe \"S=orders;O=Birchwater;A=viat;C=DE\"\n  gateway probe MILL:ZZZ",
		Args:    takes(1, 1),

		ValidArgsFunction: cobra.NoFileCompletions,
	}
	r, asJSON := remoteFlags(cmd, "how long to wait for the report (default 30s)"), jsonFlag(cmd)
	mta := cmd.Flags().String("mta", "", "the `name` of the MTA to ask, if no route has the address and there are several")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !cmd.Flag("wait").Changed {
			r.wait = probeWait
		}
		gateway, err := r.connect()
		if err != nil {
			return err
		}
		defer gateway.Close()
		request := ledger.ProbeRequest{Address: args[0], MTA: *mta}
		if !strings.Contains(args[0], "=") {
			request.Address = ""
			request.Recipient.ID, request.Recipient.Qualifier, _ = strings.Cut(args[0], ":")
		}
		probe, err := gateway.Probe(cmd.Context(), request, r.wait)
		if err != nil {
			return err
		}
		if *asJSON {
			err = printJSON(cmd.OutOrStdout(), probe)
		} else {
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s: %s\n", probe.Result, plain(probe.Detail))
		}
		if err == nil && probe.Result != ledger.ProbeReachable {
			return errReported
		}
		return err
	}
	return cmd
}
