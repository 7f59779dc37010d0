//go:build long || race

package main

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/x400/ipm"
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
	wantEveryPartRead(t, hub, mill, func(reference int) string { return latin1.Replace(alder.order("MILL", reference)) })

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

// wantEveryPartRead turns the last IPM from ALDER into one with a part of each kind.
func wantEveryPartRead(t *testing.T, hub *agentHub, mill *agent, file func(reference int) string) {
	t.Helper()
	m := hub.last("ALDER", "MILL")
	object, err := ipm.Decode(bytes.NewReader(m.content), nil)
	if err != nil {
		t.Fatal(err)
	}
	letter := object.(*ipm.IPM)
	letter.Heading.ThisIPM.Local, letter.Body = "four-parts", []*ipm.BodyPart{
		{Kind: ipm.IA5Text, Data: []byte("Our orders follow.")},
		{Kind: ipm.IA5Text, Data: []byte(file(11))},
		{Kind: ipm.GeneralText, Data: []byte(file(12)), CharacterSets: []int{1, 6, 100}},
		{Kind: ipm.Bilateral, Data: []byte(file(13))},
		{Kind: ipm.FileTransfer, Data: []byte(file(14))},
	}
	content, _, err := ipm.Encode(letter)
	if err == nil {
		m.content, err = io.ReadAll(content)
	}
	if m.ID.Local, m.Correlator, m.ContentType = "four-parts", "", letter.ContentType(); err == nil {
		err = hub.send(t.Context(), m)
	}
	if err != nil {
		t.Fatal(err)
	}
	for reference := 11; reference <= 14; reference++ {
		mill.answer(file(reference), "")
	}
	testkit.Eventually(t, "a receipt for the whole message", func() bool {
		object, _ := ipm.Decode(bytes.NewReader(hub.last("MILL", "ALDER").content), nil)
		n, ok := object.(*ipm.IPN)
		return ok && n.Subject.Local == "four-parts" && n.Receipt != nil
	})
}
