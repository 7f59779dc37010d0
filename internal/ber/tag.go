// Package ber reads and writes the Basic Encoding Rules of X.690.
//
// Writing builds a tree of [Node], always with definite lengths. A node made by
// [Streamed] stands for octets that are read only when the tree is.
//
// Reading accepts any valid BER: indefinite and padded lengths, segmented
// strings, SET members in any order. [Decode] gives a [Value] held in memory.
// Its accessors return zero values after a fault and keep the first error, so a
// decoder reads like its ASN.1 definition and checks [Value.Err] once. [Reader]
// walks the outer levels of a value that is too large to hold.
package ber

import (
	"errors"
	"fmt"
	"io"
	"math"
)

// MaxDepth is the most constructed values that are read one inside another,
// until [SetMaxDepth] says otherwise.
const MaxDepth = 100

// Tag is a class and a number. Whether a value is constructed is no part of it.
type Tag uint32

const (
	classShift   = 30
	maxTagNumber = 1<<28 - 1

	classUniversal   = 0
	classApplication = 1
	classContext     = 2
)

// The universal tags of X.680 §8.4.
const (
	tagEndOfContents   Tag = 0
	TagBoolean         Tag = 1
	TagInteger         Tag = 2
	TagBitString       Tag = 3
	TagOctetString     Tag = 4
	TagNull            Tag = 5
	TagOID             Tag = 6
	TagDescriptor      Tag = 7
	TagExternal        Tag = 8
	TagEnumerated      Tag = 10
	TagUTF8String      Tag = 12
	TagSequence        Tag = 16
	TagSet             Tag = 17
	TagNumericString   Tag = 18
	TagPrintableString Tag = 19
	TagTeletexString   Tag = 20
	TagIA5String       Tag = 22
	TagUTCTime         Tag = 23
	TagGeneralizedTime Tag = 24
	TagGraphicString   Tag = 25
	TagGeneralString   Tag = 27
	TagUniversalString Tag = 28
	TagBMPString       Tag = 30
)

// Context returns the tag [n].
func Context(n int) Tag { return classContext<<classShift | Tag(n) }

// Application returns the tag [APPLICATION n].
func Application(n int) Tag { return classApplication<<classShift | Tag(n) }

// Number returns the tag without its class.
func (t Tag) Number() int { return int(t & maxTagNumber) }

func (t Tag) String() string {
	class := [...]string{"UNIVERSAL ", "APPLICATION ", "", "PRIVATE "}[t>>classShift]
	return fmt.Sprintf("[%s%d]", class, t.Number())
}

// Indefinite is the length of a value that ends with an end-of-contents mark.
const Indefinite = -1

const endMarkSize = 2

// Header is the identifier and length octets of a value.
type Header struct {
	Tag         Tag
	Constructed bool
	Length      int64
}

func (h Header) endsContents() bool { return h.Tag == tagEndOfContents }

const (
	constructedBit = 0x20
	longTagMark    = 0x1f
	moreBit        = 0x80
)

func appendHeader(out []byte, h Header) []byte {
	first := byte(h.Tag>>classShift) << 6
	if h.Constructed {
		first |= constructedBit
	}
	if n := h.Tag.Number(); n < longTagMark {
		out = append(out, first|byte(n))
	} else {
		out = append(out, first|longTagMark)
		for shift := 21; shift > 0; shift -= 7 {
			if n>>shift != 0 {
				out = append(out, byte(n>>shift)|moreBit)
			}
		}
		out = append(out, byte(n)&^moreBit)
	}
	if h.Length < moreBit {
		return append(out, byte(h.Length))
	}
	size := 0
	for n := h.Length; n > 0; n >>= 8 {
		size++
	}
	out = append(out, moreBit|byte(size))
	for i := size - 1; i >= 0; i-- {
		out = append(out, byte(h.Length>>(8*i)))
	}
	return out
}

// maxHeaderSize is a five-octet tag and the longest length that X.690 §8.1.3.5 allows.
const maxHeaderSize = 5 + 127

// parseHeader returns the header at the start of data and its size. It fails
// with io.ErrUnexpectedEOF if data ends inside the header.
func parseHeader(data []byte) (Header, int, error) {
	if len(data) == 0 {
		return Header{}, 0, io.ErrUnexpectedEOF
	}
	number, size, err := parseTagNumber(data)
	if err != nil {
		return Header{}, 0, err
	}
	length, lengthSize, err := parseLength(data[size:])
	if err != nil {
		return Header{}, 0, err
	}
	h := Header{Tag: Tag(data[0]>>6)<<classShift | number, Constructed: data[0]&constructedBit != 0, Length: length}
	size += lengthSize
	switch {
	case length == Indefinite && !h.Constructed:
		return Header{}, 0, errors.New("a primitive value has an indefinite length (X.690 §8.1.3.2)")
	case h.endsContents() && (h.Constructed || length != 0 || size != 2):
		return Header{}, 0, errors.New("an end-of-contents mark is not two zero octets (X.690 §8.1.5)")
	}
	return h, size, nil
}

func parseTagNumber(data []byte) (Tag, int, error) {
	if data[0]&longTagMark != longTagMark {
		return Tag(data[0] & longTagMark), 1, nil
	}
	var number Tag
	for i := 1; i < len(data); i++ {
		if i > 4 {
			return 0, 0, errors.New("a tag number is too large")
		}
		number = number<<7 | Tag(data[i]&^moreBit)
		if data[i]&moreBit == 0 {
			return number, i + 1, nil
		}
	}
	return 0, 0, io.ErrUnexpectedEOF
}

func parseLength(data []byte) (int64, int, error) {
	switch {
	case len(data) == 0:
		return 0, 0, io.ErrUnexpectedEOF
	case data[0] < moreBit:
		return int64(data[0]), 1, nil
	case data[0] == moreBit:
		return Indefinite, 1, nil
	case data[0] == 0xff:
		return 0, 0, errors.New("the length octet FF is reserved (X.690 §8.1.3.5)")
	}
	size := 1 + int(data[0]&^moreBit)
	if len(data) < size {
		return 0, 0, io.ErrUnexpectedEOF
	}
	var length int64
	for _, b := range data[1:size] {
		// The spare bit keeps offset + length from overflowing.
		if length > math.MaxInt64>>9 {
			return 0, 0, errors.New("a length is too large")
		}
		length = length<<8 | int64(b)
	}
	return length, size, nil
}
