package config

// NATS is the listener that services connect to.
type NATS struct {
	Listen string `yaml:"listen" validate:"listen"`
	TLS    *TLS   `yaml:"tls"`
}

func (n *NATS) setDefaults() { n.Listen = "127.0.0.1:4222" }

// checkService wants a partner with deliver_by: nats to be able to connect.
func (f *file) checkService(key string, p *Partner, c *Config) {
	switch {
	case c.NATS == nil:
		f.fail(key, "services cannot connect; add the section nats, or write another channel")
	case len(p.Tokens) == 0 && (len(p.Certificates) == 0 || c.NATS.TLS == nil):
		f.fail(key, "the partner cannot log in to NATS; add tokens, or client certificates and nats.tls")
	}
}

// IsFetched reports whether the partner comes for what waits on the channel, so
// that the gateway has nothing to send.
func (c Channel) IsFetched() bool { return c == ByInbox || c == ByNATS }
