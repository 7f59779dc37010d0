//go:build long || race

package main

import (
	"fmt"
	"testing"

	"example.com/edibridge/internal/ledger"
)

func TestAgentOnlyEbMSAttachmentsMakeAnotherConsignment(t *testing.T) {
	t.Parallel()
	peer := newEbMSPeer(t, ebmsAcknowledges)
	gateway := startSandbox(t, t.TempDir(), "--ebms-url", peer.url)
	mailed := func(file, image string) string {
		body := fmt.Sprintf("--b\r\nContent-Disposition: attachment\r\n\r\n%s\r\n--b\r\nContent-Type: image/gif; name=signature.gif\r\n\r\n%s\r\n--b--", file, image)
		return gateway.mail("127.0.0.1", alderMailbox, alderMail(body, "Content-Type: multipart/mixed; boundary=b"))
	}
	for _, file := range []string{order("MILL", 1), sample(t, "papinet/order.xml"), sample(t, "papinet/v1r10.xml")} {
		id := mailedID(t, mailed(file, "GIF89a winter"))
		wantInMail(t, mailed(file, "GIF89a spring"), string(id)+" (duplicate)", "attachments are left out")
	}

	// Each comes back from X.400, so it is no duplicate on arrival either.
	for _, drawing := range []string{"first", "second"} {
		m := ebmsOrder("PO-1", "ECHO")
		m.ID, m.Parts = drawing, append(m.Parts, ebmsPart{"drawing", "application/pdf", drawing})
		gateway.ebms(m.wire()).mustAcknowledge(t, m.ID)
		gateway.wantEnd(ledger.ToX400, m.ID, ledger.Acknowledged, "")
		if back := peer.next(); len(back.parts) != 2 || back.parts[1].Data != drawing {
			t.Errorf("got %s", back.wire.body)
		}
	}
}
