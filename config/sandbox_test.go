package config_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/testkit"
)

func TestTheSandboxsChannels(t *testing.T) {
	c := config.Sandbox()
	p := &c.Partners[0]
	if c.AS2.Name != "GATEWAY" || c.FindAS2Partner("PARTNER") != p || c.FindAS2Partner("OTHER") != nil || c.FindMailPartner("any@any.example") != p {
		t.Errorf("got %+v and %+v", c.AS2, p.AS2)
	}
	if found := c.Recipient(orName(t, "S=anyone;P=gateway;A=sandbox;C=ZZ"), config.Party{ID: "ANY"}); len(found) != 1 || found[0] != p {
		t.Errorf("the recipients are %v", found)
	}
	if p.GiveUpAfter != 72*time.Hour || p.MaxRetryDelay != time.Second || p.AS2.Digest != config.SHA256 || p.Mail.ReceiptAfter != config.AfterStored {
		t.Errorf("got %+v", p)
	}
	for text, want := range map[string]bool{
		"http://127.0.0.1:9/mdn": true, "https://[::1]/": true, "http://LOCALHOST:8080": true, "http://127.9.9.9": true,
		"http://localhost.example": false, "http://127.0.0.1.example": false, "http://localhost@other.example": false,
		"http://192.0.2.1": false, "http://0.0.0.0": false, "ftp://localhost:21": false, "http://:80": false,
	} {
		if p.AS2.AllowsReceiptURL(text) != want {
			t.Errorf("%s: want %v", text, want)
		}
	}
}

func TestTheSandboxSendsMailOnceItHasARelay(t *testing.T) {
	c := config.Sandbox()
	p := &c.Partners[0]
	if err := c.SetSandboxRelay("1025"); err == nil || channelsOf(p) != "inbox" {
		t.Fatalf("got %v and %s", err, channelsOf(p))
	}
	if err := c.SetSandboxRelay("127.0.0.1:1025"); err != nil || c.Mail.Relay.TLS != config.NoTLS {
		t.Fatalf("got %v and %+v", err, c.Mail.Relay)
	}
	if p.AckChannel(config.ByMail) != config.ByMail || p.DeliverBy != config.ByInbox {
		t.Errorf("got %s", channelsOf(p))
	}
	if c.Mail.Relay = nil; p.CanSendBy(config.ByMail) {
		t.Error("mail is sent without a relay")
	}
}

func TestTheSandboxTakesAnyCPAIdAndSendsEbMSOnlyToLoopback(t *testing.T) {
	c := config.Sandbox()
	p := &c.Partners[0]
	if a := p.EbMS.Agreement("any"); a.CPAID != "any" || a.RetryInterval != time.Second || a.Retries != 12 || p.EbMS.Agreements[0].CPAID != "papiNetBasicCPA" {
		t.Errorf("got %+v of %+v", a, p.EbMS)
	}
	for _, url := range []string{"", "127.0.0.1:80", "http://192.0.2.1/", "http://localhost.example/", "http://u:hidden@127.0.0.1/"} {
		if err := c.SetSandboxEbMS(url); err == nil || strings.Contains(err.Error(), "hidden") || channelsOf(p) != "inbox" {
			t.Errorf("%q: got %v and %s", url, err, channelsOf(p))
		}
	}
	if err := c.SetSandboxEbMS("http://localhost:8080/msh"); err != nil || p.DeliverBy != config.ByEbMS || channelsOf(p) != "inbox ebms" {
		t.Errorf("got %v, %s and %s", err, p.DeliverBy, channelsOf(p))
	}
	if c.OwnerOf(config.Party{ID: "ANY"}) != nil {
		t.Error("the partner owns an id")
	}
}

func TestTheSandboxRehearsesEachSetUp(t *testing.T) {
	c := config.Sandbox()
	mta, route := &c.MTAs[0], &c.Routes[0]
	for _, access := range []string{"p3", "p1-x410", "p7", "p1"} {
		isMailbox := !strings.HasPrefix(access, "p1")
		if err := c.SetSandboxAccess(access); err != nil || string(mta.Access) != access || mta.Poll > time.Second/2 ||
			c.ListensForP1() == isMailbox || mta.User.Equal(c.X400.Address) != isMailbox || (mta.MaxSize > 0) != isMailbox {
			t.Errorf("%s: got %v and %+v", access, err, mta)
		}
	}
	if err := c.SetSandboxContent("p2"); err != nil || route.Content != config.ContentP2 ||
		route.SettleBy != config.SettleByNotification || route.BodyPart != config.BodyBilateral {
		t.Errorf("got %v and %+v", err, route)
	}
	if c.SetSandboxAccess("p1-1984") == nil || c.SetSandboxContent("p22") == nil || mta.Access != config.AccessP1 || route.Content != config.ContentP2 {
		t.Errorf("a wrong value leaves %s and %s", mta.Access, route.Content)
	}
}

func TestAFilesSettingsTakeNothingFromTheSandbox(t *testing.T) {
	dir := folder(t)
	if c := load(t, dir, base); c.LoadSandboxKeys(dir) == nil || c.SetSandboxRelay("127.0.0.1:1025") == nil ||
		c.SetSandboxEbMS("http://127.0.0.1:9/") == nil || c.SetSandboxAccess("p7") == nil || c.SetSandboxContent("p2") == nil {
		t.Error("they do")
	}
}

func sandboxWithKeys(t *testing.T, dir string) *config.Config {
	t.Helper()
	c := config.Sandbox()
	if err := c.LoadSandboxKeys(dir); err != nil {
		t.Fatal(err)
	}
	return c
}

func TestTheSandboxMakesItsKeysOnce(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "data", "sandbox")
	c := sandboxWithKeys(t, dir)
	own, p := c.AS2.Keys[0], c.Partners[0]
	theirs := p.AS2.EncryptionCertificate(time.Now().Add(-23 * time.Hour))
	if theirs == nil || len(theirs.SubjectKeyId) == 0 || theirs != p.Mail.EncryptionCertificate(time.Now().AddDate(10, 0, -2)) || theirs.Equal(own.Certificate()) {
		t.Fatalf("the partner's certificate is %v", theirs)
	}
	if own.PrivateKey().N.BitLen() != 2048 || c.Mail.Keys[0].PrivateKey() != own.PrivateKey() || p.AS2.RequireSigned {
		t.Errorf("got %+v and %+v", c.Mail.Keys, p.AS2)
	}
	if c.EbMS.Keys[0].PrivateKey() != own.PrivateKey() || c.X400.Keys[0].PrivateKey() != own.PrivateKey() || p.EbMS.Certificates[0].X509() != theirs {
		t.Errorf("got %+v, %+v and %+v", c.EbMS, c.X400, p.EbMS)
	}
	if entries, err := os.ReadDir(dir); err != nil || len(entries) != 4 {
		t.Errorf("the folder holds %v (%v)", entries, err)
	}
	for _, name := range []string{"gateway.key", "partner.key"} {
		if info, err := os.Stat(filepath.Join(dir, name)); err != nil || info.Mode().Perm() != 0o600 {
			t.Errorf("%s: %v (%v)", name, info, err)
		}
	}
	again := sandboxWithKeys(t, dir)
	if !again.AS2.Keys[0].Certificate().Equal(own.Certificate()) || !again.Partners[0].AS2.Certificates[0].X509().Equal(theirs) {
		t.Error("the second start has other certificates")
	}

	write(t, dir, "message", "UNB")
	for _, party := range []string{"@gateway", "@partner"} {
		for _, command := range []string{
			"verify -purpose smimesign -CAfile X.crt X.crt",
			"verify -purpose smimeencrypt -CAfile X.crt X.crt",
			"cms -sign -in @message -signer X.crt -inkey X.key -out @signed",
			"cms -encrypt -in @signed -out @encrypted X.crt",
			"cms -decrypt -in @encrypted -recip X.crt -inkey X.key -out @opened",
		} {
			openssl(t, dir, strings.ReplaceAll(command, "X", party))
		}
		if got := openssl(t, dir, "cms -verify -in @opened -CAfile "+party+".crt"); got != "UNB" {
			t.Errorf("%s: got %q", party, got)
		}
	}
}

func TestTheSandboxKeepsTheFilesThatItFinds(t *testing.T) {
	dir := t.TempDir()
	remove := func(name string) {
		if err := os.Remove(filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
	}
	wantError := func(want string) {
		t.Helper()
		if err := config.Sandbox().LoadSandboxKeys(dir); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	// A crash left a key without its certificate, and the user put a certificate without its key.
	own, theirs := rsaCertificate(t, dir, "gateway", 0, today), rsaCertificate(t, dir, "partner", 1, today)
	remove("gateway.crt")
	remove("partner.key")
	c := sandboxWithKeys(t, dir)
	if !c.AS2.Keys[0].PrivateKey().PublicKey.Equal(own.PublicKey) || !c.Partners[0].Mail.Certificates[0].X509().Equal(theirs) {
		t.Error("a file is replaced")
	}

	certificate(t, dir, "partner")
	wantError("is not RSA")
	remove("gateway.key")
	wantError("gateway.key to get new ones")
	remove("gateway.crt")
	damaged := write(t, dir, "gateway.key", "damaged")
	wantError("gateway.key holds no RSA key; remove it")
	if string(testkit.ReadFile(t, damaged)) != "damaged" {
		t.Error("a file is replaced")
	}
}
