package main

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"

	"github.com/spf13/cobra"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/datadir"
	"example.com/edibridge/internal/sandbox"
	"example.com/edibridge/outbound/mta"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/transport/p1"
	"example.com/edibridge/transport/p3"
)

func sandboxCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sandbox",
		Short: "Run the sandbox X.400 network alone",
		Long: `Run the sandbox X.400 network alone, for a gateway in another process.

With --config it plays that file's first MTA or mailbox, and insists on its
access, credentials, selectors, edition, size limit and client certificate.
Without, it is the MTA SANDBOX: it takes P1, P3 and P7 with any name and password,
and shows an MTA the same password in return.

The interchange's recipient id picks the answer: REFUSE, UNKNOWN, FORWARD,
SILENT or ECHO. Any other gets a positive notification.`,
		Example: "  gateway sandbox\n  gateway sandbox --config gateway.yaml",
		Args:    takes(0, 0),
	}
	d := daemonFlags(cmd, "the gateway's configuration `file`")
	defaults := config.Sandbox()
	address := cmd.Flags().String("listen", "", fmt.Sprintf("the `address` to listen on (default: the MTA's, or %s)", defaults.MTAs[0].Address))
	gateway := cmd.Flags().String("gateway", "", fmt.Sprintf("the gateway's P1 `address` (default: the configuration's, or %s)", defaults.X400.Listen))
	keys := sandboxKeyFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		c, err := d.settings(cmd)
		if err != nil {
			return err
		}
		if err := wantRehearsal(&c.MTAs[0]); err != nil {
			return err
		}
		c.X400.Listen = cmp.Or(*gateway, c.X400.Listen)
		if _, _, err := net.SplitHostPort(c.X400.Listen); err != nil {
			return usagef("--gateway: %v", err)
		}
		settings := sandboxSettings(c)
		if c.IsSandbox() {
			settings.Gateway.LeftMailbox = false // the gateway is another process, with any access
		}
		if err := keys.secure(&settings, c); err != nil {
			return err
		}
		ctx, stop := untilSignal(cmd)
		defer stop()
		listener, err := listen(ctx, cmp.Or(*address, c.MTAs[0].Address), "--listen", true)
		if err != nil {
			return err
		}
		defer listener.Close()
		network, err := openSandbox(settings, d.logger(cmd))
		if err != nil {
			return err
		}
		defer network.Close()
		callback, answers := settings.Gateway.Listener.Address, "keeps its answers to be collected"
		if callback != "" {
			answers = "answers to " + plain(callback)
		}
		if d.asJSON {
			err = printJSON(cmd.OutOrStdout(), addresses{SandboxMTA: listener.Addr().String(), P1: callback, Data: c.Data})
		} else {
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "The sandbox MTA %s listens on %s, and %s.\n", c.MTAs[0].Name, listener.Addr(), answers)
		}
		if err != nil {
			return err
		}
		return network.Serve(ctx, listener)
	}
	return cmd
}

// wantRehearsal keeps a user from taking for a rehearsal what would reach a provider.
func wantRehearsal(m *config.MTA) error {
	host, _, _ := net.SplitHostPort(m.Address)
	if strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback() {
		return nil
	}
	return usagef("the gateway would call %s, and not the sandbox; for a rehearsal, write %s as mtas[0].address", m.Address, config.Sandbox().MTAs[0].Address)
}

func openSandbox(settings sandbox.Settings, log *slog.Logger) (*sandbox.MTA, error) {
	return sandbox.Open(settings, log.With("part", "sandbox"))
}

// sandboxSettings returns the other side of a configuration's first MTA, but for TLS.
func sandboxSettings(c *config.Config) sandbox.Settings {
	m := &c.MTAs[0]
	s := sandbox.Settings{Dir: datadir.Sandbox(c.Data), Name: m.Name, Gateway: sandbox.Gateway{
		Credentials: p1.Credentials{Name: c.X400.MTAName, Password: m.OurPassword.Reveal()}, User: m.User, Mode: mta.Mode(m.Access),
		Associations: m.Associations,
	}}
	if !m.IsMailbox() && !m.TwoWay {
		s.Gateway.Listener = osi.Endpoint{Address: c.X400.Listen, Called: mta.Selectors(m.CallingSelectors), Calling: mta.Selectors(m.Selectors)}
		s.Gateway.LeftMailbox = true
	}
	if c.IsSandbox() {
		return s
	}
	s.Strict, s.Password, s.Selectors, s.MaxSize = true, m.TheirPassword.Reveal(), mta.Selectors(m.Selectors), int64(m.MaxSize)
	s.Only = cmp.Or(map[config.Access]sandbox.Protocol{config.AccessP3: sandbox.P3, config.AccessP7: sandbox.P7}[m.Access], sandbox.P1)
	s.Editions = []p3.Edition{mta.Edition(m.Edition)}
	return s
}

// sandboxKeys are the PEM files of the sandbox MTA, for answering and for calling.
type sandboxKeys struct{ certificate, key, clientCertificate, clientKey string }

func sandboxKeyFlags(cmd *cobra.Command) *sandboxKeys {
	k, flags := &sandboxKeys{}, cmd.Flags()
	flags.StringVar(&k.certificate, "tls-certificate", "", "the PEM `file` of the MTA's certificate; it then takes only TLS")
	flags.StringVar(&k.key, "tls-key", "", "the PEM `file` of its key")
	flags.StringVar(&k.clientCertificate, "tls-client-certificate", "", "the PEM `file` of the certificate to call the gateway with (default: the MTA's)")
	flags.StringVar(&k.clientKey, "tls-client-key", "", "the PEM `file` of its key")
	return k
}

// loadPair returns no certificate if neither flag is set.
func loadPair(flag, certificate, key string) ([]tls.Certificate, error) {
	if certificate == "" && key == "" {
		return nil, nil
	}
	if certificate == "" || key == "" {
		return nil, usagef("--%s-certificate and --%[1]s-key go together", flag)
	}
	pair, err := tls.LoadX509KeyPair(certificate, key)
	if err != nil {
		return nil, fmt.Errorf("--%s-certificate and --%[1]s-key: %w", flag, err)
	}
	return []tls.Certificate{pair}, nil
}

func (k *sandboxKeys) secure(s *sandbox.Settings, c *config.Config) error {
	answering, err := loadPair("tls", k.certificate, k.key)
	if err != nil {
		return err
	}
	calling, err := loadPair("tls-client", k.clientCertificate, k.clientKey)
	if err != nil {
		return err
	}
	if calling == nil {
		calling = answering
	}
	m := &c.MTAs[0]
	switch {
	case m.TLS != nil && answering == nil:
		return usagef("the gateway calls %s over TLS; give the sandbox --tls-certificate and --tls-key, with a certificate that mtas[0].tls trusts", m.Name)
	case len(m.Certificates) > 0 && calling == nil && !m.TwoWay:
		return usagef("the gateway wants a certificate of %s; give the sandbox one of mtas[0].certificates, with --tls-client-certificate and --tls-client-key", m.Name)
	case answering != nil:
		s.TLS = &tls.Config{Certificates: answering, MinVersion: tls.VersionTLS12}
	}
	if m.TLS != nil && m.TLS.Certificate != "" {
		s.TLS.ClientAuth, s.TLS.VerifyConnection = tls.RequireAnyClientCert, pinned(m.TLS.Config().Certificates[0])
	}
	if c.X400.TLS != nil {
		// The sandbox knows the gateway's very certificate, and not the name or the issuer that others check.
		s.Gateway.Listener.TLS = &tls.Config{
			Certificates: calling, MinVersion: tls.VersionTLS12, InsecureSkipVerify: true, VerifyConnection: pinned(c.X400.TLS.KeyPair()),
		}
	}
	return nil
}

func pinned(known tls.Certificate) func(tls.ConnectionState) error {
	return func(state tls.ConnectionState) error {
		if len(state.PeerCertificates) == 0 || !bytes.Equal(state.PeerCertificates[0].Raw, known.Certificate[0]) {
			return errors.New("the gateway's certificate is not the one in the configuration")
		}
		return nil
	}
}
