//go:build long || race

package main

import (
	"strings"
	"testing"

	"example.com/edibridge/internal/testkit"
)

func TestWhoseMailIsBelieved(t *testing.T) {
	t.Parallel()
	site := startMailSite(t, startMailRelay(t), "certificates: [partner.crt]\nmail: {addresses: ["+alderMailbox+"], certificates: [partner.crt]}", "")
	const taken, stranger, badLogin = "250 2.0.0 Stored as", "550 5.7.1 Nothing was stored: the sender is not known", "535 5.7.8"
	login := func(mechanism, user, password string, more ...string) []string {
		return append(more, "--auth", mechanism, "--auth-user", user, "--auth-password", password)
	}
	showing := func(name string) []string {
		certificate, key := testkit.Keys(t, name).Files(t)
		return []string{"--tls", "--tls-cert", certificate, "--tls-key", key}
	}
	sent, wanted := 0, 0
	check := func(name, want string, send func(file string) string) {
		sent++
		if reply := send(order("MILL", sent)); !strings.HasPrefix(reply, want) {
			t.Errorf("%s: %s", name, reply)
		}
		if want == taken {
			wanted++
		}
	}
	for name, c := range map[string]struct {
		args []string
		want string
	}{
		"PLAIN by name over TLS":       {login("PLAIN", "alderbrook", site.token, "--tls"), taken},
		"LOGIN by address on loopback": {login("LOGIN", strings.ToUpper(alderMailbox), site.token, "--from", "erp@host.example"), taken},
		"a wrong password":             {login("LOGIN", "alderbrook", "not-the-right-token"), badLogin},
		"another partner's name":       {login("PLAIN", "cedarholm", site.token), badLogin},
		"the operator's token":         {login("PLAIN", "alderbrook", site.operatorToken), badLogin},
		"a client certificate":         {showing("partner"), taken},
		"a stranger's certificate":     {showing("stranger"), stranger},
	} {
		check(name, c.want, func(file string) string { return site.swaks(append(c.args, "--body", file)...) })
	}
	for name, c := range map[string]struct{ host, header, signer, want string }{
		"a From alone":                  {"127.0.0.1", "From: " + alderMailbox, "", stranger},
		"a trusted relay":               {trustedRelayHost, "From: M\xfcller, Alder <" + alderMailbox + ">", "", taken},
		"a stranger through that relay": {trustedRelayHost, `From: "` + alderMailbox + `" <x@other.example>`, "", stranger},
		"two senders through it":        {trustedRelayHost, "From: " + alderMailbox + "\r\nFrom: x@other.example", "", stranger},
		"another partner through it":    {trustedRelayHost, "From: edi@cedarholm.example", "", "554 5.6.0"},
		"a signature":                   {"127.0.0.1", "From: erp@host.example", "partner", taken},
		"a stranger's signature":        {"127.0.0.1", "From: " + alderMailbox, "stranger", stranger},
		"that through the relay":        {trustedRelayHost, "From: " + alderMailbox, "stranger", "550 5.7.1 Nothing was stored: the signer is not"},
	} {
		check(name, c.want, func(file string) string {
			entity := mailEntity(file)
			if c.signer != "" {
				entity = opensslSignsMail(t, entity, c.signer)
			}
			return site.mail(c.host, alderMailbox, c.header+"\r\n"+entity)
		})
	}
	if got := len(site.mailRecords()); got != wanted || strings.Contains(site.log(), site.token) {
		t.Errorf("%d records, not %d; or the log has the token", got, wanted)
	}
}
