package ipm

import (
	"bytes"
	"fmt"
	"io"

	"example.com/edibridge/internal/ber"
)

// OID is an object identifier in dotted form, such as "2.6.1.4.12".
type OID = ber.OID

// Kind is the type of a body part.
type Kind int

// The kinds of body part.
const (
	Opaque       Kind = iota // any other type, and a compressed file
	IA5Text                  // any octets, whatever IA5 allows
	GeneralText              // its escape sequences are among its octets
	Bilateral                // bilaterally defined
	FileTransfer             // a file's data values are joined
	Teletex                  // its pages are joined, and stay in T.61
	Message                  // a forwarded IPM
)

// form says how a kind is marked in the basic and in the extended form.
type form struct {
	name             string
	basic            ber.Tag // zero if there is no basic form
	parameters, data OID
}

var forms = [...]form{
	Opaque:       {name: "opaque"},
	IA5Text:      {"ia5-text", ber.Context(0), "2.6.1.11.0", "2.6.1.4.0"},
	GeneralText:  {"general-text", 0, "2.6.1.11.11", "2.6.1.4.11"},
	Bilateral:    {"bilaterally-defined", ber.Context(14), "", "2.6.1.4.9"},
	FileTransfer: {"file-transfer", 0, "2.6.1.11.12", "2.6.1.4.12"},
	Teletex:      {"teletex", ber.Context(5), "2.6.1.11.4", "2.6.1.4.4"},
	Message:      {"message", ber.Context(9), "2.6.1.11.7", "2.6.1.4.7"},
}

var tagExtended = ber.Context(15)

func kindOf(matches func(form) bool) Kind {
	for k := IA5Text; k <= Message; k++ {
		if matches(forms[k]) {
			return k
		}
	}
	return Opaque
}

func (k Kind) known() bool { return k >= Opaque && k <= Message }

// String returns the name in X.420, or "opaque".
func (k Kind) String() string {
	if !k.known() {
		return fmt.Sprintf("kind-%d", int(k))
	}
	return forms[k].name
}

// MarshalText returns [Kind.String].
func (k Kind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// BodyPart is one part of an IPM's body. To write it, give either Reader and
// Size, or Data. Reading always sets Size. A [Message] has none of the three.
type BodyPart struct {
	Kind Kind
	// Extended picks the extended form for a kind that also has a basic one.
	Extended bool

	Reader io.Reader // read once; it must end after exactly Size octets
	Size   int64
	Data   []byte

	CharacterSets []int      // of GeneralText: at least one ISO-IR registration number
	File          File       // of FileTransfer
	Forwarded     *Forwarded // of Message
	Other         Other      // of Opaque
}

// Other is what marks an [Opaque] part. With a Type the part is an extended one,
// and its octets are the BER of its data. Without, they are the contents of the
// basic part that has the Tag.
type Other struct {
	Type       OID      `json:"type,omitzero"`
	Parameters Instance `json:"parameters,omitzero"`
	Tag        int      `json:"tag,omitzero"`
	Primitive  bool     `json:"primitive,omitzero"`
}

// Instance is a value of the type that an object identifier names.
type Instance struct {
	Type  OID    `json:"type"`
	Value Octets `json:"value,omitempty"` // one value in BER
}

// IsZero reports whether the instance is absent.
func (i Instance) IsZero() bool { return i.Type == "" && len(i.Value) == 0 }

func (p *BodyPart) size() int64 {
	if len(p.Data) > 0 {
		return int64(len(p.Data))
	}
	return p.Size
}

func (p *BodyPart) isExtended() bool {
	if p.Kind == Opaque || !p.Kind.known() {
		return p.Other.Type != ""
	}
	return p.Extended || forms[p.Kind].basic == 0
}

// MarshalBinary returns the BER of the part by itself.
func (p *BodyPart) MarshalBinary() ([]byte, error) { return marshal(new(encoder).part(p)) }

// Instances returns the two halves of the part's extended form, which is how an
// EDIM carries it (X.435 §8.3.3). The parameters are zero if the kind has none.
func (p *BodyPart) Instances() (parameters, data Instance, err error) {
	h := new(encoder).halves(p)
	if h.parameters != nil {
		parameters.Type = h.parametersType
		if parameters.Value, err = marshal(h.parameters); err != nil {
			return Instance{}, Instance{}, err
		}
	}
	wrapped, err := marshal(h.data)
	if err != nil {
		return Instance{}, Instance{}, err
	}
	v := ber.Decode(wrapped, "data").Explicit()
	if err := v.Err(); err != nil {
		return Instance{}, Instance{}, cannotEncode(err)
	}
	return parameters, Instance{Type: h.dataType, Value: v.Encoded()}, nil
}

// PartOf is the reverse of [BodyPart.Instances]. Halves that are not what their
// types say give an [Opaque] part, so that nothing is lost.
func PartOf(parameters, data Instance) *BodyPart {
	opaque := &BodyPart{
		Other: Other{Type: data.Type, Parameters: parameters},
		Data:  data.Value, Size: int64(len(data.Value)),
	}
	r, err := new(encoder).part(opaque).Reader()
	if err != nil {
		return opaque
	}
	d := newDecoder(r, len(parameters.Value)+len(data.Value)+MaxHeldSize, nil)
	if p := d.part("body-part"); d.in.End() == nil {
		return p
	}
	return opaque
}

// octets returns the part's contents as a primitive value or, if they are
// encoded already, a constructed one.
func (p *BodyPart) octets(tag ber.Tag, encoded bool) *ber.Node {
	r := p.Reader
	switch {
	case r == nil && p.Size != 0 && p.Size != int64(len(p.Data)):
		return ber.Invalidf("the size is %d, but there is no reader and %d octets of data", p.Size, len(p.Data))
	case r == nil:
		r = bytes.NewReader(p.Data)
	case len(p.Data) > 0:
		return ber.Invalidf("there is both a reader and data")
	case p.Size < 0 || p.Size > maxPartSize:
		return ber.Invalidf("%d is no size of a body part", p.Size)
	}
	if encoded {
		return ber.StreamedExplicit(tag, p.size(), r)
	}
	return ber.Streamed(tag, p.size(), r)
}
