package session

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
)

// Parameter and parameter group codes.
const (
	groupIdentifier    = 1
	groupConnect       = 5
	groupLinking       = 33
	paramCalledRef     = 9
	paramCallingRef    = 10
	paramCommonRef     = 11
	paramAdditionalRef = 12
	paramSyncType      = 15
	paramTokens        = 16
	paramDisconnect    = 17
	paramOptions       = 19
	paramUnits         = 20
	paramVersion       = 22
	paramEnclosure     = 25
	paramTokenSetting  = 26
	paramActivity      = 41
	paramSerial        = 42
	paramReason        = 50
	paramCalling       = 51
	paramCalled        = 52
	paramOverflow      = 60
	paramData          = 193
	paramExtendedData  = 194
)

const (
	version1 = 1
	version2 = 2

	releaseTransport = 1
	userAbort        = 2
	wholeSSDU        = 3
	notActivityEnd   = 1
	longLength       = 0xff

	maxShortConnectData = 512
	maxUserData         = 10240
	maxVersion1Abort    = 9
	maxSerialDigits     = 6

	// MaxSerial is the highest serial number of a synchronization point.
	MaxSerial = 999998
)

var errCutShort = errors.New("session: an SPDU is shorter than its lengths say")

// SPDU is a session protocol data unit. Each kind uses only some fields.
type SPDU struct {
	Kind     Kind
	Serial   int
	Activity []byte
	Reason   Reason
	Tokens   byte
	Data     []byte

	// Of ACTIVITY RESUME: what is resumed, and the connection that it began on if
	// that is another. The connection is only sent.
	OldActivity   []byte
	OldConnection Reference

	// Of CONNECT, ACCEPT and REFUSE.
	reference       Reference
	versions        byte
	units           Units
	tokenSetting    byte
	calling, called []byte
}

// Reference identifies a session connection. Its user chooses its parts.
type Reference struct{ User, Common, Additional []byte }

func (r Reference) clone() Reference {
	return Reference{User: bytes.Clone(r.User), Common: bytes.Clone(r.Common), Additional: bytes.Clone(r.Additional)}
}

// parse reads a TSDU: one SPDU, or a token SPDU and another. A token SPDU that
// moves nothing is left out; one that does takes effect, and is given, last.
func parse(tsdu []byte) ([]SPDU, error) {
	first, rest, err := parseOne(tsdu, false)
	switch {
	case err != nil:
		return nil, err
	case len(rest) == 0:
		return []SPDU{first}, nil
	case first.Kind != GiveTokens && first.Kind != PleaseTokens:
		return nil, fmt.Errorf("session: %d stray octets follow %v", len(rest), first.Kind)
	}
	second, rest, err := parseOne(rest, true)
	switch {
	case err != nil:
		return nil, err
	case second.Kind == Data:
		second.Data = rest
	case len(rest) > 0:
		return nil, fmt.Errorf("session: %d stray octets follow %v", len(rest), second.Kind)
	}
	if first.Tokens == 0 {
		return []SPDU{second}, nil
	}
	return []SPDU{second, first}, nil
}

func parseOne(b []byte, concatenated bool) (s SPDU, rest []byte, err error) {
	code, parameters, rest, err := cut(b)
	if err != nil {
		return s, nil, err
	}
	if s.Kind, err = kindOf(code, concatenated); err != nil {
		return s, nil, err
	}
	if s.Kind == Connect || s.Kind == Accept {
		s.versions, s.units = version1, defaultUnits
	}
	if s.Kind.hasSerial() {
		s.Serial = -1
	}
	if err = s.parseParameters(parameters, true); err == nil && s.Serial < 0 {
		err = fmt.Errorf("session: %v has no serial number", s.Kind)
	}
	return s, rest, err
}

// cut takes one code, length and value: the form of SPDUs and parameters alike.
func cut(b []byte) (code byte, value, rest []byte, err error) {
	if len(b) < 2 {
		return 0, nil, nil, errCutShort
	}
	code, size, rest := b[0], int(b[1]), b[2:]
	if size == longLength {
		if len(rest) < 2 {
			return 0, nil, nil, errCutShort
		}
		size, rest = int(binary.BigEndian.Uint16(rest)), rest[2:]
	}
	if size > len(rest) {
		return 0, nil, nil, errCutShort
	}
	return code, rest[:size], rest[size:], nil
}

func (s *SPDU) parseParameters(b []byte, outermost bool) error {
	for len(b) > 0 {
		code, value, rest, err := cut(b)
		switch {
		case err != nil, len(value) == 0: // an empty parameter counts as absent
		case outermost && (code == groupIdentifier || code == groupConnect):
			err = s.parseParameters(value, false)
		case outermost && code == groupLinking && s.Kind == ActivityResume:
			var linked SPDU
			err = linked.parseParameters(value, false)
			s.OldActivity, s.Serial = linked.Activity, linked.Serial
		default:
			err = s.set(code, value)
		}
		if err != nil {
			return err
		}
		b = rest
	}
	return nil
}

func (s *SPDU) set(code byte, value []byte) error {
	switch code {
	case paramCalledRef, paramCallingRef:
		s.reference.User = value
	case paramCommonRef:
		s.reference.Common = value
	case paramAdditionalRef:
		s.reference.Additional = value
	case paramSyncType:
		if s.Kind == ActivityEnd && value[0]&notActivityEnd != 0 {
			return errors.New("session: major synchronization was not agreed")
		}
	case paramTokens:
		s.Tokens = value[0]
	case paramUnits:
		if len(value) != 2 {
			return fmt.Errorf("session: the functional units take %d octets, not 2", len(value))
		}
		s.units = Units(binary.BigEndian.Uint16(value))
	case paramVersion:
		s.versions = value[0]
	case paramEnclosure:
		if value[0]&wholeSSDU != wholeSSDU {
			return errors.New("session: segmenting was not agreed")
		}
	case paramTokenSetting:
		s.tokenSetting = value[0]
	case paramActivity:
		s.Activity = value
	case paramSerial:
		serial, err := strconv.ParseUint(string(value), 10, 32)
		if err != nil || len(value) > maxSerialDigits {
			return fmt.Errorf("session: the serial number %.16q is invalid", value)
		}
		s.Serial = int(serial)
	case paramReason:
		s.Reason = Reason(value[0])
		if s.Kind == Refuse {
			s.Data = value[1:]
		}
	case paramCalling:
		s.calling = value
	case paramCalled:
		s.called = value
	case paramOverflow:
		return fmt.Errorf("session: connect data past %d octets is not supported", maxUserData)
	case paramData, paramExtendedData:
		s.Data = value
	}
	return nil
}
