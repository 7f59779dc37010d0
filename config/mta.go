package config

import (
	"crypto/tls"
	"crypto/x509"
	"slices"
	"strings"
	"time"

	"example.com/edibridge/x400/address"
)

// X400 is the gateway's own identity on X.400.
type X400 struct {
	// MTAName is the name that the gateway binds with by P1. It may be empty
	// unless [Config.ListensForP1].
	MTAName string `yaml:"mta_name" validate:"printascii,max=32"`
	// Address is the originator of a partner that has none of its own. Its
	// country, ADMD and PRMD are the gateway's domain.
	Address address.Name `yaml:"address"`
	// Listen is where MTAs call with reports and notifications.
	Listen string `yaml:"listen" validate:"listen"`
	// TLS switches that listener to TLS.
	TLS *TLS `yaml:"tls"`
	// Keys make the signatures of X.411. The first signs.
	Keys []KeyPair `yaml:"keys"`
}

// MTA is a way into X.400: a neighbour reached by P1, or a mailbox reached by P3 or P7.
type MTA struct {
	// Name is the name that the MTA binds with. For a mailbox it is only a label.
	Name    string `yaml:"name" validate:"required,printascii,max=32"`
	Address string `yaml:"address" validate:"dial"`
	Access  Access `yaml:"access" validate:"oneof=p1 p1-x410 p1-1984 p3 p7"`
	// User logs in to a mailbox, and originates what is sent through it. It is zero for P1.
	User address.Name `yaml:"user"`
	// OurPassword is shown to the MTA, and TheirPassword is expected of it. A
	// mailbox has only the first. With P1, either may be empty.
	OurPassword   Secret `yaml:"our_password"`
	TheirPassword Secret `yaml:"their_password"`
	// Edition is that of a mailbox's protocol.
	Edition Edition `yaml:"edition" validate:"oneof=1988 1994"`
	// Register has the first bind register the gateway's content and information
	// types and, by P7, ask for alerts.
	Register bool `yaml:"register"`

	// TLS is nil where the gateway calls in clear.
	TLS *ClientTLS `yaml:"tls"`
	// Certificates are the client certificates of the MTA; see [MTA.Shows].
	Certificates []Certificate `yaml:"certificates"`
	// Selectors are the MTA's, and CallingSelectors the gateway's own.
	Selectors        Selectors `yaml:"selectors"`
	CallingSelectors Selectors `yaml:"calling_selectors"`
	// TPDUSize is the size to propose, in octets. Zero leaves it to the transport.
	TPDUSize int `yaml:"tpdu_size" validate:"oneof=0 128 256 512 1024 2048 4096 8192"`
	// MaxSize bounds a message on this link. With P1, zero sets no limit of its
	// own. For a mailbox, [Load] turns zero into 64 MiB.
	MaxSize Size `yaml:"max_size"`

	// Associations is how many the gateway may have open to the MTA at once.
	Associations int `yaml:"associations" validate:"min=1,max=16"`
	// TwoWay lets a P1 MTA send over the gateway's associations.
	TwoWay bool `yaml:"two_way"`
	// Poll is how often the gateway binds to collect, from a mailbox or with TwoWay.
	Poll time.Duration `yaml:"poll" validate:"gt=0"`
	// Backup names the entry of Config.MTAs that is used while this one cannot be reached.
	Backup string `yaml:"backup"`
	// Trace is the folder for capture files, or empty. [Load] resolves it.
	Trace string `yaml:"trace"`

	// Timeout bounds each wait for the MTA.
	Timeout time.Duration `yaml:"timeout" validate:"gt=0"`
	// Idle is how long an unused association stays open.
	Idle time.Duration `yaml:"idle" validate:"gt=0"`
	// MaxRetryDelay is the longest pause between two attempts.
	MaxRetryDelay time.Duration `yaml:"max_retry_delay" validate:"gt=0"`
}

// Access is the protocol that reaches an MTA.
type Access string

// The protocols.
const (
	AccessP1     Access = "p1"
	AccessP1X410 Access = "p1-x410" // P1 of 1988 in X.410-1984 mode
	AccessP11984 Access = "p1-1984" // P1 of 1984, in the same mode
	AccessP3     Access = "p3"
	AccessP7     Access = "p7"
)

// Edition is the year of the application contexts of P3 or P7.
type Edition string

// The editions.
const (
	Edition1988 Edition = "1988"
	Edition1994 Edition = "1994"
)

// Selectors are the OSI selectors of one end of an association.
type Selectors struct {
	Transport    Selector `yaml:"transport" validate:"max=32"`
	Session      Selector `yaml:"session" validate:"max=16"`
	Presentation Selector `yaml:"presentation" validate:"max=16"`
}

// IsMailbox reports whether the access is P3 or P7.
func (m *MTA) IsMailbox() bool { return m.Access == AccessP3 || m.Access == AccessP7 }

// Shows reports whether a caller with a client certificate, or with nil for
// none, may be this MTA: it is one of Certificates and within its dates, or none
// is listed. No caller is a mailbox, which has no password to be known by.
func (m *MTA) Shows(certificate *x509.Certificate, now time.Time) bool {
	same := func(known Certificate) bool { return known.matches(certificate, now) }
	return !m.IsMailbox() && (len(m.Certificates) == 0 || slices.ContainsFunc(m.Certificates, same))
}

// ListensForP1 reports whether any MTA is reached by P1, and so may call the gateway.
func (c *Config) ListensForP1() bool {
	return slices.ContainsFunc(c.MTAs, func(m MTA) bool { return !m.IsMailbox() })
}

// hasMailbox reports whether an address is the user of one of the gateway's mailboxes.
func (c *Config) hasMailbox(name address.Name) bool {
	return slices.ContainsFunc(c.MTAs, func(m MTA) bool { return m.IsMailbox() && m.User.Equal(name) })
}

// Serves reports whether what came by one MTA can answer what was routed to
// another: it is the same one, or its backup.
func (c *Config) Serves(routeMTA, cameBy string) bool {
	if cameBy == "" {
		return false
	}
	mta := c.FindMTA(routeMTA)
	return strings.EqualFold(routeMTA, cameBy) || mta != nil && strings.EqualFold(mta.Backup, cameBy)
}

// ClientTLS is how the gateway calls an MTA over TLS. It is written as its keys, or as true.
type ClientTLS struct {
	CA CA `yaml:"ca"`
	// Certificate and Key name the PEM files that the gateway shows, if any.
	Certificate string `yaml:"certificate"`
	Key         string `yaml:"key"`
	// ServerName is the name in the MTA's certificate. [Load] sets it to the MTA's host by default.
	ServerName string `yaml:"server_name"`

	// A function, so that no way of printing a ClientTLS reaches the private key.
	pair func() tls.Certificate
}

// Config returns new settings for a client of TLS 1.2 or later, or nil if t is nil.
func (t *ClientTLS) Config() *tls.Config {
	if t == nil {
		return nil
	}
	settings := &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: t.CA.Pool(), ServerName: t.ServerName}
	if t.pair != nil {
		settings.Certificates = []tls.Certificate{t.pair()}
	}
	return settings
}
