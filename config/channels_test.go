package config_test

import (
	"bytes"
	"crypto/x509"
	"fmt"
	"log/slog"
	"net/netip"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"example.com/edibridge/config"
	"example.com/edibridge/x400/address"
)

func TestEachKeyOfTheChannelsReachesItsField(t *testing.T) {
	dir := channelFolder(t)
	c := load(t, dir, everyChannel)
	p, relaySecret := c.Partners[0], config.Secret{File: "secrets/relay"}
	keys := []config.KeyPair{{CertificateFile: "own.crt", KeyFile: "own.key"}}
	want := []any{
		&config.AS2{Name: "QUAY", Keys: keys, ReceiptURL: "https://quay.example/as2"},
		&config.Mail{
			Listen: ":25", Address: "edi@quay.example", Hostname: "mx.quay.example", Keys: keys,
			TLS:           &config.TLS{Certificate: "server.crt", Key: "server.key"},
			TrustedRelays: []netip.Prefix{netip.MustParsePrefix("192.0.2.25/32")},
			Relay:         &config.Relay{Address: "smtp.example:465", TLS: config.ImplicitTLS, Username: "edi", Password: relaySecret},
		},
		config.Partner{
			Name: "alder", IDs: p.IDs, Tokens: p.Tokens, Address: p.Address,
			DeliverBy: config.ByWebhook, GiveUpAfter: 24 * time.Hour, MaxRetryDelay: 5 * time.Second, Timeout: 9 * time.Second, RequestsPerMinute: 1_000_000, DeliveriesPerMinute: 1_000_000, OwnAcknowledgements: true,
			AS2: &config.PartnerAS2{
				Name: "Alder Brook", URL: "https://a.example/as2", Username: "quay", Password: relaySecret, ReceiptURLs: []string{"https://a.example/mdn"},
				MDN: config.MDNUnsigned, AsyncMDN: true, MDNTimeout: 5 * time.Minute, ReceiptAfter: config.AfterOutcome,
				Protection: config.Protection{
					Certificates: make([]config.Certificate, 1), RequireEncrypted: true,
					Compress: config.CompressAfterSigning, Digest: config.SHA512, Cipher: config.TripleDES, PSS: true, OAEP: true, Base64: true,
				},
			},
			Mail: &config.PartnerMail{
				Addresses: []string{"EDI@a.example", "invoices+x@a.example"}, ReceiptAfter: config.AfterOutcome,
				Protection: config.Protection{
					Certificates: make([]config.Certificate, 1), RequireSigned: true, Sign: true, Encrypt: true,
					Compress: config.CompressNone, Digest: config.SHA1, Cipher: config.AES256CBC,
				},
			},
			Webhook: &config.Webhook{URL: "https://a.example/hook", Secret: config.Secret{File: "secrets/webhook"}},
			Folder:  &config.Folder{In: filepath.Join(dir, "a", "in"), Out: filepath.Join(dir, "a", "out"), Settle: time.Second, AbandonAfter: time.Minute},
		},
		config.Size(1 << 20), config.Size(2 << 20),
	}
	loaded := cmpopts.IgnoreUnexported(config.KeyPair{}, config.TLS{}, config.Secret{}, config.CA{}, config.Certificate{},
		config.Partner{}, config.PartnerAS2{}, config.PartnerMail{})
	if d := cmp.Diff(want, []any{c.AS2, c.Mail, p, c.Limits.MessageSize, c.Limits.MessageMemory}, loaded, cmpopts.EquateComparable(netip.Prefix{})); d != "" {
		t.Error(d)
	}
	if p.AS2.Password.Reveal() != relayPassword || p.Webhook.Secret.Reveal() != webhookSecret || c.Mail.TLS.KeyPair().PrivateKey == nil {
		t.Error("a secret is not loaded")
	}
	roots := x509.NewCertPool()
	roots.AddCert(c.Mail.TLS.KeyPair().Leaf)
	if !roots.Equal(p.AS2.CA.Pool()) || !roots.Equal(p.Webhook.CA.Pool()) || !roots.Equal(c.Mail.Relay.CA.Pool()) {
		t.Error("the roots are not the file's")
	}
}

func TestDefaultsThatFollowOtherKeys(t *testing.T) {
	dir := channelFolder(t)
	for keys, want := range map[string]string{
		"":                           "unsigned false false false",
		"certificates: [theirs.crt]": "signed true true true",
		"certificates: [theirs.crt], require_signed: , mdn: ":       "signed true true true",
		"sign: off, certificates: [theirs.crt], mdn: none":          "none true false true",
		"certificates: [theirs.crt], <<: {encrypt: no, sign: true}": "signed true true false",
	} {
		a := load(t, dir, withChannels("as2: {name: A, "+keys+"}", ownAS2)).Partners[0].AS2
		if got := fmt.Sprint(a.MDN, " ", a.RequireSigned, a.Sign, a.Encrypt); got != want || a.RequireEncrypted || a.CA.Pool() != nil {
			t.Errorf("%s: got %s, want %s", keys, got, want)
		}
	}
	c := load(t, dir, withChannels("mail: {addresses: [a@a.example], certificates: [theirs.crt]}", bareMail))
	if m := c.Partners[0].Mail; m.RequireSigned || m.Sign || m.Encrypt || c.Mail.Hostname != "quay.example" || c.AS2 != nil {
		t.Errorf("got %+v and %+v", m, c.Mail)
	}
}

func TestAPasswordMayGoInClearToARelayOnLoopback(t *testing.T) {
	dir := channelFolder(t)
	const login = ", username: u, password: {file: secrets/relay}"
	for _, keys := range []string{"'127.0.0.1:25'" + login, "'[::1]:25'" + login, "'LocalHost:25'" + login, "'smtp.example:25'"} {
		if got := load(t, dir, base+"mail: {address: a@b, relay: {tls: none, address: "+keys+"}}").Mail.Relay.TLS; got != config.NoTLS {
			t.Errorf("%s: got %s", keys, got)
		}
	}
}

func TestTheChannelsOfAPartner(t *testing.T) {
	dir := channelFolder(t)
	const mailbox = "mail: {addresses: [a@a.example]}\n"
	for _, row := range []struct {
		text, able        string
		deliver, afterAS2 config.Channel
	}{
		{base, "inbox", config.ByInbox, config.ByInbox},
		{withChannels("as2: {name: A}\nfolder: {in: a}\n"+mailbox, bareAS2+bareMail), "inbox", config.ByInbox, config.ByInbox},
		{withChannels("as2: {name: A, url: 'http://a'}", bareAS2), "inbox as2", config.ByAS2, config.ByAS2},
		{withChannels("as2: {name: A}\n"+mailbox, bareAS2+ownMail), "inbox mail", config.ByMail, config.ByMail},
		{withChannels(webhook, ownMail), "inbox webhook", config.ByWebhook, config.ByWebhook},
		{withChannels(webhook+"deliver_by: inbox", ""), "inbox webhook", config.ByInbox, config.ByInbox},
		{withChannels(webhook+"as2: {name: A, url: 'http://a'}", bareAS2), "inbox as2 webhook", config.ByInbox, config.ByAS2},
		{withoutToken(withChannels("folder: {out: a}", "")), "folder", config.ByFolder, config.ByFolder},
		{withoutToken(withChannels("folder: {in: a}", "")), "inbox", config.ByInbox, config.ByInbox},
	} {
		p := &load(t, dir, row.text).Partners[0]
		if channelsOf(p) != row.able || p.DeliverBy != row.deliver || p.AckChannel(config.ByAS2) != row.afterAS2 || p.AckChannel("http") != row.deliver {
			t.Errorf("got %q, %s and %s for\n%s", channelsOf(p), p.DeliverBy, p.AckChannel(config.ByAS2), row.text)
		}
	}
}

func TestFindingAPartner(t *testing.T) {
	c := load(t, channelFolder(t), strings.Replace(everyChannel, "partners:\n", "partners:\n  - {name: birch, ids: [{id: B}], folder: {in: b}}\n", 1))
	alder := &c.Partners[1]
	for i, row := range [][2]*config.Partner{
		{c.FindPartner("birch"), &c.Partners[0]}, {c.FindPartner("Alder"), alder}, {c.FindPartner(""), nil},
		{c.FindAS2Partner("Alder Brook"), alder}, {c.FindAS2Partner("alder brook"), nil}, {c.FindAS2Partner(""), nil},
		{c.FindMailPartner("edi@A.EXAMPLE"), alder}, {c.FindMailPartner("invoices+x@a.example"), alder},
		{c.FindMailPartner("invoices@a.example"), nil}, {c.FindMailPartner("invoiceſ+x@a.example"), nil}, {c.FindMailPartner(""), nil},
	} {
		if row[0] != row[1] {
			t.Errorf("row %d: got %v", i, row[0])
		}
	}
}

func orName(t *testing.T, text string) address.Name {
	t.Helper()
	name, err := address.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return name
}

func TestTheRecipientOfAnEDIM(t *testing.T) {
	c := load(t, folder(t), edit(t, "routes:", `  - {name: birch, ids: [{id: BIRCH, qualifier: ZZ}], folder: {in: b}}
  - {name: cedar, ids: [{id: CEDAR}, {id: ALDER}], folder: {in: c}, address: S=cedar;A=viat;C=DE}
  - {name: dun, ids: [{id: DUN}], folder: {in: d}, address: S=dun;A=other;C=GB}
routes:`))
	const shared = "S=EDI;O=quayside;A=viat;C=DE"
	for _, row := range [][4]string{
		{shared, "ALDER", "14", "alder"},
		{shared, "BIRCH", "ZZ", "birch"},
		{shared, "BIRCH", "14", ""},
		{shared, "CEDAR", "", "cedar"},
		{"S=cedar;A=viat;C=DE", "BIRCH", "ZZ", "cedar"},
		{"S=dun;A=other;C=GB", "", "", "dun"},
		{"S=anyone;A=VIAT;C=de", "DUN", "", "dun"},
		{"S=anyone;A=viat;C=DE", "ALDER", "", "alder cedar"},
		{"S=anyone;A=viat;C=DE", "OTHER", "", ""},
		{"S=anyone;P=private;A=viat;C=DE", "DUN", "", ""},
		{"S=anyone;A=other;C=DE", "DUN", "", ""},
		{"S=anyone;A=viat;C=GB", "DUN", "", ""},
	} {
		var got []string
		for _, p := range c.Recipient(orName(t, row[0]), config.Party{ID: row[1], Qualifier: row[2]}) {
			got = append(got, p.Name)
		}
		if strings.Join(got, " ") != row[3] {
			t.Errorf("%q: got %v", row, got)
		}
	}
}

func TestTheGatewaysAddressGivesNoPartnerAnothersInterchange(t *testing.T) {
	c := load(t, folder(t), edit(t, "routes:", "  - {name: dun, ids: [{id: DUN}], folder: {in: d}, address: S=dun;A=other;C=GB}\nroutes:"))
	for id, want := range map[string]string{"DUN": "dun", "NO ONE": "alder"} {
		if got := c.Recipient(c.X400.Address, config.Party{ID: id}); len(got) != 1 || got[0].Name != want {
			t.Errorf("%s: want %s", id, want)
		}
	}
}

func TestARouteAdmitsItsOwnAddresses(t *testing.T) {
	route := load(t, folder(t), base+"    also_from: [S=a;C=DE, S=b;C=DE]\n").Routes[0]
	for text, want := range map[string]bool{"S=ORDERS;O=Birch;A=viat;C=DE": true, "S=b;C=de": true, "S=c;C=DE": false, "O=Birch;A=viat;C=DE": false} {
		if route.Admits(orName(t, text)) != want {
			t.Errorf("%s: want %v", text, want)
		}
	}
}

func TestTrustedRelays(t *testing.T) {
	m := load(t, folder(t), base+"mail: {address: a@b, trusted_relays: [192.0.2.25, 198.51.100.7/24, 'fe80::/64']}").Mail
	for host, want := range map[string]bool{
		"192.0.2.25": true, "::ffff:192.0.2.25": true, "198.51.100.200": true, "fe80::1%eth0": true,
		"192.0.2.26": false, "198.51.101.7": false, "127.0.0.1": false, "2001:db8::1": false,
	} {
		if m.Trusts(netip.MustParseAddr(host)) != want {
			t.Errorf("%s: want %v", host, want)
		}
	}
	if m.Trusts(netip.Addr{}) {
		t.Error("no address is trusted")
	}
}

func TestReceiptURLs(t *testing.T) {
	dir := folder(t)
	a := load(t, dir, withChannels("as2: {name: A, url: 'http://mill.example', receipt_urls: ['https://Mill.example:443/mdn?x=1']}", bareAS2)).Partners[0].AS2
	for text, want := range map[string]bool{
		"HTTP://MILL.example:80/": true, "http://mill.example": true, "https://mill.example/mdn?x=1": true,

		"https://mill.example": false, "http://mill.example:443/mdn?x=1": false, "https://mill.example/MDN?x=1": false,
		"https://mill.example/mdn": false, "https://mill.example/mdn/?x=1": false, "http://mill.example.other.example": false,
		"http://u@mill.example": false, "http://mill.example@other.example": false, "http://mİll.example": false,
		"http://127.0.0.1/": false, "mailto:edi@mill.example": false, "//mill.example": false, "": false,
	} {
		if a.AllowsReceiptURL(text) != want {
			t.Errorf("%q: want %v", text, want)
		}
	}
	if load(t, dir, withChannels("as2: {name: A}", bareAS2)).Partners[0].AS2.AllowsReceiptURL("") {
		t.Error("no URL is allowed where none is set")
	}
}

func TestPrintingAndLoggingShowNoKey(t *testing.T) {
	c := load(t, channelFolder(t), everyChannel)
	p, key := c.Partners[0], c.AS2.Keys[0].PrivateKey()
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%x", "%d"} {
		var out bytes.Buffer
		for _, value := range []any{c, c.AS2, c.AS2.Keys[0], &c.AS2.Keys[0], c.Mail, c.Mail.Relay, p, p.AS2, p.Mail, p.Webhook} {
			fmt.Fprintf(&out, verb, value)
			slog.New(slog.NewTextHandler(&out, nil)).Info("settings", "value", value)
			slog.New(slog.NewJSONHandler(&out, nil)).Info("settings", "value", value)
		}
		for _, secret := range []string{webhookSecret, relayPassword, key.D.String(), key.D.Text(16), fmt.Sprint(key.D.Bits()[0])} {
			if strings.Contains(out.String(), secret) {
				t.Errorf("%s shows %s", verb, secret)
			}
		}
	}
}
