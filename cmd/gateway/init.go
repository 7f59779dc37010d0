package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/durable"
)

const defaultConfig = "gateway.yaml"

// starterSecrets are the files that config.Starter names.
var starterSecrets = []string{"secrets/operator-token", "secrets/partner-token", "secrets/mta-password", "secrets/console-password"}

func initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init",
		Short: "Write a commented configuration to start from",
		Long: `Write a commented configuration, and random secrets in a folder beside it.
Nothing that exists is overwritten.`,
		Example: "  gateway init\n  gateway init --config /etc/edibridge/gateway.yaml",
		Args:    takes(0, 0),
	}
	path := cmd.Flags().String("config", defaultConfig, "the `file` to write; - prints it, and writes no secrets")
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *path == "-" {
			_, err := io.WriteString(cmd.OutOrStdout(), config.Starter())
			return err
		}
		written, err := writeStarter(*path)
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), map[string][]string{"written": written})
		}
		for _, name := range written {
			cmd.PrintErrln("Wrote", plain(name))
		}
		cmd.PrintErrf("\nAs it stands, it works against the sandbox network:\n  gateway sandbox --config %[1]s &\n  gateway check --config %[1]s\n  gateway serve --config %[1]s\n", plain(*path))
		return nil
	}
	return cmd
}

func writeStarter(path string) (written []string, err error) {
	// An empty file is what "gateway init > gateway.yaml" has just made.
	if info, err := os.Stat(path); err == nil && (info.Size() > 0 || !info.Mode().IsRegular()) {
		return nil, fmt.Errorf("%s exists; name another file with --config", path)
	}
	for _, name := range starterSecrets {
		secret := filepath.Join(filepath.Dir(path), name)
		if _, err := os.Stat(secret); !errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err := durable.MkdirAll(filepath.Dir(secret)); err != nil {
			return nil, err
		}
		if err := durable.WriteFile(secret, fmt.Appendln(nil, rand.Text())); err != nil {
			return nil, err
		}
		written = append(written, secret)
	}
	return append(written, path), durable.WriteFile(path, []byte(config.Starter()))
}
