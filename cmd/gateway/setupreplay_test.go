//go:build long

package main

import (
	"bufio"
	"bytes"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

// replayCaller plays the caller of a recording's first connection, and wants the
// recorded answers. Those to the two connect requests leave choices.
func replayCaller(t *testing.T, address, recording string) {
	t.Helper()
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
	setupMust(t, err)
	defer conn.Close()
	setupMust(t, conn.SetDeadline(time.Now().Add(testkit.Patience)))
	in, answers := bufio.NewReader(conn), 0
	for line := range strings.Lines(recording) {
		const tpduCode, disconnect = 5, 0x80
		fields := strings.Fields(line)
		packet := testkit.Unhex(t, fields[2])
		if packet[tpduCode] == disconnect {
			break
		}
		if fields[1] == "I" {
			_, err := conn.Write(packet)
			setupMust(t, err)
			continue
		}
		got, err := testkit.ReadTPKT(in)
		setupMust(t, err)
		if answers++; answers > 2 && !bytes.Equal(got, packet) {
			t.Errorf("the gateway answers %x, and the recording %x", got, packet)
		}
	}
}

func TestTheGatewayTakesWhatPPSentInEachMode(t *testing.T) {
	t.Parallel()
	const originator = "S=root;O=ALPHA;P=ALPHA-PRMD;A=TESTADMD;C=GB;"
	for access, name := range map[string]string{"p1": "pp-p1-1988-message", "p1-x410": "pp-p1-x410-message", "p1-1984": "pp-p1-1984-message"} {
		t.Run(access, func(t *testing.T) {
			t.Parallel()
			recording := string(testkit.ReadFile(t, testkit.Shared(t, "x400", "captures", name+".hex")))
			here := setup{access: access, content: "p2"}.install(t)
			here.edit("mta_name: GATEWAY", "mta_name: BETA")
			here.edit("name: PROVIDER", "name: ALPHA")
			here.edit("S=edi;O=Quayside;P=quayside;A=net;C=ZZ", "G=Sue;S=Seller;O=BETA;P=BETA-PRMD;A=TESTADMD;C=GB")
			here.edit("{id: ALDER}", "{id: BETA}")
			here.edit("S=orders;O=Birchwater;A=net;C=ZZ", originator)
			here.edit("mta: PROVIDER", "mta: ALPHA")
			writeFile(t, filepath.Join(here.dir, "secrets", "ours"), "betapw")
			writeFile(t, filepath.Join(here.dir, "secrets", "theirs"), "alphapw")
			gateway := here.serve()
			replayCaller(t, here.p1, recording)
			arrivals := gateway.arrivals()
			if len(arrivals) != 1 {
				t.Fatalf("%d interchanges arrived", len(arrivals))
			}
			r := arrivals[0]
			if r.State != ledger.Received || r.X400.Originator != originator || r.ControlReference != "4711" || len(r.Warnings) > 0 {
				t.Errorf("%+v", r)
			}
			if payload := string(gateway.get(r.ID, "/payload")); !strings.HasPrefix(payload, "UNB+UNOA:2+ALPHA:ZZ+BETA:ZZ+") || !strings.HasSuffix(payload, "UNZ+1+4711'\r\n") {
				t.Errorf("the partner gets %q", payload)
			}
		})
	}
}
