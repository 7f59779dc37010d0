package config_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestEachFaultOfAChannelHasItsLineAndRemedy(t *testing.T) {
	dir := channelFolder(t)
	write(t, dir, "short", "äöüäöüäöü")
	write(t, dir, "empty", "")
	as2 := func(keys string) string { return "as2: {name: A, " + keys + "}" }
	mail := func(keys string) string { return "mail: {addresses: [a@a.example], " + keys + "}" }
	own := func(keys string) string { return "mail: {address: edi@quay.example, " + keys + "}" }
	const login = "username: u, password: {file: secrets/relay}"
	for _, c := range [][3]string{
		// The gateway's own sections.
		{"", "as2: {}", "17: as2.name: this key is missing"},
		{"", "as2: {name: Büro}", `17: as2.name: "Büro" cannot be sent`},
		{"", "as2: {name: " + strings.Repeat("Q", 129) + "}", "17: as2.name: this is too long; write at most 128"},
		{"", "as2: {name: Q, receipt_url: /as2}", "17: as2.receipt_url: this is no URL to call; write one such as"},
		{"", "as2:\n  name: Q\n  keys:\n    - certificate: own.crt", "20: as2.keys[0]: write either {certificate: PATH, key: PATH} or {pkcs12"},
		{"", "as2: {name: Q, keys: [{certificate: own.crt, key: own.key, pkcs12: a}]}", "17: as2.keys[0]: write either"},
		{"", "as2: {name: Q, keys: [{certificate: own.crt, key: own.key, password: {file: short}}]}", "17: as2.keys[0]: write either"},
		{"", "as2: {name: Q, keys: [{certificate: own.crt, kye: own.key}]}", `17: as2.keys[0].kye: unknown key; did you mean "key"?`},
		{"", "as2: {name: Q, keys: [{certificate: own.crt, key: theirs.key}]}", "17: as2.keys[0]: the key does not belong to the certificate"},
		{"", "as2: {name: Q, keys: [{certificate: server.crt, key: server.key}]}", "17: as2.keys[0]: the key is not RSA"},
		{"", "as2: {name: Q, keys: [{certificate: own.key, key: own.key}]}", `17: as2.keys[0]: "own.key" holds no certificate`},
		{"", "as2: {name: Q, keys: [{certificate: own.crt, key: own.crt}]}", `17: as2.keys[0]: "own.crt" holds no private key`},
		{"", "as2: {name: Q, keys: [{pkcs12: own.crt}]}", `17: as2.keys[0]: "own.crt" cannot be read as PKCS#12`},
		{"", "as2: {name: Q, keys: [{pkcs12: a, password: b}]}", "17: as2.keys[0].password: a secret is kept outside this file"},
		{"", "mail: {}", "17: mail.address: this key is missing"},
		{"", "mail: {address: Quay <edi@quay.example>}", `17: mail.address: "Quay <edi@quay.example>" is no mailbox`},
		{"", own("hostname: a b"), `17: mail.hostname: "a b" is no host name`},
		{"", own("listen: '127.0.0.1:4080'"), "17: mail.listen: http.listen has this address too"},
		{"", own("tls: {certificate: server.crt, key: nowhere}"), "17: mail.tls.key: open nowhere: no such file"},
		{"", own("trusted_relays: [mx.example]"), `17: mail.trusted_relays[0]: "mx.example" is no IP address or prefix`},
		{"", own("trusted_relays: [0.0.0.0/0]"), `17: mail.trusted_relays[0]: "0.0.0.0/0" is every host`},
		{"", own("trusted_relays: ['::ffff:192.0.2.1']"), `17: mail.trusted_relays[0]: "::ffff:192.0.2.1" is IPv4 in the form of IPv6; write it as IPv4, as in 192.0.2.1`},
		{"", own("relay: {address: smtp.example}"), `17: mail.relay.address: "smtp.example" is no address to call; write HOST:PORT, as in smtp`},
		{"", own("relay: {address: 'b:25', tls: true}"), `17: mail.relay.tls: "true" is not known; write starttls or implicit or none`},
		{"", own("relay: {address: 'b:25', tls: none, " + login + "}"), "17: mail.relay.tls: the password would cross the network in clear"},
		{"", own("relay: {address: 'b:25', username: u}"), "17: mail.relay.password: this key is missing; write {file: PATH}"},
		{"", own("relay: {address: 'b:25', password: {file: short}}"), "17: mail.relay.username: this key is missing, and there is a password"},
		{"", own("relay: {address: 'b:25', ca: empty}"), `17: mail.relay.ca: "empty" holds no certificate (it is empty)`},
		{"", own("relay: {address: 'b:25', ca: ''}"), "17: mail.relay.ca: write the path of a PEM or DER file"},
		{"", "limits:\n  message_size: 1GiB", "18: limits.message_size: one message would not fit in message_memory, which is 256 MiB"},
		{"", "limits:\n  message_memory: 1MiB", "18: limits.message_memory: one message would not fit; write at least message_size, which is 64 MiB"},
		{"", "    also_from: [X.121=262]", "17: routes[0].also_from[0]: the address has no country"},

		// Delivery.
		{"deliver_by: fax", "", `14: partners[0].deliver_by: "fax" is not known; write inbox or as2 or ebms or mail or webhook or folder or nats`},
		{"deliver_by: as2\nas2: {name: A}", bareAS2, "14: partners[0].deliver_by: the gateway cannot send by as2; add url"},
		{"deliver_by: mail\n" + mail(""), bareMail, "14: partners[0].deliver_by: the gateway cannot send by mail; add mail.relay"},
		{"deliver_by: nats", "", "14: partners[0].deliver_by: services cannot connect; add the section nats"},
		{"deliver_by: webhook", "", "14: partners[0].deliver_by: the gateway cannot send by webhook; add the partner's webhook"},
		{"deliver_by: folder\nfolder: {in: a}", "", "14: partners[0].deliver_by: the gateway cannot send by folder; add out"},
		{"give_up_after: 0s", "", `14: partners[0].give_up_after: "0s" is too small`},

		// AS2.
		{as2("certificates: [theirs.crt]"), "", "14: partners[0].as2: the gateway has no AS2 name of its own"},
		{"as2: {name: QUAY}", bareAS2, "14: partners[0].as2.name: the same as as2.name on line 18"},
		{as2("url: 'ftp://a.example'"), bareAS2, "14: partners[0].as2.url: this is no URL"},
		{as2("receipt_urls: ['http://a.example:99999']"), bareAS2, "14: partners[0].as2.receipt_urls[0]: this is no URL"},
		{as2("username: 'u:p', password: {file: short}"), bareAS2, "14: partners[0].as2.username: HTTP cannot carry a colon"},
		{as2("username: u"), bareAS2, "14: partners[0].as2.password: this key is missing"},
		{as2("mdn: signed"), bareAS2, "14: partners[0].as2.mdn: a signed MDN is checked with the partner's certificate"},
		{as2("mdn: yes"), bareAS2, `14: partners[0].as2.mdn: "yes" is not known; write none or unsigned or signed`},
		{as2("async_mdn: true"), bareAS2, "14: partners[0].as2.async_mdn: the partner must be told where to send its MDN; add as2.receipt_url"},
		{as2("async_mdn: true, mdn: none"), bareAS2, "14: partners[0].as2.async_mdn: mdn is none"},
		{as2("receipt_after: never"), bareAS2, `14: partners[0].as2.receipt_after: "never" is not known; write stored or outcome`},

		// Protection.
		{"as2:\n  name: A\n  digest: md5", bareAS2, `16: partners[0].as2.digest: "md5" is not known; write sha1 or sha256`},
		{mail("cipher: rc2"), bareMail, `14: partners[0].mail.cipher: "rc2" is not known`},
		{mail("compress: true"), bareMail, `14: partners[0].mail.compress: "true" is not known; write none or before-signing`},
		{as2("encript: true"), bareAS2, `14: partners[0].as2.encript: unknown key; did you mean "encrypt"?`},
		{"require_signed: true", "", "14: partners[0].require_signed: unknown key; write it under partners[].as2 or under partners[].ebms or under partners[].mail"},
		{as2("certificates: [server.crt]"), ownAS2, "14: partners[0].as2.certificates[0]: the certificate's key is not RSA"},
		{as2("certificates: [{password: {file: short}}]"), ownAS2, "14: partners[0].as2.certificates[0]: write the path of a certificate, or {pkcs12"},
		{as2("certificates: [theirs.crt]"), bareAS2, "14: partners[0].as2.sign: this is on for a partner with certificates, and needs a key of the gateway's own; add as2.keys, or write sign: false"},
		{as2("require_signed: true"), ownAS2, "14: partners[0].as2.require_signed: this needs the partner's certificate; add certificates, or write false"},
		{as2("encrypt: true"), ownAS2, "14: partners[0].as2.encrypt: this needs the partner's certificate"},
		{as2("require_encrypted: true"), bareAS2, "14: partners[0].as2.require_encrypted: this needs a key of the gateway's own; add as2.keys"},
		{mail("sign: true"), bareMail + ownAS2, "14: partners[0].mail.sign: this needs a key of the gateway's own; add mail.keys"},

		// Mail, webhook and folder.
		{mail(""), "", "14: partners[0].mail: the gateway has no mailbox of its own"},
		{"mail: {}", bareMail, "14: partners[0].mail.addresses: this key is missing"},
		{"mail: {addresses: [a.example]}", bareMail, `14: partners[0].mail.addresses[0]: "a.example" is no mailbox`},
		{"mail: {addresses: [EDI@Quay.example]}", bareMail, "14: partners[0].mail.addresses[0]: the same as mail.address on line 18"},
		{"webhook: {secret: {file: secrets/webhook}}", "", "14: partners[0].webhook.url: this key is missing"},
		{"webhook: {url: 'http://a'}", "", "14: partners[0].webhook.secret: this key is missing"},
		{"webhook: {url: 'http://a', secret: {file: short}}", "", "14: partners[0].webhook.secret: the secret is too easy to guess; use at least 16"},
		{"folder: {settle: 1s}", "", "14: partners[0].folder: no folder is named"},
		{"folder: {in: ~/a}", "", `14: partners[0].folder.in: "~/a" is not expanded`},
		{"folder: {in: a, settle: 1h}", "", `14: partners[0].folder.abandon_after: "10m0s" is too small; write at least settle`},
		{"folder:\n  in: a\n  out: b/../a/", "", "16: partners[0].folder.out: the same as partners[0].folder.in on line 15"},
		{"folder: {in: a, out: a/out}", "", "14: partners[0].folder.out: this folder lies in partners[0].folder.in on line 14"},
		{"folder: {in: a/in, out: a}", "", "14: partners[0].folder.out: this folder holds partners[0].folder.in on line 14"},
		{"folder: {in: data/in}", "", "14: partners[0].folder.in: this folder lies in data; name one outside it"},
		{"folder: {in: .}", "data: store", "14: partners[0].folder.in: this folder holds data on line 18"},
	} {
		wantFault(t, dir, withChannels(c[0], c[1]), c[2])
	}
}

func TestPartnersKeepApart(t *testing.T) {
	dir := channelFolder(t)
	if err := os.Symlink("secrets", filepath.Join(dir, "link")); err != nil {
		t.Fatal(err)
	}
	first := withChannels("as2: {name: A}\nmail: {addresses: [a@a.example]}\nfolder: {in: secrets/in}", bareAS2+bareMail)
	first = strings.Replace(first, "- id: ALDER", "[{id: ALDER}, {id: N, qualifier: 14}, {id: ALDER, qualifier: ZZ}]", 1)
	for keys, want := range map[string]string{
		"ids: [{id: B}], as2: {name: A}":                                         "17: partners[1].as2.name: the same as partners[0].as2.name on line 14",
		"ids: [{id: B}], mail: {addresses: [A@A.example]}":                       "17: partners[1].mail.addresses[0]: the same as partners[0].mail.addresses[0] on line 15",
		"ids: [{id: B}], folder: {out: link/in}":                                 "17: partners[1].folder.out: the same as partners[0].folder.in on line 16",
		"ids: [{id: ALDER, qualifier: 1}]":                                       "17: partners[1].ids[0]: partners[0].ids[0] on line 12 has this id too, at the same O/R address",
		"ids: [{id: N}]":                                                         "17: partners[1].ids[0]: partners[0].ids[1] on line 12 has this id too",
		"ids: [{id: N, qualifier: 14}], address: 's=EDI;o=quayside;a=viat;c=de'": "17: partners[1].ids[0]: partners[0].ids[1] on line 12",

		"ids: [{id: N, qualifier: 1}], as2: {name: a}, folder: {in: secrets/in2}": "",
		"ids: [{id: ALDER}], address: S=birch;C=DE":                               "",
	} {
		text := strings.Replace(first, "routes:", "  - {name: birch, tokens: [{file: secrets/operator-token}], "+keys+"}\nroutes:", 1)
		if want == "" {
			load(t, dir, text)
		} else {
			wantFault(t, dir, text, want)
		}
	}
}

func TestAPartnerWithoutATokenNeedsAnotherProof(t *testing.T) {
	dir := channelFolder(t)
	const (
		mailbox = "mail: {addresses: [a@a.example]}\n"
		signer  = "as2: {name: A, certificates: [theirs.crt]}\n"
		client  = "certificates: [theirs.crt]\n"
		mailTLS = "mail: {address: edi@quay.example, tls: {certificate: server.crt, key: server.key}}\n"
	)
	for _, c := range [][3]string{
		{signer, ownAS2, ""},
		{"as2: {name: A}\n" + client, bareAS2 + withTLS, ""},
		{"mail: {addresses: [a@a.example], certificates: [theirs.crt]}", bareMail, ""},
		{mailbox, "mail: {address: edi@quay.example, trusted_relays: [192.0.2.1]}", ""},
		{mailbox + client, mailTLS, ""},
		{"folder: {in: a}", "", ""},
		{"deliver_by: inbox\n" + client, withTLS, ""},

		{webhook, "", "10: partners[0].tokens: the partner has no way to prove who it is"},
		{mailbox, bareMail, "10: partners[0].tokens: the partner has no way to prove who it is, as anyone can write its From"},
		{client, mailTLS, "14: partners[0].certificates: client certificates need TLS"},
		{"as2: {name: A}\nfolder: {in: a}", bareAS2, "14: partners[0].as2.require_signed: anyone could send under this AS2 name"},
		{"as2: {name: A, certificates: [theirs.crt], require_signed: no}", ownAS2, "14: partners[0].as2.require_signed: anyone could send"},
		{"as2: {name: A}\n" + mailbox + client, bareAS2 + mailTLS, "14: partners[0].as2.require_signed: anyone could send"},
		{"deliver_by: inbox\n" + signer, ownAS2, "14: partners[0].deliver_by: the partner cannot call for its inbox"},
	} {
		if text := withoutToken(withChannels(c[0], c[1])); c[2] == "" {
			load(t, dir, text)
		} else {
			wantFault(t, dir, text, c[2])
		}
	}
}

func TestFaultsOfChannelsShowNoSecret(t *testing.T) {
	const secret = "hunter2"
	dir := channelFolder(t)
	for _, keys := range []string{
		"url: 'https://u:hunter2@a.example'",
		"url: “https://u:hunter2@a.example”",
		"receipt_urls: ['https://u:hunter2@a.example\u200b']",
		"username: u, password: hunter2",
		"certificates: [{pkcs12: theirs.crt, password: hunter2}]",
		`certificates: ["-----BEGIN PRIVATE KEY-----\nhunter2\n"]`,
		`ca: "-----BEGIN PRIVATE KEY----- hunter2"`,
	} {
		if got := faults(t, dir, withChannels("as2: {name: A, "+keys+"}", ownAS2)); strings.Contains(got, secret) {
			t.Errorf("got %s", got)
		}
	}
}
