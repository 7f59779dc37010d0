package mts

import "example.com/edibridge/internal/ber"

var (
	tagInformationTypes = ber.Application(5)
	tagContentType      = ber.Application(6)
	tagContentID        = ber.Application(10)
)

// OID is an object identifier in dotted form, such as "2.6.7.11.0".
type OID = ber.OID

// ContentType is a built-in content type.
type ContentType int

// The built-in content types.
const (
	ContentUnidentified ContentType = 0
	ContentExternal     ContentType = 1
	ContentIPM1984      ContentType = 2
	ContentIPM1988      ContentType = 22
	ContentEDI          ContentType = 35
	ContentVoice        ContentType = 40
)

var contentTypeNames = map[ContentType]string{
	ContentUnidentified: "unidentified",
	ContentExternal:     "external",
	ContentIPM1984:      "interpersonal-messaging-1984",
	ContentIPM1988:      "interpersonal-messaging-1988",
	ContentEDI:          "edi-messaging",
	ContentVoice:        "voice-messaging",
}

// String returns the name in X.411, or "content-type-N".
func (t ContentType) String() string { return nameOf(contentTypeNames, t, "content-type") }

// The ASN.1 module of 1999 makes the extended type a RELATIVE-OID. It is read
// and written as the OBJECT IDENTIFIER of the earlier editions, as tshark does.
func encodeContentType(builtIn ContentType, extended OID) *ber.Node {
	switch {
	case extended == "":
		return bounded(tagContentType, builtIn, 0, maxCode).Named("content-type")
	case builtIn != ContentUnidentified:
		return ber.Invalidf("content-type: it is both built-in and extended")
	}
	return ber.ObjectID(ber.TagOID, extended).Named("content-type")
}

func decodeContentType(v ber.Value) (ContentType, OID) {
	if v.Tag == ber.TagOID {
		return ContentUnidentified, v.OID()
	}
	return ContentType(v.Int(0, maxCode)), ""
}

// BuiltInTypes is a set of built-in encoded information types.
type BuiltInTypes uint32

// The built-in encoded information types.
const (
	TypeUnknown BuiltInTypes = 1 << iota
	TypeTelex                // in the 1984 and 1988 editions only
	TypeIA5Text
	TypeG3Facsimile
	TypeG4Class1
	TypeTeletex
	TypeVideotex
	TypeVoice
	TypeSFD
	TypeMixedMode
)

// InformationTypes are the encoded information types (EITs) of a content. The
// zero value stands for an absent field.
type InformationTypes struct {
	BuiltIn  BuiltInTypes
	Extended []OID
	// Parameters are the non-basic parameters for facsimile and teletex, each
	// in BER with its tag [1], [2] or [3].
	Parameters [][]byte
}

// IsZero reports whether no type is stated.
func (t InformationTypes) IsZero() bool {
	return t.BuiltIn == 0 && len(t.Extended) == 0 && len(t.Parameters) == 0
}

func (t InformationTypes) encode() *ber.Node {
	if t.IsZero() {
		return nil
	}
	fields := []*ber.Node{ber.Flags(ber.Context(0), uint64(t.BuiltIn), 0)}
	for _, parameters := range t.Parameters {
		fields = append(fields, ber.Raw(parameters).Named("non-basic-parameters"))
	}
	extended := optionalList(ber.Context(4), t.Extended, maxInformationTypes, func(oid OID) *ber.Node {
		return ber.ObjectID(ber.TagOID, oid)
	})
	return ber.Constructed(tagInformationTypes, append(fields, extended)...).Named("encoded-information-types")
}

func decodeInformationTypes(in *ber.Fields, name string) InformationTypes {
	v, ok := in.Optional(tagInformationTypes, name)
	if !ok {
		return InformationTypes{}
	}
	return informationTypesOf(v)
}

func informationTypesOf(v ber.Value) InformationTypes {
	f := v.Set()
	t := InformationTypes{BuiltIn: BuiltInTypes(f.Required(ber.Context(0), "built-in-encoded-information-types").Flags())}
	// The tag [3] is presentation-capabilities, which only older MTAs write.
	for number := 1; number <= 3; number++ {
		if v, ok := f.Optional(ber.Context(number), "non-basic-parameters"); ok {
			t.Parameters = append(t.Parameters, v.Definite())
		}
	}
	if v, ok := f.Optional(ber.Context(4), "extended-encoded-information-types"); ok {
		t.Extended = decodeList(v, 0, maxInformationTypes, func(v ber.Value) OID { return v.Expect(ber.TagOID).OID() })
	}
	f.End()
	return t
}

func encodeContentID(id string) *ber.Node {
	return ber.If(id != "", printable(tagContentID, id, 1, maxContentID)).Named("content-identifier")
}
