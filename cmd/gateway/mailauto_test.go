//go:build long || race

package main

import (
	"fmt"
	"strings"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

func (p *process) mailWarnings(about string) (count int) {
	for line := range strings.Lines(p.log()) {
		if strings.Contains(line, "WARN") && strings.Contains(line, `"message_id"`) && strings.Contains(line, `"host"`) && strings.Contains(line, about) {
			count++
		}
	}
	return count
}

func TestAutomaticMailIsNeverAnswered(t *testing.T) {
	t.Parallel()
	site := startMailSite(t, startMailRelay(t), alderByMail, "")
	const reply = "Auto-Submitted: auto-replied"
	for _, host := range []string{trustedRelayHost, "127.0.0.1"} {
		wantInMail(t, site.mail(host, alderMailbox, alderMail("I am away.", reply, asksForMDN)), "250 2.0.0 Dropped")
		wantInMail(t, site.mail(host, "", alderMail("I am away.", asksForMDN)), "250 2.0.0 Dropped")
	}
	wantInMail(t, site.relayed("From: "+alderMailbox+"\r\n"+opensslSignsMail(t, reply+"\r\nContent-Type: text/plain\r\n\r\nI am away.", "partner")), "250 2.0.0 Dropped")
	if got := strings.Count(site.log(), "without an interchange is dropped"); got != 5 {
		t.Errorf("%d are logged", got)
	}

	wantInMail(t, site.mail("127.0.0.1", alderMailbox, alderMail(order("MILL", 1), reply)), "250 2.0.0 Dropped", "not known")
	wantInMail(t, site.relayed(alderMail(order("MILL", 1)[:70], reply, asksForMDN)), "250 2.0.0 Dropped", "UNZ")
	if got := site.mailWarnings("may hold an interchange"); got != 2 || len(site.mailRecords()) != 0 {
		t.Errorf("%d warnings, and the records %v", got, site.mailRecords())
	}

	// A partner's interchange is carried, whatever its mail is marked as.
	for _, said := range []string{
		site.relayed(alderMail(mailedOrder(2), reply, asksForMDN)),
		site.mail(trustedRelayHost, "", alderMail(mailedOrder(3), asksForMDN)),
	} {
		r := site.mailSettled(mailedID(t, said))
		wantInMail(t, fmt.Sprint(r.State, " ", r.History[len(r.History)-1].Detail), "acknowledged The acknowledgement is not mailed")
	}
	site.relay.wantNoMore()

	mailedID(t, site.relayed(alderMail(mailedOrder(4), "Auto-Submitted: auto-generated")))
	wantInMail(t, mailLeaves(t, site.relay.next().raw)["application/edifact"], "UCI+4+")
}

func mailReport(kind, fields string, returned []byte) string {
	return "Content-Type: multipart/report; report-type=" + kind + "; boundary=b\r\n\r\n--b\r\n\r\nSorry.\r\n--b\r\nContent-Type: message/" + kind +
		"\r\n\r\n" + fields + "\r\n\r\n--b\r\nContent-Type: message/rfc822\r\n\r\n" + string(returned) + "\r\n--b--\r\n"
}

func mailBounce(action string, returned relayedMail) string {
	return "From: MAILER-DAEMON@relay.example\r\n" + mailReport("delivery-status",
		"Reporting-MTA: dns; relay.example\r\n\r\nFinal-Recipient: rfc822; "+returned.to+"\r\nAction: "+action+"\r\nStatus: 5.2.2", returned.raw)
}

func TestAReportOnOurMailIsNoInterchange(t *testing.T) {
	t.Parallel()
	site := startMailSite(t, startMailRelay(t), "own_acknowledgements: true\nmail: {addresses: ["+alderMailbox+"], certificates: [partner.crt]}", "")
	const noted = "250 2.0.0 Noted as a report"
	wantState := func(id ledger.ID, want ledger.State, warnings int) {
		t.Helper()
		if r, got := site.record(id, ""), site.mailWarnings(string(id)); r.State != want || got != warnings {
			t.Errorf("%d warnings, and %+v", got, r)
		}
	}
	id := site.echoed(order("ECHO", 1))
	sent := site.relay.next()
	wantInMail(t, site.mail(trustedRelayHost, "", mailBounce("delayed", sent)), noted)
	wantState(id, ledger.Received, 0)
	wantInMail(t, site.mail("127.0.0.1", "", mailBounce("failed", sent)), noted)
	wantInMail(t, site.mail(trustedRelayHost, "", alderMail("It did not go through.\r\n\r\n"+string(sent.raw)+order("MILL", 9))), noted)
	wantState(id, ledger.Received, 2)
	wantInMail(t, site.mail(trustedRelayHost, "", mailBounce("failed", sent)), noted)
	wantState(id, ledger.Refused, 3)
	wantInMail(t, site.record(id, "").Detail, "5.2.2")

	id = site.echoed(order("ECHO", 2))
	sent = site.relay.next()
	receipt := func(disposition, signer string) string {
		return "From: " + alderMailbox + "\r\n" + asksForMDN + "\r\n" + opensslSignsMail(t, mailReport("disposition-notification",
			"Original-Message-ID: "+sent.header.Get("Message-ID")+"\r\nDisposition: automatic-action/MDN-sent-automatically; "+disposition, sent.raw), signer)
	}
	wantInMail(t, site.mail("127.0.0.1", alderMailbox, receipt("processed", "partner")), noted)
	wantInMail(t, site.relayed(receipt("processed/error: decryption-failed", "stranger")), noted)
	wantState(id, ledger.Received, 1)
	wantInMail(t, site.mail("127.0.0.1", alderMailbox, receipt("processed/error: decryption-failed", "partner")), noted)
	wantState(id, ledger.Refused, 2)

	// A refused acknowledgement says nothing against the interchange.
	id = mailedID(t, site.relayed(alderMail(mailedOrder(3))))
	wantInMail(t, site.mail(trustedRelayHost, "", mailBounce("failed", site.relay.next())), noted)
	wantState(id, ledger.Acknowledged, 1)

	testkit.Eventually(t, "two NNs come", func() bool { return site.notifications("nn") == 2 })
	if records := site.mailRecords(); len(records) != 5 {
		t.Errorf("the records are %v", records)
	}
	site.relay.wantNoMore()
}
