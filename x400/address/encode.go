package address

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/internal/t61"
)

// lineBreak parts the lines in the teletex form of an unformatted postal address.
const lineBreak = "\r\n"

// MarshalBinary returns the BER of the ORName, tagged [APPLICATION 0]. It
// refuses an empty name, and any text outside its alphabet or bound.
func (n Name) MarshalBinary() ([]byte, error) {
	if n.IsZero() {
		return nil, errors.New("the O/R address is empty")
	}
	encoded, err := n.node().Bytes()
	if err != nil {
		return nil, fmt.Errorf("O/R address: %w", err)
	}
	return encoded, nil
}

// stringWriter is t61.PrintableString or t61.TeletexString.
type stringWriter func(text string, bound int) *ber.Node

func (n *Name) node() *ber.Node {
	org, teletexOrg := single(organization).forms(n)
	common, teletexCommon := single(commonName).forms(n)
	person, teletexPerson := group(personalRow).forms(n)
	units, teletexUnits := group(unitRow).forms(n)
	domain, teletexDomain := group(domainRow).forms(n)

	extensions := [...]*ber.Node{
		extCommonName:           commonName.form(common, t61.PrintableString),
		extTeletexCommonName:    commonName.form(teletexCommon, t61.TeletexString),
		extTeletexOrganization:  organization.form(teletexOrg, t61.TeletexString),
		extTeletexPersonalName:  teletexPerson.personalNode(t61.TeletexString),
		extTeletexUnits:         teletexUnits.unitsNode(t61.TeletexString),
		extTeletexDomainDefined: teletexDomain.domainNode(t61.TeletexString),
		extUnformatted:          n.linesNode(),
		extNetworkAddress:       n.networkNode(),
		extTerminalType:         n.TerminalType.node(),
	}
	for _, a := range postalAttributes {
		if a.isIn(n) {
			extensions[a.extension] = a.postalNode(n)
		}
	}
	var directoryName *ber.Node
	if len(n.DirectoryName) > 0 {
		directoryName = directoryNode(n.DirectoryName).Named(labelDirectory)
	}
	return ber.Constructed(ber.Application(0),
		ber.Constructed(ber.TagSequence,
			ber.Explicit(ber.Application(1), country.node(n)),
			ber.Explicit(ber.Application(2), admd.node(n)),
			networkAddress.node(n).Implicit(ber.Context(0)),
			terminalID.node(n).Implicit(ber.Context(1)),
			ber.Explicit(ber.Context(2), prmd.node(n)),
			organization.form(org, t61.PrintableString).Implicit(ber.Context(3)),
			numericUserID.node(n).Implicit(ber.Context(4)),
			person.personalNode(t61.PrintableString).Implicit(ber.Context(5)),
			units.unitsNode(t61.PrintableString).Implicit(ber.Context(6))),
		domain.domainNode(t61.PrintableString),
		extensionsNode(extensions[:], n.Extensions),
		ber.Explicit(ber.Context(0), directoryName))
}

func directoryNode(encoded []byte) *ber.Node {
	return ber.Decode(encoded, "Name").Expect(ber.TagSequence).Node()
}

// form writes one form of an attribute that has two.
func (a *attribute) form(n *Name, write stringWriter) *ber.Node {
	text := *a.field(n)
	if text == "" {
		return nil
	}
	return write(text, a.bound).Named(a.labels[0])
}

func (n *Name) personalNode(write stringWriter) *ber.Node {
	if n == &noForm || !filled(personalRow(n)) {
		return nil
	}
	if n.Surname == "" {
		return ber.Invalidf("a personal name needs a surname: add S=")
	}
	var parts []*ber.Node
	for i, a := range personalName {
		parts = append(parts, a.form(n, write).Implicit(ber.Context(i)))
	}
	return ber.Constructed(ber.TagSet, parts...)
}

func (n *Name) unitsNode(write stringWriter) *ber.Node {
	return sequenceOf(n.Units, labelUnit, maxUnits, func(unit string) *ber.Node { return write(unit, maxUnit) })
}

func (n *Name) domainNode(write stringWriter) *ber.Node {
	return sequenceOf(n.DomainDefined, labelDomain, maxDomainDefined, func(d DomainDefined) *ber.Node {
		return ber.Constructed(ber.TagSequence,
			write(d.Type, maxDomainType).Named("type"), write(d.Value, maxDomainValue).Named("value"))
	})
}

func sequenceOf[T any](items []T, label string, bound int, write func(T) *ber.Node) *ber.Node {
	if len(items) > bound {
		return ber.Invalidf("%s is given %d times: use at most %d", label, len(items), bound)
	}
	var nodes []*ber.Node
	for i, item := range items {
		nodes = append(nodes, write(item).Named(numbered(label, i)))
	}
	return constructedIfAny(ber.TagSequence, nodes...)
}

func constructedIfAny(tag ber.Tag, children ...*ber.Node) *ber.Node {
	if !slices.ContainsFunc(children, isPresent) {
		return nil
	}
	return ber.Constructed(tag, slices.Clone(children)...)
}

func isPresent(n *ber.Node) bool {
	return n != nil
}

func (a *attribute) postalNode(n *Name) *ber.Node {
	if a.syntax != printableOrTeletex {
		return a.node(n)
	}
	printable, teletex := single(a).forms(n)
	return constructedIfAny(ber.TagSet, a.form(printable, t61.PrintableString), a.form(teletex, t61.TeletexString))
}

func (n *Name) linesNode() *ber.Node {
	if len(n.Postal.Lines)+len(n.printable().Postal.Lines) == 0 {
		return nil
	}
	printable, teletex := group(lineRow).forms(n)
	unfit := func(line string) bool { return line == "" || len(line) > maxPostalText }
	if printable == n && (len(n.Postal.Lines) > maxPostalLines || slices.ContainsFunc(n.Postal.Lines, unfit)) {
		// The teletex form has a bound on the whole, and none on a line.
		printable, teletex = teletex, printable
	}
	return constructedIfAny(ber.TagSet,
		sequenceOf(printable.Postal.Lines, labelLine, maxPostalLines, func(line string) *ber.Node {
			return t61.PrintableString(line, maxPostalText)
		}),
		ber.If(len(teletex.Postal.Lines) > 0,
			t61.TeletexString(strings.Join(teletex.Postal.Lines, lineBreak), maxUnformatted).Named(labelLine)))
}

func (n *Name) networkNode() *ber.Node {
	switch {
	case n.ISDNNumber != "" && n.PSAP != nil:
		return ber.Invalidf("an address has one extended network address: drop ISDN or PSAP")
	case n.ISDNNumber == "" && n.ISDNSubAddress != "":
		return ber.Invalidf("a sub-address needs a number: add ISDN=")
	case n.PSAP != nil:
		return n.PSAP.node().Implicit(ber.Context(0))
	}
	return constructedIfAny(ber.TagSequence,
		isdnNumber.node(n).Implicit(ber.Context(0)), isdnSubAddress.node(n).Implicit(ber.Context(1)))
}

func (t TerminalType) node() *ber.Node {
	if t < 0 || t > maxTerminalType {
		return ber.Invalidf("%s: %d is outside 1 to %d", labelTerminalType, t, maxTerminalType)
	}
	return ber.If(t != 0, ber.Int(ber.TagInteger, t))
}

// extensionsNode writes the extension attributes in the order of their types.
func extensionsNode(byType []*ber.Node, unknown []Extension) *ber.Node {
	if len(unknown) == 0 && !slices.ContainsFunc(byType, isPresent) {
		return nil
	}
	values := map[int]*ber.Node{}
	for id, value := range byType {
		if value != nil {
			values[id] = value
		}
	}
	for _, e := range unknown {
		if e.Type < 0 || e.Type > maxExtensions {
			return ber.Invalidf("the extension attribute type %d is outside 0 to %d", e.Type, maxExtensions)
		}
		if values[e.Type] != nil || hasField(e) {
			return ber.Invalidf("the extension attribute %d is repeated, or has a label of its own", e.Type)
		}
		values[e.Type] = ber.Decode(e.Value, "value").Node().Named(fmt.Sprint(labelExtension, e.Type))
	}
	if len(values) > maxExtensions {
		return ber.Invalidf("there are more than %d extension attributes", maxExtensions)
	}
	var nodes []*ber.Node
	for _, id := range slices.Sorted(maps.Keys(values)) {
		nodes = append(nodes, ber.Constructed(ber.TagSequence,
			ber.Int(ber.Context(0), id), ber.Explicit(ber.Context(1), values[id])))
	}
	return constructedIfAny(ber.TagSet, nodes...)
}

// hasField is false for the terminal type 0, since the field takes that for absent.
func hasField(e Extension) bool {
	if e.Type == extTerminalType {
		v := ber.Decode(e.Value, "").Expect(ber.TagInteger)
		return v.Int64() != 0 || v.Err() != nil
	}
	return e.Type >= extCommonName && e.Type < extTerminalType
}
