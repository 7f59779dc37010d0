package config

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// checkChannels checks the gateway's own AS2 and mail, and then each partner's channels.
func (f *file) checkChannels(c *Config) {
	if c.Limits.MessageMemory < c.Limits.MessageSize {
		if f.given["limits.message_memory"] {
			f.fail("limits.message_memory", "one message would not fit; write at least message_size, which is %s", c.Limits.MessageSize)
		} else {
			f.fail("limits.message_size", "one message would not fit in message_memory, which is %s; raise that too", c.Limits.MessageMemory)
		}
	}
	mailboxes, as2Names := map[string]string{}, map[string]string{}
	if c.Mail != nil {
		f.checkMail(c.Mail)
		mailboxes[lowerASCII(c.Mail.Address)] = "mail.address"
	}
	if c.AS2 != nil {
		as2Names[c.AS2.Name] = "as2.name"
	}
	c.linkMail()
	for i := range c.Partners {
		p, key := &c.Partners[i], fmt.Sprintf("partners[%d]", i)
		if p.AS2 != nil {
			f.unique(as2Names, p.AS2.Name, key+".as2.name", "give each party an AS2 name of its own")
			f.checkPartnerAS2(key+".as2", p.AS2, c.AS2)
		}
		if p.EbMS != nil {
			f.checkPartnerEbMS(key+".ebms", p.EbMS, c.EbMS)
		}
		if p.Mail != nil {
			for j, mailbox := range p.Mail.Addresses {
				f.unique(mailboxes, lowerASCII(mailbox), fmt.Sprintf("%s.mail.addresses[%d]", key, j), "list each mailbox once")
			}
			f.checkPartnerMail(key+".mail", p.Mail, c.Mail)
		}
		if p.Webhook != nil {
			f.checkWebhook(key+".webhook", p.Webhook)
		}
		f.checkProof(key, p, c)
		f.checkDeliverBy(key+".deliver_by", p, c)
	}
	f.checkFolders(c)
}

func (f *file) checkMail(m *Mail) {
	m.Hostname = cmp.Or(m.Hostname, m.Address[strings.LastIndex(m.Address, "@")+1:])
	f.checkTLS("mail.tls", m.TLS)
	if m.Relay == nil {
		return
	}
	f.checkLogin("mail.relay", "username", m.Relay.Username, m.Relay.Password)
	if host, _, ok := splitAddress(m.Relay.Address); ok && m.Relay.TLS == NoTLS && m.Relay.Password.Reveal() != "" && !isLoopback(host) {
		f.fail("mail.relay.tls", "the password would cross the network in clear; write starttls or implicit")
	}
}

// checkLogin wants a name, which has the key nameKey, and a password together.
func (f *file) checkLogin(key, nameKey, username string, password Secret) {
	switch hasPassword := f.given[key+".password"]; {
	case username != "" && !hasPassword:
		f.fail(key+".password", missingSecret)
	case username == "" && password.Reveal() != "":
		f.fail(key+"."+nameKey, "this key is missing, and there is a password; add it")
	}
}

func (f *file) checkBasicLogin(key, username string, password Secret) {
	f.checkLogin(key, "username", username, password)
	if strings.Contains(username, ":") {
		f.fail(key+".username", "HTTP cannot carry a colon in a user name; write the name alone") // RFC 7617 §2
	}
}

func (f *file) checkPartnerAS2(key string, a *PartnerAS2, own *AS2) {
	hasCertificates := len(a.Certificates) > 0
	for name, value := range map[string]*bool{"require_signed": &a.RequireSigned, "sign": &a.Sign, "encrypt": &a.Encrypt} {
		if !f.given[key+"."+name] {
			*value = hasCertificates
		}
	}
	if a.MDN == "" {
		if a.MDN = MDNUnsigned; hasCertificates {
			a.MDN = MDNSigned
		}
	}
	if own == nil {
		f.fail(key, "the gateway has no AS2 name of its own; add as2: {name: NAME} at the top level")
		return
	}
	f.checkProtection(key, &a.Protection, "as2.keys", own.Keys)
	f.checkBasicLogin(key, a.Username, a.Password)
	if a.MDN == MDNSigned && !hasCertificates {
		f.fail(key+".mdn", "a signed MDN is checked with the partner's certificate; add certificates, or write unsigned")
	}
	if a.AsyncMDN && a.MDN == MDNNone {
		f.fail(key+".async_mdn", "mdn is none, so no MDN is asked for; remove one of the two keys")
	}
	if a.AsyncMDN && own.ReceiptURL == "" {
		f.fail(key+".async_mdn", "the partner must be told where to send its MDN; add as2.receipt_url")
	}
}

func (f *file) checkPartnerMail(key string, m *PartnerMail, own *Mail) {
	if own == nil {
		f.fail(key, "the gateway has no mailbox of its own; add mail: {address: MAILBOX} at the top level")
		return
	}
	f.checkProtection(key, &m.Protection, "mail.keys", own.Keys)
}

// checkProtection wants the keys and certificates that each switch needs.
func (f *file) checkProtection(key string, p *Protection, keysKey string, keys []KeyPair) {
	f.checkAllRSA(key, p.Certificates)
	const theirs = "the partner's certificate; add certificates"
	ours := "a key of the gateway's own; add " + keysKey
	for _, rule := range []struct {
		name  string
		unmet bool
		needs string
	}{
		{"require_signed", p.RequireSigned && len(p.Certificates) == 0, theirs},
		{"require_encrypted", p.RequireEncrypted && len(keys) == 0, ours},
		{"sign", p.Sign && len(keys) == 0, ours},
		{"encrypt", p.Encrypt && len(p.Certificates) == 0, theirs},
	} {
		if at := key + "." + rule.name; rule.unmet && f.given[at] {
			f.fail(at, "this needs %s, or write false", rule.needs)
		} else if rule.unmet {
			f.fail(at, "this is on for a partner with certificates, and needs %s, or write %s: false", rule.needs, rule.name)
		}
	}
}

func (f *file) checkAllRSA(section string, certificates []Certificate) {
	for i, certificate := range certificates {
		if certificate.parsed == nil {
			continue
		}
		if err := checkRSA(certificate.parsed); err != nil {
			f.fail(fmt.Sprintf("%s.certificates[%d]", section, i), "%v", err)
		}
	}
}

func (f *file) checkWebhook(key string, w *Webhook) {
	if length := len([]rune(w.Secret.Reveal())); length == 0 {
		f.fail(key+".secret", missingSecret)
	} else if length < minToken {
		f.fail(key+".secret", "the secret is too easy to guess; use at least %d characters, as from `openssl rand -hex 16`", minToken)
	}
}

// checkProof wants a way for the partner to prove who it is.
func (f *file) checkProof(key string, p *Partner, c *Config) {
	byMail := p.Mail != nil && c.Mail != nil
	if len(p.Certificates) > 0 && c.HTTP.TLS == nil && (!byMail || c.Mail.TLS == nil) && (c.NATS == nil || c.NATS.TLS == nil) {
		f.fail(key+".certificates", "client certificates need TLS; add http.tls")
		return
	}
	switch {
	case p.EbMS != nil && !canCall(p, c):
		f.fail(key+".tokens", "the partner cannot call /ebms, which asks for credentials as the API does; add tokens or client certificates")
	case p.AS2 != nil:
		if !p.AS2.RequireSigned && !canCall(p, c) {
			f.fail(key+".as2.require_signed", "anyone could send under this AS2 name; "+
				"add certificates under as2 and leave this on, or give the partner tokens or client certificates")
		}
	case len(p.Tokens)+len(p.Certificates) > 0 || p.Folder != nil || p.EMSD != nil:
	case p.Mail == nil:
		f.fail(key+".tokens", "the partner has no way to prove who it is; add tokens or certificates, or as2, mail or a folder")
	case byMail && len(p.Mail.Certificates)+len(c.Mail.TrustedRelays) == 0:
		f.fail(key+".tokens", "the partner has no way to prove who it is, as anyone can write its From; "+
			"add tokens, certificates under its mail, or mail.trusted_relays")
	}
}

// canCall reports whether the partner can prove who it is to the HTTP listener.
func canCall(p *Partner, c *Config) bool {
	return len(p.Tokens) > 0 || len(p.Certificates) > 0 && c.HTTP.TLS != nil
}

func (f *file) checkDeliverBy(key string, p *Partner, c *Config) {
	switch p.DeliverBy {
	case "":
		able := slices.DeleteFunc([]Channel{ByAS2, ByEbMS, ByMail, ByWebhook, ByFolder, ByEMSD}, func(by Channel) bool { return !p.CanSendBy(by) })
		if p.DeliverBy = ByInbox; len(able) == 1 {
			p.DeliverBy = able[0]
		}
	case ByNATS:
		f.checkService(key, p, c)
	case ByInbox:
		if !canCall(p, c) {
			f.fail(key, "the partner cannot call for its inbox; add tokens or client certificates, or write another channel")
		}
	default:
		if !p.CanSendBy(p.DeliverBy) {
			f.fail(key, "the gateway cannot send by %s; add %s", p.DeliverBy, map[Channel]string{
				ByAS2:     "url under the partner's as2",
				ByEbMS:    "url under the partner's ebms",
				ByMail:    "mail.relay, and addresses under the partner's mail",
				ByWebhook: "the partner's webhook",
				ByFolder:  "out under the partner's folder",
				ByEMSD:    "the partner's emsd",
			}[p.DeliverBy])
		}
	}
}
