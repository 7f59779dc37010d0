package main

import (
	"strings"
	"testing"
)

func eachAccessAndContent(t *testing.T, test func(t *testing.T, access, content string)) {
	t.Helper()
	for _, access := range []string{"p1", "p1-x410", "p3", "p7"} {
		for _, content := range []string{"p35", "p2"} {
			t.Run(access+" "+content, func(t *testing.T) {
				t.Parallel()
				test(t, access, content)
			})
		}
	}
}

func TestEverySetupCarriesAnInterchangeAndItsEcho(t *testing.T) {
	t.Parallel()
	eachAccessAndContent(t, func(t *testing.T, access, content string) {
		t.Helper()
		gateway := startSandbox(t, t.TempDir(), "--access", access, "--content", content)
		roundTrip(t, gateway, gateway, order("ECHO", 1))
		for _, r := range gateway.post(order("REFUSE", 2)+order("UNKNOWN", 3)+order("FORWARD", 4), untilFinal) {
			if r.State != ends[r.Recipient.ID] {
				t.Errorf("%+v", r)
			}
		}
		gateway.stopQuietly()
		login := map[string]string{"p1": "normal", "p1-x410": "X.410"}[access]
		if login == "" {
			login = access
		}
		if !strings.Contains(gateway.log(), `"protocol":"`+login) {
			t.Errorf("the sandbox saw no login by %s", login)
		}
	})
}

func TestEveryProtocolWorksOverTLSWithClientCertificates(t *testing.T) {
	t.Parallel()
	for _, access := range setupProtocols {
		t.Run(access, func(t *testing.T) {
			t.Parallel()
			here := setup{access: access, tls: true, mta: []string{"selectors: {transport: MS, session: '0x0401', presentation: X400}"}}.install(t)
			network, gateway := here.provider(), here.serve()
			roundTrip(t, gateway, network, order("ECHO", 1))
			gateway.stopQuietly()
		})
	}
}
