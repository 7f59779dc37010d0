package interchange

import (
	"fmt"
	"strings"
)

// parser reads one interchange, from its header to its trailer.
type parser struct {
	lexer
	limits Limits
	env    *Envelope
	nesting
	turn    turnPattern
	faults  int      // how many times warn was called
	answers *answers // nil unless verdicts are wanted
}

func newParser(src *source, limits Limits, before warnings) *parser {
	env := &Envelope{Offset: src.offset(), Charset: ISO646, MessageTypes: []string{}}
	env.original.limits = limits
	if src.ebcdic {
		env.Charset = EBCDIC
	}
	return &parser{lexer: lexer{src: src, maxLength: limits.SegmentLength, warnings: before}, limits: limits, env: env}
}

func (p *parser) header(tag string) error {
	copy(p.lastTag[:], tag)
	switch tag {
	case "ISA":
		return p.readISA()
	case "STX":
		return p.readSTX()
	default:
		return p.readUNB(tag == "UNA")
	}
}

func (p *parser) parse(header string) error {
	err := p.header(header)
	for done := false; err == nil && !done; {
		if !p.inAnswer() {
			p.skim()
		}
		r, ok := p.begin()
		if !ok {
			return p.truncated("after")
		}
		if done = r == interchangeTrailer; p.answers != nil {
			err = p.answerSegment(r)
		} else {
			err = p.segment(r)
		}
	}
	return err
}

func (p *parser) segment(r role) error {
	switch r {
	case interchangeHeader:
		return p.refuse(p.wantedTrailer(), "the header of another interchange")
	case interchangeTrailer:
		return p.trailer()
	case binaryData:
		return p.skipBinary()
	default:
	}
	if err := p.readWhole(r != ordinary); err != nil {
		return err
	}
	switch r {
	case groupHeader:
		return p.openGroup()
	case groupTrailer:
		p.closeGroup()
	case messageHeader:
		return p.openMessage()
	case messageTrailer:
		p.closeMessage()
	case objectHeader:
		return p.skipObject()
	case releaseDeclaration:
		p.declareRelease()
	case interchangeAnswer:
		p.env.original.hasTA1 = true
	default:
	}
	return nil
}

func (p *parser) readWhole(keep bool) error {
	if err := p.read(reading{keep: keep}); err != nil {
		return err
	}
	if !p.seg.terminated {
		return p.truncated("inside")
	}
	return nil
}

// readHeader reads a UNB or STX. next is the tag that would follow it.
func (p *parser) readHeader(next string) error {
	err := p.readWhole(true)
	if err == nil || !strings.Contains(string(p.seg.data), next) {
		return err
	}
	found := "none before what looks like a " + next + " (an editor may have replaced it)"
	if p.wrapped {
		found = "only line breaks between the segments"
	}
	return p.refuse("the segment terminator "+quote(p.separators.Terminator), found)
}

func (p *parser) trailer() error {
	if err := p.read(reading{keep: true, trailer: true}); err != nil {
		return err
	}
	if err := p.checkTrailerReference(); err != nil {
		return err
	}
	if !p.seg.terminated {
		p.warn(WarnUnterminated, saying("the trailer has no segment terminator"))
	}
	p.closeInterchange()
	// A terminator that is a line break is the trailer's line end, or half of it.
	switch last := p.src.pos - 1; {
	case !p.byLine || !p.seg.terminated:
		p.src.skipLineEnd()
	case p.src.buf[last] == '\r':
		if next := p.src.peek(1); len(next) == 1 && next[0] != '\r' && p.src.isLineBreak(next[0]) {
			p.src.pos++
		}
	}
	return nil
}

func (p *parser) checkTrailerReference() error {
	if p.dialect.syntax == TRADACOMS { // END has only a count
		if !p.seg.terminated && len(p.seg.value(1)) == 0 {
			return p.truncated("inside")
		}
		return nil
	}
	want, got := p.env.ControlReference, p.text(2, 1)
	switch {
	case got == want:
		return nil
	case got != "" && strings.TrimLeft(got, "0") == strings.TrimLeft(want, "0"):
		p.warn(WarnLeadingZeros, func() string {
			return fmt.Sprintf("the control reference is %s here and %s in the header", quote(got), quote(want))
		})
		return nil
	case !p.seg.terminated && strings.HasPrefix(want, got) && len(p.src.peek(lookahead)) < lookahead:
		return p.truncated("inside")
	case p.env.Prepared.IsZero():
		// If the header lacks an element, its password has moved into this place.
		return p.refuse("the control reference of the header (whose date is bad, so it may lack an element)", quote(got))
	default:
		return p.refuse("the header's control reference "+quote(want), quote(got))
	}
}

// requireIdentity refuses a header that does not say who, to whom and which.
func (p *parser) requireIdentity(sender, recipient, reference string) error {
	switch {
	case p.env.Sender.ID == "":
		return p.refuse("a sender in "+sender, "nothing")
	case p.env.Recipient.ID == "":
		return p.refuse("a recipient in "+recipient, "nothing")
	case p.env.ControlReference == "":
		return p.refuse("a control reference in "+reference, "nothing")
	default:
		return nil
	}
}

// finish completes the envelope with what only the whole interchange tells.
func (p *parser) finish() (*Envelope, error) {
	src, env := p.src, p.env
	src.tally()
	if env.Charset == ISO646 && src.high {
		env.Charset = Octets
	}
	if src.wide != nil {
		if err := src.wide.checkFit(env.Charset); err != nil {
			return nil, err
		}
		env.original.form = src.wide.form
		target := env.Charset
		if target == Octets {
			target = UTF8
		}
		p.warnings.add(WarnUTF16, "", env.Offset, saying("the file is UTF-16, and is converted to "+string(target)))
	}
	env.Syntax, env.Warnings, env.Length = p.dialect.syntax, p.warnings, src.offset()-env.Offset
	env.Separators, env.original.separators = p.separators, p.separators
	if src.ebcdic {
		s := &env.Separators
		for _, b := range []*byte{&s.Component, &s.Element, &s.Decimal, &s.Release, &s.Repetition, &s.Reserved} {
			*b = toEBCDIC[*b]
		}
		s.Terminator = string([]byte{toEBCDIC[s.Terminator[0]]})
	}
	return env, nil
}

// carried returns a value of the segment as it is in the payload, but
// unescaped, and in Latin-1 if that is EBCDIC.
func (p *parser) carried(element, component int) []byte {
	value := p.seg.padded(element, component)
	if p.src.wide != nil {
		value = p.env.Charset.narrow(value)
	}
	return trim(value)
}

// text returns a value of the segment in UTF-8.
func (p *parser) text(element, component int) string {
	text, misdeclared := p.env.Charset.decode(p.carried(element, component))
	if misdeclared {
		p.warn(WarnCharset, saying("a value is read as UTF-8, though the header declares "+string(p.env.Charset)))
	}
	return text
}

func (p *parser) warn(kind WarningKind, detail func() string) {
	p.faults++
	p.warnings.add(kind, p.seg.tag, p.seg.offset, detail)
}

func (p *parser) refuse(expected, found string) error {
	return &Error{Segment: p.lastSegment(), Offset: p.seg.offset, Expected: expected, Found: found}
}

func (p *parser) wantedTrailer() string {
	return fmt.Sprintf("a whole %s trailer for the interchange that starts at byte offset %d",
		p.dialect.tagOf(interchangeTrailer), p.env.Offset)
}

// truncated says where the file stops: "inside" or "after" the last segment.
func (p *parser) truncated(where string) error {
	return &Error{
		Segment: p.lastSegment(), Offset: p.src.offset(),
		Expected: p.wantedTrailer(), Found: "the end of the file " + where + " this segment (it is truncated)",
	}
}
