package main

import (
	"fmt"
	"strings"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/x400/mts"
)

func TestAgentP2BetweenTwoGateways(t *testing.T) {
	t.Parallel()
	hub := startAgentHub(t)
	contentTypes := map[string]mts.ContentType{"ia5": mts.ContentIPM1984, "bilateral": mts.ContentIPM1984, "general-text": mts.ContentIPM1988, "file": mts.ContentIPM1988}
	routes := []string{agentRoute("MILL", "content: p2")}
	for part := range contentTypes {
		routes = append(routes, fmt.Sprintf("{recipient: {id: %s}, address: %s, content: p2, body_part: %[1]s, settle_by: notification}", part, agentAddress("MILL")))
	}
	alder, mill := hub.join("ALDER", nil, agentRoutes(routes...)), hub.join("MILL", nil, agentRoutes(agentRoute("ALDER")))
	latin1 := strings.NewReplacer("UNOA", "UNOC", "PO-1", "Gr\xf6\xdfe", "'", "'\r\n")
	for part, contentType := range contentTypes {
		file := latin1.Replace(alder.order(part, 1))
		id := alder.post(file, "")[0].ID
		alder.await(id, ledger.Delivered, "")
		if got := hub.last("ALDER", "MILL").ContentType; got != contentType {
			t.Errorf("%s has the content type %d", part, got)
		}
		mill.answer(file, "")
		alder.await(id, ledger.Acknowledged, "")
	}
	const refusal = `{"accept":false}`
	id := alder.send("ia5", 2)
	mill.answer(alder.order("ia5", 2), refusal)
	if ack := string(alder.get(alder.await(id, ledger.Refused, "message-discarded").ID, "/ack")); !strings.Contains(ack, "UCI+2+ALDER+ia5+4") {
		t.Errorf("a non-receipt gives %s", ack)
	}

	// By default the report settles, and a non-receipt after it still counts.
	id = alder.send("MILL", 3)
	if r := alder.await(id, ledger.Acknowledged, ""); r.Ending().Kind != ledger.EventDeliveryReport {
		t.Errorf("it was settled by %+v", r.Ending())
	}
	mill.answer(alder.order("MILL", 3), refusal)
	if r := alder.awaitEvent(id, ledger.EventFault, "Tell the partner"); r.State != ledger.Refused {
		t.Errorf("after a non-receipt it is %s", r.State)
	}
}
