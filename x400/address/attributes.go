package address

import (
	"fmt"
	"slices"
	"strings"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/internal/t61"
)

// Bounds from X.411 Annex B, beside those in the table below.
const (
	maxUnits         = 4
	maxUnit          = 32
	maxDomainDefined = 4
	maxDomainType    = 8
	maxDomainValue   = 128
	maxPostalLines   = 6
	maxPostalText    = 30
	maxUnformatted   = 180
	maxExtensions    = 256 // both their number and the highest type
	maxTerminalType  = 256
)

// The extension attribute types that are not in the table below.
const (
	extCommonName           = 1
	extTeletexCommonName    = 2
	extTeletexOrganization  = 3
	extTeletexPersonalName  = 4
	extTeletexUnits         = 5
	extTeletexDomainDefined = 6
	extUnformatted          = 16
	extNetworkAddress       = 22
	extTerminalType         = 23
)

// syntax is the kind of string that an attribute is.
type syntax int

const (
	printableOnly syntax = iota
	numericOnly
	numericOrPrintable
	countryCode
	printableOrTeletex
)

// attribute describes an attribute, or a part of one, that is a single string.
type attribute struct {
	labels    []string // the one that is printed comes first
	syntax    syntax
	bound     int
	extension int // the extension attribute type of a postal attribute
	field     func(*Name) *string
}

func define(labels string, s syntax, bound, extension int, field func(*Name) *string) *attribute {
	return &attribute{strings.Split(labels, ","), s, bound, extension, field}
}

func postal(labels string, extension int, field func(*Name) *string) *attribute {
	return define(labels, printableOrTeletex, maxPostalText, extension, field)
}

// The labels are those of RFC 1685 Tables F.1 to F.3, then those of RFC 2156 §4.1.1.
var (
	givenName      = define("G,GN", printableOrTeletex, 16, 0, func(n *Name) *string { return &n.GivenName })
	initials       = define("I", printableOrTeletex, 5, 0, func(n *Name) *string { return &n.Initials })
	surname        = define("S,SN", printableOrTeletex, 40, 0, func(n *Name) *string { return &n.Surname })
	generation     = define("Q,GQ", printableOrTeletex, 3, 0, func(n *Name) *string { return &n.Generation })
	commonName     = define("CN", printableOrTeletex, 64, 0, func(n *Name) *string { return &n.CommonName })
	organization   = define("O", printableOrTeletex, 64, 0, func(n *Name) *string { return &n.Organization })
	prmd           = define("P,PRMD", numericOrPrintable, 16, 0, func(n *Name) *string { return &n.PRMD })
	admd           = define("A,ADMD", numericOrPrintable, 16, 0, func(n *Name) *string { return &n.ADMD })
	country        = define("C", countryCode, 3, 0, func(n *Name) *string { return &n.Country })
	networkAddress = define("X.121,X121", numericOnly, 16, 0, func(n *Name) *string { return &n.NetworkAddress })
	isdnNumber     = define("ISDN,NET-NUM,E.164", numericOnly, 15, 0, func(n *Name) *string { return &n.ISDNNumber })
	isdnSubAddress = define("NET-SUB", numericOnly, 40, 0, func(n *Name) *string { return &n.ISDNSubAddress })
	numericUserID  = define("N-ID,UA-ID", numericOnly, 32, 0, func(n *Name) *string { return &n.NumericUserID })
	terminalID     = define("T-ID", printableOnly, 24, 0, func(n *Name) *string { return &n.TerminalID })

	// personalName is in the order of the parts' tags.
	personalName = []*attribute{surname, givenName, initials, generation}

	postalAttributes = []*attribute{
		postal("PD-PN", 13, func(n *Name) *string { return &n.Postal.PersonalName }),
		postal("PD-EA,PD-EXT-ADDRESS", 12, func(n *Name) *string { return &n.Postal.AddressExtension }),
		postal("PD-ED,PD-EXT-DELIVERY", 15, func(n *Name) *string { return &n.Postal.DeliveryExtension }),
		postal("PD-OFN,PD-OFFICE-NUM,PD-OFFICE NUMBER", 11, func(n *Name) *string { return &n.Postal.OfficeNumber }),
		postal("PD-OF,PD-OFFICE", 10, func(n *Name) *string { return &n.Postal.OfficeName }),
		postal("PD-O", 14, func(n *Name) *string { return &n.Postal.Organization }),
		postal("PD-S,PD-STREET", 17, func(n *Name) *string { return &n.Postal.Street }),
		postal("PD-U,PD-UNIQUE", 20, func(n *Name) *string { return &n.Postal.UniqueName }),
		postal("PD-L,PD-LOCAL", 21, func(n *Name) *string { return &n.Postal.LocalAttributes }),
		postal("PD-R,PD-RESTANTE", 19, func(n *Name) *string { return &n.Postal.PosteRestante }),
		postal("PD-B,PD-BOX", 18, func(n *Name) *string { return &n.Postal.Box }),
		define("PD-PC,PD-CODE", numericOrPrintable, 16, 9, func(n *Name) *string { return &n.Postal.Code }),
		define("PD-SN,PD-SERVICE", printableOnly, 16, 7, func(n *Name) *string { return &n.Postal.Service }),
		define("PD-C", countryCode, 3, 8, func(n *Name) *string { return &n.Postal.Country }),
	}

	terminalAttributes = []*attribute{networkAddress, isdnNumber, isdnSubAddress, numericUserID, terminalID}

	attributes = slices.Concat(personalName, []*attribute{commonName, organization, prmd, admd, country},
		terminalAttributes, postalAttributes)
)

// node writes an attribute that has one form, under its universal tag.
func (a *attribute) node(n *Name) *ber.Node {
	text := *a.field(n)
	if text == "" {
		return nil
	}
	// RFC 2156 §4.1.1: of the two alternatives, digits take the numeric one.
	digits := strings.Trim(text, "0123456789") == ""
	switch {
	case a.syntax == countryCode && !isCountry(text):
		return ber.Invalidf("%s: %.20q is no country: write two letters, such as DE, or the three digits of X.121", a.labels[0], text)
	case a.syntax == numericOnly, digits && a.syntax != printableOnly:
		return t61.NumericString(text, a.bound).Named(a.labels[0])
	}
	return t61.PrintableString(text, a.bound).Named(a.labels[0])
}

// isIn reports whether n has the attribute, in either form.
func (a *attribute) isIn(n *Name) bool { return *a.field(n) != "" || *a.field(n.printable()) != "" }

func isCountry(text string) bool {
	return len(text) == 3 && strings.Trim(text, "0123456789") == "" ||
		len(text) == 2 && strings.Trim(strings.ToUpper(text), "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == ""
}

// group is an attribute that has a printable and a teletex form, seen as a row
// of strings. All of the row travels in a form, or none of it.
type group func(*Name) []string

func single(a *attribute) group {
	return func(n *Name) []string { return []string{*a.field(n)} }
}

func personalRow(n *Name) []string { return []string{n.Surname, n.GivenName, n.Initials, n.Generation} }
func unitRow(n *Name) []string     { return n.Units }
func lineRow(n *Name) []string     { return n.Postal.Lines }

func domainRow(n *Name) []string {
	var row []string
	for _, d := range n.DomainDefined {
		row = append(row, d.Type, d.Value)
	}
	return row
}

func filled(row []string) bool {
	return slices.ContainsFunc(row, func(text string) bool { return text != "" })
}

// noForm is shared, as a Name is large and each one has some thirty forms. No one writes to it.
var noForm Name

// forms returns the names that hold the group's two forms. A form that does not
// travel is an empty name.
func (g group) forms(n *Name) (printable, teletex *Name) {
	switch {
	case n.Printable != nil && filled(g(n.Printable)):
		return n.Printable, n
	case t61.IsPrintable(strings.Join(g(n), "")):
		return n, &noForm
	}
	return &noForm, n
}

func numbered(label string, i int) string { return fmt.Sprintf("%s%d", label, i+1) }
