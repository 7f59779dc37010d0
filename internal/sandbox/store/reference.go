package store

import (
	"slices"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/pedi"
)

// relation is a way in which one EDIM names another.
type relation string

const (
	forwards  relation = "forwards"
	relates   relation = "relates"
	obsoletes relation = "obsoletes"
)

// referenceLink joins two EDIMs, and both keep it.
type referenceLink struct {
	Relation relation          `json:"relation"`
	From     ms.SequenceNumber `json:"from"`
	To       ms.SequenceNumber `json:"to"`
	// Index is the place of the name in [entry.named].
	Index int `json:"index"`
}

// named returns the EDIMs that a main entry names. Those that it forwards are its children, in order.
func (e *entry) named(r relation) (ids []pedi.Identifier) {
	switch {
	case e.heading == nil:
	case r == obsoletes:
		return e.heading.ObsoletedEDIMs
	case r == relates:
		for _, related := range e.heading.RelatedMessages {
			ids = append(ids, related.EDIM)
		}
	default:
		for child := range e.child.family {
			ids = append(ids, child.heading.ThisEDIM)
		}
	}
	return ids
}

// linkReferences links an EDIM to the earlier ones that it names (X.435 §18.9.1.1 b to d, §18.9.2 c to e).
func (s *Store) linkReferences(e *entry) {
	for _, r := range []relation{forwards, relates, obsoletes} {
		for index, id := range e.named(r) {
			for _, other := range s.entries[:s.from(e.number)] {
				if other.heading == nil || other.stage == stageStaged || id.IsZero() || !sameEDIM(other.heading.ThisEDIM, id) {
					continue
				}
				for _, end := range []*entry{e, other} {
					if link := (referenceLink{r, e.number, other.number, index}); !slices.Contains(end.links.References, link) {
						end.links.References, s.unsaved[end] = append(end.links.References, link), true
					}
				}
			}
		}
	}
}

// namedBy gives the entries that name an entry (X.435 §18.8.6.1.1, .3, .5).
func namedBy(r relation) func(*entry) []*ber.Node {
	return func(e *entry) (values []*ber.Node) {
		var numbers []ms.SequenceNumber
		for _, l := range e.links.References {
			if l.Relation == r && l.To == e.number {
				numbers = append(numbers, l.From)
			}
		}
		slices.Sort(numbers)
		for _, n := range slices.Compact(numbers) {
			values = append(values, integer(n))
		}
		return values
	}
}

// found returns the entries for one of the names in a main entry.
func (e *entry) found(r relation, index int) (numbers []*ber.Node) {
	for _, l := range e.links.References {
		if l.Relation == r && l.From == e.number && l.Index == index {
			numbers = append(numbers, integer(l.To))
		}
	}
	return numbers
}

// locations gives an EDIMLocation for each name, or nothing if none was found (X.435 §18.8.6.1.4, .6).
func locations(r relation) func(*entry) []*ber.Node {
	return func(e *entry) (values []*ber.Node) {
		if !slices.ContainsFunc(e.links.References, func(l referenceLink) bool { return l.Relation == r && l.From == e.number }) {
			return nil
		}
		for index := range e.named(r) {
			location := ber.Null(ber.TagNull)
			if stored := e.found(r, index); stored != nil {
				location = ber.Constructed(ber.TagSet, stored...)
			}
			values = append(values, location)
		}
		return values
	}
}

// forwardedEDIMs is an attribute of the child entry (X.435 §18.8.6.1.2).
func (e *entry) forwardedEDIMs() []*ber.Node {
	main := e.main()
	return main.found(forwards, int(e.number-main.number)-1)
}
