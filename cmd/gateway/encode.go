package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/scan"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/pedi"
)

func encodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "encode FILE",
		Short:   "Write a file's one interchange as an EDIM, in BER",
		Example: `  gateway encode --to "S=orders;O=Birchwater;A=viat;C=DE" testdata/orders.edi > orders.ber`,
		Args:    takes(1, 1),
	}
	addressing := sandboxAddressing(string(ledger.NewID()))
	cmd.Flags().TextVar(&addressing.Originator, "from", addressing.Originator, "the originator's O/R `address`")
	cmd.Flags().TextVar(&addressing.Recipient, "to", addressing.Recipient, "the recipient's O/R `address`")
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if addressing.Originator.IsZero() || addressing.Recipient.IsZero() {
			return usagef("--from and --to each take an O/R address, such as S=orders;O=Birchwater;A=viat;C=DE")
		}
		if !*asJSON && isTerminal(cmd.OutOrStdout()) {
			return usagef("BER is not text; send it to a file with >, or to | gateway decode -")
		}
		// The heading and the lengths come first, and are known only at the file's end.
		return spoolInput(cmd, args[0], func(file io.Reader, spool io.ReaderAt) error { return encode(cmd, file, spool, addressing, *asJSON) })
	}
	return cmd
}

func encode(cmd *cobra.Command, file io.Reader, spool io.ReaderAt, addressing mapping.Addressing, asJSON bool) error {
	items, err := scan.File(file, scan.Limits{})
	if err != nil {
		return err
	}
	if len(items) > 1 {
		return fmt.Errorf("it holds %d interchanges, and an EDIM holds one; gateway inspect shows where each lies", len(items))
	}
	it := items[0]
	heading, omissions, err := it.Heading(addressing, "")
	if err != nil {
		return err
	}
	warnings := it.Summary(omissions...).Warnings
	for _, warning := range warnings {
		cmd.PrintErrln("warning:", plain(warning))
	}
	size, err := io.Copy(io.Discard, it.Payload(spool))
	if err != nil {
		return err
	}
	content, _, err := pedi.Encode(&pedi.EDIM{Heading: heading, Payload: pedi.Payload{Reader: it.Payload(spool), Size: size}})
	if err != nil {
		return err
	}
	if !asJSON {
		_, err = io.Copy(cmd.OutOrStdout(), content)
		return err
	}
	encoded, err := io.ReadAll(content)
	if err != nil {
		return err
	}
	return printJSON(cmd.OutOrStdout(), struct {
		ID       string   `json:"id"`
		Warnings []string `json:"warnings"`
		BER      []byte   `json:"ber_base64"`
	}{addressing.ID, warnings, encoded})
}
