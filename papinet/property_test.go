package papinet_test

import (
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"example.com/edibridge/papinet"
)

func TestHowAFileIsSavedChangesNothing(t *testing.T) {
	type saving struct {
		label   string
		charset encoding.Encoding
	}
	savings := []saving{
		{"UTF-8", unicode.UTF8}, {"UTF-8", unicode.UTF8BOM}, {"utf-16", unicode.UTF8},
		{"UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)}, {"UTF-8", unicode.UTF16(unicode.BigEndian, unicode.UseBOM)},
		{"UTF-16LE", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)}, {"UTF-16", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
		{"ISO-8859-1", charmap.ISO8859_1}, {"windows-1252", charmap.Windows1252},
	}
	var texts []string
	for _, name := range samples {
		texts = append(texts, strings.ReplaceAll(sample(t, name), "MILL", "MÜHLE"))
	}
	rapid.Check(t, func(t *rapid.T) {
		text, how := rapid.SampledFrom(texts).Draw(t, "text"), rapid.SampledFrom(savings).Draw(t, "saving")
		lineEnd := rapid.SampledFrom([]string{"\n", "\r\n", "\r", "", "\n\n\t"}).Draw(t, "line end")
		padding := strings.Repeat(lineEnd, rapid.IntRange(0, 3).Draw(t, "padding"))
		saved, err := how.charset.NewEncoder().String(padding + strings.NewReplacer("\n", lineEnd, "UTF-8", how.label).Replace(text))
		if err != nil {
			t.Fatal(err)
		}
		want, _ := read(text)
		got, err := read(saved)
		if diff := cmp.Diff(want, got); diff != "" || err != nil || !papinet.IsDocument([]byte(saved)) {
			t.Fatalf("%v\n%s", err, diff)
		}
	})
}

func TestMislabelledLatin1IsReadWithAWarning(t *testing.T) {
	d := mustRead(t, document("Invoice", party("SenderParty", "M\xdcHLE")))
	checkWarnings(t, d.Warnings, "Windows-1252")
	if !cmp.Equal(d.Senders, ids{{Value: "MÜHLE"}}) {
		t.Errorf("%q", d.Senders)
	}
}

func TestACutFileIsCutShortAndNamesNoFalseParty(t *testing.T) {
	order := strings.TrimSpace(sample(t, "order.xml"))
	for n := len("<?xml"); n < len(order); n++ {
		d, err := read(order[:n])
		if !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Fatalf("%q: %v", order[:n], err)
		}
		for _, id := range slices.Concat(d.Senders, d.Receivers) {
			if !slices.Contains(alderbrook, id) && !slices.Contains(mill, id) {
				t.Fatalf("%d bytes name %q", n, id)
			}
		}
	}
}

func FuzzReadDocument(f *testing.F) {
	for _, name := range samples {
		f.Add(sample(f, name))
	}
	f.Add(`<papiNetEnvelope><Payload><BusinessDocument><CallOff a=b>`)
	f.Fuzz(func(t *testing.T, input string) {
		d, err := read(input)
		malformed, foreign := errors.As(err, new(*papinet.SyntaxError)), errors.Is(err, papinet.ErrNotDocument)
		if (d != nil) != (err == nil || malformed) || d == nil && !foreign && !errors.Is(err, papinet.ErrLimit) {
			t.Fatalf("%+v, %v", d, err)
		}
		if len(input) <= papinet.PrefixSize && foreign && papinet.IsDocument([]byte(input)) {
			t.Fatalf("IsDocument says yes, and ReadDocument: %v", err)
		}
	})
}
