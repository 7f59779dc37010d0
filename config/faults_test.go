package config_test

import (
	"fmt"
	"strings"
	"testing"
)

const secondMTA = "  - {name: %s, address: \"b:102\", our_password: {file: secrets/mta-password}, their_password: {file: secrets/mta-password}}\npartners:"

func TestEachFaultHasItsLineAndRemedy(t *testing.T) {
	dir := folder(t)
	certificate(t, dir, "server")
	certificate(t, dir, "other")
	write(t, dir, "short", "abc")
	write(t, dir, "long", strings.Repeat("x", 63))
	write(t, dir, "lines", "a\nb")
	write(t, dir, "huge", strings.Repeat("x", 16<<20+1))
	const route = "    address: S=a;C=DE\n"
	for _, c := range [][3]string{
		// Keys.
		{"", "duplicate-window: 1d", `17: duplicate-window: unknown key; did you mean "duplicate_window"?`},
		{"", "Data: x", `17: Data: unknown key; did you mean "data"?`},
		{"", "colour: red", "17: colour: unknown key; write one of data, http, x400, mtas,"},
		{"", "listen: :80", "17: listen: unknown key; write it under http or under x400 or under mail or under console or under nats or under emsd, and check its indentation"},
		{"", "    limits: {}", "17: routes[0].limits: unknown key; write it at the top level"},
		{"", "http.listen: :80", `17: "http.listen": unknown key; write one of`},
		{"", "\u00a0\u00a0mta: x", `17: "\u00a0\u00a0mta": unknown key; it starts with a space that YAML does not count`},
		{"{id: MILL}", "{id: MILL, qualifier:14}", `15: routes[0].recipient."qualifier:14": unknown key; write a space after the colon`},
		{"", "data: a\ndata: b", "18: data: this key is on line 17 already"},
		{"  mta_name: GATEWAY\n", "", "1: x400.mta_name: this key is missing"},
		{"  address: S=edi;O=Quayside;A=viat;C=DE\n", "", "1: x400.address: this key is missing; write an O/R address such as"},
		{"    their_password: {file: secrets/mta-password}\n", "", "5: mtas[0].their_password: this key is missing; write {file: PATH}"},

		// Shapes.
		{"", "http: 80", "17: http: write keys and their values here"},
		{"      - id: ALDER", "      id: ALDER", `11: partners[0].ids: write a list here, with "- "`},
		{"- id: ALDER", "- ALDER", "12: partners[0].ids[0]: write keys and their values here"},
		{"- id: ALDER", "-", "12: partners[0].ids[0]: this entry is empty"},
		{"      - id: ALDER", "      []", "11: partners[0].ids: this list is empty"},
		{"id: ALDER", "id: [A, B]", "12: partners[0].ids[0].id: write a single value"},
		{"", "limits: &a {<<: *a}", "17: limits: << takes the alias of another section"},

		// Values.
		{"", "    overdue_after: 30", `17: routes[0].overdue_after: "30" is no length of time; write one such as 90s`},
		{"", "duplicate_window: 3M", `17: duplicate_window: "3M" is no length of time`},
		{"", "duplicate_window: -1h", "17: duplicate_window: \"-1h0m0s\" is too small; write more than zero"},
		{"", "    recipient_acknowledges: maybe", `17: routes[0].recipient_acknowledges: "maybe" is neither true nor false`},
		{"", "limits:\n  uploads: 1.000", `18: limits.uploads: "1.000" is no whole number`},
		{"", "limits:\n  file_size: 1,5GB", `18: limits.file_size: "1,5GB" is no size; write one such as 500MB`},
		{"", "control_numbers: {last: 5}", `17: control_numbers.last: "5" is too small; write more than first`},
		{"", "control_numbers: {last: 1000000000}", "17: control_numbers.last: \"1000000000\" is too large; write at most 999999999"},
		{"", "http: {listen: 4080}", `17: http.listen: "4080" is no address to listen on; write HOST:PORT`},
		{"", `http: {listen: "127.0.0.1:10103"}`, "1: x400.listen: http.listen has this address too"},
		{"", "data: ~/edi", `17: data: "~/edi" is not expanded`},
		{"example.com:102", "example.com", `6: mtas[0].address: "mta.example.com" is no address to call`},
		{"mta.example.com:102", "mta example:102", "6: mtas[0].address: \"mta example:102\" is no address to call"},
		{"GATEWAY", "Büro", `2: x400.mta_name: "Büro" cannot be sent; write ASCII`},
		{"GATEWAY", strings.Repeat("G", 33), "2: x400.mta_name: this is too long; write at most 32 characters"},
		{"partners:", "    selectors: {session: 0x123}\npartners:", `9: mtas[0].selectors.session: "0x123" is no selector`},
		{"partners:", "    selectors: {session: 12345678901234567}\npartners:", "9: mtas[0].selectors.session: this is too long; write at most 16 octets"},
		{"name: alder", "name: a.b", `10: partners[0].name: "a.b" is no name`},
		{"routes:", "    functional_ack: 998\nroutes:", `14: partners[0].functional_ack: "998" is not known; write 997 or 999`},
		{"Birch;A=viat;C=DE", "Birch", `16: routes[0].address: O/R address "S=orders;O=Birch": it has no country`},
		{"S=orders;O=Birch;A=viat;C=DE", "X.121=262", "16: routes[0].address: the address has no country"},
		{"MILL", "“MILL”", `15: routes[0].recipient.id: "“MILL”" is in typographic quotes`},
		{"MILL", "MILL\u200b", `15: routes[0].recipient.id: "MILL\u200b" holds an invisible`},

		// Secrets and certificates.
		{"{file: secrets/mta-password}", "{file: a, env: B}", "7: mtas[0].our_password: a secret is kept outside this file"},
		{"secrets/mta-password", "nowhere", "7: mtas[0].our_password: open nowhere: no such file or directory; create the file"},
		{"file: secrets/mta-password", "env: EDIBRIDGE_UNSET", `7: mtas[0].our_password: the environment variable "EDIBRIDGE_UNSET" holds nothing`},
		{"secrets/mta-password", "long", "7: mtas[0].our_password: the password is too long for X.400; use at most 62"},
		{"secrets/mta-password", "lines", `7: mtas[0].our_password: the file "lines" holds several lines`},
		{"secrets/mta-password", "huge", "7: mtas[0].our_password: huge is larger than the limit of 16 MiB"},
		{"secrets/partner-token", "short", "13: partners[0].tokens[0]: the token is too easy to guess; use at least 16"},
		{"", "operator: {tokens: [{file: secrets/partner-token}]}", "13: partners[0].tokens[0]: the same as operator.tokens[0] on line 17"},
		{"    tokens: [{file: secrets/partner-token}]\n", "", "10: partners[0].tokens: the partner has no way to prove who it is"},
		{"routes:", "    certificates: [other.crt]\nroutes:", "14: partners[0].certificates: client certificates need TLS; add http.tls"},
		{"routes:", "    certificates: [other.key]\n" + withTLS + "routes:", `14: partners[0].certificates[0]: "other.key" holds no certificate`},
		{"routes:", "    certificates: [other.crt, other.der]\n" + withTLS + "routes:", "14: partners[0].certificates[1]: the same as partners[0].certificates[0]"},
		{"", "http:\n  tls: {certificate: server.crt}", "18: http.tls.key: this key is missing"},
		{"", "http:\n  tls: {certificate: server.crt, key: other.key}", "18: http.tls: tls: private key does not match public key; name a PEM"},

		// Rules across keys.
		{"", "  - recipient: {id: MILL}\n" + route, "17: routes[1].recipient: the same as routes[0].recipient on line 15"},
		{"", strings.Repeat("  - default: true\n"+route, 2), "19: routes[2].default: the same as routes[1].default on line 17; keep one default route"},
		{"", "    default: true", "15: routes[0].recipient: write either recipient: {id: ID} or default: true"},
		{"", "    mta: OTHER", `17: routes[0].mta: "OTHER" is not under mtas; write "PROVIDER"`},
		{"partners:", fmt.Sprintf(secondMTA, "SPARE"), `16: routes[0].mta: this key is missing, and there are several MTAs; write "PROVIDER" or "SPARE"`},
		{"routes:", "  - {name: ALDER, ids: [{id: A}], tokens: [{file: long}]}\nroutes:", "14: partners[1].name: the same as partners[0].name on line 10"},

		// Syntax.
		{base, "# nothing\n---\n", "1: the file holds no settings"},
		{base, "UNB+UNOC:3+A+B'", "1: the file: write keys and their values here"},
		{"", "---\ndata: x", "17: a second YAML document starts here"},
		{"    ids:", "\tids:", "11: this line is indented with a tab; write spaces"},
		{"name: alder", "name:\u00a0alder", "10: this line has a no-break space; write a plain one"},
		{base, "```yaml\n" + base + "```\n", "1: this line is a Markdown fence; remove it"},
		{"    their_password", "   their_password", "8: this is not YAML (did not find expected"},
		{"S=orders", "X.400: S=orders", "16: this is not YAML (mapping values are not allowed"},
		{"id: ALDER", "id: *ALDER", "12: this is not YAML (unknown anchor"},
		{"id: ALDER", `id: "ALDER`, "12: this is not YAML (found unexpected end of stream"},
		{"{id: MILL}", "{id: MILL", "15: this is not YAML"},
		{"id: ALDER", "id: AL\x1dDER", "12: this is not YAML (control characters"},
	} {
		if got := faults(t, dir, edit(t, c[0], c[1])); !strings.HasPrefix(got, "gateway.yaml:"+c[2]) || strings.Contains(got, "\n") {
			t.Errorf("%q:\ngot  %s\nwant gateway.yaml:%s", c[1], got, c[2])
		}
	}
}

func TestAllFaultsComeAtOnceInTheFilesOrder(t *testing.T) {
	text := strings.NewReplacer(
		"GATEWAY", "Büro", "Quayside;A=viat;C=DE", "Quayside", ":102", "", "partner-token", "nowhere",
		"name: alder", "name: alder\n    stirct: true", "partners:", fmt.Sprintf(secondMTA, "provider"),
	).Replace(base) + "    mta: OTHER\n    overdue_after: soon\n"
	var got []string
	for line := range strings.Lines(faults(t, folder(t), text)) {
		got = append(got, strings.Join(strings.Fields(strings.TrimPrefix(line, "gateway.yaml:"))[:2], ""))
	}
	want := "2:x400.mta_name: 3:x400.address: 6:mtas[0].address: 9:mtas[1].name: 12:partners[0].stirct: " +
		"15:partners[0].tokens[0]: 19:routes[0].mta: 20:routes[0].overdue_after:"
	if strings.Join(got, " ") != want {
		t.Errorf("got %s", got)
	}
}

func TestAliasesThatMultiplyAreRefused(t *testing.T) {
	text := "limits: &a {<<: [" + strings.Repeat("*a, ", 100) + "]}\n" + base
	if got := faults(t, folder(t), text); !strings.Contains(got, "more than 1000000 values") {
		t.Errorf("got %s", got)
	}
}
