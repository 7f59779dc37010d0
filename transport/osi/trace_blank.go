package osi

import (
	"bytes"
	"regexp"
)

// maxNesting bounds encodings inside strings inside encodings.
const maxNesting = 4

// Identifier octets.
const (
	idInteger      = 0x02
	idOctetString  = 0x04
	idNumeric      = 0x12
	idIA5String    = 0x16
	idGeneral      = 0x1b
	idField0       = 0x80
	idOctetAligned = 0x81
	idArbitrary    = 0x82
	idExplicit1    = 0xa1
	idExplicit6    = 0xa6
	idExplicit12   = 0xac
)

func (e element) isPassword() bool { return e.tag == idOctetString || e.tag == idIA5String }

// embedded returns the encoding in a presentation value that was sent as octets
// or bits. Those follow their context's number, or a descriptor.
func (e element) embedded(v view, previous element) view {
	const idDescriptor = 0x07
	switch {
	case previous.tag != idInteger && previous.tag != idDescriptor:
	case e.tag == idOctetAligned:
		return v.slice(e.start, e.end)
	case e.tag == idArbitrary:
		return v.slice(e.start+1, e.end)
	}
	return nil
}

// blankBind goes by type. In the binds of P1, P3 and P7 a password is an
// untagged IA5String or OCTET STRING, and no name is. That of 1984 may be any
// string, in the field after the MTA's name.
func blankBind(v view, depth int) {
	var before, previous element
	for e := range elements(v.bytes()) {
		of1984 := before.tag == idField0 && previous.tag == idExplicit1 && e.tag >= idNumeric && e.tag <= idGeneral
		if e.isPassword() || of1984 {
			v.blank(e.start, e.end)
		} else if depth > 0 {
			blankBind(e.embedded(v, previous), depth-1)
		}
		before, previous = previous, e
	}
}

// blankChangeOfCredentials blanks the strings from an invocation of P3's
// change-credentials, or of P7's register-MS, onwards.
func blankChangeOfCredentials(v view, depth int) {
	const changeCredentials, registerMS = 8, 24
	octets, found := v.bytes(), false
	var before, previous element
	for e := range elements(octets) {
		if code := octets[e.start:e.end]; before.tag == idExplicit1 && previous.tag == idInteger && e.tag == idInteger && len(code) == 1 {
			found = found || code[0] == changeCredentials || code[0] == registerMS
		}
		if found && e.isPassword() {
			v.blank(e.start, e.end)
		} else if depth > 0 {
			blankChangeOfCredentials(e.embedded(v, previous), depth-1)
		}
		before, previous = previous, e
	}
}

// segmentIn returns the APDU's octets in the user data of an RTSE segment.
func segmentIn(v view, depth int) (segment view) {
	var previous element
	for e := range elements(v.bytes()) {
		if e.tag == idOctetString {
			segment = append(segment, v.slice(e.start, e.end)...)
		} else if depth > 0 {
			segment = append(segment, segmentIn(e.embedded(v, previous), depth-1)...)
		}
		previous = e
	}
	return segment
}

// blankInterchanges looks into strings, joined if they are in segments, for
// interchange headers and for the fields [6] and [12] of an X.435 recipient.
// The innermost go first: further out, the headers of segments lie in their text.
func blankInterchanges(v view, depth int) {
	const shortestHeader = 16
	var previous element
	var run view
	size := 0
	endRun := func() {
		if depth > 0 && size >= shortestHeader {
			blankInterchanges(run, depth-1)
		}
		run, size = nil, 0
	}
	octets := v.bytes()
	if len(octets) > 0 && octets[0]&constructed == 0 { // text, which has no strings inside
		octets = nil
	}
	for e := range elements(octets) {
		if e.tag != previous.tag || !e.isPassword() {
			endRun()
		}
		if e.tag == idField0 && (previous.tag == idExplicit6 || previous.tag == idExplicit12) {
			v.blank(e.start, e.end)
		} else if e.tag&constructed == 0 {
			run, size = append(run, v.slice(e.start, e.end)...), size+e.end-e.start
		}
		previous = e
	}
	endRun()
	blankHeaders(v)
}

var interchangeHeader = regexp.MustCompile(`(?s)(?:UNA(......)\s*)?UNB[^\w\s][A-Z]{4}|ISA[^\w\s]\d\d`)

// blankHeaders blanks UNB's S005, and ISA02 and ISA04.
func blankHeaders(v view) {
	text := v.bytes()
	for _, match := range interchangeHeader.FindAllSubmatchIndex(text, -1) {
		if bytes.HasPrefix(text[match[0]:], []byte("ISA")) {
			blankElements(v, text, match[0], separators{element: text[match[0]+3]}, 2, 4)
			continue
		}
		start := match[1] - len("UNB+UNOA")
		s := separators{component: ':', element: text[start+3], release: '?', segment: '\''}
		if una := match[2]; una >= 0 {
			s.component, s.release, s.segment = text[una], text[una+3], text[una+5]
		} else if s.element != '+' { // the defaults of level B
			s.component, s.release, s.segment = 0x1f, 0, 0x1c
		}
		blankElements(v, text, start, s, 6, 6)
	}
}

// separators are those of an interchange; zero stands for none.
type separators struct{ component, element, release, segment byte }

// blankElements blanks the first component of two elements of the segment at start.
func blankElements(v view, text []byte, start int, s separators, first, last int) {
	const longestHeader = 1024
	position, inFirstComponent, released := 0, true, false
	for at := start; at < min(len(text), start+longestHeader) && position <= last; at++ {
		switch c := text[at]; {
		case c < ' ' && c != s.component && c != s.element && c != s.segment:
			if c != '\r' && c != '\n' {
				return // the header of a segment of the string, which is searched joined
			}
		case !released && c == s.segment:
			return
		case !released && c == s.element:
			position, inFirstComponent = position+1, true
		case !released && c == s.component:
			inFirstComponent = false
		default:
			released = !released && c == s.release && c != ' '
			if inFirstComponent && (position == first || position == last) && c != ' ' {
				v.blank(at, at+1)
			}
		}
	}
}
