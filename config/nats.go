package config

// NATS is the listener that services connect to.
type NATS struct {
	Listen string `yaml:"listen" validate:"listen"`
	TLS    *TLS   `yaml:"tls"`
}

func (n *NATS) setDefaults() { n.Listen = "127.0.0.1:4222" }
