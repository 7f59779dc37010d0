package address

import (
	"slices"
	"strings"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/internal/t61"
)

// UnmarshalBinary reads the BER of an ORName or ORAddress, whatever its outer
// tag. It takes text of any length and alphabet, and keeps no part of data.
func (n *Name) UnmarshalBinary(data []byte) error {
	v := ber.Decode(data, "ORName")
	var forms twoForms
	f := v.Sequence()
	forms.first.readStandard(f.Required(ber.TagSequence, "built-in-standard-attributes"))
	if v, ok := f.Optional(ber.TagSequence, "built-in-domain-defined-attributes"); ok {
		forms.first.readDomainDefined(v)
	}
	if v, ok := f.Optional(ber.TagSet, "extension-attributes"); ok {
		forms.readExtensions(v)
	}
	if v, ok := f.Optional(ber.Context(0), "directory-name"); ok {
		forms.first.DirectoryName = v.Explicit().Definite()
	}
	f.End()
	if err := v.Err(); err != nil {
		return err
	}
	*n = forms.merge()
	return nil
}

// twoForms is a name as it is read: the teletex forms apart from all the rest.
type twoForms struct{ first, teletex Name }

// merge puts each teletex form in the name, and the form it displaces in Printable.
func (f *twoForms) merge() Name {
	if !f.teletex.hasAddress() {
		return f.first
	}
	n := f.first
	var displaced Name
	prefer := func(g group, move func(to, from *Name)) {
		if filled(g(&f.teletex)) {
			move(&displaced, &n)
			move(&n, &f.teletex)
		}
	}
	prefer(unitRow, func(to, from *Name) { to.Units = from.Units })
	prefer(domainRow, func(to, from *Name) { to.DomainDefined = from.DomainDefined })
	prefer(lineRow, func(to, from *Name) { to.Postal.Lines = from.Postal.Lines })
	for _, a := range attributes {
		prefer(a.group(), func(to, from *Name) { *a.field(to) = *a.field(from) })
	}
	if displaced.hasAddress() {
		n.Printable = &displaced
	}
	return n
}

// group returns the row that a travels in.
func (a *attribute) group() group {
	if slices.Contains(personalName, a) {
		return personalRow
	}
	return single(a)
}

func (n *Name) readStandard(v ber.Value) {
	// The tags differ, so their order does not matter.
	f := v.Set()
	read := func(a *attribute, tag ber.Tag, name string) bool {
		v, ok := f.Optional(tag, name)
		if ok {
			*a.field(n) = a.text(v)
		}
		return ok
	}
	read(country, ber.Application(1), "country-name")
	if read(admd, ber.Application(2), "administration-domain-name") && n.ADMD == "" {
		n.ADMD = blankADMD
	}
	read(networkAddress, ber.Context(0), "network-address")
	read(terminalID, ber.Context(1), "terminal-identifier")
	read(prmd, ber.Context(2), "private-domain-name")
	read(organization, ber.Context(3), "organization-name")
	read(numericUserID, ber.Context(4), "numeric-user-identifier")
	if v, ok := f.Optional(ber.Context(5), "personal-name"); ok {
		n.readPersonalName(v)
	}
	if v, ok := f.Optional(ber.Context(6), "organizational-unit-names"); ok {
		n.Units = ber.ListOf(v, anyString)
	}
	f.End()
}

// text reads a tagged attribute. The tag on a CHOICE is explicit.
func (a *attribute) text(v ber.Value) string {
	if a.syntax == countryCode || a.syntax == numericOrPrintable {
		return anyString(v.Explicit())
	}
	return t61.Text(v)
}

// anyString reads an untagged string, and does not mind which type of string it is.
func anyString(v ber.Value) string {
	if !slices.Contains([]ber.Tag{ber.TagNumericString, ber.TagTeletexString, ber.TagIA5String}, v.Tag) {
		v.Expect(ber.TagPrintableString)
	}
	return t61.Text(v)
}

func (n *Name) readPersonalName(v ber.Value) {
	f := v.Set()
	for i, a := range personalName {
		if v, ok := f.Optional(ber.Context(i), a.labels[0]); ok {
			*a.field(n) = t61.Text(v)
		}
	}
	f.End()
}

func (n *Name) readDomainDefined(v ber.Value) {
	n.DomainDefined = ber.ListOf(v, func(v ber.Value) DomainDefined {
		texts := ber.ListOf(v.Expect(ber.TagSequence), anyString)
		if len(texts) != 2 {
			v.Failf("expected a type and a value, found %d strings", len(texts))
			return DomainDefined{}
		}
		return DomainDefined{Type: texts[0], Value: texts[1]}
	})
}

func (f *twoForms) readExtensions(v ber.Value) {
	var seen [maxExtensions + 1]bool
	for element := range v.Elements() {
		fields := element.Expect(ber.TagSequence).Sequence()
		id := fields.Required(ber.Context(0), "extension-attribute-type").Int(0, maxExtensions)
		value := fields.Required(ber.Context(1), "extension-attribute-value").Explicit()
		fields.End()
		if seen[id] {
			element.Failf("the extension attribute %d is repeated", id)
		}
		seen[id] = true
		f.readExtension(id, value)
	}
	slices.SortFunc(f.first.Extensions, byType)
}

func byType(a, b Extension) int { return a.Type - b.Type }

func (f *twoForms) readExtension(id int, v ber.Value) {
	switch i := slices.IndexFunc(postalAttributes, func(a *attribute) bool { return a.extension == id }); {
	case i >= 0:
		f.readPostal(postalAttributes[i], v)
	case id == extCommonName:
		f.first.CommonName = anyString(v)
	case id == extTeletexCommonName:
		f.teletex.CommonName = anyString(v)
	case id == extTeletexOrganization:
		f.teletex.Organization = anyString(v)
	case id == extTeletexPersonalName:
		f.teletex.readPersonalName(v.Expect(ber.TagSet))
	case id == extTeletexUnits:
		f.teletex.Units = ber.ListOf(v.Expect(ber.TagSequence), anyString)
	case id == extTeletexDomainDefined:
		f.teletex.readDomainDefined(v.Expect(ber.TagSequence))
	case id == extUnformatted:
		f.readLines(v)
	case id == extNetworkAddress:
		f.first.readNetworkAddress(v)
	case id == extTerminalType && v.Expect(ber.TagInteger).Int64() != 0:
		f.first.TerminalType = TerminalType(v.Int(0, maxTerminalType))
	default:
		f.first.Extensions = append(f.first.Extensions, Extension{Type: id, Value: v.Definite()})
	}
}

func (f *twoForms) readPostal(a *attribute, v ber.Value) {
	if a.syntax != printableOrTeletex {
		*a.field(&f.first) = anyString(v)
		return
	}
	fields := v.Expect(ber.TagSet).Set()
	if v, ok := fields.Optional(ber.TagPrintableString, "printable-string"); ok {
		*a.field(&f.first) = t61.Text(v)
	}
	if v, ok := fields.Optional(ber.TagTeletexString, "teletex-string"); ok {
		*a.field(&f.teletex) = t61.Text(v)
	}
	fields.End()
}

func (f *twoForms) readLines(v ber.Value) {
	fields := v.Expect(ber.TagSet).Set()
	if v, ok := fields.Optional(ber.TagSequence, "printable-address"); ok {
		f.first.Postal.Lines = ber.ListOf(v, anyString)
	}
	if v, ok := fields.Optional(ber.TagTeletexString, "teletex-string"); ok {
		f.teletex.Postal.Lines = strings.Split(t61.Text(v), lineBreak)
	}
	fields.End()
}

func (n *Name) readNetworkAddress(v ber.Value) {
	if v.Tag == ber.Context(0) {
		n.PSAP = readPSAP(v)
		return
	}
	f := v.Expect(ber.TagSequence).Sequence()
	n.ISDNNumber = t61.Text(f.Required(ber.Context(0), "number"))
	if v, ok := f.Optional(ber.Context(1), "sub-address"); ok {
		n.ISDNSubAddress = t61.Text(v)
	}
	f.End()
}
