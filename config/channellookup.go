package config

import (
	"cmp"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"example.com/edibridge/x400/address"
)

// FindPartner returns the partner with a name, in any letter case, or nil.
func (c *Config) FindPartner(name string) *Partner {
	return c.firstPartner(func(p *Partner) bool { return sameButForCase(p.Name, name) })
}

// FindAS2Partner returns the partner with an AS2 name, or nil. The name has no
// quotes around it, and its case counts (RFC 4130 §6.2).
func (c *Config) FindAS2Partner(as2Name string) *Partner {
	return c.firstPartner(func(p *Partner) bool { return p.AS2 != nil && p.AS2.Name == as2Name })
}

// FindMailPartner returns the partner with a mailbox, in any letter case, or
// nil. In the sandbox, every mailbox is the one partner's.
func (c *Config) FindMailPartner(mailbox string) *Partner {
	same := func(own string) bool { return sameButForCase(own, mailbox) }
	return c.firstPartner(func(p *Partner) bool {
		return p.Mail != nil && (c.sandbox || slices.ContainsFunc(p.Mail.Addresses, same))
	})
}

// OwnerOf returns the first partner that lists an id, or nil. The sandbox's partner lists none.
func (c *Config) OwnerOf(id Party) *Partner {
	return c.firstPartner(func(p *Partner) bool { return p.lists(id) })
}

func (c *Config) firstPartner(fits func(*Partner) bool) *Partner {
	for i := range c.Partners {
		if p := &c.Partners[i]; fits(p) {
			return p
		}
	}
	return nil
}

// Recipient returns the partners that an EDIM for an O/R name and a recipient
// id may be meant for. None means unknown, and several mean ambiguous.
//
// An address that one partner has to itself decides. In the gateway's own domain
// the id decides otherwise, and among those with the id the address. Only an id
// that no one has goes to the one partner that uses the gateway's address.
// A mailbox's user counts as the gateway's address, since every partner sends from it.
func (c *Config) Recipient(name address.Name, id Party) []*Partner {
	var withAddress, withID, withBoth []*Partner
	for i := range c.Partners {
		p := &c.Partners[i]
		hasAddress, hasID := p.Address.Equal(name), p.MaySendAs(id)
		if hasAddress {
			withAddress = append(withAddress, p)
		}
		if hasID {
			withID = append(withID, p)
		}
		if hasAddress && hasID {
			withBoth = append(withBoth, p)
		}
	}
	isGateway, isMailbox := name.Equal(c.X400.Address), c.hasMailbox(name)
	switch {
	case isMailbox && !isGateway && len(withAddress) == 0:
		return c.Recipient(c.X400.Address, id)
	case len(withBoth) > 0:
		return withBoth
	case len(withID) > 0 && (isGateway || isMailbox || len(withAddress) == 0 && domainOf(name).Equal(domainOf(c.X400.Address))):
		return withID
	case len(withAddress) == 1:
		return withAddress
	}
	return nil
}

func domainOf(name address.Name) address.Name {
	return address.Name{Country: name.Country, ADMD: name.ADMD, PRMD: name.PRMD}
}

// Admits reports whether an originator on X.400 may send under the route's id.
func (r *Route) Admits(originator address.Name) bool {
	return r.Address.Equal(originator) || slices.ContainsFunc(r.AlsoFrom, originator.Equal)
}

// CanSendBy reports whether the gateway can reach the partner by a channel. The
// inbox counts if the partner can call for it, or has it as DeliverBy.
func (p *Partner) CanSendBy(channel Channel) bool {
	switch channel {
	case ByInbox:
		return p.DeliverBy == ByInbox || len(p.Tokens)+len(p.Certificates) > 0 || p.anySender
	case ByNATS:
		return p.DeliverBy == ByNATS
	case ByAS2:
		return p.AS2 != nil && p.AS2.URL != ""
	case ByEbMS:
		return p.EbMS != nil && p.EbMS.URL != ""
	case ByMail:
		return p.Mail != nil && p.Mail.gateway != nil && p.Mail.gateway.Relay != nil
	case ByWebhook:
		return p.Webhook != nil
	case ByEMSD:
		return p.EMSD != nil
	case ByFolder:
		return p.Folder != nil && p.Folder.Out != ""
	default:
		return false
	}
}

// AckChannel returns the channel for an interchange's acknowledgement: the one
// that it arrived by if the gateway can send by that, else DeliverBy.
func (p *Partner) AckChannel(arrivedBy Channel) Channel {
	if p.CanSendBy(arrivedBy) {
		return arrivedBy
	}
	return p.DeliverBy
}

// Trusts reports whether the From of mail from a host is believed.
func (m *Mail) Trusts(host netip.Addr) bool {
	// A listener on every interface sees IPv4 callers in IPv6 form.
	host = host.Unmap().WithZone("")
	return slices.ContainsFunc(m.TrustedRelays, func(relays netip.Prefix) bool { return relays.Contains(host) })
}

// AllowsReceiptURL reports whether an MDN may go to a URL that a message names:
// URL or one of ReceiptURLs, and in the sandbox any on loopback.
func (a *PartnerAS2) AllowsReceiptURL(text string) bool {
	asked, ok := parseEndpoint(text)
	same := func(allowed string) bool {
		known, ok := parseEndpoint(allowed)
		return ok && known == asked
	}
	return ok && (a.anyLoopback && isLoopback(asked.host) || same(a.URL) || slices.ContainsFunc(a.ReceiptURLs, same))
}

// endpoint is a URL in the form in which two are compared.
type endpoint struct {
	scheme, host string
	port         uint64
	target       string
}

// parseEndpoint takes an HTTP or HTTPS URL that has a host and no credentials.
func parseEndpoint(text string) (endpoint, bool) {
	u, err := url.Parse(text)
	if err != nil || u.User != nil || u.Hostname() == "" || strings.Contains(text, " ") {
		return endpoint{}, false
	}
	usualPort, isWeb := map[string]string{"http": "80", "https": "443"}[u.Scheme]
	host, port, ok := splitAddress(net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), usualPort)))
	return endpoint{u.Scheme, lowerASCII(host), port, u.RequestURI()}, isWeb && ok && port != 0
}

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return err == nil && ip.IsLoopback() || sameButForCase(host, "localhost")
}

func sameButForCase(a, b string) bool { return len(a) == len(b) && lowerASCII(a) == lowerASCII(b) }

// lowerASCII leaves other letters alone: Unicode's rules would turn another
// host's or mailbox's name, with İ or the Kelvin sign, into a known one.
func lowerASCII(text string) string {
	lower := []byte(text)
	for i, b := range lower {
		if 'A' <= b && b <= 'Z' {
			lower[i] += 'a' - 'A'
		}
	}
	return string(lower)
}
