package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"example.com/edibridge/config"
)

type serveFlags struct {
	*daemon
	http, p1, smtp, sandboxMTA string
	console, nats, emsd        string
	relay, ebms                string
	access, content, trace     string
	overdueAfter               time.Duration
}

func serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the gateway; without a configuration, as a sandbox",
		Long: `Run the gateway until SIGTERM or Ctrl-C. SIGHUP reloads the configuration.

Without --config it is a sandbox: it keeps to loopback, asks for no credentials,
and talks real protocols to an X.400 network of its own.`,
		Example: "  gateway serve\n  gateway serve --access p7 --content p2\n  gateway serve --config gateway.yaml",
		Args:    takes(0, 0),
	}
	f, defaults := &serveFlags{daemon: daemonFlags(cmd, "the configuration `file`")}, config.Sandbox()
	cmd.Flags().StringVar(&f.http, "http-listen", "", fmt.Sprintf("the `address` of the HTTP API (default: the configuration's, or %s)", defaults.HTTP.Listen))
	cmd.Flags().StringVar(&f.p1, "p1-listen", "", fmt.Sprintf("the `address` that MTAs call (default: the configuration's, or %s)", defaults.X400.Listen))
	cmd.Flags().StringVar(&f.smtp, "smtp-listen", "", fmt.Sprintf("the `address` that takes mail (default: the configuration's, or %s)", defaults.Mail.Listen))
	cmd.Flags().StringVar(&f.console, "console-listen", "", fmt.Sprintf("the `address` of the console and the metrics (default: the configuration's, or %s)", defaults.Console.Listen))
	cmd.Flags().StringVar(&f.nats, "nats-listen", "", fmt.Sprintf("the `address` that services connect to (default: the configuration's, or %s)", defaults.NATS.Listen))
	cmd.Flags().StringVar(&f.emsd, "emsd-listen", "", fmt.Sprintf("the UDP `address` that devices call (default: the configuration's, or %s)", defaults.EMSD.Listen))
	cmd.Flags().StringVar(&f.relay, "relay", "", "in the sandbox, the `address` of an SMTP server on loopback that gets the gateway's mail")
	cmd.Flags().StringVar(&f.ebms, "ebms-url", "", "in the sandbox, the `URL` of an ebMS handler on loopback that gets what comes from X.400")
	cmd.Flags().StringVar(&f.access, "access", string(defaults.MTAs[0].Access), "in the sandbox, the `protocol` to its MTA: p1, p1-x410, p3 or p7")
	cmd.Flags().StringVar(&f.content, "content", string(defaults.Routes[0].Content), "in the sandbox, the `kind` of X.400 message: p35 or p2")
	cmd.Flags().StringVar(&f.trace, "trace", "", traceUsage)
	cmd.Flags().StringVar(&f.sandboxMTA, "sandbox-listen", defaults.MTAs[0].Address, "in the sandbox, the `address` of its MTA")
	cmd.Flags().DurationVar(&f.overdueAfter, "overdue-after", defaults.Routes[0].OverdueAfter, "in the sandbox, how long an interchange waits before it is overdue")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		load := func() (*config.Config, error) {
			c, err := f.settings(cmd)
			if err == nil {
				err = f.applyToSandbox(cmd, c)
			}
			if err != nil {
				return nil, err
			}
			traceAll(c, f.trace)
			return c, nil
		}
		allowForSyncs()
		hangUps := make(chan os.Signal, 1)
		signal.Notify(hangUps, syscall.SIGHUP)
		defer signal.Stop(hangUps)
		c, err := load()
		if err != nil {
			return err
		}
		if c.IsSandbox() && isTerminal(cmd.ErrOrStderr()) {
			signal.Stop(hangUps) // it ends with its terminal
		}
		ctx, stop := untilSignal(cmd)
		defer stop()
		k := &core{log: f.logger(cmd), reloads: reloads{load: load, asked: hangUps, atStart: fixedValues(c)}}
		defer k.ports.close()
		if err := k.ports.open(ctx, c, f); err != nil {
			return err
		}
		return k.run(ctx, c, func() error { return announce(cmd.OutOrStdout(), c, f.asJSON) })
	}
	return cmd
}

func (f *serveFlags) applyToSandbox(cmd *cobra.Command, c *config.Config) error {
	if !c.IsSandbox() {
		for _, name := range []string{"sandbox-listen", "overdue-after", "relay", "ebms-url", "access", "content"} {
			if cmd.Flag(name).Changed {
				return usagef("--%s is for the sandbox; with --config, use the file's keys", name)
			}
		}
		return nil
	}
	if c.Routes[0].OverdueAfter = f.overdueAfter; f.overdueAfter <= 0 {
		return usagef("--overdue-after takes a length of time, such as 30s")
	}
	if err := c.SetSandboxAccess(f.access); err != nil {
		return usagef("--access: %v", err)
	}
	if err := c.SetSandboxContent(f.content); err != nil {
		return usagef("--content: %v", err)
	}
	if f.ebms != "" {
		if err := c.SetSandboxEbMS(f.ebms); err != nil {
			return usagef("--ebms-url: %v", err)
		}
	}
	if f.relay == "" {
		return nil
	}
	relay, err := resolve(f.relay, "--relay", true)
	if err != nil {
		return err
	}
	return c.SetSandboxRelay(relay)
}

const traceUsage = "write each X.400 association into this `folder`, as a file for Wireshark with the passwords blanked"

// traceAll lets the flag overrule each MTA's own key.
func traceAll(c *config.Config, dir string) {
	for i := range c.MTAs {
		c.MTAs[i].Trace = cmp.Or(dir, c.MTAs[i].Trace)
	}
}

// listeners are opened before the store is read, so that a port in use fails at once.
type listeners struct {
	http, p1, smtp, console, nats, sandboxMTA net.Listener

	emsd *net.UDPConn
}

// open puts the addresses that it got into c, as port 0 stands for any.
func (l *listeners) open(ctx context.Context, c *config.Config, f *serveFlags) (err error) {
	if l.http, err = listen(ctx, cmp.Or(f.http, c.HTTP.Listen), "--http-listen", c.IsSandbox()); err != nil {
		return err
	}
	c.HTTP.Listen = l.http.Addr().String()
	if c.ListensForP1() {
		if l.p1, err = listen(ctx, cmp.Or(f.p1, c.X400.Listen), "--p1-listen", c.IsSandbox()); err != nil {
			return err
		}
		c.X400.Listen = l.p1.Addr().String()
	}
	if c.Mail != nil {
		if l.smtp, err = listen(ctx, cmp.Or(f.smtp, c.Mail.Listen), "--smtp-listen", c.IsSandbox()); err != nil {
			return err
		}
		c.Mail.Listen = l.smtp.Addr().String()
	}
	if c.Console != nil {
		if l.console, err = listen(ctx, cmp.Or(f.console, c.Console.Listen), "--console-listen", c.IsSandbox()); err != nil {
			return err
		}
		c.Console.Listen = l.console.Addr().String()
	}
	if c.NATS != nil {
		if l.nats, err = listen(ctx, cmp.Or(f.nats, c.NATS.Listen), "--nats-listen", c.IsSandbox()); err != nil {
			return err
		}
		c.NATS.Listen = l.nats.Addr().String()
	}
	if c.IsSandbox() {
		if l.sandboxMTA, err = listen(ctx, f.sandboxMTA, "--sandbox-listen", true); err != nil {
			return err
		}
		c.MTAs[0].Address = l.sandboxMTA.Addr().String()
	}
	return l.openEMSD(ctx, c, f.emsd)
}

func (l *listeners) close() {
	if l.emsd != nil {
		l.emsd.Close()
	}
	for _, listener := range []net.Listener{l.http, l.p1, l.smtp, l.console, l.nats, l.sandboxMTA} {
		if listener != nil {
			listener.Close()
		}
	}
}

// addresses is the first line of a running command, with --json.
type addresses struct {
	HTTP       string `json:"http,omitempty"`
	P1         string `json:"p1,omitempty"`
	SMTP       string `json:"smtp,omitempty"`
	Console    string `json:"console,omitempty"`
	NATS       string `json:"nats,omitempty"`
	EMSD       string `json:"emsd,omitempty"`
	SandboxMTA string `json:"sandbox_mta,omitempty"`
	Data       string `json:"data"`
}

// trial needs no file, so that the line to try works in any folder.
const trial = "UNB+UNOA:3+ALDER+BIRCH+260312:0915+1'UNH+1+ORDERS:D:96A:UN'BGM+220+PO-1+9'UNT+3+1'UNZ+1+1'"

func announce(w io.Writer, c *config.Config, asJSON bool) error {
	a := addresses{HTTP: urlOf("http", "https", c.HTTP.Listen, c.HTTP.TLS), Data: c.Data}
	if c.ListensForP1() {
		a.P1 = c.X400.Listen
	}
	title := "The gateway is running."
	try := fmt.Sprintf(`curl -H "Authorization: Bearer $TOKEN" --data-binary @FILE "%s/v1/interchanges?wait=10s"`, a.HTTP)
	if c.IsSandbox() {
		a.SandboxMTA = c.MTAs[0].Address
		title = "The gateway is running as a sandbox: nothing leaves this machine."
		try = fmt.Sprintf(`curl --data-binary "%s" "%s/v1/interchanges?wait=10s"`, trial, a.HTTP)
	}
	if c.Mail != nil {
		a.SMTP = c.Mail.Listen
	}
	if c.Console != nil {
		a.Console = urlOf("http", "https", c.Console.Listen, c.Console.TLS)
	}
	if c.NATS != nil {
		a.NATS = urlOf("nats", "tls", c.NATS.Listen, c.NATS.TLS)
	}
	if c.EMSD != nil {
		a.EMSD = emsdScheme + c.EMSD.Listen
	}
	if asJSON {
		return printJSON(w, a)
	}
	t := newTable(w)
	t.row(title)
	if a.Console != "" {
		t.row("  console", a.Console)
	}
	t.row("  HTTP API", a.HTTP)
	if c.AS2 != nil {
		t.row("  AS2", fmt.Sprintf("%s/as2, as %s", a.HTTP, c.AS2.Name))
	}
	if slices.ContainsFunc(c.Partners, func(p config.Partner) bool { return p.EbMS != nil }) {
		t.row("  ebMS", a.HTTP+"/ebms")
	}
	if c.Mail != nil {
		t.row("  SMTP", a.SMTP)
	}
	if a.NATS != "" {
		t.row("  NATS", a.NATS)
	}
	if a.EMSD != "" {
		t.row("  EMSD", a.EMSD)
	}
	if a.P1 != "" {
		t.row("  P1", a.P1)
	}
	for _, mta := range c.MTAs {
		t.row("  MTA "+mta.Name, fmt.Sprintf("%s, by %s", mta.Address, mta.Access))
	}
	t.row("  data", a.Data)
	t.row("Try:")
	t.row("  " + try)
	return t.Flush()
}

func urlOf(plain, secure, address string, tls *config.TLS) string {
	if tls != nil {
		return secure + "://" + address
	}
	return plain + "://" + address
}
