//go:build long || race

package main

import (
	"encoding/base64"
	"fmt"
	"strings"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

// pythonMail has a covering text in two forms, a logo, and then the files.
func pythonMail(t *testing.T, files ...mimeFile) string {
	t.Helper()
	const script = `
import base64, email.message, email.policy, sys
m = email.message.EmailMessage(email.policy.SMTP)
m["From"] = sys.argv[1]
m.set_content("Our order is attached.")
m.add_alternative('<p>Our order is attached.<img src="cid:logo"></p>', subtype="html")
m.get_payload()[1].add_related(b"GIF89a", "image", "gif", cid="<logo>")
for line in sys.stdin.buffer:
    kind, charset, name, cid, data = line.decode().split("|")
    m.add_attachment(base64.b64decode(data), *kind.split("/"), filename=name, cid=cid or None, params={"charset": charset} if charset else None)
sys.stdout.buffer.write(m.as_bytes())`
	var input []byte
	for _, f := range files {
		input = fmt.Appendf(input, "%s|%s|%s|%s|%s\n", f.Type, f.Charset, f.Name, f.ID, base64.StdEncoding.EncodeToString([]byte(f.Data)))
	}
	return string(testkit.Run(t, input, testkit.Tool(t, "python3"), "-c", script, alderMailbox))
}

func TestAttachmentsEchoByMail(t *testing.T) {
	t.Parallel()
	site := startMailSite(t, startMailRelay(t), alderByMail, "")
	drawing := mimeFile{Type: "application/pdf", Name: "Plan März.pdf", ID: "<plan@alderbrook.example>", Data: attachedDrawing}
	notes := mimeFile{Type: "text/xml", Charset: "iso-8859-1", Name: "notes.xml", Data: attachedNotes}
	orders := mimeFile{Type: "text/plain", Name: "orders.txt", Data: order("ECHO", 1) + order("ECHO", 2)}
	mailedID(t, site.relayed(pythonMail(t, drawing, orders, notes)))

	interchange := func(m relayedMail, reference int) mimeFile {
		id, _, _ := strings.Cut(strings.TrimPrefix(m.header.Get("Message-ID"), "<"), "@")
		if r := site.mailSettled(ledger.ID(id)); r.State != ledger.Acknowledged {
			t.Errorf("got %+v", r)
		}
		return mimeFile{Type: "application/edifact", Name: id + ".edi", Data: order("ECHO", reference)}
	}
	first, second := site.relay.next(), site.relay.next()
	notes.Name += ".attachment"
	wantMIME(t, first.raw, "multipart/mixed", interchange(first, 1), drawing, notes)
	wantMIME(t, second.raw, "application/edifact", interchange(second, 2))
	site.relay.wantNoMore()
}

func TestAttachmentsDoubleNoMailedInterchange(t *testing.T) {
	t.Parallel()
	gateway := startSandbox(t, t.TempDir())
	send := func(parts ...string) string {
		body := "--b\r\nContent-Disposition: attachment\r\n\r\n" + strings.Join(parts, "\r\n--b\r\nContent-Disposition: attachment\r\n\r\n") + "\r\n--b--"
		return gateway.mail("127.0.0.1", alderMailbox, alderMail(body, "Content-Type: multipart/mixed; boundary=b"))
	}
	file, document := order("MILL", 1), sample(t, "papinet/order.xml")
	id := string(mailedID(t, send(file+file, attachedDrawing)))
	wantInMail(t, send(file, attachedNotes), id+" (duplicate)", "attachments are left out")
	wantInMail(t, send(file), id+" (duplicate)")
	mailedID(t, send(document, attachedDrawing, document))
	if records := gateway.mailRecords(); len(records) != 2 || len(records[0].Attachments) != 1 || len(records[1].Attachments) != 1 {
		t.Errorf("got %+v", records)
	}
}

func TestAMailsInterchangesGoOnWithoutAttachmentsPastTheLimit(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		receiptAfter, cause string
		contents            []string
	}{
		{"stored", "limits.attachments", []string{"1", "2"}},
		{"outcome", "15 MiB", []string{attachedDrawing + strings.Repeat("x", 15<<20)}},
	} {
		partner := fmt.Sprintf("mail: {addresses: [%s], receipt_after: %s}", alderMailbox, c.receiptAfter)
		site := startMailSite(t, startMailRelay(t), partner, "limits: {attachments: 1}")
		body := "--b\r\n\r\n" + order("MILL", 1)
		for _, content := range c.contents {
			body += "\r\n--b\r\nContent-Type: application/pdf\r\n\r\n" + content
		}
		message := alderMail(body+"\r\n--b--", "Content-Type: multipart/mixed; boundary=b", "Message-ID: <1@alderbrook.example>", asksForMDN)
		reply := site.relayed(message)
		wantInMail(t, reply, "attachments are left out", c.cause)
		if r := site.mailSettled(mailedID(t, reply)); r.State != ledger.Acknowledged || len(r.Attachments) > 0 {
			t.Errorf("got %+v", r)
		}
		receipt := mailLeaves(t, site.relay.next().raw)
		wantInMail(t, receipt["message/disposition-notification"], "processed/warning: attachments left out")
		wantInMail(t, strings.Join(strings.Fields(receipt["text/plain"]), " "), c.cause)

		wantInMail(t, site.relayed(message), "250 2.0.0 This mail is stored already", "stored without them")
		if records := site.mailRecords(); len(records) != 1 {
			t.Errorf("got %+v", records)
		}
	}
}
