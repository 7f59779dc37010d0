package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"example.com/edibridge/internal/unpack"
)

var errIsFolder = errors.New("it is a folder; name the files in it")

// readInput gives use a file, or standard input for "-", and puts the name
// before an error.
func readInput(cmd *cobra.Command, name string, use func(io.Reader) error) error {
	input := cmd.InOrStdin()
	if name == "-" {
		name = "standard input"
	} else {
		file, err := os.Open(name)
		if err != nil {
			return err
		}
		defer file.Close()
		if info, err := file.Stat(); err == nil && info.IsDir() {
			return &os.PathError{Op: "open", Path: name, Err: errIsFolder}
		}
		input = file
	}
	if err := use(input); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// spoolInput is [readInput] for a file that is needed twice. It is unpacked, and
// what use has read of it can be read again from spool.
func spoolInput(cmd *cobra.Command, name string, use func(file io.Reader, spool io.ReaderAt) error) error {
	return readInput(cmd, name, func(file io.Reader) error {
		spool, err := os.CreateTemp("", "gateway-")
		if err != nil {
			return err
		}
		defer os.Remove(spool.Name())
		defer spool.Close()
		return use(io.TeeReader(unpack.Reader(file), spool), spool)
	})
}
