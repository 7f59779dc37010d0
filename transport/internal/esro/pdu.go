package esro

import (
	"errors"
	"fmt"
)

// kind is a PDU's type code, from RFC 2188 table 15.
type kind byte

const (
	kindInvoke  kind = 0
	kindResult  kind = 1
	kindError   kind = 2
	kindAck     kind = 3
	kindFailure kind = 4
)

const (
	codeSegmentedInvoke = 5
	codeConcatenated    = 8
	segmentedReply      = 0x10
	firstSegment        = 0x80
	maxSegments         = 0x7f
	// maxHeader is that of a segmented invocation or error.
	maxHeader = 4
)

var errShort = errors.New("the PDU ends within its header")

// pdu is any PDU of RFC 2188 §4.4.
type pdu struct {
	kind      kind
	reference byte
	sap       SAP
	encoding  Encoding
	// value is the operation, the error, the failure or the type of an ACK.
	value byte
	// segment is zero in a whole PDU. Otherwise it is the octet of §4.4.6.
	segment byte
	data    []byte
}

func (p pdu) encode() []byte {
	out := append(make([]byte, 0, maxHeader+len(p.data)), byte(p.kind), p.reference)
	switch p.kind {
	case kindInvoke:
		out = append(out, byte(p.encoding)<<6|p.value)
		if p.segment != 0 {
			out[0] = codeSegmentedInvoke
			out = append(out, p.segment)
		}
		out[0] |= byte(p.sap) << 4
	case kindResult, kindError:
		if out[0] |= byte(p.encoding) << 6; p.segment != 0 {
			out[0] |= segmentedReply
			out = append(out, p.segment) // table 28 numbers this octet 4, but has no octet 3
		}
		if p.kind == kindError {
			out = append(out, p.value)
		}
	case kindAck:
		out[0] |= p.value << 4
	case kindFailure:
		out = append(out, p.value)
	}
	return append(out, p.data...)
}

// decode keeps a part of data.
func decode(data []byte) (p pdu, err error) {
	next := func() (octet byte) {
		if len(data) == 0 {
			err = errShort
			return 0
		}
		octet, data = data[0], data[1:]
		return octet
	}
	head, segmented := next(), false
	p.kind, p.reference = kind(head&0x0f), next()
	switch p.kind {
	case kindInvoke, codeSegmentedInvoke:
		operation := next()
		if segmented = p.kind != kindInvoke; segmented {
			p.segment = next()
		}
		p.kind, p.sap, p.encoding, p.value = kindInvoke, SAP(head>>4), Encoding(operation>>6), operation&0x3f
	case kindResult, kindError:
		p.encoding = Encoding(head >> 6)
		if segmented = head&segmentedReply != 0; segmented {
			p.segment = next()
		}
		if p.kind == kindError {
			p.value = next()
		}
	case kindAck:
		p.value = head >> 4
	case kindFailure:
		p.value = next()
	default:
		return pdu{}, fmt.Errorf("the PDU type %d is not known", p.kind)
	}
	if err == nil && segmented && p.segment&maxSegments == 0 {
		err = errors.New("a segment has the number 0, or is the first of none")
	}
	p.data = data
	return p, err
}

// separate returns the PDUs of a datagram (§4.5), or none if their lengths do not add up.
func separate(datagram []byte) (pdus [][]byte) {
	if len(datagram) == 0 || datagram[0]&0x0f != codeConcatenated {
		return [][]byte{datagram}
	}
	for rest := datagram[1:]; len(rest) > 0; {
		end := 1 + int(rest[0])
		if end > len(rest) {
			return nil
		}
		pdus, rest = append(pdus, rest[1:end]), rest[end:]
	}
	return pdus
}

// datagrams cuts p into segments of even size, if it is larger than size (§4.3.4).
func (p pdu) datagrams(size int) ([][]byte, error) {
	if whole := p.encode(); len(whole) <= size {
		return [][]byte{whole}, nil
	}
	data, room := p.data, size-maxHeader
	count := (len(data) + room - 1) / room
	if count > maxSegments || len(data) > maxData {
		return nil, fmt.Errorf("%d bytes are too many for one operation in datagrams of %d", len(data), size)
	}
	out := make([][]byte, count)
	for i := range out {
		if p.segment = byte(i); i == 0 {
			p.segment = firstSegment | byte(count)
		}
		p.data = data[i*len(data)/count : (i+1)*len(data)/count]
		out[i] = p.encode()
	}
	return out, nil
}
