package session

import (
	"encoding/binary"
	"fmt"
	"strconv"
)

// encode returns the TSDU for s, with the token SPDU that its kind must follow.
func (s *SPDU) encode() ([]byte, error) {
	if len(s.Data) > maxUserData {
		return nil, fmt.Errorf("session: %d octets of user data are too many for %v", len(s.Data), s.Kind)
	}
	var out []byte
	if after := kinds[s.Kind].after; after != alone {
		out = []byte{after, 0}
	}
	out = appendUnit(out, kinds[s.Kind].code, s.parameters())
	if s.Kind == Data {
		out = append(out, s.Data...)
	}
	return out, nil
}

// parameters stand in the order of their codes.
func (s *SPDU) parameters() []byte {
	var b []byte
	dataCode := byte(paramData)
	switch s.Kind {
	case Data:
		return nil
	case Connect:
		b = s.connectParameters(paramCallingRef)
		if len(s.Data) > maxShortConnectData {
			dataCode = paramExtendedData
		}
	case Accept:
		b = s.connectParameters(paramCalledRef)
	case Refuse:
		b = append(s.reference.encode(paramCalledRef), paramDisconnect, 1, releaseTransport)
		if s.units != 0 {
			b = s.appendUnits(b)
		}
		b = append(b, paramVersion, 1, s.versions)
		return appendUnit(b, paramReason, append([]byte{byte(s.Reason)}, s.Data...))
	case ActivityResume:
		old := appendPresent(appendPresent(nil, paramCallingRef, s.OldConnection.User), paramCommonRef, s.OldConnection.Common)
		old = appendPresent(appendPresent(old, paramAdditionalRef, s.OldConnection.Additional), paramActivity, s.OldActivity)
		old = appendUnit(old, paramSerial, []byte(strconv.Itoa(s.Serial)))
		b = appendPresent(appendUnit(b, groupLinking, old), paramActivity, s.Activity)
	case Finish:
		b = append(b, paramDisconnect, 1, releaseTransport)
	case Abort:
		b = append(b, paramDisconnect, 1, releaseTransport|userAbort)
	default:
		if s.Tokens != 0 {
			b = append(b, paramTokens, 1, s.Tokens)
		}
		b = appendPresent(b, paramActivity, s.Activity)
		if s.Kind.hasSerial() {
			b = appendUnit(b, paramSerial, []byte(strconv.Itoa(s.Serial)))
		}
		if s.Kind.hasReason() {
			b = append(b, paramReason, 1, byte(s.Reason))
		}
	}
	return appendPresent(b, dataCode, s.Data)
}

func (s *SPDU) connectParameters(referenceCode byte) []byte {
	item := []byte{paramOptions, 1, 0, paramVersion, 1, s.versions}
	if s.units&(HalfDuplex|MinorSyncs|Activities) != 0 {
		item = append(item, paramTokenSetting, 1, s.tokenSetting)
	}
	b := s.appendUnits(appendUnit(s.reference.encode(referenceCode), groupConnect, item))
	return appendPresent(appendPresent(b, paramCalling, s.calling), paramCalled, s.called)
}

func (s *SPDU) appendUnits(b []byte) []byte {
	return binary.BigEndian.AppendUint16(append(b, paramUnits, 2), uint16(s.units))
}

func (r Reference) encode(userCode byte) []byte {
	group := appendPresent(appendPresent(nil, userCode, r.User), paramCommonRef, r.Common)
	return appendPresent(nil, groupIdentifier, appendPresent(group, paramAdditionalRef, r.Additional))
}

func appendPresent(b []byte, code byte, value []byte) []byte {
	if len(value) == 0 {
		return b
	}
	return appendUnit(b, code, value)
}

func appendUnit(b []byte, code byte, value []byte) []byte {
	if len(value) < longLength {
		b = append(b, code, byte(len(value)))
	} else {
		b = binary.BigEndian.AppendUint16(append(b, code, longLength), uint16(len(value)))
	}
	return append(b, value...)
}
