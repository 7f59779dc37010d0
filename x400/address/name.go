// Package address holds X.400 O/R names: their attributes (X.411 §8.5.5), their
// BER, and the text that people type.
//
// [Parse] reads an address in any common spelling and [Name.String] prints the
// one of RFC 1685. [Name.Equal] tells whether two names mean the same mailbox.
// [Name.MarshalBinary] and [Name.UnmarshalBinary] give and take the ORName.
//
// Reading BER is lenient about lengths and alphabets, while parsing and writing
// enforce them. So a faulty name from the wire can be shown and compared, but
// not sent on.
package address

import (
	"reflect"
	"strconv"
)

// Name is an O/R name. An empty field is an absent attribute. Text is UTF-8;
// what a PrintableString cannot hold travels in the attribute's teletex form.
type Name struct {
	Country      string // two letters of ISO 3166, or three digits of X.121
	ADMD         string // a single space is the blank ADMD
	PRMD         string
	Organization string
	Units        []string // the most significant first

	Surname    string
	GivenName  string
	Initials   string
	Generation string
	CommonName string

	DomainDefined []DomainDefined

	NumericUserID  string
	NetworkAddress string // X.121
	TerminalID     string
	TerminalType   TerminalType

	// The extended network address is an E.164 number or a PSAP, never both.
	ISDNNumber     string
	ISDNSubAddress string
	PSAP           *PresentationAddress

	Postal Postal

	// Printable is set when attributes travel in two forms. It holds the
	// PrintableString forms, and the fields above then hold the teletex ones.
	// The four parts of the personal name count as one attribute, as does each
	// list. Attributes that have only one form are not looked for in it.
	Printable *Name

	// Extensions are the extension attributes that have no field, among them
	// the universal (Unicode) forms of 1999.
	Extensions []Extension

	// DirectoryName is the BER of an X.501 Name.
	DirectoryName []byte
}

// DomainDefined is an attribute whose meaning a management domain gives.
type DomainDefined struct {
	Type  string
	Value string
}

// Postal holds the attributes for physical delivery.
type Postal struct {
	Service           string // pds-name
	Country           string
	Code              string
	OfficeName        string
	OfficeNumber      string
	PersonalName      string
	Organization      string
	Street            string
	Box               string
	PosteRestante     string
	UniqueName        string
	LocalAttributes   string
	AddressExtension  string   // extension-OR-address-components
	DeliveryExtension string   // extension-physical-delivery-address-components
	Lines             []string // unformatted-postal-address
}

// Extension is an extension attribute that is carried but not understood.
type Extension struct {
	Type  int
	Value []byte // the BER of one value
}

// TerminalType says what kind of terminal a network address reaches. Zero is absent.
type TerminalType int

// The terminal types that X.411 names.
const (
	Telex       TerminalType = 3
	Teletex     TerminalType = 4
	G3Facsimile TerminalType = 5
	G4Facsimile TerminalType = 6
	IA5Terminal TerminalType = 7
	Videotex    TerminalType = 8
)

// RFC 1685 F.3.2.2.
var terminalTypeNames = map[TerminalType]string{
	Telex: "tlx", Teletex: "ttx", G3Facsimile: "g3fax", G4Facsimile: "g4fax", IA5Terminal: "ia5", Videotex: "vtx",
}

// String returns the abbreviation of RFC 1685, or else the number.
func (t TerminalType) String() string {
	if name, ok := terminalTypeNames[t]; ok {
		return name
	}
	return strconv.Itoa(int(t))
}

// blankADMD lets any ADMD of the country route to the PRMD.
const blankADMD = " "

// IsZero reports whether n has neither an attribute nor a directory name.
func (n Name) IsZero() bool { return len(n.DirectoryName) == 0 && !n.hasAddress() }

func (n Name) hasAddress() bool {
	if n.Country != "" || len(n.Units)+len(n.DomainDefined)+len(n.Postal.Lines)+len(n.Extensions) > 0 {
		return true
	}
	if n.Printable != nil && n.Printable.hasAddress() {
		return true
	}
	n.Units, n.DomainDefined, n.Postal.Lines, n.Extensions, n.Printable, n.DirectoryName = nil, nil, nil, nil, nil, nil
	return !reflect.ValueOf(n).IsZero()
}

// printable returns the second forms, which may be empty, for reading.
func (n *Name) printable() *Name {
	if n.Printable == nil {
		return &noForm
	}
	return n.Printable
}
