package main

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/scan"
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
	like := cmd.Flags().String("like", "", "ask about the size and type of the one interchange in this `file`")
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
		if *like != "" {
			if err := spoolInput(cmd, *like, func(file io.Reader, spool io.ReaderAt) error { return probeLike(&request, file, spool) }); err != nil {
				return err
			}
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

func probeLike(request *ledger.ProbeRequest, file io.Reader, spool io.ReaderAt) error {
	items, err := scan.File(file, scan.Limits{})
	if err != nil {
		return err
	}
	if len(items) > 1 {
		return fmt.Errorf("it holds %d interchanges, and a probe is about one", len(items))
	}
	heading, _, err := items[0].Heading(sandboxAddressing(string(ledger.NewID())), "")
	if err != nil {
		return err
	}
	request.BodyPartType = string(heading.BodyPartType)
	request.Size, err = io.Copy(io.Discard, items[0].Payload(spool))
	return err
}
