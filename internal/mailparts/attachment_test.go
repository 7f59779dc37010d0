package mailparts_test

import (
	"fmt"
	"mime"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"example.com/edibridge/internal/mailparts"
	"example.com/edibridge/mapping"
)

const drawing = "%PDF-1.4\n\x00\xff"

func TestLayoutsHaveNoAttachmentsOfTheirOwn(t *testing.T) {
	for name, mail := range layouts() {
		var got []string
		for _, a := range mustFind(t, mail, order)[0].Attachments {
			got = append(got, a.Name)
		}
		if want := map[string][]string{"beside documents": {"a.pdf", "a.xlsx"}, "zip in a zip": {"read me.txt"}}[name]; !slices.Equal(got, want) {
			t.Errorf("%s has %q, want %q", name, got, want)
		}
	}
}

func TestWhatCountsAsAnAttachment(t *testing.T) {
	pdf, edi := attached("a.pdf", drawing), attached("a", order)
	inline, photo := "Content-Disposition: inline\r\n", encoded("image/png; name=photo.png", "base64", inBase64(logo))
	drawings, packed := zipped("1.pdf", drawing, "2.pdf", drawing), gzipped(drawing)
	want := func(name, mediaType, id, data string) []mapping.Attachment {
		return []mapping.Attachment{{Name: name, MediaType: mediaType, ContentID: id, Data: []byte(data)}}
	}
	const octets = "application/octet-stream"
	for name, c := range map[string]struct {
		parts []string
		want  []mapping.Attachment
	}{
		"before the interchange": {[]string{note, pdf, edi}, want("a.pdf", octets, "", drawing)},
		"without a name":         {[]string{edi, entity("Application/PDF", drawing)}, want("", "application/pdf", "", drawing)},
		"a text with a name":     {[]string{edi, entity(`text/csv; charset="koi8-r"; name="C:\\a.csv"`, "1;2")}, want("a.csv", "text/csv; charset=koi8-r", "", "1;2")},
		"a text without":         {[]string{edi, "Content-Disposition: attachment\r\n\r\nx"}, want("", octets, "", "x")},
		"a photo shown inline":   {[]string{edi, inline + photo}, want("photo.png", "image/png", "", logo)},
		"an image with an id":    {[]string{multipart("related", edi, picture)}, want("image001.png", "image/png", "logo", logo)},
		"zipped with it":         {[]string{attached("a.zip", zipped("a", order, "d/a.pdf", drawing))}, want("a.pdf", "application/pdf", "", drawing)},
		"a zip of its own":       {[]string{edi, attached("d.zip", drawings)}, want("d.zip", octets, "", drawings)},
		"gzipped":                {[]string{edi, attached("a.pdf.gz", packed)}, want("a.pdf.gz", octets, "", packed)},
		"forwarded, and again":   {[]string{entity("message/rfc822", multipart("mixed", note, edi, pdf)), pdf}, want("a.pdf", octets, "", drawing)},
		"uuencoded":              {[]string{edi, attached("a.uue", "begin 644 a.pdf\n$)5!$1@``\n`\nend\n")}, want("a.pdf", "application/pdf", "", "%PDF")},
		"logos":                  {[]string{edi, inline + picture, multipart("related", html, photo)}, nil},
		"trimmings": {[]string{
			edi, attached("me.vcf", "BEGIN:VCARD"), attached("ATT00001.htm", "<html></html>"), attached("empty.txt", ""),
			entity("application/pgp-signature", "x"), entity("multipart/report; boundary=b", "--b\r\n"+pdf+"\r\n--b--"),
		}, nil},
	} {
		if got := mustFind(t, multipart("mixed", c.parts...), order)[0].Attachments; fmt.Sprintf("%q", got) != fmt.Sprintf("%q", c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestNoInterchangePassesForAnAttachment(t *testing.T) {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(invoice)
	for data, want := range map[string]bool{
		order: false, order[:60]: false, "Hello,\r\n" + order: false, wide: false, gzipped(order): false, papiNetSample(t, "order.xml"): false,
		drawing + invoice: true, gzipped(drawing): true, "<note/>": true, "The UNB is fixed now.": true, "": true,
	} {
		if _, got := mailparts.AsAttachment("file", "text/plain", []byte(data)); got != want {
			t.Errorf("%.60q is an attachment: %t", data, got)
		}
	}
	for name, contentType := range map[string]string{"a.EDI": "", "a": "Application/EDI-consent; x=y"} {
		if _, got := mailparts.AsAttachment(name, contentType, []byte("x")); got {
			t.Errorf("%q of the type %q is an attachment", name, contentType)
		}
	}
}

func TestOutgoingLabels(t *testing.T) {
	const octets = "application/octet-stream"
	for given, want := range map[[3]string][3]string{
		{"März (2).pdf", "Application/PDF; name=x.edi", "a@b"}:       {"März (2).pdf", "application/pdf", "a@b"},
		{`..\..\order.EDI. `, "application/EDIFACT", "a>\r\nBcc: b"}: {"order.EDI.attachment", octets, ""},
		{"=?utf-8?q?a=2Eedi?=", "multipart/mixed; boundary=b", ""}:   {"__utf-8_q_a_2Eedi__", octets, ""},
		{"..", "text/plain; charset=utf-8\r\nBcc: b", ""}:            {"", "text/plain", ""},
		{".a\u202e.xml", "text/xml; charset=ISO-8859-1", ""}:         {"a_.xml.attachment", "text/xml; charset=ISO-8859-1", ""},
	} {
		a := mailparts.Outgoing(mapping.Attachment{Name: given[0], MediaType: given[1], ContentID: given[2]})
		if got := [3]string{a.Name, a.MediaType, a.ContentID}; got != want {
			t.Errorf("%q gives %q, want %q", given, got, want)
		}
	}
}

func TestAnyLabelStaysText(t *testing.T) {
	piece := rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{"text/plain", "message/x", "; charset=", ".edi", ".X12", "/", ".", " ", "\r\n", "\xff", `"`}))
	label := rapid.Map(rapid.SliceOf(piece), func(pieces []string) string { return strings.Join(pieces, "") })
	portable, misleading := regexp.MustCompile(`^ID-1(-[\w.-]{1,61})?$`), regexp.MustCompile(`(?i)\.(edi|x12|tra|xml|dat|)$|[\x00-\x1f/\\"]`)
	rapid.Check(t, func(t *rapid.T) {
		a := mailparts.Outgoing(mapping.Attachment{Name: label.Draw(t, "name"), MediaType: label.Draw(t, "type"), ContentID: label.Draw(t, "id")})
		file := mailparts.NumberedName("ID", 1, a.Name)
		mediaType, _, err := mime.ParseMediaType(a.MediaType)
		if err != nil || strings.HasPrefix(mediaType, "message/") || strings.ContainsAny(a.MediaType+a.ContentID, "\r\n<>") ||
			!portable.MatchString(file) || misleading.MatchString(file) || misleading.MatchString(a.Name) {
			t.Fatalf("%q in the file %q: %v", a, file, err)
		}
	})
}
