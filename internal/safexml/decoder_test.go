package safexml_test

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"example.com/edibridge/internal/safexml"
	"example.com/edibridge/internal/testkit"
)

func TestMain(m *testing.M) {
	testkit.SeedRapid()
	os.Exit(m.Run())
}

// render writes the tokens as text, and gives the length of the longest.
func render(d xml.TokenReader) (text string, longest int, err error) {
	var out strings.Builder
	for {
		token, err := d.Token()
		if err == io.EOF { //nolint:errorlint // Only a bare EOF is the end.
			return out.String(), longest, nil
		} else if err != nil {
			return out.String(), longest, err
		}
		switch t := token.(type) {
		case xml.StartElement:
			fmt.Fprintf(&out, "(%s|%s:", t.Name.Space, t.Name.Local)
		case xml.EndElement:
			out.WriteString(")")
		case xml.CharData:
			out.Write(t)
			longest = max(longest, len(t))
		}
	}
}

func decoder(input string) *safexml.Decoder {
	return safexml.NewDecoder(strings.NewReader(input), "", safexml.Limits{})
}

func TestCharacterSets(t *testing.T) {
	const body, want = `<p:a xmlns:p="urn:x">Köln €</p:a>`, "(urn:x|a:Köln €)"
	declare := func(name string) string { return `<?xml version="1.0" encoding='` + name + `'?>` + "\n" }
	for name, c := range map[string]struct {
		start, hint string
		charset     encoding.Encoding
		mislabelled bool
	}{
		"plain":                     {charset: unicode.UTF8},
		"a mark beats all":          {start: declare("ISO-8859-1"), hint: "latin2", charset: unicode.UTF8BOM},
		"blank lines":               {start: strings.Repeat("\r\n", 3000) + declare("utf-8"), charset: unicode.UTF8BOM},
		"XML 1.1":                   {start: `<?xml version = "1.1"?>`, charset: unicode.UTF8},
		"UTF-16LE with a mark":      {start: declare("UTF-16"), charset: unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)},
		"UTF-16BE with a mark":      {charset: unicode.UTF16(unicode.BigEndian, unicode.UseBOM)},
		"UTF-16LE that says UTF-8":  {start: declare("UTF-8"), charset: unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
		"UTF-16BE after a line":     {start: "\n" + declare("UTF-16"), charset: unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
		"UTF-8 that says UTF-16":    {start: declare("utf-16"), hint: "utf-16", charset: unicode.UTF8},
		"UTF-8 that says ASCII":     {hint: "US-ASCII", charset: unicode.UTF8},
		"declared, against a hint":  {start: declare("ISO-8859-15"), hint: "utf-8", charset: charmap.ISO8859_15},
		"UTF-8, against a hint":     {start: declare("UTF-8"), hint: "iso-8859-1", charset: unicode.UTF8},
		"windows-1250":              {start: declare("windows-1250"), charset: charmap.Windows1250},
		"hinted":                    {hint: "iso-8859-15", charset: charmap.ISO8859_15},
		"an unknown hint":           {hint: "binary", charset: unicode.UTF8},
		"Windows text called UTF-8": {start: declare("UTF-8"), charset: charmap.Windows1252, mislabelled: true},
	} {
		input, err := c.charset.NewEncoder().String(c.start + body + "\r\n\x1a")
		if err != nil {
			t.Fatal(err)
		}
		d := safexml.NewDecoder(iotest.OneByteReader(strings.NewReader(input)), c.hint, safexml.Limits{})
		if got, _, err := render(d); got != want || err != nil || d.Mislabelled() != c.mislabelled {
			t.Errorf("%s: %q, %v, mislabelled %v", name, got, err, d.Mislabelled())
		}
	}
}

func TestSyntaxErrors(t *testing.T) {
	for input, want := range map[string]safexml.SyntaxError{
		"":                                     {Line: 1, Reason: "ends before", CutShort: true},
		"\n\n<?xml version='1.0'\n?>\n<a>\n<b": {Line: 6, Reason: "ends before", CutShort: true},
		"<a>\n</b>":                            {Line: 2, Reason: "closed by"},
		"<a/>\n<b/>":                           {Line: 2, Reason: "second root"},
		"<a/>\n<?xml version='1.0' encoding='latin1'?><a/>": {Line: 2, Reason: "declaration"},
		"<a/><?xml version='1.0'?>":                         {Line: 1, Reason: "declaration"},
		"<a/>x":                                             {Line: 1, Reason: "outside"},
		"x":                                                 {Line: 1, Reason: "outside"},
		"<a b='1' b='2'/>":                                  {Line: 1, Reason: "twice"},
		"<a><!ENTITY b 'c'></a>":                            {Line: 1, Reason: "out of place"},
		"<a>\x00</a>":                                       {Line: 1, Reason: "illegal character"},
		"<?xml version='1.0' encoding='runes'?><a/>": {Line: 1, Reason: `"runes" is not known`},
	} {
		_, _, err := render(decoder(input))
		got, ok := errors.AsType[*safexml.SyntaxError](err)
		if !ok || got.Line != want.Line || !strings.Contains(got.Reason, want.Reason) || errors.Is(err, io.ErrUnexpectedEOF) != want.CutShort {
			t.Errorf("%q: %v, want %+v", input, err, want)
		}
	}
}

func TestDoctype(t *testing.T) {
	const doctype = `<!DOCTYPE a SYSTEM "a.dtd" [<!ENTITY e "x>y"><!-- ' --><!ENTITY f SYSTEM "f.txt">]>`
	if _, _, err := render(decoder(doctype + "<a/>")); !errors.Is(err, safexml.ErrDoctype) {
		t.Errorf("not allowed: %v", err)
	}
	for content, sound := range map[string]bool{"&amp;": true, "&e;": false, "&f;": false} {
		d := decoder(doctype + "<a>" + content + "</a>")
		d.AllowDoctype = true
		got, _, err := render(d)
		if sound && (got != "(|a:&)" || err != nil) || !sound && !errors.As(err, new(*safexml.SyntaxError)) {
			t.Errorf("%s: %q, %v", content, got, err)
		}
	}
}

// endless repeats a text, and counts what was read.
type endless struct {
	text string
	read int
}

func (e *endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = e.text[(e.read+i)%len(e.text)]
	}
	e.read += len(p)
	return len(p), nil
}

func TestLimitsStopEndlessInput(t *testing.T) {
	for _, c := range []struct {
		start, repeated string
		size            int64
	}{
		{"", "<a>", 0}, {"<a", ` b=""`, 0}, {"<a b='", "c", 0}, {"<", "a", 0}, {"<!--", "a", 0}, {"<?a ", "a", 0},
		{"<!DOCTYPE a [", "<", 0}, {"<a>&", "a", 0}, {"<a>", "]", 0},
		{"<a>", "text", 100_000}, {"<a>", "<b/>", 100_000}, {"", " ", 100_000}, {"<a/>", " ", 100_000},
	} {
		rest := &endless{text: c.repeated}
		_, _, err := render(safexml.NewDecoder(io.MultiReader(strings.NewReader(c.start), rest), "", safexml.Limits{Size: c.size}))
		if !errors.Is(err, safexml.ErrLimit) || rest.read > 300<<10 {
			t.Errorf("%+v: %v after %d bytes", c, err, rest.read)
		}
	}
}

func TestLimitsAreExact(t *testing.T) {
	const input = "<a><b/></a>"
	for limits, past := range map[safexml.Limits]bool{{Depth: 2, Size: 11}: false, {Depth: 1}: true, {Size: 10}: true} {
		_, _, err := render(safexml.NewDecoder(strings.NewReader(input), "", limits))
		if errors.Is(err, safexml.ErrLimit) != past || !past && err != nil {
			t.Errorf("%+v: %v", limits, err)
		}
	}
	tag := "<a"
	for i := range 257 {
		tag += fmt.Sprintf(" b%d=''", i)
		if _, _, err := render(decoder(tag + "/>")); errors.Is(err, safexml.ErrLimit) != (i == 256) {
			t.Fatalf("%d attributes: %v", i+1, err)
		}
	}
}

func TestEveryCutIsToldFromAFailure(t *testing.T) {
	const input = "<?xml version='1.0'?><!-- c --><a b='ö'>ö&amp;<![CDATA[x]]><c/></a>"
	failure := fmt.Errorf("the line dropped: %w", io.EOF)
	for n := range len(input) + 1 {
		if _, _, err := render(decoder(input[:n])); errors.Is(err, io.ErrUnexpectedEOF) != (n < len(input)) {
			t.Errorf("%q: %v", input[:n], err)
		}
		r := io.MultiReader(strings.NewReader(input[:n]), iotest.ErrReader(failure))
		if _, _, err := render(safexml.NewDecoder(r, "", safexml.Limits{})); err != failure { //nolint:errorlint // It must be the same.
			t.Errorf("%q, then a failure: %v", input[:n], err)
		}
	}
}

func TestLongTextComesInPiecesUnchanged(t *testing.T) {
	atoms := rapid.SampledFrom([]string{"a", "ö", "€", "\r\n", "\r", "]", "]] ", "&amp;", "&#x41;", " >"})
	rapid.Check(t, func(t *rapid.T) {
		unit := strings.Join(rapid.SliceOfN(atoms, 1, 8).Draw(t, "atoms"), "") + "z"
		text := strings.Repeat(unit, (32<<10)/len(unit)+rapid.IntRange(0, 2).Draw(t, "more"))
		text = strings.Repeat("p", rapid.IntRange(0, 20).Draw(t, "shift")) + text
		if rapid.Bool().Draw(t, "cdata") {
			text = "<![CDATA[" + text + "]]>"
		}
		input := "<a>" + text + "<b/></a>"
		want, _, _ := render(xml.NewDecoder(strings.NewReader(input)))
		if got, _, err := render(decoder(input)); got != want || err != nil {
			t.Fatalf("differs from encoding/xml: %v", err)
		}
	})
	for _, input := range []string{"<a>%s</a>", "<a> <![CDATA[%s]]></a>"} {
		got, longest, err := render(decoder(fmt.Sprintf(input, strings.Repeat("QUJD", 200_000))))
		if err != nil || strings.Count(got, "QUJD") != 200_000 || longest > 33<<10 {
			t.Errorf("%s: %v, longest token %d", input, err, longest)
		}
	}
}

func TestCDATAEndsAtAnyLength(t *testing.T) {
	for n := 32<<10 - 16; n < 32<<10+4; n++ {
		text := strings.Repeat("a", n)
		if got, _, err := render(decoder("<a><![CDATA[" + text + "]]>b</a>")); err != nil || got != "(|a:"+text+"b)" {
			t.Errorf("%d bytes: %v", n, err)
		}
	}
}

func FuzzDecoder(f *testing.F) {
	for _, seed := range []string{
		"<a b='c'>d<e/>&amp;<![CDATA[f]]></a>", "\xff\xfe<\x00a\x00/\x00>\x00",
		"<?xml version='1.1' encoding='latin1'?><!DOCTYPE a [<!ENTITY b 'c'>]><a>\xf6</a>",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, input string) {
		d := decoder(input)
		d.AllowDoctype = true
		whole, _, err := render(d)
		if err != nil && !errors.Is(err, safexml.ErrLimit) && !errors.As(err, new(*safexml.SyntaxError)) {
			t.Fatalf("an error of no known kind: %v", err)
		}
		d = safexml.NewDecoder(iotest.OneByteReader(strings.NewReader(input)), "", safexml.Limits{})
		d.AllowDoctype = true
		if slow, _, slowErr := render(d); slow != whole || fmt.Sprint(slowErr) != fmt.Sprint(err) {
			t.Fatalf("byte by byte: %q, %v; at once: %q, %v", slow, slowErr, whole, err)
		}
	})
}
