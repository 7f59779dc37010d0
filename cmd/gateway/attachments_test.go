//go:build long || race

package main

import (
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/as2"
	"example.com/edibridge/transport/mdn"
)

const (
	attachedDrawing = "%PDF-1.4\r\n\x00\xff\n.\r\n--\r"
	attachedNotes   = "<notes>M\xfcller</notes>\n"
)

// mimeFile is a part without parts, as Python reads it.
type mimeFile struct{ Type, Charset, Name, ID, Data string }

// pythonReads returns an entity's own type, and its files.
func pythonReads(t *testing.T, entity []byte) (mediaType string, files []mimeFile) {
	t.Helper()
	const script = `
import email, email.policy, json, sys
m = email.message_from_bytes(sys.stdin.buffer.read(), policy=email.policy.default)
assert not any(p.defects for p in m.walk())
json.dump({"Type": " ".join([m.get_content_type(), m.get_param("type", "")]).strip(), "Files": [
    {"Type": p.get_content_type(), "Charset": p.get_content_charset(), "Name": p.get_filename(), "ID": p["Content-ID"],
     "Data": p.get_payload(decode=True).decode("latin-1")} for p in m.walk() if not p.is_multipart()]}, sys.stdout)`
	read := parse[struct {
		Type  string
		Files []mimeFile
	}](t, testkit.Run(t, entity, testkit.Tool(t, "python3"), "-c", script))
	for i, file := range read.Files {
		var data []byte
		for _, r := range file.Data {
			data = append(data, byte(r))
		}
		read.Files[i].Data = string(data)
	}
	return read.Type, read.Files
}

func wantMIME(t *testing.T, entity []byte, mediaType string, files ...mimeFile) {
	t.Helper()
	if gotType, got := pythonReads(t, entity); gotType != mediaType || !slices.Equal(got, files) {
		t.Errorf("got %s with\n%q\nwant %s with\n%q", gotType, got, mediaType, files)
	}
}

// sendWithAttachments sends a file by AS2, between a drawing and some notes.
func sendWithAttachments(t *testing.T, url, file string) {
	t.Helper()
	o := as2Outgoing(t, "alder")
	o.Payloads = []as2.Payload{
		{ContentType: "application/pdf", Filename: `../Plan "März".pdf`, Data: []byte(attachedDrawing)},
		{ContentType: "application/octet-stream", Data: []byte(file)},
		{ContentType: "text/xml; charset=iso-8859-1", Filename: "notes.xml", Data: []byte(attachedNotes)},
	}
	wire, expected := buildAS2(t, o)
	mustProveAS2(t, postAS2(t, url, wire).Wire, expected)
}

// startAS2With starts a network, and a gateway whose partner alder has more keys.
func startAS2With(t *testing.T, as2Keys, partnerKeys string) (gateway *process, in *installation, url string) {
	t.Helper()
	in, url = installAS2(t, map[string]string{"alder": as2Signs + as2Keys})
	in.edit("{id: ECHO}], ", `{id: ECHO}, {id: ALDERBROOK}], `+partnerKeys)
	in.edit("message_size: 64MiB", "message_size: 64MiB, attachments: 2")
	in.network("")
	return in.serve(), in, url
}

func TestAttachmentsEchoByAS2(t *testing.T) {
	t.Parallel()
	openssl := testkit.Tool(t, "openssl")
	peer := newAS2Peer(t, func(_ int, got as2.Wire, w http.ResponseWriter) { as2Answer{}.respond(t, got, w) })
	gateway, in, url := startAS2With(t, fmt.Sprintf(", url: %q", peer.url), "")
	opened := func(number int) (id string, entity []byte) {
		got, certificate := peer.await(number), filepath.Join(in.dir, "gateway.crt")
		id, _ = as2.NameIn(got.Header.Get("Message-ID"))
		signed := testkit.Run(t, got.Body, openssl, "cms", "-decrypt", "-binary", "-inform", "DER", "-inkey", filepath.Join(in.dir, "partner.key"))
		return id, testkit.Run(t, signed, openssl, "cms", "-verify", "-binary", "-crlfeol", "-certfile", certificate, "-CAfile", certificate, "-purpose", "any")
	}

	sendWithAttachments(t, url, order("ECHO", 1))
	id, entity := opened(1)
	wantMIME(t, entity, "multipart/related application/edifact",
		mimeFile{Type: "application/edifact", Name: id + ".edi", Data: order("ECHO", 1)},
		mimeFile{Type: "application/pdf", Name: id + "-1-Plan__M_rz_.pdf", Data: attachedDrawing},
		mimeFile{Type: "text/xml", Charset: "iso-8859-1", Name: id + "-2-notes.xml.attachment", Data: attachedNotes})
	if r := gateway.record(ledger.ID(id), untilFinal); r.State != ledger.Acknowledged {
		t.Errorf("the echo is %+v", r)
	}

	document := strings.ReplaceAll(sample(t, "papinet/order.xml"), ">MILL<", ">ECHO<")
	o := as2Outgoing(t, "alder")
	o.Payloads = []as2.Payload{{ContentType: "text/xml", Data: []byte(document)}}
	wire, expected := buildAS2(t, o)
	mustProveAS2(t, postAS2(t, url, wire).Wire, expected)
	id, entity = opened(2)
	wantMIME(t, entity, "application/xml", mimeFile{Type: "application/xml", Name: id + ".xml", Data: document})
}

func TestAS2TellsAttachmentsFromInterchanges(t *testing.T) {
	t.Parallel()
	gateway, _, url := startAS2With(t, "", "")
	message := func(files ...string) (as2.Wire, mdn.Expected) {
		o := as2Outgoing(t, "alder")
		for _, file := range files {
			o.Payloads = append(o.Payloads, as2.Payload{Data: []byte(file)})
		}
		return buildAS2(t, o)
	}
	for cause, files := range map[string][]string{
		"limits.attachments": {order("MILL", 1), "1", "2", "3"},
		"UNZ":                {order("MILL", 1), "Hello,\r\n" + strings.Replace(order("MILL", 2), "UNZ+1+2", "UNZ+1+5", 1)},
		"header":             {attachedDrawing, attachedNotes},
	} {
		wire, expected := message(files...)
		mustRefuseAS2(t, postAS2(t, url, wire).Wire, expected, mdn.UnexpectedError, cause)
	}

	document := sample(t, "papinet/order.xml")
	wire, expected := message(attachedDrawing, document, "Hello,\r\n"+order("MILL", 2), document)
	for range 2 {
		mustProveAS2(t, postAS2(t, url, wire).Wire, expected)
	}
	wire, expected = message(order("MILL", 2), attachedNotes)
	mustProveAS2(t, postAS2(t, url, wire).Wire, expected)
	wantInMail(t, gateway.log(), "attachments are left out")
	records := gateway.as2Records("")
	if len(records) != 2 || len(records[0].Attachments) != 0 || string(gateway.get(records[1].ID, "/attachments/1")) != attachedDrawing {
		t.Errorf("got %+v", records)
	}
}

func TestAttachmentsEchoByWebhook(t *testing.T) {
	t.Parallel()
	type post struct {
		header http.Header
		body   string
	}
	var mu sync.Mutex
	var posts []post
	endpoint := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		mu.Lock()
		defer mu.Unlock()
		if posts = append(posts, post{r.Header, string(body)}); len(posts) == 2 {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	t.Cleanup(endpoint.Close)
	gateway, in, url := startAS2With(t, "", fmt.Sprintf("webhook: {url: %q, secret: {file: secrets/mta}}, ", endpoint.URL))
	sendWithAttachments(t, url, order("ECHO", 1))
	back := gateway.fromX400()

	mu.Lock()
	defer mu.Unlock()
	var got []string
	for _, p := range posts {
		signed := fmt.Sprintf("%s.%s.%s", p.header.Get("Webhook-Id"), p.header.Get("Webhook-Timestamp"), p.body)
		mac := testkit.Run(t, []byte(signed), testkit.Tool(t, "openssl"), "dgst", "-sha256", "-binary", "-hmac", in.secret("mta"))
		if p.header.Get("Webhook-Signature") != "v1,"+base64.StdEncoding.EncodeToString(mac) {
			t.Errorf("the signature is wrong in %+v", p)
		}
		var line string
		for _, name := range []string{"Edi-Kind", "Webhook-Id", "Edi-Record", "Edi-Attachment-Number", "Edi-Attachments", "Edi-Attachment-Name", "Content-Type"} {
			line += strings.ReplaceAll(p.header.Get(name), string(back.ID), "ID") + "|"
		}
		got = append(got, line+p.body)
	}
	first := "attachment|ID-attachment-1|ID|1|2|Plan%20_M%C3%A4rz_.pdf|application/pdf|" + attachedDrawing
	second := "attachment|ID-attachment-2|ID|2|2|notes.xml.attachment|text/xml; charset=iso-8859-1|" + attachedNotes
	want := []string{first, second, first, second, "interchange|ID|ID||2||application/edifact|" + order("ECHO", 1)}
	if !slices.Equal(got, want) || back.State != ledger.Acknowledged {
		t.Errorf("it is %s after\n%q\nwant\n%q", back.State, got, want)
	}
}

func TestAttachmentsEchoByFolder(t *testing.T) {
	t.Parallel()
	out := t.TempDir()
	gateway, _, url := startAS2With(t, "", fmt.Sprintf("folder: {out: %q}, ", out))
	sendWithAttachments(t, url, echoOrder)
	id := string(gateway.fromX400().ID)
	for name, want := range map[string]string{".edi": echoOrder, "-1-Plan__M_rz_.pdf.attachment": attachedDrawing, "-2-notes.xml.attachment": attachedNotes} {
		if got := testkit.ReadFile(t, filepath.Join(out, id+name)); string(got) != want {
			t.Errorf("%s holds %q", name, got)
		}
	}
	var written []os.DirEntry
	testkit.Eventually(t, "the CONTRL, which has no attachments", func() bool {
		written, _ = os.ReadDir(out)
		return slices.ContainsFunc(written, func(e os.DirEntry) bool { return strings.HasSuffix(e.Name(), "-ack.edi") })
	})
	if len(written) != 4 {
		t.Errorf("it wrote %v", written)
	}
}
