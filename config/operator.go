package config

import (
	"fmt"
	"slices"
	"strings"
)

const minPassword = 12

// Console is the listener of the web console and the metrics.
type Console struct {
	Listen string `yaml:"listen" validate:"listen"`
	TLS    *TLS   `yaml:"tls"`
}

func (c *Console) setDefaults() { c.Listen = "127.0.0.1:4081" }

// Operator holds the credentials that read every partner's records.
type Operator struct {
	Tokens []Secret `yaml:"tokens"`
	// Users log in to the console.
	Users []User `yaml:"users" validate:"dive"`
	// MetricsTokens read the metrics and nothing else.
	MetricsTokens []Secret `yaml:"metrics_tokens"`
}

// User is a person at the console.
type User struct {
	Name     string `yaml:"name" validate:"required,max=64,name"`
	Password Secret `yaml:"password"`
}

// Login returns the user with a name, in any letter case, and a password, or nil.
func (c *Config) Login(name, password string) *User {
	var found *User
	for i := range c.Operator.Users {
		// The password first, so that the time taken does not tell who exists.
		if u := &c.Operator.Users[i]; u.Password.matches(password) && sameButForCase(u.Name, name) {
			found = u
		}
	}
	return found
}

// MayReadMetrics reports whether a bearer token opens the metrics.
func (c *Config) MayReadMetrics(token string) bool {
	isToken := func(s Secret) bool { return s.matches(token) }
	return c.sandbox || slices.ContainsFunc(c.Operator.MetricsTokens, isToken) || slices.ContainsFunc(c.Operator.Tokens, isToken)
}

func (f *file) checkOperator(c *Config, tokens map[string]string) {
	f.checkTokens(tokens, "operator.tokens", c.Operator.Tokens)
	f.checkTokens(tokens, "operator.metrics_tokens", c.Operator.MetricsTokens)
	names := map[string]string{}
	for i, u := range c.Operator.Users {
		key := fmt.Sprintf("operator.users[%d]", i)
		f.unique(names, strings.ToLower(u.Name), key+".name", "give each user a name of their own")
		if password := u.Password.Reveal(); password == "" {
			f.fail(key+".password", missingSecret)
		} else if len(password) < minPassword {
			f.fail(key+".password", "the password is too easy to guess; use at least %d characters", minPassword)
		}
	}
	if c.Console != nil {
		f.checkTLS("console.tls", c.Console.TLS)
	}
}
