package config_test

import (
	"crypto/tls"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/config"
)

// everySetUp has each access, and sets the keys of X.400 to what they would not be anyway.
const everySetUp = `x400:
  mta_name: GATEWAY
  address: S=edi;P=quay;A=viat;C=DE
  tls: {certificate: server.crt, key: server.key}
  ` + ownKeys + `
mtas:
  - name: MAIN
    address: a.example:102
    certificates: [theirs.crt]
    tls: {ca: server.crt, certificate: own.crt, key: own.key, server_name: mta.example}
    calling_selectors: {transport: quay}
    tpdu_size: 2048
    max_size: 5MB
    associations: 16
    two_way: true
    poll: 1m
    backup: spare
    trace: data/traces
  - {name: SPARE, address: "b.example:102", access: p1-x410, their_password: {file: secrets/mta-password}, tls: false}
  - {name: OLD, address: "c.example:102", access: p1-1984, their_password: {file: secrets/mta-password}}
  - {name: BOX, address: "d.example:102", access: p7, user: S=box;A=other;C=DE, our_password: {file: secrets/mta-password}, tls: true}
  - {name: UA, address: "e.example:102", access: p3, edition: 1994, register: true, max_size: 0, our_password: {file: secrets/mta-password}, tls: {}}
partners:
  - {name: alder, ids: [{id: ALDER}], tokens: [{file: secrets/partner-token}]}
  - {name: birch, ids: [{id: BIRCH}], folder: {in: b}, address: S=birch;C=DE}
routes:
  - recipient: {id: MILL}
    address: S=orders;C=DE
    mta: MAIN
    copy_to: [S=archive;C=DE]
    edin_receiver: S=receipts;P=quay;A=viat;C=DE
    expire_after: 2d
    security: {certificates: [theirs.crt], sign: true, require_signed: true, notification: proof, reception: non-repudiation}
  - {recipient: {id: OLD}, address: S=old;C=DE, mta: OLD, content: p2, body_part: ia5}
  - {default: true, address: S=any;C=DE, mta: BOX, content: p2, body_part: file, settle_by: notification}
forwarding:
  - {recipient: {id: ALDER, qualifier: ZZ}, message_types: [INVOIC, 810], to: S=invoices;C=DE, mta: main, responsibility: accept}
  - {sender: {id: MILL}, to: S=mill;C=DE, mta: BOX}
directory: {url: "ldap://l.example", start_tls: true, ca: server.crt, bind_dn: cn=quay, password: {file: secrets/relay}, base: o=edi, cache: 0s, mta: ua, overdue_after: 1h}
`

func TestEachAccessHasItsSettings(t *testing.T) {
	dir := channelFolder(t)
	c := load(t, dir, everySetUp)
	var got []string
	for _, m := range c.MTAs {
		serverName := "clear"
		if settings := m.TLS.Config(); settings != nil {
			serverName = settings.ServerName
		}
		got = append(got, fmt.Sprintf("%s %v %s %s %d %d %s %s", m.Access, m.IsMailbox(), m.Edition, serverName, m.MaxSize, m.Associations, m.Poll, m.User.Surname))
	}
	const want = `p1 false 1988 mta.example 5000000 16 1m0s |p1-x410 false 1988 clear 0 1 5m0s |p1-1984 false 1988 clear 0 1 5m0s |` +
		`p7 true 1988 d.example 67108864 1 5m0s box|p3 true 1994 e.example 67108864 1 5m0s edi`
	if strings.Join(got, "|") != want {
		t.Errorf("got %q", got)
	}
	if m := c.MTAs[0]; m.Backup != "SPARE" || m.Trace != filepath.Join(dir, "data", "traces") || m.TPDUSize != 2048 ||
		string(m.CallingSelectors.Transport) != "quay" || !m.TwoWay || !c.MTAs[4].Register {
		t.Errorf("got %+v", m)
	}
	if c.MTAs[1].Idle != 5*time.Minute || c.MTAs[4].Idle != 30*time.Second {
		t.Errorf("P1 idles for %v, and a mailbox for %v", c.MTAs[1].Idle, c.MTAs[4].Idle)
	}
	if !c.ListensForP1() || c.X400.TLS.KeyPair().PrivateKey == nil || c.X400.Keys[0].PrivateKey() == nil {
		t.Errorf("got %+v", c.X400)
	}
	if shown := fmt.Sprintf("%#v", c.MTAs[0].TLS); strings.Contains(shown, "PrivateKey") {
		t.Errorf("printing shows %s", shown)
	}
}

func TestMailboxesNeedNoNameAndNoListener(t *testing.T) {
	if c := load(t, folder(t), strings.Replace(withMTA("p7", ""), "mta_name: GATEWAY", "listen: 127.0.0.1:4080", 1)); c.ListensForP1() {
		t.Error("the gateway listens")
	}
}

func TestWhoMayCallAsAnMTA(t *testing.T) {
	c := load(t, channelFolder(t), everySetUp)
	main, theirs, other := c.FindMTA("MAIN"), c.MTAs[0].Certificates[0].X509(), c.X400.Keys[0].Certificate()
	if !main.Shows(theirs, today) || main.Shows(theirs, today.AddDate(0, 0, 2)) || main.Shows(other, today) || main.Shows(nil, today) {
		t.Error("an MTA with certificates is not held to them")
	}
	if !c.FindMTA("SPARE").Shows(nil, today) || c.FindMTA("BOX").Shows(nil, today) {
		t.Error("an MTA without certificates needs one, or a mailbox may call")
	}
	for pair, want := range map[[2]string]bool{
		{"MAIN", "main"}: true, {"main", "Spare"}: true, {"SPARE", "MAIN"}: false, {"MAIN", "OLD"}: false, {"OLD", ""}: false, {"GONE", "MAIN"}: false,
	} {
		if c.Serves(pair[0], pair[1]) != want {
			t.Errorf("%q: want %v", pair, want)
		}
	}
}

func TestTheTLSOfAnMTAChecksTheServerAndShowsOurCertificate(t *testing.T) {
	dir := channelFolder(t)
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.TLS = &tls.Config{ClientAuth: tls.RequireAnyClientCert, MaxVersion: tls.VersionTLS12}
	server.StartTLS()
	defer server.Close()
	write(t, dir, "root.der", string(server.Certificate().Raw))
	const ours = "certificate: own.crt, key: own.key"
	for keys, want := range map[string]string{
		"ca: root.der, " + ours:                         "",
		"ca: server.crt, " + ours:                       "unknown authority",
		"ca: root.der, server_name: b.example, " + ours: "not b.example",
		"ca: root.der":                                  "remote error",
	} {
		text := strings.Replace(withMTA("p7", "tls: {"+keys+"}"), "mta.example.com:102", server.Listener.Addr().String(), 1)
		mta := load(t, dir, text).MTAs[0]
		conn, err := (&tls.Dialer{Config: mta.TLS.Config()}).DialContext(t.Context(), "tcp", mta.Address)
		if err == nil {
			conn.Close()
		}
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) || mta.TLS.Config().MinVersion != tls.VersionTLS12 {
			t.Errorf("%s: got %v, want %q", keys, err, want)
		}
	}
}

func TestAMailboxsUserIsSharedByThePartners(t *testing.T) {
	const user = "S=box;A=other;C=DE"
	dir := channelFolder(t)
	for birchsAddress, ownerOfTheRest := range map[string]string{"S=birch;C=DE": "alder", user: "birch"} {
		c := load(t, dir, strings.Replace(everySetUp, "S=birch;C=DE", birchsAddress, 1))
		for id, want := range map[string]string{"ALDER": "alder", "BIRCH": "birch", "OTHER": ownerOfTheRest} {
			if got := c.Recipient(orName(t, user), config.Party{ID: id}); len(got) != 1 || got[0].Name != want {
				t.Errorf("with birch at %s, %s goes to %v", birchsAddress, id, got)
			}
		}
	}
}

func TestEachContentHasItsSettings(t *testing.T) {
	c := load(t, channelFolder(t), everySetUp)
	var got []string
	for _, r := range append(c.Routes, *c.Directory.Route(orName(t, "S=found;C=DE"))) {
		s := r.Security
		got = append(got, fmt.Sprintf("%s %s %s %s %s %s %v %s %s", r.Address.Surname, r.MTA, r.Content, r.BodyPart, r.SettleBy, r.OverdueAfter, s.Sign, s.Notification, s.Reception))
	}
	const want = `orders MAIN p35 bilateral notification 24h0m0s true proof non-repudiation
old OLD p2 ia5 delivery 24h0m0s false none none
any BOX p2 file notification 24h0m0s false none none
found UA p35 bilateral notification 1h0m0s false none none`
	if strings.Join(got, "\n") != want {
		t.Errorf("got %q", got)
	}
	if r := c.Routes[0]; r.CopyTo[0].Surname != "archive" || r.EDINReceiver.Surname != "receipts" || r.ExpireAfter != 48*time.Hour {
		t.Errorf("got %+v", r)
	}
	mill, other := config.Party{ID: "MILL", Qualifier: "14"}, config.Party{ID: "OTHER"}
	if c.ExplicitRouteTo(mill) != &c.Routes[0] || c.ExplicitRouteTo(other) != nil || c.RouteTo(other) != &c.Routes[2] {
		t.Error("the default route is explicit, or another is not")
	}
}

func TestADirectoryStandsInForRoutes(t *testing.T) {
	withoutRoutes, _, _ := strings.Cut(base, "routes:")
	dir := channelFolder(t)
	c := load(t, dir, withoutRoutes+"directory: {url: 'ldap://[::1]:3890/', base: o=edi, bind_dn: cn=a, password: {file: secrets/relay}}")
	if d := c.Directory; d.MTA != "PROVIDER" || d.Password.Reveal() != relayPassword || c.RouteTo(config.Party{ID: "MILL"}) != nil {
		t.Errorf("got %+v", d)
	}
	wantFault(t, dir, withoutRoutes, "1: routes: there is no route; add one, or a directory")
	wantFault(t, dir, withoutRoutes+"routes: []", "14: routes: there is no route")
}

func TestTheFirstRuleThatHoldsForwards(t *testing.T) {
	c := load(t, channelFolder(t), everySetUp)
	invoices, fromMill := &c.Forwarding[0], &c.Forwarding[1]
	if invoices.MTA != "MAIN" || invoices.Responsibility != config.AcceptResponsibility || fromMill.Responsibility != config.PassResponsibility {
		t.Errorf("got %+v", c.Forwarding)
	}
	for _, test := range []struct {
		sender, qualifier, types string
		want                     *config.ForwardingRule
	}{
		{"MILL", "ZZ", "INVOIC", invoices},
		{"OTHER", "ZZ", "ORDERS invoic", invoices},
		{"OTHER", "ZZ", "810", invoices},
		{"MILL", "ZZ", "ORDERS", fromMill},
		{"MILL", "14", "INVOIC", fromMill},
		{"OTHER", "", "INVOIC", nil},
		{"OTHER", "ZZ", "", nil},
	} {
		sender, recipient := config.Party{ID: test.sender, Qualifier: "01"}, config.Party{ID: "ALDER", Qualifier: test.qualifier}
		if got := c.ForwardingFor(sender, recipient, strings.Fields(test.types)); got != test.want {
			t.Errorf("%+v: got %+v", test, got)
		}
	}
}
