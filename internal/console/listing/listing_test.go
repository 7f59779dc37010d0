package listing_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/console/listing"
	"example.com/edibridge/internal/testkit"
)

func TestMain(m *testing.M) {
	testkit.SeedRapid()
	m.Run()
}

func segments(payload string, skip, limit int) (listing.Page, error) {
	header, err := interchange.ReadHeader(strings.NewReader(payload))
	if err != nil {
		return listing.Page{}, err
	}
	return listing.Segments(strings.NewReader(payload), header, skip, limit)
}

// texts has a # for each mask.
func texts(page listing.Page) (lines []string) {
	for _, line := range page.Lines {
		lines = append(lines, strings.ReplaceAll(line.Tag+line.Text, listing.Mask, "#"))
	}
	return lines
}

const (
	unb = "UNB+UNOA:3+A+B+260312:0915+1+"
	isa = "*ZZ*A              *ZZ*B              *260312*0915*^*00501*000000001*0*P*:"
)

func TestSegments(t *testing.T) {
	ebcdic, _ := charmap.CodePage037.NewEncoder().String(unb + "SESAME'\u0085UNZ+0+1'")
	for name, c := range map[string]struct {
		payload string
		want    []string
	}{
		"a released terminator":      {unb + "'FTX+a?'b??'UNZ+0+1'", []string{unb + "'", "FTX+a?'b??'", "UNZ+0+1'"}},
		"a password and a qualifier": {unb + "SE?+SA?:ME?':AA+APP'UNZ+0+1'", []string{unb + "#:AA+APP'", "UNZ+0+1'"}},
		"a group's password":         {unb + "'UNG+ORDERS+A+B+1:1+1+UN+D:96A+SESAME'", []string{unb + "'", "UNG+ORDERS+A+B+1:1+1+UN+D:96A+#'"}},
		"wrapped lines":              {"UN\r\nB+UNOA:3+A+B+260312:0915+1+SES\r\nAME'UN\r\nZ+0+1'\r\n", []string{unb + "#'", "UNZ+0+1'"}},
		"a short UNA":                {"UNA:+.?'" + unb + "SESAME'UNZ+0+1'", []string{"UNA:+.?'", unb + "#'", "UNZ+0+1'"}},
		"text before the header":     {"\ufeffmail\n" + unb + "SESAME'UNZ+0+1", []string{unb + "#'", "UNZ+0+1"}},
		"EBCDIC":                     {ebcdic, []string{unb + "#'", "UNZ+0+1'"}},
		"Cyrillic":                   {"UNB+UNOE:3+A+B+1+1'FTX+\xb4\xd0'", []string{"UNB+UNOE:3+A+B+1+1'", "FTX+Да'"}},
		"Latin-1 and UTF-8":          {unb + "'FTX+\xe4'FTX+ä'", []string{unb + "'", "FTX+ä'", "FTX+ä'"}},
		"TRADACOMS":                  {"STX=ANA:1+A+B+260312+1+SESAME+ORDHDR'END=0'", []string{"STX=ANA:1+A+B+260312+1+#+ORDHDR'", "END=0'"}},
		"separators in an ISA":       {"ISA*03*SE*SA~ME  *01*OPEN*UP~  " + isa + "~IEA*0*1~", []string{"ISA*03*#*01*#" + isa + "~", "IEA*0*1~"}},
		"an unpadded ISA":            {"ISA*00**01*SE:SAME" + isa + "~IEA*0*1~", []string{"ISA*00**01*#" + isa + "~", "IEA*0*1~"}},
		"lines as terminators":       {"ISA*00**00*" + isa + "\r\nGS*IN\r\nIEA*0*1\r\n", []string{"ISA*00**00*" + isa, "GS*IN", "IEA*0*1"}},
		"a terminator of two bytes":  {"ISA*00**00*" + isa + "§N1*ç§IEA*0*1§", []string{"ISA*00**00*" + isa + "§", "N1*ç§", "IEA*0*1§"}},
	} {
		if page, err := segments(c.payload, 0, 10); err != nil || !slices.Equal(texts(page), c.want) {
			t.Errorf("%s: %q, %v; want %q", name, texts(page), err, c.want)
		}
	}
}

func TestPagesAndLongLines(t *testing.T) {
	payload := unb + "'" + strings.Repeat("LIN+1'", 4) + "FTX+a" + strings.Repeat("ä", 5000) + "'UNZ+0+1'"
	if page, err := segments(payload, 1, 4); err != nil || !page.More || len(page.Lines) != 4 || page.Lines[0].Number != 2 {
		t.Errorf("the middle: %+v, %v", page, err)
	}
	page, err := segments(payload, 5, 2)
	if err != nil || page.More || len(page.Lines) != 2 {
		t.Fatalf("the end: %+v, %v", page, err)
	}
	if long := page.Lines[0]; long.Omitted != 8006 || !strings.HasSuffix(long.Text, "ää") || page.Lines[1].Tag != "UNZ" {
		t.Errorf("a long line: %+v", page.Lines)
	}
}

func TestXML(t *testing.T) {
	const document = "<a><b>ä</b>\r\n  <c/></a>"
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(document)
	for _, payload := range []string{document, "\ufeff" + document, wide, strings.Replace(document, "ä", "\xe4", 1)} {
		if page, err := listing.XML(strings.NewReader(payload), 0, 10); err != nil || !slices.Equal(texts(page), []string{"<a>", "<b>ä</b>", "  <c/>", "</a>"}) {
			t.Errorf("%q: %q, %v", payload, texts(page), err)
		}
	}
}

func TestWhatCannotBeShown(t *testing.T) {
	if _, err := listing.XML(strings.NewReader("%PDF-1.7"), 0, 10); !errors.Is(err, listing.ErrOpaque) {
		t.Errorf("a PDF: %v", err)
	}
	wide, _ := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(unb + "SESAME'UNZ+0+1'")
	if _, err := segments(wide, 0, 10); !errors.Is(err, listing.ErrOpaque) {
		t.Errorf("UTF-16: %v", err)
	}
	broken := io.MultiReader(strings.NewReader(strings.Repeat("<a>", 200)), iotest.ErrReader(io.ErrUnexpectedEOF))
	if _, err := listing.XML(broken, 0, 1000); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a failing reader: %v", err)
	}
}

func TestNoWrappingUncoversAPassword(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		password := rapid.StringMatching(`q[q+:'?*~]{0,8}q`).Draw(t, "password")
		released := strings.NewReplacer("+", "?+", ":", "?:", "'", "?'", "?", "??").Replace(password)
		payload := rapid.SampledFrom([]string{
			"UNA:+.? '" + unb + released + "'UNZ+0+1'",
			"STX=ANA:1+A+B+260312+1+" + released + "'END=0'",
			fmt.Sprintf("ISA*03*%-10s*01*%-10[1]s%s~IEA*0*000000001~", password, isa),
		}).Draw(t, "payload")
		wrapped := bytes.Join(slices.Collect(slices.Chunk([]byte(payload), rapid.IntRange(10, 80).Draw(t, "width"))), []byte("\r\n"))
		page, err := segments(string(wrapped), 0, 10)
		if shown := strings.Join(texts(page), ""); err != nil || strings.Contains(shown, "q") || !strings.Contains(shown, "#") {
			t.Fatalf("%q shows as %q, %v", wrapped, shown, err)
		}
	})
}

// checkAgainstScanner holds the listing of an interchange against what the whole scan found.
func checkAgainstScanner(t *testing.T, file []byte, e *interchange.Envelope) listing.Page {
	t.Helper()
	payload, err := io.ReadAll(e.Payload(bytes.NewReader(file)))
	if err != nil {
		t.Fatal(err)
	}
	page, err := segments(string(payload), 0, len(payload))
	if err != nil {
		t.Fatal(err)
	}
	header := page.Lines[0]
	if header.Tag == "UNA" {
		header = page.Lines[1]
	}
	secrets := 0
	for _, secret := range []interchange.Secret{e.RecipientReference, e.Authorization} {
		if secret != "" {
			secrets++
		}
	}
	if masks := strings.Count(header.Text, listing.Mask); masks < secrets && header.Omitted == 0 {
		t.Errorf("%d passwords, and the header shows as %q", secrets, header.Tag+header.Text)
	}
	if shown := strings.Join(texts(page), ""); !utf8.ValidString(shown) {
		t.Errorf("%q is not UTF-8", shown)
	}
	return page
}

func TestOutsideFiles(t *testing.T) {
	for _, c := range testkit.EDICases(t) {
		if c.Verdict == testkit.Refuse {
			continue
		}
		t.Run(c.Name, func(t *testing.T) {
			file := testkit.ReadFile(t, c.Path)
			envelopes, err := interchange.ScanAll(bytes.NewReader(file), interchange.Limits{})
			if err != nil {
				t.Fatal(err)
			}
			for _, e := range envelopes {
				lines := checkAgainstScanner(t, file, e).Lines
				if last := lines[len(lines)-1]; !slices.Contains([]string{"UNZ", "IEA", "END"}, last.Tag) {
					t.Errorf("the last line is %+v", last)
				}
			}
		})
	}
}

func FuzzSegments(f *testing.F) {
	f.Add([]byte("UNA:+.? '" + unb + "SESAME:AA'UNZ+0+1'"))
	f.Add([]byte("ISA*00**01*SESAME" + isa + "~IEA*0*000000001~"))
	f.Add([]byte("STX=ANA:1+A+B+260312+1+SESAME'END=0'"))
	f.Fuzz(func(t *testing.T, file []byte) {
		envelopes, _ := interchange.ScanAll(bytes.NewReader(file), interchange.Limits{})
		for _, e := range envelopes {
			checkAgainstScanner(t, file, e)
		}
	})
}
