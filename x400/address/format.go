package address

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// The labels of attributes that are not a single string.
const (
	labelUnit         = "OU"
	labelDomain       = "DDA"
	labelLine         = "PD-A"
	labelPSAP         = "PSAP"
	labelTerminalType = "T-TY"

	// RFC 1685 has no label for these two.
	labelExtension = "EXT-"
	labelDirectory = "DN"
)

// String returns the form that RFC 1685 recommends, such as
// "G=Ann;S=Lee;O=Acme;OU1=Sales;P=acme;A=viat;C=DE;". A blank ADMD is left out.
//
// Where that form says nothing, RFC 2156 is followed: two differing forms of an
// attribute are printable*teletex, "$" quotes the next character, and a control
// character is its code in braces, such as {027}. The directory name is shown
// only if there is no address.
func (n Name) String() string {
	if !n.hasAddress() && len(n.DirectoryName) > 0 {
		return fmt.Sprintf("%s=#%X;", labelDirectory, n.DirectoryName)
	}
	p := printer{name: &n}
	p.domainDefined()
	p.attributes(givenName, initials, surname, generation, commonName, organization)
	p.list(labelUnit, unitRow)
	p.attributes(postalAttributes...)
	p.list(labelLine, lineRow)
	p.attributes(terminalAttributes...)
	p.pair(labelPSAP, n.PSAP.text())
	if n.TerminalType != 0 {
		p.pair(labelTerminalType, n.TerminalType.String())
	}
	for _, e := range sortedExtensions(&n) {
		p.pair(fmt.Sprint(labelExtension, e.Type), fmt.Sprintf("#%X", e.Value))
	}
	p.attributes(prmd)
	if squeeze(n.ADMD) != "" {
		p.attributes(admd)
	} else if n.ADMD != "" && n.Country == "" && n.PRMD == "" {
		p.pair(admd.labels[0], blankADMD) // nothing else implies it
	}
	p.attributes(country)
	return p.out.String()
}

// MarshalText returns [Name.String].
func (n Name) MarshalText() ([]byte, error) { return []byte(n.String()), nil }

type printer struct {
	name *Name
	out  strings.Builder
}

func (p *printer) pair(label, value string) {
	if value != "" {
		p.out.WriteString(label + "=" + value + ";")
	}
}

func (p *printer) attributes(list ...*attribute) {
	for _, a := range list {
		if !a.isIn(p.name) {
			continue
		}
		row, i := a.group(), max(slices.Index(personalName, a), 0)
		if a.syntax != printableOrTeletex {
			p.pair(a.labels[0], guard(quote(*a.field(p.name))))
		} else {
			p.pair(a.labels[0], guard(p.cells(row)[i]))
		}
	}
}

func (p *printer) list(label string, g group) {
	for i, cell := range p.cells(g) {
		if cell == "" {
			cell = formMark // an empty line keeps its place
		}
		p.pair(numbered(label, i), guard(cell))
	}
}

func (p *printer) domainDefined() {
	for pair := range slices.Chunk(p.cells(domainRow), 2) {
		// RFC 1685 doubles an equals sign here, which cannot be told from a value that starts with one.
		kind, value := strings.ReplaceAll(pair[0], "=", "=="), guard(pair[1])
		if strings.HasPrefix(value, "=") {
			value = "$" + value
		}
		p.out.WriteString(labelDomain + ":" + kind + "=" + value + ";")
	}
}

// cells returns the quoted strings of a row, each with its other form if it has one.
func (p *printer) cells(g group) []string {
	texts, printables := g(p.name), g(p.name.printable())
	if !filled(texts) && filled(printables) {
		texts = printables
	}
	both := filled(printables) && !slices.Equal(texts, printables)
	cells := make([]string, max(len(texts), len(printables)))
	for i := range cells {
		text, printable := at(texts, i), at(printables, i)
		cells[i] = quote(text)
		if both && text != printable {
			cells[i] = quote(printable) + formMark + cells[i]
		}
	}
	return cells
}

func at(row []string, i int) string {
	if i < len(row) {
		return row[i]
	}
	return ""
}

func quote(text string) string {
	var out strings.Builder
	for i, r := range text {
		switch {
		case r == ';':
			out.WriteString(";;")
		case r == '$', r == '*', r == '{', r == ' ' && (i == 0 || i == len(text)-1):
			out.WriteString("$" + string(r))
		case unicode.IsControl(r):
			fmt.Fprintf(&out, "{%03d}", r)
		case !unicode.IsGraphic(r):
			out.WriteRune(unicode.ReplacementChar)
		default:
			out.WriteRune(r)
		}
	}
	return out.String()
}

// guard quotes the equals signs in a value that would pass for several attributes.
func guard(value string) string {
	if strings.Contains(value, "=") && hiddenLabel.MatchString(value) {
		return strings.ReplaceAll(value, "=", "$=")
	}
	return value
}
