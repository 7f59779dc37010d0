package config

import (
	"fmt"
	"slices"

	"example.com/edibridge/x400/address"
)

func (f *file) checkRoutes(c *Config) {
	if len(c.Routes) == 0 && c.Directory == nil {
		f.fail("routes", "there is no route; add one, or a directory")
	}
	recipients := map[string]string{}
	for i := range c.Routes {
		r, key := &c.Routes[i], fmt.Sprintf("routes[%d]", i)
		f.checkAddress(key+".address", r.Address)
		for j, name := range r.AlsoFrom {
			f.checkAddress(fmt.Sprintf("%s.also_from[%d]", key, j), name)
		}
		switch {
		case r.Default == (r.Recipient != nil):
			f.fail(key+".recipient", "write either recipient: {id: ID} or default: true")
		case r.Default:
			f.unique(recipients, "", key+".default", "keep one default route")
		default:
			f.unique(recipients, fmt.Sprintf("%q", *r.Recipient), key+".recipient", "keep one route for each recipient")
		}
		f.checkCopies(key, r)
		switch mtas := f.chooseMTA(key+".mta", &r.MTA, c); r.Content {
		case ContentP35:
			f.checkP35(key, r, mtas, c)
		case ContentP2:
			f.checkP2(key, r, mtas)
		}
	}
}

func (f *file) checkCopies(routeKey string, r *Route) {
	for i, name := range r.CopyTo {
		key := fmt.Sprintf("%s.copy_to[%d]", routeKey, i)
		f.checkAddress(key, name)
		if name.Equal(r.Address) || slices.ContainsFunc(r.CopyTo[:i], name.Equal) {
			f.fail(key, "this recipient would get each interchange twice; list it once, in address or in copy_to")
		}
	}
}

// from1984 returns the first MTA that knows only X.400 of 1984, or nil.
func from1984(mtas []*MTA) *MTA {
	for _, m := range mtas {
		if m.Access == AccessP11984 {
			return m
		}
	}
	return nil
}

// checkCarriesP35 wants MTAs that know content type 35.
func (f *file) checkCarriesP35(key string, mtas []*MTA, remedy string) {
	if old := from1984(mtas); old != nil {
		f.fail(key, "%q has access p1-1984, which cannot carry p35; %s", old.Name, remedy)
	}
}

func (f *file) checkP35(key string, r *Route, mtas []*MTA, c *Config) {
	f.checkCarriesP35(key+".content", mtas, "write content: p2")
	if f.given[key+".body_part"] {
		f.fail(key+".body_part", "this does not apply to content p35, only to p2; remove it, or write content: p2")
	}
	if f.given[key+".edin_receiver"] && len(mtas) > 0 {
		f.checkEDINReceiver(key+".edin_receiver", r.EDINReceiver, mtas[0], c)
	}
	f.checkSecurity(key+".security", &r.Security, c)
}

func (f *file) checkP2(key string, r *Route, mtas []*MTA) {
	if !f.given[key+".settle_by"] {
		r.SettleBy = SettleByDelivery
	}
	for _, name := range []string{".edin_receiver", ".security"} {
		if f.given[key+name] {
			f.fail(key+name, "this does not apply to content p2, only to p35; remove it")
		}
	}
	if old := from1984(mtas); old != nil && r.BodyPart != BodyIA5 && r.BodyPart != BodyBilateral {
		f.fail(key+".body_part", "%q has access p1-1984, which cannot carry %s; write bilateral or ia5", old.Name, r.BodyPart)
	}
}

// checkEDINReceiver wants notifications to come back, and by the route's own
// MTA, as no other counts.
func (f *file) checkEDINReceiver(key string, name address.Name, mta *MTA, c *Config) {
	f.checkAddress(key, name)
	// Without a PRMD, the gateway's domain is its provider's, and holds other customers too.
	inOwnDomain := c.X400.Address.PRMD != "" && domainOf(name).Equal(domainOf(c.X400.Address))
	switch {
	case mta.IsMailbox() && !name.Equal(mta.User):
		f.fail(key, "notifications to this address would not reach the mailbox %q; write its user, %q, or remove this key", mta.Name, mta.User)
	case !mta.IsMailbox() && !inOwnDomain && !c.originatesAs(name):
		f.fail(key, "notifications to this address would not reach the gateway; write x400.address, a partner's address, or one in the gateway's PRMD")
	}
}

// originatesAs reports whether an address is the gateway's or a partner's.
func (c *Config) originatesAs(name address.Name) bool {
	return name.Equal(c.X400.Address) || c.firstPartner(func(p *Partner) bool { return name.Equal(p.Address) }) != nil
}

func (f *file) checkSecurity(key string, s *Security, c *Config) {
	f.checkAllRSA(key, s.Certificates)
	if s.Sign && len(c.X400.Keys) == 0 {
		f.fail(key+".sign", "this needs a key of the gateway's own; add x400.keys, or write false")
	}
	if len(s.Certificates) > 0 {
		return
	}
	const needs = "this needs the counterpart's certificate; add certificates, or write %s"
	if s.RequireSigned {
		f.fail(key+".require_signed", needs, "false")
	}
	if s.Notification != EvidenceNone {
		f.fail(key+".notification", needs, EvidenceNone)
	}
	if s.Reception != EvidenceNone {
		f.fail(key+".reception", needs, EvidenceNone)
	}
}

func (f *file) checkForwarding(c *Config) {
	for i := range c.Forwarding {
		r, key := &c.Forwarding[i], fmt.Sprintf("forwarding[%d]", i)
		if r.Recipient == nil && r.Sender == nil && len(r.MessageTypes) == 0 {
			f.fail(key+".recipient", "this rule would forward everything; add recipient, sender or message_types")
		}
		f.checkAddress(key+".to", r.To)
		if c.originatesAs(r.To) || c.hasMailbox(r.To) {
			f.fail(key+".to", "this is an address of the gateway's own, so messages would go round in a loop; write another user's")
		}
		f.checkCarriesP35(key+".mta", f.chooseMTA(key+".mta", &r.MTA, c), "forward by another MTA")
	}
}

func (f *file) checkDirectory(c *Config) {
	d := c.Directory
	if d == nil {
		return
	}
	f.checkCarriesP35("directory.mta", f.chooseMTA("directory.mta", &d.MTA, c), "name another MTA for the directory's routes")
	f.checkLogin("directory", "bind_dn", d.BindDN, d.Password)
	host, isTLS, ok := parseLDAP(d.URL)
	switch inClear := ok && !isTLS && !d.StartTLS; {
	case isTLS && d.StartTLS:
		f.fail("directory.start_tls", "ldaps:// has TLS from the start; remove this key, or write ldap://")
	case inClear && d.Password.Reveal() != "" && !isLoopback(host):
		f.fail("directory.password", "the password would cross the network in clear; write ldaps:// in url, or start_tls: true")
	case inClear && f.given["directory.ca"]:
		f.fail("directory.ca", "this does not apply without TLS; write ldaps:// in url, or start_tls: true")
	}
}
