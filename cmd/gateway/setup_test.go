//go:build long || race

package main

import (
	"cmp"
	"strings"
	"testing"
)

func eachAccessAndContent(t *testing.T, test func(t *testing.T, access, content string)) {
	t.Helper()
	for _, access := range setupAccesses {
		for _, content := range []string{"p35", "p2"} {
			t.Run(access+" "+content, func(t *testing.T) {
				t.Parallel()
				test(t, access, content)
			})
		}
	}
}

func wantLogin(t *testing.T, network *process, access string) {
	t.Helper()
	contexts := map[string]string{"p1": "mts-transfer", "p1-x410": "mts-transfer-protocol", "p1-1984": "mts-transfer-protocol-1984"}
	if login := cmp.Or(contexts[access], access); !strings.Contains(network.log(), `"protocol":"`+login+`"`) {
		t.Errorf("the sandbox saw no login by %s", login)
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
		gateway.stopQuietly("interchange refused", "interchange undeliverable")
		wantLogin(t, gateway, access)
	})
}

func TestAMailboxWorksOverTLS(t *testing.T) {
	t.Parallel()
	setup{access: "p7", tls: true}.mustCarry(t)
}

// mustCarry has an interchange and its echo pass between two processes.
func (s setup) mustCarry(t *testing.T) {
	t.Helper()
	here := s.install(t)
	network, gateway := here.provider(), here.serve()
	roundTrip(t, gateway, network, order("ECHO", 1))
	gateway.stopQuietly()
	wantLogin(t, network, s.access)
}
