package mts

import (
	"reflect"
	"slices"

	"example.com/edibridge/x400/address"
)

const (
	maxDomainDefined = 4
	// commonNameType is the domain-defined type that RFC 1328 and PP give a common name.
	commonNameType = "common"
)

// downgradeName returns the name with the attributes of 1984 only, or what stands in the way.
func downgradeName(n address.Name) (old address.Name, obstacle string) {
	if !reflect.ValueOf(n.Postal).IsZero() || n.PSAP != nil || n.ISDNNumber != "" || len(n.Extensions) > 0 {
		return old, "has a postal, network or extension attribute"
	}
	// The terminal type and the directory name add nothing to where the name leads.
	old = address.Name{
		Country: n.Country, ADMD: n.ADMD, PRMD: n.PRMD, Organization: n.Organization, Units: n.Units,
		Surname: n.Surname, GivenName: n.GivenName, Initials: n.Initials, Generation: n.Generation,
		CommonName: n.CommonName, DomainDefined: n.DomainDefined,
		NumericUserID: n.NumericUserID, NetworkAddress: n.NetworkAddress, TerminalID: n.TerminalID,
	}
	if n.Printable != nil {
		preferPrintable(&old, n.Printable)
	}
	if old.CommonName != "" {
		old.DomainDefined = append(slices.Clone(old.DomainDefined), address.DomainDefined{Type: commonNameType, Value: old.CommonName})
		old.CommonName = ""
	}
	texts := append([]string{old.Organization, old.Surname, old.GivenName, old.Initials, old.Generation}, old.Units...)
	for _, attribute := range old.DomainDefined {
		texts = append(texts, attribute.Type, attribute.Value)
	}
	switch {
	case old.IsZero():
		return old, "has no O/R address"
	case len(old.DomainDefined) > maxDomainDefined:
		return old, "has no room for its common name"
	case slices.ContainsFunc(texts, func(text string) bool { return !isPrintable(text) }):
		return old, "has teletex characters and no printable form"
	}
	return old, ""
}

func preferPrintable(n, printable *address.Name) {
	if printable.Organization != "" {
		n.Organization = printable.Organization
	}
	if printable.CommonName != "" {
		n.CommonName = printable.CommonName
	}
	if printable.Surname != "" {
		n.Surname, n.GivenName, n.Initials, n.Generation = printable.Surname, printable.GivenName, printable.Initials, printable.Generation
	}
	if len(printable.Units) > 0 {
		n.Units = printable.Units
	}
	if len(printable.DomainDefined) > 0 {
		n.DomainDefined = printable.DomainDefined
	}
}
