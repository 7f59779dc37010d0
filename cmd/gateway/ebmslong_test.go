//go:build long

package main

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"example.com/edibridge/internal/ledger"
)

func TestEbMSCarriesLargePartsUpToTheLimits(t *testing.T) {
	t.Parallel()
	peer := newEbMSPeer(t, ebmsAcknowledges)
	in := installEbMS(t, fmt.Sprintf("url: %q, certificates: [partner.crt]", peer.url), "gateway", "partner")
	in.network("")
	gateway, m := in.serve(), ebmsOrder("PO-1", "ECHO")
	m.Parts[0].Data = strings.Replace(m.Parts[0].Data, "</PurchaseOrder>", strings.Repeat("<Line>paper</Line>\n", 500_000)+"</PurchaseOrder>", 1)
	m.Parts = append(m.Parts, ebmsPart{"a", "image/png", strings.Repeat("\xff\n", 7<<20)}, ebmsPart{"b", "image/png", strings.Repeat("\x00", 1<<20+1)})
	gateway.ebms(m.wire()).mustBe(t, "200 MessageError DeliveryFailure", "15 MiB")

	m.Parts[2].Data = m.Parts[2].Data[1:]
	gateway.ebms(ebmsOpenSSL{in}.encrypt(ebmsOpenSSL{in}.sign(m.wire(), "partner"), "gateway")).mustAcknowledge(t, "PO-1")
	if back := peer.next(); !slices.Equal(back.parts, m.Parts) {
		t.Error("it came back with other bytes")
	}

	many := ebmsOrder("PO-2", "ECHO")
	for i := range 60 {
		many.Parts = append(many.Parts, ebmsPart{fmt.Sprint("attachment-", i, "@alderbrook.example"), "application/pdf", fmt.Sprint(i)})
	}
	gateway.ebms(many.wire()).mustAcknowledge(t, "PO-2")
	if back := peer.next(); !slices.Equal(back.parts, many.Parts) {
		t.Errorf("it came back as %q", back.parts)
	}
}

func TestEbMSOnlySoManyMessagesWaitForEarlierOnes(t *testing.T) {
	t.Parallel()
	const most = 500
	gateway := startSandbox(t, t.TempDir())
	numbered := func(number int) ebmsWire { return ebmsNumbered(fmt.Sprint("n", number), "a", number) }
	for number := most; number > 0; number-- {
		if _, reply := gateway.postEbMS(numbered(number)); !strings.Contains(reply.body, ">Acknowledgment<") {
			t.Fatalf("%d: %s", number, reply.body)
		}
	}
	gateway.ebms(numbered(most+1)).mustBe(t, "200 MessageError DeliveryFailure", "already wait")
	gateway.ebms(numbered(0)).mustAcknowledge(t, "n0")
	gateway.ebms(numbered(most+1)).mustAcknowledge(t, "n501")
	gateway.wantEnd(ledger.ToX400, "n501", ledger.Acknowledged, "")
	if records := gateway.ebmsRecords("limit=1000&state=accepted"); len(records) > 0 {
		t.Errorf("%d have been overtaken", len(records))
	}
}

func TestEbMSCopiesThatComeAtOnceGetOneReply(t *testing.T) {
	t.Parallel()
	gateway := startSandbox(t, t.TempDir())
	for round := range 20 {
		var copies sync.WaitGroup
		replies := make([]string, 8)
		for i := range replies {
			copies.Go(func() {
				status, reply, err := gateway.tryEbMS(ebmsOrder(fmt.Sprint("PO-", round), "MILL").wire())
				if replies[i] = reply.body; err != nil || status != http.StatusOK {
					t.Errorf("%d, %v", status, err)
				}
			})
		}
		if copies.Wait(); len(slices.Compact(replies)) != 1 {
			t.Errorf("the replies differ: %q", replies)
		}
	}
	gateway.wantRecords(20)
}

func TestEbMSTheCountOfAttemptsOutlivesAKill(t *testing.T) {
	t.Parallel()
	peer := newEbMSPeer(t, ebmsSaysNothing)
	in := installEbMS(t, fmt.Sprintf("url: %q, agreements: [{cpa_id: papiNetBasicCPA, retries: 2, retry_interval: 2s}]", peer.url))
	network, gateway := in.network(""), in.serve()
	gateway.postEbMS(ebmsOrder("PO-1", "ECHO").wire())
	first := peer.next()
	for range 2 {
		gateway.kill()
		gateway = in.serve()
		if again := peer.next(); again.wire != first.wire {
			t.Errorf("got %s", again.wire.body)
		}
	}
	gateway.wantEnd(ledger.FromX400, "PO-1", ledger.Refused, "DeliveryFailure after attempt 3")
	if wantNotification(gateway, network, "nn nn-ua-ms: delivery-timeout"); len(peer.posts) > 0 {
		t.Error("it was sent once too often")
	}
}
