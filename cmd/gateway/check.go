package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/datadir"
	"example.com/edibridge/internal/durable"
	"example.com/edibridge/outbound/mta"
)

// checkTimeout is shorter than an MTA's own, as a person is waiting.
const checkTimeout = 20 * time.Second

// finding is the result of one check.
type finding struct {
	Check  string `json:"check"`
	OK     bool   `json:"ok"`
	Detail string `json:"detail"`
}

type findings struct {
	OK     bool      `json:"ok"`
	Checks []finding `json:"checks"`
}

func (f *findings) add(check string, err error, otherwise string) {
	if err != nil {
		f.OK, otherwise = false, err.Error()
	}
	f.Checks = append(f.Checks, finding{check, err == nil, otherwise})
}

func checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "check",
		Short:   "Validate a configuration and try its connections",
		Long:    "Validate a configuration, and bind to each of its MTAs and its directory. A failure says\nwhich layer failed and what to change. No message is sent or collected, and nothing is stored.",
		Example: "  gateway check\n  gateway check --offline --config /etc/edibridge/gateway.yaml",
		Args:    takes(0, 0),
	}
	path := cmd.Flags().String("config", defaultConfig, "the configuration `file`")
	offline := cmd.Flags().Bool("offline", false, "check the file alone")
	trace := cmd.Flags().String("trace", "", traceUsage)
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		c, err := loadConfig(*path)
		if err != nil && !*asJSON {
			return err
		}
		found := &findings{OK: true}
		found.add("configuration", err, *path+" is valid")
		if err == nil && !*offline {
			traceAll(c, *trace)
			found.trySurroundings(cmd.Context(), c)
		}
		if *asJSON {
			err = printJSON(cmd.OutOrStdout(), found)
		} else {
			t := newTable(cmd.OutOrStdout())
			for _, f := range found.Checks {
				t.row(map[bool]string{true: "ok", false: "FAILED"}[f.OK], f.Check, f.Detail)
			}
			err = t.Flush()
		}
		if err == nil && !found.OK {
			return errReported
		}
		return err
	}
	return cmd
}

func (f *findings) trySurroundings(ctx context.Context, c *config.Config) {
	f.add("data", datadir.Check(c.Data, useOf(c)), c.Data)
	if c.Cluster != nil {
		f.tryCluster(ctx, c)
	}
	f.tryListening(ctx, "http.listen", c.HTTP.Listen)
	if c.ListensForP1() {
		f.tryListening(ctx, "x400.listen", c.X400.Listen)
	}
	if c.Mail != nil {
		f.tryListening(ctx, "mail.listen", c.Mail.Listen)
	}
	f.tryEMSD(ctx, c)
	for i := range c.Partners {
		f.tryPartner(&c.Partners[i])
	}
	for i := range c.MTAs {
		m := &c.MTAs[i]
		if m.Trace != "" {
			f.add("trace of "+m.Name, cmp.Or(os.MkdirAll(m.Trace, 0o700), tryWriting(m.Trace)), m.Trace+" can be written to")
		}
		ctx, cancel := context.WithTimeout(ctx, checkTimeout)
		err := mta.Try(ctx, c, m, slog.New(slog.DiscardHandler))
		cancel()
		bound := "took our name and password, and showed its own"
		if m.IsMailbox() {
			bound = fmt.Sprintf("took the login of %q", m.User)
		}
		f.add("MTA "+m.Name, err, fmt.Sprintf("%s %s, by %s", m.Address, bound, m.Access))
	}
	if c.Directory != nil {
		f.add("directory", tryDirectory(ctx, c.Directory), c.Directory.URL+" has EDI names under its base")
	}
}

func tryDirectory(ctx context.Context, settings *config.Directory) error {
	names, err := openDirectory(settings)
	if err != nil {
		return err
	}
	defer names.Close()
	return names.Check(ctx)
}

// tryPartner calls no partner: any request could be taken for a message.
func (f *findings) tryPartner(p *config.Partner) {
	name := "partner " + p.Name
	if p.CanSendBy(p.DeliverBy) {
		f.add(name, nil, fmt.Sprint("gets what comes from X.400 by ", p.DeliverBy))
	} else {
		f.add(name, nil, "can only send: what comes for it from X.400 waits until it has a deliver_by, or a token for the inbox")
	}
	if p.Folder == nil {
		return
	}
	for _, dir := range []string{p.Folder.In, p.Folder.Out} {
		if dir != "" {
			f.add(name, tryWriting(dir), dir+" can be written to")
		}
	}
}

func tryWriting(dir string) error {
	file, err := os.CreateTemp(dir, ".check-*"+durable.PartSuffix)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("%s: %w", dir, failure.Err)
	} else if err != nil {
		return err
	}
	return errors.Join(file.Close(), os.Remove(file.Name()))
}

func (f *findings) tryListening(ctx context.Context, key, address string) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if errors.Is(err, syscall.EADDRINUSE) {
		f.add(key, nil, address+" is in use, as it is while the gateway runs")
		return
	}
	if err == nil {
		err = listener.Close()
	}
	f.add(key, err, address+" is free")
}
