package main

import (
	"cmp"
	"os"
	"time"

	"github.com/spf13/cobra"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/client"
)

const urlVariable = "GATEWAY_URL"

// remote is the flags of the commands that call a running gateway.
type remote struct {
	url         string
	credentials client.Credentials
	wait        time.Duration
}

func remoteFlags(cmd *cobra.Command, waitUsage string) *remote {
	r, flags := &remote{}, cmd.Flags()
	flags.StringVar(&r.url, "url", cmp.Or(os.Getenv(urlVariable), "http://"+config.Sandbox().HTTP.Listen), "the gateway's `URL`; also "+urlVariable)
	if waitUsage != "" {
		flags.DurationVar(&r.wait, "wait", 0, waitUsage)
	}
	flags.StringVar(&r.credentials.TokenFile, "token-file", "", "a `file` with the bearer token; or put the token in "+client.TokenVariable)
	flags.StringVar(&r.credentials.Authority, "ca", "", "a PEM `file` with the certificates to trust for https")
	flags.StringVar(&r.credentials.Certificate, "cert", "", "a PEM `file` with the client certificate")
	flags.StringVar(&r.credentials.Key, "key", "", "a PEM `file` with that certificate's key")
	return r
}

func (r *remote) connect() (*client.Client, error) {
	if r.wait < 0 || r.wait > time.Hour {
		return nil, usagef("--wait takes a length of time up to 1h, such as 10s")
	}
	c, err := client.New(r.url, r.credentials)
	if err != nil {
		return nil, usageError{err}
	}
	return c, nil
}
