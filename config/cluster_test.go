package config_test

import (
	"fmt"
	"strings"
	"testing"
)

const creds = "-----BEGIN NATS USER JWT-----\r\ne30\r\n------END NATS USER JWT------\r\n-----BEGIN USER NKEY SEED-----\r\nSUSEED\r\n------END USER NKEY SEED------\r\n"

func TestOneTLSURLTurnsTLSOnForACluster(t *testing.T) {
	dir := folder(t)
	write(t, dir, "user.creds", "\ufeff"+creds)
	c := load(t, dir, base+"cluster: {urls: ['nats://a.example', 'tls://[::1]:4223'], credentials: user.creds}").Cluster
	if c.TLS.Config() == nil || c.TLS.Config().ServerName != "" || c.Replicas != 3 || c.Credentials.Reveal() != strings.ReplaceAll(creds, "\r", "") {
		t.Errorf("got %+v", c)
	}
	if strings.Contains(fmt.Sprintf("%+v %#[1]v", *c), "SUSEED") {
		t.Error("printing the section shows the seed")
	}
}

func TestAClustersFaultsAreNamed(t *testing.T) {
	dir := folder(t)
	write(t, dir, "user.creds", creds)
	const one = "urls: ['nats://a.example'], "
	for section, want := range map[string]string{
		"":                                              "cluster: this section is empty",
		"{}":                                            "cluster.urls: this key is missing",
		"{urls: [a.example]}":                           "cluster.urls[0]: this is no URL",
		"{urls: ['nats://u:hidden@a.example']}":         "cluster.urls[0]: this is no URL",
		"{urls: ['nats://a.example,b.example']}":        "cluster.urls[0]: this is no URL",
		"{urls: ['nats://a.example:0']}":                "cluster.urls[0]: this is no URL",
		"{urls: ['nats://a:1', 'tls://A:1']}":           "cluster.urls[1]: the same as",
		"{" + one + "tls: }":                            "cluster.tls: this key is empty",
		"{" + one + "tls: {key: k}}":                    "cluster.tls.certificate: this key is missing",
		"{" + one + "user: u}":                          "cluster.password: this key is missing",
		"{" + one + "password: hidden}":                 "cluster.password: a secret is kept outside",
		"{" + one + "password: {env: PATH}}":            "cluster.user: this key is missing",
		"{" + one + "user: u, credentials: user.creds}": "cluster.credentials: there is a user",
		"{" + one + "credentials: gateway.yaml}":        "lacks a user's JWT or seed",
		"{" + one + "replicas: 2}":                      "write 1, 3 or 5",
		"{" + one + "replicas: 0}":                      "write at least 1",
		"{" + one + "takeover_after: 1s}":               "write at least 3s",
	} {
		if got := faults(t, dir, base+"cluster: "+section); !strings.Contains(got, want) || strings.Contains(got, "hidden") {
			t.Errorf("%s: got %q, want %q", section, got, want)
		}
	}
}
