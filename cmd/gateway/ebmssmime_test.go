package main

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

// ebmsOpenSSL works with the key files of an installation.
type ebmsOpenSSL struct{ *installation }

func (o ebmsOpenSSL) cms(input string, args ...string) string {
	o.t.Helper()
	return string(testkit.Run(o.t, []byte(input), testkit.Tool(o.t, "openssl"), append([]string{"cms"}, args...)...))
}

func (o ebmsOpenSSL) file(name string) string { return filepath.Join(o.dir, name) }

func (o ebmsOpenSSL) sign(w ebmsWire, signer string) ebmsWire {
	o.t.Helper()
	return ebmsEntity(o.t, o.cms(w.entity(), "-sign", "-binary", "-crlfeol", "-signer", o.file(signer+".crt"), "-inkey", o.file(signer+".key")))
}

func (o ebmsOpenSSL) encrypt(w ebmsWire, recipient string) ebmsWire {
	o.t.Helper()
	return ebmsWire{"application/pkcs7-mime; smime-type=enveloped-data", o.cms(w.entity(), "-encrypt", "-binary", "-aes256", "-outform", "DER", o.file(recipient+".crt"))}
}

func (o ebmsOpenSSL) verify(entity string) ebmsWire {
	o.t.Helper()
	certificate := o.file("gateway.crt")
	return ebmsEntity(o.t, o.cms(entity, "-verify", "-binary", "-crlfeol", "-nointern", "-certfile", certificate, "-CAfile", certificate, "-purpose", "any"))
}

func TestEbMSPayloadsInSMIMEAreMadeAndOpenedByOpenSSL(t *testing.T) {
	t.Parallel()
	peer := newEbMSPeer(t, ebmsAcknowledges)
	in := installEbMS(t, fmt.Sprintf("url: %q, certificates: [partner.crt], require_signed: true, sign: true, encrypt: true", peer.url), "gateway", "partner", "stranger")
	in.network("")
	gateway, openssl, plain := in.serve(), ebmsOpenSSL{in}, ebmsWithAttachments("ECHO")
	sealed := func(seal func(ebmsWire) ebmsWire) ebmsMessage {
		m := plain
		m.Parts = nil
		for _, part := range plain.Parts {
			w := seal(ebmsWire{part.Type, part.Data})
			m.Parts = append(m.Parts, ebmsPart{part.ID, w.contentType, w.body})
		}
		return m
	}
	signed := sealed(func(w ebmsWire) ebmsWire { return openssl.sign(w, "partner") })
	oneUnsigned := signed
	oneUnsigned.Parts = append(slices.Clone(signed.Parts[:2]), plain.Parts[2])
	for _, wire := range []ebmsWire{
		plain.wire(), oneUnsigned.wire(),
		signed.wire().with(">PO-1<", ">PO-2<"),
		sealed(func(w ebmsWire) ebmsWire { return openssl.sign(w, "stranger") }).wire(),
		sealed(func(w ebmsWire) ebmsWire { return openssl.encrypt(w, "gateway") }).wire(),
		sealed(func(w ebmsWire) ebmsWire { return openssl.encrypt(openssl.sign(w, "partner"), "stranger") }).wire(),
	} {
		gateway.ebms(wire).mustBe(t, "200 MessageError SecurityFailure")
	}
	gateway.ebms(openssl.sign(plain.wire(), "stranger")).mustBe(t, "500 Client", "S/MIME")
	v1r10 := ebmsWire{"text/xml", sample(t, "papinet/v1r10.xml")}
	gateway.ebms(v1r10).mustBe(t, "403 Client", "require_signed")
	gateway.wantRecords(0)

	wire := sealed(func(w ebmsWire) ebmsWire { return openssl.encrypt(openssl.sign(w, "partner"), "gateway") }).wire()
	gateway.ebms(wire).mustAcknowledge(t, plain.ID)
	// Other wrappings of the same content are the same message.
	gateway.ebms(signed.wire()).mustAcknowledge(t, plain.ID)
	gateway.ebms(openssl.sign(plain.wire(), "partner")).mustAcknowledge(t, plain.ID)
	r := gateway.wantEnd(ledger.ToX400, plain.ID, ledger.Acknowledged, "")
	if string(gateway.get(r.ID, "/payload")) != plain.Parts[0].Data || !strings.HasSuffix(string(gateway.get(r.ID, "/evidence/message-in")), wire.body) {
		t.Error("the payload or the evidence is not what was sent")
	}

	var opened []ebmsPart
	for _, part := range peer.next().parts {
		w := openssl.verify(openssl.cms(part.Data, "-decrypt", "-binary", "-inform", "DER", "-inkey", openssl.file("partner.key")))
		opened = append(opened, ebmsPart{part.ID, w.contentType, w.body})
	}
	if !slices.Equal(opened, plain.Parts) {
		t.Errorf("it came back as %q", opened)
	}
	gateway.ebms(openssl.sign(v1r10, "partner")).mustBe(t, "204 nothing")
	gateway.wantRecords(2)
	peer.wantNoMore(gateway)
}

func TestEbMSASignedAcknowledgmentIsVerifiedByOpenSSL(t *testing.T) {
	t.Parallel()
	in := installEbMS(t, "", "gateway")
	gateway, m := in.serve(), ebmsOrder("PO-1", "MILL")
	m.Blocks = ebmsAskAck(ebmsToParty, true) + ebmsSync
	_, reply := gateway.postEbMS(m.wire())
	ack := readEbMS(t, ebmsOpenSSL{in}.verify(reply.entity())).mustAcknowledge(t, "PO-1")
	if sum := sha256.Sum256([]byte(m.Parts[0].Data)); !slices.Contains(ack.Acks[0].Digests, base64.StdEncoding.EncodeToString(sum[:])) {
		t.Errorf("the payload's digest is not in %s", ack.envelope)
	}
	if _, again := gateway.postEbMS(m.wire()); again != reply {
		t.Errorf("the duplicate got %s", again.body)
	}

	// A sender of XML signatures expects one in return.
	m.ID, m.To, m.Blocks = "PO-2", "PRESS", m.Blocks+`<Signature xmlns="http://www.w3.org/2000/09/xmldsig#"/>`
	gateway.ebms(m.wire()).mustBe(t, "200 Acknowledgment Inconsistent/Warning", "not signed")
	wantWarnings(t, gateway.ebmsRecord(ledger.ToX400, "PO-2"), "XML signature is not verified")
}

func TestEbMSAnAcknowledgmentNeedsASignatureOnlyWhereThatIsAgreed(t *testing.T) {
	t.Parallel()
	replies := make(chan ebmsWire, 10)
	peer := newEbMSPeer(t, func(string) (int, ebmsWire) {
		select {
		case reply := <-replies:
			return http.StatusOK, reply
		default:
			return http.StatusNoContent, ebmsWire{}
		}
	})
	in := installEbMS(t, fmt.Sprintf("url: %q, certificates: [partner.crt], agreements: [{cpa_id: papiNetBasicCPA}, "+
		"{cpa_id: signed, ack: signed, ack_actor: next-msh, retry_interval: 50ms}, {cpa_id: slow, ack: signed}]", peer.url), "gateway", "partner", "stranger")
	in.network("")
	gateway, openssl := in.serve(), ebmsOpenSSL{in}
	echo := func(id, cpa string, answers ...ebmsWire) *ebmsReceived {
		t.Helper()
		for _, answer := range answers {
			replies <- answer
		}
		gateway.postEbMS(ebmsOrder(id, "ECHO").wire().with("papiNetBasicCPA", cpa))
		return peer.next()
	}
	echo("unasked", "papiNetBasicCPA", openssl.sign(ebmsAcknowledgment("unasked", ebmsToParty).wire(), "stranger"))
	gateway.wantEnd(ledger.FromX400, "unasked", ledger.Acknowledged, "Acknowledgment")
	echo("later", "papiNetBasicCPA")
	gateway.ebms(openssl.sign(ebmsAcknowledgment("later", ebmsToParty).wire(), "stranger")).mustBe(t, "204 nothing")
	gateway.wantEnd(ledger.FromX400, "later", ledger.Acknowledged, "Acknowledgment")

	echo("slow", "slow")
	ack := ebmsAcknowledgment("slow", ebmsToParty).wire().with("papiNetBasicCPA", "slow")
	// Another agreement, which asks for no signature, is not the one that the message went under.
	for _, wire := range []ebmsWire{ack, openssl.sign(ack, "stranger"), ack.with(">slow</m:CPAId", ">papiNetBasicCPA</m:CPAId")} {
		if gateway.postEbMS(wire); gateway.ebmsRecord(ledger.FromX400, "slow").State.Final() {
			t.Errorf("this has counted: %s", wire.body)
		}
	}
	gateway.ebms(openssl.sign(ack, "partner")).mustBe(t, "204 nothing")
	gateway.wantEnd(ledger.FromX400, "slow", ledger.Acknowledged, "Acknowledgment")

	ack = ebmsAcknowledgment("asked", ebmsNextMSH).wire()
	if sent := echo("asked", "signed", ack, openssl.sign(ack, "stranger"), openssl.sign(ack, "partner")); fmt.Sprint(sent.AckRequested) != "[{"+ebmsNextMSH+" true}]" {
		t.Errorf("got %s", sent.envelope)
	}
	if gateway.wantEnd(ledger.FromX400, "asked", ledger.Acknowledged, "Acknowledgment"); len(peer.posts) != 2 {
		t.Errorf("it was sent again %d times", len(peer.posts))
	}
}
