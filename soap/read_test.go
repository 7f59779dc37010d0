package soap_test

import (
	"encoding/base64"
	"encoding/xml"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"example.com/edibridge/soap"
)

func TestUntidyEnvelopesGiveWarnings(t *testing.T) {
	for warning, body := range map[string]string{
		"is ignored":           withHeader(`<x:Route xmlns:x="urn:x" s:mustUnderstand="0"/>`),
		`is "true"`:            edited(`mustUnderstand="1"`, `mustUnderstand="true"`),
		"has no namespace":     edited("m:version", "version"),
		"empty RefToMessageId": edited("</m:MessageData>", "<m:RefToMessageId/></m:MessageData>"),
		"is not a URI":         edited("urn:birch-press", "birch"),
		"xml:lang":             edited("</m:MessageHeader>", "<m:Description>x</m:Description></m:MessageHeader>"),
		"unknown element":      edited("</m:MessageHeader>", "<Note/></m:MessageHeader>"),
		"}Rare":                withBody(`<Rare xmlns="` + strings.Repeat("n", 5000) + `"/>`),
		"in the Body":          withBody("<PurchaseOrder/>"),
		"belongs in the":       withBody(syncReply),
		"Windows-1252":         edited("talk", "t\xe4lk"),
		"does not name":        related(plainEnvelope, "Content-ID: <extra>\r\n\r\nx"),
		"more than once":       related(edited("</s:Body>", manifest+"</s:Body>", "</m:Manifest>", `<m:Reference l:href="cid:order"/></m:Manifest>`), "Content-ID: <order>\r\n"),
		"not an XML name":      related(edited("</s:Body>", manifest+"</s:Body>", "l:href", `m:id="1" l:href`), "Content-ID: <order>\r\n"),
		"has attachments":      related(edited("</s:Body>", manifest+"</s:Body>", ">Test<", ">"+soap.Service+"<"), "Content-ID: <order>\r\n"),
	} {
		t.Run(warning, func(t *testing.T) {
			m := mustRead(t, body)
			wantWarnings(t, m, warning)
			equal(t, len(m.Parts), len(m.Payloads()))
			envelopeOf(t, m)
		})
	}
}

func TestHeadersForOthersAreIgnored(t *testing.T) {
	m := mustRead(t, withHeader(`<x:Route xmlns:x="urn:x" s:mustUnderstand="1" s:actor="urn:hub"/>`+
		`<m:AckRequested m:version="9" s:mustUnderstand="1" s:actor="urn:hub"/>`))
	wantWarnings(t, m)
	equal(t, mustRead(t, plainEnvelope), m)
}

func TestTimes(t *testing.T) {
	for text, want := range map[string]time.Time{
		"2026-03-01T10:00:00":               now,
		" 2026-03-01T11:30:00+01:30\n":      now,
		"2026-03-01T10:00:00.7250721Z":      now.Add(725072100),
		"2026-02-28T24:00:00-10:00":         now,
		"9999-12-31T23:59:59.9999999-05:00": time.Date(9999, 12, 31, 23, 59, 59, 999999999, time.UTC),
		"2026-03-01":                        {},
		"2026-03-01 10:00:00Z":              {},
		"2026-03-01T10:00:00+0100":          {},
		"2026-03-01T10:00:00+15:00":         {},
		"2026-03-01T24:00:01Z":              {},
		"0001-01-01T00:00:00Z":              {},
	} {
		m, err := read(edited("</m:MessageData>", "<m:TimeToLive>"+text+"</m:TimeToLive></m:MessageData>"))
		if !m.Header.TimeToLive.Equal(want) || (err != nil) != want.IsZero() {
			t.Errorf("%q: got %v and %v, want %v", text, m.Header.TimeToLive, err, want)
		}
	}
}

func TestCharsets(t *testing.T) {
	for name, c := range map[string]struct {
		contentType, declaration string
		charset                  encoding.Encoding
	}{
		"UTF-8 with a mark": {"text/xml", "", unicode.UTF8BOM},
		"UTF-16LE":          {"text/xml", "UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)},
		"UTF-16BE unmarked": {"text/xml", "UTF-16", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
		"declared":          {"text/xml", "ISO-8859-1", charmap.ISO8859_1},
		"by parameter":      {"text/xml; charset=ISO-8859-2", "", charmap.ISO8859_2},
	} {
		t.Run(name, func(t *testing.T) {
			text := edited("talk", "Säge")
			if c.declaration != "" {
				text = `<?xml version="1.0" encoding="` + c.declaration + `"?>` + text
			}
			encoded, err := c.charset.NewEncoder().String(text)
			if err != nil {
				t.Fatal(err)
			}
			bare, err := soap.Read(c.contentType, []byte(encoded), soap.Limits{})
			equal(t, nil, errorsOf(t, err))
			packed := mustRead(t, strings.Replace(related(encoded), "text/xml", c.contentType, 1))
			for _, m := range []*soap.Message{bare, packed} {
				equal(t, "Säge", m.Header.ConversationID)
				wantWarnings(t, m)
			}
		})
	}
}

func TestPackaging(t *testing.T) {
	const data = "\r\n\n--bb\r\n--b-- not yet\n\x00\xff\r"
	envelope := withBody(manifest)
	tidy := related(envelope, "Content-ID: <order>\r\n\r\n"+data)
	encoded := func(name, text string) string {
		return related(envelope, "Content-ID: <order>\r\nContent-Transfer-Encoding: "+name+"\r\n\r\n"+text)
	}
	last := "--b\r\nContent-ID: <order>\r\n\r\n" + data + "\r\n--b\r\nContent-ID: <top>\r\n\r\n" + envelope + "\r\n--b--"
	for name, c := range map[string]struct{ contentType, body string }{
		"tidy":             {relatedType, tidy},
		"no type":          {"", tidy},
		"curl's type":      {curlType, tidy},
		"wrong boundary":   {"multipart/related; boundary=c", tidy},
		"text/xml":         {"text/xml", "This is MIME.\r\n" + tidy},
		"unquoted":         {"Multipart/Related; type=text/xml; Boundary=b; start=<top>;", last},
		"start in capital": {relatedType + `; start="TOP"`, last},
		"start is unknown": {relatedType + `; start="<none>"`, tidy},
		"around the parts": {relatedType, "preamble\r\n" + strings.ReplaceAll(tidy, "--b\r\n", "--b \t\r\n") + "epilogue"},
		"LF":               {relatedType, "--b\n\n" + envelope + "\n--b\nContent-ID: <order>\n\n" + data + "\n--b--\n"},
		"own headers":      {"text/xml", "Content-Type: multipart/related;\n\tboundary=b; start=top\n\n" + last},
		"captured request": {"", "POST /ebms HTTP/1.1\r\nContent-Type: " + relatedType + "; start=top\r\n\r\n" + last},
		"base64":           {relatedType, encoded("BASE64", " "+base64.StdEncoding.EncodeToString([]byte(data))+"\r\n")},
		"quoted-printable": {relatedType, encoded("quoted-printable", "\r\n=0A--b=\r\nb\r\n--b-- not yet=0A=00=FF=0D")},
		"commented ID":     {relatedType, related(envelope, "content-id:\r\n <order> (first)\r\n\r\n"+data)},
	} {
		t.Run(name, func(t *testing.T) {
			m, err := soap.Read(c.contentType, []byte(c.body), soap.Limits{})
			equal(t, nil, errorsOf(t, err))
			equal(t, []soap.Part{{ContentID: "order", Data: []byte(data)}}, m.Payloads())
		})
	}
}

func TestSignedPartKeepsItsBytes(t *testing.T) {
	const (
		contentType = `multipart/signed; protocol="application/pkcs7-signature"; boundary="b2"`
		data        = "--b2\ncontent-type:  text/xml\r\n\r\n<a/>\n\r\n--b2\r\n\r\nsig\r\n--b2--\r\n"
	)
	m := mustRead(t, related(withBody(manifest), "Content-ID: <order>\r\nContent-Type: "+contentType+"\r\n\r\n"+data))
	equal(t, []soap.Part{{ContentID: "order", ContentType: contentType, Data: []byte(data)}}, m.Parts)
}

func TestPayloadsFollowTheManifest(t *testing.T) {
	references := `<m:Reference l:href="cid:c%20d"/><m:Reference l:href="CID:B"/><m:Reference l:href="cid:b"/><m:Reference l:href="cid:5%25"/>`
	m := mustRead(t, related(withBody(`<m:Manifest m:version="2.0">`+references+`</m:Manifest>`),
		"Content-ID: <unnamed>\r\n", "Content-ID: <5%25>\r\n", "Content-ID: <b>\r\n", "Content-ID: <B>\r\n",
		"Content-ID: <c d>\r\nContent-Type: text/plain; name=\"=?utf-8?q?S=C3=A4ge?=\"\r\n"))
	var ids []string
	for _, p := range m.Payloads() {
		ids = append(ids, p.ContentID)
	}
	equal(t, []string{"c d", "B", "b", "5%25", "unnamed"}, ids)
	equal(t, "Säge", m.Payloads()[0].Filename)
	if _, found := m.Part("http://example.com/b"); found {
		t.Error("a web address names a part")
	}
}

func TestForeignElementsAreCarried(t *testing.T) {
	m := mustRead(t, edited("</m:MessageHeader>",
		`<p:Rules xmlns:p="urn:p" xmlns:ns1="urn:q" xmlns:idle="urn:r" p:kind="ns1:Fast"><Value> a &amp; b </Value></p:Rules></m:MessageHeader>`))
	equal(t, []soap.Element{{
		Name: xml.Name{Space: "urn:p", Local: "Rules"},
		Attr: []xml.Attr{
			{Name: xml.Name{Space: "urn:p", Local: "kind"}, Value: "ns1:Fast"},
			{Name: xml.Name{Space: "xmlns", Local: "ns1"}, Value: "urn:q"},
		},
		Children: []soap.Element{{Name: xml.Name{Local: "Value"}, Text: "a & b"}},
	}}, m.Header.Other)
	equal(t, m, mustRead(t, string(envelopeOf(t, m))))
}

func TestUntidyErrorListIsStillNews(t *testing.T) {
	m := mustRead(t, withHeader(`<m:ErrorList`+block+` m:highestSeverity="Warning"><m:Error m:severity="Fatal">no</m:Error></m:ErrorList>`))
	equal(t, []soap.Error{{Code: soap.Unknown, Severity: soap.SeverityError, Description: "no"}}, m.Errors)
	wantWarnings(t, m, "errorCode", "Fatal", "highestSeverity")
}
