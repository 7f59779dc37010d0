package address

import (
	"bytes"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Equal reports whether two names have the same attributes, without regard to
// case, to leading, trailing or repeated spaces, or to the form that an
// attribute travels in. An attribute in two forms matches either of them alone,
// since a 1984 MTA on the way drops the teletex one. Domain-defined attributes
// of different types may stand in any order. The directory name counts only if
// there is no address.
func (n Name) Equal(other Name) bool {
	if !n.hasAddress() && !other.hasAddress() {
		return bytes.Equal(n.DirectoryName, other.DirectoryName)
	}
	plain := n.Printable == nil && other.Printable == nil
	for _, a := range attributes {
		if plain && *a.field(&n) == *a.field(&other) {
			continue
		}
		if !a.group().matches(&n, &other) {
			return false
		}
	}
	return group(unitRow).matches(&n, &other) &&
		group(lineRow).matches(&n, &other) &&
		group(sortedDomainRow).matches(&n, &other) &&
		n.TerminalType == other.TerminalType &&
		n.PSAP.text() == other.PSAP.text() &&
		slices.EqualFunc(sortedExtensions(&n), sortedExtensions(&other), func(a, b Extension) bool {
			return a.Type == b.Type && bytes.Equal(a.Value, b.Value)
		})
}

func (g group) matches(a, b *Name) bool {
	ours, theirs := g.filledRows(a), g.filledRows(b)
	switch {
	case len(ours) == 0 || len(theirs) == 0:
		return len(ours) == len(theirs)
	case len(ours) == len(theirs):
		return sameRow(ours[0], theirs[0])
	}
	return sameRow(ours[0], theirs[0]) || sameRow(ours[len(ours)-1], theirs[len(theirs)-1])
}

// filledRows returns the forms that n has, the teletex one first. A blank ADMD is none.
func (g group) filledRows(n *Name) [][]string {
	return slices.DeleteFunc([][]string{g(n), g(n.printable())}, func(row []string) bool {
		return !slices.ContainsFunc(row, func(text string) bool { return strings.Trim(text, " ") != "" })
	})
}

func sameRow(a, b []string) bool {
	return slices.EqualFunc(a, b, func(s, t string) bool { return s == t || fold(s) == fold(t) })
}

// fold also joins Đ and Ð, which T.61 writes with one code.
func fold(text string) string {
	return strings.ReplaceAll(strings.ToUpper(squeeze(text)), "Đ", "Ð")
}

// squeeze drops the spaces that mean nothing.
func squeeze(text string) string {
	words := strings.FieldsFunc(norm.NFC.String(text), func(r rune) bool { return r == ' ' })
	return strings.Join(words, " ")
}

// sortedDomainRow keeps the order within a type, which matters (RFC 1685 F.3.2.3).
func sortedDomainRow(n *Name) []string {
	if len(n.DomainDefined) == 0 {
		return nil
	}
	return domainRow(&Name{DomainDefined: slices.SortedStableFunc(slices.Values(n.DomainDefined), func(a, b DomainDefined) int {
		return strings.Compare(fold(a.Type), fold(b.Type))
	})})
}

func sortedExtensions(n *Name) []Extension {
	return slices.SortedFunc(slices.Values(n.Extensions), byType)
}
