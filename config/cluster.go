package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"time"
)

// minTakeover leaves a sixth of it for each renewal's round trip and sync.
const minTakeover = 3 * time.Second

// Cluster is the outside NATS servers that hold the store, for several gateways to share.
type Cluster struct {
	URLs        []string        `yaml:"urls" validate:"required,min=1"`
	TLS         *ClientTLS      `yaml:"tls"`
	User        string          `yaml:"user"`
	Password    Secret          `yaml:"password"`
	Credentials NATSCredentials `yaml:"credentials"`
	Replicas    int             `yaml:"replicas" validate:"min=1,max=5"`
	// TakeoverAfter is how long a standby waits for a sign of life from the active gateway.
	TakeoverAfter time.Duration `yaml:"takeover_after"`
}

func (c *Cluster) setDefaults() { c.Replicas, c.TakeoverAfter = 3, 6*time.Second }

// NATSCredentials is the path of a .creds file, with a user's JWT and seed.
type NATSCredentials struct {
	path string
	// A pointer, so that printing shows an address and not the seed.
	text *string
}

// UnmarshalText takes the path.
func (c *NATSCredentials) UnmarshalText(path []byte) error {
	c.path = string(path)
	return nil
}

// Reveal returns the file's text.
func (c NATSCredentials) Reveal() string { return Secret{value: c.text}.Reveal() }

func (c *NATSCredentials) load(dir string) error {
	if c.path == "" {
		return errors.New("write the path of a .creds file, or remove this key")
	}
	data, err := readText(resolve(dir, c.path))
	if err != nil {
		return err
	}
	text := string(data)
	if !strings.Contains(text, "BEGIN NATS USER JWT") || !strings.Contains(text, "BEGIN USER NKEY SEED") {
		return fmt.Errorf("%q lacks a user's JWT or seed; name a file from `nsc generate creds`", c.path)
	}
	c.text = &text
	return nil
}

func (f *file) checkCluster(c *Cluster) {
	if c == nil {
		// An empty section would pass for a cluster, and keep the records on this machine alone.
		if f.lines["cluster"] != 0 {
			f.fail("cluster", "this section is empty; add urls, or remove it")
		}
		return
	}
	f.checkClusterURLs(c)
	f.checkShown("cluster.tls", c.TLS)
	switch hasPassword := c.Password.Reveal() != ""; {
	case c.Credentials.path != "" && (c.User != "" || hasPassword):
		f.fail("cluster.credentials", "there is a user or a password too; keep one way to log in")
	case c.User != "" && !hasPassword:
		f.fail("cluster.password", missingSecret)
	case c.User == "" && hasPassword:
		f.fail("cluster.user", "this key is missing, and there is a password; add it")
	}
	if c.Replicas%2 == 0 {
		f.fail("cluster.replicas", "%d replicas outlast no more failures than %d; write 1, 3 or 5", c.Replicas, c.Replicas-1)
	}
	if c.TakeoverAfter < minTakeover {
		f.fail("cluster.takeover_after", "a slow sync would pass for a dead gateway; write at least %s", minTakeover)
	}
}

func (f *file) checkClusterURLs(c *Cluster) {
	seen := map[string]string{}
	for i, text := range c.URLs {
		key := fmt.Sprintf("cluster.urls[%d]", i)
		u, err := url.Parse(text)
		if err != nil || u.Scheme != "nats" && u.Scheme != "tls" || u.User != nil || u.RequestURI() != "/" || u.Fragment != "" ||
			strings.Contains(text, ",") || !canDial(net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), "4222"))) {
			// The value is not shown, as it may hold a password.
			f.fail(key, "this is no URL of a NATS server; write one such as tls://nats.example.com:4222, with no more than a host and a port")
			continue
		}
		f.unique(seen, strings.ToLower(u.Host), key, "name each server once")
		if u.Scheme == "tls" && c.TLS == nil {
			// One such URL is meant for all the servers.
			c.TLS = &ClientTLS{}
		}
	}
}
