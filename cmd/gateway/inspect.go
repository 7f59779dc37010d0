package main

import (
	"bufio"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/scan"
	"example.com/edibridge/internal/unpack"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/pedi"
)

// inspection is an interchange and the heading that it maps to.
type inspection struct {
	ledger.Summary
	Offset  int64        `json:"offset"`
	Length  int64        `json:"length"`
	Heading pedi.Heading `json:"heading"`
}

// sandboxAddressing stands in where no partner and no route is known.
func sandboxAddressing(id string) mapping.Addressing {
	c := config.Sandbox()
	return mapping.Addressing{ID: id, Originator: c.X400.Address, Recipient: c.Routes[0].Address}
}

func inspectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "inspect FILE",
		Short: "Show each interchange in a file, and the heading that it maps to",
		Long: `Show each interchange in a file, and the EDIM heading that it maps to, with the
sandbox's addresses. A file that the gateway would refuse gets the same reason here.`,
		Example: "  gateway inspect testdata/orders.edi\n  gateway inspect --json - < testdata/invoice.x12",
		Args:    takes(1, 1),
	}
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return readInput(cmd, args[0], func(file io.Reader) error {
			items, err := scan.File(unpack.Reader(file), scan.Limits{})
			if err != nil {
				return err
			}
			out := bufio.NewWriter(cmd.OutOrStdout())
			for i, it := range items {
				heading, omissions, err := it.Heading(sandboxAddressing(fmt.Sprint(i+1)), "")
				if err != nil {
					return err
				}
				found := inspection{it.Summary(omissions...), it.Offset, it.Length, heading}
				if *asJSON {
					err = printJSON(out, found)
				} else {
					err = printTree(out, map[string]inspection{fmt.Sprintf("interchange %d of %d", i+1, len(items)): found})
				}
				if err != nil {
					return err
				}
			}
			return out.Flush()
		})
	}
	return cmd
}
