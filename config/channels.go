package config

import (
	"net/netip"
	"time"
)

// Channel is a way of handing something to a partner.
type Channel string

// The channels.
const (
	ByInbox   Channel = "inbox"
	ByAS2     Channel = "as2"
	ByEbMS    Channel = "ebms"
	ByMail    Channel = "mail"
	ByWebhook Channel = "webhook"
	ByFolder  Channel = "folder"
	ByNATS    Channel = "nats"
	ByEMSD    Channel = "emsd"
)

// AS2 is the gateway's own identity in AS2.
type AS2 struct {
	Name string `yaml:"name" validate:"required,printascii,max=128"` // RFC 4130 §6.2
	// The first of Keys signs, and all decrypt.
	Keys []KeyPair `yaml:"keys"`
	// ReceiptURL is the gateway's own /as2, as partners reach it.
	ReceiptURL string `yaml:"receipt_url" validate:"omitempty,web"`
}

// PartnerAS2 is what is agreed with a partner for AS2.
type PartnerAS2 struct {
	Name string `yaml:"name" validate:"required,printascii,max=128"`
	// URL is where the gateway sends. Without it, the gateway only receives.
	URL string `yaml:"url" validate:"omitempty,web"`
	CA  CA     `yaml:"ca"`
	// Username and Password are shown to the partner by HTTP basic authentication.
	Username string `yaml:"username"`
	Password Secret `yaml:"password"`
	// ReceiptURLs are where, beside URL, the partner may have its MDNs sent.
	ReceiptURLs []string `yaml:"receipt_urls" validate:"dive,web"`
	// MDN is the receipt that the gateway asks for when it sends.
	MDN      MDN  `yaml:"mdn" validate:"omitempty,oneof=none unsigned signed"`
	AsyncMDN bool `yaml:"async_mdn"`
	// MDNTimeout is how long the gateway waits for an asynchronous MDN before it sends again.
	MDNTimeout   time.Duration `yaml:"mdn_timeout" validate:"gt=0"`
	ReceiptAfter ReceiptAfter  `yaml:"receipt_after" validate:"oneof=stored outcome"`
	Protection

	anyLoopback bool
}

// MDN is a kind of AS2 receipt.
type MDN string

// The kinds of receipt.
const (
	MDNNone     MDN = "none"
	MDNUnsigned MDN = "unsigned"
	MDNSigned   MDN = "signed"
)

// ReceiptAfter is what the gateway waits for before it sends an MDN that travels on its own.
type ReceiptAfter string

// What an MDN can wait for.
const (
	AfterStored  ReceiptAfter = "stored"  // the message is on disk
	AfterOutcome ReceiptAfter = "outcome" // X.400 has answered
)

// Mail is the gateway's own mailbox.
type Mail struct {
	Listen string `yaml:"listen" validate:"listen"`
	// Address is the only recipient taken, and the From of the gateway's mail.
	Address string `yaml:"address" validate:"required,mailbox"`
	// Hostname is the name that the gateway greets with.
	Hostname string `yaml:"hostname" validate:"omitempty,host"`
	// TLS switches on STARTTLS.
	TLS *TLS `yaml:"tls"`
	// The first of Keys signs, and all decrypt.
	Keys []KeyPair `yaml:"keys"`
	// TrustedRelays are the hosts whose From is believed.
	TrustedRelays []netip.Prefix `yaml:"trusted_relays"`
	// Relay takes the gateway's mail. Without it, the gateway only receives.
	Relay *Relay `yaml:"relay"`
}

// Relay is the SMTP server that the gateway sends through.
type Relay struct {
	Address  string   `yaml:"address" validate:"relay"`
	TLS      RelayTLS `yaml:"tls" validate:"oneof=starttls implicit none"`
	Username string   `yaml:"username"`
	Password Secret   `yaml:"password"`
	CA       CA       `yaml:"ca"`
}

// RelayTLS is how the connection to a relay is protected.
type RelayTLS string

// The ways to protect it.
const (
	StartTLS    RelayTLS = "starttls"
	ImplicitTLS RelayTLS = "implicit"
	NoTLS       RelayTLS = "none"
)

// PartnerMail is what is agreed with a partner for mail.
type PartnerMail struct {
	// Addresses are the partner's mailboxes. The first gets what the gateway sends.
	Addresses    []string     `yaml:"addresses" validate:"required,min=1,dive,mailbox"`
	ReceiptAfter ReceiptAfter `yaml:"receipt_after" validate:"oneof=stored outcome"`
	Protection

	gateway *Mail
}

// Webhook is a partner's URL that the gateway posts to.
type Webhook struct {
	URL string `yaml:"url" validate:"required,web"`
	// Secret is the key of each request's HMAC.
	Secret Secret `yaml:"secret"`
	CA     CA     `yaml:"ca"`
}

// Folder is a partner's pair of folders. Either may be empty; [Load] resolves the others.
type Folder struct {
	// In is where the partner puts files for the gateway.
	In string `yaml:"in"`
	// Out is where the gateway puts files for the partner.
	Out string `yaml:"out"`
	// Settle is how long a file must stay unchanged before it is read.
	Settle time.Duration `yaml:"settle" validate:"gt=0"`
	// AbandonAfter is how long a file that is cut short may stay unchanged before it is refused.
	AbandonAfter time.Duration `yaml:"abandon_after" validate:"gt=0"`
}
