package mapping_test

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/pedi"
)

var attachments = []mapping.Attachment{
	{ContentID: "drawing@acme.example", MediaType: "application/pdf", Name: "Größe 図.pdf", Data: []byte("%PDF\x00\xff")},
	{MediaType: `text/csv; charset="utf-8"`, Name: "reels.csv", Data: []byte("a,b\r\n")},
}

func withAttachments(t rapid.TB, files []mapping.Attachment) []byte {
	m := &pedi.EDIM{Heading: pedi.Heading{ThisEDIM: pedi.Identifier{Local: "1"}}, Additional: mapping.BodyParts(files)}
	mapping.Attach(&m.Heading, files)
	encoded, err := pedi.Marshal(m)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func TestAnyAttachmentSurvivesAnEDIM(t *testing.T) {
	text := rapid.OneOf(rapid.String(), rapid.StringMatching(`([ <>"\\;%'a\t\x1b]|=\?utf-8\?q\?a\?=){0,6}`),
		rapid.Map(rapid.SliceOf(rapid.Byte()), func(b []byte) string { return string(b) }))
	file := rapid.Custom(func(t *rapid.T) mapping.Attachment {
		return mapping.Attachment{
			ContentID: text.Draw(t, "id"), Name: text.Draw(t, "name"),
			MediaType: text.Filter(func(s string) bool { return s != "" }).Draw(t, "type"),
			Data:      append([]byte(nil), rapid.SliceOf(rapid.Byte()).Draw(t, "data")...),
		}
	})
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.SliceOfN(file, 1, 4).Draw(t, "attachments")
		encoded := withAttachments(t, want)
		if !bytes.Equal(encoded, withAttachments(t, want)) {
			t.Fatal("a second encoding differs")
		}
		o, err := pedi.Unmarshal(encoded)
		if err != nil {
			t.Fatal(err)
		}
		if got := mapping.Attachments(o.(*pedi.EDIM)); !reflect.DeepEqual(got, want) {
			t.Fatalf("got  %q\nwant %q", got, want)
		}
	})
}

func TestOracleReadsAnEDIMWithAttachments(t *testing.T) {
	shown := string(testkit.DecodeX435(t, withAttachments(t, attachments)))
	for text, want := range map[string]int{
		"2.6.1.4.12": 2, "2.6.1.11.12": 2, `"body-part-reference": 2`: 2,
		hex.EncodeToString([]byte("drawing@acme.example")): 1, hex.EncodeToString([]byte("reels.csv")): 1,
	} {
		if got := strings.Count(shown, text); got != want {
			t.Errorf("%s is shown %d times, want %d:\n%s", text, got, want, shown)
		}
	}
}

func TestAttachmentsOfOtherSenders(t *testing.T) {
	part := func(reference int64, id pedi.OID, value string) pedi.BodyPart {
		return pedi.BodyPart{Reference: &reference, Data: pedi.Instance{Type: id, Value: pedi.Body(value)}}
	}
	latin2 := part(2, "2.6.1.4.11", "\x1b\x01\xb3")
	latin2.Parameters = pedi.Instance{Type: "2.6.1.11.11", Value: pedi.Body("\x31\x06\x02\x01\x06\x02\x01\x65")}
	private := part(3, "1.2.3", "\x02\x01\x07")
	private.Parameters = pedi.Instance{Type: "1.2.4", Value: pedi.Body("\x05\x00")}
	m := &pedi.EDIM{
		Heading: pedi.Heading{CrossReferences: []pedi.CrossReference{
			{Application: pedi.Octets("elsewhere"), BodyPart: 1, Message: pedi.Identifier{Local: "other"}},
			{Application: pedi.Octets("note"), BodyPart: 2},
		}},
		Additional: []pedi.BodyPart{part(1, "2.6.1.4.0", "\x16\x03\xe4\r\n"), latin2, private, part(4, "2.6.1.4.12", "\x05\x00")},
		Forwarded: &pedi.Forwarded{EDIM: pedi.EDIM{
			Heading:    pedi.Heading{CrossReferences: []pedi.CrossReference{{Application: pedi.Octets("inner"), BodyPart: 2}}},
			Additional: []pedi.BodyPart{{Reference: new(int64(1)), PlaceHolder: true}, part(2, "2.6.1.4.9", "\x04\x01x")},
		}},
	}
	const octets = "application/octet-stream"
	want := []mapping.Attachment{
		{MediaType: "text/plain", Data: []byte("\xe4\r\n")},
		{ContentID: "note", MediaType: "text/plain; charset=iso-8859-2", Data: []byte("\xb3")},
		{MediaType: octets, Data: []byte("\xaf\x15\xa0\x08\x06\x02\x2a\x04\xa0\x02\x05\x00\x28\x09\x06\x02\x2a\x03\xa0\x03\x02\x01\x07")},
		{MediaType: octets, Data: []byte("\xaf\x0c\x28\x0a\x06\x04\x56\x01\x04\x0c\xa0\x02\x05\x00")},
		{ContentID: "inner", MediaType: octets, Data: []byte("x")},
	}
	if got := mapping.Attachments(m); !reflect.DeepEqual(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}
