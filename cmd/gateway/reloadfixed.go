package main

import (
	"crypto/sha256"
	"fmt"

	"example.com/edibridge/config"
	mtain "example.com/edibridge/inbound/mta"
)

// fixedKey is one that a reload cannot change.
type fixedKey struct {
	name string
	// value is all that has to stay the same.
	value func(c *config.Config) string
	// keep puts what is in force into a new configuration.
	keep func(c, old *config.Config)
}

func keepNothing(_, _ *config.Config) {}

// keepTLS takes new files, but does not switch TLS on or off.
func keepTLS(settings, old *config.TLS) *config.TLS {
	if settings == nil || old == nil {
		return old
	}
	return settings
}

var fixedKeys = []fixedKey{
	{"data", func(c *config.Config) string { return c.Data }, func(c, old *config.Config) { c.Data = old.Data }},
	{"cluster", clusterValues, func(c, old *config.Config) { c.Cluster = old.Cluster }},
	{"http.listen", func(c *config.Config) string { return c.HTTP.Listen }, func(c, old *config.Config) { c.HTTP.Listen = old.HTTP.Listen }},
	{
		"http.tls", func(c *config.Config) string { return fmt.Sprint(c.HTTP.TLS != nil) },
		func(c, old *config.Config) { c.HTTP.TLS = keepTLS(c.HTTP.TLS, old.HTTP.TLS) },
	},
	{"x400.listen", func(c *config.Config) string {
		if !c.ListensForP1() {
			return ""
		}
		return c.X400.Listen
	}, func(c, old *config.Config) { c.X400.Listen = old.X400.Listen }},
	{
		"x400.tls", func(c *config.Config) string { return fmt.Sprint(c.X400.TLS != nil) },
		func(c, old *config.Config) { c.X400.TLS = keepTLS(c.X400.TLS, old.X400.TLS) },
	},
	{"mtas[].timeout (for calls that come in)", func(c *config.Config) string {
		if !c.ListensForP1() {
			return ""
		}
		return mtain.Timeout(c).String()
	}, keepNothing},
	{"limits.sender_timeout (for HTTP headers)", func(c *config.Config) string { return c.Limits.SenderTimeout.String() }, keepNothing},
	{"limits.connections.p1", func(c *config.Config) string { return fmt.Sprint(c.Limits.Connections.P1) }, keepNothing},
	// The rest of the section is in force at once, as mail is also sent by it.
	{"mail.listen", func(c *config.Config) string {
		if c.Mail == nil {
			return ""
		}
		return c.Mail.Listen
	}, keepNothing},
	{"console", func(c *config.Config) string {
		if c.Console == nil {
			return ""
		}
		return fmt.Sprint(c.Console.Listen, c.Console.TLS != nil)
	}, func(c, old *config.Config) {
		if c.Console == nil || old.Console == nil {
			c.Console = old.Console
		} else {
			c.Console.Listen, c.Console.TLS = old.Console.Listen, keepTLS(c.Console.TLS, old.Console.TLS)
		}
	}},
	{"emsd", func(c *config.Config) string { return fmt.Sprint(c.EMSD) }, func(c, old *config.Config) { c.EMSD = old.EMSD }},
	{"nats", func(c *config.Config) string {
		if c.NATS == nil {
			return ""
		}
		return fmt.Sprint(c.NATS.Listen, c.NATS.TLS != nil)
	}, func(c, old *config.Config) {
		if c.NATS == nil || old.NATS == nil {
			c.NATS = old.NATS
		} else {
			c.NATS.Listen, c.NATS.TLS = old.NATS.Listen, keepTLS(c.NATS.TLS, old.NATS.TLS)
		}
	}},
}

func clusterValues(c *config.Config) string {
	s := c.Cluster
	if s == nil {
		return ""
	}
	values := fmt.Appendln(nil, s.URLs, s.User, s.Password.Reveal(), s.Credentials.Reveal(), s.Replicas, s.TakeoverAfter, s.TLS != nil)
	if s.TLS != nil {
		for _, pair := range s.TLS.Config().Certificates {
			values = append(values, pair.Certificate[0]...)
		}
	}
	return fmt.Sprint(sha256.Sum256(values))
}

// fixedValues returns the value of each of fixedKeys.
func fixedValues(c *config.Config) []string {
	values := make([]string, len(fixedKeys))
	for i, key := range fixedKeys {
		values[i] = key.value(c)
	}
	return values
}

// keepFixed gives c the values in force, and returns the keys in which it differed from the start.
func keepFixed(c, old *config.Config, atStart []string) (changed []string) {
	for i, value := range fixedValues(c) {
		if value != atStart[i] {
			changed = append(changed, fixedKeys[i].name)
		}
		fixedKeys[i].keep(c, old)
	}
	return changed
}
