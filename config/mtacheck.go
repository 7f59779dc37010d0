package config

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
)

// maxPassword is ub-password-length of X.411.
const maxPassword = 62

func (f *file) checkX400(c *Config) {
	f.checkAddress("x400.address", c.X400.Address)
	switch {
	case c.ListensForP1() && c.X400.MTAName == "":
		f.fail("x400.mta_name", missingKey)
	case !c.ListensForP1() && len(c.MTAs) > 0 && c.X400.TLS != nil:
		f.fail("x400.tls", "this is for MTAs that call by P1, and there are only mailboxes; remove it, and write tls under each entry of mtas")
	}
	f.checkTLS("x400.tls", c.X400.TLS)
}

func (f *file) checkMTAs(c *Config) {
	names := map[string]string{}
	for i := range c.MTAs {
		m, key := &c.MTAs[i], fmt.Sprintf("mtas[%d]", i)
		f.unique(names, strings.ToLower(m.Name), key+".name", "list each MTA once")
		switch m.Access {
		case AccessP3, AccessP7:
			f.checkMailbox(key, m, c)
		case AccessP1, AccessP1X410, AccessP11984:
			f.checkP1(key, m, c)
		}
		f.checkPassword(key+".our_password", m.OurPassword)
		f.checkPassword(key+".their_password", m.TheirPassword)
		f.checkClientTLS(key+".tls", m)
		if m.Trace != "" {
			f.checkWrittenOut(key+".trace", m.Trace)
			m.Trace = filepath.Clean(resolve(f.dir, m.Trace))
		}
	}
	// Only now has every mailbox its user.
	for i := range c.MTAs {
		f.checkBackup(fmt.Sprintf("mtas[%d].backup", i), &c.MTAs[i], c)
	}
}

func (f *file) checkPassword(key string, password Secret) {
	if len(password.Reveal()) > maxPassword {
		f.fail(key, "the password is too long for X.400; use at most %d characters", maxPassword)
	}
}

// notFor fails if a key is in use that the access has no use for.
func (f *file) notFor(m *MTA, key string, inUse bool, appliesTo string) {
	if inUse {
		f.fail(key, "this does not apply to access %s, only to %s; remove it", m.Access, appliesTo)
	}
}

func (f *file) checkMailbox(key string, m *MTA, c *Config) {
	for _, name := range []string{".their_password", ".certificates", ".associations"} {
		f.notFor(m, key+name, f.given[key+name], "P1")
	}
	f.notFor(m, key+".two_way", m.TwoWay, "P1")
	if m.OurPassword.Reveal() == "" {
		f.fail(key+".our_password", missingSecret)
	}
	if f.given[key+".user"] {
		f.checkAddress(key+".user", m.User)
	} else {
		m.User = c.X400.Address
	}
	m.MaxSize = cmp.Or(m.MaxSize, mailboxMaxSize)
	if !f.given[key+".idle"] {
		m.Idle = mailboxIdle
	}
}

func (f *file) checkP1(key string, m *MTA, c *Config) {
	for _, name := range []string{".user", ".edition"} {
		f.notFor(m, key+name, f.given[key+name], "p3 and p7")
	}
	f.notFor(m, key+".register", m.Register, "p3 and p7")
	f.notFor(m, key+".poll", f.given[key+".poll"] && !m.TwoWay, "p3, p7 and P1 with two_way")
	// In the CP-type of X.226, only normal mode has presentation selectors.
	for _, name := range []string{".selectors.presentation", ".calling_selectors.presentation"} {
		f.notFor(m, key+name, f.given[key+name] && m.Access != AccessP1, "p1, p3 and p7")
	}
	switch hasPassword := f.given[key+".their_password"]; {
	case len(m.Certificates) > 0 && c.X400.TLS == nil:
		f.fail(key+".certificates", "client certificates need TLS; add x400.tls")
	case !hasPassword && len(m.Certificates) == 0:
		f.fail(key+".their_password", missingSecret+", or list the MTA's client certificates under certificates")
	case !hasPassword && m.TwoWay && m.TLS == nil:
		f.fail(key+".two_way", "whoever answers the gateway's call could send as this MTA; add tls or their_password")
	}
}

func (f *file) checkClientTLS(key string, m *MTA) {
	if m.TLS != nil {
		host, _, _ := splitAddress(m.Address)
		m.TLS.ServerName = cmp.Or(m.TLS.ServerName, host)
	}
	f.checkShown(key, m.TLS)
}

// checkShown loads the certificate that the gateway shows to a server.
func (f *file) checkShown(key string, t *ClientTLS) {
	if t == nil {
		// An empty value would pass for "on", and send the password in clear.
		if f.lines[key] != 0 && !f.given[key] {
			f.fail(key, "this key is empty; write true, false or its keys")
		}
		return
	}
	switch {
	case t.Certificate != "" && t.Key == "":
		f.fail(key+".key", "this key is missing, and there is a certificate; add it")
	case t.Certificate == "" && t.Key != "":
		f.fail(key+".certificate", "this key is missing, and there is a private key; add it")
	}
	shown := TLS{Certificate: t.Certificate, Key: t.Key}
	f.checkTLS(key, &shown)
	t.pair = shown.pair
}

func (f *file) checkBackup(key string, m *MTA, c *Config) {
	if m.Backup == "" {
		return
	}
	switch backup := c.FindMTA(m.Backup); {
	case backup == nil:
		f.fail(key, "%q is not under mtas; add it there, or remove this key", m.Backup)
	case backup == m:
		f.fail(key, "an MTA cannot stand in for itself; write the name of another entry of mtas")
	case backup.IsMailbox() != m.IsMailbox():
		f.fail(key, "%q has access %s, which cannot stand in for %s; both must be P1, or both mailboxes", backup.Name, backup.Access, m.Access)
	case !backup.User.Equal(m.User) && m.IsMailbox():
		f.fail(key, "%q has another user, so messages would come from another address; give both the same user", backup.Name)
	default:
		m.Backup = backup.Name
	}
}

// chooseMTA fills in a reference to an entry of mtas, in that entry's spelling. It
// returns the entry and its backup, which both have to carry what is sent there.
func (f *file) chooseMTA(key string, name *string, c *Config) []*MTA {
	if *name == "" && len(c.MTAs) == 1 {
		*name = c.MTAs[0].Name
	}
	if mta := c.FindMTA(*name); mta != nil {
		*name = mta.Name
		if backup := c.FindMTA(mta.Backup); backup != nil && mta.Backup != "" {
			return []*MTA{mta, backup}
		}
		return []*MTA{mta}
	}
	var names []string
	for _, mta := range c.MTAs {
		names = append(names, strconv.Quote(mta.Name))
	}
	cause := fmt.Sprintf("%q is not under mtas", *name)
	if *name == "" {
		cause = "this key is missing, and there are several MTAs"
	}
	if len(names) > 0 {
		f.fail(key, "%s; write %s", cause, strings.Join(names, " or "))
	}
	return nil
}
