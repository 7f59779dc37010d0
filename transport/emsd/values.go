package emsd

import (
	"encoding/hex"
	"fmt"
	"strings"

	"example.com/edibridge/internal/ber"
)

// The upper bounds of RFC 2524 appendix A.
const (
	MaxContent  = 65535
	MaxPassword = 16

	maxSegments      = 32
	maxAddress       = 20
	maxName          = 64
	maxMessageID     = 127
	maxMessageNumber = 4096
	maxContentType   = 127
	maxContentTypes  = 128
)

// ContentType says what a message's content is (§3.4.4).
type ContentType int

// The interpersonal message of §6.2, and the lowest type that peers may agree on.
const (
	Interpersonal  ContentType = 32
	FirstBilateral ContentType = 64
)

func (t ContentType) node() *ber.Node { return bounded(ber.TagInteger, int(t), maxContentType) }

func readContentType(v ber.Value) ContentType {
	return ContentType(v.Expect(ber.TagInteger).Int(0, maxContentType))
}

func bounded(tag ber.Tag, n, high int) *ber.Node {
	if n < 0 || n > high {
		return ber.Invalidf("%d is not from 0 to %d", n, high)
	}
	return ber.Int(tag, n)
}

func sized(tag ber.Tag, s string, low, high int) *ber.Node {
	if len(s) < low || len(s) > high {
		return ber.Invalidf("%d octets are not from %d to %d", len(s), low, high)
	}
	return ber.String(tag, s)
}

func readSized(v ber.Value, low, high int) string {
	s := v.Text()
	if len(s) < low || len(s) > high {
		v.Failf("%d octets are not from %d to %d", len(s), low, high)
	}
	return s
}

// Address is an EMSDAddress (§3.4.7).
type Address struct {
	// Digits are read with the zero that pads an odd number of them.
	Digits string
	Name   string
}

func (a Address) node() *ber.Node {
	packed, err := hex.DecodeString(strings.Repeat("0", len(a.Digits)%2) + a.Digits)
	if err != nil || !isDecimal(a.Digits) {
		return ber.Invalidf("the address %q is not a decimal number", a.Digits)
	}
	return ber.Constructed(ber.TagSequence,
		sized(ber.TagOctetString, string(packed), 1, maxAddress).Named("emsd-address"),
		ber.If(a.Name != "", sized(ber.Context(0), a.Name, 0, maxName)))
}

func isDecimal(s string) bool { return strings.Trim(s, "0123456789") == "" }

func readAddress(v ber.Value) (a Address) {
	f := v.Sequence()
	defer f.End()
	packed := f.Required(ber.TagOctetString, "emsd-address")
	if a.Digits = hex.EncodeToString([]byte(readSized(packed, 1, maxAddress))); !isDecimal(a.Digits) {
		packed.Failf("it is not in binary-coded decimal")
	}
	if name, ok := f.Optional(ber.Context(0), "emsd-name"); ok {
		a.Name = readSized(name, 0, maxName)
	}
	return a
}

// Credentials are simple credentials. Either part may be empty.
type Credentials struct {
	Address  Address
	Password string
}

// security is a SecurityElement (§3.4.1).
type security struct {
	Credentials
	Checksum *int
}

func (s *security) node(tag ber.Tag) *ber.Node {
	if s == nil {
		return nil
	}
	simple := ber.Constructed(ber.Context(0),
		ber.If(s.Address.Digits != "", s.Address.node()),
		ber.If(s.Password != "", sized(ber.Context(0), s.Password, 0, MaxPassword).Named("password")))
	return ber.Constructed(tag, simple, optionalInt(ber.TagInteger, s.Checksum, 0xffff))
}

func optionalInt[T ~int](tag ber.Tag, n *T, high int) *ber.Node {
	if n == nil {
		return nil
	}
	return bounded(tag, int(*n), high)
}

func readOptionalInt[T ~int](f *ber.Fields, tag ber.Tag, name string, high int) *T {
	if v, ok := f.Optional(tag, name); ok {
		return new(T(v.Int(0, high)))
	}
	return nil
}

func readSecurity(of *ber.Fields, tag ber.Tag) *security {
	v, ok := of.Optional(tag, "security")
	if !ok {
		return nil
	}
	s, f := &security{}, v.Sequence()
	simple := f.Required(ber.Context(0), "simple").Sequence()
	if address, ok := simple.Optional(ber.TagSequence, "eMSDAddress"); ok {
		s.Address = readAddress(address)
	}
	if password, ok := simple.Optional(ber.Context(0), "password"); ok {
		s.Password = readSized(password, 0, MaxPassword)
	}
	simple.End()
	s.Checksum = readOptionalInt[int](f, ber.TagInteger, "contentIntegrityCheck", 0xffff)
	f.End()
	return s
}

func (s *security) credentials() Credentials {
	if s == nil {
		return Credentials{}
	}
	return s.Credentials
}

// checksum is that of IP and UDP. RFC 2524 asks for 16 bits and names no algorithm.
func checksum(content []byte) int {
	sum := 0
	for i, octet := range content {
		sum += int(octet) << (8 * (1 - i%2))
		sum = sum&0xffff + sum>>16
	}
	return ^sum & 0xffff
}

// LocalID is an EMSDLocalMessageId (§3.4.5).
type LocalID struct {
	// Time is in seconds since 1970.
	Time   int64
	Number int
}

func (id LocalID) String() string { return fmt.Sprintf("%d.%d", id.Time, id.Number) }

func (id LocalID) node(tag ber.Tag) *ber.Node {
	return ber.Constructed(tag, ber.Int(ber.TagInteger, id.Time), bounded(ber.TagInteger, id.Number, maxMessageNumber))
}

func readLocalID(v ber.Value) LocalID {
	f := v.Sequence()
	defer f.End()
	return LocalID{f.Required(ber.TagInteger, "submissionTime").Int64(), f.Required(ber.TagInteger, "messageNumber").Int(0, maxMessageNumber)}
}

// MessageID is an EMSDMessageId: an RFC 822 id if Text is set, and otherwise a local one.
type MessageID struct {
	Local LocalID
	Text  string
}

var tagLocalID, tagTextID = ber.Application(4), ber.Application(5)

func (id MessageID) node() *ber.Node {
	if id.Text != "" {
		return sized(tagTextID, id.Text, 0, maxMessageID)
	}
	return id.Local.node(tagLocalID)
}

func readMessageID(f *ber.Fields) MessageID {
	v := f.Required(tagLocalID, "message-id", tagTextID)
	if v.Tag == tagTextID {
		return MessageID{Text: readSized(v, 0, maxMessageID)}
	}
	return MessageID{Local: readLocalID(v)}
}
