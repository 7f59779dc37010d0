package osi

import (
	"bytes"
	"iter"
)

// view is octets that belong together, left in the packets that they came in.
type view [][]byte

func (v view) bytes() []byte { return bytes.Join(v, nil) }

func (v view) slice(start, end int) (part view) {
	for _, piece := range v {
		if end <= 0 {
			break
		}
		if from, to := max(start, 0), min(end, len(piece)); from < to {
			part = append(part, piece[from:to])
		}
		start, end = start-len(piece), end-len(piece)
	}
	return part
}

// blanked is no separator in any interchange, as an asterisk would be.
const blanked = 'X'

func (v view) blank(start, end int) {
	for _, piece := range v.slice(start, end) {
		for i := range piece {
			piece[i] = blanked
		}
	}
}

// element is the first identifier octet of a BER value, and where its contents are.
type element struct {
	tag        byte
	start, end int
}

const constructed = 0x20

// elements yields every value in order, the constructed ones before what is in
// them. Unlike a decoder it takes an encoding that is cut short or has lost its start.
func elements(b []byte) iter.Seq[element] {
	return func(yield func(element) bool) {
		for at := 0; at < len(b); {
			e := elementAt(b, at)
			if !yield(e) {
				return
			}
			if at = e.end; e.tag&constructed != 0 {
				at = e.start
			}
		}
	}
}

func elementAt(b []byte, at int) element {
	const longTag, more = 0x1f, 0x80
	e := element{tag: b[at], start: len(b), end: len(b)}
	if at++; e.tag&longTag == longTag {
		for at < len(b) && b[at]&more != 0 {
			at++
		}
		at++
	}
	if at >= len(b) {
		return e
	}
	size := int(b[at])
	if at++; size >= more {
		digits := b[at:min(at+size-more, len(b))]
		size, at = 0, at+len(digits)
		for _, digit := range digits {
			size = min(size<<8|int(digit), len(b))
		}
	}
	e.start, e.end = at, min(at+size, len(b))
	return e
}
