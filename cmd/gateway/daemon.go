package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/protect"
)

// sandboxData is apart from the folder that a configuration has by default.
const sandboxData = "sandbox-data"

// daemon is the flags of the commands that run until they are stopped.
type daemon struct {
	config, data string
	level        slog.Level
	asJSON       bool
}

func daemonFlags(cmd *cobra.Command, configUsage string) *daemon {
	d, flags := &daemon{}, cmd.Flags()
	flags.StringVar(&d.config, "config", "", configUsage)
	flags.StringVar(&d.data, "data", "", `the data `+"`folder`"+` (default: the configuration's, or "`+sandboxData+`")`)
	flags.TextVar(&d.level, "log-level", slog.LevelInfo, "the least `level` to log: debug, info, warn or error")
	flags.BoolVar(&d.asJSON, "json", false, "print the addresses and the log as JSON")
	return d
}

// settings returns the file's, or the sandbox's if no file is named.
func (d *daemon) settings(cmd *cobra.Command) (c *config.Config, err error) {
	switch {
	case !cmd.Flag("config").Changed:
		c = config.Sandbox()
		c.Data = sandboxData
	case d.config == "":
		// An unset variable in a script must not start a gateway that asks for no credentials.
		return nil, usagef("--config is empty; name a file, or leave the flag out for the sandbox")
	default:
		if c, err = loadConfig(d.config); err != nil {
			return nil, err
		}
	}
	if d.data != "" {
		c.Data = d.data
	}
	return c, nil
}

func loadConfig(path string) (*config.Config, error) {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is no file %s; gateway init writes one", path)
	}
	c, err := config.Load(path)
	if err != nil {
		return nil, err
	}
	return c, protect.CheckX400Key(c)
}

func (d *daemon) logger(cmd *cobra.Command) *slog.Logger {
	options := &slog.HandlerOptions{Level: d.level}
	if d.asJSON {
		return slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), options))
	}
	return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), options))
}

// untilSignal returns a context that SIGTERM or Ctrl-C ends. A second signal
// ends the process at once, which loses nothing either.
func untilSignal(cmd *cobra.Command) (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

// resolve checks a flag's address. What asks for no credentials is kept to loopback.
func resolve(address, flag string, loopbackOnly bool) (string, error) {
	resolved, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return "", usagef("%s: %v; write a host and port, such as 127.0.0.1:4080", flag, err)
	}
	if loopbackOnly && !resolved.IP.IsLoopback() {
		return "", usagef("%s: a sandbox lets anyone in, so it keeps to loopback; write 127.0.0.1:%d", flag, resolved.Port)
	}
	return resolved.String(), nil
}

func listen(ctx context.Context, address, flag string, loopbackOnly bool) (net.Listener, error) {
	resolved, err := resolve(address, flag, loopbackOnly)
	if err != nil {
		return nil, err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", resolved)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%s is in use; stop what listens there, or name another address with %s", address, flag)
	}
	return listener, err
}
