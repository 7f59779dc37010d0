package access

import (
	"math"
	"slices"
	"strconv"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/mts"
)

// Registration says what a user takes delivery of, from now on (X.411 §8.4.1.1).
// The MTS gives a non-delivery report for anything else. With the 1988 context a
// zero field leaves what was registered; with 1994 the three form one class,
// which takes the place of all earlier ones.
type Registration struct {
	ContentTypes     []mts.ContentType
	InformationTypes mts.InformationTypes
	// MaxContentLength is in octets.
	MaxContentLength int64
}

// EDIRegistration returns what X.435 §21.3 has an EDI user agent register: EDI
// messages, and the interpersonal ones that also carry EDI, with the given types.
func EDIRegistration(types mts.InformationTypes) Registration {
	return Registration{
		ContentTypes:     []mts.ContentType{mts.ContentEDI, mts.ContentIPM1984, mts.ContentIPM1988},
		InformationTypes: types,
	}
}

var (
	tagInformationTypes = ber.Application(5)
	tagContentType      = ber.Application(6)
)

func (r Registration) node(edition Edition) *ber.Node {
	if edition == Edition1994 {
		return ber.Constructed(ber.TagSet, ber.Constructed(ber.TagSet, ber.Constructed(ber.TagSet,
			contentTypes(ber.Context(0), r.ContentTypes),
			ber.If(r.MaxContentLength != 0, contentLength(ber.Context(1), r.MaxContentLength)),
			constraints(ber.Context(2), r.InformationTypes))))
	}
	return ber.Constructed(ber.TagSet,
		Marshaled(r.InformationTypes.MarshalBinary()),
		ber.If(r.MaxContentLength != 0, ber.Explicit(ber.Context(1), contentLength(ber.TagInteger, r.MaxContentLength))),
		contentTypes(ber.Context(3), r.ContentTypes))
}

// readRegistration reports with ok whether the argument asks for nothing else,
// such as a new name, a redirection or a second class.
func readRegistration(v ber.Value, edition Edition) (r Registration, ok bool) {
	f := v.Expect(ber.TagSet).Set()
	if edition == Edition1994 {
		ok = true
		if classes, present := f.Optional(ber.TagSet, "deliverable-class"); present {
			for i, class := range slices.Collect(classes.Elements()) {
				r, ok = readClass(class.Expect(ber.TagSet).Set())
				ok = ok && i == 0
			}
		}
		return r, ok && exhausted(f)
	}
	if types, ok := f.Optional(tagInformationTypes, "deliverable-encoded-information-types"); ok {
		r.InformationTypes = readInformationTypes(types)
	}
	if length, ok := f.Optional(ber.Context(1), "deliverable-maximum-content-length"); ok {
		r.MaxContentLength = int64(length.Explicit().Int(0, MaxContentLength))
	}
	if types, ok := f.Optional(ber.Context(3), "deliverable-content-types"); ok {
		r.ContentTypes = readContentTypes(types)
	}
	return r, exhausted(f)
}

func readClass(f *ber.Fields) (r Registration, ok bool) {
	if types, ok := f.Optional(ber.Context(0), "content-types"); ok {
		r.ContentTypes = readContentTypes(types)
	}
	if length, ok := f.Optional(ber.Context(1), "maximum-content-length"); ok {
		r.MaxContentLength = int64(length.Int(0, MaxContentLength))
	}
	if types, ok := f.Optional(ber.Context(2), "encoded-information-types-constraints"); ok {
		r.InformationTypes = readConstraints(types)
	}
	return r, exhausted(f)
}

func exhausted(f *ber.Fields) bool {
	_, more := f.Next("field")
	return !more
}

func contentTypes(tag ber.Tag, types []mts.ContentType) *ber.Node {
	return ber.If(len(types) > 0, ber.List(tag, types, func(t mts.ContentType) *ber.Node { return ber.Int(tagContentType, t) }))
}

// readContentTypes gives an extended type as unidentified, as [mts.Envelope] has it.
func readContentTypes(v ber.Value) []mts.ContentType {
	return ber.ListOf(v, func(v ber.Value) mts.ContentType {
		if v.Tag == ber.TagOID {
			return mts.ContentUnidentified
		}
		return mts.ContentType(v.Expect(tagContentType).Int(0, math.MaxInt16))
	})
}

func readInformationTypes(v ber.Value) mts.InformationTypes {
	var types mts.InformationTypes
	if err := types.UnmarshalBinary(v.Encoded()); err != nil {
		v.Fail(err)
	}
	return types
}

// builtInOIDs holds id-eit-* by the bit of the built-in type (X.411 Annex A).
var builtInOIDs = func() (oids [10]mts.OID) {
	for bit := range oids {
		oids[bit] = mts.OID("2.6.3.4." + strconv.Itoa(bit))
	}
	return oids
}()

// constraints returns the EncodedInformationTypesConstraints that admit only types.
func constraints(tag ber.Tag, types mts.InformationTypes) *ber.Node {
	var oids []mts.OID
	for bit, oid := range builtInOIDs {
		if types.BuiltIn&(1<<bit) != 0 {
			oids = append(oids, oid)
		}
	}
	oids = append(oids, types.Extended...)
	exclusively := ber.List(ber.Context(2), oids, func(oid mts.OID) *ber.Node { return ber.ObjectID(ber.TagOID, oid) })
	return ber.If(len(oids) > 0, ber.Constructed(tag, exclusively))
}

// readConstraints reads the exclusively acceptable types, and passes over the other two lists.
func readConstraints(v ber.Value) (types mts.InformationTypes) {
	f := v.Sequence()
	f.Optional(ber.Context(0), "unacceptable-eits")
	f.Optional(ber.Context(1), "acceptable-eits")
	if list, ok := f.Optional(ber.Context(2), "exclusively-acceptable-eits"); ok {
		for _, oid := range ber.ListOf(list, ber.Value.OID) {
			if bit := slices.Index(builtInOIDs[:], oid); bit >= 0 {
				types.BuiltIn |= 1 << bit
			} else {
				types.Extended = append(types.Extended, oid)
			}
		}
	}
	f.End()
	return types
}
