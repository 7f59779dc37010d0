package config_test

import (
	"strings"
	"testing"
)

const theirPassword = "their_password: {file: secrets/mta-password}"

// withMTA returns base with an access and more keys for its MTA, all on line 5.
func withMTA(access, keys string) string {
	start, end := strings.Index(base, "  - name: PROVIDER"), strings.Index(base, "partners:")
	entry := "  - {name: PROVIDER, address: 'mta.example.com:102', our_password: {file: secrets/mta-password}, access: " + access + ", "
	if strings.HasPrefix(access, "p1") {
		entry += theirPassword + ", "
	}
	return base[:start] + entry + keys + "}\n\n\n\n" + base[end:]
}

func TestEachFaultOfAnMTAHasItsLineAndRemedy(t *testing.T) {
	dir := channelFolder(t)
	for _, c := range [][3]string{
		{"p2", "", `access: "p2" is not known; write p1 or p1-x410 or p1-1984 or p3 or p7`},
		{"p1", "user: S=a;C=DE", "user: this does not apply to access p1, only to p3 and p7; remove it"},
		{"p1-x410", "edition: 1988", "edition: this does not apply to access p1-x410"},
		{"p1", "register: true", "register: this does not apply to access p1, only to p3 and p7"},
		{"p1", "poll: 1m", "poll: this does not apply to access p1, only to p3, p7 and P1 with two_way"},
		{"p1-1984", "selectors: {presentation: a}", "selectors.presentation: this does not apply to access p1-1984"},
		{"p1-x410", "calling_selectors: {presentation: a}", "calling_selectors.presentation: this does not apply"},
		{"p1", "certificates: [theirs.crt]", "certificates: client certificates need TLS; add x400.tls"},
		{"p1", "associations: 0", `associations: "0" is too small; write at least 1`},
		{"p1", "associations: 17", `associations: "17" is too large; write at most 16`},
		{"p1", "tpdu_size: 1000", `tpdu_size: "1000" is not known; write 0 or 128 or 256`},
		{"p1", "trace: ~/traces", `trace: "~/traces" is not expanded`},
		{"p1", "backup: provider", "backup: an MTA cannot stand in for itself"},
		{"p1", "backup: SPARE", `backup: "SPARE" is not under mtas`},
		{"p3", theirPassword, "their_password: this does not apply to access p3, only to P1"},
		{"p3", "certificates: [theirs.crt]", "certificates: this does not apply to access p3"},
		{"p3", "associations: 2", "associations: this does not apply to access p3"},
		{"p7", "two_way: true", "two_way: this does not apply to access p7"},
		{"p7", "edition: 1999", `edition: "1999" is not known; write 1988 or 1994`},
		{"p7", "user: X.121=262", "user: the address has no country"},
		{"p7", "poll: 0s", `poll: "0s" is too small`},
		{"p7", "tls: ", "tls: this key is empty; write true, false or its keys"},
		{"p7", "tls: starttls", `tls: "starttls" is neither true nor false`},
		{"p7", "tls: [a]", "tls: write keys and their values here"},
		{"p7", "tls: {certificate: own.crt}", "tls.key: this key is missing, and there is a certificate"},
		{"p7", "tls: {key: own.key}", "tls.certificate: this key is missing, and there is a private key"},
		{"p7", "tls: {certificate: own.crt, key: theirs.key}", "tls: tls: private key does not match"},
	} {
		wantFault(t, dir, withMTA(c[0], c[1])+"    content: p2\n", "5: mtas[0]."+c[2])
	}
	wantFault(t, dir, strings.Replace(withMTA("p7", ""), "our_password: {file: secrets/mta-password}, ", "", 1), "5: mtas[0].our_password: this key is missing")
	wantFault(t, dir, strings.Replace(withMTA("p7", ""), "mta_name: GATEWAY", "tls: {certificate: server.crt, key: server.key}", 1), "2: x400.tls: this is for MTAs that call by P1")
}

func TestEachFaultAcrossASetUpHasItsLineAndRemedy(t *testing.T) {
	dir := channelFolder(t)
	const security = "certificates: [theirs.crt], sign: true, require_signed: true, notification: proof, reception: non-repudiation"
	for _, c := range [][3]string{
		// MTAs.
		{"    tls: {ca", "    #", "15: mtas[0].two_way: whoever answers the gateway's call could send as this MTA"},
		{"backup: spare", "backup: box", `17: mtas[0].backup: "BOX" has access p7, which cannot stand in for p1`},
		{"access: p7", "access: p7, backup: UA", `21: mtas[3].backup: "UA" has another user`},
		{"data/traces", "b/traces", "18: mtas[0].trace: captures would land in partners[1].folder.in on line 25"},
		{"data/traces", "b", "18: mtas[0].trace: captures would land in"},

		// Routes.
		{"mta: MAIN", "mta: OLD", `27: routes[0].content: "OLD" has access p1-1984, which cannot carry p35; write content: p2`},
		{"body_part: ia5", "body_part: file", `34: routes[1].body_part: "OLD" has access p1-1984, which cannot carry file; write bilateral or ia5`},
		{"content: p2", "content: p22", `34: routes[1].content: "p22" is not known; write p35 or p2`},
		{"expire_after: 2d", "body_part: ia5", "32: routes[0].body_part: this does not apply to content p35"},
		{"expire_after: 2d", "expire_after: -2h", `32: routes[0].expire_after: "-2h0m0s" is too small`},
		{"body_part: ia5", "security: {sign: true}", "34: routes[1].security: this does not apply to content p2"},
		{"body_part: ia5", "edin_receiver: S=birch;C=DE", "34: routes[1].edin_receiver: this does not apply to content p2"},
		{"[S=archive;C=DE]", "[s=ORDERS;c=de]", "30: routes[0].copy_to[0]: this recipient would get each interchange twice"},
		{"[S=archive;C=DE]", "[S=a;C=DE, S=a;C=DE]", "30: routes[0].copy_to[1]: this recipient would get each interchange twice"},
		{"S=receipts;P=quay", "S=receipts;P=other", "31: routes[0].edin_receiver: notifications to this address would not reach the gateway"},
		{"mta: MAIN", "mta: BOX", `31: routes[0].edin_receiver: notifications to this address would not reach the mailbox "BOX"; write its user, "S=box;`},
		{ownKeys, "#", "33: routes[0].security.sign: this needs a key of the gateway's own; add x400.keys"},
		{security, "certificates: [server.crt]", "33: routes[0].security.certificates[0]: the certificate's key is not RSA"},
		{security, "require_signed: true", "33: routes[0].security.require_signed: this needs the counterpart's certificate"},
		{security, "notification: proof", "33: routes[0].security.notification: this needs the counterpart's certificate"},
		{security, "reception: proof", "33: routes[0].security.reception: this needs the counterpart's certificate"},
		{security, "reception: true", `33: routes[0].security.reception: "true" is not known; write none or proof or non-repudiation`},

		// Forwarding.
		{"sender: {id: MILL}, ", "", "38: forwarding[1].recipient: this rule would forward everything"},
		{"[INVOIC, 810]", "[]", "37: forwarding[0].message_types: this list is empty"},
		{"to: S=mill;C=DE, ", "", "38: forwarding[1].to: this key is missing"},
		{"S=mill;C=DE", "S=edi;P=quay;A=viat;C=DE", "38: forwarding[1].to: this is an address of the gateway's own"},
		{"S=mill;C=DE", "S=birch;C=DE", "38: forwarding[1].to: this is an address of the gateway's own"},
		{"S=mill;C=DE", "S=box;A=other;C=DE", "38: forwarding[1].to: this is an address of the gateway's own"},
		{"mta: main, ", "", "37: forwarding[0].mta: this key is missing, and there are several MTAs"},
		{"mta: main", "mta: old", `37: forwarding[0].mta: "OLD" has access p1-1984, which cannot carry p35`},

		// The directory.
		{"ldap://l.example", "https://l.example", "39: directory.url: this is no URL of a directory"},
		{"ldap://l.example", "ldap://l.example/o=edi", "39: directory.url: this is no URL of a directory"},
		{"ldap://l.example", "ldap://u:v@l.example", "39: directory.url: this is no URL of a directory"},
		{"ldap://l.example", "ldap://:389", "39: directory.url: this is no URL of a directory"},
		{"ldap://", "ldaps://", "39: directory.start_tls: ldaps:// has TLS from the start"},
		{"start_tls: true, ", "", "39: directory.password: the password would cross the network in clear"},
		{`l.example", start_tls: true`, `localhost"`, "39: directory.ca: this does not apply without TLS"},
		{"bind_dn: cn=quay, ", "", "39: directory.bind_dn: this key is missing, and there is a password"},
		{"password: {file: secrets/relay}, ", "", "39: directory.password: this key is missing"},
		{"base: o=edi", "base: example.com", `39: directory.base: "example.com" is no distinguished name`},
		{"mta: ua", "mta: old", `39: directory.mta: "OLD" has access p1-1984`},
	} {
		wantFault(t, dir, strings.Replace(everySetUp, c[0], c[1], 1), c[2])
	}
}

func TestABackupMustCarryTheRoutesContent(t *testing.T) {
	text := strings.NewReplacer("backup: spare", "backup: old", "mta: main", "mta: BOX").Replace(everySetUp)
	wantFault(t, channelFolder(t), text, `27: routes[0].content: "OLD" has access p1-1984`)
}

func TestTheProvidersDomainDoesNotLeadBack(t *testing.T) {
	dir := folder(t)
	load(t, dir, base+"    edin_receiver: S=edi;O=Quayside;A=viat;C=DE")
	wantFault(t, dir, base+"    edin_receiver: S=edi;O=Other;A=viat;C=DE", "17: routes[0].edin_receiver: notifications to this address would not reach")
}
