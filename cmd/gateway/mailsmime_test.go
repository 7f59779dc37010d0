//go:build long || race

package main

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

const (
	asksForMDN       = "Disposition-Notification-To: " + alderMailbox
	asksForSignedMDN = asksForMDN + "\r\nDisposition-Notification-Options: signed-receipt-protocol=optional, pkcs7-signature; signed-receipt-micalg=optional, sha-256"
	mdnFields        = "message/disposition-notification"
)

func mailEntity(file string) string {
	return "Content-Type: application/EDIFACT\r\n\r\n" + file + "\r\n"
}

func opensslMail(t *testing.T, input string, args ...string) string {
	t.Helper()
	return string(testkit.Run(t, []byte(input), testkit.Tool(t, "openssl"), append([]string{"smime"}, args...)...))
}

func opensslSignsMail(t *testing.T, entity, signer string, more ...string) string {
	t.Helper()
	certificate, key := testkit.Keys(t, signer).Files(t)
	return opensslMail(t, entity, append([]string{"-sign", "-crlfeol", "-signer", certificate, "-inkey", key}, more...)...)
}

func opensslEncryptsMail(t *testing.T, entity, recipient string) string {
	t.Helper()
	certificate, _ := testkit.Keys(t, recipient).Files(t)
	return opensslMail(t, entity, "-encrypt", "-aes256", certificate)
}

func opensslVerifiesMail(t *testing.T, message string) map[string]string {
	t.Helper()
	certificate, _ := testkit.Keys(t, "gateway").Files(t)
	return mailLeaves(t, []byte(opensslMail(t, message, "-verify", "-CAfile", certificate, "-purpose", "any")))
}

func opensslDecryptsMail(t *testing.T, message []byte) string {
	t.Helper()
	certificate, key := testkit.Keys(t, "partner").Files(t)
	return opensslMail(t, string(message), "-decrypt", "-recip", certificate, "-inkey", key)
}

func mailMIC(covered string) string {
	sum := sha256.Sum256([]byte(covered))
	return "Received-Content-MIC: " + base64.StdEncoding.EncodeToString(sum[:]) + ", sha-256"
}

func as1Mail(number int, request, entity string) string {
	return fmt.Sprintf("From: %s\r\nMessage-ID: <%d@alderbrook.example>\r\n%s\r\n%s", alderMailbox, number, request, entity)
}

func TestOpenSSLSpeaksAS1WithTheGateway(t *testing.T) {
	t.Parallel()
	site := startMailSite(t, startMailRelay(t),
		"mail: {addresses: ["+alderMailbox+"], certificates: [partner.crt], require_signed: true, require_encrypted: true, sign: true, encrypt: true}", "")
	entity := mailEntity(mailedOrder(1))
	signed := opensslSignsMail(t, entity, "partner")
	message := as1Mail(1, strings.Replace(asksForSignedMDN, alderMailbox, "thief@other.example", 1), opensslEncryptsMail(t, signed, "gateway"))
	id := mailedID(t, site.mail("127.0.0.1", alderMailbox, message))

	receipt, ack := site.relay.next(), site.relay.next()
	if receipt.from != "" {
		receipt, ack = ack, receipt
	}
	wantInMail(t, opensslVerifiesMail(t, string(receipt.raw))[mdnFields], "Original-Message-ID: <1@alderbrook.example>", "; processed\r\n", mailMIC(entity))
	wantInMail(t, opensslVerifiesMail(t, opensslDecryptsMail(t, ack.raw))["application/edifact"], "UCI+1+")
	if receipt.from != "" || receipt.to != alderMailbox || receipt.header.Get("In-Reply-To") != "<1@alderbrook.example>" {
		t.Errorf("the MDN is from %q to %q:\n%s", receipt.from, receipt.to, receipt.raw)
	}
	evidence := site.mailSettled(id).Evidence
	if slices.Sort(evidence); !slices.Equal(evidence, []ledger.DocumentName{ledger.DocMessageIn, ledger.DocMessageOut, ledger.DocReceiptOut}) {
		t.Errorf("the evidence is %v", evidence)
	}

	wantInMail(t, site.mail("127.0.0.1", alderMailbox, message), "stored already")
	_, first, _ := strings.Cut(string(receipt.raw), "MIME-Version")
	wantInMail(t, string(site.relay.next().raw), first)

	for i, c := range []struct{ entity, reply, disposition string }{
		{signed, "550 5.7.1", "insufficient-message-security"},
		{opensslEncryptsMail(t, entity, "gateway"), "550 5.7.1", "insufficient-message-security"},
		{opensslEncryptsMail(t, signed, "stranger"), "554 5.7.5", "decryption-failed"},
		{opensslEncryptsMail(t, strings.Replace(signed, "PO-1", "PO-2", 1), "gateway"), "554 5.7.7", "integrity-check-failed"},
		{opensslEncryptsMail(t, opensslSignsMail(t, entity, "stranger"), "gateway"), "550 5.7.1", "authentication-failed"},
		{opensslEncryptsMail(t, opensslSignsMail(t, mailEntity("UNB+"), "partner", "-nodetach"), "gateway"), "554 5.6.0", "unexpected-processing-error"},
	} {
		wantInMail(t, site.relayed(as1Mail(2+i, asksForSignedMDN, c.entity)), c.reply)
		wantInMail(t, opensslVerifiesMail(t, string(site.relay.next().raw))[mdnFields], "processed/error: "+c.disposition)
	}
	// A stranger gets no MDN, and cannot tell whether its mail was decrypted.
	toUs := site.mail("127.0.0.1", "", as1Mail(9, asksForMDN, opensslEncryptsMail(t, "Content-Type: text/plain\r\n\r\nHello", "gateway")))
	if toOther := site.mail("127.0.0.1", alderMailbox, as1Mail(9, asksForMDN, opensslEncryptsMail(t, entity, "stranger"))); toUs != toOther {
		t.Errorf("a stranger is told %q and %q", toUs, toOther)
	}

	file := order("ECHO", 2)
	site.mailSettled(site.echoed(file))
	if got := opensslVerifiesMail(t, opensslDecryptsMail(t, site.relay.next().raw))["application/edifact"]; got != file || len(site.mailRecords()) != 3 {
		t.Errorf("got %q, and the records %v", got, site.mailRecords())
	}
	site.relay.wantNoMore()
}

func TestAMailsMDNCanWaitForTheOutcome(t *testing.T) {
	t.Parallel()
	site := startMailSite(t, startMailRelay(t), "mail: {addresses: ["+alderMailbox+"], receipt_after: outcome}", "")
	file := order("MILL", 1)
	id := mailedID(t, site.relayed(as1Mail(1, asksForSignedMDN, mailEntity(file))))
	wantInMail(t, opensslVerifiesMail(t, string(site.relay.next().raw))[mdnFields], "; processed\r\n", mailMIC(file+"\r\n"))
	if state := site.record(id, "").State; state != ledger.Acknowledged {
		t.Errorf("the MDN left while the record was %s", state)
	}

	// The partner has no certificate here, so its signature counts for nothing.
	mailedID(t, site.relayed(as1Mail(2, asksForMDN, opensslSignsMail(t, mailEntity(order("REFUSE", 2)+order("MILL", 3)), "stranger"))))
	receipt, ack := site.relay.next(), site.relay.next()
	if receipt.from != "" {
		receipt = ack
	}
	wantInMail(t, receipt.header.Get("Content-Type"), "multipart/report")
	wantInMail(t, mailLeaves(t, receipt.raw)[mdnFields], "processed/error: unexpected-processing-error", `"REFUSE" is refused`, "1 failed and 1 arrived")

	request := asksForMDN + "\r\nDisposition-Notification-Options: signed-receipt-protocol=required, pgp-signature"
	wantInMail(t, site.relayed(as1Mail(3, request, mailEntity(order("MILL", 4)))), "554 5.6.0", "format that is not supported")
	wantInMail(t, mailLeaves(t, site.relay.next().raw)[mdnFields], "failed/failure: unsupported format")
}
