package listing

import "example.com/edibridge/interchange"

// span is a place in a segment.
type span struct{ start, end int }

// passwords finds UNB 0022, UNG 0058, STX RCRF, ISA02 and ISA04.
func (s *segments) passwords(tag string, segment []byte) []span {
	switch {
	case s.syntax == interchange.EDIFACT && tag == "UNB":
		return s.firstComponent(segment, 6)
	case s.syntax == interchange.EDIFACT && tag == "UNG":
		return s.firstComponent(segment, 8)
	case s.syntax == interchange.TRADACOMS && tag == "STX":
		return s.firstComponent(segment, 5) // no element separator follows its tag
	case s.syntax == interchange.X12 && tag == "ISA" && hasFixedWidths(segment, s.Element):
		return []span{{7, 17}, {21, 31}}
	case s.syntax == interchange.X12 && tag == "ISA":
		return append(s.firstComponent(segment, 2), s.firstComponent(segment, 4)...)
	}
	return nil
}

// hasFixedWidths is the scanner's rule: where the widths fit they decide, as a password may hold the separator.
func hasFixedWidths(isa []byte, separator byte) bool {
	end := -1
	for _, width := range [...]int{3, 2, 10, 2, 10, 2, 15, 2, 15, 6, 4, 1, 5, 9, 1, 1} {
		if end += width + 1; end >= len(isa) || isa[end] != separator {
			return false
		}
	}
	return true
}

// firstComponent finds the value after so many element separators. An ISA has no components.
func (s *segments) firstComponent(segment []byte, separators int) []span {
	start, isEDIFACTLike := 0, s.syntax != interchange.X12
	for i := 0; i < len(segment); i++ {
		switch b := segment[i]; {
		case s.Release != 0 && b == s.Release:
			i++
		case separators == 0 && (b == s.Element || isEDIFACTLike && (b == s.Component || b == s.Terminator[0])):
			return []span{{start, i}}
		case b == s.Element:
			separators, start = separators-1, i+1
		}
	}
	if separators > 0 {
		return nil
	}
	return []span{{start, len(segment)}}
}
