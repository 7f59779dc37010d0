package cotp

import (
	"errors"
	"fmt"

	"example.com/edibridge/transport/internal/tpkt"
)

// TPDU codes (RFC 905 §13.1).
const (
	codeConnect    = 0xe0
	codeConfirm    = 0xd0
	codeDisconnect = 0x80
	codeData       = 0xf0
	codeError      = 0x70
)

// Parameters of CR and CC (§13.3.4).
const (
	paramSize    = 0xc0
	paramCalling = 0xc1
	paramCalled  = 0xc2
)

const (
	endOfTSDU      = 0x80
	dataHeaderSize = 3
	fixedSize      = 7 // of CR, CC and DR, with the length indicator
	minSizeCode    = 7 // 128 octets
	maxSizeCode    = 16
	// maxClass0SizeCode is 2048 octets. Only other classes may state more (§13.3.4).
	maxClass0SizeCode = 11
	// maxProposedSizeCode is 8192 octets, which stacks for RFC 1006 take all the same.
	maxProposedSizeCode = 13

	// MaxSelector is the most octets in a selector that is sent.
	MaxSelector = 64
)

var errCutShort = errors.New("transport: a TPDU is shorter than its header says")

// tpdu is any TPDU of class 0.
type tpdu struct {
	code                byte
	destination, source [2]byte
	class               byte
	reason              byte // of a DR, in the place of the class
	sizeCode            byte // 0 if absent
	calling, called     []byte
	last                bool
	data                []byte
}

// parse reads a TPDU. DR and ER come back as the errors that they report.
func parse(b []byte) (tpdu, error) {
	if len(b) < dataHeaderSize || int(b[0]) >= len(b) || b[0] < dataHeaderSize-1 {
		return tpdu{}, errCutShort
	}
	end := int(b[0]) + 1
	header, t := b[:end], tpdu{code: b[1] & 0xf0, data: b[end:]}
	switch t.code {
	case codeData:
		t.last = header[2]&endOfTSDU != 0
		return t, nil
	case codeError:
		return t, errors.New("transport: the peer rejected a TPDU as invalid")
	case codeConnect, codeConfirm, codeDisconnect:
	default:
		return t, fmt.Errorf("transport: TPDU code %#02x is not in class 0", b[1])
	}
	if len(header) < fixedSize {
		return t, errCutShort
	}
	if t.code == codeDisconnect {
		return t, disconnected(header[6])
	}
	t.destination, t.source, t.class = [2]byte(header[2:]), [2]byte(header[4:]), header[6]>>4
	err := t.parseParameters(header[fixedSize:])
	return t, err
}

func (t *tpdu) parseParameters(b []byte) error {
	for len(b) > 0 {
		if len(b) < 2 || len(b)-2 < int(b[1]) {
			return errCutShort
		}
		value := b[2 : 2+int(b[1])]
		switch b[0] {
		case paramSize:
			if len(value) != 1 || value[0] < minSizeCode || value[0] > maxSizeCode {
				return fmt.Errorf("transport: the TPDU size code %#x is invalid", value)
			}
			t.sizeCode = value[0]
		case paramCalling:
			t.calling = value
		case paramCalled:
			t.called = value
		}
		b = b[2+len(value):]
	}
	return nil
}

// Reasons of a DR (§13.5.3).
const (
	congestion     = 1
	notAttached    = 2
	addressUnknown = 3
)

// DisconnectError says that the peer refused or ended the connection with a
// reason. It matches [tpkt.ErrClosed].
type DisconnectError struct{ reason byte }

// Busy reports whether the reason is congestion.
func (e *DisconnectError) Busy() bool { return e.reason == congestion }

// WrongSelector reports whether the reason is the called selector.
func (e *DisconnectError) WrongSelector() bool {
	return e.reason == notAttached || e.reason == addressUnknown
}

func (e *DisconnectError) Error() string {
	text := fmt.Sprintf("reason %d", e.reason)
	if e.Busy() {
		text = "congestion"
	} else if e.WrongSelector() {
		text = "nothing listens at the called transport selector"
	}
	return fmt.Sprintf("transport: %v: %s", tpkt.ErrClosed, text)
}

func (*DisconnectError) Unwrap() error { return tpkt.ErrClosed }

func disconnected(reason byte) error {
	if reason == 0 || reason == 128 { // none given, and normal
		return tpkt.ErrClosed
	}
	return &DisconnectError{reason}
}

// size is the TPDU size that a CR or CC states. RFC 1006 §5 changes its default.
func (t *tpdu) size() int {
	if t.sizeCode == 0 {
		return tpkt.MaxTPDU
	}
	return min(1<<t.sizeCode, tpkt.MaxTPDU)
}

// encode writes a CR, CC or DR.
func (t *tpdu) encode() []byte {
	b := []byte{0, t.code, t.destination[0], t.destination[1], t.source[0], t.source[1], t.class<<4 | t.reason}
	if len(t.calling) > 0 {
		b = append(append(b, paramCalling, byte(len(t.calling))), t.calling...)
	}
	if len(t.called) > 0 {
		b = append(append(b, paramCalled, byte(len(t.called))), t.called...)
	}
	if t.sizeCode != 0 {
		b = append(b, paramSize, 1, t.sizeCode)
	}
	b[0] = byte(len(b) - 1)
	return b
}
