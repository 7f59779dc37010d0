package emsd

import "example.com/edibridge/internal/ber"

// segment is a SegmentInfo (RFC 2524 §3.4.2). Its bounds are for the performer to check.
type segment struct {
	First    bool
	Sequence int64
	// Number is the count of all segments in the first, and the place of any other.
	Number int64
}

var tagFirst, tagOther = ber.Application(2), ber.Application(3)

// load is what submit and deliver have in common.
type load struct {
	Security *security
	Segment  *segment
	Type     ContentType
	// Content is the encoding of a whole IPM, or else the octets of an OCTET STRING.
	Content []byte
}

func (l load) isIPM() bool { return l.Type == Interpersonal && l.Segment == nil }

func (l load) nodes(securityTag ber.Tag) []*ber.Node {
	var info *ber.Node
	if s := l.Segment; s != nil {
		if info = ber.Constructed(tagOther, ber.Int(ber.TagInteger, s.Sequence), ber.Int(ber.TagInteger, s.Number)); s.First {
			info = info.Implicit(tagFirst)
		}
	}
	content := ber.Octets(ber.TagOctetString, l.Content)
	if l.isIPM() {
		content = ber.Raw(l.Content)
	}
	return []*ber.Node{l.Security.node(securityTag), info, l.Type.node(), content}
}

func readLoad(f *ber.Fields, securityTag ber.Tag) (l load) {
	defer f.End()
	l.Security = readSecurity(f, securityTag)
	if v, ok := f.Choice("segment-info", tagFirst, tagOther); ok {
		info := v.Sequence()
		l.Segment = &segment{v.Tag == tagFirst, info.Required(ber.TagInteger, "sequence-id").Int64(), info.Required(ber.TagInteger, "segment-number").Int64()}
		info.End()
	}
	l.Type = readContentType(f.Required(ber.TagInteger, "content-type"))
	if l.isIPM() {
		content := f.Required(ber.TagSequence, "content")
		content.Node() // it fails on BER that is broken within
		l.Content = content.Encoded()
	} else {
		l.Content = f.Required(ber.TagOctetString, "content").Octets()
	}
	return l
}

func sequence(fields ...*ber.Node) *ber.Node { return ber.Constructed(ber.TagSequence, fields...) }

// parse reads a SEQUENCE that fills data.
func parse[T any](data []byte, name string, read func(*ber.Fields) T) (T, error) {
	v := ber.Decode(data, name).Expect(ber.TagSequence)
	f := v.Sequence()
	value := read(f)
	f.End()
	return value, v.Err()
}

func parseNull(data []byte) error {
	v := ber.Decode(data, "NULL").Expect(ber.TagNull)
	v.Null()
	return v.Err()
}

func submitArgument(l load) *ber.Node { return sequence(l.nodes(ber.Context(0))...) }

func parseSubmitArgument(data []byte) (load, error) {
	return parse(data, "SubmitArgument", func(f *ber.Fields) load { return readLoad(f, ber.Context(0)) })
}

func submitResult(id LocalID) *ber.Node { return sequence(id.node(ber.TagSequence)) }

func parseSubmitResult(data []byte) (LocalID, error) {
	return parse(data, "SubmitResult", func(f *ber.Fields) LocalID { return readLocalID(f.Required(ber.TagSequence, "message-id")) })
}

type delivery struct {
	ID        MessageID
	Delivered int64
	// Submitted is zero beside a local id, which holds that time.
	Submitted int64
	load
}

func deliverArgument(d delivery) *ber.Node {
	head := []*ber.Node{d.ID.node(), ber.Int(ber.TagInteger, d.Delivered), ber.If(d.Submitted != 0, ber.Int(ber.Context(0), d.Submitted))}
	return sequence(append(head, d.nodes(ber.Context(1))...)...)
}

func parseDeliverArgument(data []byte) (delivery, error) {
	return parse(data, "DeliverArgument", func(f *ber.Fields) (d delivery) {
		d.ID, d.Delivered = readMessageID(f), f.Required(ber.TagInteger, "message-delivery-time").Int64()
		if v, ok := f.Optional(ber.Context(0), "message-submission-time"); ok {
			d.Submitted = v.Int64()
		}
		d.load = readLoad(f, ber.Context(1))
		return d
	})
}

// verifyArgument is that of deliveryVerify and of submissionVerify.
func verifyArgument(id MessageID) *ber.Node { return sequence(id.node()) }

func parseVerifyArgument(data []byte) (MessageID, error) {
	return parse(data, "VerifyArgument", readMessageID)
}

// status is a SubmissionStatus or a DeliveryStatus.
type status int

const (
	sendMessage status = 1
	dropMessage status = 2

	noReportSent          status = 1
	nonDeliveryReportSent status = 3
)

func verifyResult(s status) *ber.Node { return sequence(ber.Int(ber.TagEnumerated, s)) }

func parseVerifyResult(data []byte, highest status) (status, error) {
	return parse(data, "VerifyResult", func(f *ber.Fields) status {
		return status(f.Required(ber.TagEnumerated, "status").Int(1, int(highest)))
	})
}
