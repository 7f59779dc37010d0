package store

import (
	"errors"
	"fmt"
	"io"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
)

// attributes holds values in BER.
type attributes map[ms.AttributeType][][]byte

// add leaves out a value that is absent or cannot be written.
func (a attributes) add(t ms.AttributeType, values ...*ber.Node) {
	for _, value := range values {
		if encoded, err := value.Bytes(); err == nil {
			a[t] = append(a[t], encoded)
		}
	}
}

func integer[T ~int | ~int64](n T) *ber.Node { return ber.Int(ber.TagInteger, n) }

func marshalled(encoded []byte, err error) *ber.Node {
	if err != nil {
		return ber.Invalid(err)
	}
	return ber.Raw(encoded)
}

var tagName = ber.Application(0)

// field says how a component of a SET or SEQUENCE becomes an attribute.
type field struct {
	tag ber.Tag
	to  ms.AttributeType
	// as is the tag of the component's own type, which the implicit one hides.
	as ber.Tag
	// each takes the elements for values, in place of the component.
	each bool
	// absent is the value if the component is missing.
	absent *ber.Node
	// within are the fields of a component that is no attribute itself.
	within []field
}

// copyFields keeps the octets as they came, so a value past its bound is shown too.
func (a attributes) copyFields(v ber.Value, fields []field) {
	in := v.Set()
	for _, f := range fields {
		component, ok := in.Optional(f.tag, "")
		switch {
		case !ok:
			a.add(f.to, f.absent)
		case f.within != nil:
			a.copyFields(component, f.within)
		case f.each:
			for element := range component.Elements() {
				a.add(f.to, ber.Raw(element.Definite()))
			}
		default:
			a.add(f.to, ber.Raw(component.Definite()).Implicit(f.as))
		}
	}
}

var (
	tagContentID = ber.Application(10)
	tagPriority  = ber.Application(7)
)

var deliveryFields = []field{
	{tag: tagName, to: ms.AttrOriginatorName, as: tagName},
	{tag: ber.Context(2), to: ms.AttrDeliveryFlags, as: ber.TagBitString},
	{tag: ber.Context(3), to: ms.AttrOtherRecipientNames, each: true},
	{tag: ber.Context(4), to: ms.AttrThisRecipientName, as: tagName},
	{tag: ber.Context(5), to: ms.AttrIntendedRecipientName, as: tagName},
}

// contentTypes are the object identifiers that a store uses for built-in content types.
var contentTypes = map[mts.ContentType]ms.OID{
	mts.ContentUnidentified: "2.6.3.3.0",
	mts.ContentIPM1984:      "2.6.1.10.0",
	mts.ContentIPM1988:      "2.6.1.10.1",
	mts.ContentEDI:          "2.6.7.10.0",
}

// describe works out a main entry's children and fixed attributes.
func (e *entry) describe(content *io.SectionReader) error {
	apdu, err := e.apdu(content)
	if err != nil {
		return err
	}
	e.fixed = attributes{}
	switch a := apdu.(type) {
	case *mts.Report:
		return e.describeReport(a)
	case *mts.Probe:
		if e.Class == ms.Delivery {
			return errors.New("a probe is never delivered")
		}
		e.describeEnvelope(&a.Envelope, ms.SubmittedProbe)
	case *mts.Message:
		kind := ms.SubmittedMessage
		if e.Class == ms.Delivery {
			kind = ms.DeliveredMessage
			if err := e.describeDelivery(a); err != nil {
				return err
			}
		}
		e.describeEnvelope(&a.Envelope, kind)
		e.fixed.add(ms.AttrContentLength, integer(e.size))
		if a.ContentType == mts.ContentEDI {
			return e.describeEDI(content)
		}
	}
	return nil
}

func (e *entry) describeDelivery(m *mts.Message) error {
	envelope, err := mts.EncodeDeliveryEnvelope(m)
	if err != nil {
		return err
	}
	e.fixed.add(ms.AttrMessageDeliveryEnvelope, ber.Raw(envelope))
	e.fixed.add(ms.AttrMessageDeliveryTime, ber.UTCTime(ber.TagUTCTime, m.DeliveryTime))
	e.fixed.copyFields(ber.Decode(envelope, "").Set().Required(ber.TagSet, "other-fields"), deliveryFields)
	e.fixed.addTypes(ms.AttrDeliveredEITs, m.InformationTypes)
	return nil
}

func (e *entry) describeEnvelope(envelope *mts.Envelope, kind ms.EntryType) {
	e.envelope = envelope
	a := e.fixed
	a.add(ms.AttrEntryType, integer(kind))
	a.add(ms.AttrMessageIdentifier, marshalled(envelope.ID.MarshalBinary()))
	a.add(ms.AttrMessageSubmissionTime, ber.UTCTime(ber.TagUTCTime, envelope.Trace[0].Arrival))
	a.add(ms.AttrPriority, ber.Int(tagPriority, envelope.Priority))
	a.addContentFields(envelope.ContentType, envelope.ExtendedContentType, envelope.ContentID)
	a.addTypes(ms.AttrOriginalEITs, envelope.InformationTypes)
	if e.Class == ms.Delivery {
		return
	}
	a.add(ms.AttrOriginatorName, marshalled(envelope.Originator.MarshalBinary()))
	a.add(ms.AttrMSOriginated, ber.If(e.Automatic, ber.Null(ber.TagNull)))
	a.addCorrelator(envelope.Correlator)
	for _, r := range envelope.Recipients {
		a.add(ms.AttrRecipientNames, marshalled(r.Name.MarshalBinary()))
	}
}

func (e *entry) describeReport(r *mts.Report) error {
	envelope, err := mts.EncodeDeliveryEnvelope(r)
	if err != nil {
		return err
	}
	e.report = r
	a := e.fixed
	a.add(ms.AttrEntryType, integer(ms.DeliveredReport))
	a.add(ms.AttrReportDeliveryEnvelope, ber.Raw(envelope))
	a.add(ms.AttrSubjectSubmissionIdentifier, marshalled(r.Subject.MarshalBinary()))
	a.add(ms.AttrContentReturned, ber.Bool(ber.TagBoolean, e.Returned))
	a.copyFields(ber.Decode(envelope, ""), []field{{tag: ber.TagSequence, to: ms.AttrPerRecipientReportFields, each: true}})
	a.addContentFields(r.ContentType, r.ExtendedContentType, r.ContentID)
	a.addTypes(ms.AttrOriginalEITs, r.InformationTypes)
	a.addCorrelator(r.Correlator)
	if e.Returned {
		child := e.adopt(ms.ReturnedContent)
		child.fixed.add(ms.AttrContentLength, integer(e.size))
		child.fixed.addContentFields(r.ContentType, r.ExtendedContentType, "")
	}
	return nil
}

func (e *entry) adopt(kind ms.EntryType) *entry {
	e.child = &entry{header: header{Class: e.Class, Created: e.Created}, parent: e, fixed: attributes{}}
	e.child.fixed.add(ms.AttrEntryType, integer(kind))
	return e.child
}

func (a attributes) addContentFields(builtIn mts.ContentType, extended ms.OID, id string) {
	if extended == "" {
		extended = contentTypes[builtIn]
	}
	a.add(ms.AttrContentType, ber.If(extended != "", ber.ObjectID(ber.TagOID, extended)))
	a.add(ms.AttrContentIdentifier, ber.If(id != "", ber.String(tagContentID, id)))
}

func (a attributes) addCorrelator(correlator string) {
	tag := ber.TagIA5String
	for _, octet := range []byte(correlator) {
		if octet > 0x7f {
			tag = ber.TagOctetString
		}
	}
	a.add(ms.AttrContentCorrelator, ber.If(correlator != "", ber.String(tag, correlator)))
}

func (a attributes) addTypes(t ms.AttributeType, types mts.InformationTypes) {
	for bit := 0; mts.BuiltInTypes(1)<<bit <= mts.TypeMixedMode; bit++ {
		if types.BuiltIn&(1<<bit) != 0 {
			a.add(t, ber.ObjectID(ber.TagOID, ms.OID(fmt.Sprintf("2.6.3.4.%d", bit))))
		}
	}
	for _, extended := range types.Extended {
		a.add(t, ber.ObjectID(ber.TagOID, extended))
	}
}
