package osi

import (
	"bytes"
	"encoding/binary"
	"time"
)

const (
	// maxSearched is how much of a data unit or transfer is held back and searched.
	maxSearched = 256 << 10
	// maxQueued is how many octets may wait behind a held packet of the other side.
	maxQueued = 8 << 20
	// maxForeign is enough to tell what another protocol is, and too little for its passwords.
	maxForeign = 8

	tpktHeaderSize = 4
	dtHeaderSize   = tpktHeaderSize + 3
)

// SPDU codes.
const (
	spduData           = 0x01
	spduRefuse         = 0x0c
	spduConnect        = 0x0d
	spduAccept         = 0x0e
	spduActivityResume = 0x1d
	spduActivityStart  = 0x2d
	spduMinorSync      = 0x31
)

// packet is one of RFC 1006, or what there is of one.
type packet struct {
	at            time.Time
	fromInitiator bool
	data          []byte
	held          bool
}

// filter cuts both streams into packets, and holds each back until any password
// that it is part of has been overwritten. It reads no more than it must, so
// that it copes with traffic which the layers would reject.
type filter struct {
	interchanges         bool
	x410                 bool
	initiator, responder side
	queue                []*packet
	queued               int
}

// side is the state of one direction.
type side struct {
	partial  []byte // of a packet
	foreign  bool
	held     []*packet
	size     int  // of the held packets
	unit     view // the TSDU so far
	overlong bool // the rest of the TSDU passes unsearched
	transfer view // the APDU of an activity so far
	activity bool // one has begun, and transfer is being gathered
}

// add returns the packets that are ready to be written.
func (f *filter) add(fromInitiator bool, data []byte) []*packet {
	s := &f.responder
	if fromInitiator {
		s = &f.initiator
	}
	if s.foreign {
		return nil
	}
	for s.partial = append(s.partial, data...); len(s.partial) >= tpktHeaderSize; {
		size := int(binary.BigEndian.Uint16(s.partial[2:]))
		if s.partial[0] != 3 || size < dtHeaderSize {
			s.foreign, s.partial = true, s.partial[:min(len(s.partial), maxForeign)]
			break
		}
		if len(s.partial) < size {
			break
		}
		f.take(s, s.partial[:size:size])
		s.partial = s.partial[size:]
	}
	return f.ready()
}

// finish returns all that is left.
func (f *filter) finish() []*packet {
	for _, s := range []*side{&f.initiator, &f.responder} {
		if len(s.partial) > 0 {
			f.take(s, s.partial)
		}
		f.endUnit(s)
		f.release(s)
	}
	return f.ready()
}

func (f *filter) take(s *side, data []byte) {
	p := &packet{at: time.Now(), fromInitiator: s == &f.initiator, data: data, held: true}
	f.queue, f.queued = append(f.queue, p), f.queued+len(data)
	s.held, s.size = append(s.held, p), s.size+len(data)
	const codeDT, endOfTSDU = 0xf0, 0x80
	if len(data) >= dtHeaderSize && data[tpktHeaderSize+1] == codeDT {
		if start := tpktHeaderSize + 1 + int(data[tpktHeaderSize]); !s.overlong && start < len(data) {
			s.unit = append(s.unit, data[start:])
		}
		last := data[dtHeaderSize-1]&endOfTSDU != 0
		if last || s.size > maxSearched {
			f.endUnit(s)
			s.overlong = !last
		}
	}
	if len(s.unit) == 0 && (!s.activity || s.size > maxSearched) {
		f.release(s)
	}
}

// endUnit deals with a TSDU, or with as much of it as there is.
func (f *filter) endUnit(s *side) {
	unit := s.unit
	s.unit = nil
	octets := unit.bytes()
	if len(octets) < 4 {
		return
	}
	if code := octets[0]; code == spduConnect || code == spduAccept || code == spduRefuse {
		userData := connectData(unit, octets)
		if code == spduConnect {
			f.x410 = inX410Mode(userData.bytes())
		}
		blankBind(userData, maxNesting)
		return
	}
	if !bytes.HasPrefix(octets, []byte{spduData, 0}) { // all else that matters follows GIVE TOKENS
		return
	}
	_, start, end := sessionUnit(octets, 2)
	switch octets[2] {
	case spduMinorSync:
	case spduData:
		f.data(s, unit.slice(max(start, end), len(octets)))
	default:
		f.search(s.transfer)
		s.transfer, s.activity = nil, octets[2] == spduActivityStart || octets[2] == spduActivityResume
	}
}

func (f *filter) data(s *side, userData view) {
	switch {
	case !s.activity:
		f.search(userData)
	case f.x410:
		s.transfer = append(s.transfer, userData...)
	default:
		s.transfer = append(s.transfer, segmentIn(userData, maxNesting)...)
	}
}

func (f *filter) search(apdu view) {
	blankChangeOfCredentials(apdu, maxNesting)
	if f.interchanges {
		blankInterchanges(apdu, maxNesting)
	}
}

func (f *filter) release(s *side) {
	f.search(s.transfer)
	for _, p := range s.held {
		p.held = false
	}
	s.held, s.size, s.transfer, s.activity = nil, 0, nil, false
}

// ready keeps the order of the two directions, unless that would take too much memory.
func (f *filter) ready() (packets []*packet) {
	var waiting []*packet
	crowded := f.queued > maxQueued
	for i, p := range f.queue {
		if p.held && !crowded {
			waiting = f.queue[i:]
			break
		}
		if p.held {
			waiting = append(waiting, p)
		} else {
			packets, f.queued = append(packets, p), f.queued-len(p.data)
		}
	}
	f.queue = waiting
	return packets
}

// sessionUnit finds the value of the SPDU or parameter at an offset, cut to what there is.
func sessionUnit(b []byte, at int) (code byte, start, end int) {
	if at+2 > len(b) {
		return 0, len(b), len(b)
	}
	size, start := int(b[at+1]), at+2
	if size == 0xff && start+2 <= len(b) {
		size, start = int(binary.BigEndian.Uint16(b[start:])), start+2
	}
	return b[at], start, min(start+size, len(b))
}

// connectData returns the user data of a CONNECT, ACCEPT or REFUSE.
func connectData(unit view, octets []byte) view {
	const reason, userData, extendedUserData = 0x32, 0xc1, 0xc2
	for _, at, _ := sessionUnit(octets, 0); at < len(octets); {
		code, start, end := sessionUnit(octets, at)
		switch code {
		case userData, extendedUserData:
			return unit.slice(start, len(octets))
		case reason:
			return unit.slice(start+1, len(octets))
		}
		at = end
	}
	return nil
}

func inX410Mode(cp []byte) bool {
	return bytes.Contains(cp, []byte{0xa0, 3, 0x80, 1, 0}) || bytes.Contains(cp, []byte{0xa0, 0x80, 0x80, 1, 0})
}
