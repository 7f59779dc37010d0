package config_test

import (
	"regexp"
	"testing"
	"time"

	"example.com/edibridge/config"
)

func TestStarterFitsTheSandboxAndTheSamples(t *testing.T) {
	c, sandbox := load(t, folder(t), config.Starter()), config.Sandbox()
	mta := c.MTAs[0]
	if mta.Name != sandbox.MTAs[0].Name || mta.Address != "127.0.0.1:10102" || c.X400.MTAName != sandbox.X400.MTAName {
		t.Errorf("%s calls %s at %s, which is not the sandbox", c.X400.MTAName, mta.Name, mta.Address)
	}
	if c.HTTP.Listen != "127.0.0.1:4080" || c.X400.Listen != "127.0.0.1:10103" {
		t.Errorf("listens on %s and %s", c.HTTP.Listen, c.X400.Listen)
	}
	if mta.OurPassword.Reveal() != mtaPassword || mta.TheirPassword.Reveal() != mtaPassword {
		t.Error("the MTA's passwords are not the file's")
	}
	caller, ok := c.Identify(partnerToken, nil, time.Time{})
	if !ok || caller.Partner == nil {
		t.Fatal("the partner's token is not known")
	}
	for _, sample := range []struct{ sender, recipient config.Party }{
		{config.Party{ID: "4012345000009", Qualifier: "14"}, config.Party{ID: "MILL", Qualifier: "ZZZ"}},
		{config.Party{ID: "BIRCHWATER", Qualifier: "ZZ"}, config.Party{ID: "ALDERBROOK", Qualifier: "ZZ"}},
		{config.Party{ID: "5012345000008"}, config.Party{ID: "5098765000004"}},
	} {
		if !caller.Partner.MaySendAs(sample.sender) || c.RouteTo(sample.recipient) == nil {
			t.Errorf("%v cannot send to %v", sample.sender, sample.recipient)
		}
	}
}

// examplesFolder holds the files that the starter's and the manual's examples name.
func examplesFolder(t *testing.T) string {
	dir := folder(t)
	certificate(t, dir, "tls/gateway")
	certificate(t, dir, "partners/alderbrook")
	rsaCertificate(t, dir, "keys/gateway", 0, today)
	rsaCertificate(t, dir, "partners/alderbrook-smime", 1, today)
	write(t, dir, "secrets/console-password", "clerk-7d41c0a9e2b6")
	write(t, dir, "secrets/webhook-secret", webhookSecret)
	write(t, dir, "secrets/relay-password", relayPassword)
	write(t, dir, "secrets/mailbox-password", mtaPassword)
	write(t, dir, "secrets/fernside-token", "fernside-52c90be7a1d4")
	return dir
}

func TestStartersCommentedKeysWork(t *testing.T) {
	c := load(t, examplesFolder(t), regexp.MustCompile(`(?m)^( *)# ( *([a-z0-9_]+:( |$)|- ))`).ReplaceAllString(config.Starter(), "$1$2"))
	p := c.Partners[0]
	if c.HTTP.TLS == nil || len(p.Certificates) != 1 || !p.AlwaysAcknowledge || p.FunctionalAck != "997" || len(c.Routes[0].AlsoFrom) != 1 {
		t.Errorf("got %+v", c)
	}
	if c.Console == nil || c.NATS == nil || len(c.Operator.Users) != 1 {
		t.Errorf("the console is %+v for %+v, and NATS %+v", c.Console, c.Operator.Users, c.NATS)
	}
	if r := c.Routes[0]; !c.FindMTA(r.MTA).IsMailbox() || c.FindMTA(r.MTA).TLS == nil || r.Content != config.ContentP2 {
		t.Errorf("the first route is %+v", r)
	}
	if got := channelsOf(&p); got != "inbox as2 ebms mail webhook folder" || p.DeliverBy != config.ByAS2 || !p.AS2.Sign {
		t.Errorf("the partner has %s, and takes interchanges by %s", got, p.DeliverBy)
	}
}
