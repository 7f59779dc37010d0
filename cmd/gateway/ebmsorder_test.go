//go:build long || race

package main

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

func ebmsNumbered(id, conversation string, number int) ebmsWire {
	m, status := ebmsOrder(id, "MILL"), "Continue"
	if number == 0 {
		status = "Reset"
	}
	m.Conversation, m.Blocks = conversation, ebmsAskAck(ebmsToParty, false)+fmt.Sprintf(
		`<m:MessageOrder m:version="2.0" s:mustUnderstand="1"><m:SequenceNumber m:status=%q>%d</m:SequenceNumber></m:MessageOrder>`, status, number)
	return m.wire()
}

func TestEbMSMessageOrderHoldsAtTheMTA(t *testing.T) {
	t.Parallel()
	testkit.Tool(t, "tshark")
	in, capture := installEbMS(t, ""), testkit.NewCapture(t)
	in.edit(in.mta, capture.Relay(in.mta))
	gateway := in.serve()
	send := func(id, conversation string, number int) {
		t.Helper()
		if status, reply := gateway.postEbMS(ebmsNumbered(id, conversation, number)); status != http.StatusOK || !strings.Contains(reply.body, ">Acknowledgment<") {
			t.Fatalf("%s: %d %s", id, status, reply.body)
		}
	}
	send("a2", "a", 2)
	send("a4", "a", 4)
	send("a1", "a", 1)
	send("a1", "a", 1)
	send("lone", "b", 1)
	send("a0", "a", 0)
	gateway.kill()

	in.network("")
	gateway = in.serve()
	gateway.wantEnd(ledger.ToX400, "a2", ledger.Acknowledged, "")
	gateway.ebms(ebmsStatusRequest("a4").wire()).mustBe(t, "200 StatusResponse", `"Received"`)
	// Known bytes are not sent again, but they do take their turn.
	gateway.ebms(ebmsNumbered("a0", "a", 3).with(">a0</m:MessageId", ">a3</m:MessageId")).mustAcknowledge(t, "a3")
	send("a0", "a", 0)
	send("reset1", "a", 1)
	send("reset0", "a", 0)
	send("reset2", "a", 2)
	// Number 3 never comes. What waits behind that gap must not take a place in the next run.
	send("stranded", "a", 4)
	for _, number := range []int{1, 0, 2, 3, 4} {
		gateway.postEbMS(ebmsNumbered(fmt.Sprint("later", number), "a", number).with("T09:15:30Z", "T10:00:00Z"))
	}
	gateway.wantEnd(ledger.ToX400, "later4", ledger.Acknowledged, "")
	gateway.stop()

	var arrived []string
	for _, frame := range capture.Fields("p1.content") {
		for _, content := range frame["p1.content"] {
			arrived = append(arrived, regexp.MustCompile(`<PurchaseOrderNumber>(\w+)`).FindStringSubmatch(string(unhex(t, content)))[1])
		}
	}
	if got := strings.Join(arrived, " "); got != "a0 a1 a2 a4 reset0 reset1 reset2 stranded later0 later1 later2 later3 later4" {
		t.Errorf("the MTA got %s", got)
	}
}
