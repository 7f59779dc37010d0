package config

import (
	"slices"
	"time"

	"example.com/edibridge/x400/address"
)

// Route leads from an interchange's recipient to X.400.
type Route struct {
	// A route of the file has either a Recipient or Default set.
	Recipient *Party       `yaml:"recipient"`
	Default   bool         `yaml:"default"`
	Address   address.Name `yaml:"address"`
	// MTA names an entry of Config.MTAs. It may be left out if there is one.
	MTA string `yaml:"mta"`
	// OverdueAfter is how long an interchange waits for the MTA, and then for
	// its notification, before it is overdue.
	OverdueAfter time.Duration `yaml:"overdue_after" validate:"gt=0"`
	// RecipientAcknowledges switches off the gateway's CONTRL and TA1.
	RecipientAcknowledges bool `yaml:"recipient_acknowledges"`
	// AlsoFrom are the addresses, beside Address, that may send under the route's id.
	AlsoFrom []address.Name `yaml:"also_from"`

	Content Content `yaml:"content" validate:"oneof=p35 p2"`
	// BodyPart carries the interchange with ContentP2.
	BodyPart BodyPart `yaml:"body_part" validate:"oneof=bilateral ia5 general-text file"`
	SettleBy SettleBy `yaml:"settle_by" validate:"oneof=notification delivery"`
	// CopyTo are further recipients, which get a copy.
	CopyTo []address.Name `yaml:"copy_to"`
	// EDINReceiver, unless zero, is the gateway's address that notifications are asked to go to.
	EDINReceiver address.Name `yaml:"edin_receiver"`
	// ExpireAfter, unless zero, gives a message its expiry time and latest delivery time.
	ExpireAfter time.Duration `yaml:"expire_after" validate:"omitempty,gt=0"`
	// Security applies to ContentP35.
	Security Security `yaml:"security"`
}

// Content is the kind of X.400 message that carries an interchange.
type Content string

// The kinds of message.
const (
	ContentP35 Content = "p35" // an EDIM of X.435
	ContentP2  Content = "p2"  // an interpersonal message of X.420
)

// BodyPart is a kind of body part of an interpersonal message.
type BodyPart string

// The kinds of body part.
const (
	BodyBilateral   BodyPart = "bilateral"
	BodyIA5         BodyPart = "ia5"
	BodyGeneralText BodyPart = "general-text"
	BodyFile        BodyPart = "file"
)

// SettleBy is the answer from X.400 that makes an interchange acknowledged.
type SettleBy string

// The answers that can settle.
const (
	SettleByNotification SettleBy = "notification"
	SettleByDelivery     SettleBy = "delivery"
)

// Security is what is agreed with a route's counterpart for signatures on X.400.
type Security struct {
	// Certificates are the counterpart's own, all RSA. Any of them may sign.
	Certificates []Certificate `yaml:"certificates"`
	// Sign adds a message origin authentication check and a content integrity
	// check to what the gateway sends.
	Sign bool `yaml:"sign"`
	// RequireSigned applies to what the counterpart sends.
	RequireSigned bool `yaml:"require_signed"`
	// Notification and Reception are what the gateway asks of the recipient: for
	// its notification, and for the content that it received.
	Notification Evidence `yaml:"notification" validate:"oneof=none proof non-repudiation"`
	Reception    Evidence `yaml:"reception" validate:"oneof=none proof non-repudiation"`
}

// Evidence is how strongly a recipient vouches for something.
type Evidence string

// The strengths of evidence.
const (
	EvidenceNone           Evidence = "none"
	EvidenceProof          Evidence = "proof"
	EvidenceNonRepudiation Evidence = "non-repudiation"
)

// ForwardingRule sends an EDIM from X.400 on to another X.400 user. It has at
// least one of the conditions Recipient, Sender and MessageTypes, and all that
// it has must hold.
type ForwardingRule struct {
	Recipient *Party `yaml:"recipient"`
	Sender    *Party `yaml:"sender"`
	// MessageTypes holds if the interchange has any of them, in any letter case.
	MessageTypes []string     `yaml:"message_types" validate:"omitempty,min=1,dive,required"`
	To           address.Name `yaml:"to"`
	// MTA names an entry of Config.MTAs. It may be left out if there is one.
	MTA            string         `yaml:"mta"`
	Responsibility Responsibility `yaml:"responsibility" validate:"oneof=pass accept"`
}

// Responsibility is what the gateway does with the responsibility for an EDIM that it forwards.
type Responsibility string

// The choices.
const (
	PassResponsibility   Responsibility = "pass"
	AcceptResponsibility Responsibility = "accept"
)

// ForwardingFor returns the first rule that an interchange meets, or nil.
func (c *Config) ForwardingFor(sender, recipient Party, messageTypes []string) *ForwardingRule {
	isPresent := func(wanted string) bool {
		return slices.ContainsFunc(messageTypes, func(present string) bool { return sameButForCase(wanted, present) })
	}
	for i := range c.Forwarding {
		rule := &c.Forwarding[i]
		if (rule.Sender == nil || rule.Sender.covers(sender)) &&
			(rule.Recipient == nil || rule.Recipient.covers(recipient)) &&
			(len(rule.MessageTypes) == 0 || slices.ContainsFunc(rule.MessageTypes, isPresent)) {
			return rule
		}
	}
	return nil
}

// Directory is an LDAP server that knows recipients' O/R addresses by their EDI names.
type Directory struct {
	// URL is ldap:// or ldaps://, a host, and perhaps a port.
	URL      string `yaml:"url" validate:"required,ldap"`
	StartTLS bool   `yaml:"start_tls"`
	CA       CA     `yaml:"ca"`
	// BindDN and Password are both empty for anonymous searches.
	BindDN   string `yaml:"bind_dn" validate:"omitempty,dn"`
	Password Secret `yaml:"password"`
	// Base is the entry that searches start at.
	Base string `yaml:"base" validate:"required,dn"`
	// Timeout bounds each wait for the server.
	Timeout time.Duration `yaml:"timeout" validate:"gt=0"`
	// Cache is how long an answer is kept. Zero keeps none.
	Cache time.Duration `yaml:"cache" validate:"omitempty,gt=0"`
	// MTA and OverdueAfter are those of each route that the directory gives.
	MTA          string        `yaml:"mta"`
	OverdueAfter time.Duration `yaml:"overdue_after" validate:"gt=0"`
}

// Route returns a new P35 route to an address that the directory gave.
func (d *Directory) Route(name address.Name) *Route {
	r := &Route{Address: name, MTA: d.MTA}
	r.setDefaults()
	r.OverdueAfter = d.OverdueAfter
	return r
}
