package config

import (
	"crypto/tls"
	"fmt"
	"strings"

	"example.com/edibridge/x400/address"
)

const minToken = 16

// crossCheck applies the rules that span several keys, and fills in what one
// key takes from another.
func (f *file) crossCheck(c *Config) {
	f.checkX400(c)
	f.checkWrittenOut("data", c.Data)
	f.checkRetention(c)
	f.checkListeners(c)
	f.checkTLS("http.tls", c.HTTP.TLS)
	f.checkMTAs(c)
	f.checkPartners(c)
	f.checkChannels(c)
	f.checkEMSD(c)
	f.checkRoutes(c)
	f.checkForwarding(c)
	f.checkDirectory(c)
	f.checkCluster(c.Cluster)
}

func (f *file) checkRetention(c *Config) {
	if f.given["retention"] && c.Retention < c.DuplicateWindow {
		f.fail("retention", "it is shorter than duplicate_window, and the duplicate of a removed record would be sent again; write a longer time, shorten that window, or remove this key to keep records for ever")
	}
}

func (f *file) checkListeners(c *Config) {
	taken := map[string]string{}
	check := func(key, hostPort string) {
		if _, port, _ := splitAddress(hostPort); port != 0 && taken[hostPort] != "" {
			f.fail(key, "%s has this address too; write another port", taken[hostPort])
		}
		taken[hostPort] = key
	}
	check("http.listen", c.HTTP.Listen)
	if c.ListensForP1() {
		check("x400.listen", c.X400.Listen)
	}
	if c.Mail != nil {
		check("mail.listen", c.Mail.Listen)
	}
	if c.Console != nil {
		check("console.listen", c.Console.Listen)
	}
	if c.NATS != nil {
		check("nats.listen", c.NATS.Listen)
		f.checkTLS("nats.tls", c.NATS.TLS)
	}
}

// unique fails if value was seen at an earlier key.
func (f *file) unique(seen map[string]string, value, key, remedy string) {
	if earlier, ok := seen[value]; ok {
		f.fail(key, "the same as %s on line %d; %s", earlier, f.lines[earlier], remedy)
		return
	}
	seen[value] = key
}

func (f *file) checkAddress(key string, name address.Name) {
	const example = `"S=edi;O=Acme;P=acme;A=viat;C=DE"`
	if name.IsZero() {
		f.fail(key, "this key is missing; write an O/R address such as %s", example)
	} else if name.Country == "" {
		f.fail(key, "the address has no country; write one with C=, such as %s", example)
	} else if _, err := name.MarshalBinary(); err != nil {
		f.fail(key, "%v", err)
	}
}

func (f *file) checkTLS(at string, t *TLS) {
	if t == nil || t.Certificate == "" || t.Key == "" {
		return
	}
	certificate, err := readText(resolve(f.dir, t.Certificate))
	if err != nil {
		f.fail(at+".certificate", "%v", err)
		return
	}
	key, err := readText(resolve(f.dir, t.Key))
	if err != nil {
		f.fail(at+".key", "%v", err)
		return
	}
	pair, err := tls.X509KeyPair(certificate, key)
	if err != nil {
		f.fail(at, "%v; name a PEM certificate and its unencrypted PEM key", err)
	}
	t.pair = func() tls.Certificate { return pair }
}

func (f *file) checkTokens(seen map[string]string, list string, tokens []Secret) {
	for i, token := range tokens {
		key := fmt.Sprintf("%s[%d]", list, i)
		if len(token.Reveal()) < minToken {
			f.fail(key, "the token is too easy to guess; use at least %d characters, as from `openssl rand -hex 16`", minToken)
		}
		f.unique(seen, token.Reveal(), key, "give each caller a token of its own")
	}
}

func (f *file) checkPartners(c *Config) {
	names, tokens, certificates := map[string]string{}, map[string]string{}, map[string]string{}
	f.checkOperator(c, tokens)
	for i := range c.Partners {
		p, key := &c.Partners[i], fmt.Sprintf("partners[%d]", i)
		f.unique(names, strings.ToLower(p.Name), key+".name", "give each partner a name of its own")
		f.checkTokens(tokens, key+".tokens", p.Tokens)
		for j, certificate := range p.Certificates {
			if certificate.parsed != nil {
				f.unique(certificates, string(certificate.parsed.Raw), fmt.Sprintf("%s.certificates[%d]", key, j), "give each partner a certificate of its own")
			}
		}
		if p.Address.IsZero() {
			p.Address = c.X400.Address
		} else {
			f.checkAddress(key+".address", p.Address)
		}
	}
	f.checkSharedIDs(c)
}

// checkSharedIDs wants an address and an id to lead to one partner at most.
func (f *file) checkSharedIDs(c *Config) {
	type use struct {
		partner        int
		key, qualifier string
	}
	uses := map[string][]use{}
	for i, p := range c.Partners {
		for j, id := range p.IDs {
			key := fmt.Sprintf("partners[%d].ids[%d]", i, j)
			for _, earlier := range uses[id.ID] {
				overlap := id.Qualifier == earlier.qualifier || id.Qualifier == "" || earlier.qualifier == ""
				if overlap && id.ID != "" && earlier.partner != i && p.Address.Equal(c.Partners[earlier.partner].Address) {
					f.fail(key, "%s on line %d has this id too, at the same O/R address, so an interchange for it could be meant for either; "+
						"give one of the partners another id or an address of its own", earlier.key, f.lines[earlier.key])
				}
			}
			uses[id.ID] = append(uses[id.ID], use{i, key, id.Qualifier})
		}
	}
}
