package store

import (
	"fmt"
	"maps"
	"slices"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/pedi"
)

// derived are the attributes that change, or that depend on sequence numbers.
var derived = map[ms.AttributeType]func(*entry) []*ber.Node{
	ms.AttrSequenceNumber:  func(e *entry) []*ber.Node { return one(integer(e.number)) },
	ms.AttrCreationTime:    func(e *entry) []*ber.Node { return one(ber.UTCTime(ber.TagUTCTime, e.Created)) },
	ms.AttrRetrievalStatus: func(e *entry) []*ber.Node { return one(integer(e.status())) },

	ms.AttrParentSequenceNumber: func(e *entry) []*ber.Node { return one(numberOf(e.parent)) },
	ms.AttrChildSequenceNumbers: func(e *entry) []*ber.Node { return one(numberOf(e.child)) },
	ms.EDIMBodyPart:             func(e *entry) []*ber.Node { return one(ber.If(e.heading != nil, numberOf(e.child))) },
	ms.EDISynopsis:              func(e *entry) []*ber.Node { return one(e.synopsis()) },

	ms.AttrReportSubjectEntry: func(e *entry) []*ber.Node { return one(ber.If(e.report != nil && e.subject != 0, integer(e.subject))) },
	ms.ACSubjectEDIM:          func(e *entry) []*ber.Node { return one(ber.If(e.edin != nil && e.subject != 0, integer(e.subject))) },

	ms.AttrReportSummary:          (*entry).reportSummaries,
	ms.AttrCorrelatedReportList:   (*entry).reportLocations,
	ms.ACEDIMRecipients:           (*entry).edimRecipients,
	ms.ACDeliveredEDINSummary:     (*entry).edinSummaries,
	ms.ACCorrelatedDeliveredEDINs: (*entry).edinLocations,
	ms.ACSubmittedEDINStatus:      (*entry).submittedStatus,
	ms.ACSubmittedEDINs:           (*entry).submittedEDINs,
	ms.EDINotificationIndicator:   (*entry).notificationIndicator,

	ms.ACForwardedEDIMs:  (*entry).forwardedEDIMs,
	ms.ACForwardingEDIMs: namedBy(forwards),
	ms.ACObsoletedEDIMs:  locations(obsoletes),
	ms.ACObsoletingEDIMs: namedBy(obsoletes),
	ms.ACRelatedEDIMs:    locations(relates),
	ms.ACRelatingEDIMs:   namedBy(relates),
}

// bulky are the attributes that are read from disk, and that only fetch gives.
var bulky = []ms.AttributeType{ms.AttrContent, ms.EDIBody, ms.EDIBodyPart, ms.EDIMessageParameters, ms.EDIMessageData}

// available lists every attribute that an entry can have, in order.
var available = func() []ms.AttributeType {
	types := slices.Concat(bulky, slices.Collect(maps.Keys(derived)), []ms.AttributeType{
		ms.AttrContentCorrelator, ms.AttrContentIdentifier, ms.AttrContentLength, ms.AttrContentReturned, ms.AttrContentType,
		ms.AttrDeliveredEITs, ms.AttrEntryType, ms.AttrMessageDeliveryEnvelope, ms.AttrMessageDeliveryTime, ms.AttrMessageIdentifier,
		ms.AttrMessageSubmissionTime, ms.AttrMSOriginated, ms.AttrOriginalEITs, ms.AttrPerRecipientReportFields, ms.AttrPriority,
		ms.AttrRecipientNames, ms.AttrReportDeliveryEnvelope, ms.AttrSubjectSubmissionIdentifier,
		ms.EDIEntryType, ms.EDIHeading, ms.EDIInterchangeLength, ms.EDIExtendedBodyPartTypes,
	})
	fields := slices.Concat(deliveryFields, headingFields, recipientFields, slices.Concat(slices.Collect(maps.Values(notificationFields))...))
	for len(fields) > 0 {
		if fields[0].to != "" {
			types = append(types, fields[0].to)
		}
		fields = append(fields[1:], fields[0].within...)
	}
	slices.Sort(types)
	return slices.Compact(types)
}()

func one(n *ber.Node) []*ber.Node { return []*ber.Node{n} }

func numberOf(e *entry) *ber.Node {
	if e == nil {
		return nil
	}
	return integer(e.number)
}

func (e *entry) status() ms.Status {
	switch e.main().stage {
	case stageListed:
		return ms.Listed
	case stageProcessed:
		return ms.Processed
	default:
		return ms.New
	}
}

// values returns an attribute that is not bulky.
func (e *entry) values(t ms.AttributeType) [][]byte {
	derive, ok := derived[t]
	if !ok {
		return e.fixed[t]
	}
	a := attributes{}
	a.add(t, derive(e)...)
	return a[t]
}

// tell returns the attributes that the entry has, of those that are wanted.
func (e *entry) tell(wanted []ms.Selection) (ms.Entry, error) {
	told := ms.Entry{Number: e.number}
	for _, w := range wanted {
		if told.Values(w.Type) != nil {
			continue
		}
		values := e.values(w.Type)
		if slices.Contains(bulky, w.Type) {
			value, err := e.readBulky(w.Type)
			if err != nil {
				return told, fmt.Errorf("read entry %d: %w", e.number, err)
			}
			a := attributes{}
			a.add(w.Type, value)
			values = a[w.Type]
		}
		values = values[min(max(w.From-1, 0), len(values)):]
		if w.Count != nil {
			values = values[:min(*w.Count, len(values))]
		}
		if len(values) > 0 {
			told.Attributes = append(told.Attributes, ms.Attribute{Type: w.Type, Values: values})
		}
	}
	return told, nil
}

func (e *entry) readBulky(t ms.AttributeType) (*ber.Node, error) {
	isProbe := e.parent == nil && e.fixed[ms.AttrContentLength] == nil
	if e.report != nil || isProbe || t != ms.AttrContent && e.heading == nil || e.interchange < 0 {
		return nil, nil
	}
	content, err := e.content()
	if err != nil || t == ms.AttrContent {
		return ber.Octets(ber.TagOctetString, content), err
	}
	root := ber.Decode(content, "")
	edim := root.Sequence()
	edim.Next("heading")
	body := edim.Required(ber.TagSequence, "body")
	primary, _ := body.Sequence().Next("primary-body-part")
	var value *ber.Node
	switch isForwarding := e.child != nil; {
	case t == ms.EDIBody:
		value = ber.Raw(body.Encoded())
	case t == ms.EDIBodyPart && !isForwarding:
		value = ber.Octets(ber.TagOctetString, primary.Octets())
	case t == ms.EDIMessageData && isForwarding:
		value = ber.Raw(primary.Set().Required(ber.Context(1), "data").Encoded()).Implicit(ber.TagSequence)
	case t == ms.EDIMessageParameters && isForwarding:
		if parameters, ok := primary.Set().Optional(ber.Context(0), "parameters"); ok {
			value = ber.Raw(parameters.Encoded()).Implicit(ber.TagSet)
		}
	}
	return value, root.Err()
}

// conveysAll reports whether told gives the user every body part of the main
// entry, or all of a report or an EDIN (X.435 §18.4).
func (e *entry) conveysAll(told ms.Entry) bool {
	for outer := e.parent; outer != nil; outer = outer.parent {
		if outer.report != nil || len(outer.parts) > 0 {
			return false
		}
	}
	has := func(t ms.AttributeType) bool { return told.Values(t) != nil }
	return has(ms.AttrContent) || has(ms.AttrReportDeliveryEnvelope) || has(ms.EDIBody) ||
		len(e.parts) == 0 && (has(ms.EDIBodyPart) || has(ms.EDIMessageData))
}

// synopsis is X.435 §18.8.1.2, without the parameters of additional body parts.
func (e *entry) synopsis() *ber.Node {
	if e.heading == nil {
		return nil
	}
	describe := func(p part) *ber.Node {
		processed := ber.If(e.status() == ms.Processed, ber.Bool(ber.Context(3), true))
		return ber.Constructed(ber.Context(1), ber.ObjectID(ber.Context(0), p.kind), ber.Int(ber.Context(2), p.size), processed)
	}
	var parts []*ber.Node
	switch {
	case e.child != nil:
		parts = one(ber.Constructed(ber.Context(0), ber.Int(ber.Context(0), e.child.number), e.child.synopsis().Implicit(ber.Context(1))))
	case e.interchange < 0:
		parts = one(describe(part{kind: synopsisRemoved}))
	default:
		parts = one(describe(part{kind: pedi.OID(e.heading.BodyPartType), size: int(e.interchange)}))
	}
	for _, p := range e.parts {
		parts = append(parts, describe(p))
	}
	return ber.Constructed(ber.TagSequence, parts...)
}
