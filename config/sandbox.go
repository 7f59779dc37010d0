package config

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"example.com/edibridge/x400/address"
)

const (
	sandboxMailbox        = "gateway@sandbox.invalid"
	sandboxPartnerMailbox = "partner@sandbox.invalid"
	sandboxAssociations   = 8
	sandboxPoll           = 500 * time.Millisecond
)

// Sandbox returns the settings of a gateway without a file: loopback only, no
// credentials, and every interchange routed to the sandbox MTA. It has no keys
// until [Config.LoadSandboxKeys].
func Sandbox() *Config {
	c := &Config{sandbox: true}
	c.setDefaults()
	c.X400.MTAName = "GATEWAY"
	c.X400.Address = address.Name{Country: "ZZ", ADMD: "sandbox", PRMD: "gateway", Surname: "partner"}
	c.AS2 = &AS2{Name: "GATEWAY"}
	c.EbMS = &EbMS{}
	c.Mail = &Mail{Address: sandboxMailbox, Hostname: "sandbox.invalid"}
	c.Mail.setDefaults()
	c.Console, c.NATS = &Console{}, &NATS{}
	c.Console.setDefaults()
	c.NATS.setDefaults()

	mta := MTA{Name: "SANDBOX", Address: "127.0.0.1:10102"}
	mta.setDefaults()
	mta.MaxRetryDelay = time.Second
	mta.Poll, mta.Associations = sandboxPoll, sandboxAssociations
	c.MTAs = []MTA{mta}

	partner := Partner{
		Name:      "sandbox",
		Address:   c.X400.Address,
		DeliverBy: ByInbox,
		AS2:       &PartnerAS2{Name: "PARTNER", MDN: MDNUnsigned, anyLoopback: true},
		EbMS:      &PartnerEbMS{anyAgreement: true},
		Mail:      &PartnerMail{Addresses: []string{sandboxPartnerMailbox}, gateway: c.Mail},
		anySender: true,
	}
	partner.setDefaults()
	partner.AS2.setDefaults()
	partner.EbMS.setDefaults()
	partner.EbMS.Agreements[0].RetryInterval = time.Second
	partner.Mail.setDefaults()
	partner.MaxRetryDelay = time.Second
	c.Partners = []Partner{partner}
	c.addSandboxEMSD()

	route := Route{
		Default: true,
		Address: address.Name{Country: "ZZ", ADMD: "sandbox", PRMD: "network", Surname: "recipient"},
		MTA:     mta.Name,
	}
	route.setDefaults()
	route.OverdueAfter = time.Minute
	c.Routes = []Route{route}
	return c
}

// IsSandbox reports whether c came from [Sandbox].
func (c *Config) IsSandbox() bool { return c.sandbox }

// SetSandboxRelay has the sandbox send its mail to a HOST:PORT, without TLS or a password.
func (c *Config) SetSandboxRelay(hostPort string) error {
	if !c.sandbox {
		return errNoSandbox
	}
	if !canDial(hostPort) {
		return fmt.Errorf("%q is no address of a relay; write HOST:PORT, as in 127.0.0.1:1025", hostPort)
	}
	c.Mail.Relay = &Relay{Address: hostPort, TLS: NoTLS}
	c.linkMail()
	return nil
}

// SetSandboxEbMS has the sandbox deliver to its partner by ebMS, at a URL on loopback.
func (c *Config) SetSandboxEbMS(url string) error {
	if !c.sandbox {
		return errNoSandbox
	}
	// The URL is not shown, as it may hold a password.
	if to, ok := parseEndpoint(url); !ok || !isLoopback(to.host) {
		return errors.New("the sandbox sends ebMS only to a URL on loopback, without a user name or password; write one such as http://127.0.0.1:8080/ebms")
	}
	c.Partners[0].EbMS.URL, c.Partners[0].DeliverBy = url, ByEbMS
	return nil
}

// SetSandboxAccess has the sandbox reach its MTA by p1, p1-x410, p3 or p7.
func (c *Config) SetSandboxAccess(access string) error {
	if !c.sandbox {
		return errNoSandbox
	}
	if !slices.Contains([]Access{AccessP1, AccessP1X410, AccessP3, AccessP7}, Access(access)) {
		return fmt.Errorf("%q is no access of the sandbox; write p1, p1-x410, p3 or p7", access)
	}
	mta := &c.MTAs[0]
	mta.Access, mta.User, mta.MaxSize, mta.Associations = Access(access), address.Name{}, 0, sandboxAssociations
	if mta.IsMailbox() {
		mta.User, mta.MaxSize, mta.Associations = c.X400.Address, mailboxMaxSize, 1
	}
	return nil
}

// SetSandboxContent has the sandbox send as p35 or p2. Either waits for the notification.
func (c *Config) SetSandboxContent(content string) error {
	if !c.sandbox {
		return errNoSandbox
	}
	if !slices.Contains([]Content{ContentP35, ContentP2}, Content(content)) {
		return fmt.Errorf("%q is no content of the sandbox; write p35 or p2", content)
	}
	c.Routes[0].Content, c.Routes[0].SettleBy = Content(content), SettleByNotification
	return nil
}

// linkMail lets each partner see whether the gateway has a relay.
func (c *Config) linkMail() {
	for _, p := range c.Partners {
		if p.Mail != nil {
			p.Mail.gateway = c.Mail
		}
	}
}
