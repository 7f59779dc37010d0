package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"strings"

	"github.com/spf13/cobra"

	"example.com/edibridge/internal/unpack"
	"example.com/edibridge/outbound/mta"
)

// maxPasswordFile is far above the 62 octets of a password, which the protocol checks.
const maxPasswordFile = 1 << 10

func passwordCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "password MTA FILE",
		Short: "Change the password of a mailbox at its provider",
		Long: `Log in to a P3 or P7 mailbox with the configured password, and change it to the
one in FILE. Then put the new one where our_password points, and restart the
gateway.`,
		Example: "  gateway password MAILBOX secrets/new-password",
		Args:    takes(2, 2),
	}
	path, asJSON := cmd.Flags().String("config", defaultConfig, "the configuration `file`"), jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		c, err := loadConfig(*path)
		if err != nil {
			return err
		}
		mailbox := c.FindMTA(args[0])
		if mailbox == nil || !mailbox.IsMailbox() {
			return usagef("%q is not an entry of mtas with access p3 or p7; the passwords of P1 are changed by agreement with the MTA's operator", args[0])
		}
		var password []byte
		if err := readInput(cmd, args[1], func(file io.Reader) (err error) {
			password, err = io.ReadAll(io.LimitReader(unpack.Text(file), maxPasswordFile))
			return err
		}); err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(cmd.Context(), checkTimeout)
		defer cancel()
		if err := mta.ChangePassword(ctx, mailbox, strings.TrimSpace(string(password)), slog.New(slog.DiscardHandler)); err != nil {
			return err
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), map[string]bool{"changed": true})
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "The password of %s is changed. Put it where our_password points, and restart the gateway.\n", mailbox.Name)
		return err
	}
	return cmd
}
