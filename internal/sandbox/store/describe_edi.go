package store

import (
	"errors"
	"io"
	"slices"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

var no = ber.Bool(ber.TagBoolean, false)

// The fields of X.435 Annex B, and the defaults of its Table 4.
var (
	headingFields = []field{
		{tag: ber.Context(1), to: ms.EDIThisEDIM, as: ber.TagSet},
		{tag: ber.Context(2), to: ms.EDIOriginator, as: tagName},
		{tag: ber.Context(4), to: ms.EDINReceiver, as: ber.TagSequence},
		{tag: ber.Context(5), to: ms.EDIResponsibilityForwarded, as: ber.TagBoolean, absent: no},
		{tag: ber.Context(6), to: ms.EDIBodyPartType, as: ber.TagOID, absent: ber.ObjectID(ber.TagOID, ms.OID(pedi.EDIFACTISO646))},
		{tag: ber.Context(7), to: ms.EDIIncompleteCopy, as: ber.TagBoolean, absent: no},
		{tag: ber.Context(8), to: ms.EDIExpiryTime, as: ber.TagUTCTime},
		{tag: ber.Context(9), to: ms.EDIRelatedMessages, each: true},
		{tag: ber.Context(10), to: ms.EDIObsoletedEDIMs, each: true},
		{tag: ber.Context(11), within: []field{
			{tag: ber.Context(0), to: ms.EDIApplicationSecurityElement, as: ber.TagBitString},
			{tag: ber.Context(2), to: ms.EDIApplicationSecurityExtensions, each: true},
		}},
		{tag: ber.Context(12), to: ms.EDICrossReferences, each: true},
		{tag: ber.Context(13), to: ms.EDIMessageType, each: true},
		{tag: ber.Context(14), to: ms.EDIServiceStringAdvice, as: ber.TagSequence},
		{tag: ber.Context(15), to: ms.EDISyntaxIdentifier, as: ber.TagSequence},
		{tag: ber.Context(16), to: ms.EDIInterchangeSender, as: ber.TagSequence},
		{tag: ber.Context(17), to: ms.EDIPreparationTime, as: ber.TagUTCTime},
		{tag: ber.Context(18), to: ms.EDIApplicationReference, as: ber.TagTeletexString},
		{tag: ber.Context(19), to: ms.EDIHeadingExtensions, each: true},
	}
	recipientFields = []field{
		{tag: ber.Context(1), to: ms.EDIThisRecipient, as: tagName},
		{tag: ber.Context(2), to: ms.EDIActionRequest, as: ber.TagOID, absent: ber.ObjectID(ber.TagOID, ms.OID(pedi.ForAction))},
		{tag: ber.Context(3), within: []field{
			{tag: ber.Context(0), to: ms.EDINotificationRequests, as: ber.TagBitString},
			{tag: ber.Context(1), to: ms.EDINotificationSecurity, as: ber.TagBitString},
			{tag: ber.Context(2), to: ms.EDIReceptionSecurity, as: ber.TagBitString},
		}},
		{tag: ber.Context(4), to: ms.EDIResponsibilityPassingAllowed, as: ber.TagBoolean, absent: no},
		{tag: ber.Context(5), to: ms.EDIInterchangeRecipient, as: ber.TagSequence},
		{tag: ber.Context(6), to: ms.EDIRecipientReference, as: ber.TagSequence},
		{tag: ber.Context(7), to: ms.EDIControlReference, as: ber.TagTeletexString},
		{tag: ber.Context(8), to: ms.EDIProcessingPriority, as: ber.TagTeletexString},
		{tag: ber.Context(9), to: ms.EDIAcknowledgementRequest, as: ber.TagBoolean, absent: no},
		{tag: ber.Context(10), to: ms.EDICommunicationsAgreement, as: ber.TagTeletexString},
		{tag: ber.Context(11), to: ms.EDITestIndicator, as: ber.TagBoolean, absent: no},
		{tag: ber.Context(12), to: ms.EDIAuthorization, as: ber.TagSequence},
		{tag: ber.Context(13), to: ms.EDIRecipientExtensions, each: true},
	}
	commonFields = field{tag: ber.Context(0), within: []field{
		{tag: ber.Context(1), to: ms.EDINSubject, as: ber.TagSet},
		{tag: ber.Context(2), to: ms.EDINOriginator, as: tagName},
		{tag: ber.Context(3), to: ms.EDINFirstRecipient, as: tagName},
		{tag: ber.Context(4), to: ms.EDINTime, as: ber.TagUTCTime},
		{tag: ber.Context(5), to: ms.EDINSecurityElements, as: ber.TagSequence},
		{tag: ber.Context(6), to: ms.EDINInitiator, as: ber.TagEnumerated},
		{tag: ber.Context(7), to: ms.EDINExtensions, each: true},
	}}
	// A reason is a CHOICE, so its tag is explicit and it is the one element.
	notificationFields = map[pedi.Kind][]field{
		pedi.PN: {
			commonFields,
			{tag: ber.Context(1), to: ms.PNSupplementary, as: ber.TagTeletexString},
			{tag: ber.Context(2), to: ms.PNExtensions, each: true},
		},
		pedi.NN: {
			commonFields,
			{tag: ber.Context(1), to: ms.NNReason, each: true},
			{tag: ber.Context(2), to: ms.NNSupplementary, as: ber.TagTeletexString},
			{tag: ber.Context(3), to: ms.NNExtensions, each: true},
		},
		pedi.FN: {
			commonFields,
			{tag: ber.Context(1), to: ms.FNForwardedTo, as: tagName},
			{tag: ber.Context(2), to: ms.FNReason, each: true},
			{tag: ber.Context(3), to: ms.FNSupplementary, as: ber.TagTeletexString},
			{tag: ber.Context(4), to: ms.FNExtensions, each: true},
		},
	}
)

// part is what a synopsis tells of an additional body part.
type part struct {
	kind ms.OID
	size int
}

// The types that a synopsis gives to what a forwarder took out (X.435 Annex A).
const (
	synopsisRemoved     ms.OID = "2.6.7.16.0"
	synopsisPlaceHolder ms.OID = "2.6.7.16.1"
)

// describeEDI gives content that is not valid X.435 the general attributes only.
func (e *entry) describeEDI(content *io.SectionReader) error {
	object, err := pedi.Decode(content, nil)
	if errors.Is(err, pedi.ErrMalformed) {
		return nil
	} else if err != nil {
		return err
	}
	r := ber.NewReader(io.NewSectionReader(content, 0, content.Size()), "")
	switch o := object.(type) {
	case *pedi.EDIN:
		e.edin = o
		// The kinds have the numbers of EDIMSEntryType.
		e.fixed.add(ms.EDIEntryType, ber.Int(ber.TagEnumerated, o.Kind))
		e.fixed.copyFields(r.Value("", pedi.MaxHeldSize).Explicit(), notificationFields[o.Kind])
	case *pedi.EDIM:
		r.Enter(ber.Context(0), "")
		heading := r.Value("", pedi.MaxHeldSize).Definite()
		e.describeEDIM(o, heading, false)
		if e.Class == ms.Delivery {
			e.describeRecipient(ber.Decode(heading, ""))
		}
	}
	return r.Err()
}

func (e *entry) describeEDIM(m *pedi.EDIM, heading []byte, removed bool) {
	e.heading, e.interchange = new(m.Heading), m.Payload.Size
	e.fixed.add(ms.EDIEntryType, ber.Int(ber.TagEnumerated, 0))
	if heading != nil {
		e.fixed.add(ms.EDIHeading, ber.Raw(heading))
		e.fixed.copyFields(ber.Decode(heading, ""), headingFields)
	}
	for _, p := range m.Additional {
		described := part{kind: p.Data.Type, size: len(p.Data.Value)}
		if p.PlaceHolder {
			described.kind = synopsisPlaceHolder
		} else if !slices.ContainsFunc(e.parts, func(p part) bool { return p.kind == described.kind }) {
			e.fixed.add(ms.EDIExtendedBodyPartTypes, ber.ObjectID(ber.TagOID, described.kind))
		}
		e.parts = append(e.parts, described)
	}
	if removed {
		e.interchange = -1
	} else if innermost := m.Innermost(); innermost != nil {
		e.fixed.add(ms.EDIInterchangeLength, integer(innermost.Payload.Size))
	}
	if m.Forwarded == nil {
		return
	}
	kind := ms.DeliveredMessage
	if e.Class != ms.Delivery {
		kind = ms.SubmittedMessage
	}
	child := e.adopt(kind)
	child.fixed.addContentFields(mts.ContentEDI, "", "")
	// A heading that cannot be written again gives its child entry no heading attributes.
	inner, _ := m.Forwarded.EDIM.Heading.MarshalBinary()
	child.describeEDIM(&m.Forwarded.EDIM, inner, m.Forwarded.Removed)
}

// addressed returns the user, with any list that led to it as the one intended.
func (e *entry) addressed() mts.Recipient {
	user, _ := e.user()
	return notice.Addressed(e.envelope, e.heading, user)
}

// asked returns what a delivered EDIM asks of the user.
func (e *entry) asked() pedi.Recipient { return notice.AskedIn(e.envelope, e.heading, e.addressed()) }

// firstRecipient is that of X.435 §17.3.1.1 c) and §17.3.3.4 d).
func (e *entry) firstRecipient() address.Name {
	return notice.FirstRecipient(e.heading, e.addressed(), e.asked())
}

func (e *entry) describeRecipient(heading ber.Value) {
	asked := e.asked()
	recipients, ok := heading.Set().Optional(ber.Context(3), "recipients")
	if !ok || asked.Name.IsZero() {
		return
	}
	index := slices.IndexFunc(e.heading.Recipients, func(r pedi.Recipient) bool { return r.Name.Equal(asked.Name) })
	for recipient := range recipients.Elements() {
		if index == 0 {
			e.fixed.copyFields(recipient, recipientFields)
		}
		index--
	}
}
