//go:build long

package main

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/x400/pedi"
)

func agentRule(messageType, to, responsibility string) string {
	return fmt.Sprintf("{message_types: [%s], to: %s, responsibility: %s}", messageType, agentAddress(to), responsibility)
}

// manualsRules pass INVOIC and REMADV on to OAK with responsibility, and DESADV without.
func manualsRules(t *testing.T) string {
	t.Helper()
	_, rules, _ := strings.Cut(string(testkit.ReadFile(t, "../../docs/agent.md")), "```yaml\n")
	rules, _, _ = strings.Cut(rules, "```")
	return rules
}

func TestAgentForwardsAmongThreeGateways(t *testing.T) {
	t.Parallel()
	hub := startAgentHub(t)
	alder := hub.join("ALDER", nil, agentRoutes(agentRoute("MILL")))
	mill := hub.join("MILL", nil, agentRoutes(agentRoute("ALDER", "also_from: ["+agentAddress("OAK")+"]")),
		manualsRules(t))
	oak := hub.join("OAK", nil, agentRoutes(agentRoute("ALDER", "also_from: ["+agentAddress("MILL")+"]")),
		fmt.Sprintf("forwarding: [%s]", agentRule("REMADV", "MILL", "pass")))
	send := func(messageType string, reference int) (file string, id ledger.ID) {
		file = strings.Replace(alder.order("MILL", reference), "ORDERS", messageType, 1)
		return file, alder.post(file, "")[0].ID
	}
	const refusal = `{"accept":false,"code":"invalid-message-type"}`

	// X.435 §17.3.3.1
	file, id := send("INVOIC", 1)
	alder.await(id, ledger.Forwarded, "onward-routing")
	if n := hub.lastEDIN("MILL", "ALDER"); n.Kind != pedi.FN || n.ForwardedTo.Organization != "OAK" {
		t.Errorf("the forwarder sent %+v", n)
	}
	passed := hub.last("MILL", "OAK").content
	oak.answer(file, "")
	alder.await(id, ledger.Acknowledged, "")
	if n := hub.lastEDIN("OAK", "ALDER"); n.Kind != pedi.PN || n.Subject.Local != string(id) || n.FirstRecipient.Organization != "MILL" {
		t.Errorf("the last recipient sent %+v", n)
	}
	file, id = send("INVOIC", 2)
	oak.answer(file, refusal)
	alder.await(id, ledger.Refused, "invalid-message-type")
	_, id = send("INVOIC", 2) // the forwarder has not heard of that refusal, and must not take this for a duplicate
	oak.answer(file, "")
	alder.await(id, ledger.Acknowledged, "")

	// §17.3.3.2: the PN is the forwarder's, and a later refusal reaches only its operator.
	file, id = send("DESADV", 3)
	for _, e := range alder.await(id, ledger.Acknowledged, "").History {
		if e.Kind == ledger.EventFN {
			t.Error("an FN came although responsibility was accepted")
		}
	}
	accepted := hub.last("MILL", "OAK").content
	oak.answer(file, refusal)
	mill.operator().awaitEvent(mill.operator().arrivals()[0].ID, ledger.EventFault, "Tell the originator")

	// §17.3.3.3
	_, id = send("REMADV", 4)
	alder.await(id, ledger.Refused, "forwarding-error/forwarding-loop-detected")
	if left := len(mill.arrivals()) + len(oak.waiting()); left > 0 {
		t.Errorf("%d interchanges reached a partner that they were not for", left)
	}

	for path, want := range map[string][2]string{
		"heading responsibility-forwarded":                                            {"true", "false"},
		"body primary-body-part forwarded-EDIM data heading responsibility-forwarded": {"false", "false"},
	} {
		for i, object := range [][]byte{passed, accepted} {
			decoded := testkit.DecodeX435(t, object)
			if got := at(t, decoded, strings.Fields("edim "+path)...); got != want[i] || bytes.Contains(decoded, []byte("original-edim-identifier")) != (i == 0) {
				t.Errorf("%s is %q in %s", path, got, decoded)
			}
		}
	}
}

func TestAgentSendsCopiesAndTellsThemFromDuplicates(t *testing.T) {
	t.Parallel()
	hub := startAgentHub(t)
	receiver := strings.Replace(agentAddress("ALDER"), "S=edi", "S=receipts", 1)
	alder := hub.join("ALDER", nil, agentRoutes(agentRoute("MILL", "copy_to: ["+agentAddress("OAK")+"]", "edin_receiver: "+receiver, "expire_after: 1h")))
	mill, oak := hub.join("MILL", nil, agentRoutes(agentRoute("ALDER"))), hub.join("OAK", nil, agentRoutes(agentRoute("ALDER")))
	file, id := alder.order("MILL", 1), alder.send("MILL", 1)
	if r := oak.answer(file, ""); len(r.Pending) > 1 || !strings.Contains(fmt.Sprint(r.Warnings), "not for action") {
		t.Errorf("the copy is %+v", r)
	}
	alder.awaitEvent(id, ledger.EventCopy, "delivered the copy")
	alder.await(id, ledger.Delivered, "")

	again := hub.last("ALDER", "MILL")
	again.Recipients = again.Recipients[:1]
	if err := hub.send(t.Context(), again); err != nil || len(mill.operator().arrivals()) != 1 {
		t.Fatalf("a retransfer made %d records: %v", len(mill.operator().arrivals()), err)
	}
	again.ID.Local = "by-another-path"
	if err := hub.send(t.Context(), again); err != nil {
		t.Fatal(err)
	}
	if r := alder.awaitEvent(id, ledger.EventNN, "second copy"); r.State != ledger.Delivered {
		t.Errorf("the NN for a duplicate made it %s", r.State)
	}
	mill.answer(file, "")
	alder.await(id, ledger.Acknowledged, "")
	if to := hub.last("MILL", "ALDER").Recipients[0].Name; to.Surname != "receipts" || len(mill.waiting()) > 0 {
		t.Errorf("the PN went to %s, and %d more wait", to, len(mill.waiting()))
	}
}

func TestAgentProofOfReceptionOutlastsAForwarding(t *testing.T) {
	t.Parallel()
	hub, aldersKey, millsKey, oaksKey := startAgentHub(t), testkit.Keys(t, "gateway"), testkit.Keys(t, "partner"), testkit.Keys(t, "stranger")
	millsCertificate, _ := millsKey.Files(t)
	oaksCertificate, _ := oaksKey.Files(t)
	alder := hub.join("ALDER", &aldersKey, agentRoutes(agentRoute("MILL",
		fmt.Sprintf("security: {sign: true, notification: proof, reception: proof, certificates: [%q, %q]}", millsCertificate, oaksCertificate))))
	hub.join("MILL", &millsKey, agentRoutes(agentRoute("ALDER", agentSecurity(t, aldersKey, "require_signed: true"))),
		fmt.Sprintf("forwarding: [%s]", agentRule("ORDERS", "OAK", "pass")))
	oak := hub.join("OAK", &oaksKey, agentRoutes(agentRoute("ALDER", "also_from: ["+agentAddress("MILL")+"]", agentSecurity(t, aldersKey))))

	file, id := alder.order("MILL", 1), alder.send("MILL", 1)
	alder.await(id, ledger.Forwarded, "onward-routing")
	alder.evidence(id, map[string]testkit.Identity{"message": aldersKey, "notification": millsKey})
	oak.answer(file, "")
	alder.await(id, ledger.Acknowledged, "")
	files := alder.evidence(id, map[string]testkit.Identity{"message": aldersKey, "notification": oaksKey})
	if !bytes.Contains(files["notification/content-integrity-check.signed"], []byte(file)) {
		t.Error("the last recipient's PN does not give back the interchange")
	}

	// The last recipient verifies the originator's signature in the forwarded envelope (X.435 §8.2.5).
	hub.setMeddler(func(m *agentMessage) {
		if m.Recipients[0].Name.Organization == "OAK" {
			m.content = bytes.Replace(m.content, []byte("PO-1"), []byte("PO-7"), 1)
		}
	})
	alder.await(alder.send("MILL", 3), ledger.Refused, "security-error/message-integrity-failure")

	// Without that envelope, a byte that changes after the forwarding shows only in what is given back.
	hub.setMeddler(func(m *agentMessage) {
		object, err := pedi.Unmarshal(bytes.Replace(m.content, []byte("PO-1"), []byte("PO-7"), 1))
		if edim, ok := object.(*pedi.EDIM); ok && edim.Forwarded != nil {
			edim.Forwarded = &pedi.Forwarded{EDIM: edim.Forwarded.EDIM}
			m.content, err = pedi.Marshal(edim)
		}
		if err != nil {
			t.Error(err)
		}
	})
	id = alder.send("MILL", 2)
	oak.answer(strings.Replace(alder.order("MILL", 2), "PO-1", "PO-7", 1), "")
	if r := alder.awaitEvent(id, ledger.EventIgnored, "differs from what was sent"); r.State.Final() {
		t.Errorf("a PN for other bytes made it %s", r.State)
	}
}
