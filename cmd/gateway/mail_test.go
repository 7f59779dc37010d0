//go:build long || race

package main

import (
	"fmt"
	"mime"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/emersion/go-smtp"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

const alderByMail = "mail: {addresses: [" + alderMailbox + ", orders@alderbrook.example]}"

func TestSwaksGetsItsCONTRLByMail(t *testing.T) {
	t.Parallel()
	relay := startMailRelay(t)
	gateway := startSandbox(t, t.TempDir(), "--relay", relay.address)

	body := mailedOrder(1)
	id := mailedID(t, gateway.swaks("--to", "anyone@anywhere.example", "--body", body, "--auth-user", "any", "--auth-password", "thing",
		"--header", "Message-Id: <1@alderbrook.example>", "--header", "References: <0@alderbrook.example>",
		"--header", "Subject: =?windows-1252?q?M=E4rz_=80=0D=0ABcc:_x@other.example?="))
	if got := string(gateway.get(id, "/payload")); got != body+"\r\n" {
		t.Errorf("the payload is %q", got)
	}
	ack := relay.next()
	subject, err := new(mime.WordDecoder).DecodeHeader(ack.header.Get("Subject"))
	got := []string{ack.from, ack.to, subject, ack.header.Get("Bcc"), ack.header.Get("In-Reply-To"), ack.header.Get("References"), ack.header.Get("Auto-Submitted")}
	want := []string{"gateway@sandbox.invalid", alderMailbox, "Re: März € Bcc: x@other.example", "", "<1@alderbrook.example>", "<0@alderbrook.example> <1@alderbrook.example>", "auto-replied"}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
	leaves := mailLeaves(t, ack.raw)
	wantInMail(t, leaves["text/plain"], "has reached its recipient", string(id))
	if contrl := leaves["application/edifact"]; contrl != string(gateway.get(id, "/ack")) || !strings.Contains(contrl, "UCI+1+4012345000009:14+MILL+8'") {
		t.Errorf("the CONTRL is %q", contrl)
	}

	file := invoice("REFUSE")
	id = mailedID(t, gateway.swaks("--header", "Reply-To: desk@alderbrook.example", "--attach", "@"+writeFile(t, filepath.Join(t.TempDir(), "invoice.x12"), file)))
	if got := string(gateway.get(id, "/payload")); got != file {
		t.Errorf("the payload is %q", got)
	}
	ack = relay.next()
	leaves = mailLeaves(t, ack.raw)
	wantInMail(t, ack.to+leaves["text/plain"]+leaves["application/edi-x12"], "desk@alderbrook.example", "is refused", "TA1*000000311*260312*0915*R")
}

func TestMailKeepsLongLinesAndBareLineFeeds(t *testing.T) {
	t.Parallel()
	gateway := startSandbox(t, t.TempDir())
	long := strings.Replace(order("MILL", 1), "BGM+220+PO-1", "BGM+220+"+strings.Repeat("x", 1<<20), 1)
	bare := strings.Replace(strings.ReplaceAll(order("MILL", 2), "'", "'\n"), "PO-1", "\xfc\n.\nQUIT\r\n.x", 1)
	for _, file := range []string{long + "\r\n", strings.TrimSuffix(bare, "\n") + "\r\n"} {
		for _, header := range []string{alderMail(""), ""} {
			if got := string(gateway.get(mailedID(t, gateway.mail("127.0.0.1", alderMailbox, header+file)), "/payload")); got != file {
				t.Errorf("sent %.200q, and got %.200q", file, got)
			}
		}
	}
}

func TestABadMailIsRefusedWithItsCause(t *testing.T) {
	t.Parallel()
	site := startMailSite(t, startMailRelay(t), alderByMail, "limits: {message_size: 256KiB}")
	good := order("MILL", 1)
	for body, want := range map[string][]string{
		good + strings.Replace(order("MILL", 2), "UNZ+1+2", "UNZ+1+7", 1): {"554 5.6.0 Nothing was stored", "UNZ", `"7"`},
		strings.Replace(good, "4012345000009", "\xfc\x00\x1b", 1):         {"554 5.6.0", "not among the ids"},
		"Dear Sirs":                          {"554 5.6.0", "holds no EDIFACT"},
		good + strings.Repeat("\r\n", 1<<20): {"552 5.3.4", "limits.message_size"},
	} {
		wantInMail(t, site.relayed(alderMail(body)), want...)
	}
	for _, to := range []string{"edi@other.example", "other@quayside.example", "edi%other.example@quayside.example"} {
		wantInMail(t, site.swaks(append(site.login(), "--to", to, "--body", good)...), "550 5.1.1")
	}
	if records := site.mailRecords(); len(records) != 0 {
		t.Errorf("stored: %+v", records)
	}
	site.relay.wantNoMore()
}

func TestARepeatedMailIsSentOnOnce(t *testing.T) {
	t.Parallel()
	site := startMailSite(t, startMailRelay(t), alderByMail, "")
	first := alderMail(mailedOrder(1), "Message-ID: <1@alderbrook.example>", "Reply-To: thief@other.example, ORDERS@alderbrook.example")
	id := mailedID(t, site.relayed(first))
	wantInMail(t, site.relayed(first), "250 2.0.0 This mail is stored already")
	wantInMail(t, site.relayed(strings.Replace(first, "<1@", "<2@", 1)), fmt.Sprintf("250 2.0.0 Stored as %s (duplicate)", id))
	wantInMail(t, site.relayed(strings.Replace(first, "PO-1", "PO-2", 1)), "554 5.6.0", "earlier message with other content")
	site.mailSettled(id)
	if to := site.relay.next().to; to != "ORDERS@alderbrook.example" || len(site.mailRecords()) != 1 {
		t.Errorf("the CONTRL went to %s, and the records are %v", to, site.mailRecords())
	}
	site.relay.wantNoMore()
}

// echoed sends an interchange to ECHO, and returns the record of its way back.
func (s *mailSite) echoed(file string) (back ledger.ID) {
	s.t.Helper()
	sent := s.post(file, "")[0]
	testkit.Eventually(s.t, "the echo comes", func() bool {
		for _, r := range s.mailRecords() {
			if r.Direction == ledger.FromX400 && r.SHA256 == sent.SHA256 {
				back = r.ID
			}
		}
		return back != ""
	})
	return back
}

func (s *mailSite) notifications(kind string) (count int) {
	for line := range strings.Lines(s.network.log()) {
		if strings.Contains(line, "notification received") && strings.Contains(strings.ToLower(strings.ReplaceAll(line, `":"`, "=")), "kind="+kind) {
			count++
		}
	}
	return count
}

func TestEchoComesBackByMail(t *testing.T) {
	t.Parallel()
	site := startMailSite(t, startMailRelay(t), alderByMail, "")
	file := strings.Replace(order("ECHO", 1), "PO-1", "\xfc\n.\r", 1) + "\n"
	mailedID(t, site.swaks(append(site.login(), "--attach", "@"+writeFile(t, filepath.Join(t.TempDir(), "order.edi"), file))...))
	echo := site.relay.next()
	if got := mailLeaves(t, echo.raw)["application/edifact"]; got != file || echo.to != alderMailbox || echo.header.Get("Auto-Submitted") != "auto-generated" {
		t.Errorf("got %q in\n%s", got, echo.raw)
	}
	id, _, _ := strings.Cut(strings.TrimPrefix(echo.header.Get("Message-ID"), "<"), "@")
	if r := site.mailSettled(ledger.ID(id)); r.State != ledger.Acknowledged {
		t.Errorf("got %+v", r)
	}
	testkit.Eventually(t, "the PN comes", func() bool { return site.notifications("pn") > 0 })

	// The PN cannot be called back, so a bounce is for the operator.
	wantInMail(t, site.mail(trustedRelayHost, "", mailBounce("failed", echo)), "250 2.0.0 Noted")
	if state := site.record(ledger.ID(id), "").State; state != ledger.Acknowledged || site.mailWarnings(id) != 1 {
		t.Errorf("after a bounce it is %s, with %d warnings", state, site.mailWarnings(id))
	}
	site.stop()
	if all := site.notifications(""); all != 1 {
		t.Errorf("%d notifications came", all)
	}
	site.relay.wantNoMore()
}

func TestMailWaitsForItsRelay(t *testing.T) {
	t.Parallel()
	site := startMailSite(t, newMailRelay(t, freeAddress(t)), alderByMail, "limits: {message_size: 4KiB}")
	id := site.echoed(order("ECHO", 1))
	testkit.Eventually(t, "the record names the holdup", func() bool { return strings.Contains(site.record(id, "").Detail, "mail relay") })
	if site.notifications("") != 0 {
		t.Error("a notification left before the mail")
	}
	site.relay.verdicts <- &smtp.SMTPError{Code: 451, Message: "greylisted"}
	first, second := site.relay.start().next(), site.relay.next()
	if string(first.raw) != string(second.raw) || site.mailSettled(id).State != ledger.Acknowledged {
		t.Errorf("first\n%s\nthen\n%s", first.raw, second.raw)
	}

	site.relay.verdicts <- &smtp.SMTPError{Code: 554, EnhancedCode: smtp.EnhancedCode{5, 6, 0}, Message: "no such content here"}
	refused := site.mailSettled(site.echoed(order("ECHO", 2)))
	wantInMail(t, fmt.Sprint(refused.State, refused.History), "refused[", "no such content here")
	site.relay.next()

	// It fits the limit, but not in base64.
	large := site.mailSettled(site.echoed(strings.Replace(order("ECHO", 3), "PO-1", strings.Repeat("x", 3500), 1)))
	wantInMail(t, fmt.Sprint(large.State, large.History), "refused[", "limits.message_size", "too-large")
	testkit.Eventually(t, "one PN and two NNs come", func() bool { return site.notifications("pn") == 1 && site.notifications("nn") == 2 })
	site.relay.wantNoMore()
}
