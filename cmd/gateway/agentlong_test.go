//go:build long

package main

import (
	"bytes"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

func TestAgentNoChangedByteOfASignedContentReachesThePartner(t *testing.T) {
	t.Parallel()
	hub, aldersKey, millsKey := startAgentHub(t), testkit.Keys(t, "gateway"), testkit.Keys(t, "partner")
	alder := hub.join("ALDER", &aldersKey, agentRoutes(agentRoute("MILL", agentSecurity(t, millsKey, "sign: true"))))
	// The default route asks for no signature, and admits ALDER's address under any other sender id.
	mill := hub.join("MILL", nil, agentRoutes(agentRoute("ALDER", agentSecurity(t, aldersKey)), "{default: true, address: "+agentAddress("ALDER")+"}"))
	hub.setMeddler(func(m *agentMessage) { m.content = bytes.Replace(m.content, []byte("PO-1"), []byte("PO-7"), 1) })
	alder.await(alder.send("MILL", 1), ledger.Refused, "security-error/message-integrity-failure")

	signed := hub.last("ALDER", "MILL")
	signed.content = bytes.Replace(signed.content, []byte("PO-7"), []byte("PO-1"), 1)
	for i := range signed.content {
		changed := agentMessage{signed.Envelope, bytes.Clone(signed.content)}
		changed.content[i] ^= 1
		if err := hub.send(t.Context(), changed); err != nil {
			t.Fatalf("byte %d: %v", i, err)
		}
	}
	mill.wantNothingForThePartner()
	if err := hub.send(t.Context(), signed); err != nil {
		t.Fatal(err)
	}
	mill.answer(alder.order("MILL", 1), "")
}
