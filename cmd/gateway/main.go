// Gateway carries EDI interchanges across X.400 and brings their
// acknowledgements back. Run "gateway help" for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
)

// The exit codes, beside 0.
const (
	exitRefused = 1
	exitUsage   = 2
)

// errReported is a failure that the command has explained already.
var errReported = errors.New("see above")

// usageError is a fault in the command line that shows only once a command runs.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func main() {
	os.Exit(execute(context.Background(), newRoot()))
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "gateway",
		Short: "An X.435 access unit: EDI interchanges across X.400, and their acknowledgements back",
		Example: `  gateway serve                                  # a sandbox, with its own X.400 network
  gateway send --wait 10s testdata/orders.edi    # prints the CONTRL`,
		Version:       buildVersion().Version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	cobra.EnableCommandSorting = false
	root.AddCommand(
		serveCommand(), sendCommand(), statusCommand(), resendCommand(), cancelCommand(), probeCommand(),
		inspectCommand(), encodeCommand(), decodeCommand(),
		initCommand(), checkCommand(), backupCommand(), restoreCommand(), passwordCommand(), sandboxCommand(), versionCommand(),
	)
	addCompletion(root)
	return root
}

// execute runs the command line and returns the exit code.
func execute(ctx context.Context, root *cobra.Command) int {
	started := false
	root.PersistentPreRun = func(*cobra.Command, []string) { started = true }
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if !errors.Is(err, errReported) {
		complain(cmd, err)
	}
	if started && !errors.As(err, new(usageError)) {
		return exitRefused
	}
	cmd.PrintErrf("Run '%s --help' for usage.\n", cmd.CommandPath())
	return exitUsage
}

func complain(cmd *cobra.Command, err error) {
	for line := range strings.Lines(strings.TrimSpace(err.Error())) {
		if line = strings.TrimSpace(line); line != "" {
			cmd.PrintErrln("gateway:", plain(line))
		}
	}
}

// takes checks that a command has from least to most arguments.
func takes(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args)+1 < least, len(args) < least && !strings.Contains(cmd.Use, "FILE"):
			return fmt.Errorf("an argument is missing: %s", cmd.UseLine())
		case len(args) < least:
			return fmt.Errorf("name a file, or - for standard input: %s", cmd.UseLine())
		case len(args) > most:
			return fmt.Errorf("the argument %q is one too many: %s", args[most], cmd.UseLine())
		}
		return nil
	}
}
